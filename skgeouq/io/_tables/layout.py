"""Find the names, the separator and the first row of data in a delimited or a GSLIB text."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise, takewhile
from pathlib import Path
from statistics import median_low

from skgeouq._utils import warn
from skgeouq.io._options import option
from skgeouq.io._tables.exports import count_export_rows
from skgeouq.io._tables.numbers import is_missing, is_number, is_word
from skgeouq.io._tables.qualifiers import split_censored

MAX_COLUMNS = 100_000
SEPARATORS = ("\t", ";", ",", "|", " ")  # In a tie, a comma is the decimal mark.

_HEAD_LINES = 200
_HEAD_CELLS = 200  # Of each row. A monitoring export may have its first number past column 40.

Row = tuple[int, list[str]]
_SGEMS_TITLE = re.compile(r"\(\s*([1-9]\d*)\s*x\s*([1-9]\d*)\s*x\s*([1-9]\d*)\s*\)$")


@dataclass(frozen=True)
class Layout:
    names: list[str]
    separator: str  # A space stands for any run of white space.
    n_above: int  # Lines above the data.
    title: str = ""
    grid_shape: tuple[int, ...] | None = None
    units_lines: tuple[int, ...] = ()


def _iter_lines(text: str) -> Iterator[str]:
    """The lines, without splitting all of a large text to see its first few."""
    return (match[0] for match in re.finditer(r"(?m)^.*$", text))


def split_rows(
    lines: Iterable[str], separator: str, first: int = 1, strict: bool = False
) -> Iterator[Row]:
    """The line number and the cells of each row that is not empty."""
    if separator == " ":
        for number, line in enumerate(lines, first):
            cells = line.split() if '"' not in line else _split_quoted(line)
            if cells:
                yield number, cells
        return
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)
    number = first
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield number, cells
            number = first + reader.line_num
    except csv.Error:
        if strict:
            raise csv.Error(number) from None


def _split_quoted(line: str) -> list[str]:
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"(?!\S)|\S+', line)]


def check_width(path: Path, width: int) -> None:
    if width > MAX_COLUMNS:
        raise ValueError(
            f"{path} has {width:,} columns; the limit is {MAX_COLUMNS:,}. Split the file."
        )


def delimited_layout(text: str, path: Path, separator: str | None, header: int | None) -> Layout:
    """The reading that finds the most numbers, best of all under a row of names."""
    head = list(islice(_iter_lines(text), _HEAD_LINES + (header or 0)))
    if stated := re.fullmatch(r'"?sep=(.)"?\s*', head[0]):  # Excel's own hint.
        separator, head[0] = separator or stated[1], ""
    head = [re.sub(r"^#+\s+", "", line) if " " in line[:3] else line for line in head]
    filled = list(filter(str.strip, head))
    data = "".join(filled[len(filled) // 2 :])
    present = [s for s in SEPARATORS if s in data or s == "\t"]  # An absent tab: one column.
    readings = [_Reading(head, s, header) for s in ([separator] if separator else present)]
    if len(readings) > 1 and readings[0].is_tabulated():
        readings = [reading for reading in readings if reading.separator != " "]
    best = max(readings, key=lambda reading: reading.score)
    layout = best.layout(path)
    check_width(path, len(layout.names))
    for line in layout.units_lines:
        warn(
            f"Line {line} of {path} has no numbers and was skipped as a row of units, so nothing "
            f"is converted by them. If it holds the column names, give its number as "
            f"{option('header')}."
        )
    return layout


class _Reading:
    """The first lines of a file as one separator cuts them."""

    def __init__(self, head: list[str], separator: str, header: int | None) -> None:
        self.head, self.separator, self.header = head, separator, header
        self.rows = [row for row in split_rows(head, separator) if row[0] >= (header or 0)]
        if header != 0 and _has_row_names(self.rows, head, separator):
            self.rows[0][1].insert(0, "")
        if header is None and _is_default_frame([cells for _, cells in self.rows]):
            header = self.header = self.rows[0][0]
        self.numbers = [_where(_is_value, cells) for _, cells in self.rows]
        later = slice(len(self.rows) // 2, None)  # Data, whatever stands above them.
        self.numeric = set().union(*self.numbers[later])
        usual = median_low([len(found) for found in self.numbers[later]] or [0])
        self.width = median_low([_filled(cells) for _, cells in self.rows[later]] or [0])
        self.at = self._find_names(usual) if header is None else 0 if header else None
        fits = self.at is not None and bool(self.rows) and self._fits(self.rows[self.at][1])
        self.score = (fits and bool(self.numeric), sum(map(len, self.numbers)), self.width)

    def is_tabulated(self) -> bool:
        """Whether tabs alone give every row its cells, so a space, as in ``MW 1``, is in a cell."""
        later = [cells for _, cells in self.rows[len(self.rows) // 2 :]]
        if not self.score[0] or self.at is None:
            return False
        names = self.rows[self.at][1]
        return all(
            len(cells) == len(names)
            and all(is_number(c) or len(_where(is_number, c.split())) < 2 for c in cells)
            for cells in later
        )

    def _fits(self, names: list[str]) -> bool:
        if self.separator == " ":
            return len(names) == self.width
        return len(names) >= self.width

    def _find_names(self, usual: int) -> int | None:
        """The row above the data with the most different words over number columns."""
        if not usual:
            return 0
        scores = []
        for (_, cells), numbers in zip(self.rows, self.numbers, strict=True):
            words = {cells[j] for j in _where(is_word, cells) & self.numeric}
            if len(numbers) >= usual and len(cells) >= self.width and not words:
                break
            # Names are neither a long title nor, unless they count 1, 2, 3, among numbers.
            among_numbers = len(_where(is_number, cells)) > len(words) and not _counts_up(cells)
            scores.append((self._fits(cells), len(words) * (not among_numbers)))
        best = max((score for score in scores if score[1]), default=None)
        if best is None:
            return None
        at = max(i for i, score in enumerate(scores) if score == best)
        # Of equal rows that touch, the lower is units and the upper the names.
        touches = at and scores[at - 1] == best and self.rows[at - 1][0] + 1 == self.rows[at][0]
        return at - 1 if touches and len(self.numeric) > 1 else at

    def layout(self, path: Path) -> Layout:
        if not self.rows:
            raise ValueError(f"{path} has no rows from line {self.header or 1} on.")
        if self.at is None:
            return self._unnamed(path)
        names = self.rows[self.at][1]
        title = self.head[self.rows[0][0] - 1].strip(self.separator + ' "') if self.at else ""
        below = self.rows[self.at + 1 :]
        n_described = count_export_rows([cells for _, cells in below], path)
        units = [] if n_described else list(self._units(below))
        number, cells = self.rows[self.at + n_described + len(units)]
        used = max(map(_filled, [names, *(cells for _, cells in below[n_described:])]))
        last = number + "".join(cells).count("\n")  # A quoted name can run over several lines.
        return Layout(names[:used], self.separator, last, title, units_lines=tuple(units))

    def _units(self, below: list[Row]) -> Iterator[int]:
        """The lines under the names that describe the columns: units, methods or limits."""
        for k, (number, cells) in enumerate(below if len(self.numeric) > 1 else []):
            filled = _where(lambda cell: not is_missing(cell), cells) & self.numeric
            is_result = k and any(split_censored(cells[j])[0] for j in filled)
            if not filled or is_result or _where(is_number, cells):
                return
            yield number

    def _unnamed(self, path: Path) -> Layout:
        number, cells = next(
            (row for row, found in zip(self.rows, self.numbers, strict=True) if found), self.rows[0]
        )
        doubtful = number != self.rows[0][0] or _counts_up(cells) or _where(is_word, cells)
        if self.header is None and doubtful:
            raise ValueError(
                f"It is not clear whether line {number} of {path} holds data or column names. "
                f"Give {option('header')} as the line number of the names, or as 0 if there "
                "are none."
            )
        width = max(_filled(cells) for line, cells in self.rows if line >= number)
        return Layout([""] * width, self.separator, number - 1)


def _has_row_names(numbered: list[Row], head: list[str], separator: str) -> bool:
    """Whether the names are one short, as R's ``write.table`` leaves them above row names."""
    rows = [cells for _, cells in numbered]
    if len(rows) < 2 or any(len(cells) != len(rows[0]) + 1 for cells in rows[1:]):
        return False
    if not all(map(is_word, rows[0])) or not any(cells[-1].strip() for cells in rows[1:]):
        return False
    # Between commas, one cell too many is more often a decimal comma; but R quotes its text.
    is_quoted = all(head[line - 1].startswith('"') for line, _ in numbered)
    return is_quoted or (separator != "," and _counts_up([cells[0] for cells in rows[1:]]))


