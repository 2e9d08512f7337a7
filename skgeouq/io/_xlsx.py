"""A sheet of a workbook as tab-separated text, so that one reader serves every format."""

import io
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from skgeouq._utils import listing, require
from skgeouq.io._numbers import Notation, infer_notation, is_number
from skgeouq.io._options import option
from skgeouq.io._table import fold
from skgeouq.io._text import check_size

MAX_UNPACKED_BYTES = 500_000_000

_HEAD_ROWS = 200
_MAX_ROWS = 1_048_576  # Excel's own.


def sheet_text(
    data: bytes, path: Path, sheet: str | int | None, decimal: str | None
) -> tuple[str, Notation]:
    """One line a row, and the notation of its numbers, which cells stored as text decide."""
    openpyxl = require("openpyxl", "cli")
    with _reading(path), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    check_size(path, size, MAX_UNPACKED_BYTES)
    with _reading(path):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    with closing(book):
        rows = _rows(_choose(book.worksheets, path, sheet), path, _MAX_ROWS)
    texts = (cell for row in rows for cell in row if isinstance(cell, str))
    notation = infer_notation(texts, decimal)
    width = max(map(len, rows), default=0)
    lines = (
        "\t".join(_spell(cell, notation.mark) for cell in row) + "\t" * (width - len(row))
        for row in rows
    )
    return unicodedata.normalize("NFC", "\n".join(lines)), notation


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles, not values.
            yield
    except Exception as error:  # Damage can surface in the zip, XML or openpyxl layers.
        raise ValueError(
            f"{path} is damaged or is not an xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from error


def _rows(sheet: Any, path: Path, most: int) -> list[list[Any]]:
    with _reading(path):
        sheet.reset_dimensions()  # Some writers state a wrong size.
        rows = [list(row) for row in islice(sheet.iter_rows(values_only=True), most)]
    for row in rows:
        while row and row[-1] is None:  # Formatting alone can stretch a row far to the right.
            row.pop()
    return rows


def _choose(sheets: list[Any], path: Path, wanted: str | int | None) -> Any:
    if wanted is None:
        found = [s for s in sheets if s.sheet_state == "visible" and _has_numbers(s, path)]
        found = found or sheets[:1]
        problem = "several sheets with numbers"
    else:
        found = [s for s in sheets if isinstance(wanted, str) and fold(s.title) == fold(wanted)]
        found = found or [s for i, s in enumerate(sheets, 1) if str(i) == str(wanted)]
        problem = f"no one sheet {wanted!r}"
    if len(found) != 1:
        names = listing((f"{i} {s.title!r}" for i, s in enumerate(sheets, 1)), most=30)
        raise ValueError(
            f"{path} has {problem}. Give {option('sheet')} as a name or a number: {names}."
        )
    return found[0]


def _has_numbers(sheet: Any, path: Path) -> bool:
    """Whether it has two rows with numbers, unlike a sheet of notes."""
    rows = _rows(sheet, path, _HEAD_ROWS)
    return sum(any(is_number(str(cell)) for cell in row) for row in rows) > 1


def _spell(cell: Any, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).replace(".", mark)
    text = "" if cell is None else " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
