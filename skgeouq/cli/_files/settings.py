"""The files that hold a model or a job: the saved ``--variogram``, and ``--par``."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq.cli._files.inputs import flag
from skgeouq.io import BootstrapParameters, CFDParameters, read_saved
from skgeouq.variogram import Coregionalization


def read_variogram(
    path: str, n_dims: int, in_scores: bool, is_joint: bool = False
) -> tuple[Any, bool]:
    """The model, or one for each domain; and whether it is of normal scores.

    ``in_scores`` demands that, and ``is_joint`` a model of several variables.
    """
    saved, units = read_saved(Path(path))
    if in_scores and units != "normal_scores":
        raise ValueError(
            f"{path} holds a variogram in the data's units, and this job needs one of normal "
            "scores. Leave --variogram out to fit one, and keep it with --save-variogram."
        )
    for model in saved.values() if isinstance(saved, dict) else [saved]:
        if is_joint and not isinstance(model, Coregionalization):
            raise ValueError(
                f"{path} is of one variable, and --secondary needs a model of them all. Leave "
                "--variogram out to fit one, and keep it with --save-variogram."
            )
        for structure in model.structures:
            n_ranges = np.size(getattr(structure, "range", 0))
            if n_ranges not in (1, n_dims):
                raise ValueError(
                    f"{path} has ranges along {n_ranges} axes, and the locations have {n_dims} "
                    "(--lonlat makes 3). Give a variogram that was fitted to such coordinates."
                )
    return saved, units == "normal_scores"


def variogram_of_scores(args: Namespace, n_dims: int) -> Any:
    """Of a model of several variables, that of the first."""
    if args.variogram is None:
        return "auto"
    model = read_variogram(args.variogram, n_dims, in_scores=True)[0]
    if isinstance(model, dict):
        raise ValueError(
            f"{args.variogram} has a variogram for each domain, and {args.command} takes one. "
            "Leave --variogram out, or save that of one domain, with --where."
        )
    return model.variogram(0) if isinstance(model, Coregionalization) else model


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
