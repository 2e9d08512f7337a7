"""The cells of a workbook's sheet: openpyxl reads xlsx, and calamine the old xls."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from skgeouq._utils import listing, require, warn
from skgeouq.io._options import choose_part
from skgeouq.io._tables.numbers import UNCALCULATED, Notation, infer_notation, is_number
from skgeouq.io._tables.qualifiers import split_censored
from skgeouq.io._text import check_size, tab_separated

MAX_UNPACKED_BYTES = 500_000_000
OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Rows: TypeAlias = list[list[Any]]
Span: TypeAlias = tuple[int, int, int]  # A column, and its first and last rows, all from 0.

_HEAD_ROWS = 200
_MAX_ROWS = 1_048_576  # Excel's own.
_STRICT = re.compile(rb"purl\.oclc\.org/ooxml/(\w+)/(main|relationships)")
# How xlsx stores a control character, such as a carriage return. openpyxl leaves these, and drops
# the guard from text that only looks like an escape, so its own unescape would change such text.
_CONTROL = re.compile(r"_x00[01][0-9A-Fa-f]_")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"([^>]*)><f\b(?:[^>]*/>|[^<]*</f>)(?:<v>(0?)</v>|<v ?/>)?</c>'
)


def sheet_text(
    data: bytes, path: Path, sheet: str | int | None, decimal: str | None
) -> tuple[str, Notation]:
    """One line a row, and the notation of its numbers, which cells stored as text decide."""
    rows, merged = (_read_xls if data.startswith(OLD_EXCEL) else _read_xlsx)(data, path, sheet)
    for column, first, last in merged:  # A hole's name, say, holds for every row that it spans.
        if first < len(rows) and column < len(rows[first]):
            for row in filter(_is_filled, rows[first + 1 : last + 1]):
                _put(row, column, rows[first][column])
    texts: list[set[str]] = [set() for _ in range(max(map(len, rows), default=0))]
    for row in rows:
        for found, cell in zip(texts, row, strict=False):
            if isinstance(cell, str):
                found.add(cell)
    texts = [{split_censored(cell)[1] for cell in found} for found in texts]
    notation = infer_notation(set().union(*texts), decimal)
    proofs = (infer_notation(found, None) for found in texts)
    marks = [proof.mark if proof.settled else notation.mark for proof in proofs]
    return unicodedata.normalize("NFC", tab_separated(rows, marks)), notation


def _is_filled(row: list[Any]) -> bool:
    return any(cell not in (None, "") for cell in row)


def _put(row: list[Any], column: int, value: Any) -> None:
    row += [None] * (column + 1 - len(row))
    row[column] = value


def _choose(heads: dict[str, Rows | None], path: Path, wanted: str | int | None) -> str:
    """A sheet's name, given every tab's first rows: none if hidden, ``None`` for a chart."""
    names = list(heads)
    if wanted is None:
        found = [name for name in names if _has_numbers(heads[name] or [])]
        if len(found) < 2:
            return (found or [name for name in names if heads[name] is not None] or names)[0]
    name = names[choose_part(path, names, wanted, "sheet")]
    if heads[name] is None:
        raise ValueError(f"Tab {name!r} of {path} is a chart. Choose a sheet with cells.")
    return name


def _has_numbers(rows: Rows) -> bool:
    """Whether there are two rows with numbers, unlike in a sheet of notes."""
    return sum(any(is_number(str(cell)) for cell in row) for row in rows) > 1


@contextmanager
def _reading(path: Path, kind: str = "an xlsx") -> Iterator[None]:
    # openpyxl warns of styles that it does not know. catch_warnings would upset other threads.
    warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.\w+\.")
    quiet = warnings.filters[0]
    try:
        yield
    except Exception as error:  # Damage can surface in the zip, XML or library's layers.
        raise ValueError(
            f"{path} is damaged, has a password or is not {kind} workbook ({error}). Save it "
            "again as plain xlsx or CSV."
        ) from error
    finally:
        with suppress(ValueError):  # Another thread has removed it.
            warnings.filters.remove(quiet)  # type: ignore[attr-defined]


def _read_xls(data: bytes, path: Path, wanted: str | int | None) -> tuple[Rows, list[Span]]:
    calamine = require("python_calamine", "cli")
    check_size(path, len(data), MAX_UNPACKED_BYTES)
    heads: dict[str, Rows | None] = {}
    with _reading(path, "an old xls"):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        for tab in book.sheets_metadata:
            heads[tab.name] = [] if tab.typ == calamine.SheetTypeEnum.WorkSheet else None
            if heads[tab.name] == [] and tab.visible == calamine.SheetVisibleEnum.Visible:
                heads[tab.name] = book.get_sheet_by_name(tab.name).to_python(nrows=_HEAD_ROWS)
    sheet = book.get_sheet_by_name(_choose(heads, path, wanted))
    merged = [(left, top, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges]
    return sheet.to_python(skip_empty_area=False), merged


def _read_xlsx(data: bytes, path: Path, wanted: str | int | None) -> tuple[Rows, list[Span]]:
    openpyxl = require("openpyxl", "cli")
    with _reading(path):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(path, sum(member.file_size for member in archive.infolist()), MAX_UNPACKED_BYTES)
    with _reading(path):
        settings = b"".join(
            archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")
        )
        source = _as_transitional(archive) if _STRICT.search(settings) else io.BytesIO(data)
        book = openpyxl.load_workbook(source, read_only=True, data_only=True)
    with closing(book):
        heads: dict[str, Rows | None] = dict.fromkeys(book.sheetnames)
        for sheet in book.worksheets:
            is_looked_at = wanted is None and sheet.sheet_state == "visible"
            heads[sheet.title] = _rows(sheet, path, _HEAD_ROWS) if is_looked_at else []
        sheet = book[_choose(heads, path, wanted)]
        rows = _rows(sheet, path, _MAX_ROWS)
    # In the mode that spares memory, openpyxl shows neither merges nor which cells are formulas.
    xml = archive.read(sheet._worksheet_path)
    _mark_formulas(rows, xml, path, bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings)))
    return rows, [(_column(c), int(a) - 1, int(b) - 1) for c, a, b in _MERGED.findall(xml)]


def _as_transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    """A Strict Open XML workbook under the usual namespaces, which alone openpyxl knows."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in archive.namelist():
            usual = _STRICT.sub(rb"schemas.openxmlformats.org/\1/2006/\2", archive.read(name))
            copy.writestr(name, usual.replace(b' conformance="strict"', b""))
    return buffer


