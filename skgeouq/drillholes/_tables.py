"""The tables of a drilling database: which column is which, and what is wrong in which row."""

import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, warn
from skgeouq.drillholes._names import ROLES, UNIT_NAMES, degrees_in, metres_in, usual
from skgeouq.io import Picked, as_table, fold, option, words_and_codes

# A place in a hole is one whole number: HOLE times the hole's number, plus TICKS times the depth.
# So all holes lie along one line, on which ends meet exactly.
TICKS, HOLE = 10**6, 10**12

_KINDS = ("collar", "survey", "assay", "intervals")
_DEPTHS = ("depth", "from", "to", "end")
_FAULT_COLUMNS = ("table", "hole", "row", "is_error", "fault")


def rounding(places: Array) -> Array:
    """What single precision may have done to these places: a millionth of their depth."""
    return places % HOLE // 10**6 + 1


class DatabaseError(ValueError):
    """All that is wrong with a drilling database.

    Attributes
    ----------
    faults : dict of ndarray
        The ``table``, ``hole`` and ``row`` of each ``fault``, and whether it ``is_error``.
    """

    faults: dict[str, Array]


class Database:
    """What the tables share: the user's names and codes, the holes, and the unit of depth."""

    def __init__(
        self, columns: Mapping[str, Any] | None, missing: Any, where: Any = None, **sources: Any
    ) -> None:
        self.columns, (words, self.codes) = dict(columns or {}), words_and_codes(missing)
        keys = {*ROLES, *(f"{kind}.{role}" for kind in _KINDS for role in ROLES)}
        if unknown := self.columns.keys() - keys:
            raise ValueError(
                f"{option('column', 'columns')} has no role {min(unknown)!r}. Give one of "
                f"{listing(ROLES, 10)}, or for a single table one such as assay.hole."
            )
        self.sheets: dict[str, Sheet] = {}
        for kind, source in sources.items():
            if source is not None:
                chosen = where if kind == "assay" else None
                table = as_table(source, kind).select(chosen, missing=words)
                self.sheets[kind] = Sheet(table, kind, self)
        names = {fold(name) for sheet in self.sheets.values() for name in sheet.table.names}
        for role in self.columns.keys() & ROLES:
            if fold(str(self.columns[role])) not in names:
                raise ValueError(
                    f"No table has a column {self.columns[role]!r}, which was given for {role}. "
                    f"Check its spelling. A column's number needs its table, as in collar.{role}."
                )
        self.holes = self._number_holes()
        self.depth_unit: float | None = None  # In metres, once a column's name has stated it.
        self.errors: list[str] = []
        self.noted: list[tuple[Sheet, Array, bool, str]] = []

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

    @contextmanager
    def passing_errors(self) -> Iterator[None]:
        """Note the error that ends a block, and go on to find the others."""
        try:
            yield
        except DatabaseError:
            raise
        except ValueError as error:
            self.errors.append(str(error))

    def check(self) -> None:
        """Raise all the errors that were noted, as one."""
        if self.errors:
            error = DatabaseError("\n\n".join(dict.fromkeys(self.errors)))
            error.faults = self.faults()
            raise error

    def faults(self) -> dict[str, Array]:
        """Every row that a warning or an error was about."""
        names = np.append(self.holes, "")
        rows = [
            (sheet.kind, hole, line, is_error, fault)
            for sheet, some, is_error, fault in self.noted
            for hole, line in zip(names[sheet.hole[some]], sheet.table.lines[some], strict=True)
        ]
        columns = np.array(rows, dtype=object).reshape(-1, len(_FAULT_COLUMNS)).T
        return dict(zip(_FAULT_COLUMNS, columns, strict=True))


