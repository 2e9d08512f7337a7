"""The variogram families: one correlation function each."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, ClassVar

import numpy as np
from scipy import optimize, special

from skgeouq._engine.covariance import Structure
from skgeouq._utils import Array, check_number
from skgeouq.variogram._anisotropy import as_items, reduced_axes
from skgeouq.variogram._base import Nugget, Variogram

Parameter = float | str
PerAxis = Parameter | Sequence[Parameter]

_STEP = 1e-5  # Of a central difference: about the cube root of the machine's precision.


class Family(Variogram):
    """Base class of the simple models. A new family defines :meth:`correlation` alone.

    Any parameter, or any item of ``range`` or ``angles``, may be ``"auto"`` to have it fitted.

    Parameters
    ----------
    range : float or tuple, default=1.0
        The practical range: a number, ``(major, minor)`` or ``(major, minor, vertical)``.
    sill : float, default=1.0
        The total plateau, nugget included.
    nugget : float or str, default=0.0
        The jump at the origin, in the units of the sill; or a share of it, such as ``"20%"``.
    angles : float or tuple, optional
        GSLIB's azimuth (clockwise from north), dip (negative is down) and tilt, in degrees.

    Examples
    --------
    >>> class Cauchy(Family):
    ...     def correlation(self, r):
    ...         return 1 / (1 + 19 * r**2)
    >>> float(Cauchy(range=5)(5))
    0.95
    """

    _formula: ClassVar[str | None] = None
    _has_one_optimum: ClassVar[bool] = False  # Whether the likelihood is smooth in the range.

    def __init__(
        self,
        range: PerAxis = 1.0,
        sill: Parameter = 1.0,
        nugget: Parameter = 0.0,
        angles: PerAxis | None = None,
    ) -> None:
        self.range = range
        self.sill = sill
        self.nugget = nugget
        self.angles = angles

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "correlation" in vars(cls) and "_formula" not in vars(cls):
            cls._formula = None  # The compiled kernel knows only the built-in functions.
            cls._slope = Family._slope  # type: ignore[method-assign]
            cls._has_one_optimum = False

    @abstractmethod
    def correlation(self, r: Array) -> Array:
        """The correlation at an array of distances in units of the range, as a new array."""

    def _slope(self, r: Array, rho: Array) -> Array:
        """``r · dρ/dr``, given the correlation ``rho`` at ``r``."""
        return (self.correlation(r * (1 + _STEP)) - self.correlation(r * (1 - _STEP))) / (2 * _STEP)

    def _n_dims(self) -> int:
        return max(len(as_items(self.range)), 1)

    def _structure(self, n_dims: int) -> Structure:
        # The nugget comes first, as it stands in for an open sill when a template is checked.
        nugget, sill = check_number(self.nugget, "nugget", 0), check_number(self.sill, "sill", 0)
        if nugget > sill:
            raise ValueError(
                f"The nugget ({nugget:g}) is above the sill ({sill:g}). The sill is the total "
                f"plateau and includes the nugget; for a partial sill of {sill:g}, give "
                f"sill={sill + nugget:g}."
            )
        axes = reduced_axes(self.range, self.angles, n_dims)
        formula = (self._formula, 0.0) if self._formula else None
        return Structure(sill - nugget, axes, self.correlation, formula)


class Spherical(Family):
    """Correlation ``1 − 1.5 r + 0.5 r³`` up to the range. Parameters as for :class:`Family`.

    Examples
    --------
    >>> Spherical(range=10, nugget=0.2)([0, 5, 10]).round(2).tolist()
    [0.0, 0.75, 1.0]
    """

    _formula = "spherical"

    def correlation(self, r: Array) -> Array:
        r = np.minimum(r, 1.0)
        rho = r * r  # In place from here: this is the hottest loop of local kriging.
        rho -= 3.0
        rho *= r
        rho *= 0.5
        rho += 1.0
        return rho

    def _slope(self, r: Array, rho: Array) -> Array:
        return 3.0 * (np.minimum(r, 1.0) + rho - 1.0)


class Exponential(Family):
    """Correlation ``exp(−3 r)``. Parameters as for :class:`Family`."""

    _formula = "exponential"
    _has_one_optimum = True

    def correlation(self, r: Array) -> Array:
        return np.exp(-3.0 * r)

    def _slope(self, r: Array, rho: Array) -> Array:
        return -3.0 * r * rho


class Gaussian(Family):
    """Correlation ``exp(−3 r²)``; give it a small nugget. Parameters as for :class:`Family`."""

    _formula = "gaussian"

    def correlation(self, r: Array) -> Array:
        return np.exp(-3.0 * r * r)

    def _slope(self, r: Array, rho: Array) -> Array:
        return -6.0 * r * r * rho


class Cubic(Family):
    """Correlation ``1 − 7 r² + 8.75 r³ − 3.5 r⁵ + 0.75 r⁷`` up to the range.

    Parameters as for :class:`Family`.
    """

    _formula = "cubic"

    def correlation(self, r: Array) -> Array:
        r = np.minimum(r, 1.0)
        s = r * r
        return 1 - s * (7 - r * (8.75 - s * (3.5 - 0.75 * s)))


class HoleEffect(Family):
    """GSLIB's correlation ``cos(π r)``: the range is the distance to the first peak.

    It is a covariance along one direction only, so in 2-D and 3-D give the other axes a huge
    range, as in ``HoleEffect(range=(1e20, 5))``. Parameters as for :class:`Family`.
    """

    _formula = "hole_effect"

    def correlation(self, r: Array) -> Array:
        return np.cos(np.pi * r)


class Matern(Family):
    """Correlation ``2^(1−ν) / Γ(ν) · x^ν · K_ν(x)``, scaled to fall to ``exp(−3)`` at the range.

    So ``nu=0.5`` is :class:`Exponential`, and a large ``nu`` nears :class:`Gaussian`.

    Parameters
    ----------
    range, sill, nugget, angles
        As for :class:`Family`.
    nu : float or "auto", default=1.5
        The smoothness, from 0.05 to 30. 0.5, 1.5 and 2.5 have quick closed forms.
    """

    _formula = "matern"
    _has_one_optimum = True

    def __init__(
        self,
        range: PerAxis = 1.0,
        sill: Parameter = 1.0,
        nugget: Parameter = 0.0,
        angles: PerAxis | None = None,
        nu: Parameter = 1.5,
    ) -> None:
        super().__init__(range, sill, nugget, angles)
        self.nu = nu

    def correlation(self, r: Array) -> Array:
        nu = check_number(self.nu, "nu", 0.05, 30)
        return _matern(nu, _matern_scale(nu) * np.asarray(r))

    def _slope(self, r: Array, rho: Array) -> Array:
        if self.nu != 1.5:
            return super()._slope(r, rho)
        x = _matern_scale(1.5) * r
        return -x * x * rho / (1 + x)

    def _structure(self, n_dims: int) -> Structure:
        structure, nu = super()._structure(n_dims), check_number(self.nu, "nu", 0.05, 30)
        if not self._formula:
            return structure
        axes = structure.axes * _matern_scale(nu)
        return Structure(structure.contribution, axes, partial(_matern, nu), ("matern", nu))


def _matern(nu: float, x: Array) -> Array:
    if nu == 0.5:
        return np.exp(-x)
    if nu == 1.5:
        return (1 + x) * np.exp(-x)
    if nu == 2.5:
        return (1 + x + x * x / 3) * np.exp(-x)
    with np.errstate(invalid="ignore", over="ignore"):
        rho = 2 ** (1 - nu) / math.gamma(nu) * x**nu * special.kv(nu, x)
    return np.where(rho <= 1, rho, x < 1)  # 0 × ∞ at either end.


@lru_cache(maxsize=64)
def _matern_scale(nu: float) -> float:
    return optimize.brentq(
        lambda x: _matern(nu, np.asarray(x)) - math.exp(-3), 1e-3, 50, xtol=1e-15
    )


FAMILIES: dict[str, type[Variogram]] = {
    "spherical": Spherical,
    "exponential": Exponential,
    "gaussian": Gaussian,
    "cubic": Cubic,
    "matern": Matern,
    "hole_effect": HoleEffect,
    "nugget": Nugget,
}
