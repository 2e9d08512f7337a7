"""The tables of a drilling database: which column is which, and which hole each row is of."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, warn
from skgeouq.io import Picked, as_table, fold, option, words_and_codes

# A place in a hole is one whole number: HOLE times the hole's number, plus TICKS times the depth.
# So all holes lie along one line, on which ends meet exactly.
TICKS, HOLE = 10**6, 10**12

_AXIS = "(collar|coord|utm|local)?{0}(collar|coord(inate)?|utm|local|pt)?"
# For each role, the usual names and then the looser ones.
_NAMES = {
    "hole": (
        "(bh|dh|ddh|(drill|bore)?hole)(id|name|no|number)?",
        "(collar|well|site)(id|name|no)?|id|name|furo|sondaje|sondage|taladro",
    ),
    "x": (_AXIS.format("(x|east(ing)?)"), ".*easting.*|.+east|este|leste"),
    "y": (_AXIS.format("(y|north(ing)?)"), ".*northing.*|.+north|norte"),
    "z": (_AXIS.format("(z|elev(ation)?|rl)"), ".*elevation.*|.+rl|altitude|height|cota"),
    "depth": ("at|md|(survey|measured)?depth", "dist(ance)?|prof(undidade?|ondeur)?"),
    "azimuth": ("az[im]?|azim(uth?e?)?|brg|bearing", ".*azimuth.*|azi.+"),
    "dip": ("dip", "inc(l|lination)?|plunge|.+dip|dip.+|mergulho"),
    "from": ("(depth|samp(le)?|geol|m)?from(depth)?", "(start|top)(depth)?|depthtop|de|desde"),
    "to": (
        "(depth|samp(le)?|geol|m)?to(depth)?",
        "(end|bottom|base)(depth)?|depthbase|at[eé]|hasta",
    ),
    "label": ("domain|rock(type|code)?|lith(o|ology)?(code)?", "zone|code|unit|geology"),
}
_ROLES = [role for role in _NAMES if role != "label"]
_KINDS = ("collar", "survey", "assay", "intervals")
_FEET = "(ft|feet)"
_UNIT = f"(m|met(er|re)s|{_FEET}|deg(rees)?)?"


def plain(name: str) -> str:
    return re.sub(r"\W", "", fold(name))


class Database:
    """What the tables share: the user's names and codes, and the names of the holes."""

    def __init__(self, columns: Mapping[str, Any] | None, missing: Any, **sources: Any) -> None:
        self.columns, (words, self.codes) = dict(columns or {}), words_and_codes(missing)
        keys = {*_ROLES, *(f"{kind}.{role}" for kind in _KINDS for role in _ROLES)}
        if unknown := self.columns.keys() - keys:
            raise ValueError(
                f"{option('column', 'columns')} has no role {min(unknown)!r}. Give one of "
                f"{listing(_ROLES, 10)}, or for a single table one such as assay.hole."
            )
        self.sheets = {
            kind: Sheet(as_table(source, kind).select(missing=words), kind, self)
            for kind, source in sources.items()
            if source is not None
        }
        names = {fold(name) for sheet in self.sheets.values() for name in sheet.table.names}
        for role in self.columns.keys() & _ROLES:
            if fold(str(self.columns[role])) not in names:
                raise ValueError(
                    f"No table has a column {self.columns[role]!r}, which was given for {role}. "
                    f"Check its spelling. A column's number needs its table, as in collar.{role}."
                )
        self.holes = self._number_holes()

    def _number_holes(self) -> Array:
        """The sorted names. One that differs from a collar's only in case or spaces is that."""
        labels = {k: s.table.labels(s.need("hole") + 1) for k, s in self.sheets.items()}
        collars = set(labels["collar"])
        alike: dict[str, str | None] = {}
        for name in collars:
            alike[_loose(name)] = None if _loose(name) in alike else name
        spelled = {
            name: name if name in collars else alike.get(_loose(name)) or name
            for name in set().union(*labels.values()) - {""}
        }
        holes = sorted(set(spelled.values()))
        numbers = {name: i for i, name in enumerate(holes)}
        numbers = {name: numbers[known] for name, known in spelled.items()} | {"": -1}
        for kind, sheet in self.sheets.items():
            sheet.hole = np.array([numbers[name] for name in labels[kind]], dtype=np.int64)
        return np.array(holes, dtype=object)


