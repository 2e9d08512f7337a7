"""One model for each variable, whose errors are drawn together."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from scipy.stats import qmc
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_consistent_length, check_is_fitted

from skgeouq._foreign import fit_with, leave_out, predict_distribution, with_rows
from skgeouq._inputs import (
    Roles,
    SpatialEstimator,
    as_fitted,
    as_table,
    fitted_columns,
    fitted_crs,
    flatten,
    label_keys,
    roles_of,
)
from skgeouq._model.draws import Draws
from skgeouq._utils import (
    Array,
    Seed,
    check_count,
    check_number,
    check_output_size,
    column_names,
    holding_subject,
    listing,
    read_censored,
    slices,
    stream,
    take,
    unmask,
    warn,
)
from skgeouq.distributions import Distribution, Empirical, draw_from, pool
from skgeouq.estimators._auto import AutoCCDF
from skgeouq.estimators._base import n_jobs_of
from skgeouq.estimators._multi.composition import Composition
from skgeouq.estimators._multi.together import Together

_N_DRAWS = 256  # That stand for the distribution of a part.
_RUN = 20_000  # Targets whose draws are held at once.


class MultiOutputCCDF(MultiOutputMixin, RegressorMixin, SpatialEstimator):
    """One model for each column of ``y``, whose errors correlate as the held-out errors do.

    NaN in ``y`` means "not measured". A variable that no sample of a domain has is taken as zero
    there, with a warning.

    Parameters
    ----------
    estimator : estimator, or a list with one for each column, optional
        By default :class:`AutoCCDF`. Domains and a pipeline's steps go inside it.
    total : float, optional
        The variables are parts that cannot add up to more than this, such as 100 for percentages.
        The logarithms of their ratios are then modelled, so all stay positive. If the samples add
        up to the total, so does every realization.

    Attributes
    ----------
    outputs_ : list
        The names of the columns of ``y``, or else their positions.
    estimators_ : dict
        The fitted model of each output or, with a total, of each ratio.
    correlation_ : ndarray or dict
        Of those models' errors; with domains, by label.
    unmeasured_ : dict
        The domains in which an output was taken as zero.

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> rng = np.random.default_rng(0)
    >>> X, shares = rng.uniform(0, 10, (40, 2)), rng.dirichlet([4, 2, 3], 40)
    >>> model = MultiOutputCCDF(OrdinaryKrigingCCDF(), total=1).fit(X, shares)
    >>> drawn = model.sample_y([[5, 5]], n_samples=2)
    >>> drawn.shape, drawn.sum(axis=1).round(9).tolist()
    ((1, 3, 2), [[1.0, 1.0]])
    """

    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(self, estimator: Any = None, *, total: float | None = None) -> None:
        self.estimator = estimator
        self.total = total

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.single_output = False
        return tags

    def _templates(self, count: int) -> list[Any]:
        if isinstance(self.estimator, list | tuple):
            return list(self.estimator)
        return [AutoCCDF() if self.estimator is None else self.estimator] * count

    def _roles(self) -> Roles:
        return replace(Roles.of_all([*map(roles_of, self._templates(1))]), exact=True)

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: ArrayLike | None = None,
        noise: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        *,
        censored: ArrayLike | None = None,
    ) -> Self:
        """Fit to samples.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        y : array-like of shape (n_samples, n_outputs), or dict of columns
        sample_weight, groups : array-like of shape (n_samples,), optional
        noise : array-like that broadcasts to the shape of ``y``, optional
        censored : array-like of the shape of ``y``, or with a last axis of two bounds, optional
            As for :meth:`AutoCCDF.fit`.

        Returns
        -------
        self
        """
        for name in ("estimators_", "_roots"):
            self.__dict__.pop(name, None)
        self._X = X if column_names(X) else as_table(X)
        self._y, self.outputs_ = _read_outputs(y)
        check_consistent_length(self._X, self._y, sample_weight, groups)
        censored, noise = (_in_order_of(y, given) for given in (censored, noise))
        self._bounds, self._noise = _read_bounds(censored, self._y), _read_noise(noise, self._y)
        self._by_row = {"sample_weight": sample_weight, "groups": groups}
        templates, names = self._templates(len(self.outputs_)), self.outputs_
        if len(templates) != len(names):
            raise ValueError(f"estimator has {len(templates)} models for {len(names)} outputs.")
        self.unmeasured_: dict[Any, list[str]] = {}
        self._composition = None
        if self.total is None:
            values, bounds = self._with_zeros()
        else:
            self._composition = composition = self._compose()
            values, bounds = composition.ratios(self._y, self._bounds)
            names = composition.ratio_names(names)
        self._rows, members = [], {}
        for j, name in enumerate(names):
            X, column, metadata, rows = self._measured(
                values[:, j], bounds[:, j], self._noise[:, j]
            )
            with holding_subject(f"For {name}: " if j or self.total else ""):
                fitted = fit_with(templates[j], X, column, **metadata)
            members[name] = with_rows(fitted, X, column, metadata)
            self._rows.append(rows)
        first = next(iter(members.values()))
        known, self.n_features_in_ = fitted_columns(first)
        self.__dict__.pop("feature_names_in_", None)
        if known:
            self.feature_names_in_ = np.array(known, dtype=object)
        self._crs, self.estimators_ = fitted_crs(first), members
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimators_")

    def _compose(self) -> Composition:
        total = check_number(self.total, "total", 0, strict=True)
        if self._noise.any():
            raise ValueError("Measurement error cannot go with a total. Leave out one of them.")
        return Composition.of(self._y, np.isneginf(self._bounds[..., 0]), total, self.outputs_)

    def _with_zeros(self) -> tuple[Array, Array]:
        """The values and bounds, with zeros throughout a domain that lacks a variable."""
        values, bounds, paths = self._y.copy(), self._bounds.copy(), self._paths(self._X)
        for j, name in enumerate(self.outputs_):
            if absent := sorted(set(paths) - set(paths[~np.isnan(values[:, j])])):
                self.unmeasured_[name] = labels = ["/".join(path) for path in absent]
                warn(f"No sample of {listing(labels)} has {name}, so it is taken as zero there.")
                is_absent = np.array([path in absent for path in paths])
                values[is_absent, j], bounds[is_absent, j] = 0.0, 0.0
        return values, bounds

    def _paths(self, X: Any) -> Array:
        """The labels of each row's domains, as a tuple."""
        roles = self._roles()
        X = flatten(X, roles.coords)[0]
        table = as_table(X)
        keys = [
            label_keys(table[:, j]) for j in roles.domains_among(column_names(X), table.shape[1])
        ]
        paths = zip(*(key.tolist() for key in keys), strict=True) if keys else [()] * len(table)
        return np.fromiter(paths, dtype=object, count=len(table))

    def _measured(
        self, values: Array, bounds: Array, noise: Array
    ) -> tuple[Any, Array, dict, Array]:
        rows = np.flatnonzero(~np.isnan(values))
        metadata = {k: take(a, rows) for k, a in self._by_row.items() if a is not None}
        if noise.any():
            metadata["noise"] = noise[rows]
        if np.less(*bounds[rows].T).any():
            metadata["censored"] = bounds[rows]
        return take(self._X, rows), values[rows], metadata, rows

    def samples_of(self, j: int) -> tuple[Any, Array, dict[str, Any], Array]:
        """``X``, ``y``, the other arguments of ``fit`` and the rows of output ``j``."""
        check_is_fitted(self)
        return self._measured(self._y[:, j], self._bounds[:, j], self._noise[:, j])

    @property
    def training_(self) -> tuple[Any, Array, dict[str, Any]]:
        """``X``, ``y`` and the other arguments of ``fit``."""
        check_is_fitted(self)
        return self._X, self._y, self._by_row | {"noise": self._noise, "censored": self._bounds}

    @cached_property
    def _roots(self) -> dict[tuple, Array]:
        return Together([*self.estimators_.values()], Draws()).roots or {(): np.eye(1)}

    @property
    def correlation_(self) -> Any:
        check_is_fitted(self)
        found = {"/".join(path): root @ root.T for path, root in self._roots.items()}
        return found.get("", found)

    def predict_distribution(self, X: Any) -> dict[Any, Distribution]:
        """Each output's distribution at the rows of ``X``, by name.

        With a total they are those of 256 draws at each place.
        """
        check_is_fitted(self)
        local = [predict_distribution(member, X) for member in self.estimators_.values()]
        return self._of_outputs(local, X)

    def _of_outputs(self, local: list[Distribution], X: Any) -> dict[Any, Distribution]:
        if self._composition is not None:
            local = [*map(Empirical, self._at_each(local, X, _N_DRAWS, 0).swapaxes(0, 1))]
        return dict(zip(self.outputs_, local, strict=True))

    def _at_each(self, local: list[Distribution], X: Any, count: int, seed: int) -> Array:
        """Draws that are joint among the outputs, and the same evenly spread ones at each place."""
        n, k = len(local[0]), len(local)
        check_output_size(n, count * len(self.outputs_), "Take the targets in parts.")
        uniform = qmc.Halton(2 * k, seed=stream(seed)).random(count).T
        normal, picks = ndtri(uniform[:k]), uniform[k:]
        paths, roots = self._paths(as_fitted(self, X)), self._roots
        drawn, usual = np.empty((n, len(self.outputs_), count)), max(roots, key=list(paths).count)
        for path in set(paths):
            scores, own = roots.get(path, roots[usual]) @ normal, [p == path for p in paths]
            for some in slices(sum(own), _RUN):
                rows = np.flatnonzero(own)[some]
                each = (np.tile(row[:, None], len(rows)) for row in scores)
                values = [
                    draw_from(d[rows], *a).T for d, *a in zip(local, each, picks, strict=True)
                ]
                drawn[rows] = np.stack(self._finish(values), axis=1)
        return drawn

    def _finish(self, drawn: list[Array]) -> list[Array]:
        return drawn if self._composition is None else self._composition.parts(drawn)

    def predict(self, X: Any) -> Array:
        """The means, shape (n_targets, n_outputs)."""
        return np.column_stack([local.mean() for local in self.predict_distribution(X).values()])

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The mean over the outputs of R², each where it was measured."""
        weights = np.ones(len(X)) if sample_weight is None else np.asarray(sample_weight)
        pairs = zip(_read_outputs(y)[0].T, self.predict(X).T, strict=True)
        each = ((true, mean, ~np.isnan(true)) for true, mean in pairs)
        return float(np.mean([r2_score(a[k], b[k], sample_weight=weights[k]) for a, b, k in each]))

    def _held_out(self, groups: Any, buffer: float | None) -> list[Distribution]:
        """Of each member at every row; one that it was not fitted on gets its plain prediction."""
        check_is_fitted(self)
        found = []
        for member, rows in zip(self.estimators_.values(), self._rows, strict=True):
            parts = [leave_out(member, None if groups is None else take(groups, rows), buffer)]
            if len(others := np.setdiff1d(np.arange(len(self._y)), rows)):
                parts.append(predict_distribution(member, take(self._X, others)))
            found.append(pool(parts, np.argsort(np.append(rows, others))))
        return found

    def loo_distribution(
        self, groups: ArrayLike | None = None, buffer: float | None = None
    ) -> dict[Any, Distribution]:
        """Each output's distribution at every training row, from the other samples."""
        return self._of_outputs(self._held_out(groups, buffer), self._X)

    def loo_sample_y(
        self, n_samples: int, groups: ArrayLike | None = None, buffer: float | None = None
    ) -> Array:
        """Left-out draws that are joint among the outputs, shape (n_rows, n_outputs, n_samples)."""
        count = check_count(n_samples, "n_samples")
        return self._at_each(self._held_out(groups, buffer), self._X, count, 0)

    def sample_y(
        self,
        X: Any,
        n_samples: int = 1,
        random_state: Seed = 0,
        *,
        parameter_uncertainty: bool = True,
    ) -> Array:
        """Joint realizations, shape (n_targets, n_outputs, n_samples).

        The arguments are those of :meth:`BaseCCDF.sample_y`. Without a total, the first output's
        are those that its model gives alone.
        """
        check_is_fitted(self)
        shape = len(X), len(self.outputs_), check_count(n_samples, "n_samples")
        check_output_size(shape[0], shape[1] * shape[2], "Ask for fewer, or use tiles.")
        values = np.empty(shape)
        for rows, tile in self.tiles(
            X, n_samples, random_state, parameter_uncertainty=parameter_uncertainty
        ):
            values[rows] = tile
        return values

    def tiles(
        self,
        X: Any,
        n_samples: int = 1,
        random_state: Seed = 0,
        *,
        parameter_uncertainty: bool = True,
    ) -> Iterator[tuple[slice, Array]]:
        """:meth:`sample_y` as pairs of some rows and their values, so that all need not be held."""
        check_is_fitted(self)
        count, members = check_count(n_samples, "n_samples"), [*self.estimators_.values()]
        draws = Draws.of(random_state, count, parameter_uncertainty, n_jobs_of(members[0]))
        parts = draw_outputs(self, X, draws)
        return ((rows, tile.reshape(len(tile), -1, count)) for rows, tile in parts)


