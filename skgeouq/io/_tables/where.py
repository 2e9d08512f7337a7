"""The rows in which a column has one of some values."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from skgeouq._utils import Array, listing, warn
from skgeouq.io._options import fold, option
from skgeouq.io._tables.cells import Cells
from skgeouq.io._tables.dates import is_date, read_times
from skgeouq.io._tables.numbers import Notation, parse_column

_PERIOD = re.compile(r"\d{4}(-\d\d){0,2}")
_PADDED = re.compile(r"0\d")


def matching(
    cells: Cells, values: Sequence[object], order: str | None = None, flag: str = "where"
) -> Array:
    """Which cells are one of ``values``; each of those must occur."""
    texts = np.array(cells.map(_tidy), dtype=object)
    wanted = [_tidy(str(value)) for value in values]
    name, has_period = option(flag, "where"), any(map(_PERIOD.fullmatch, wanted))
    words = (text for text in dict.fromkeys(texts) if cells.notation.parse(text) is None)
    times = read_times(cells, order) if has_period and is_date(next(words, "")) else []
    kept = np.zeros(len(texts), dtype=bool)
    for value in wanted:
        if times and _PERIOD.fullmatch(value):
            found = np.array([t is not None and t.isoformat().startswith(value) for t in times])
        else:
            found = _equal(cells, texts, value)
        if not found.any():
            known = listing((repr(text) for text, _ in Counter(texts).most_common()), most=30)
            raise ValueError(f"{cells} is never {value!r}. Give {name} one of: {known}.")
        kept |= found
    # Co and CO differ, and mg/l and mg/L do not; only the user can tell.
    folded = {fold(value).rstrip(".") for value in wanted}
    if alike := sorted(text for text in set(texts[~kept]) if fold(text).rstrip(".") in folded):
        warn(
            f"{cells} also has {listing(map(repr, alike))}, whose rows were left out. If that "
            f"means the same, add it to {name}."
        )
    return kept


def _tidy(text: str) -> str:
    return " ".join(text.split())


def _equal(cells: Cells, texts: Array, value: str) -> Array:
    """The cells spelled as the value, or if there are none, those in another letter case.

    A number may be spelled any way, as 0.50 or 0,5, but the holes 007 and 7 stay apart.
    """
    distinct = sorted(set(texts))
    number, found = Notation().parse(value), {value} & {*distinct}
    if number is not None:
        numbers = zip(distinct, parse_column(distinct, cells.notation), strict=True)
        same = {text for text, other in numbers if other == number}
        is_padded = bool(_PADDED.match(value))
        found |= {t for t in same if not (is_padded or _PADDED.match(t))}
        found = found or same
    found = found or {text for text in distinct if text.casefold() == value.casefold()}
    return np.array([text in found for text in texts])
