"""The files that a command writes, and the limits of a job."""

from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from skgeouq._utils import Array, listing
from skgeouq.cli._console import stage
from skgeouq.io import FilePath, check_output, output_format, save_variogram, write_table
from skgeouq.variogram import Variogram

MAX_WRITTEN_VALUES = 200_000_000


def check_limit(count: int, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        size = f"{count:,}" if count < 1e18 else "over 10^18"
        raise ValueError(f"This needs {size} {what}; the limit is {limit:,}. {remedy}")


class Outputs:
    """Checks every file of a command at once, so that no long work ends in a refusal."""

    def __init__(self, args: Namespace, *tables: FilePath | None) -> None:
        given = vars(args)
        self._format, self._variogram = given.get("output_format"), given.get("save_variogram")
        if self._format and not any(tables):
            raise ValueError("--output-format needs a file to write. Give --output FILE.")
        sources = map(given.get, ("file", "targets", "variogram", "par"))
        inputs = [path for path in sources if path is not None]
        named = (*tables, given.get("report"), self._variogram)
        self.paths = [str(path) for path in named if path is not None]
        seen = set()
        for path in self.paths:
            check_output(path, inputs)
            if (key := str(Path(path).resolve()).casefold()) in seen:  # As on Windows and macOS.
                raise ValueError(f"{path} is named for two outputs. Give each its own file.")
            seen.add(key)
        for table in filter(None, tables):
            self.format_of(table)

    def format_of(self, path: FilePath) -> str:
        return output_format(path, self._format)

    def table(self, path: FilePath, columns: Mapping[str, ArrayLike], **options: Any) -> None:
        with stage(f"Writing {path}"):
            write_table(path, columns, format=self._format, **options)

    def variogram(self, model: Variogram, in_scores: bool) -> None:
        if self._variogram is not None:
            save_variogram(model, self._variogram, units=units(in_scores))

    def summary(self) -> str:
        return f"Wrote {listing(self.paths)}." if self.paths else ""


def units(in_scores: bool) -> str:
    return "normal_scores" if in_scores else "data"


def describe_variogram(model: Variogram, in_scores: bool) -> str:
    return f"{model:.3g} {'of the normal scores' if in_scores else 'of the values'}"


def beside(names: Iterable[str], coords: Array, results: Mapping[str, Any]) -> dict[str, Any]:
    """All the columns; a coordinate named like a result gives way."""
    columns = {}
    for name, column in zip(names, coords.T, strict=True):
        while name in results or name in columns:
            name += "_coord"
        columns[name] = column
    return columns | dict(results)
