"""From depths down a hole to x, y and z, by minimum curvature."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skgeouq._utils import Array, check_choice, check_number, warn
from skgeouq.drillholes._tables import HOLE, TICKS, Database, Sheet, plain
from skgeouq.io import option, warn_of_codes

_SHARP = 45  # Degrees between two stations, beyond which a slip is likelier than a bend.


def desurvey(
    collar: Any,
    survey: Any,
    intervals: Any,
    *,
    columns: Mapping[str, str | int] | None = None,
    dip_down: str | None = None,
    depth_scale: float | None = None,
    missing: Any = (),
) -> Array:
    """The x, y and z of places down drillholes, by minimum curvature.

    Between two survey stations a hole is a circular arc. Above the first and below the last it
    is straight.

    Parameters
    ----------
    collar : path, Table, data frame or dict of columns
        The hole, x, y and z. Columns are found by their usual names, such as ``BHID``.
    survey : the same, or None
        The hole, depth, azimuth and dip. Angles are in degrees, clockwise from north and from
        the horizontal. A hole without any takes those in ``collar``, or else is vertical.
    intervals : the same
        The hole, and either from and to, whose middle is placed, or a depth.
    columns : mapping from a role to a column, optional
        For unusual names. The roles are ``hole``, ``x``, ``y``, ``z``, ``depth``, ``azimuth``,
        ``dip``, ``from`` and ``to``. A key such as ``"survey.hole"`` is for one table.
    dip_down : {"negative", "positive"}, optional
        The sign of a dip that points down; by default, the sign that most holes have.
    depth_scale : float, optional
        The unit of depth in the unit of the collars, such as 0.3048 for feet and metres.
    missing : float, str or list of them, optional
        Numbers or words that mean "missing".

    Returns
    -------
    ndarray of shape (n_rows, 3)
        For each row of ``intervals``. A row that cannot be placed is an error.

    Examples
    --------
    >>> collar = {"hole": ["A"], "x": [0], "y": [0], "z": [100]}
    >>> survey = {"hole": ["A", "A"], "depth": [0, 50], "azimuth": [90, 90], "dip": [-30, -30]}
    >>> desurvey(collar, survey, {"hole": ["A"], "from": [19], "to": [21]}).round(2).tolist()
    [[17.32, 0.0, 90.0]]
    """
    database = Database(columns, missing, collar=collar, survey=survey, intervals=intervals)
    sheet = database.sheets["intervals"]
    if sheet.find("to") is None and sheet.find("depth") is not None:
        rows = sheet.complete(depth=(depths := sheet.numbers("depth")))
        top = bottom = sheet.places(rows, depths)
    else:
        rows, top, bottom = sheet.spans()
    paths, is_lost = Paths(database, dip_down, depth_scale), np.ones(len(sheet.hole), dtype=bool)
    is_lost[rows] = ~paths.has_collar[sheet.hole[rows]]
    if is_lost.any():
        raise ValueError(
            f"Rows of {sheet} have no collar or no depth: {sheet.name(is_lost)}. Complete the "
            "tables, or leave those rows out."
        )
    paths.check(sheet, rows, bottom)
    return paths.locate(top + (bottom - top) // 2)


class Paths:
    """Every hole's stations, of which the first is at its collar, with their directions."""

    def __init__(self, database: Database, dip_down: str | None, scale: float | None) -> None:
        if dip_down is not None:
            check_choice(dip_down, "dip_down", ("negative", "positive"))
        self.scale = 1.0 if scale is None else check_number(scale, "depth_scale", 0, strict=True)
        self._collar, self._survey = database.sheets["collar"], database.sheets.get("survey")
        self.collars = _read_collars(self._collar)
        self.has_collar = ~np.isnan(self.collars[:, 0])
        self.places, self.directions = np.empty(0, np.int64), np.empty((0, 3))
        self.dip_down: str | None = None
        self._last = np.full(len(self.collars), -1)  # The place of each hole's deepest station.
        if self._survey is not None:
            self._add(self._survey, self._survey.numbers("depth"), dip_down)
        self._is_surveyed = self._last >= 0
        is_open = self.has_collar & ~self._is_surveyed
        if is_open.any() and None not in map(self._collar.find, ("azimuth", "dip")):
            self._add(self._collar, np.zeros(len(self._collar.hole)), dip_down)
        self._start_at_collars()
        hole = self.places // HOLE
        steps = self._offsets(np.arange(len(hole)), np.diff(self.places, append=0))
        steps[np.diff(hole, append=-1) != 0] = 0
        walked = steps.cumsum(axis=0) - steps
        self.offsets = walked - walked[self.places.searchsorted(hole * HOLE)]
        if scale is None and any(sheet.in_feet() for sheet in database.sheets.values()):
            warn(
                "Some depths are named as feet, so all depths and the collars are taken to be in "
                f"feet. Give {option('depth-scale', 'depth_scale')} as 1 if that is right, or as "
                "0.3048 if the collars are in metres."
            )

    def _add(self, sheet: Sheet, depth: Array, dip_down: str | None) -> None:
        """Take a table's stations, for the holes that have none yet."""
        dip, azimuth = sheet.numbers("dip"), sheet.numbers("azimuth")
        azimuth[np.isnan(azimuth) & (np.abs(dip) == 90)] = 0
        if sheet is self._survey:
            rows = sheet.complete(depth=depth, dip=dip, azimuth=azimuth)
        else:
            rows = np.flatnonzero((sheet.hole >= 0) & ~np.isnan(dip + azimuth))
        if not (new := rows[self._last[sheet.hole[rows]] < 0]).size:
            return
        if (wrong := new[(np.abs(dip[new]) > 90) | (np.abs(azimuth[new]) > 360)]).size:
            raise ValueError(
                f"{sheet} has a dip beyond 90 or an azimuth beyond 360: {sheet.name(wrong)}. Give "
                f"degrees, with dips from the horizontal, and any code as {option('missing')}."
            )
        dip_down = dip_down or _usual_sign(sheet, rows, dip)
        self.dip_down = self.dip_down or dip_down
        down = np.radians(dip[new]) * (1 if dip_down == "positive" else -1)
        # The cosine of a right angle is not quite zero, and a vertical hole must keep its x and y.
        flat, turn = np.cos(down) * (np.abs(dip[new]) < 90), np.radians(azimuth[new])
        along = np.column_stack([flat * np.sin(turn), flat * np.cos(turn), -np.sin(down)])
        places, along = _distinct_stations(sheet, new, sheet.places(new, depth), along)
        np.maximum.at(self._last, places // HOLE, places)
        self.places = np.append(self.places, places)
        self.directions = np.vstack([self.directions, along])

    def _start_at_collars(self) -> None:
        """Sort the stations, and give each hole one at depth zero."""
        order, tops = self.places.argsort(), np.arange(len(self.collars)) * HOLE
        places, along = self.places[order], np.vstack([self.directions[order], [0, 0, -1]])
        first = np.where(self._last >= 0, places.searchsorted(tops), -1)
        self.places, kept = np.unique(np.append(places, tops), return_index=True)
        self.directions = np.vstack([along[:-1], along[first]])[kept]

    def _offsets(self, station: Array, ticks: Array) -> Array:
        """From stations to the places so far beyond them."""
        after = np.minimum(station + 1, len(self.places) - 1)
        after = np.where(self.places[after] // HOLE == self.places[station] // HOLE, after, station)
        share = ticks / np.maximum(self.places[after] - self.places[station], 1)
        share = np.where(after > station, share, 0)[:, None]
        unit = _arc(self.directions[station], self.directions[after], share)
        return unit * (ticks * (self.scale / TICKS))[:, None]

    def locate(self, places: Array) -> Array:
        station = self.places.searchsorted(places, side="right") - 1
        beyond = self._offsets(station, places - self.places[station])
        return self.collars[places // HOLE] + (self.offsets[station] + beyond)

    def check(self, sheet: Sheet, rows: Array, bottom: Array) -> None:
        """Name the rows of a table whose places are unknown or guessed."""
        hole = sheet.hole[rows]
        known = self.has_collar[hole]
        if not known.any():
            raise ValueError(
                f"No hole of {sheet} has a collar. It has {sheet.name(rows[:1])}, and "
                f"{self._collar} has {self._collar.name(np.arange(1))}. Spell the names alike."
            )
        for other in sheet.database.sheets.values():
            lost = (other.hole >= 0) & ~self.has_collar[other.hole]
            if other is not self._collar and lost.any():
                warn(f"Left out the rows of {other} that have no collar: {other.name(lost)}.")
        if (bare := known & (self._last[hole] < 0)).any():
            warn(
                f"Holes of {sheet} have no survey, and are taken as vertical: "
                f"{sheet.name(rows[bare])}."
            )
        if (past := known & self._is_surveyed[hole] & (bottom > self._last[hole])).any():
            warn(
                f"Rows of {sheet} reach up to {(bottom - self._last[hole])[past].max() / TICKS:g} "
                f"past the survey, where the hole is taken to run straight: "
                f"{sheet.name(rows[past])}."
            )


def _angle(a: Array, b: Array) -> Array:
    """Between unit vectors; unlike the arc cosine, it is precise near zero."""
    return 2 * np.arctan2(np.linalg.norm(a - b, axis=1), np.linalg.norm(a + b, axis=1))


def _arc(start: Array, end: Array, share: Array) -> Array:
    """The mean direction over the first ``share`` of a circular arc between two directions."""
    turn = _angle(start, end)[:, None] / np.pi
    half = share / 2  # A chord is parallel to the arc at its middle.
    middle = (1 - half) * np.sinc((1 - half) * turn) * start + half * np.sinc(half * turn) * end
    return middle * np.sinc(half * turn) / np.sinc(turn)


def _read_collars(sheet: Sheet) -> Array:
    """The x, y and z of every hole, with NaN for one that has no collar."""
    axes = {role: sheet.numbers(role) for role in "xyz"}
    rows, xyz = sheet.complete(**axes), np.column_stack([*axes.values()])
    for role, axis in axes.items():
        place = f"Column {sheet.table.names[sheet.used[role]]!r} of {sheet}"
        warn_of_codes(axis[rows], place, is_coordinate=True)
    plan = xyz[rows, :2]
    if (np.abs(plan) <= [360, 90]).all() and 0 < np.ptp(plan, axis=0).max() < 1:
        warn(f"The collars in {sheet} look like degrees. Project them to the unit of the depths.")
    collars = np.full((len(sheet.database.holes), 3), np.nan)
    collars[sheet.hole[rows]] = xyz[rows]
    if (twice := rows[(collars[sheet.hole[rows]] != xyz[rows]).any(axis=1)]).size:
        named = sheet.name(np.isin(sheet.hole, sheet.hole[twice]))
        raise ValueError(f"{sheet} has holes in two places: {named}. Keep one row for each.")
    return collars


def _usual_sign(sheet: Sheet, rows: Array, dip: Array) -> str:
    """Most holes are drilled downwards."""
    signs = np.sign(np.bincount(sheet.hole[rows], dip[rows]))
    sign, word = (1, "positive") if signs.sum() > 0 else (-1, "negative")
    flag = option(f"dip-down {word}", f"dip_down={word!r}")
    if (rising := rows[signs[sheet.hole[rows]] == -sign]).size:
        warn(
            f"Most dips in {sheet} are {word}, which is taken as down, so some holes point up: "
            f"{sheet.name(rising)}. If that is right, give {flag}."
        )
    name = sheet.table.names[sheet.used["dip"]]
    if plain(name).startswith("inc") and (dip[rows] >= 0).all():
        warn(
            f"{name!r} of {sheet} is taken from the horizontal. If that is right, give {flag}. If "
            "0 is vertical, as in wells, subtract 90 from the column."
        )
    return word


def _distinct_stations(
    sheet: Sheet, rows: Array, places: Array, along: Array
) -> tuple[Array, Array]:
    """The sorted places, each with the mean of its directions."""
    order = np.lexsort((*along.T, places))
    rows, places, along = rows[order], places[order], along[order]
    turn = np.degrees(_angle(along[:-1], along[1:])) * (np.diff(places // HOLE) == 0)

    def pairs(mask: Array) -> str:
        return sheet.name(np.append(rows[:-1][mask], rows[1:][mask]))

    if (back := np.isclose(turn, 180)).any():
        raise ValueError(
            f"Holes in {sheet} turn right round: {pairs(back)}. Check the dips' signs."
        )
    if (sharp := turn > _SHARP).any():
        warn(
            f"Holes in {sheet} turn by up to {turn.max():.0f} degrees from one station to the "
            f"next: {pairs(sharp)}. Check those angles and their signs."
        )
    if (twice := (np.diff(places) == 0) & ~np.isclose(turn, 0)).any():
        warn(f"{sheet} has two directions at one depth, which are averaged: {pairs(twice)}.")
    places, first = np.unique(places, return_index=True)
    along = np.add.reduceat(along, first)
    return places, along / np.linalg.norm(along, axis=1, keepdims=True)
