"""``skgeouq cfd``, and the seven files of Villalba and Deutsch's program."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, number, table
from skgeouq.cli._files.inputs import read_data
from skgeouq.cli._files.outputs import Outputs, Printed
from skgeouq.cli._files.settings import adopt, variogram_of_scores
from skgeouq.io import read_cfd_parameters
from skgeouq.resampling import MeanUncertainty, compare_mean_uncertainty
from skgeouq.variogram import Variogram, is_anisotropic
from skgeouq.workflow import (
    MAX_TABLE_VALUES,
    Dataset,
    beside,
    check_clustering,
    check_draws,
    check_limit,
    describe_variogram,
    paragraphs,
    spread,
    spread_rows,
    stage,
    told,
    wrap,
)

_TAILS = {2: "power", 4: "hyperbolic"}
_PASSED_ON = ("translation", "translation_fraction", "rotate", "limits", "lower_tail", "upper_tail")
_FEWER = "Use fewer configurations or orders."
_FILES = {
    "configurations": "cfdlu_conf.out",
    "means": "cfdlu_sum.out",
    "orders": "cfdlu.out",
    "summary": "report.out",
    "bootstrap": "Boot_avg.out",
    "spatial_bootstrap": "Spatial_bootstrap.out",
    "spacing": "space_data.out",
}


def run(args: Namespace) -> Printed:
    stated, paths = (None, _paths_in(args.output_dir)) if args.par is None else _adopt_par(args)
    _check_flags(args)
    data = read_data(args).data
    findings = told(check_clustering(data, takes_domains=False))
    n_configurations, n_orders = args.configurations or 100, args.orders or 100
    check_draws(len(data.y), n_configurations * n_orders, _FEWER)
    if paths:
        size = n_configurations * len(data.y) * (data.X.shape[1] + 1)
        check_limit(size, MAX_TABLE_VALUES, "values written", _FEWER)
    if stated and data.places.lonlat and is_anisotropic(stated):
        raise ValueError(f"With --lonlat the variogram in {args.par} must be isotropic.")
    variogram = stated or variogram_of_scores(args, data.X.shape[1])
    if args.output_dir is not None:
        Path(args.output_dir).mkdir(parents=True, exist_ok=True)
    outputs = Outputs(args, *paths.values())

    options = {name: value for name in _PASSED_ON if (value := getattr(args, name)) is not None}
    with stage("Resampling"):
        methods = compare_mean_uncertainty(
            data.places.coords,
            data.y,
            variogram,
            sample_weight=data.weights,
            censored=data.censored,
            lonlat=data.places.lonlat,
            n_realizations=n_configurations * n_orders,  # As many as the paper's program draws.
            n_configurations=n_configurations,
            n_orders=n_orders,
            random_state=args.seed or 0,
            n_jobs=args.jobs,
            **options,
        )
    cfd = methods["cfd"].estimator
    spreads = {name: spread(row.means, row.std) for name, row in methods.items()}
    if paths:
        _write_files(outputs, paths, data, methods, spreads)
    outputs.variogram(cfd.variogram_, "normal_scores")

    document = data.counts() | {
        "n_configurations": n_configurations,
        "n_orders": n_orders,
        "data_mean": cfd.mean_,
        "methods": spreads,
        "std_by_order": cfd.std_by_order_,
        "converged": cfd.converged_,
        "drift": cfd.drift_,
        "spacing": cfd.spacing_,
        "window": cfd.window_,
        "variogram": f"{cfd.variogram_}",
        "findings": [*map(asdict, findings)],
        "files": outputs.paths,
    }
    unit = " km" if data.places.lonlat else ""
    text = paragraphs(
        wrap(
            f"{data.summary()} Their mean is {number(cfd.mean_)}.",
            f"The variogram is {describe_variogram(cfd.variogram_)}.",
            f"{n_configurations:,} configurations moved within a window of "
            f"{' x '.join(map(number, cfd.window_))}{unit}, and ran for "
            f"{n_orders:,} orders.",
        ),
        table(spread_rows("uncertainty of the mean", spreads)),
        *(wrap(f"Take care: {each}") for each in findings),
        wrap(
            f"The chains have {'' if cfd.converged_ else 'not '}settled on the data's mean; they "
            f"lie {number(abs(cfd.drift_))} {'above' if cfd.drift_ > 0 else 'below'} it.",
            outputs.summary(),
        ),
    )
    return document, text


def _check_flags(args: Namespace) -> None:
    if args.rotate and len(args.coords) < 2:
        raise ValueError("Rotation needs two or three coordinate columns.")
    if isinstance(args.translation, float) and args.translation_fraction and args.par is None:
        raise ValueError("--translation-fraction is a share of spacing or domain, not of a size.")


def _paths_in(folder: str | None) -> dict[str, Path]:
    return {} if folder is None else {key: Path(folder, name) for key, name in _FILES.items()}


def _adopt_par(args: Namespace) -> tuple[Variogram, dict[str, Path]]:
    par = read_cfd_parameters(args.par, encoding=args.encoding)
    adopt(
        args,
        par,
        coords=par.coords,
        configurations=par.n_configurations,
        orders=par.n_orders,
        translation=par.translation,
        translation_fraction=par.translation_fraction,
        rotate=par.rotate,
        limits=par.limits,
        lower_tail=_tail(par.lower_tail),
        upper_tail=_tail(par.upper_tail),
        output_dir=None,
    )
    return par.variogram(), _paths_in(".") | {
        "configurations": par.configurations_file,
        "means": par.means_file,
        "orders": par.orders_file,
        "summary": par.report_file,
    }


def _tail(option: tuple[int, float] | None) -> Any:
    return (_TAILS[option[0]], option[1]) if option and option[0] in _TAILS else "linear"


def _write_files(
    outputs: Outputs,
    paths: dict[str, Path],
    data: Dataset,
    methods: dict[str, MeanUncertainty],
    spreads: dict[str, dict[str, float]],
) -> None:
    def write(key: str, title: str, columns: dict[str, Any]) -> None:
        outputs.table(paths[key], columns, title=title)

    cfd, names = methods["cfd"].estimator, data.places.names
    chain, order = np.indices(cfd.means_.shape) + 1
    write(
        "configurations",
        "CFD: the samples' locations in each configuration",
        beside(
            names,
            cfd.configurations_.reshape(-1, len(names)),
            {"configuration": chain[:, 0].repeat(len(data.y))},
        ),
    )
    write(
        "means",
        "CFD: the mean of each configuration at each order",
        {"configuration": chain.ravel(), "order": order.ravel(), "mean": cfd.means_.ravel()},
    )
    write(
        "orders",
        "CFD: the uncertainty of the mean at each order",
        {"order": order[0], "mean": cfd.means_.mean(axis=0), "std": cfd.std_by_order_},
    )
    write(
        "summary",
        f"The uncertainty of the mean, by method: {_legend(spreads)}",
        {"method": _numbers(spreads)}
        | {name: [row[name] for row in spreads.values()] for name in spreads["cfd"]},
    )
    for key in ("bootstrap", "spatial_bootstrap"):
        write(
            key,
            f"The mean and standard deviation of each realization: {key}",
            {"mean": methods[key].means, "std": methods[key].estimator.statistic(np.std)},
        )
    write(
        "spacing",
        f"The domain and the median spacing of the data, by axis: {_legend(names)}",
        {
            "axis": _numbers(names),
            "minimum": data.places.coords.min(axis=0),
            "maximum": data.places.coords.max(axis=0),
            "size": np.ptp(data.places.coords, axis=0),
            "spacing": cfd.spacing_,
            "window": cfd.window_,
        },
    )


def _numbers(names: Any) -> Array:
    """GSLIB holds no text, so rows are numbered and the title is their key."""
    return np.arange(1, len(names) + 1)


def _legend(names: Any) -> str:
    return ", ".join(f"{j} {name}" for j, name in enumerate(names, 1))
