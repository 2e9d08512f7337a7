"""``skgeouq bootstrap``."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

import numpy as np

from skgeouq._utils import Array, number, table
from skgeouq.cli._files.inputs import given_flags, read_data, warn_of_twins
from skgeouq.cli._files.outputs import Outputs, Printed
from skgeouq.cli._files.settings import adopt, variogram_of_scores
from skgeouq.cli._files.targets import check_target_flags, read_listed
from skgeouq.cli._flags.shared import TABLE_OPTIONS
from skgeouq.grid import on_sphere
from skgeouq.io import read_bootstrap_parameters
from skgeouq.resampling import SpatialBootstrap, stratified_bootstrap
from skgeouq.variogram import Variogram, is_anisotropic
from skgeouq.workflow import (
    Dataset,
    Locations,
    check_clustering,
    check_draws,
    describe_variogram,
    paragraphs,
    spread,
    spread_rows,
    stage,
    told,
    wrap,
)

_TWINS = "their rows draw the same value"
_FEWER = "Ask for fewer realizations."


def run(args: Namespace) -> Printed:
    stated = None if args.par is None else _adopt_par(args)
    check_target_flags(args)
    if args.secondary and (args.censored or args.par is not None):
        raise ValueError("--secondary cannot go with --censored or --par.")
    others = "secondary", "targets", "save_variogram", "save_realizations"
    if args.by and (flags := given_flags(args, others)):
        raise ValueError(
            f"--by cannot go with {flags[0]}. Take one domain at a time, with --where."
        )
    if args.correlation and not args.secondary:
        raise ValueError("--correlation needs --secondary COLUMN.")
    outputs = Outputs(args, args.output, args.save_realizations)
    source, X = read_data(args, _TWINS, is_complete=True), None
    data = source.data
    findings = told(check_clustering(data, takes_domains=False)) if args.coords else []
    if args.targets is not None:
        file, listed = read_listed(args, source)
        X = on_sphere(listed.coords) if listed.lonlat else listed.coords
        warn_of_twins(X, file.lines[listed.rows], _TWINS)
    locations, count = data.X if X is None else X, args.realizations or 1000
    bare = Locations((), None, points=locations[:, :0])  # Saved realizations have no coordinates.
    _check_job(args, outputs, data, bare, count)
    bootstrap: Any = SpatialBootstrap(
        stated or variogram_of_scores(args, locations.shape[1]),
        n_realizations=count,
        random_state=args.seed or 0,
        n_jobs=args.jobs,
    )
    with stage("Resampling"):
        bootstrap, parts = _fit(bootstrap, data, X)
        statistics = {"mean": bootstrap.means_}
        if args.cutoff is not None:
            above = bootstrap.cutoff_statistics(args.cutoff)
            statistics |= {"proportion_above": above.proportion, "mean_above": above.mean_above}
        means, correlations = _of_the_others(args, bootstrap, data)
        statistics |= means | {f"mean in {label}": part.means_ for label, part in parts.items()}
        if args.save_realizations is not None:
            drawn = bootstrap.transform(locations)
            outputs.realizations(args.save_realizations, bare, drawn, data.name)
    at_cutoff = "" if args.cutoff is None else f", with a cutoff of {args.cutoff:g}"
    if args.output is not None:
        columns = {name: np.ma.filled(draws, np.nan) for name, draws in statistics.items()}
        title = f"Spatial bootstrap of {data.name}{at_cutoff}"
        outputs.table(args.output, columns, title=title)
    each = {f" in {label}": part for label, part in parts.items()} or {"": bootstrap}
    variograms = {k: part.variogram_ for k, part in each.items() if part.variogram_ is not None}
    outputs.variogram(variograms.get(""), "normal_scores")

    spreads = {name: spread(draws) for name, draws in statistics.items()}
    document = data.counts() | {
        "n_locations": len(locations),
        "n_realizations": count,
        "data_mean": bootstrap.mean_,
        "data_variance": bootstrap.variance_,
        "data_correlations": correlations,
        "n_effective": bootstrap.n_effective_,
        "cutoff": args.cutoff,
        "statistics": spreads,
        "variogram": "; ".join(f"{model}{where}" for where, model in variograms.items()),
        "findings": [*map(asdict, findings)],
        "files": outputs.paths,
    }
    text = paragraphs(
        wrap(
            data.summary(),
            f"Their mean is {number(bootstrap.mean_)}, and their variance "
            f"{number(bootstrap.variance_)}.",
            *(f"Their correlation with {name} is {r:.3f}." for name, r in correlations.items()),
            *(f"The variogram{k} is {describe_variogram(v)}." for k, v in variograms.items()),
            "The domains' shares are taken as known." if parts else "",
            f"Drew {count:,} realizations at {len(locations):,} locations{at_cutoff}.",
        ),
        table(spread_rows("statistic", spreads)),
        *(wrap(f"Take care: {each}") for each in findings),
        wrap(
            f"The effective number of data is {bootstrap.n_effective_:.1f}: that many "
            "independent samples would tell as much about the mean.",
            outputs.summary(),
        ),
    )
    return document, text


def _adopt_par(args: Namespace) -> Variogram:
    par = read_bootstrap_parameters(args.par, encoding=args.encoding)
    adopt(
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
    if args.lonlat and is_anisotropic(par.variogram()):
        raise ValueError(f"With --lonlat the variogram in {args.par} must be isotropic.")
    return par.variogram()


def _check_job(
    args: Namespace, outputs: Outputs, data: Dataset, places: Locations, count: int
) -> None:
    check_draws(len(places), count, _FEWER)
    if args.save_realizations is not None:
        outputs.check_realizations(args.save_realizations, places, count)
    if args.cutoff is not None and args.cutoff >= data.y.max():
        raise ValueError(
            f"No value is above the cutoff, {args.cutoff:g}; the greatest is "
            f"{data.y.max():g}. Lower the cutoff."
        )


def _fit(bootstrap: SpatialBootstrap, data: Dataset, targets: Array | None) -> tuple[Any, dict]:
    """The fitted bootstrap, and that of each domain."""
    given = data.y, data.weights, data.censored
    if data.labels is not None:
        whole = stratified_bootstrap(bootstrap, data.X, data.y, data.labels, *given[1:])
        return whole, whole.bootstraps
    if targets is None:
        return bootstrap.fit(data.X, *given), {}
    if data.X.shape[1]:
        # Only the samples have the values to fit a variogram to, or to check its sill against.
        pilot = SpatialBootstrap(bootstrap.variogram, n_realizations=2, random_state=0)
        bootstrap.set_params(variogram=pilot.fit(data.X, *given).variogram_)
    return bootstrap.fit_histogram(targets, *given), {}


def _of_the_others(
    args: Namespace, bootstrap: SpatialBootstrap, data: Dataset
) -> tuple[dict[str, Array], dict[str, float]]:
    """The draws of each secondary variable's mean and correlation, and the data's correlations.

    A pair at a time, since only two variables can each have the full spatial correlation.
    """
    draws, observed = {}, {}
    for name in data.covariates:
        column = data.places.others[name]
        if isinstance(column[0], str):
            raise ValueError(f"--secondary {name} is text, which has no mean. Give numbers.")
        pair = np.column_stack([data.y, column.astype(float)])
        joint = bootstrap.joint_statistics(pair, method=args.correlation or "pearson")
        draws[f"mean_{name}"] = joint.means[:, 1]
        draws[f"correlation_{name}"] = joint.correlations[:, 0, 1]
        observed[name] = joint.data_correlations[0, 1]
    return draws, observed
