"""The collar table: where each hole starts, how long it is, and the units of both."""

import math

import numpy as np

from skgeouq._utils import Array, check_number, listing, warn
from skgeouq.drillholes._names import FOOT, UNIT_NAMES, metres_in
from skgeouq.drillholes._tables import Sheet
from skgeouq.io import names_units, option, strays, warn_of_codes, words_of

_SINGLE = 2e-7  # The relative rounding of single precision.
_SAME_UNIT = 1e-3  # The international foot and the surveyors' differ by less.


def read_collars(sheet: Sheet) -> Array:
    """The x, y and z of every hole, with NaN for one that has no collar."""
    axes = {role: sheet.numbers(role) for role in "xyz"}
    rows, xyz = sheet.complete(**axes), np.column_stack([*axes.values()])
    for role, axis in axes.items():
        warn_of_codes(axis[rows], f"Column {sheet.name_of(role)!r} of {sheet}", is_coordinate=True)
    plan = xyz[rows, :2]
    if (np.abs(plan) <= [360, 90]).all() and 0 < np.ptp(plan, axis=0).max() < 1:
        warn(f"The collars in {sheet} look like degrees. Project them to the unit of the depths.")
    sheet.warn(
        f"Collars in {sheet} lie far from all the others",
        rows[strays(plan) | strays(xyz[rows, 2:])],
        "Check them for swapped axes, a lost decimal point or another system.",
    )
    collars = np.full((len(sheet.database.holes), 3), np.nan)
    collars[sheet.hole[rows]] = xyz[rows]
    twice = rows[~np.isclose(collars[sheet.hole[rows]], xyz[rows], _SINGLE, 0).all(axis=1)]
    is_twice = np.isin(sheet.hole, sheet.hole[twice])
    sheet.refuse(f"{sheet} has holes in two places", is_twice, "Keep one row for each.")
    return collars


def read_ends(sheet: Sheet) -> Array:
    """Each hole's length, or infinity where the collars do not give it."""
    ends = np.full(len(sheet.database.holes), np.inf)
    if sheet.given("end") or sheet.has_clear("end"):
        lengths = sheet.numbers("end")
        is_known = (sheet.hole >= 0) & (lengths > 0)
        ends[sheet.hole[is_known]] = lengths[is_known]
    return ends


def read_scales(sheet: Sheet, given: float | None) -> tuple[float, float]:
    """What turns depths, and what turns elevations, into the unit of x and y."""
    x, y, height = (metres_in(sheet.name_of(role)) for role in "xyz")
    depth, stated, flag = sheet.database.depth_unit, x or y, option("depth-scale", "depth_scale")
    for other in sheet.database.sheets.values():
        _check_unit_column(other, given is not None)
    if x and y and x != y:
        raise ValueError(f"The names of x and y in {sheet} state two units. Convert one of them.")
    if given is not None:
        scale = check_number(given, "depth_scale", 0, strict=True)
        if depth and stated and not math.isclose(scale, depth / stated, rel_tol=_SAME_UNIT):
            raise ValueError(
                f"The names of the columns put the depths in {UNIT_NAMES[depth]} and the collars "
                f"in {UNIT_NAMES[stated]}, which {flag} contradicts. Leave it out, or rename them."
            )
        plan = stated or (depth and depth / scale) or height
    else:
        plan = stated or height
        scale = depth / plan if depth and plan else 1.0
        if plan and scale != 1:
            warn(
                f"The collars in {sheet} are named as {UNIT_NAMES[plan]} and the depths are not, "
                f"so a unit of depth counts as {scale:.6g} in x, y and z."
            )
        elif depth == FOOT and not stated:
            warn(
                "Some depths are named as feet, so all depths and the collars are taken to be in "
                f"feet. Give {flag} as 1 if that is right, or as 0.3048 if the collars are in "
                "metres."
            )
    if not (height and plan) or math.isclose(height, plan, rel_tol=_SAME_UNIT):
        return scale, 1.0
    warn(f"Converted {sheet.name_of('z')!r} of {sheet} to the unit of x and y.")
    return scale, height / plan


def _check_unit_column(sheet: Sheet, has_scale: bool) -> None:
    """A column such as depth_unit may be of this table's depths or of all, so it is not applied."""
    for j, name in enumerate(sheet.table.names):
        if names_units(name) and words_of(name) & {"depth", "length", "from", "interval"}:
            units = {metres_in(label) for label in set(sheet.table.labels(j + 1))} - {None}
            if len(units) > 1 or (units - {1.0} and not has_scale):
                warn(
                    f"Column {name!r} of {sheet} states depths in "
                    f"{listing(UNIT_NAMES[unit] for unit in sorted(filter(None, units)))}, and is "
                    "not applied. Put all the depths in one unit, and give that in the unit of "
                    f"the collars as {option('depth-scale', 'depth_scale')}."
                )