def _is_default_frame(rows: list[list[str]]) -> bool:
    """Whether both the columns and the rows are numbered, with an empty corner, as by pandas."""
    if len(rows) < 2 or rows[0][0].strip():
        return False
    names, labels = rows[0][1:], [cells[0] for cells in rows[1:]]
    return all(found == list(map(str, range(len(found)))) for found in (names, labels))


def _is_value(cell: str) -> bool:
    """Whether it is a number, or a mark such as NA that stands for one."""
    return is_number(cell) or (bool(cell.strip()) and is_missing(cell))


def _where(test: Callable[[str], bool], cells: list[str]) -> set[int]:
    return {j for j, cell in enumerate(cells[:_HEAD_CELLS]) if test(cell)}


def _filled(cells: list[str]) -> int:
    """The number of cells up to the last that is not blank."""
    return next((j for j in range(len(cells), 0, -1) if cells[j - 1].strip()), 0)


def _counts_up(cells: list[str]) -> bool:
    """Whether the numbers run 0, 1, 2 or 1, 2, 3, as the names of realizations do."""
    found = [cell.strip() for cell in cells[:_HEAD_CELLS] if is_number(cell)]
    runs = ([str(i + start) for i in range(len(found))] for start in (0, 1))
    return len(found) > 2 and found in runs


