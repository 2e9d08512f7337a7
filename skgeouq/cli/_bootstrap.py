"""``skgeouq bootstrap``."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from skgeouq._utils import Array
from skgeouq.cli import _resampling as resampling
from skgeouq.cli._console import stage
from skgeouq.cli._flags.shared import TABLE_OPTIONS
from skgeouq.cli._inputs import Data, cartesian, check_no_target_flags, read_data, read_targets
from skgeouq.cli._outputs import MAX_WRITTEN_VALUES, Outputs, check_limit, describe_variogram
from skgeouq.cli._result import Result, number, paragraphs, wrap
from skgeouq.io import MAX_COLUMNS, read_bootstrap_parameters
from skgeouq.resampling import SpatialBootstrap
from skgeouq.variogram import Variogram

_TWINS = "their rows draw the same value"
_FEWER = "Ask for fewer realizations."


def run(args: Namespace) -> Result:
    stated = None if args.par is None else _adopt_par(args)
    resampling.check_samples_given(args)
    check_no_target_flags(args)
    outputs = Outputs(args, args.output, args.save_realizations)
    data, X = read_data(args, _TWINS), None
    if args.targets is not None:
        X = cartesian(read_targets(args, data, _TWINS).coords, args.lonlat)
    locations, count = data.X if X is None else X, args.realizations or 1000
    _check_job(args, outputs, data, len(locations), count)
    bootstrap = SpatialBootstrap(
        stated or resampling.variogram_of_scores(args, locations.shape[1]),
        n_realizations=count,
        random_state=args.seed or 0,
        n_jobs=args.jobs,
    )
    with stage("Resampling"):
        _fit(bootstrap, data, X)
        statistics = {"mean": bootstrap.means_}
        if args.cutoff is not None:
            above = bootstrap.cutoff_statistics(args.cutoff)
            statistics |= {"proportion_above": above.proportion, "mean_above": above.mean_above}
        if args.save_realizations is not None:
            _write_realizations(outputs, args.save_realizations, bootstrap.transform(locations))
    at_cutoff = "" if args.cutoff is None else f", with a cutoff of {args.cutoff:g}"
    if args.output is not None:
        columns = {name: np.ma.filled(draws, np.nan) for name, draws in statistics.items()}
        title = f"Spatial bootstrap of {data.samples.value_name}{at_cutoff}"
        outputs.table(args.output, columns, title=title)
    outputs.variogram(bootstrap.variogram_, in_scores=True)

    spreads = {name: resampling.spread(draws) for name, draws in statistics.items()}
    document = data.counts() | {
        "n_locations": len(locations),
        "n_realizations": count,
        "data_mean": bootstrap.mean_,
        "data_variance": bootstrap.variance_,
        "n_effective": bootstrap.n_effective_,
        "cutoff": args.cutoff,
        "statistics": spreads,
        "variogram": f"{bootstrap.variogram_}",
        "files": outputs.paths,
    }
    text = paragraphs(
        wrap(
            data.summary(),
            f"Their mean is {number(bootstrap.mean_)}, and their variance "
            f"{number(bootstrap.variance_)}.",
            f"The variogram is {describe_variogram(bootstrap.variogram_, in_scores=True)}.",
            f"Drew {count:,} realizations at {len(locations):,} locations{at_cutoff}.",
        ),
        resampling.spread_table("statistic", spreads),
        wrap(
            f"The effective number of data is {bootstrap.n_effective_:.1f}: that many "
            "independent samples would tell as much about the mean.",
            outputs.summary(),
        ),
    )
    return Result(document, text)


def _adopt_par(args: Namespace) -> Variogram:
    par = read_bootstrap_parameters(args.par, encoding=args.encoding)
    resampling.adopt(
        args,
        par,
        coords=[],
        targets=par.locations_file,
        targets_coords=par.coords,
        realizations=par.n_realizations,
        cutoff=par.cutoff,
        output=par.statistics_file,
        output_format=None,
        save_realizations=par.realizations_file,
    )
    if par.locations_file.resolve() == par.data_file.resolve():
        for name in TABLE_OPTIONS:
            if getattr(args, f"targets_{name}") is None:
                setattr(args, f"targets_{name}", getattr(args, name))
    if args.lonlat and par.variogram()._n_dims() > 1:
        raise ValueError(f"With --lonlat the variogram in {args.par} must be isotropic.")
    return par.variogram()


def _check_job(args: Namespace, outputs: Outputs, data: Data, n: int, count: int) -> None:
    resampling.check_draws(n, count, _FEWER)
    if args.save_realizations is not None:
        check_limit(n * count, MAX_WRITTEN_VALUES, "values written", _FEWER)
        if outputs.format_of(args.save_realizations) == "csv":
            check_limit(count, MAX_COLUMNS, "columns", "Save the realizations as GSLIB.")
    if args.cutoff is not None and args.cutoff >= data.y.max():
        raise ValueError(
            f"No value is above the cutoff, {args.cutoff:g}; the greatest is "
            f"{data.y.max():g}. Lower the cutoff."
        )


def _fit(bootstrap: SpatialBootstrap, data: Data, targets: Array | None) -> None:
    if targets is None:
        bootstrap.fit(data.X, data.y, data.weights)
        return
    if not isinstance(bootstrap.variogram, Variogram) or bootstrap.variogram._has_auto():
        # Only the samples have the values that a fit needs.
        pilot = SpatialBootstrap(bootstrap.variogram, n_realizations=2, random_state=0)
        bootstrap.set_params(variogram=pilot.fit(data.X, data.y, data.weights).variogram_)
    bootstrap.fit_histogram(targets, data.y, data.weights)


def _write_realizations(outputs: Outputs, path: str | Path, values: Array) -> None:
    """One after another in GSLIB, as its programs expect; side by side for a spreadsheet."""
    columns = {"value": values.T.ravel()}
    if outputs.format_of(path) == "csv":
        columns = {f"realization_{j}": column for j, column in enumerate(values.T, 1)}
    outputs.table(path, columns, title="Spatial bootstrap realizations", grid_shape=[len(values)])
