"""Notice a number that stands for "no data", by how it stands apart from the others."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skgeouq._utils import Array, check_finite, listing, warn
from skgeouq.io._options import option

_NINES = [10.0**digits - 1 for digits in range(3, 8)]
CUSTOMARY = [-9, -99, -99.9, -99.99, -999.25, -999.9, -999.99, *_NINES, *(-n for n in _NINES)]

_MOST_CODES = 4  # In one column.
_NEIGHBORS = 10  # The nearest different values, which show the usual spacing and repetition.
_FEW_VALUES = 5  # With fewer different values, their range says little.
# Gaps, in ranges of the other values, too wide for skewed data: beside a repeated value, and any.
_FAR, _ABSURD = 10, 1000
_SPIKE = 2  # Times the neighbours' count.
_WIDE_STEP = 3  # Times the neighbours' spacing.
_DENSER = 4  # Galena is under three times as dense as granite.
_MOST_PLACES = 20_000  # That show where the bulk of a file lies.
_NULL_DATES = np.array(
    [
        *("0001-01-01", "1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01"),
        *("1904-01-01", "1969-12-31", "1970-01-01", "2099-12-31", "9999-12-31"),
    ],
    "M8[D]",
).astype(float)
SINGLE = 1e-7  # The rounding of single precision, in which rasters store their codes.


def words_and_codes(missing: Any) -> tuple[list[str], Array]:
    """What the user gave as missing, sorted into words and numbers."""
    words, codes = [], []
    for item in np.ravel(np.array(missing, dtype=object)):
        try:
            codes.append(float(item))
        except ValueError:
            words.append(item)
    return words, check_finite(codes, "missing")


def warn_of_codes(values: Array, place: str, is_coordinate: bool = False, remark: str = "") -> None:
    """Warn of each likely code among finite ``values``; ``place`` says where they are from."""
    for code in likely_codes(values, is_coordinate):
        warn(
            f"{place} is {repr(float(code)).removesuffix('.0')} in "
            f"{np.count_nonzero(values == code):,} of {len(values):,} rows, which looks like a "
            f"code for a missing value. If it is, give it as {option('missing')}.{remark}"
        )


def likely_codes(values: Array, is_coordinate: bool = False) -> list[float]:
    levels, counts = np.unique(values, return_counts=True)
    return sorted({*_outlying(levels, counts, is_coordinate), *_customary(levels, counts)})


def strays(points: Array) -> Array:
    """Which rows are among a few places that lie far beyond all the others, as slips do."""
    some = np.unique(points[:: len(points) // _MOST_PLACES + 1], axis=0)
    if len(some) <= _FEW_VALUES - 2:
        return np.zeros(len(points), dtype=bool)
    centre = np.median(some, axis=0)
    reach = np.sort(np.linalg.norm(some - centre, axis=1))
    n_near = max(len(some) - max(2, len(some) // 4), _FEW_VALUES - 2)
    outer = reach[n_near - 1 :]
    bound = _FAR * outer[np.argmax(np.append(outer[1:] > _FAR * outer[:-1], True))]
    return np.linalg.norm(points - centre, axis=1) > bound


def odd_densities(density: Array) -> Array:
    """Which are too far from the usual one for rock, as after a slip of the unit or the point."""
    usual = np.median(density[density > 0]) if (density > 0).any() else np.nan
    return (density > _DENSER * usual) | ((density > 0) & (density < usual / _DENSER))


def null_dates(days: Array) -> Array:
    """Which are dates that programs write for none, and stand apart from the rest."""
    is_null = np.isin(np.floor(days), _NULL_DATES)
    rest = np.unique(days[~is_null])
    if not rest.size:
        return ~is_null
    widest = _WIDE_STEP * np.diff(rest).max(initial=366)
    return is_null & ((days < rest[0] - widest) | (days > rest[-1] + widest))


def warn_of_results(values: Array, place: str, has_negative_limits: bool) -> None:
    """The same for a laboratory's results, in which a code may also stand for a limit."""
    flag = option("negative-limits", "negative_limits=True")
    could_be_limit = (values < 0) & (-values <= values.max(initial=0))
    could_be_limit &= ~np.isin(values, CUSTOMARY) | (values == -9) & has_negative_limits
    if has_negative_limits:
        values = values[~could_be_limit]
    elif could_be_limit.any() and _are_limits(values[could_be_limit], values[values >= 0]):
        limits = [f"{limit:g}" for limit in np.unique(values[could_be_limit])[::-1]]
        warn(
            f"{place} is {listing(limits)} in {could_be_limit.sum():,} of {len(values):,} rows. "
            f"Laboratories write {limits[0]} for <{limits[0][1:]}; to read it so, give {flag}. "
            f"Give it as {option('missing')} only if it means that nothing was measured."
        )
        values = values[~could_be_limit]
    remark = " If it stands for a laboratory's limit, write it as in <0.5 or >100 instead."
    warn_of_codes(values, place, remark=remark)


