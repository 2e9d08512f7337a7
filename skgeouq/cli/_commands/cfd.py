"""``skgeouq cfd``."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from skgeouq._utils import number, table
from skgeouq.cli._commands.cfd_files import FILES, write_files
from skgeouq.cli._commands.par import adopt
from skgeouq.cli._console import stage
from skgeouq.cli._files.inputs import read_data
from skgeouq.cli._files.outputs import Outputs
from skgeouq.cli._files.variograms import variogram_of_scores
from skgeouq.cli._limits import MAX_WRITTEN_VALUES, check_draws, check_limit
from skgeouq.cli._result import Result, describe_variogram, paragraphs, spread, spread_rows, wrap
from skgeouq.io import read_cfd_parameters
from skgeouq.resampling import compare_mean_uncertainty
from skgeouq.variogram import Variogram, is_anisotropic

_TAILS = {2: "power", 4: "hyperbolic"}
_PASSED_ON = ("translation", "translation_fraction", "rotate", "limits", "lower_tail", "upper_tail")
_FEWER = "Use fewer configurations or orders."


def run(args: Namespace) -> Result:
    stated, paths = (None, _paths_in(args.output_dir)) if args.par is None else _adopt_par(args)
    _check_flags(args)
    data = read_data(args)
    n_configurations, n_orders = args.configurations or 100, args.orders or 100
    check_draws(len(data.y), n_configurations * n_orders, _FEWER)
    if paths:
        size = n_configurations * len(data.y) * (data.X.shape[1] + 1)
        check_limit(size, MAX_WRITTEN_VALUES, "values written", _FEWER)
    if stated and data.lonlat and is_anisotropic(stated):
        raise ValueError(f"With --lonlat the variogram in {args.par} must be isotropic.")
    variogram = stated or variogram_of_scores(args, data.X.shape[1])
    if args.output_dir is not None:
        Path(args.output_dir).mkdir(parents=True, exist_ok=True)
    outputs = Outputs(args, *paths.values())

    options = {name: value for name in _PASSED_ON if (value := getattr(args, name)) is not None}
    with stage("Resampling"):
        methods = compare_mean_uncertainty(
            data.samples.coords,
            data.y,
            variogram,
            sample_weight=data.weights,
            censored=data.samples.censored,
            lonlat=data.lonlat,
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
        write_files(outputs, paths, data, methods, spreads)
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
        "files": outputs.paths,
    }
    text = paragraphs(
        wrap(
            f"{data.summary()} Their mean is {number(cfd.mean_)}.",
            f"The variogram is {describe_variogram(cfd.variogram_)}.",
            f"{n_configurations:,} configurations moved within a window of "
            f"{' x '.join(map(number, cfd.window_))}{' km' * data.lonlat}, and ran for "
            f"{n_orders:,} orders.",
        ),
        table(spread_rows("uncertainty of the mean", spreads)),
        wrap(
            f"The chains have {'' if cfd.converged_ else 'not '}settled on the data's mean; they "
            f"lie {number(abs(cfd.drift_))} {'above' if cfd.drift_ > 0 else 'below'} it.",
            outputs.summary(),
        ),
    )
    return Result(document, text)


def _check_flags(args: Namespace) -> None:
    if args.rotate and len(args.coords) < 2:
        raise ValueError("Rotation needs two or three coordinate columns.")
    if isinstance(args.translation, float) and args.translation_fraction and args.par is None:
        raise ValueError("--translation-fraction is a share of spacing or domain, not of a size.")


def _paths_in(folder: str | None) -> dict[str, Path]:
    return {} if folder is None else {key: Path(folder, name) for key, name in FILES.items()}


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
