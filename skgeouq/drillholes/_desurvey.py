"""From depths down a hole to x, y and z, by minimum curvature."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skgeouq._utils import Array
from skgeouq.drillholes._collars import read_collars, read_ends, read_scales
from skgeouq.drillholes._stations import Stations, angle
from skgeouq.drillholes._tables import HOLE, TICKS, Database, Sheet, rounding
from skgeouq.io import option

_NEAR_END = 0.051  # Collars often give the length of a hole to one decimal.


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
        The hole, x, y and z, and perhaps its length and direction. Columns are found by their
        usual names, such as ``BHID``.
    survey : the same, or None
        The hole, depth, azimuth and dip. Angles are in degrees, clockwise from north and from
        the horizontal. Those in ``collar`` hold at depth 0 if the survey has no row there. A hole
        without any is vertical.
    intervals : the same
        The hole, and either from and to, whose middle is placed, or a depth.
    columns : mapping from a role to a column, optional
        For unusual names. The roles are ``hole``, ``x``, ``y``, ``z``, ``depth``, ``azimuth``,
        ``dip``, ``from``, ``to`` and ``end``. A key such as ``"survey.hole"`` is for one table.
    dip_down : {"negative", "positive", "either"}, optional
        The sign of a dip that points down; by default, the sign that most holes have.
    depth_scale : float, optional
        The unit of depth in the unit of the collars, such as 0.3048 for feet and metres. Units
        in the names of the columns, as in ``depth_ft``, are converted without it.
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
    with database.passing_errors():
        if sheet.find("to") is None and sheet.find("depth") is not None:
            depths = sheet.numbers("depth")
            rows, top, bottom = sheet.places(sheet.complete(depth=depths), depths, depths)
        else:
            rows, top, bottom = sheet.spans()
        paths = Paths(database, dip_down, depth_scale)
        is_lost = np.ones(len(sheet.hole), dtype=bool)
        is_lost[rows] = ~paths.has_collar[sheet.hole[rows]]
        remedy = "Complete the tables, or leave those rows out."
        sheet.refuse(f"Rows of {sheet} have no collar or no depth", is_lost, remedy)
        if not is_lost.any():
            paths.check(sheet, rows, bottom)
    database.check()
    return paths.locate(top + (bottom - top) // 2)


class Paths:
    """Every hole's stations, of which the first is at its collar, with their directions."""

    def __init__(self, database: Database, dip_down: str | None, scale: float | None) -> None:
        self._collar = database.sheets["collar"]
        self.collars = read_collars(self._collar)
        self.has_collar = ~np.isnan(self.collars[:, 0])
        stations = Stations(self._collar, database.sheets.get("survey"), dip_down)
        self.dip_down, self._is_surveyed = stations.dip_down, stations.is_surveyed
        self._ends = read_ends(self._collar)
        self.scale, height = read_scales(self._collar, scale)
        self.collars[:, 2] *= height
        self._last = np.full(len(self.collars), -1, dtype=np.int64)  # Each hole's deepest station.
        np.maximum.at(self._last, stations.places // HOLE, stations.places)
        self._start_at_collars(stations.places, stations.directions)

    def _start_at_collars(self, places: Array, directions: Array) -> None:
        """Give each hole a station at depth zero."""
        tops = np.arange(len(self.collars), dtype=np.int64) * HOLE
        first = np.where(self._last >= 0, places.searchsorted(tops), -1)
        starts = np.vstack([directions, [0, 0, -1]])[first]
        self.places, kept = np.unique(np.append(places, tops), return_index=True)
        self.directions = np.vstack([directions, starts])[kept]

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
        return self.collars[places // HOLE] + (self._from_collars()[station] + beyond)

    def _from_collars(self) -> Array:
        """To each station."""
        hole = self.places // HOLE
        steps = self._offsets(np.arange(len(hole)), np.diff(self.places, append=0))
        steps[np.diff(hole, append=-1) != 0] = 0
        walked = steps.cumsum(axis=0) - steps
        return walked - walked[self.places.searchsorted(hole * HOLE)]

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
            if other is not self._collar:
                is_lost = (other.hole >= 0) & ~self.has_collar[other.hole]
                other.warn(f"Left out the rows of {other} that have no collar", is_lost)
        is_bare = known & (self._last[hole] < 0) & (not sheet.database.errors)
        remedy = ""
        if sheet.usual("azimuth") and sheet.usual("dip"):
            remedy = f"To use the angles in {sheet}, give it as {option('survey')} too."
        problem = f"Holes of {sheet} have no survey, and are taken as vertical"
        sheet.warn(problem, rows[is_bare], remedy)
        past = np.where(known & self._is_surveyed[hole], bottom - self._last[hole], 0)
        sheet.warn(
            f"Rows of {sheet} reach up to {past.max() / TICKS:g} past the survey, where the hole "
            "is taken to run straight",
            rows[past > rounding(bottom)],
        )
        self.check_ends(sheet, rows, bottom)

    def check_ends(self, sheet: Sheet, rows: Array, bottom: Array) -> None:
        past = bottom % HOLE / TICKS - self._ends[sheet.hole[rows]]
        if (is_past := past > _NEAR_END).any():
            sheet.warn(
                f"Rows of {sheet} reach up to {past.max():g} past the end of the hole, which "
                f"{self._collar.name_of('end')!r} of {self._collar} gives",
                rows[is_past],
                "They count in full. Correct their depths, or the length of the hole.",
            )


def _arc(start: Array, end: Array, share: Array) -> Array:
    """The mean direction over the first ``share`` of a circular arc between two directions."""
    turn = angle(start, end)[:, None] / np.pi
    half = share / 2  # A chord is parallel to the arc at its middle.
    middle = (1 - half) * np.sinc((1 - half) * turn) * start + half * np.sinc(half * turn) * end
    return middle * np.sinc(half * turn) / np.sinc(turn)
