"""Limits on several variables at once, and the ground that meets them all."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, number
from skgeouq.grid import StatementSums, magnitude
from skgeouq.workflow._text import spread
from skgeouq.workflow._tonnage import Words


class Spec:
    """Gathers each target's ``chance``, and each zone's tonnage and grades, from tiles."""

    def __init__(self, limits: Mapping[Any, Any], names: Sequence[str]) -> None:
        if unknown := [key for key in limits if str(key) not in names]:
            raise ValueError(f"spec names {listing(unknown)}; the variables are {listing(names)}.")
        self.names, self.limits = list(names), {}
        for key, ends in limits.items():
            if np.shape(np.array(ends, dtype=object)) != (2,):
                raise ValueError(f"The spec of {key} needs (low, high); either may be None.")
            low = -np.inf if ends[0] is None else float(ends[0])
            high = np.inf if ends[1] is None else float(ends[1])
            if not low < high:
                raise ValueError(f"The low limit of {key} must be below its high one.")
            self.limits[str(key)] = low, high

    def start(self, tonnage: Array, zones: Any) -> None:
        self.chance = np.empty(len(tonnage))
        self._sums = StatementSums(["meets", *self.names], [0.5], tonnage, None, zones)

    def add(self, rows: slice, tile: Array) -> None:
        values = dict(zip(self.names, np.hsplit(tile, len(self.names)), strict=True))
        each = [(low <= values[k]) & (values[k] <= high) for k, (low, high) in self.limits.items()]
        meets = np.all(each, axis=0)
        self.chance[rows] = meets.mean(axis=1)
        self._sums.add(rows, 0, np.hstack([meets, tile]))

    def document(self) -> dict[str, Any]:
        found, zones = self._sums.result(1.0, 0.0), []
        for j, zone in enumerate(found.zones):
            whole, tonnage = found.tonnage[j]
            grades = {name: spread(found.grade[k, j, 1]) for k, name in enumerate(self.names, 1)}
            shares = {"proportion": spread(tonnage / whole), "tonnage": spread(tonnage)}
            zones.append({"zone": zone, **shares, "grade": grades})
        return {"limits": self.limits, "zones": zones}

    def caption(self, words: Words) -> str:
        parts = []
        for name, (low, high) in self.limits.items():
            ends = [f"at least {low:g}"] if np.isfinite(low) else []
            ends += [f"at most {high:g}"] if np.isfinite(high) else []
            parts.append(f"{name} is {' and '.join(ends) or 'anything'}")
        return f"The {words.unit} in which {', '.join(parts)}:"

    def rows(self, words: Words) -> list[list[str]]:
        zones, terms = self.document()["zones"], words.terms
        factor, unit = magnitude(zones[-1]["tonnage"]["P90"], words.in_tonnes)
        rows, levels = [["zone", "", "P10", "P50", "P90", "mean"]], ("P10", "P50", "P90", "mean")
        for found in zones:
            each = {
                "proportion": (found["proportion"], 1.0),
                terms.tonnage + unit: (found["tonnage"], factor),
            }
            each |= {terms.grade.format(name): (own, 1.0) for name, own in found["grade"].items()}
            for i, (label, (own, scale)) in enumerate(each.items()):
                cells = (number(own[k] / scale) if np.isfinite(own[k]) else "none" for k in levels)
                rows.append(["" if i else str(found["zone"]), label, *cells])
        return rows
