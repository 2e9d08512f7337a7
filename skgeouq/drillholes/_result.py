"""Composites, with the account of their metal."""

from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, number, table


class Composites(dict[str, Array]):
    """A dict of columns, with what :func:`composite` found and did on the way."""

    balance: dict[str, dict[str, float]]
    by: list[str]
    dip_down: str | None
    ignored: list[str]
    read_as: dict[str, dict[str, str]]

    def describe(self) -> dict[str, Any]:
        """The numbers behind :meth:`summary`."""
        counts = {"n_composites": len(self["hole"]), "n_holes": len(set(self["hole"]))}
        return counts | {"columns": list(self), **vars(self)}

    def summary(self) -> str:
        """What was read and made, and where the metal went."""
        found, lengths = self.describe(), self["length"]
        lines = [
            f"{found['n_composites']:,} composites in {found['n_holes']:,} holes, from "
            f"{number(lengths.min())} to {number(lengths.max())} long; the median is "
            f"{number(np.median(lengths))}."
        ]
        lines += [f"They break where {' or '.join(self.by)} changes."] * bool(self.by)
        lines += [f"A {self.dip_down} dip points down."] * bool(self.dip_down)
        lines += [f"Not averaged: {listing(self.ignored, 20)}."] * bool(self.ignored)
        for kind, roles in self.read_as.items():
            if renamed := [f"{n} as {role}" for role, n in roles.items() if n.lower() != role]:
                lines.append(f"Read in the {kind} table: {', '.join(renamed)}.")
        changes = [
            k for k in ("capped", "filled", "left_out") if any(b[k] for b in self.balance.values())
        ]
        keys = ["length", "mean", "assayed", *changes, "composited"]
        rows = [[name, *(number(b[key]) for key in keys)] for name, b in self.balance.items()]
        heading = ["", *(key.replace("_", " ") for key in keys)]
        note = "The columns from 'assayed' on are metal, as grade times length."
        return "\n".join([*lines, "", table([heading, *rows]), note])
