"""The interface of variogram models, and their sums."""

import numbers
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from sklearn.base import clone

from skgeouq._engine.covariance import Covariance, Structure
from skgeouq._utils import (
    Array,
    StoredEstimator,
    check_finite,
    check_number,
    check_output_size,
    is_auto,
    unmask,
)
from skgeouq.variogram._anisotropy import as_items, axis_ranges, rotation

_MAX_SEARCH_RATIO = 1e4  # A zonal structure must not flatten the search to a plane.
_NAMES: WeakKeyDictionary[type, tuple[str, ...]] = WeakKeyDictionary()


class Variogram(StoredEstimator, ABC):
    """Base class of all variogram models.

    Models are plain parameter holders: they compare by value, add with ``+`` and are tuned
    through ``set_params``. Parameters are checked when a model is used.
    """

    sill: Any
    nugget: Any
    _fitted_to: str | None = None  # A digest of the fit that made it; none if the user did.

    def __sklearn_clone__(self) -> Self:
        copy = super().__sklearn_clone__()
        if self._fitted_to:
            copy._fitted_to = self._fitted_to
        return copy

    @property
    def structures(self) -> tuple["Variogram", ...]:
        """The simple models that this one sums."""
        return (self,)

    @abstractmethod
    def _structure(self, n_dims: int) -> Structure | None:
        """The continuous part of a simple model."""

    def __call__(self, h: ArrayLike, direction: ArrayLike | None = None) -> Array:
        """The semivariance at distances ``h``.

        Parameters
        ----------
        h : array-like
            Distances.
        direction : float or array-like of shape (n_dims,), optional
            An azimuth in degrees, or a vector. By default each structure is taken along its
            own major axis.

        Returns
        -------
        ndarray of the shape of ``h``
        """
        h = np.abs(np.asarray(unmask(h), dtype=np.float64))
        n_dims = max(2, *(s._n_dims() for s in self.structures))
        if isinstance(direction, numbers.Real):
            direction = rotation(direction, n_dims)[0]
        unit = None if direction is None else check_finite(direction, "direction")
        covariance = self._covariance(n_dims if unit is None else len(unit))
        gamma = np.full(h.size, covariance.sill)
        for part in covariance.structures:
            step = part.axes[0] if unit is None else part.axes @ unit / np.linalg.norm(unit)
            gamma -= part.contribution * part.correlation(h.ravel() * np.linalg.norm(step))
        return np.where(h == 0, 0.0, gamma.reshape(h.shape))[()]

    def covariance(self, X: ArrayLike, Y: ArrayLike | None = None) -> Array:
        """The covariance matrix; it is the sill where two locations are the same.

        Parameters
        ----------
        X : array-like of shape (n, n_dims)
        Y : array-like of shape (m, n_dims), default=X

        Returns
        -------
        ndarray of shape (n, m)
        """
        a = check_finite(X, "X")
        b = a if Y is None else check_finite(Y, "Y")
        if a.ndim != 2 or b.ndim != 2 or a.shape[1] != b.shape[1]:
            raise ValueError(
                f"X and Y must have shapes (n, n_dims) and (m, n_dims); got {a.shape}, {b.shape}."
            )
        check_output_size(len(a), len(b), "Ask for the matrix in parts.")
        model, origin = self._covariance(a.shape[1]), a[:1].sum(axis=0)
        matrix = model.matrix(model.reduce(a - origin), model.reduce(b - origin))
        matrix[cdist(a, b, "chebyshev") == 0] = model.sill
        return matrix

    def _n_dims(self) -> int:
        """The least dimension that the parameters imply."""
        return 1

    def _parameters(self) -> dict[str, Any]:
        """A simple model's ``get_params``, without its cost of reading the signature anew."""
        if type(self) not in _NAMES:
            _NAMES[type(self)] = tuple(self.get_params(deep=False))
        return {name: getattr(self, name) for name in _NAMES[type(self)]}

    def _with(self, **parameters: Any) -> Self:
        """A copy of a simple model with some parameters changed."""
        return type(self)(**self._parameters() | parameters)

    def _has_auto(self) -> bool:
        values = (v for s in self.structures for v in s._parameters().values())
        return any(is_auto(item) or is_share(item) for v in values for item in as_items(v))

    def _covariance(self, n_dims: int) -> Covariance:
        """Check the parameters, and hand the model over in the engine's terms."""
        if self._has_auto():
            raise ValueError(
                f"{self!r} has parameters set to 'auto' or to a share. Fit them with "
                "fit_variogram, or use the variogram_ of a fitted estimator."
            )
        parts = [(s._structure(n_dims), s) for s in self.structures]
        if not self.sill > 0:
            raise ValueError(f"The sill of {self!r} must be above zero.")
        identity = np.eye(n_dims)
        spatial = [(part, s) for part, s in parts if part is not None and part.contribution > 0]
        if not spatial:
            none = Structure(0.0, identity, np.zeros_like, ("spherical", 0.0))
            return Covariance(float(self.nugget), (none,), identity)
        # The search follows the structure that carries most of the variance.
        lead = max(spatial, key=lambda pair: pair[0].contribution)[1]
        ranges = axis_ranges(lead.range, n_dims)
        ranges = np.minimum(ranges, _MAX_SEARCH_RATIO * ranges.min())
        metric = identity
        if np.ptp(ranges):
            metric = rotation(lead.angles, n_dims) * (ranges[0] / ranges)[:, None]
        return Covariance(float(self.nugget), tuple(part for part, _ in spatial), metric)

    def _scaled(self, variance: float = 1.0, length: float = 1.0) -> "Variogram":
        """The same model in other units."""
        factors = {"sill": variance, "nugget": variance, "range": length}
        parts = []
        for s in self.structures:
            scaled = {k: _times(v, factors[k]) for k, v in s._parameters().items() if k in factors}
            parts.append(s._with(**scaled))
        return nest(parts)

    def __add__(self, other: "Variogram") -> "Nested":
        if not isinstance(other, Variogram):
            return NotImplemented
        return Nested([clone(s) for s in (*self.structures, *other.structures)])

    def __format__(self, spec: str) -> str:
        """``f"{model:.3g}"`` rounds the parameters."""
        number = r"-?\d+\.\d+(e[-+]\d+)?|\d+e[-+]\d+"
        text = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", " ".join(repr(self).split()))
        if not spec:
            return text
        return re.sub(number, lambda m: f"{float(format(float(m[0]), spec)):.12g}", text)

    def _key(self) -> tuple:
        return tuple(
            (type(s), *(tuple(as_items(v)) for v in s._parameters().values()))
            for s in self.structures
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Variogram) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


