"""Turn the rows of a text into numbers, a block at a time."""

import copy
import csv
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import compress, islice, repeat
from pathlib import Path

import numpy as np

from skgeouq._utils import Array, check_output_size, listing, warn
from skgeouq.io._tables.layout import Layout, Row, split_rows
from skgeouq.io._tables.numbers import Notation, blank_huge, infer_notation, is_number, parse_column

_BLOCK_CHARS = 1 << 20
_NOTATION_CELLS = 20_000
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|average|mean):?", re.IGNORECASE)


class Body:
    """The data of a table.

    Text in a column is only noted in ``faults``, since the column may never be used as
    numbers. The text is kept, because as labels ``007`` and ``7`` differ.
    """

    _kept: Array | None = None  # Which of the text's rows these are, if not all.
    _blanks: frozenset[str] = frozenset()  # Words that stand for an empty cell.

    def __init__(
        self, text: str, path: Path, layout: Layout, decimal: Notation | str | None
    ) -> None:
        self.path, self.separator, self.width = path, layout.separator, len(layout.names)
        self.faults: dict[int, tuple[int, str]] = {}
        self.lines: Array
        self._text, self._first = text, layout.n_above + 1
        self._start, self._stop = 0, len(text)
        for _ in range(layout.n_above):
            self._start = text.find("\n", self._start) + 1 or len(text)
        most = text.count("\n", self._start) + 1
        check_output_size(most, self.width, f"Split {path}.")
        self._drop_totals()
        if not isinstance(decimal, Notation):
            cells = (c for n, block in self._blocks() for _, r in self._rows(n, block) for c in r)
            decimal = infer_notation(islice(cells, _NOTATION_CELLS), decimal)
        self.notation = decimal
        self._read(most)
        # A column that failed at a number may have the other decimal mark.
        self._read_again([j for j, (_, cell) in self.faults.items() if is_number(cell)])

    def cells(self, columns: Sequence[int]) -> list[list[str]]:
        """Some columns as they were written."""
        found: list[list[str]] = [[] for _ in columns]
        n = 0
        for first, block in self._blocks() if columns else ():
            lines, flat = self._split(first, block, [])
            kept = None if self._kept is None else self._kept[n : n + len(lines)].tolist()
            n += len(lines)
            for cells, j in zip(found, columns, strict=True):
                column = flat[j :: self.width]
                cells += column if kept is None else compress(column, kept)
        if self._blanks:
            return [["" if c.strip() in self._blanks else c for c in cells] for cells in found]
        return found

    def part(self, rows: Array, blanks: Collection[str]) -> "Body":
        """The rows of a mask, with some words taken as empty; text elsewhere is no fault."""
        part = copy.copy(self)
        part._kept = np.ones(len(rows), dtype=bool) if self._kept is None else self._kept.copy()
        part._kept[part._kept.copy()] = rows
        part._blanks = self._blanks | {*blanks}
        part.values, part.lines, part.faults = self.values[rows], self.lines[rows], {**self.faults}
        part._read_again(
            [j for j, (n, cell) in self.faults.items() if n not in part.lines or cell in blanks]
        )
        return part

    def renumber(self, lines: Sequence[int]) -> None:
        """Have messages call the rows by other numbers, when the text is not the file's own."""
        old, self.lines = self.lines, np.array(lines[: len(self.lines)], np.intp)
        for j, (line, cell) in self.faults.items():
            self.faults[j] = self.lines[old.searchsorted(line)], cell

    def _read(self, most: int) -> None:
        values, lines, n = np.empty((most, self.width)), np.empty(most, np.intp), 0
        short: list[int] = []
        for first, block in self._blocks():
            numbers, part = self._plain(first, block) or self._mixed(first, block, short)
            blank_huge(part)
            values[n : n + len(part)], lines[n : n + len(part)] = part, numbers
            n += len(part)
        if not n:
            raise ValueError(f"{self.path} has no rows of data. Check that it was saved whole.")
        if short:
            warn(
                f"{self.path} has fewer than {self.width} cells on lines {listing(short)}. "
                "The last cells of those rows were taken as missing."
            )
        self.values, self.lines = values[:n], lines[:n]

    def _read_again(self, columns: list[int]) -> None:
        """Read some columns with faults whole, each in the notation that it proves."""
        for j, cells in zip(columns, self.cells(columns), strict=True):
            values = parse_column(cells, self.notation)
            if None in values:
                row = values.index(None)
                self.faults[j] = self.lines[row], cells[row].strip()
            else:
                self.values[:, j] = blank_huge(np.array(values))
                del self.faults[j]

    def _blocks(self) -> Iterator[tuple[int, str]]:
        """Runs of whole rows, each with the number of its first line."""
        text, start, first = self._text, self._start, self._first
        while start < self._stop:
            stop = self._line_end(start + _BLOCK_CHARS)
            quotes = text.count('"', start, stop)
            while quotes % 2 and stop < self._stop:  # Inside a quoted cell.
                stop, before = self._line_end(text.find('"', stop) % (len(text) + 1)), stop
                quotes += text.count('"', before, stop)
            if block := text[start:stop].rstrip("\n"):
                yield first, block
            start, first = stop, first + text.count("\n", start, stop)

    def _line_end(self, position: int) -> int:
        return self._text.find("\n", position, self._stop) + 1 or self._stop

    def _rows(self, first: int, block: str) -> Iterator[Row]:
        try:
            yield from split_rows(block.split("\n"), self.separator, first, strict=True)
        except csv.Error as error:
            raise ValueError(
                f"Line {error} of {self.path} has a quotation mark that is not closed at the "
                "end of its cell. Close or remove it."
            ) from None

    def _drop_totals(self) -> None:
        end = max(self._start, self._stop - _BLOCK_CHARS)
        end += len(self._text[end:].rstrip(self.separator + ' \t\n"'))
        start = self._text.rfind("\n", 0, end) + 1
        for _, cells in split_rows([self._text[max(start, self._start) : end]], self.separator):
            if _TOTAL.fullmatch(next(filter(None, map(str.strip, cells)))):
                self._stop = start
                line = self._text.count("\n", 0, start) + 1
                warn(f"Line {line} of {self.path} is a row of totals, and was left out.")

    def _as_python(self, text: str) -> str:
        """The text with decimal points, for the quick parsers."""
        if "_" in text or (self.notation.mark == "," and "." in text):
            raise ValueError("Python would misread 1_2, or 1.234 with a thousands point.")
        if self.notation.mark == ",":
            text = text.replace(",", ".")
        return text.replace("D", "e").replace("d", "e")  # Fortran's exponents.

    def _plain(self, first: int, block: str) -> tuple[Array, Array] | None:
        """The line numbers and values of a block of nothing but numbers, at C speed."""
        if block.isspace() or self.separator == self.notation.mark:
            return None
        with suppress(ValueError):
            lines = self._as_python(block).split("\n")
            delimiter = None if self.separator == " " else self.separator
            values = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
            if values.shape == (len(lines), self.width):
                return first + np.arange(len(lines)), values
        return None

    def _mixed(self, first: int, block: str, short: list[int]) -> tuple[Array, Array]:
        """The same for any block."""
        lines, flat = self._split(first, block, short)
        values = np.full((len(lines), self.width), np.nan)
        for j in range(self.width):
            if lines and j not in self.faults:
                values[:, j] = self._column(j, lines, flat[j :: self.width])
        return np.array(lines), values

    def _split(self, first: int, block: str, short: list[int]) -> tuple[list[int], list[str]]:
        """The line numbers, and all the cells in one list; notes the rows that are short."""
        separator, rows = self.separator, block.split("\n")
        if separator != " " and '"' not in block:
            even = set(map(str.count, rows, repeat(separator))) == {self.width - 1}
            if even and all(map(str.strip, rows, repeat(separator + " \t\xa0"))):
                return list(range(first, first + len(rows))), separator.join(rows).split(separator)
        lines: list[int] = []
        flat: list[str] = []
        for line, cells in self._rows(first, block):
            if len(cells) != self.width:
                short += [line] * (len(cells) < self.width)
                cells = self._resize(line, cells)
            lines.append(line)
            flat += cells
        return lines, flat

    def _resize(self, line: int, cells: list[str]) -> list[str]:
        # Between spaces there is no telling which cell is absent.
        if self.separator == " " or "".join(cells[self.width :]).strip():
            raise ValueError(
                f"Line {line} of {self.path} has {len(cells)} cells, but the file has "
                f"{self.width} columns. Give every row one cell a column, and put quotation "
                "marks round a cell that holds the separator."
                + " If rows wrap over several lines, one is cut short."
                * (len(cells) < self.width)
            )
        return (cells + [""] * self.width)[: self.width]

    def _column(self, j: int, lines: list[int], cells: list[str]) -> Sequence[float]:
        try:
            plain = self._as_python("\0".join(cells)).split("\0")
        except ValueError:
            plain = ["?"] * len(cells)
        with suppress(ValueError):
            return [float(cell or "nan") for cell in plain]
        values = []
        for line, cell, simple in zip(lines, cells, plain, strict=True):
            try:
                values.append(float(simple))
            except ValueError:
                if (value := self.notation.parse(cell)) is None:
                    self.faults[j] = line, cell.strip()
                    return [np.nan]
                values.append(value)
        return values