def _loose(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().replace(" ", "")


class Sheet:
    """One table. ``used`` has the column of each role that was found."""

    hole: Array  # Each row's, by number; -1 where it has none.

    def __init__(self, table: Any, kind: str, database: Database) -> None:
        self.table, self.kind, self.database = table, kind, database
        self.used: dict[str, int] = {}

    def __str__(self) -> str:
        return str(self.table.path)

    def usual(self, role: str) -> list[int]:
        """The columns with a usual name for the role."""
        free = [
            (j, plain(n)) for j, n in enumerate(self.table.names) if j not in self.used.values()
        ]
        for pattern in _NAMES[role]:
            if found := [j for j, name in free if re.fullmatch(f"({pattern}){_UNIT}", name)]:
                return found
        return []

    def find(self, role: str) -> int | None:
        if role in self.used:
            return self.used[role]
        given, names = self.database.columns, self.table.names
        if (key := f"{self.kind}.{role}") in given:
            found = [self.table.index(given[key])]
        elif role in given and fold(str(given[role])) in map(fold, names):
            found = [self.table.index(str(given[role]))]
        else:
            found = self.usual(role)
        if len(found) > 1:
            choices = " or ".join(repr(names[j]) for j in found)
            raise ValueError(f"In {self}, {role} could be {choices}. {self._remedy(role)}")
        if found and found[0] in self.used.values():
            raise ValueError(f"{names[found[0]]!r} of {self} has two roles. {self._remedy(role)}")
        return self.used.setdefault(role, found[0]) if found else None

    def need(self, role: str) -> int:
        if (j := self.find(role)) is None:
            raise ValueError(
                f"No column of {self} has a usual name for {role}; it has "
                f"{listing(map(repr, self.table.names), 30)}. {self._remedy(role)}"
            )
        return j

    def _remedy(self, role: str) -> str:
        key = f"{self.kind}.{role}"
        return f"Name it with {option(f'column {key} NAME', f'columns={{{key!r}: name}}')}."

    def numbers(self, role: str) -> Array:
        # An assay's code, such as 0 or -9, is an ordinary depth or angle.
        codes, least = self.database.codes, -90 if role == "dip" else 0
        codes = codes[(codes < least) | (codes > 360)]
        return Picked(self.table, codes).read([self.need(role)])[:, 0]

    def in_feet(self) -> bool:
        depths = (j for role, j in self.used.items() if role in ("depth", "from", "to"))
        return any(re.search(f"{_FEET}$", plain(self.table.names[j])) for j in depths)

    def complete(self, **columns: Array) -> Array:
        """The rows that have a hole and all these numbers; a warning names the others."""
        gaps = {"hole": self.hole < 0} | {role: np.isnan(c) for role, c in columns.items()}
        absent = np.any([*gaps.values()], axis=0)
        lacking = " or ".join(repr(self.table.names[self.used[r]]) for r in gaps if gaps[r].any())
        if absent.all():
            raise ValueError(f"Every row of {self} lacks {lacking}. Check the columns.")
        if absent.any():
            warn(f"Left out the rows of {self} that lack {lacking}: {self.name(absent)}.")
        return np.flatnonzero(~absent)

    def places(self, rows: Array, depths: Array) -> Array:
        """Where these rows' depths are on the line of all holes."""
        if (wrong := rows[(depths[rows] < 0) | (depths[rows] >= HOLE / TICKS / 2)]).size:
            raise ValueError(
                f"{self} has a depth of {depths[wrong[0]]:g}: {self.name(wrong)}. Depths run from "
                f"zero down the hole. Correct them, or give a code as {option('missing')}."
            )
        return self.hole[rows] * HOLE + np.rint(depths[rows] * TICKS).astype(np.int64)

    def spans(self) -> tuple[Array, Array, Array]:
        """The rows that are intervals, and the places of their tops and bottoms."""
        top, bottom = self.numbers("from"), self.numbers("to")
        rows = self.complete(**{"from": top, "to": bottom})
        top, bottom = self.places(rows, top), self.places(rows, bottom)
        if (top > bottom).any():
            raise ValueError(
                f"Intervals of {self} end above their start: {self.name(rows[top > bottom])}. "
                "Correct their depths."
            )
        return rows, top, bottom

    def name(self, rows: Array) -> str:
        """Some rows, or a mask of them, by hole and row."""
        rows = np.unique(np.arange(len(self.hole))[rows])
        holes = [*dict.fromkeys(self.hole[rows].tolist())]
        parts = []
        for hole in holes[:5]:
            lines = self.table.lines[rows[self.hole[rows] == hole]]
            title = f"hole {self.database.holes[hole]}" if hole >= 0 else "no hole"
            parts.append(f"{title} (row{'s' * (len(lines) > 1)} {listing(lines, 3)})")
        rest = f" and more, {len(rows):,} rows of {len(holes):,} holes in all"
        return ", ".join(parts) + rest * (len(holes) > 5)
