"""The time to composite a million synthetic assays, in memory and from file to file."""

import os
import subprocess
import sys
import tempfile

import numpy as np

from benchmarks.common import print_table
from skgeouq.drillholes import composite
from skgeouq.io import write_table


def database(n_holes: int) -> dict[str, dict]:
    """Holes of 200 assays, 11 survey stations and 10 logged intervals."""
    rng, names = np.random.default_rng(0), np.array([f"DH{i:05}" for i in range(n_holes)])

    def intervals(count: int, mean: float) -> dict:
        ends = (mean * rng.uniform(0.5, 1.5, (n_holes, count + 1))).cumsum(axis=1).round(2)
        return {
            "hole": names.repeat(count),
            "from": ends[:, :-1].ravel(),
            "to": ends[:, 1:].ravel(),
        }

    xyz, n = rng.uniform(0, 5000, (3, n_holes)).round(1), 11 * n_holes
    survey = {"hole": names.repeat(11), "depth": np.tile(np.arange(0, 401, 40), n_holes)}
    survey |= {"azimuth": rng.normal(90, 2, n).round(1), "dip": rng.normal(-60, 2, n).round(1)}
    grades = {metal: rng.lognormal(size=200 * n_holes).round(3) for metal in ("zn", "pb", "ag")}
    return {
        "collar": {"hole": names, **dict(zip("xyz", xyz, strict=True))},
        "survey": survey,
        "assay": intervals(200, 1.5) | grades,
        "intervals": intervals(10, 30) | {"rock": rng.choice(["ore", "host"], 10 * n_holes)},
    }


def busy() -> float:
    """The processor time of this process and its children."""
    return sum(os.times()[:4])


def main() -> None:
    tables, start = database(5000), busy()
    count = len(composite(**tables, length=2, unlogged="host")["hole"])
    rows = [["In memory", f"{busy() - start:.1f}"]]
    with tempfile.TemporaryDirectory() as folder:
        words = ["--length", "2", "--unlogged", "host", "-o", f"{folder}/samples.csv"]
        for kind, columns in tables.items():
            write_table(f"{folder}/{kind}.csv", columns)
            words += [f"--{kind}", f"{folder}/{kind}.csv"]
        command, start = [sys.executable, "-m", "skgeouq", "composite"], busy()
        subprocess.run([*command, *words], stdout=subprocess.DEVNULL, check=True)
        rows.append(["The command, from CSV to CSV", f"{busy() - start:.1f}"])
    print_table([f"A million assays to {count:,} composites", "Processor seconds"], rows)


if __name__ == "__main__":
    main()
