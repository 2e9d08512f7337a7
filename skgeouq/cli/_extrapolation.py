"""Warning of targets that lie beyond what any test of the model has reached."""

from argparse import Namespace
from functools import partial

import numpy as np

from skgeouq._utils import Array, slices, stream, warn
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._model import Model
from skgeouq.grid import block_average
from skgeouq.model_selection import DISTANCE, Reach

_SAMPLE = 50_000  # Targets that tell the share, and that are measured at a time.
_WORTH_A_WARNING = 0.05  # A few targets in the corners of a map are always a little beyond.
_FAR = 3.0  # Even one target this far beyond is worth it.


def check_reach(args: Namespace, model: Model, targets: Locations) -> Array | None:
    """Warn; and measure every target, if a column or a report needs that."""
    samples, n = model.features.data.samples, len(targets)

    table = partial(model.features.at, targets)
    some = table(slice(None) if n <= _SAMPLE else stream(0).choice(n, _SAMPLE, replace=False))
    reach = Reach(model.estimator, some, model.features.training()[2].get("groups"))
    others = samples.secondary_names if model.features.kind == "secondary" else None
    names = dict(enumerate(others or samples.covariate_names, model.features.data.X.shape[1]))
    for column, measure in (found := reach(some)).items():
        if column != DISTANCE and column not in names:  # The domains; once is enough for a target.
            measure = measure * (found[DISTANCE] <= 1)
        if (share := np.mean(measure > 1)) > _WORTH_A_WARNING or measure.max() > _FAR:
            warn(_message(float(share), names.get(column), column == DISTANCE, args.by))
    if not (vars(args).get("extrapolation") or vars(args).get("report")):
        return None
    parts = [found] if n <= _SAMPLE else (reach(table(rows)) for rows in slices(n, _SAMPLE))
    return np.concatenate([np.max([*part.values()], axis=0) for part in parts])


def _message(share: float, name: str | None, is_distance: bool, by: str | None) -> str:
    some = f"{share:.0%}" if share >= 0.01 else "Under 1%"
    if is_distance:
        return (
            f"{some} of the targets are farther from the samples than any test has reached, so "
            "their intervals are untested. Leave them out with --max-distance or --domain."
        )
    if name is None:
        return (
            f"{some} of the targets are farther from the samples of their own {by} than any test "
            "has reached, so their intervals are untested."
        )
    return (
        f"{some} of the targets have a value of {name!r} beyond what any test has reached, so "
        "their results may be far off. Check its unit, its spelling and its code for no data."
    )


def on_support(args: Namespace, measure: Array | None, cells: Locations) -> Array | None:
    """With ``--block``, the mean of each block."""
    if measure is None or not args.block or cells.grid is None:
        return measure
    return np.asarray(block_average(measure[:, None], cells.grid, args.block))[:, 0]


def as_column(args: Namespace, measure: Array | None, cells: Locations) -> dict[str, Array]:
    found = on_support(args, measure, cells) if args.extrapolation else None
    return {} if found is None else {"extrapolation": found}
