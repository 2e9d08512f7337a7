"""Notice another column that changes what a column's numbers mean: its units, or qualifiers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np

from skgeouq._utils import Array, listing, warn
from skgeouq.io._options import option
from skgeouq.io._tables.numbers import is_number
from skgeouq.io._tables.qualifiers import mark_of, names_units, split_censored, stem_of, words_of
from skgeouq.io._tables.table import Table

_QUALIFIERS = re.compile(r"qual|flag|remark|detect|cens", re.IGNORECASE)
# A column called "unit" may as well hold rock units, so a label must look like a measure too.
_MEASURE = re.compile(r".*[%‰°].*|\w{1,5}/\w.*|pp[mbt]\w?|pct|percent|[cmk]?m|f(ee)?t|deg.*")
_SYNONYMS = {"mg/kg": "ppm", "ug/g": "ppm", "g/t": "ppm", "ug/kg": "ppb", "ng/g": "ppb"}
_SYNONYMS |= dict.fromkeys(("pct", "percent", "wt%"), "%") | {"umho/cm": "us/cm"}


def warn_of_units(table: Table, sources: dict[int, Array]) -> None:
    """``sources`` has the rows whose values come from each column, such as results and limits."""
    named = [k for k, name in enumerate(table.names) if names_units(name)]
    # A subunit or a rock unit beside the value must not hide its real units.
    named = [k for k in named if _MEASURE.fullmatch(_unit(table._first_text(k)))] or named
    counts: Counter[str] = Counter()
    names = []
    for j, rows in sources.items():
        if len(rows) and (k := _companion(table, j, named)) is not None:
            counts.update(filter(None, table.labels(k + 1)[rows]))
            names.append(table.names[k])
    units = set(map(_unit, counts))
    if len(units) > 1 and any(map(_MEASURE.fullmatch, units)):
        found = listing(f"{unit!r} in {n:,}" for unit, n in counts.most_common())
        warn(
            f"The units in {' and '.join(map(repr, dict.fromkeys(names)))} of {table.path} change "
            f"among the rows in use: {found}. Convert the values to one unit. If the rows are of "
            f"several analytes, choose one with {option('where')}."
        )


def unit_in_name(name: str) -> str | None:
    """The unit of grade that a column's name states: percent, ppm or ppb."""
    words = words_of(name.replace("%", " pct ").replace("/", ""))
    units = {"percent": {"pct", "perc", "percent"}, "ppm": {"ppm", "gt", "gpt"}, "ppb": {"ppb"}}
    return next((unit for unit, spellings in units.items() if words & spellings), None)


def warn_of_qualifiers(table: Table, j: int, rows: Array, taken: Collection[int]) -> None:
    """Warn if a column that is not ``taken`` says that some of these rows are censored."""
    marked = {}
    for k, name in enumerate(table.names):
        first, is_named = table._first_text(k), _QUALIFIERS.search(name)
        is_code = first and not is_number(split_censored(first)[1])
        if k != j and k not in taken and is_code and (is_named or mark_of(first) is not None):
            # Unknown codes show a column of something else, such as seams or another analyte.
            marks = table._marks(k)
            count = np.count_nonzero(rows & ((marks == "<") | (marks == ">")))
            if count and (is_named or None not in marks):
                marked[k] = count
    if (found := _companion(table, j, marked)) is not None:
        warn(
            f"Column {table.names[found]!r} of {table.path} puts {marked[found]:,} rows beyond a "
            f"limit. If it describes {table.names[j]!r}, give it as {option('qualifier')}; "
            "otherwise limits count as measurements, and non-detects without a number are lost."
        )


def _companion(table: Table, j: int, columns: Iterable[int]) -> int | None:
    """The column named after ``j``, or else the nearest that is named after no other variable."""
    words, stems = [*map(words_of, table.names)], [*map(stem_of, table.names)]
    columns = [k for k in columns if k != j]
    own = [k for k in columns if stems[j] < words[k]]
    firsts = (split_censored(table._first_text(k))[1] for k in range(len(words)))
    measured = [w for w, text in zip(stems, firsts, strict=True) if not text or is_number(text)]
    free = (k for k in columns if not any(set() < other < words[k] for other in measured))
    return min(own or free, key=lambda k: (abs(k - j), -k), default=None)


def _unit(label: str) -> str:
    text = re.sub(r"[\s.]", "", unicodedata.normalize("NFKC", label).casefold()).replace("μ", "u")
    return _SYNONYMS.get(text, text)