def gslib_layout(text: str, path: Path, certain: bool) -> Layout | None:
    """A title, the number of columns, and one name a line; ``None`` if it is not that."""
    lines = enumerate(_iter_lines(text), 1)
    title = next(lines)[1].strip()
    filled = ((number, line.strip()) for number, line in lines if line.strip())
    second = next(filled, (0, ""))[1]
    if not re.match(r"\d{1,9}(\s|$)", second):  # A code fence leaves a blank first line.
        title, second = (title, "") if title else (second, next(filled, (0, ""))[1])
    counts = [int(word) for word in takewhile(str.isdecimal, second.split()[:4])]
    width = counts[0] if counts else 0
    names = list(islice(filled, min(width, MAX_COLUMNS + 1)))
    row = next(filled, (0, ""))[1]
    if not certain:
        named = names and is_word(names[0][1]) and not is_number(names[0][1].split()[0])
        numbered = 1 < width == len(row.split()) and all(len(n.split()) == 1 for _, n in names)
        if not (named or numbered):
            return None
    check_width(path, width)
    rows = [n for n, name in names if len(w := name.split()) > 1 and all(map(is_number, w))]
    if not width or len(names) < width or rows:
        raise ValueError(
            f"{path} does not have the column names that its second line announces. A GSLIB "
            "file has a title, the number of columns, and then that many names, one a line."
        )
    spaced = len(row.split()) == width and not re.search(r",\s", row)
    separator = " " if spaced or "," not in row else ","
    grid = tuple(counts[1:]) if len(counts) > 2 and all(counts) else None
    return Layout([name for _, name in names], separator, names[-1][0], title, grid)


def shape_in_title(title: str, n_rows: int) -> tuple[int, ...] | None:
    """The sizes in a title such as SGeMS's ``grid (20x30x1)``, if the rows fill whole grids."""
    match = _SGEMS_TITLE.search(title)
    shape = tuple(map(int, match.groups())) if match else None
    return shape if shape and n_rows % math.prod(shape) == 0 else None


def unwrap_rows(text: str, layout: Layout) -> tuple[str, list[int] | None]:
    """The text with one line a row, and the lines where they started; ``None`` if not wrapped.

    As in Fortran, a row starts on a new line and takes lines until it has all its values.
    """
    width = len(layout.names)
    first = next(filter(str.strip, islice(_iter_lines(text), layout.n_above, None)), "")
    if layout.separator != " " or '"' in first or not 0 < len(first.split()) < width:
        return text, None
    lines, starts, count = text.split("\n"), [], 0
    for i in range(layout.n_above, len(lines)):
        n_cells = len(lines[i].split())
        if n_cells and not count:
            starts.append(i)
        # A whole row on one line shows that the short ones lack cells, and are not wrapped.
        if count + n_cells > width or n_cells == width:
            return text, None
        count = (count + n_cells) % width
    if count:
        return text, None
    rows = (" ".join(lines[start:stop]) for start, stop in pairwise([*starts, len(lines)]))
    return "\n".join([*lines[: layout.n_above], *rows]), [start + 1 for start in starts]
