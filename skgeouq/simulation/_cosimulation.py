"""Joint realizations of several variables: by cosimulation, or from a fitted model of each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags, TransformerTags
from sklearn.utils.validation import check_array, check_consistent_length, check_is_fitted

from skgeouq._engine.parallel import progress_bar
from skgeouq._inputs import (
    Columns,
    SpatialEstimator,
    Training,
    coordinate_columns,
    read_array,
    read_points,
    read_rows,
)
from skgeouq._model import (
    Design,
    GaussianData,
    by_site,
    divide_by_sill,
    fit_unit_sill,
    variable_data,
)
from skgeouq._model.draws import SEQUENTIAL_NEIGHBORS, Draws, JointEnsemble, Variable, check_method
from skgeouq._utils import (
    Array,
    Seed,
    check_count,
    check_output_size,
    check_weights,
    draw_seed,
    ratio,
    stream,
    unmask,
)
from skgeouq.distributions import Limits, ScoreTable
from skgeouq.estimators import Together
from skgeouq.simulation._realizations import check_realizations_fit, plausible_table
from skgeouq.variogram import Coregionalization, covariance_of, is_open, resolve_coregionalization

_FEWEST_PAIRS = 30
_TOGETHER = 0.8  # The share of their sites that two variables must have in common.
_HISTOGRAMS = 8  # A random stream.


class GaussianCosimulation(SpatialEstimator):
    """Joint realizations of several variables, which keep their correlations.

    Each variable goes to its own normal scores, and these follow a linear model of
    coregionalization. Every realization honours every sample, by cokriging.

    Parameters
    ----------
    model : Coregionalization or "auto", default="auto"
        Of the normal scores. Each variable's sill is taken as one.
    n_realizations, method, n_neighbors, coords, random_state, n_jobs, verbose
        As for :class:`GaussianSimulation`.
    limits : sequence of (low, high) or None, optional
        The least and greatest possible values, one entry a variable.
    parameter_uncertainty : bool, default=False
        Whether each realization draws its own histograms. The model is held either way.

    Attributes
    ----------
    model_ : Coregionalization

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> model = Coregionalization([Spherical(range=5)], [[[1, 0.9], [0.9, 1]]])
    >>> X, Y = [[0], [4], [9]], [[1, 10], [2, np.nan], [7, 30]]
    >>> simulation = GaussianCosimulation(model, n_realizations=3, random_state=0)
    >>> first, second = simulation.fit(X, Y).transform([[4], [9]])
    >>> first[0].tolist(), second[1].tolist()
    ([2.0, 2.0, 2.0], [30.0, 30.0, 30.0])
    """

    def __init__(
        self,
        model: Coregionalization | str = "auto",
        *,
        n_realizations: int = 100,
        method: str = "auto",
        n_neighbors: int = SEQUENTIAL_NEIGHBORS,
        limits: list[Limits] | None = None,
        parameter_uncertainty: bool = False,
        coords: Columns = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.model = model
        self.n_realizations = n_realizations
        self.method = method
        self.n_neighbors = n_neighbors
        self.limits = limits
        self.parameter_uncertainty = parameter_uncertainty
        self.coords = coords
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = True
        tags.target_tags.single_output = False
        tags.transformer_tags = TransformerTags()
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Take the samples; ``y`` has a column a variable, with NaN where it is not measured."""
        count = check_count(self.n_realizations, "n_realizations")
        check_method(self.method, self.n_neighbors)
        X, table = read_rows(self, X, reset=True)
        values, names = _read_variables(table, y)
        samples = Training(X, table, values[:, 0], check_weights(sample_weight, len(table)), None)
        sites, p = samples.sites(coordinate_columns(self)), len(values.T)
        if self.limits is not None and len(self.limits) != p:
            raise ValueError(f"limits needs a pair or None for each of the {p} variables.")
        rows, raw = zip(
            *(variable_data(replace(samples, values=v), sites) for v in values.T), strict=True
        )
        if any(one.sites.has_twins for one in raw):
            sites.warn_of_twins()
        data = [self._score(one, j, names[j] if names else j) for j, one in enumerate(raw)]
        scores = by_site(sites, rows, [one.scores for one in data], np.nan)
        noise = by_site(sites, rows, [one.noise for one in data], 0.0)
        self.model_ = resolve_coregionalization(
            self.model, sites.points, scores, noise, sill=_total_sills(rows, data), names=names
        )
        seed = draw_seed(self.random_state)
        variables = [
            Variable(rows[j], one, self._tables(one, stream(seed, _HISTOGRAMS, j)))
            for j, one in enumerate(data)
        ]
        covariance = covariance_of(self.model_, sites.points.shape[1])
        self._ensemble = JointEnsemble(seed, count, sites, covariance, variables)
        return self

    def fit_transform(self, X: ArrayLike, y: ArrayLike, **params: Any) -> Array:
        """Fit, and give the realizations at the samples."""
        return self.fit(X, y, **params).transform(X)

    def _score(self, data: GaussianData, number: int, name: Any) -> GaussianData:
        """Ties become pseudo-observations under the variable's own variogram."""
        if len(np.unique(data.values[data.weights > 0])) < 2:
            raise ValueError(
                f"The variable {name!r} is constant or is measured nowhere, so every realization "
                "of it would be the same. Leave it out."
            )
        variogram: Any = "auto"
        if isinstance(self.model, Coregionalization) and not is_open(self.model):
            # A model of too few variables is refused once they are all scored.
            given = self.model.variogram(min(number, self.model.n_variables - 1))
            variogram = divide_by_sill(given, len(data.sites.origin))
        scores = data.in_scores(limits=None if self.limits is None else self.limits[number])
        if scores.intervals is None:
            return scores
        constant = Design.polynomial(data.sites, coordinate_columns(self))
        return fit_unit_sill(scores, constant, variogram).data

    def _tables(self, data: GaussianData, rng: np.random.Generator) -> list[ScoreTable]:
        assert data.table is not None
        if not self.parameter_uncertainty:
            return [data.table]
        check_realizations_fit(len(data.sites), self.n_realizations)
        return [plausible_table(data.table, data.weights, rng) for _ in range(self.n_realizations)]

    def transform(self, X: ArrayLike) -> Array:
        """Realizations at the rows of ``X``, shape (n_variables, n_locations, n_realizations)."""
        check_is_fitted(self, "_ensemble")
        ensemble = self._ensemble
        points = read_points(self, read_array(self, X, reset=False), ensemble.sites)
        check_realizations_fit(len(points), ensemble.count * len(ensemble.variables))
        with progress_bar("Simulating", self.verbose):
            return ensemble.draw(points, self.method, self.n_neighbors, self.n_jobs)


