"""What realizations say of the whole domain, or of the part that meets several limits at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, number
from skgeouq.grid import GradeTonnage, Statement, StatementSums, Terms, is_geographic, magnitude
from skgeouq.io import option, worded
from skgeouq.workflow._data import Locations
from skgeouq.workflow._text import spread, spread_rows

GRADE_UNITS = {"percent": 1e-2, "ppm": 1e-6, "g/t": 1e-6, "ppb": 1e-9, "fraction": 1.0}
_QUANTITIES = ("proportion", "grade", "tonnage", "quantity")
_DENSEST = 23  # Tonnes a cubic metre. A greater density is in another unit.


@dataclass(frozen=True)
class Words:
    """A job with a density or a unit of grade is a resource estimate; any other is a survey."""

    cells: Locations
    has_blocks: bool
    has_grade_unit: bool = False

    @property
    def is_resource(self) -> bool:
        return self.cells.density is not None or self.has_grade_unit

    @property
    def unit(self) -> str:
        return "blocks" if self.has_blocks else "points"

    @property
    def measure(self) -> str | None:
        """What the library's tonnage is here; ``None`` for points, which have no size."""
        cells = self.cells
        if cells.grid is None and cells.sizes is None:
            return None
        if cells.density is not None:
            return "tonnage"
        if cells.dates:
            return ("duration in days", "length × days", "area × days")[len(cells.names) - 1]
        if is_geographic(cells.crs):
            return "area in km²"
        return ("length", "area", "volume")[len(cells.names) - 1]

    @property
    def grade(self) -> str:
        return "grade" if self.is_resource else "average"

    @property
    def in_tonnes(self) -> bool:
        density = self.cells.density
        return density is not None and len(self.cells.names) == 3 and np.max(density) < _DENSEST

    @property
    def terms(self) -> Terms:
        measure = self.measure or "targets"
        grade = "{} grade" if self.is_resource else "average {}"
        metal = "{} metal" if measure == "tonnage" else f"{{}} × {measure}"
        return Terms(
            measure, grade, metal, (self.in_tonnes, self.in_tonnes and self.has_grade_unit)
        )

    def total(self, curve: GradeTonnage, has_cutoffs: bool) -> str:
        if self.measure is None:
            sizes = option("target-size", "target_size")
            words = f"Every target counts alike. If they are blocks of several sizes, give {sizes}."
        else:
            factor, unit = magnitude(curve.total_tonnage, self.in_tonnes)
            amount = f"{number(curve.total_tonnage / factor)} {unit.strip(' ()').removesuffix('s')}"
            words = f"The domain's {self.measure} is {amount.strip()}."
        if has_cutoffs:
            words += f" Cutoffs apply to {self.unit}, and the {self.grade} is that of those above."
        return words

    def rows(self, curve: GradeTonnage, n_cutoffs: int) -> list[list[str]]:
        labels = {"proportion": "proportion", "tonnage": self.measure, "grade": self.grade}
        labels["quantity"] = "tonnage × grade" if self.measure == "tonnage" else None
        spreads = {"mean": spread(curve.mean)}
        for i, cutoff in enumerate(curve.cutoffs[:n_cutoffs]):
            for name, label in labels.items():
                draws, (factor, unit) = getattr(curve, name)[i], (1.0, "")
                if name in ("tonnage", "quantity"):
                    greatest = np.abs(getattr(curve, name)[:n_cutoffs]).max()
                    factor, unit = magnitude(greatest, self.in_tonnes and name == "tonnage")
                if label:
                    spreads[f"{label} above {cutoff:.15g}{unit}"] = spread(draws / factor)
        return spread_rows("of the domain", spreads)

    def key(self, statement: Statement) -> str:
        """To the statement's table."""
        first, terms = statement.metals[0], self.terms
        words = [f"Cutoffs apply to {first}."]
        if self.measure == "tonnage" and not self.has_grade_unit:
            unit = worded("grade_unit", "--grade-unit")
            words.append(f"Metal is tonnage × grade; for a mass, give {unit}.")
        if self.in_tonnes:
            words.append("The density is taken to be in tonnes.")
        words.append(
            "The means add up and multiply; P10, P50 and P90 do not, as each row has its own. "
            f"The last column is the chance that {terms.metal.format(first)} is that near its mean."
        )
        return " ".join(words)


def by_cutoff(curve: GradeTonnage, n_cutoffs: int) -> list[dict[str, Any]]:
    """A spread of each quantity, at each of the curve's first cutoffs."""
    return [
        {"cutoff": cutoff} | {name: spread(getattr(curve, name)[i]) for name in _QUANTITIES}
        for i, cutoff in enumerate(curve.cutoffs[:n_cutoffs])
    ]


def records(columns: dict[str, Any]) -> list[dict[str, Any]]:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


class Spec:
    """Gathers each target's ``chance``, and each zone's tonnage and grades, from tiles."""

    def __init__(self, limits: Mapping[Any, Any], names: Sequence[str]) -> None:
        if unknown := [key for key in limits if str(key) not in names]:
            raise ValueError(f"spec names {listing(unknown)}; the variables are {listing(names)}.")
        self.names, self.limits = list(names), {}
        self.unknown: list[Array] = []  # Rows in which a variable with a limit is not known.
        for key, ends in limits.items():
            if np.shape(np.array(ends, dtype=object)) != (2,):
                raise ValueError(f"The spec of {key} needs (low, high); either may be None.")
            low = -np.inf if ends[0] is None else float(ends[0])
            high = np.inf if ends[1] is None else float(ends[1])
            if not low < high:
                raise ValueError(f"The low limit of {key} must be below its high one.")
            self.limits[str(key)] = low, high

    def start(self, tonnage: Array, zones: Any) -> None:
        self.chance = np.zeros(len(tonnage))
        for rows in self.unknown:
            self.chance[rows] = np.nan
        self._sums = StatementSums(["meets", *self.names], [0.5], tonnage, None, zones)

    def add(self, rows: slice, tile: Array) -> None:
        values = dict(zip(self.names, np.hsplit(tile, len(self.names)), strict=True))
        each = [(low <= values[k]) & (values[k] <= high) for k, (low, high) in self.limits.items()]
        meets = np.all(each, axis=0) & ~np.isnan(self.chance[rows, None])
        self.chance[rows] += meets.mean(axis=1)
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