def draw_outputs(
    model: MultiOutputCCDF, X: Any, draws: Draws, watch: Callable | None = None
) -> Iterator[tuple[slice, Array]]:
    """Tiles with the outputs side by side."""
    members = [*model.estimators_.values()]
    return Together(members, draws).tiles([X] * len(members), model._finish, watch)


def _read_outputs(y: Any) -> tuple[Array, list[Any]]:
    if y is None:
        raise ValueError("MultiOutputCCDF requires y to be passed, but the target y is None.")
    names = [*y] if isinstance(y, Mapping) else column_names(y)
    y = np.column_stack([*y.values()]) if isinstance(y, Mapping) else y
    if np.ndim(y) != 2:
        raise ValueError("y needs a column for each output. For one variable, fit its model alone.")
    try:
        values = as_table(y).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"y must hold numbers, with NaN for what is not measured: {error}"
        ) from None
    names = names or list(range(values.shape[1]))
    if np.isinf(values).any() or len(set(names)) < len(names):
        raise ValueError("y needs finite numbers or NaN, in columns with different names.")
    return values, names


def _in_order_of(y: Any, given: Any) -> Any:
    """A table whose columns are named as those of ``y`` goes by those names."""
    names = column_names(y)
    if not names or set(column_names(given) or ()) != set(names):
        return given
    return np.column_stack([np.asarray(given[name]) for name in names])


def _read_bounds(censored: Any, values: Array) -> Array:
    """Shape (n, n_outputs, 2); they are equal where a value is known."""
    if len(empty := np.flatnonzero(np.isnan(values).all(axis=0))):
        raise ValueError(f"The columns {listing(empty)} of y have no value. Leave them out.")
    bounds = np.stack([values, values], axis=-1)
    if censored is None:
        return bounds
    given = np.asarray(unmask(censored))
    if given.shape not in (values.shape, bounds.shape):
        raise ValueError(f"censored needs the shape {values.shape} of y; got {given.shape}.")
    for j, column in enumerate(values.T):
        if (own := read_censored(given[:, j], column)) is not None:
            bounds[:, j] = own
    return bounds


def _read_noise(noise: Any, values: Array) -> Array:
    try:
        return np.nan_to_num(np.broadcast_to(0.0 if noise is None else noise, values.shape))
    except ValueError:
        raise ValueError(
            f"noise needs one variance, one an output, or the shape {values.shape}."
        ) from None