def _rows(sheet: Any, path: Path, most: int) -> Rows:
    rows = []
    with _reading(path):
        sheet.reset_dimensions()  # Some writers state a wrong size.
        for cells in islice(sheet.iter_rows(values_only=True), most):
            rows.append(row := [_CONTROL.sub(" ", c) if isinstance(c, str) else c for c in cells])
            while row and row[-1] is None:  # Formatting alone can stretch a row far to the right.
                row.pop()
    return rows


def _column(letters: bytes) -> int:
    return require("openpyxl.utils", "cli").column_index_from_string(letters.decode()) - 1


def _mark_formulas(rows: Rows, xml: bytes, path: Path, awaits_calculation: bool) -> None:
    """A library cannot calculate: it stores no result, or 0 and a request to calculate on load."""
    blank = []
    for letters, number, attributes, zero in _FORMULA.findall(xml):
        if zero and awaits_calculation:
            _put(rows[int(number) - 1], _column(letters), UNCALCULATED)
        elif not zero and b't="str"' not in attributes:  # An empty text is a result.
            blank.append((letters + number).decode())
    if blank:
        warn(
            f"The formulas in {listing(blank)} of {path} were never calculated, and are taken "
            "as missing. Open the workbook in a spreadsheet, recalculate it and save it."
        )
