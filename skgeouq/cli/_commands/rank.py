"""``skgeouq rank``."""

import math
import re
from argparse import Namespace
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, number, table, warn
from skgeouq.cli._files.inputs import open_table
from skgeouq.cli._files.outputs import TONNAGE, Outputs, Printed
from skgeouq.grid import Grid, weighed
from skgeouq.io import Table, warn_of_codes
from skgeouq.ranking import (
    equivalent_realizations,
    measure_realizations,
    pick_levels,
    select_realizations,
)
from skgeouq.workflow import beside, paragraphs, stage, wrap

_COORDINATE = re.compile(
    r"(?i)[xyz]|[xyz][ _]?(loc|coord).*|(east|north)(ing)?|elev(\.|ation)?|lon(gitude)?|lat(itude)?"
)
# What pandas, R and GIS programs call a column of row labels, and what Table calls a nameless one.
_NAMELESS = re.compile(r"column 1|Unnamed: \d+(\.\d+)?|\.\.\.1")
_ROW_NUMBER = re.compile(r"(?i)index|level_0|row.*|(f|o|object)?_?id|n[or]?\.?|#|cell|node")
_OWN_REALIZATION = re.compile(r"realization_\d+")
_SURELY_COUNTING = 20  # No realization of this many rows runs 1, 2, 3, ... by chance.


def run(args: Namespace) -> Printed:
    _check_flags(args)
    outputs, source = Outputs(args, args.output), open_table(args)
    shape = tuple(args.grid_shape or source.grid_shape or [len(source)])
    weight = [source.index(c) for c in [args.weight or TONNAGE] if args.weight or c in source.names]
    axes = [source.index(column) for column in args.coords or _own_coordinates(source, weight)]
    columns = _columns(args, source, axes + weight, shape)
    coords = source.numbers([j + 1 for j in axes])[: math.prod(shape)]
    values = source.realizations([j + 1 for j in columns], math.prod(shape))
    values[np.isin(values, args.missing)] = np.nan
    n_locations, count = values.shape
    levels = pick_levels(args.picks, args.quantiles and [*dict.fromkeys(args.quantiles)], count)
    with stage("Ranking"):
        measures = _measure(args, source, values, shape, weight)
    is_wide = len(columns) == count
    picks: list[dict[str, Any]] = [
        {
            "quantile": level,
            "realization": j + 1,
            "column": source.names[columns[j if is_wide else 0]],
            "measure": measures[j],
        }
        for level, j in zip(levels, select_realizations(measures, quantiles=levels), strict=True)
    ]
    labels = [f"P{100 * level:.6g}" for level in levels]
    if args.output is not None:
        picked = {
            f"{label}_realization_{pick['realization']}": values[:, pick["realization"] - 1]
            for label, pick in zip(labels, picks, strict=True)
        }
        outputs.table(
            args.output,
            beside([source.names[j] for j in axes], coords, picked),
            title=f"Realizations ranked by {args.measure}",
            grid_shape=shape,
        )
    enough = None if args.correlation is None else equivalent_realizations(args.correlation)
    document = {
        "n_locations": n_locations,
        "n_realizations": count,
        "measure": args.measure,
        "measures": measures,
        "picks": picks,
        "n_equivalent": enough,
        "files": outputs.paths,
    }
    rows = [
        [label, str(pick["realization"]), pick["column"], number(pick["measure"])]
        for label, pick in zip(labels, picks, strict=True)
    ]
    worth = f"At this correlation, {enough} picks give quantiles as good as 100 random ones."
    origin = source.path.name + "".join(f", weighed by {source.names[j]}" for j in weight)
    text = paragraphs(
        wrap(f"{count:,} realizations of {n_locations:,} locations from {origin}."),
        table([["pick", "realization", "column", args.measure], *rows], left=(0, 2)),
        wrap(worth if enough else "", outputs.summary()),
    )
    return document, text


def _check_flags(args: Namespace) -> None:
    if args.category is not None:
        if args.cutoff is not None or args.measure in ("mean", "quantity"):
            raise ValueError(
                "--category goes with --measure proportion or connected_volume, and no --cutoff."
            )
    elif (args.cutoff is None) != (args.measure == "mean"):
        verb = "needs" if args.cutoff is None else "takes no"
        raise ValueError(f"--measure {args.measure} {verb} --cutoff.")
    if args.well and args.measure != "connected_volume":
        raise ValueError("--well needs --measure connected_volume.")
    if len(args.grid_shape or ()) > 3:
        raise ValueError("--grid-shape takes up to three sizes, NX NY NZ.")


