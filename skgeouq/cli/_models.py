"""From the flags to the models of ``assess``, ``predict``, ``simulate`` and ``plan``."""

from argparse import Namespace
from typing import Any

import numpy as np

from skgeouq._utils import listing, warn
from skgeouq.cli._files.inputs import given_flags
from skgeouq.cli._files.settings import read_variogram
from skgeouq.cli._flags.local import QUANTILES
from skgeouq.workflow import Dataset, Finding, Model, Models, Recipe, told

_SEARCH = {
    "neighbors": "n_neighbors",
    "radius": "radius",
    "max_per_octant": "max_per_octant",
    "max_per_group": "max_per_group",
}
_SHAPING = "covariates", "raster", "secondary", "trend", "variogram", "normal_scores", "limits"
_FOR_NUMBERS = (
    *("cutoff", "trend", "limits", "normal_scores", "calibrate", "noise", "variogram"),
    *("save_variogram", "by", "grade_unit", "within", "check_totals"),
)


def check_model_flags(args: Namespace) -> None:
    names = args.model if isinstance(args.model, list) else [args.model]
    if args.model == "auto" and (args.variogram is not None or args.normal_scores):
        raise ValueError(
            "--model auto chooses its own variograms and transforms, so it takes neither "
            "--variogram nor --normal-scores. Leave them out, or give --model kriging."
        )
    if set(names) == {"indicator"} and args.save_variogram is not None:
        raise ValueError("A variogram of indicators cannot be saved. Leave --save-variogram out.")
    if args.max_per_group and args.group is None:
        raise ValueError("--max-per-group needs --group COLUMN.")
    if "cokriging" in names and not args.secondary:
        raise ValueError("--model cokriging needs --secondary COLUMN.")


def check_category_flags(args: Namespace, data: Dataset) -> None:
    flags = given_flags(args, _FOR_NUMBERS)
    if args.model not in (None, "indicator", ["indicator"]):
        flags.append("--model")
    if flags:
        raise ValueError(f"Column {data.name!r} holds categories, so leave out {listing(flags)}.")
    if vars(args).get("quantiles", QUANTILES) != QUANTILES:
        warn(f"Column {data.name!r} holds categories, so --quantiles has no effect.")


def read_models(args: Namespace, data: Dataset, keeps_labels: bool = True) -> Models:
    if data.is_categorical:
        check_category_flags(args, data)
    variogram, in_scores, limits = None, args.normal_scores, None
    if args.variogram is not None:
        file = args.variogram, data.X.shape[1], in_scores, bool(args.secondary)
        variogram, in_scores = read_variogram(*file)
    if args.limits is not None:
        limits = tuple(limit if np.isfinite(limit) else None for limit in args.limits)
    options: dict[str, Any] = {name: vars(args)[d] for d, name in _SEARCH.items() if vars(args)[d]}
    options |= {"n_jobs": args.jobs, "exact": "auto" if args.exact is None else args.exact}
    keeps = vars(args).get("keep_secondary") is not False
    given = frozenset(dest for dest in (*_SHAPING, *_SEARCH) if vars(args)[dest])
    recipe = Recipe(variogram, in_scores, args.trend, limits, args.calibrate, keeps, options, given)
    return Models(data, recipe, keeps_labels)


def fit_chosen(args: Namespace, models: Models) -> tuple[Model, list[Finding]]:
    """The one model of a command, and the flags that it ignores."""
    if models.data.is_categorical:
        return models.fit("indicator"), []
    name = args.model or models.default
    is_used = ("secondary",) if args.command == "simulate" else ()  # It reports them as metals.
    findings = told(models.ignored(name, is_used))
    return models.fit(name), findings
