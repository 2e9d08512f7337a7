"""The saved variogram that ``--variogram`` names."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq.io import read_saved
from skgeouq.variogram import Coregionalization


def read_variogram(
    path: str, n_dims: int, in_scores: bool, is_joint: bool = False
) -> tuple[Any, bool]:
    """The model, and whether it is of normal scores, which ``in_scores`` demands.

    Of a model of several variables it is the first one's variogram, unless ``is_joint``.
    """
    model, units = read_saved(Path(path))
    if in_scores and units != "normal_scores":
        raise ValueError(
            f"{path} holds a variogram in the data's units, and this job needs one of normal "
            "scores. Leave --variogram out to fit one, and keep it with --save-variogram."
        )
    if is_joint and not isinstance(model, Coregionalization):
        raise ValueError(
            f"{path} is of one variable, and --secondary needs a model of them all. Leave "
            "--variogram out to fit one, and keep it with --save-variogram."
        )
    if isinstance(model, Coregionalization) and not is_joint:
        model = model.variogram(0)
    for structure in model.structures:
        n_ranges = np.size(getattr(structure, "range", 0))
        if n_ranges not in (1, n_dims):
            raise ValueError(
                f"{path} has ranges along {n_ranges} axes, and the locations have {n_dims} "
                "(--lonlat makes 3). Give a variogram that was fitted to such coordinates."
            )
    return model, units == "normal_scores"


def variogram_of_scores(args: Namespace, n_dims: int, is_joint: bool = False) -> Any:
    if args.variogram is None:
        return "auto"
    return read_variogram(args.variogram, n_dims, True, is_joint)[0]
