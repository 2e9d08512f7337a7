"""Composites, with the account of how they were made."""

from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, number, table
from skgeouq.drillholes._names import usual
from skgeouq.io import fold, option

_DIPS = {"negative": "A negative dip", "positive": "A positive dip", "either": "Every dip"}


class Composites(dict[str, Array]):
    """A dict of columns, with what :func:`composite` found and did on the way.

    Attributes
    ----------
    balance : dict
        For each grade, where its metal went.
    by : list of str
        The labels at whose changes the composites break.
    density : str or None
        The column by which the grades are weighted.
    dip_down : str or None
        The sign of a dip that points down.
    assay_length : dict
        The ``"median"`` and the ``"max"`` of the assays' lengths.
    ignored : list of str
        The other columns of the assays.
    read_as : dict
        Each table's column for each role.
    faults : dict of ndarray
        The ``table``, ``hole`` and ``row`` of each ``fault`` that was warned of.
    """

    balance: dict[str, dict[str, float]]
    by: list[str]
    density: str | None
    dip_down: str | None
    assay_length: dict[str, float]
    ignored: list[str]
    read_as: dict[str, dict[str, str]]
    faults: dict[str, Array]

    def add(self, name: str, column: Array) -> str:
        """Add a column under a name that a reader can tell from the others, and give that name."""
        taken, base, count = {*map(fold, self)}, name, 1
        while fold(name) in taken:
            count += 1
            name = f"{base}_{count}"
        self[name] = column
        return name

    def describe(self) -> dict[str, Any]:
        """The numbers behind :meth:`summary`."""
        counts = {"n_composites": len(self["hole"]), "n_holes": len(set(self["hole"]))}
        facts = {name: fact for name, fact in vars(self).items() if name != "faults"}
        return counts | {"columns": list(self), **facts}

    def summary(self) -> str:
        """What was read and made, and where the metal went."""
        found, lengths = self.describe(), self["length"]
        lines = [
            f"{found['n_composites']:,} composites in {found['n_holes']:,} holes, from "
            f"{number(lengths.min())} to {number(lengths.max())} long; the median is "
            f"{number(np.median(lengths))}."
        ]
        if assays := found.get("assay_length"):
            median, most = map(number, assays.values())
            lines.append(f"The assays are up to {most} long; their median is {median}.")
        if self.by:
            lines.append(f"The composites break where {' or '.join(self.by)} changes.")
        grades, density = dict(enumerate(self.balance)), found.get("density")
        for j in [] if density else usual("density", grades)[:1]:
            flag = option(f"density {grades[j]}", f"density={grades[j]!r}")
            lines.append(f"Grades are weighted by length alone. For mass, give {flag}.")
        if self.dip_down:
            lines.append(f"{_DIPS[self.dip_down]} points down.")
        if self.ignored:
            lines.append(f"Not averaged: {listing(self.ignored, 20)}.")
        for kind, roles in self.read_as.items():
            if renamed := [f"{n} as {role}" for role, n in roles.items() if n.lower() != role]:
                lines.append(f"Read in the {kind} table: {', '.join(renamed)}.")
        changes = [
            k for k in ("capped", "filled", "left_out") if any(b[k] for b in self.balance.values())
        ]
        keys = ["length", "mean", "assayed", *changes, "composited"]
        rows = [[name, *(number(b[key]) for key in keys)] for name, b in self.balance.items()]
        heading = ["", *(key.replace("_", " ") for key in keys)]
        weight = f"length times {density}" if density else "length"
        note = f"The columns from 'assayed' on are metal, as grade times {weight}."
        return "\n".join([*lines, "", table([heading, *rows]), note])
