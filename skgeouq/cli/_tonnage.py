"""What realizations say of the whole domain, in words, tables and JSON."""

from argparse import Namespace
from typing import Any

from skgeouq._utils import number
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._result import spread, spread_rows
from skgeouq.grid import GradeTonnage, Statement, is_geographic

_QUANTITIES = ("proportion", "grade", "tonnage", "quantity")
_UNWEIGHED = "Every target counts alike. If they are blocks of several sizes, give --target-size. "


def measure(args: Namespace, cells: Locations) -> str | None:
    """What the library's tonnage is here; ``None`` for points, which have no size."""
    if cells.support is None:
        return None
    if args.density:
        return "tonnage"
    if cells.dates:
        return ("duration in days", "length × days", "area × days")[len(cells.names) - 1]
    if is_geographic(cells.crs):
        return "area in km²"
    return ("length", "area", "volume")[len(cells.names) - 1]


def describe_job(args: Namespace, cells: Locations, places: Locations, count: int) -> str:
    if cells.sizes is not None:
        points = f"{len(cells) // len(places)} point(s) in each of {places.describe('blocks')}"
        return f"Drew {count:,} realizations at {points}."
    blocks = f", and averaged them to {places.describe('blocks')}" if args.block else ""
    return f"Drew {count:,} realizations at {cells.describe()}{blocks}."


def describe_total(args: Namespace, cells: Locations, curve: GradeTonnage) -> str:
    name = measure(args, cells)
    total = f"The domain's {name} is {number(curve.total_tonnage)}. " if name else _UNWEIGHED
    unit = "blocks" if args.block else "points"
    key = f"Cutoffs apply to {unit}, and grade is the mean of those above."
    return (total + key * bool(args.cutoff)).strip()


def by_cutoff(curve: GradeTonnage, n_cutoffs: int) -> list[dict[str, Any]]:
    """A spread of each quantity, at each of the curve's first cutoffs."""
    return [
        {"cutoff": cutoff} | {name: spread(getattr(curve, name)[i]) for name in _QUANTITIES}
        for i, cutoff in enumerate(curve.cutoffs[:n_cutoffs])
    ]


def rows(args: Namespace, cells: Locations, curve: GradeTonnage, n_cutoffs: int) -> list[list[str]]:
    labels = {"proportion": "proportion", "tonnage": measure(args, cells), "grade": "grade"}
    labels["quantity"] = "tonnage × grade" if args.density else None
    spreads = {"mean": spread(curve.mean)}
    for found in by_cutoff(curve, n_cutoffs):
        above = f"above {found['cutoff']:.15g}"
        spreads |= {f"{label} {above}": found[name] for name, label in labels.items() if label}
    return spread_rows("of the domain", spreads)


def describe_statement(args: Namespace, cells: Locations, statement: Statement) -> str:
    """The key to its table."""
    name, first = measure(args, cells) or "number of targets", statement.metals[0]
    unit = "" if args.density else f"Tonnage here is the {name}. "
    metal = "in the unit of the tonnage" if args.grade_unit else "tonnage × grade; see --grade-unit"
    return (
        f"{unit}Cutoffs apply to {first}, and metal is {metal}. Each row has its own P10, P50 and "
        "P90, so rows do not multiply or add up. The last column is the chance that the metal is "
        "that near its estimate, the mean of the realizations."
    )


def records(statement: Statement) -> list[dict[str, Any]]:
    columns = statement.table()
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