def _total_sills(rows: Sequence[Array], data: list[GaussianData]) -> Array:
    """The scores' correlations, to which the model is held; NaN where few sites have both.

    Likelihood alone fits short lags, and can leave the variables less correlated than they are.
    """
    sills = np.where(np.eye(len(data)), 1.0, np.nan)
    for (i, a), (j, b) in combinations(enumerate(data), 2):
        _, in_a, in_b = np.intersect1d(rows[i], rows[j], return_indices=True)
        if len(in_a) >= max(_FEWEST_PAIRS, _TOGETHER * max(len(rows[i]), len(rows[j]))):
            pair = a.expected[in_a], b.expected[in_b]
            moments = np.cov(pair, aweights=a.weights[in_a])
            sills[i, j] = sills[j, i] = ratio(
                moments[0, 1], np.sqrt(moments.diagonal().prod()), np.nan
            )
    return sills


def _read_variables(table: Array, y: Any) -> tuple[Array, list[str] | None]:
    """The variables as columns, and their names if they have any."""
    if y is None:
        raise ValueError("GaussianCosimulation requires y to be passed, but the target y is None.")
    values = check_array(
        unmask(y), dtype=np.float64, ensure_all_finite="allow-nan", ensure_2d=False, input_name="y"
    )
    if values.ndim != 2 or values.shape[1] < 2:
        raise ValueError(
            f"y needs a column for each of two or more variables; got shape {values.shape}. "
            "For one variable, use GaussianSimulation."
        )
    check_consistent_length(table, values)
    names = list(getattr(y, "columns", ()))
    return values, names if names and all(isinstance(name, str) for name in names) else None


def sample_together(
    models: Mapping[Any, Any],
    X: Any,
    n_samples: int = 1,
    random_state: Seed = 0,
    *,
    n_jobs: int | None = None,
) -> dict[Any, Array]:
    """``sample_y`` of several variables, such as two metals, with their correlation.

    Each variable follows its own model. Their errors are correlated as their held-out residuals
    are, domain by domain, and where the domain is uncertain they share it. For variables of
    one table, :class:`~skgeouq.estimators.MultiOutputCCDF` does the same and more.

    Parameters
    ----------
    models : mapping from name to fitted estimator
        A model with a ``sample_y`` of its own is drawn independently of the others.
    X, n_samples, random_state
        As for ``sample_y``.
    n_jobs : int, optional

    Returns
    -------
    dict of ndarray of shape (n_targets, n_samples)
        The first variable's are those of its own ``sample_y``.

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.datasets import make_field
    >>> field = make_field(random_state=0)
    >>> models = {k: OrdinaryKrigingCCDF().fit(field.X, k * field.y) for k in (1, -1)}
    >>> drawn = sample_together(models, [[10.2, 10.2]], n_samples=50)
    >>> round(float(np.corrcoef(drawn[1], drawn[-1])[0, 1]), 1)
    -1.0
    """
    if not isinstance(models, Mapping) or not models:
        raise ValueError(f"models must be a dict such as {{'zn': model}}; got {models!r}.")
    count, n = check_count(n_samples, "n_samples"), len(models)
    check_output_size(len(X), n * count, "Ask for fewer realizations or locations.")
    values, draws = np.empty((len(X), n * count)), Draws.of(random_state, count, n_jobs=n_jobs)
    for rows, tile in Together([*models.values()], draws).tiles([X] * n):
        values[rows] = tile
    return dict(zip(models, np.hsplit(values, n), strict=True))
