"""``skgeouq rank``."""

import math
import re
from argparse import Namespace
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, warn
from skgeouq.cli._console import stage
from skgeouq.cli._inputs import open_table
from skgeouq.cli._outputs import Outputs, beside
from skgeouq.cli._result import Result, number, paragraphs, table, wrap
from skgeouq.io import Table, warn_of_codes
from skgeouq.ranking import (
    equivalent_realizations,
    measure_realizations,
    pick_levels,
    select_realizations,
)

_COORDINATE = re.compile(
    r"(?i)[xyz]|[xyz][ _]?(loc|coord).*|(east|north)(ing)?|elev(\.|ation)?|lon(gitude)?|lat(itude)?"
)


def run(args: Namespace) -> Result:
    _check_flags(args)
    outputs, source = Outputs(args, args.output), open_table(args)
    shape = tuple(args.grid_shape or source.grid_shape or [len(source)])
    axes = [source.index(column) for column in args.coords or ()]
    columns = _columns(args, source, axes, shape)
    coords = source.numbers([j + 1 for j in axes])[: math.prod(shape)]
    values = source.realizations([j + 1 for j in columns], math.prod(shape))
    values[np.isin(values, args.missing)] = np.nan
    n_locations, count = values.shape
    levels = pick_levels(args.picks, args.quantiles and [*dict.fromkeys(args.quantiles)], count)
    with stage("Ranking"):
        measures = _measure(args, source, values, shape)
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
    text = paragraphs(
        wrap(f"{count:,} realizations of {n_locations:,} locations from {source.path.name}."),
        table([["pick", "realization", "column", args.measure], *rows], left=(0, 2)),
        wrap(worth if enough else "", outputs.summary()),
    )
    return Result(document, text)


def _check_flags(args: Namespace) -> None:
    if (args.cutoff is None) != (args.measure == "mean"):
        verb = "needs" if args.cutoff is None else "takes no"
        raise ValueError(f"--measure {args.measure} {verb} --cutoff.")
    if args.well and args.measure != "connected_volume":
        raise ValueError("--well needs --measure connected_volume.")
    if len(args.grid_shape or ()) > 3:
        raise ValueError("--grid-shape takes up to three sizes, NX NY NZ.")


def _columns(args: Namespace, source: Table, axes: list[int], shape: tuple[int, ...]) -> list[int]:
    """Where the realizations are. A coordinate ranked among them would pass unnoticed."""
    columns = [source.index(column) for column in args.value or ()]
    if not columns:
        columns = [j for j in range(len(source.names)) if j not in axes]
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


def _measure(args: Namespace, source: Table, values: Array, shape: tuple[int, ...]) -> Array:
    absent = np.asarray(np.isnan(values).any(axis=1))
    if absent.all():
        raise ValueError(f"No location of {source.path} has a value in every realization.")
    if absent.any():
        warn(f"{absent.sum():,} locations lack a value in some realization, and count in none.")
    complete = values[~absent] if absent.any() else values
    warn_of_codes(complete.ravel(), f"A realization in {source.path}")
    if args.measure != "connected_volume":
        return measure_realizations(complete, args.measure, cutoff=args.cutoff)
    if len(shape) < 2:
        raise ValueError("--measure connected_volume needs --grid-shape NX NY [NZ].")
    for well in args.well or ():
        is_cell = 2 <= len(well) == len(args.well[0]) <= len(shape)
        if not is_cell or np.greater(well, shape[: len(well)]).any():
            raise ValueError(
                f"--well {' '.join(map(str, well))} is not a cell of the grid {shape}. Give "
                "IX IY for every well, or IX IY IZ for every well, counted from 1."
            )
    return measure_realizations(
        np.where(absent[:, None], args.cutoff, values),  # A cell at the cutoff joins nothing.
        args.measure,
        cutoff=args.cutoff,
        grid_shape=shape,
        wells=args.well and np.subtract(args.well, 1),
    )
