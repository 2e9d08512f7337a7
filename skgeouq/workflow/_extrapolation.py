"""Targets that lie beyond what any test of the model has reached."""

from typing import Any

import numpy as np

from skgeouq._foreign import is_piped, samples_of, unwrap
from skgeouq._utils import Array, column_names, slices, stream
from skgeouq.grid import block_average
from skgeouq.model_selection import DISTANCE, Reach
from skgeouq.workflow._locations import Locations
from skgeouq.workflow._model import Model
from skgeouq.workflow._result import Finding, finding

_SAMPLE = 50_000  # Targets that tell the share, and that are measured at a time.
_WORTH_A_WARNING = 0.05  # A few targets in the corners of a map are always a little beyond.
_FAR = 3.0  # Even one target this far beyond is worth it.


class Extrapolation:
    """``findings`` come from a sample of the targets. A model that keeps no samples has none."""

    def __init__(self, model: Model, targets: Locations) -> None:
        self._model, self._targets, self._reach = model, targets, None
        self.findings: list[Finding] = []
        if samples_of(unwrap(model.estimator)[0]) is None:
            return
        n = len(targets)
        rows = slice(None) if n <= _SAMPLE else stream(0).choice(n, _SAMPLE, replace=False)
        some = model.features.at(targets, rows)
        self._reach = Reach(
            model.estimator, some, None if model.joint else model.features.data.groups
        )
        self._found = found = self._reach(some)
        for column, measure in found.items():
            name = self._name(column)
            if column != DISTANCE and name == model.data.by:  # Once is enough for a target.
                measure = measure * (found[DISTANCE] <= 1)
            if (share := np.mean(measure > 1)) > _WORTH_A_WARNING or measure.max() > _FAR:
                self.findings.append(self._finding(float(share), column, name))

    def _name(self, column: Any) -> Any:
        features = self._model.features
        if column == DISTANCE or column_names(features.X) or is_piped(self._model.estimator):
            return column
        return features.names[column]

    def _finding(self, share: float, column: Any, name: Any) -> Finding:
        some = f"{share:.0%} of the targets" if share >= 0.01 else "Under 1% of the targets"
        untested = "than any test has reached, so their intervals are untested."
        if column == DISTANCE:
            return finding(
                "extrapolation",
                f"{some} are farther from the samples {untested}",
                "Leave them out, as Grid.near and Grid.within do.",
                "Leave them out with --max-distance or --domain.",
            )
        if name == self._model.data.by:
            fault = f"{some} are farther from the samples of their own {name} {untested}"
            return finding("extrapolation", fault)
        return finding(
            "extrapolation",
            f"{some} have a value of {name!r} beyond what any test has reached, so their results "
            "may be far off. Check its unit, its spelling and its code for no data.",
        )

    def measure(self, block: Any = None) -> Array | None:
        """That of every target; with ``block``, the mean of each block of a grid's cells."""
        if self._reach is None:
            return None
        targets, parts = self._targets, [self._found]
        if len(targets) > _SAMPLE:
            tables = (self._model.features.at(targets, r) for r in slices(len(targets), _SAMPLE))
            parts = map(self._reach, tables)  # type: ignore[assignment]
        measure = np.concatenate([np.max([*part.values()], axis=0) for part in parts])
        if not block or targets.grid is None:
            return measure
        return np.asarray(block_average(measure[:, None], targets.grid, block))[:, 0]

    def column(self, block: Any) -> dict[str, Array]:
        if (measure := self.measure(block)) is None:
            raise ValueError("Extrapolation is measured only for a model that keeps its samples.")
        return {"extrapolation": measure}
