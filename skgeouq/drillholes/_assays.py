"""The grades of the assays, and the labels of the logged intervals."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, warn
from skgeouq.drillholes._tables import Sheet, plain
from skgeouq.io import BEYOND_LIMITS, Conventions, Picked, as_columns, option, warn_of_codes

# Numbers that describe a sample, and are not measured on it.
_BOOKKEEPING = re.compile(
    r"samp(le)?(id|no|num|number|name)?|(lab|row|object|f)?id|(batch|job|cert).*|.*date|year|index"
    r"|column\d+|unnamed\d+|(samp(le)?)?(length|len|interval|width|thickness)(m|ft)?|(mid)?[xyz]"
)
_NINES = 1 - 10.0 ** np.arange(2, 10)


def choose_labels(sheet: Sheet, by: Any) -> list[int]:
    """The columns whose changes are contacts."""
    if by is not None:
        return [*dict.fromkeys(map(sheet.table.index, as_columns(by)))]
    others = _others(sheet)
    if len(found := others if len(others) == 1 else sheet.usual("label")) != 1:
        names = listing((repr(sheet.table.names[j]) for j in others), 30) or "no other column"
        raise ValueError(
            f"It is not clear which column of {sheet} holds the domains; it has {names}. Name one "
            f"or more with {option('by')}."
        )
    return found


def read_labels(sheet: Sheet, columns: list[int]) -> tuple[Array, Array]:
    """A number for each row, and the labels of each number; those of zero are all empty."""
    picked = Picked(sheet.table, sheet.database.codes)
    rows = [*map(tuple, picked.read(columns, columns))]
    picked.warn_of_spellings(columns)
    kinds = {kind: i for i, kind in enumerate(sorted({("",) * len(columns), *rows}))}
    return np.array([kinds[row] for row in rows]), np.array([*kinds], dtype=object)


def choose_values(sheet: Sheet, values: Any, labels: list[int]) -> list[int]:
    table, others = sheet.table, [j for j in _others(sheet) if j not in labels]
    if values is None:
        return [j for j in others if not table.is_text(j + 1)]
    chosen = [*dict.fromkeys(map(table.index, as_columns(values)))]
    if taken := {*chosen} & {*sheet.used.values(), *labels}:
        raise ValueError(
            f"{table.names[min(taken)]!r} of {sheet} has another role, and cannot be averaged. "
            f"Leave it out of {option('value', 'values')}."
        )
    return chosen


def _others(sheet: Sheet) -> list[int]:
    names = enumerate(map(plain, sheet.table.names))
    return [j for j, n in names if j not in sheet.used.values() and not _BOOKKEEPING.fullmatch(n)]


def read_grades(
    sheet: Sheet, j: int, conventions: Conventions | None, limit_share: float, is_signed: bool
) -> Array:
    """A column, with NaN where nothing was measured. Once averaged, no code could be noticed."""
    picked, name = Picked(sheet.table, sheet.database.codes), sheet.table.names[j]
    place, choose = f"Column {name!r} of {sheet}", option("value", "values")
    if conventions and is_signed:
        conventions = replace(conventions, negative_limits=False)
    if conventions is None:
        remedy = f"{BEYOND_LIMITS} To leave the column out, name the others in {choose}."
        written = grades = picked.read([j], remedy=remedy)[:, 0]
    else:
        results = picked.read_results(j, conventions)
        results.check(np.arange(len(sheet.hole)))
        below, above = results.marks == "<", results.marks == ">"
        grades, written = results.values * np.where(below, limit_share, 1), results.written
        if conventions.negative_limits:  # A code such as -9999 is no limit.
            written = np.where(np.isin(np.trunc(written), _NINES), written, np.abs(written))
        said = [f"{below.sum():,} below a limit count as {limit_share:g} of it"] * int(below.any())
        said += [f"{above.sum():,} above a limit count as that limit"] * int(above.any())
        if said:
            warn(f"Of the values of {name!r}, {' and '.join(said)}.")
    if not is_signed and (negative := written < 0).any():
        codes = listing((f"{code:g}" for code in np.unique(written[negative])), 4)
        limits = f"{option('negative-limits', 'negative_limits=True')} if -0.5 means <0.5; "
        limits *= not (conventions and conventions.negative_limits)
        raise ValueError(
            f"{place} is negative ({codes}): {sheet.name(negative)}. Give codes for no assay as "
            f"{option('missing')}; {limits}or {option('signed')} with each column that can be "
            f"below zero. To leave the column out, name the others in {choose}."
        )
    warn_of_codes(written[~np.isnan(written)], place)
    return grades
