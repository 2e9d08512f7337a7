"""The ``"auto"`` parameters of a model as a vector for the optimiser.

Lengths are in units of the data's diagonal, and variances in units of the data's variance.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from skgeouq._utils import Array, is_auto
from skgeouq.variogram._anisotropy import (
    as_items,
    axis_ranges,
    ellipsoid,
    reduced_axes,
    swap_horizontal,
)
from skgeouq.variogram._base import Nugget, Variogram, is_share, nest, share_of
from skgeouq.variogram._lags import Term, Terms, upper_triangle

SAME = "same"  # In a range: equal to the axis before.
_MIN_NUGGET_SHARE = 1e-6  # Keeps every candidate's covariance factorisable.
_SHEARS = ((0, 1), (0, 2), (1, 2))
_STEP = 1e-7
_LINEAR = ("nugget", "shear")
_COMMON = ("range", "sill", "nugget", "angles")
# The least and greatest value of each kind of entry, and the longest step in it.
_LIMITS = {
    "sill": (math.log(1e-6), math.log(1e4), 1.5),
    "nugget": (_MIN_NUGGET_SHARE, 1.0, 0.0),
    "nu": (math.log(0.1), math.log(5), 1.0),
    "angles": (-2 * math.pi, 2 * math.pi, 0.5),
    "shear": (-100.0, 100.0, 1.0),
}
_RANGE_STRIDE = 1.0
_ZONAL = 10  # How much longer a nested structure may be along an axis, so as to be zonal.
_SHARE_STRIDES = np.array([[0.85, 0.001], [4.0, 0.01]])  # Down and up: slope and intercept.

Values = dict[str, list]


class RangeLimits(NamedTuple):
    """The least and greatest range: of an isotropic structure, and along each axis as rows."""

    isotropic: Array
    by_axis: Array


class Parameters:
    """Logarithms of ranges, sills and ``nu``; angles in radians; nuggets as shares of sills.

    A wholly open ellipsoid is held as ``U · diag(1 / ranges)`` instead, with shears above the unit
    diagonal of ``U``. Unlike angles, shears are defined at isotropy and blind to an axis's unit.

    ``total`` holds the sum of the sills, if all of them are open.
    """

    def __init__(
        self, template: Variogram, limits: RangeLimits, has_noise: bool, total: float | None = None
    ) -> None:
        self._structures: tuple[Any, ...] = template.structures
        self._n_dims = len(limits.by_axis)
        self._values = [_open_values(s) for s in self._structures]
        self.slots = [
            (i, name, axis)
            for i, values in enumerate(self._values)
            for name, items in values.items()
            for axis, item in enumerate(items)
            if is_auto(item)
        ]
        can_scale = all(
            is_auto(s.sill) and (isinstance(s.nugget, str) or s.nugget == 0)
            for s in self._structures
        )
        self._total = total if can_scale else None
        self.free_scale = can_scale and not has_noise and total is None
        self._is_relative = self.free_scale or self._total is not None
        self.n_free = len(self.slots) - (self._total is not None)
        if self._is_relative:  # Sills count from the first; the objective finds a free scale.
            self.slots.remove((0, "sill", 0))
            self._values[0]["sill"] = [1.0]
        table = np.reshape([self._limits(limits, *slot) for slot in self.slots], (-1, 3)).T
        self.bounds, self._strides = table[:2], table[2]

    def strides(self, theta: Array) -> Array:
        """The longest step down and up, as rows. A nugget's share moves in proportion to itself."""
        return np.where(self._strides, self._strides, _SHARE_STRIDES @ [theta, np.ones(len(theta))])

    def _limits(self, limits: RangeLimits, i: int, name: str, axis: int) -> tuple[float, ...]:
        if name != "range":
            return _LIMITS.get(name, _LIMITS["sill"])
        rows, values = [limits.isotropic], self._values[i]
        if len(values["range"]) == self._n_dims > 1:
            if "shear" in values:
                rows.append(limits.by_axis[axis])
            elif values["angles"]:  # A turned axis may lie along any coordinate.
                rows += list(limits.by_axis)
            else:
                rows.append(swap_horizontal(limits.by_axis)[axis])
        longest = np.max(rows) * (_ZONAL if len(rows) > 1 and len(self._structures) > 1 else 1)
        return math.log(np.min(rows)), math.log(longest), _RANGE_STRIDE

    def encode(self, model: Variogram) -> Array:
        """The vector nearest to a complete model with as many structures as the template."""
        unit = (model.structures[0].sill or 1.0) if self._is_relative else 1.0
        known = [self._read(i, s, unit) for i, s in enumerate(model.structures)]
        theta = [
            _encoded(name, known[i][name][axis]) if name in known[i] else 0.0
            for i, name, axis in self.slots
        ]
        return np.clip(theta, *self.bounds)

    def _read(self, i: int, part: Any, unit: float) -> Values:
        values = {name: as_items(value) for name, value in part._parameters().items()}
        held = self._structures[i].nugget
        values["sill"] = [(part.sill - (0.0 if isinstance(held, str) else held)) / unit]
        values["nugget"] = [part.nugget / (part.sill or 1.0)]
        if "range" in values:
            values["range"] = list(axis_ranges(part.range, self._n_dims))
            values["angles"] += [0.0] * 3
            if "shear" in self._values[i]:
                upper: Any = np.linalg.qr(
                    reduced_axes(part.range, part.angles, self._n_dims), mode="r"
                )
                values["range"] = list(1 / np.abs(upper.diagonal()))
                upper = upper * np.sign(upper.diagonal())[:, None] * values["range"]
                values["shear"] = [upper[at] for at in _SHEARS if at[1] < self._n_dims]
        return values

    def _decode(self, theta: Array) -> list[Values]:
        parts = [{name: list(items) for name, items in v.items()} for v in self._values]
        for (i, name, axis), x in zip(self.slots, theta.tolist(), strict=True):
            parts[i][name][axis] = _decoded(name, x)
        factor = (self._total or 1.0) / sum(v["sill"][0] for v in parts) if self._is_relative else 1
        for template, values in zip(self._structures, parts, strict=True):
            values["sill"][0] *= factor
            if "nugget" in values and isinstance(template.nugget, str):
                values["nugget"][0] *= values["sill"][0]
            elif "nugget" in values and is_auto(template.sill):
                values["sill"][0] += template.nugget
            if SAME in values.get("range", ()):
                values["range"][1] = values["range"][0]
        return parts

    def _axes(self, values: Values) -> Array:
        if values["angles"]:
            return reduced_axes(values["range"], values["angles"], self._n_dims)
        upper = np.eye(self._n_dims)
        if "shear" not in values:
            return upper / swap_horizontal(values["range"])
        for at, shear in zip(_SHEARS, values["shear"], strict=False):
            upper[at] = shear
        return upper / values["range"]

    def terms(self, theta: Array) -> Terms:
        """The model for an objective."""
        nugget, structures = 0.0, []
        for i, values in enumerate(self._decode(theta)):
            template, (sill,) = self._structures[i], values["sill"]
            if isinstance(template, Nugget):
                nugget += sill
                continue
            nugget += values["nugget"][0]
            ranges = values["range"]
            metric = (ranges[0] ** -2,) if len(ranges) == 1 else upper_triangle(self._axes(values))
            own = {name: values[name][0] for name in values.keys() - {*_COMMON, "shear"}}
            family = template._with(**own) if own else template
            structures.append(
                Term(sill - values["nugget"][0], metric, family, dict(sorted(own.items())))
            )
        return Terms(nugget, structures)

    def jacobian(self, theta: Array) -> Array:
        """The derivatives of the natural parameters (rows) in ``theta``."""
        moved = theta + _STEP * np.eye(len(theta) + 1, len(theta), -1)
        natural = np.array([self.terms(row).natural() for row in moved])
        return (natural[1:] - natural[0]).T / _STEP

    def model(self, theta: Array) -> Variogram:
        """The model for a user."""
        parts = []
        for template, values in zip(self._structures, self._decode(theta), strict=True):
            found = {k: tuple(v) if len(v) > 1 else v[0] for k, v in values.items() if v}
            if found.pop("shear", None) is not None:
                found["range"], angles = ellipsoid(self._axes(values))
                is_upright = self._n_dims == 3 and len(values["shear"]) == 1
                found["angles"] = angles[0] if is_upright else angles
            parts.append(template._with(**found))
        return nest(parts)


def _open_values(structure: Any) -> Values:
    """A structure's common parameters and its other open ones, each as a list."""
    values = {
        name: as_items(value)
        for name, value in structure._parameters().items()
        if name in _COMMON or is_auto(value)
    }
    if "nugget" in values and is_share(structure.nugget):
        values["nugget"] = [max(share_of(structure.nugget), _MIN_NUGGET_SHARE)]
    ranges, angles = values.get("range", []), values.get("angles", [])
    if (len(ranges), len(angles)) in ((2, 1), (3, 1), (3, 3)) and all(
        map(is_auto, ranges + angles)
    ):
        values["shear"], values["angles"] = angles, []
    return values


def _encoded(name: str, value: float) -> float:
    if name == "angles":
        return math.radians(value)
    return value if name in _LINEAR else math.log(max(value, 1e-300))


def _decoded(name: str, x: float) -> float:
    if name == "angles":
        return math.degrees(x)
    return x if name in _LINEAR else math.exp(x)
