"""What ``bootstrap`` and ``cfd`` share."""

from argparse import Namespace
from typing import Any

import numpy as np

from skgeouq._utils import Array
from skgeouq.cli._inputs import flag, read_variogram
from skgeouq.cli._outputs import check_limit
from skgeouq.cli._result import number, table
from skgeouq.io import BootstrapParameters, CFDParameters
from skgeouq.variogram import Variogram

MAX_REALIZATIONS = 1_000_000
MAX_DRAWS = 5_000_000_000


def adopt(args: Namespace, par: BootstrapParameters | CFDParameters, **own: Any) -> None:
    """Set the flags that a parameter file stands for. Of these, only ``--seed`` may be given."""
    low, high = par.trim
    settings = own | {
        "file": par.data_file,
        "value": par.value,
        "weight": par.weight,
        "trim": (low, np.nextafter(high, low)),  # GSLIB drops a value at the upper limit.
        "decluster": None,
        "variogram": None,
    }
    for dest, value in settings.items():
        if getattr(args, dest, None) is not None:
            raise ValueError(f"{flag(dest)} cannot go with --par. Set it in {args.par}.")
        setattr(args, dest, value)
    args.output_format = "gslib"
    args.seed = par.seed if args.seed is None else args.seed


def check_samples_given(args: Namespace) -> None:
    if None in (args.file, args.coords, args.value):
        raise ValueError(
            f"Give FILE, --coords and --value, or --par FILE. See 'skgeouq {args.command} --help'."
        )


def check_draws(n_locations: int, n_realizations: int, remedy: str) -> None:
    check_limit(n_realizations, MAX_REALIZATIONS, "realizations", remedy)
    check_limit(n_locations * n_realizations, MAX_DRAWS, "values drawn", remedy)


def variogram_of_scores(args: Namespace, n_dims: int) -> Variogram | str:
    if args.variogram is None:
        return "auto"
    return read_variogram(args.variogram, n_dims, in_scores=True)[0]


def spread(draws: Array, std: float | None = None) -> dict[str, float]:
    """The summary of a resampled statistic; masked draws do not count."""
    kept = np.ma.compressed(draws)
    kept = kept if kept.size else np.array([np.nan])
    p10, p50, p90 = np.quantile(kept, [0.1, 0.5, 0.9]).tolist()
    deviation = float(kept.std()) if std is None else std
    return {"mean": float(kept.mean()), "std": deviation, "P10": p10, "P50": p50, "P90": p90}


def spread_rows(heading: str, spreads: dict[str, dict[str, float]]) -> list[list[str]]:
    rows = [
        [name, *(_to_precision(value, row["std"]) for value in row.values())]
        for name, row in spreads.items()
    ]
    return [[heading, *next(iter(spreads.values()))], *rows]


def _to_precision(value: float, std: float) -> str:
    """As many decimals as give the spread three digits, however large the mean is."""
    if not std > 1e-9:
        return number(value)
    return f"{value:,.{max(0, 2 - int(np.floor(np.log10(std))))}f}"


def spread_table(heading: str, spreads: dict[str, dict[str, float]]) -> str:
    return table(spread_rows(heading, spreads))
