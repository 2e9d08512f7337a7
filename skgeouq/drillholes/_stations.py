"""The directions of the holes, from the survey table and from the collars."""

from typing import NamedTuple, Self

import numpy as np

from skgeouq._utils import Array, check_choice, warn
from skgeouq.drillholes._names import plain
from skgeouq.drillholes._tables import HOLE, Sheet
from skgeouq.io import option

_SHARP = 45  # Degrees between two stations, beyond which a slip is likelier than a bend.
_ROUNDING = 5e-3  # Degrees, far below what any survey tool can tell.


class Readings(NamedTuple):
    """Some rows of a table, with their places and their angles in degrees."""

    sheet: Sheet
    rows: Array
    places: Array
    dip: Array
    azimuth: Array

    @classmethod
    def of(cls, sheet: Sheet, is_needed: Array | bool = True) -> Self:
        """Impossible angles are left out, and are an error in the rows that are needed."""
        depth = sheet.numbers("depth") if sheet.kind == "survey" else np.zeros(len(sheet.hole))
        dip, azimuth = sheet.numbers("dip"), sheet.numbers("azimuth")
        dip = np.where(np.abs(np.abs(dip) - 90) < _ROUNDING, 90 * np.sign(dip), dip)
        azimuth[np.isnan(azimuth) & (np.abs(dip) == 90)] = 0
        if sheet.kind == "survey":
            rows = sheet.complete(depth=depth, dip=dip, azimuth=azimuth)
        else:
            rows = np.flatnonzero((sheet.hole >= 0) & ~np.isnan(dip + azimuth))
        is_wrong = (np.abs(dip) > 90) | (np.abs(azimuth) > 360 + _ROUNDING)
        sheet.refuse(
            f"{sheet} has a dip beyond 90 or an azimuth beyond 360",
            rows[(is_wrong & is_needed)[rows]],
            f"Give degrees, with dips from the horizontal, and any code as {option('missing')}.",
        )
        rows, places = sheet.places(rows[~is_wrong[rows]], depth)
        return cls(sheet, rows, places, dip[rows], azimuth[rows])

    def where(self, kept: Array) -> "Readings":
        return Readings(self.sheet, *(column[kept] for column in self[1:]))

    def signs(self) -> Array:
        """Of each hole's dips on the whole; zero where it has none."""
        return np.sign(np.bincount(self.places // HOLE, self.dip, len(self.sheet.database.holes)))

    def directions(self, dip_down: str) -> Array:
        down = {"positive": self.dip, "negative": -self.dip, "either": np.abs(self.dip)}[dip_down]
        # The cosine of a right angle is not quite zero, and a vertical hole must keep its x and y.
        flat, turn = np.cos(np.radians(down)) * (np.abs(down) < 90), np.radians(self.azimuth)
        return np.column_stack(
            [flat * np.sin(turn), flat * np.cos(turn), -np.sin(np.radians(down))]
        )


class Stations:
    """The sorted ``places`` at which a direction is known, and those ``directions``."""

    def __init__(self, collar: Sheet, survey: Sheet | None, dip_down: str | None) -> None:
        if dip_down is not None:
            check_choice(dip_down, "dip_down", ("negative", "positive", "either"))
        tables = [] if survey is None else [Readings.of(survey)]
        self.is_surveyed = np.zeros(len(collar.database.holes), dtype=bool)
        for readings in tables:
            self.is_surveyed[readings.places // HOLE] = True
        is_needed = (collar.hole >= 0) & ~self.is_surveyed[collar.hole]
        is_wanted = is_needed.any() or collar.has_clear("azimuth", "dip")
        if is_wanted and None not in map(collar.find, ("azimuth", "dip")):
            own = Readings.of(collar, is_needed)
            tables.append(_beside_survey(own, tables[0]) if tables else own)
        tables = [readings for readings in tables if readings.rows.size]
        self.dip_down = dip_down = (dip_down or _usual_sign(tables)) if tables else None
        self.places, self.directions = np.empty(0, np.int64), np.empty((0, 3))
        for readings in tables:
            self._add(readings, readings.directions(str(dip_down)))

    def _add(self, readings: Readings, along: Array) -> None:
        """A collar's direction starts a surveyed hole too, if it can lead into the survey."""
        if len(self.places):
            first = self.places.searchsorted(readings.places).clip(max=len(self.places) - 1)
            is_far = np.degrees(angle(along, self.directions[first])) > _SHARP
            is_far &= self.is_surveyed[readings.places // HOLE]
            readings.sheet.warn(
                f"Directions in {readings.sheet} are over {_SHARP} degrees off the first survey "
                "station, and are not used",
                readings.rows[is_far],
                "Check those angles.",
            )
            readings, along = readings.where(~is_far), along[~is_far]
        places, along = _distinct(readings, along)
        self.places, kept = np.unique(np.append(self.places, places), return_index=True)
        self.directions = np.vstack([self.directions, along])[kept]


def _beside_survey(collars: Readings, survey: Readings) -> Readings:
    """The collars' directions that the survey lacks, with dips signed as the survey's are."""
    sheet, agreement = collars.sheet, (collars.signs() * survey.signs()).sum()
    is_blank = (collars.dip == 0) & (collars.azimuth == 0)  # As a database fills empty cells.
    is_blank &= np.isin(collars.places // HOLE, survey.places // HOLE)
    collars = collars.where(~is_blank & ~np.isin(collars.places, survey.places))
    if agreement >= 0 or not collars.rows.size:
        return collars
    warn(f"In most holes, {sheet} and {survey.sheet} sign a dip differently, so each is read so.")
    return collars._replace(dip=-collars.dip)


def _usual_sign(tables: list[Readings]) -> str:
    """Most holes are drilled downwards. Each has one vote, which its survey casts if it has one."""
    signs = np.where(tables[0].signs(), tables[0].signs(), tables[-1].signs())
    sign, word = (1, "positive") if signs.sum() > 0 else (-1, "negative")
    flag, either = (option(f"dip-down {w}", f"dip_down={w!r}") for w in (word, "either"))
    for sheet, rows, places, dip, _ in tables:
        sheet.warn(
            f"Most dips are {word}, which is taken as down, so holes of {sheet} point up",
            rows[signs[places // HOLE] == -sign],
            f"If that is right, give {flag}. If every hole goes down, give {either}.",
        )
        if plain(sheet.name_of("dip")).startswith("inc") and (dip >= 0).all():
            warn(
                f"{sheet.name_of('dip')!r} of {sheet} is taken from the horizontal. If that is "
                f"right, give {flag}. If 0 is vertical, as in wells, subtract 90 from the column."
            )
    return word


def angle(a: Array, b: Array) -> Array:
    """Between unit vectors; unlike the arc cosine, it is precise near zero."""
    return 2 * np.arctan2(np.linalg.norm(a - b, axis=1), np.linalg.norm(a + b, axis=1))


def _distinct(readings: Readings, along: Array) -> tuple[Array, Array]:
    """The sorted places, each with the mean of its directions."""
    sheet, order = readings.sheet, np.lexsort((*along.T, readings.places))
    rows, places, along = readings.rows[order], readings.places[order], along[order]
    turn = np.degrees(angle(along[:-1], along[1:])) * (np.diff(places // HOLE) == 0)

    def pairs(mask: Array) -> Array:
        return np.append(rows[:-1][mask], rows[1:][mask])

    is_back = np.isclose(turn, 180)
    either = option("dip-down either", "dip_down='either'")
    remedy = f"Check those angles and their signs. If every hole goes down, give {either}."
    sheet.refuse(f"Holes in {sheet} turn right round", pairs(is_back), remedy)
    sheet.warn(
        f"Holes in {sheet} turn by up to {turn[~is_back].max(initial=0):.0f} degrees from one "
        "station to the next",
        pairs((turn > _SHARP) & ~is_back),
        remedy,
    )
    is_twice = (np.diff(places) == 0) & (turn > _ROUNDING)
    sheet.warn(f"{sheet} has two directions at one depth, which are averaged", pairs(is_twice))
    places, first = np.unique(places, return_index=True)
    along = np.add.reduceat(along, first)
    return places, along / np.linalg.norm(along, axis=1, keepdims=True).clip(1e-12)