def _loose(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().replace(" ", "")


class Sheet:
    """One table. ``used`` has the column of each role that was found."""

    hole: Array  # Each row's, by number; -1 where it has none.

    def __init__(self, table: Any, kind: str, database: Database) -> None:
        self.table, self.kind, self.database = table, kind, database
        self.used: dict[str, int] = {}
        self.labels: list[int] = []  # The columns whose changes are contacts.
        self._is_garbled = np.zeros(len(table), dtype=bool)

    def __str__(self) -> str:
        return str(self.table.path)

    def usual(self, role: str) -> list[int]:
        names = enumerate(self.table.names)
        return usual(role, {j: name for j, name in names if j not in self.used.values()})

    def given(self, role: str) -> list[int]:
        """The column that the user named for the role, if any."""
        given, key = self.database.columns, f"{self.kind}.{role}"
        if key in given:
            return [self.table.index(given[key])]
        if role in given and fold(str(given[role])) in map(fold, self.table.names):
            return [self.table.index(str(given[role]))]
        return []

    def find(self, role: str) -> int | None:
        if role in self.used:
            return self.used[role]
        found, names = self.given(role) or self.usual(role), self.table.names
        if len(found) > 1:
            choices = " or ".join(repr(names[j]) for j in found)
            raise ValueError(f"In {self}, {role} could be {choices}. {self._remedy(role)}")
        if found and found[0] in self.used.values():
            raise ValueError(f"{names[found[0]]!r} of {self} has two roles. {self._remedy(role)}")
        return self.used.setdefault(role, found[0]) if found else None

    def has_clear(self, *roles: str) -> bool:
        """Whether there is one column of numbers for each of these roles, which are not needed."""
        each = (self.given(role) or self.usual(role) for role in roles)
        return all(len(j) == 1 and not self.table.text_rows(j[0]).size for j in each)

    def need(self, role: str) -> int:
        if (j := self.find(role)) is None:
            raise ValueError(
                f"No column of {self} has a usual name for {role}; it has "
                f"{listing(map(repr, self.table.names), 30)}. {self._remedy(role)}"
            )
        return j

    def name_of(self, role: str) -> str:
        return self.table.names[self.need(role)]

    def _remedy(self, role: str) -> str:
        key = f"{self.kind}.{role}"
        return f"Name it with {option(f'column {key} NAME', f'columns={{{key!r}: name}}')}."

    def numbers(self, role: str) -> Array:
        """A column; depths are in the database's unit."""
        # An assay's code, such as 0 or -9, is an ordinary depth or angle.
        codes, least = self.database.codes, -90 if role == "dip" else 0
        column = self.read(self.need(role), codes[(codes < least) | (codes > 360)])[1]
        if role in ("azimuth", "dip"):
            return column * degrees_in(self.name_of(role))
        if role not in _DEPTHS or (own := metres_in(self.name_of(role))) is None:
            return column
        unit = self.database.depth_unit = self.database.depth_unit or own
        if own != unit:
            warn(
                f"Converted {self.name_of(role)!r} of {self} from {UNIT_NAMES[own]} to "
                f"{UNIT_NAMES[unit]}, the unit in the names of the other depths."
            )
        return column * (own / unit)

    def read(self, j: int, codes: Array, remedy: str = "") -> tuple[Picked, Array]:
        """A column of numbers. Its cells of text are noted as errors, and count as empty."""
        table = self.table
        if (rows := table.text_rows(j)).size:
            try:
                Picked(table, codes).read([j], remedy=remedy)
            except ValueError as error:
                problem = f"Column {table.names[j]!r} of {self} has text"
                self.refuse(problem, rows, str(error))
            self._is_garbled[rows] = True
            table = table.select(missing=set(table.cells(j + 1)[rows]))
        picked = Picked(table, codes)
        return picked, picked.read([j])[:, 0]

    def complete(self, **columns: Array) -> Array:
        """The rows that have a hole and all these numbers; a warning names the others."""
        gaps = {"hole": self.hole < 0} | {role: np.isnan(c) for role, c in columns.items()}
        absent = np.any([*gaps.values()], axis=0)
        lacking = " or ".join(repr(self.name_of(role)) for role in gaps if gaps[role].any())
        if absent.all():
            raise ValueError(f"Every row of {self} lacks {lacking}. Check the columns.")
        self.warn(f"Left out the rows of {self} that lack {lacking}", absent & ~self._is_garbled)
        return np.flatnonzero(~absent)

    def places(self, rows: Array, *depths: Array) -> tuple[Array, ...]:
        """Those of the rows that can be placed, and then their depths on the line of all holes."""
        ticks = np.rint(np.array(depths)[:, rows] * TICKS)
        is_off = (ticks < -TICKS / 1e4) | (ticks >= HOLE / 2)  # Rounding can pass zero.
        if is_off.any():
            remedy = f"Correct them, or give a code as {option('missing')}."
            self.refuse(
                f"{self} has a depth of {ticks[is_off][0] / TICKS:g}",
                rows[is_off.any(axis=0)],
                f"Depths run from zero down the hole. {remedy}",
            )
        rows, ticks = rows[~is_off.any(axis=0)], ticks[:, ~is_off.any(axis=0)]
        return rows, *(self.hole[rows] * HOLE + ticks.clip(0).astype(np.int64))

    def spans(self) -> tuple[Array, Array, Array]:
        """The rows that are intervals, and the places of their tops and bottoms."""
        top, bottom = self.numbers("from"), self.numbers("to")
        rows, top, bottom = self.places(self.complete(**{"from": top, "to": bottom}), top, bottom)
        is_reversed = top > bottom + rounding(top)
        problem = f"Intervals of {self} end above their start"
        self.refuse(problem, rows[is_reversed], "Correct their depths.")
        return rows[~is_reversed], top[~is_reversed], np.maximum(top, bottom)[~is_reversed]

    def warn(self, problem: str, rows: Array, remedy: str = "") -> None:
        """Warn of some rows, or of a mask of them, if there are any."""
        if message := self._note(problem, rows, remedy, False):
            warn(message)

    def refuse(self, problem: str, rows: Array, remedy: str) -> None:
        """The same for an error, which is raised later with all the others."""
        if message := self._note(problem, rows, remedy, True):
            self.database.errors.append(message)

    def _note(self, problem: str, rows: Array, remedy: str, is_error: bool) -> str:
        rows = np.unique(np.arange(len(self.hole))[rows])
        if not rows.size:
            return ""
        self.database.noted.append((self, rows, is_error, problem))
        return f"{problem}: {self.name(rows)}. {remedy}".strip()

    def name(self, rows: Array) -> str:
        """The first few of some rows, by hole and row."""
        holes = [*dict.fromkeys(self.hole[rows].tolist())]
        parts = []
        for hole in holes[:5]:
            lines = self.table.lines[rows[self.hole[rows] == hole]]
            title = f"hole {self.database.holes[hole]}" if hole >= 0 else "no hole"
            parts.append(f"{title} ({'rows' if len(lines) > 1 else 'row'} {listing(lines, 3)})")
        if len(holes) <= 5:
            return ", ".join(parts)
        whole = f"{len(rows):,} rows of {len(holes):,} holes in all"
        return f"{', '.join(parts)} and more, {whole}, which {option('faults')} lists"