def _are_limits(negatives: Array, others: Array) -> bool:
    """Whether a few round negative numbers repeat, and the others seldom come nearer to zero.

    A variable that can be negative has no such gap above zero.
    """
    limits, counts = np.unique(-negatives, return_counts=True)
    is_round = np.isclose(limits, [float(f"{limit:.2g}") for limit in limits], SINGLE, 0)
    return (
        len(np.unique(others)) > _FEW_VALUES
        and len(limits) * max(_SPIKE, len(limits)) <= counts[is_round].sum()
        and _NEIGHBORS * np.count_nonzero(others < limits[0]) < counts.sum()
    )


def _outlying(levels: Array, counts: Array, is_coordinate: bool) -> Iterator[float]:
    """Peel suspects off either end of the sorted, different values."""
    for _ in range(_MOST_CODES):
        for step in (1, -1):
            if len(levels) > 2 and _stands_apart(levels[::step], counts[::step], is_coordinate):
                yield levels[::step][0]
                levels, counts = levels[::step][1:][::step], counts[::step][1:][::step]
                break
        else:
            return


def _stands_apart(levels: Array, counts: Array, is_coordinate: bool) -> bool:
    """Whether the first of these values, an extreme, is no measurement like the rest."""
    code, count, rest = levels[0], counts[0], levels[1:]
    gap = abs(rest[0] - code)
    if len(rest) < _FEW_VALUES:
        return count > 1 and gap > _ABSURD * abs(rest[-1] - rest[0])
    # The far end may hold another code, which must not widen the range and hide this one.
    has_other = len(rest) > _NEIGHBORS and counts[-1] > _SPIKE * counts[-2]
    span = abs(rest[-2 if has_other else -1] - rest[0])
    if gap > span * (_FAR if count > 1 else _ABSURD):
        return True
    # Zeros pile up of themselves, as do the coordinates of a drillhole and tied normal scores,
    # which unlike a code are not round.
    if code == 0 or is_coordinate or abs(code - np.round(code, 2)) > SINGLE * abs(code):
        return False
    is_spike = count > _SPIKE * np.median(counts[1 : 1 + _NEIGHBORS])
    if code < 0 <= rest[0]:
        is_detached = gap > _WIDE_STEP * np.median(np.diff(rest[:_NEIGHBORS]))
        return is_spike or gap > span or (count > 1 and is_detached)
    return is_spike and gap > span


def _customary(levels: Array, counts: Array) -> Iterator[float]:
    """The usual runs of nines need less evidence: a single one, among a few rows, will do."""
    coded = np.isin(levels, CUSTOMARY)
    rest = levels[~coded]
    low, high = rest[[0, -1]] if rest.size else (0.0, 0.0)
    for code, count in zip(levels[coded], counts[coded], strict=True):
        gap, span = max(low - code, code - high), high - low
        # A lone -9 can be the edge of a coordinate or the tail of a signed variable.
        if gap > span or (code < 0 <= low and (count > 1 or code < -9 or gap > span / 10)):
            yield code
