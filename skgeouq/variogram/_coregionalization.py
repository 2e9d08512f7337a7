"""The linear model of coregionalization."""

import re
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._engine.joint import JointCovariance
from skgeouq._utils import Array, StoredEstimator, check_finite, check_output_size, is_auto, listing
from skgeouq.variogram._base import Variogram, nest

_ROUNDING = 1e-9  # Of a matrix of sills, relative to the variables' variances.


class Coregionalization(StoredEstimator):
    """The variograms and cross variograms of several variables: ``γᵢⱼ(h) = Σₛ Bₛ[i, j] · γₛ(h)``.

    The model is valid if each matrix of sills ``Bₛ`` is positive semi-definite. As for a
    :class:`Variogram`, that is checked when the model is used. Through ``set_params`` the
    structures are ``s1``, ``s2`` and so on, and their matrices ``sills1``, ``sills2``.

    Parameters
    ----------
    structures : sequence of Variogram, or a sum of them
        The simple models ``γₛ``, usually with their default sill of one. Ranges and angles may be
        ``"auto"``.
    sills : sequence of array-like of shape (n_variables, n_variables), or "auto", default="auto"
        One matrix a structure. ``"auto"``, for all or for one, has it fitted.
    names : sequence of str, optional
        Of the variables.

    Examples
    --------
    >>> from skgeouq.variogram import Nugget, Spherical
    >>> model = Coregionalization(
    ...     [Nugget(), Spherical(range=10)], [[[1, 0], [0, 1]], [[3, -2], [-2, 8]]]
    ... )
    >>> model(10).tolist()
    [[4.0, -2.0], [-2.0, 9.0]]
    >>> model.set_params(s2__range=20).variogram(1)
    Nugget() + Spherical(range=20.0, sill=8.0)
    """

    def __init__(
        self,
        structures: Sequence[Variogram] | Variogram,
        sills: Sequence[ArrayLike | str] | Array | str = "auto",
        names: Sequence[str] | None = None,
    ) -> None:
        self.structures = structures
        self.sills = sills
        self.names = names

    @property
    def n_variables(self) -> int:
        """The size of the matrices."""
        return self._matrices().shape[1]

    @property
    def sill(self) -> Array:
        """The covariance matrix of the variables at one location."""
        return self._total(lambda s: s.sill)

    @property
    def nugget(self) -> Array:
        """The matrix of jumps at the origin."""
        return self._total(lambda s: s.nugget)

    @property
    def correlation(self) -> Array:
        """The correlation matrix of the variables at one location."""
        deviations = np.sqrt(self.sill.diagonal())
        return self.sill / np.outer(deviations, deviations)

    def __call__(self, h: ArrayLike, direction: ArrayLike | None = None) -> Array:
        """The direct and cross semivariances.

        Parameters
        ----------
        h, direction
            As for a :class:`Variogram`.

        Returns
        -------
        ndarray of shape (*h.shape, n_variables, n_variables)
        """
        return self._total(lambda s: s(h, direction))

    def covariance(self, X: ArrayLike, Y: ArrayLike | None = None) -> Array:
        """The covariance of variable ``i`` at ``X[a]`` with ``j`` at ``Y[b]``, as ``[a, b, i, j]``.

        Parameters
        ----------
        X : array-like of shape (n, n_dims)
        Y : array-like of shape (m, n_dims), default=X

        Returns
        -------
        ndarray of shape (n, m, n_variables, n_variables)
        """
        n, m = (len(np.atleast_1d(points)) for points in (X, X if Y is None else Y))
        check_output_size(n * self.n_variables, m * self.n_variables, "Ask for it in parts.")
        return self._total(lambda s: s.covariance(X, Y))

    def variogram(self, variable: int | str) -> Variogram:
        """The model of one variable alone.

        Parameters
        ----------
        variable : int or str
            Its position or its name.

        Returns
        -------
        Variogram
        """
        i, matrices = self._position(variable), self._matrices()
        sills = np.maximum(matrices[:, i, i], 0).tolist()
        return nest([s._scaled(sill) for s, sill in zip(self._parts(), sills, strict=True)])

    def _position(self, variable: Any) -> int:
        labels = [*range(self.n_variables), *(() if self.names is None else self.names)]
        if variable not in labels:
            raise ValueError(f"variable must be one of {listing(labels)}; got {variable!r}.")
        return labels.index(variable) % self.n_variables

    def _total(self, of_structure: Any) -> Array:
        pairs = zip(self._matrices(), self._parts(), strict=True)
        return np.sum([np.multiply.outer(of_structure(s), sills) for sills, s in pairs], axis=0)

    def _parts(self) -> list[Variogram]:
        given: Any = self.structures
        models = list(given) if isinstance(given, list | tuple) else [given]
        if not (models and all(isinstance(model, Variogram) for model in models)):
            raise ValueError(
                "structures must list variogram models, such as [Nugget(), Spherical(range=10)]; "
                f"got {self.structures!r}."
            )
        return [s for model in models for s in model.structures]

    def _items(self) -> list[Any]:
        """The matrix of each structure as it was given, or ``"auto"``."""
        count = len(self._parts())
        if is_auto(self.sills):
            return [self.sills] * count
        if isinstance(self.sills, str) or not np.iterable(self.sills) or len(self.sills) != count:
            raise ValueError(
                f"sills must be 'auto', or list one matrix for each of the {count} structure(s); "
                f"got {self.sills!r}."
            )
        return list(self.sills)

    def _has_auto(self) -> bool:
        return any(map(is_auto, self._items())) or any(s._has_auto() for s in self._parts())

    def _matrices(self) -> Array:
        """The checked sills of a complete model, of shape (n_structures, p, p)."""
        if self._has_auto():
            raise ValueError(
                "This Coregionalization has parameters set to 'auto'. Fit them with "
                "fit_coregionalization, or use the model of a fitted estimator."
            )
        matrices = np.array(list(self._held().values()))
        variances = np.einsum("sii->i", matrices)
        if not (variances > 0).all():
            raise ValueError(
                f"Variable {np.argmin(variances)} has a sill of zero in every structure. Leave a "
                "constant variable out."
            )
        return matrices

    def _held(self) -> dict[int, Array]:
        """The checked matrices that are not ``"auto"``, by structure."""
        items = enumerate(self._items())
        held = {k: check_finite(item, f"sills{k + 1}") for k, item in items if not is_auto(item)}
        shapes = [matrix.shape for matrix in held.values()]
        if not held:
            return held
        if len(set(shapes)) > 1 or len(shapes[0]) != 2 or not shapes[0][0] == shapes[0][1] > 0:
            raise ValueError(
                f"sills must be square matrices of one size; got the shapes {listing(shapes)}."
            )
        if self.names is not None and len(self.names) != shapes[0][0]:
            raise ValueError(f"names must name {shapes[0][0]} variables; got {self.names!r}.")
        deviations = np.sqrt(np.abs([matrix.diagonal() for matrix in held.values()]).sum(axis=0))
        deviations[deviations == 0] = 1.0
        for k, matrix in held.items():
            _check_sills(matrix / np.outer(deviations, deviations), f"sills{k + 1}")
        return {k: (matrix + matrix.T) / 2 for k, matrix in held.items()}

    def _covariance(self, n_dims: int) -> JointCovariance:
        """Check the parameters, and hand the model over in the engine's terms."""
        matrices, parts = self._matrices(), self._parts()
        each = [s._covariance(n_dims) for s in parts]
        # The search follows the variables' variograms on average, each with a sill of one.
        shares = (np.einsum("sii->si", matrices) / self.sill.diagonal()).mean(axis=1)
        mean = nest([s._scaled(max(w, 0.0)) for s, w in zip(parts, shares, strict=True)])
        spatial = [(c.structures[0], sills) for c, sills in zip(each, matrices, strict=True)]
        spatial = [pair for pair in spatial if pair[0].contribution > 0] or spatial[:1]
        return JointCovariance.of(
            self.nugget,
            [structure for structure, _ in spatial],
            np.array([structure.contribution * sills for structure, sills in spatial]),
            mean._covariance(n_dims).search_metric,
        )

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        params = super().get_params(deep=False)
        for k, (part, sills) in enumerate(self._numbered() if deep else (), 1):
            params |= {f"s{k}": part, f"sills{k}": sills}
            params |= {f"s{k}__{name}": value for name, value in part.get_params().items()}
        return params

    def _numbered(self) -> list[tuple[Variogram, Any]]:
        """Nothing for a malformed model, since ``repr`` and ``set_params`` must still work."""
        try:
            return list(zip(self._parts(), self._items(), strict=True))
        except ValueError:
            return []

    def set_params(self, **params: Any) -> Self:
        for name in params.keys() & {"structures", "sills", "names"}:
            setattr(self, name, params.pop(name))
        numbered = list(enumerate(self._numbered(), 1))
        if any(f"s{k}" in params for k, _ in numbered):
            self.structures = [params.pop(f"s{k}", part) for k, (part, _) in numbered]
        if any(f"sills{k}" in params for k, _ in numbered):
            self.sills = [params.pop(f"sills{k}", sills) for k, (_, sills) in numbered]
        return super().set_params(**params)

    def __getattr__(self, name: str) -> Any:
        if re.fullmatch(r"s(ills)?\d+", name) and name in (params := self.get_params()):
            return params[name]
        raise AttributeError(f"A Coregionalization has no attribute {name!r}.")

    def __format__(self, spec: str) -> str:
        """``f"{model:.3g}"`` gives each structure and its matrix, rounded."""
        if not spec:
            return repr(self)
        lines = [] if self.names is None else [", ".join(map(str, self.names))]
        for part, sills in zip(self._parts(), self._items(), strict=True):
            lines.append(format(part, spec))
            for row in () if is_auto(sills) else sills:
                lines.append("".join(f" {format(value, spec):>10}" for value in row))
        return "\n".join(lines)

    def _key(self) -> tuple:
        sills = (tuple(np.ravel(item).tolist()) for item in self._items())
        return *self._parts(), *sills, None if self.names is None else tuple(self.names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Coregionalization) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


def _check_sills(standardised: Array, name: str) -> None:
    if np.abs(standardised - standardised.T).max() > _ROUNDING:
        raise ValueError(f"{name} is not symmetric. Give each cross sill on both sides.")
    if (least := np.linalg.eigvalsh(standardised)[0]) < -_ROUNDING:
        raise ValueError(
            f"{name} is not positive semi-definite (with unit variances, its least eigenvalue is "
            f"{least:.3g}), so kriging variances could be negative. Make its cross sills smaller: "
            "none may pass the geometric mean of its two direct sills. Or give 'auto'."
        )


def as_given(model: Any) -> tuple[list[Variogram], list[Any]]:
    """A coregionalization's structures, and for each its checked matrix or ``"auto"``."""
    model._held()
    return model._parts(), model._items()
