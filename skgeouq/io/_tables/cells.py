"""One column as it was written, and what to tell the user of a cell that is no number."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array
from skgeouq.io._options import option
from skgeouq.io._tables.numbers import UNCALCULATED, Notation, blank_huge, is_number, parse_column
from skgeouq.io._tables.qualifiers import split_censored

BEYOND_LIMITS = "If it means too little or too much to measure, write it as in <0.5 or >100."


@dataclass(frozen=True)
class Cells:
    """``texts`` has a cell for each of the file's ``lines``."""

    name: str
    path: Path
    notation: Notation
    lines: Array
    texts: list[str]

    def __str__(self) -> str:
        return f"Column {self.name!r} of {self.path}"

    def at(self, row: int) -> str:
        return f"{self} has {self.texts[row].strip()[:40]!r} in row {self.lines[row]}"

    def map(self, read: Callable[[str], Any]) -> list[Any]:
        """Each cell's reading; cells repeat, so each different one is read once."""
        found = {text: read(text) for text in set(self.texts)}
        return [found[text] for text in self.texts]

    def censored(self, below: Collection[str] = ()) -> tuple[Array, Array]:
        """The numbers and their marks. A mark that comes without its limit has NaN."""
        marks, limits = zip(*self.map(lambda text: split_censored(text, below)), strict=True)
        values = parse_column(limits, self.notation)
        if None in values:
            row = values.index(None)
            raise self.not_a_number(row, BEYOND_LIMITS, limits[row])
        return blank_huge(np.array(values)), np.array(marks, dtype="U1")

    def not_a_number(self, row: int, remedy: str = "", limit: str = "") -> ValueError:
        """``remedy`` is a further way out, which depends on what the column is used for."""
        cell = self.texts[row].strip()
        mark, number = split_censored(cell)
        if cell == UNCALCULATED:
            return ValueError(
                f"{self} has a formula in row {self.lines[row]} that was never calculated; the 0 "
                "saved with it is a placeholder. Open the workbook in a spreadsheet, recalculate "
                "it and save it."
            )
        if is_number(limit or cell):
            return ValueError(
                f"{self.at(row)}, which is not clearly a number with the decimal mark "
                f"{self.notation.mark!r}. Give {option('decimal', 'the decimal mark')}"
                ", '.' or ',', and use that one throughout the column."
            )
        if mark and not number and BEYOND_LIMITS in remedy:
            return self.lacks_limit(row, mark)
        if mark and not number:
            return ValueError(
                f"{self.at(row)}, which is not a number but a value beyond a limit. Only the "
                "value column can be censored; in this one, write a number in its place."
            )
        if is_number(number):
            return ValueError(
                f"{self.at(row)}, which is a {'limit' if mark else 'qualified result'} and not a "
                "plain number. If this is the value column, give "
                f"{option('censored', 'censored=True to read_samples or composite')}; any other "
                "column needs a number in its place."
            )
        return ValueError(
            f"{self.at(row)}, which is not a number. If it means that nothing was measured, give "
            f"it as {option('missing')}. {remedy}".strip()
        )

    def lacks_limit(self, row: int, mark: str) -> ValueError:
        flag = option("detection-limit", "detection_limit")
        if mark == ">":
            problem = f"above a limit that it does not give. Write it as in >100, or give {flag}"
            problem += " as a column of limits"
        else:
            problem = f"below a limit that it does not give. Write it as in <0.5, or give {flag}"
            problem += " as a number or a column"
        return ValueError(
            f"{self.at(row)}, which says that the value is {problem}. Leaving such rows out would "
            f"bias the results, so give it as {option('missing')} only if nothing was measured."
        )
