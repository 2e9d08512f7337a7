"""The ``"auto"`` parameters of a model as a vector for the optimiser.

Lengths are in units of the data's diagonal, and variances in units of the data's variance.
"""

import copy
from typing import Any, NamedTuple

import numpy as np

from skgeouq._utils import Array, is_auto
from skgeouq.variogram._anisotropy import as_items, conventional
from skgeouq.variogram._base import Variogram, nest

SAME = "same"  # In a range: equal to the axis before.
_MAX_RANGE = 3.0
_MIN_NUGGET_SHARE = 1e-6  # Keeps every candidate's covariance factorisable.


class Guess(NamedTuple):
    """A starting point. Nested structures are spread over shorter ranges."""

    ranges: Array
    nugget_share: float
    angles: tuple[float, ...] = (0.0, 0.0, 0.0)


class Parameters:
    """Logarithms of ranges, sills and ``nu``; angles in radians; roots of nugget shares."""

    def __init__(self, template: Variogram, min_range: float, has_noise: bool) -> None:
        self._structures = template.structures
        self._values = [
            {name: as_items(value) for name, value in s.get_params().items()}
            for s in self._structures
        ]
        self._slots = [
            (i, name, axis)
            for i, values in enumerate(self._values)
            for name, items in values.items()
            for axis, item in enumerate(items)
            if is_auto(item)
        ]
        self.n_free = len(self._slots)
        self.free_scale = not has_noise and all(
            is_auto(s.sill) and (is_auto(s.nugget) or s.nugget == 0) for s in self._structures
        )
        if self.free_scale:  # The objective finds the scale in closed form.
            self._slots.remove((0, "sill", 0))
            self._values[0]["sill"] = [1 / len(self._structures)]
        limits = {
            "range": np.log([min_range, _MAX_RANGE]),
            "sill": np.log([1e-6, 1e4]),
            "nugget": np.sqrt([_MIN_NUGGET_SHARE, 1]),
            "nu": np.log([0.1, 5]),
            "angles": [-2 * np.pi, 2 * np.pi],
        }
        self.bounds = np.array([limits.get(name, limits["sill"]) for _, name, _ in self._slots])

    def encode(self, guess: Guess) -> Array:
        n = len(self._structures)
        start = [
            {
                "range": np.log(guess.ranges[min(axis, len(guess.ranges) - 1)] / 4 ** (n - 1 - i)),
                "sill": -np.log(n),
                "nugget": np.sqrt(guess.nugget_share),
                "angles": np.radians(guess.angles[min(axis, 2)]),
            }.get(name, 0.0)
            for i, name, axis in self._slots
        ]
        return np.clip(start, *self.bounds.reshape(-1, 2).T)

    def decode(self, theta: Array, tidy: bool = False) -> Variogram:
        values = [{name: list(items) for name, items in v.items()} for v in self._values]
        for (i, name, axis), x in zip(self._slots, theta, strict=True):
            natural = {"angles": np.degrees(x), "nugget": x * x}.get(name, np.exp(x))
            values[i][name][axis] = float(natural)
        parts = [self._build(s, v, tidy) for s, v in zip(self._structures, values, strict=True)]
        return nest(parts)

    @staticmethod
    def _build(template: Any, values: dict[str, list], tidy: bool) -> Variogram:
        if "nugget" in values and is_auto(template.nugget):
            values["nugget"][0] *= values["sill"][0]
        elif "nugget" in values and is_auto(template.sill):
            values["sill"][0] += template.nugget
        if SAME in values.get("range", ()):
            values["range"][1] = values["range"][0]
        model = copy.copy(template)
        for name, items in values.items():
            setattr(model, name, tuple(items) if len(items) > 1 else next(iter(items), None))
        if tidy and len(values.get("range", ())) > 1 and values["angles"]:
            open_items = as_items(template.range) + as_items(template.angles)
            if all(map(is_auto, open_items)):
                model.range, model.angles = conventional(np.array(model.range), model.angles)
        return model
