"""The header of a GSLIB file, and its rows where they wrap over several lines."""

import math
import re
from itertools import islice, pairwise, takewhile
from pathlib import Path

from skgeouq.io._tables.layout import MAX_COLUMNS, Layout, check_width, iter_lines
from skgeouq.io._tables.numbers import is_number, is_word

_SGEMS_TITLE = re.compile(r"\(\s*([1-9]\d*)\s*x\s*([1-9]\d*)\s*x\s*([1-9]\d*)\s*\)$")


def gslib_layout(text: str, path: Path, certain: bool) -> Layout | None:
    """A title, the number of columns, and one name a line; ``None`` if it is not that."""
    lines = enumerate(iter_lines(text), 1)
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
    first = next(filter(str.strip, islice(iter_lines(text), layout.n_above, None)), "")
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