def is_share(nugget: Any) -> bool:
    return isinstance(nugget, str) and nugget.endswith("%")


def share_of(nugget: str) -> float:
    """The share of the sill that a nugget such as ``"20%"`` stands for."""
    if not re.fullmatch(r"\d+(\.\d*)? ?%", nugget) or float(nugget[:-1]) > 100:
        raise ValueError(f"A nugget as a share runs from '0%' to '100%'; got {nugget!r}.")
    return float(nugget[:-1]) / 100


def _times(value: Any, factor: float) -> Any:
    if np.ndim(value):
        return tuple(_times(item, factor) for item in value)
    return float(value) * factor if isinstance(value, numbers.Real) else value


class Nugget(Variogram):
    """Variation with no spatial correlation.

    Parameters
    ----------
    sill : float or "auto", default=1.0

    Examples
    --------
    >>> Nugget(2.0)([0.0, 0.1]).tolist()
    [0.0, 2.0]
    """

    def __init__(self, sill: float | str = 1.0) -> None:
        self.sill = sill

    @property
    def nugget(self) -> Any:
        return self.sill

    def _structure(self, n_dims: int) -> None:
        check_number(self.sill, "sill", 0)


class Nested(Variogram):
    """A sum of models, as ``a + b`` gives. Their sills add, and so do their nuggets.

    The structures are the parameters ``s1``, ``s2`` and so on.

    Parameters
    ----------
    models : sequence of Variogram

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> model = Nugget(0.25) + Spherical(range=10, sill=0.5)
    >>> model.set_params(s2__range=20).sill
    0.75
    """

    def __init__(self, models: Sequence[Variogram]) -> None:
        self.models = models

    @property
    def structures(self) -> tuple[Variogram, ...]:
        return tuple(s for model in self.models for s in model.structures)

    @property
    def sill(self) -> float:  # type: ignore[override]
        return sum(s.sill for s in self.structures)

    @property
    def nugget(self) -> float:  # type: ignore[override]
        return sum(s.nugget for s in self.structures)

    @property
    def range(self) -> Any:
        """That of the structure which carries most of the variance."""
        return self._lead().range

    @property
    def angles(self) -> Any:
        """Those of the structure which carries most of the variance."""
        return self._lead().angles

    def _lead(self) -> Any:
        def share(s: Variogram) -> float:
            return 0.0 if is_auto(s.sill) or isinstance(s.nugget, str) else s.sill - s.nugget

        return max(self.structures, key=lambda s: (not isinstance(s, Nugget), share(s)))

    def _structure(self, n_dims: int) -> None:
        """A sum has no structure of its own."""

    def __getattr__(self, name: str) -> Variogram:
        if re.fullmatch(r"s[1-9]\d*", name) and int(name[1:]) <= len(self.structures):
            return self.structures[int(name[1:]) - 1]
        raise AttributeError(f"A sum of variograms has no attribute {name!r}.")

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        params: dict[str, Any] = {"models": self.models}
        for i, structure in enumerate(self.structures if deep else (), 1):
            params[f"s{i}"] = structure
            params |= {f"s{i}__{name}": v for name, v in structure.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        self.models = params.pop("models", self.models)
        self.models = [params.pop(f"s{i}", s) for i, s in enumerate(self.structures, 1)]
        return super().set_params(**params)

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        return " + ".join(map(repr, self.structures))


def nest(parts: Sequence[Variogram]) -> Variogram:
    """The sum of the parts; a single one stays as it is."""
    return parts[0] if len(parts) == 1 else Nested(parts)


def is_open(model: Any) -> bool:
    """Whether a ``variogram`` or ``model`` argument leaves anything to be fitted."""
    return not hasattr(model, "_has_auto") or isinstance(model, type) or model._has_auto()


def covariance_of(model: Any, n_dims: int) -> Any:
    """A complete variogram or coregionalization in the engine's terms."""
    return model._covariance(n_dims)


def is_anisotropic(model: Variogram) -> bool:
    return any(structure._n_dims() > 1 for structure in model.structures)


def divide_sills(model: Variogram, by: float) -> Variogram:
    return model._scaled(1 / by)
