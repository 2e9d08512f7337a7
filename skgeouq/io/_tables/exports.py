"""The rows that mining packages write between the names and the blocks of a block model."""

import re
from pathlib import Path

from skgeouq._utils import warn
from skgeouq.io._options import option
from skgeouq.io._tables.numbers import is_number

_VULCAN = re.compile(r"variable (descriptions?|types?|defaults?)\b", re.IGNORECASE)
_MICROMINE = re.compile(r"(cent(re|er)|(?P<corner>bottom|top)\W*(left|right)).*", re.IGNORECASE)


def count_export_rows(below: list[list[str]], path: Path) -> int:
    """How many of the rows ``below`` the names describe the model, and are no blocks."""
    rows = [[cell.strip() for cell in cells if cell.strip()] for cells in below[:4]]
    return sum(bool(_VULCAN.match(row[0])) for row in rows) or _micromine(rows, path)


def _micromine(rows: list[list[str]], path: Path) -> int:
    """The fields' types; an origin and a size for each axis; and perhaps angles and a pivot."""
    has_types = bool(rows) and not any(map(is_number, rows[0]))
    if len(rows) < has_types + 2:
        return 0
    (*origin, position), following = rows[has_types], rows[has_types + 1]
    place = _MICROMINE.fullmatch(position)
    if not (place and _are_six_numbers(origin)) or (_is_like_origin(following) and not has_types):
        return 0
    if place["corner"]:
        raise ValueError(
            f"{path} places each block by a corner ({position}), and its centre is needed. Export "
            "the model again with the block origin at the centre."
        )
    is_short = len(following) < len(rows[-1]) or following[3:] == origin[::2]
    if is_turned := _are_six_numbers(following) and is_short:
        warn(
            f"The blocks of {path} are turned by {', '.join(following[:3])} degrees about z, x "
            f"and y. Give the azimuth of their y axis as {option('rotation')}."
        )
    return has_types + 1 + is_turned


def _are_six_numbers(cells: list[str]) -> bool:
    return len(cells) == 6 and all(map(is_number, cells))


def _is_like_origin(cells: list[str]) -> bool:
    """Then six numbers and a word are an ordinary row of this table."""
    return _are_six_numbers(cells[:-1]) and not is_number(cells[-1])
