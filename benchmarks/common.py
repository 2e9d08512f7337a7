"""What the benchmarks share."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from skgeouq._utils import Array

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, row by row as results arrive."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


@cache
def has_gstat() -> bool:
    if not shutil.which("Rscript"):
        return False
    return not subprocess.run(["Rscript", "-e", "library(gstat)"], capture_output=True).returncode


def run_gstat(code: str, **tables: dict[str, Array]) -> Array:
    """Run R ``code`` on the named data frames, and return its matrix ``result``."""
    with tempfile.TemporaryDirectory() as folder:
        lines = ["suppressMessages(library(gstat))"]
        for name, columns in tables.items():
            data = np.column_stack(list(columns.values()))
            np.savetxt(Path(folder, name), data, header=" ".join(columns), comments="")
            lines.append(f"{name} <- read.table('{name}', header=TRUE)")
        lines += [code, "write.table(result, 'result', row.names=FALSE, col.names=FALSE, na='nan')"]
        Path(folder, "job.R").write_text("\n".join(lines))
        subprocess.run(["Rscript", "job.R"], cwd=folder, check=True, capture_output=True)
        return np.loadtxt(Path(folder, "result"))
