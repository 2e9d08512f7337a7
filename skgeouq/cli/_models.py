"""From the flags to the models of ``assess``, ``predict``, ``simulate`` and ``plan``."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

from skgeouq._utils import listing, warn
from skgeouq.cli._files.inputs import given_flags
from skgeouq.cli._files.settings import read_variogram
from skgeouq.cli._flags.local import QUANTILES
from skgeouq.workflow import Dataset, Finding, Locations, Model, Models, Recipe, told

_SEARCH = {
    "neighbors": "n_neighbors",
    "radius": "radius",
    "max_per_octant": "max_per_octant",
    "max_per_group": "max_per_group",
}
_SHAPING = "covariates", "raster", "secondary", "trend", "variogram", "normal_scores", "limits"
_NOT_OF_RATIOS = "variogram", "save_variogram", "limits", "noise"
_FOR_NUMBERS = (
    *("cutoff", "trend", "limits", "normal_scores", "calibrate", "noise", "variogram"),
    *("save_variogram", "by", "grade_unit", "within", "check_totals", "spec", "total"),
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
    if vars(args).get("total") and (flags := given_flags(args, _NOT_OF_RATIOS)):
        raise ValueError(f"--total models ratios of the parts, so it cannot go with {flags[0]}.")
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


def read_models(
    args: Namespace, data: Dataset, targets: Locations | None, keeps_labels: bool = True
) -> Models:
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
    given = frozenset(dest for dest in (*_SHAPING, *_SEARCH) if vars(args)[dest])
    recipe = Recipe(variogram, in_scores, args.trend, limits, args.calibrate, options, given)
    # Outside assess only calibration leaves samples out, and it keeps their secondary values.
    recipe = recipe.for_targets(data, targets, vars(args).get("keep_secondary", True))
    return Models(data, recipe, keeps_labels)


def fit_chosen(
    args: Namespace, models: Models, others: Sequence[str] = ()
) -> tuple[list[Model], list[Finding]]:
    """The model of the value and of any ``others``, and the flags that they ignore."""
    if models.data.is_categorical:
        return [models.fit("indicator")], []
    name, total = args.model or models.default, vars(args).get("total")
    if total is not None and name == "cokriging":
        if args.model:
            raise ValueError(
                "--total models ratios of the parts, so it takes no --model cokriging."
            )
        name = "kriging" if args.normal_scores else "auto"
    findings = told(models.ignored(name, ("secondary",) if others else ()))
    return models.fit_together(name, others, total), findings
