"""Numbers as people and programs spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from skgeouq._utils import Array

MISSING_FROM = 1e21  # GSLIB's usual trimming limit; its missing value, 1E31, lies beyond.

UNCALCULATED = "#UNCALCULATED!"  # Stands in a workbook's text for a formula's false zero.

_MISSING = {"", "na", "n/a", "#n/a", "nan", "-nan", "<na>", "null", "none", "-", "--", "."}
_GUARD = re.compile(r"(^|[;\t\r\n])'(?=[\s\"]*[=+\-@])")


def unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running a cell as a formula."""
    return _GUARD.sub(r"\1", cell) if "'" in cell else cell


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def as_label(cell: str) -> str:
    """The cell as a name, which is empty if it is missing."""
    cell = " ".join(cell.split())
    # Of huge numbers only those with GSLIB's exponents are missing: 12E45 can name a hole.
    code = re.fullmatch(r"-?(1|1\.0*|0?\.10*)[eE]\+?(21|22|30|31|32)", cell)
    if is_missing(cell) or (code and abs(float(cell)) >= MISSING_FROM):
        return ""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", cell)  # Exports write hole 12 as 12.0.


def blank_huge(values: Array) -> Array:
    """The same array, with NaN in place of GSLIB's missing values."""
    size = np.abs(values)
    values[(size >= MISSING_FROM) & (size < np.inf)] = np.nan
    return values


def _pattern(mark: str, separators: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d?\d?(?:[{separators}]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?")


_PATTERNS = {
    (mark, settled): _pattern(mark, " '’" + other * settled)
    for mark, other in (".,", ",.")
    for settled in (False, True)
}
_TO_PYTHON = {
    mark: str.maketrans(mark + "dD", ".ee", " '’" + other) for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Notation:
    """A decimal mark. Only once it is ``settled`` may the other mark separate thousands."""

    mark: str = "."
    settled: bool = False

    def parse(self, cell: str) -> float | None:
        """The number, NaN if it is missing, or ``None`` for anything else."""
        cell = cell.strip()
        if not cell.isascii():
            if re.search("[²³¹⁰-₉]", cell):  # Folding would turn 10² into 102.
                return None
            cell = re.sub("[−–—]", "-", unicodedata.normalize("NFKC", cell))
        if _PATTERNS[self.mark, self.settled].fullmatch(cell):
            return float(cell.translate(_TO_PYTHON[self.mark]))
        return math.nan if is_missing(cell) else None


_POINT, _COMMA = Notation(".", True), Notation(",", True)


def is_number(cell: str) -> bool:
    """Whether it is one with either decimal mark."""
    return not is_missing(cell) and (_POINT.parse(cell), _COMMA.parse(cell)) != (None, None)


def is_word(cell: str) -> bool:
    """Whether it could be a name, which a number or ``<0.5`` could not."""
    return any(map(str.isalpha, cell)) and not is_missing(cell) and not is_number(cell)


def infer_notation(cells: Iterable[str], decimal: str | None) -> Notation:
    """The mark that the cells prove: ``12,5`` proves a comma, ``1,234`` proves nothing."""
    if decimal:
        return Notation(decimal, True)
    readings = [(_POINT.parse(c), _COMMA.parse(c)) for c in set(cells) if "." in c or "," in c]
    points = sum(point is not None and comma is None for point, comma in readings)
    commas = sum(point is None and comma is not None for point, comma in readings)
    return Notation("," if commas > points else ".", settled=bool(points) != bool(commas))


def parse_column(cells: Sequence[str], notation: Notation) -> list[float | None]:
    """The cells with the decimal mark that they prove, or else in the file's notation."""
    distinct = set(cells)
    proved = infer_notation(distinct, None)
    if proved.settled:
        # In a file of decimal commas, 1,234 beside 2.5 is more likely a slip than a thousand.
        plain = Notation(proved.mark)
        grouped = (cell for cell in distinct if plain.parse(cell) is None)
        is_slip = proved.mark != notation.mark and any(map(notation.parse, grouped))
        notation = notation if is_slip else proved
    values = {cell: notation.parse(cell) for cell in distinct}
    return [values[cell] for cell in cells]
