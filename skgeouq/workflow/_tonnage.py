"""What realizations say of the whole domain, in words that suit the job."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skgeouq._utils import number
from skgeouq.grid import GradeTonnage, Statement, Terms, is_geographic, magnitude
from skgeouq.io import option, worded
from skgeouq.workflow._locations import Locations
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
        return " ".join(
            [
                *words,
                "The means add up and multiply; P10, P50 and P90 do not, as each row has its own. "
                f"The last column is the chance that {terms.metal.format(first)} is that near its "
                "mean.",
            ]
        )


def by_cutoff(curve: GradeTonnage, n_cutoffs: int) -> list[dict[str, Any]]:
    """A spread of each quantity, at each of the curve's first cutoffs."""
    return [
        {"cutoff": cutoff} | {name: spread(getattr(curve, name)[i]) for name in _QUANTITIES}
        for i, cutoff in enumerate(curve.cutoffs[:n_cutoffs])
    ]


def records(columns: dict[str, Any]) -> list[dict[str, Any]]:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
