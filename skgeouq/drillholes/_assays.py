"""The grades of the assays, and the labels of the logged intervals."""

from dataclasses import replace
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, warn
from skgeouq.drillholes._names import BOOKKEEPING, CODES, plain
from skgeouq.drillholes._tables import Sheet
from skgeouq.io import (
    BEYOND_LIMITS,
    Conventions,
    Picked,
    as_columns,
    odd_densities,
    option,
    stem_of,
    words_of,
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


def choose_values(sheet: Sheet, values: Any, taken: list[int]) -> list[int]:
    """The columns to average. Those that are ``taken`` have another role."""
    table, others = sheet.table, [j for j in _others(sheet) if j not in taken]
    if values is None:
        return [j for j in others if not table.is_text(j + 1) and not _holds_codes(sheet, j)]
    chosen = [*dict.fromkeys(map(table.index, as_columns(values)))]
    if twice := {*chosen} & {*sheet.used.values(), *taken}:
        raise ValueError(
            f"{table.names[min(twice)]!r} of {sheet} has another role, and cannot be averaged. "
            f"Leave it out of {option('value', 'values')}."
        )
    return chosen


def _others(sheet: Sheet) -> list[int]:
    names = enumerate(map(plain, sheet.table.names))
    return [j for j, n in names if j not in sheet.used.values() and not BOOKKEEPING.fullmatch(n)]


def _holds_codes(sheet: Sheet, j: int) -> bool:
    """Whether its numbers are labels, of which a mean would be a label that nobody logged."""
    name = sheet.table.names[j]
    if not CODES.fullmatch(plain(name)) or sheet.table.text_rows(j).size:
        return False
    codes = np.unique(sheet.table.numbers(j + 1))
    codes = codes[~np.isnan(codes)]
    if (codes % 1).any() and j not in sheet.usual("label"):
        return False
    if len(codes) > 1:
        warn(
            f"Column {name!r} of {sheet} is named as labels are, so it is not averaged. To break "
            f"the composites where it changes, give it as {option('by')}; to average it, name it "
            f"in {option('value', 'values')}."
        )
    return True


def match_qualifiers(sheet: Sheet, qualifiers: list[int], values: list[int]) -> dict[int, int]:
    """Each grade's column of qualifiers: one named after it, or else the next that follows it."""
    names = sheet.table.names
    found: dict[int, int] = {}
    for k in qualifiers:
        named = [j for j in values if stem_of(names[j]) < words_of(names[k])]
        j = min(named or values, key=lambda j: (j > k, abs(k - j)))
        if found.setdefault(j, k) != k:
            raise ValueError(
                f"Two columns in {option('qualifier')} describe {sheet.table.names[j]!r}. Name "
                "each after its grade, as in Au_flag."
            )
    return found


def read_grades(
    sheet: Sheet, j: int, conventions: Conventions | None, limit_share: float, is_signed: bool
) -> Array:
    """A column, with NaN where nothing was measured. Once averaged, no code could be noticed."""
    name, codes, results = sheet.table.names[j], sheet.database.codes, None
    to_leave_out = f"To leave the column out, name the others in {option('value', 'values')}."
    rules = conventions or Conventions()
    rules = replace(rules, negative_limits=rules.negative_limits and not is_signed)
    if conventions is None:
        picked, grades = sheet.read(j, codes, f"{BEYOND_LIMITS} {to_leave_out}")
        written = grades
    else:
        picked = Picked(sheet.table, codes)
        results = picked.read_results(j, rules)
        grades = results.values * np.where(results.marks == "<", limit_share, 1)
        written = results.written
        _say_limits(name, results.marks, limit_share)
    if rules.negative_limits:  # A code such as -9999 is no limit.
        written = np.where(np.isin(np.trunc(written), _NINES), written, np.abs(written))
    if is_signed or not (written < 0).any():
        picked.taken |= {*sheet.used.values(), *sheet.usual("label"), *sheet.labels}
        picked.check_values(j, np.flatnonzero(~picked.absent[j]), rules, results)
        return grades
    found = listing((f"{code:g}" for code in np.unique(written[written < 0])), 4)
    limits = f"{option('negative-limits', 'negative_limits=True')} if -0.5 means <0.5; "
    sheet.refuse(
        f"Column {name!r} of {sheet} is negative ({found})",
        written < 0,
        f"Give codes for no assay as {option('missing')}; {'' if rules.negative_limits else limits}"
        f"or {option('signed')} with each column that can be below zero. {to_leave_out}",
    )
    return grades


def _say_limits(name: str, marks: Array, share: float) -> None:
    outcomes = {
        "<": f"below a limit count as {share:g} of it",
        ">": "above a limit count as that limit",
    }
    said = [f"{np.sum(marks == m):,} {outcome}" for m, outcome in outcomes.items() if m in marks]
    if said:
        warn(f"Of the values of {name!r}, {' and '.join(said)}.")


def read_density(sheet: Sheet, j: int) -> Array:
    density = sheet.read(j, sheet.database.codes)[1]
    sheet.refuse(
        f"The density {sheet.table.names[j]!r} of {sheet} is not above zero",
        density <= 0,
        f"If that means that it was not measured, give the code as {option('missing')}.",
    )
    if np.isnan(density).all():
        raise ValueError(f"The density {sheet.table.names[j]!r} of {sheet} is empty in every row.")
    problem = f"The density {sheet.table.names[j]!r} of {sheet} is far from its usual value"
    sheet.warn(problem, odd_densities(density), "Check the unit of those.")
    return density