def _own_coordinates(source: Table, weight: list[int]) -> list[int]:
    """The numbers of the columns that ``skgeouq simulate`` wrote before its realizations."""
    is_own = [bool(_OWN_REALIZATION.fullmatch(name)) for name in source.names]
    count = is_own.count(False)
    if count > 3 + len(weight) or any(is_own[:count]) or not any(is_own):
        return []
    return [j + 1 for j in range(count) if j not in weight and not _labels_rows(source, j)]


def _labels_rows(source: Table, j: int) -> bool:
    """Whether a column only numbers or names the rows, as the first from pandas or R does."""
    name = source.names[j]
    if _NAMELESS.fullmatch(name) and source.names[-1] != f"column {len(source.names)}":
        return True
    if source.is_text(j + 1):
        return True
    if len(source) < _SURELY_COUNTING and not _ROW_NUMBER.fullmatch(name):
        return False
    values = source.numbers(j + 1)
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _without_row_labels(source: Table, columns: list[int]) -> list[int]:
    labels = [j for j in columns if _labels_rows(source, j)]
    if not 0 < len(labels) < len(columns):
        return columns
    warn(
        f"Left out {listing(repr(source.names[j]) for j in labels)} of {source.path}, which only "
        "labels the rows. To rank it, name the realizations in --value."
    )
    return [j for j in columns if j not in labels]


def _columns(args: Namespace, source: Table, axes: list[int], shape: tuple[int, ...]) -> list[int]:
    """Where the realizations are. A coordinate ranked among them would pass unnoticed."""
    columns = [source.index(column) for column in args.value or ()]
    if not columns:
        columns = [j for j in range(len(source.names)) if j not in axes]
        columns = _without_row_labels(source, columns)
        suspects = [source.names[j] for j in columns if _COORDINATE.fullmatch(source.names[j])]
        if suspects and len(source.names) > 1:
            raise ValueError(
                f"Columns {listing(map(repr, suspects))} of {source.path} look like coordinates. "
                "Name them in --coords, or the realizations in --value."
            )
    if len(source) > math.prod(shape) and len(columns) > 1:
        raise ValueError(
            f"{source.path} has more rows than one grid, and several variables. Give --value as "
            f"one of {listing(repr(source.names[j]) for j in columns)}."
        )
    if not columns or (len(columns) == 1 and len(source) == math.prod(shape)):
        raise ValueError(
            f"Found only {len(columns)} realization in {source.path}. If several follow each "
            "other in a column, give the size of one as --grid-shape."
        )
    return columns


def _measure(
    args: Namespace, source: Table, values: Array, shape: tuple[int, ...], weight: list[int]
) -> Array:
    n_absent = np.isnan(values).sum(axis=1)
    absent = n_absent > 0
    if absent.all():
        raise ValueError(f"No location of {source.path} has a value in every realization.")
    # A location that every realization lacks is a masked cell, which is no news.
    if n_partial := np.count_nonzero(absent & (n_absent < values.shape[1])):
        warn(f"{n_partial:,} locations lack a value in some realization, and count in none.")
    complete = values[~absent] if absent.any() else values
    rule = {"cutoff": args.cutoff, "category": args.category}
    if args.category is None:
        warn_of_codes(complete.ravel(), f"A realization in {source.path}")
    if weight:
        tonnage = source.numbers(weight[0] + 1)[: len(values)][~absent]
        if not (tonnage > 0).all():
            raise ValueError(f"Column {source.names[weight[0]]!r} must be above zero in every row.")
        complete = weighed(complete, tonnage)
    if args.measure != "connected_volume":
        # The library counts in heaviest blocks; a quantity should be that of the statement.
        unit = tonnage.max() if weight and args.measure == "quantity" else 1
        return unit * measure_realizations(complete, args.measure, **rule)
    if len(shape) < 2:
        raise ValueError("--measure connected_volume needs --grid-shape NX NY [NZ].")
    for well in args.well or ():
        is_cell = 2 <= len(well) == len(args.well[0]) <= len(shape)
        if not is_cell or np.greater(well, shape[: len(well)]).any():
            raise ValueError(
                f"--well {' '.join(map(str, well))} is not a cell of the grid {shape}. Give "
                "IX IY for every well, or IX IY IZ for every well, counted from 1."
            )
    wells = args.well and np.subtract(args.well, 1)
    grid = Grid(shape, first=0, size=1, mask=~absent)
    return measure_realizations(complete, args.measure, grid=grid, wells=wells, **rule)
