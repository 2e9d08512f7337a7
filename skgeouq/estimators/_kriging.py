"""Simple, ordinary and universal kriging."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from skgeouq._engine.search import Neighborhood
from skgeouq._inputs import Columns, Roles, Training, covariate_columns
from skgeouq._model import Covariates, Design, GaussianData, Posterior, check_degree
from skgeouq._utils import Array, check_count, check_finite
from skgeouq.distributions import Distribution, Normal
from skgeouq.estimators._neighbors import LinearCCDF
from skgeouq.variogram import VariogramLike

Block: TypeAlias = float | Sequence[float] | None

_MAX_BLOCK_POINTS = 4_096


def block_offsets(block: Block, block_points: Any, n_dims: int) -> Array | None:
    """The centres of a block's equal cells, relative to its own centre."""
    if block is None:
        return None
    size = check_finite(block, "block")
    counts = [check_count(count, "block_points") for count in np.ravel(block_points).tolist()]
    if size.shape not in ((), (n_dims,)) or (size < 0).any() or len(counts) not in (1, n_dims):
        raise ValueError(
            f"block and block_points need one number, or one for each of the {n_dims} axes, "
            f"and no negative size; got {block!r} and {block_points!r}."
        )
    sides, cells = np.full(n_dims, size), np.full(n_dims, counts)
    if cells.prod(dtype=float) > _MAX_BLOCK_POINTS:
        raise ValueError(f"A block may have {_MAX_BLOCK_POINTS:,} points. Lower block_points.")
    axes = [((np.arange(n) + 0.5) / n - 0.5) * side for side, n in zip(sides, cells, strict=True)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, n_dims) if sides.any() else None


class KrigingCCDF(LinearCCDF):
    """The kinds of kriging differ in :meth:`_design` alone."""

    def __init__(
        self,
        variogram: VariogramLike = "auto",
        *,
        n_neighbors: int | str | None = "auto",
        radius: float | None = None,
        block: Block = None,
        block_points: int | Sequence[int] = 4,
        coords: Columns = None,
        n_jobs: int | None = None,
        max_per_octant: int | None = None,
        max_per_group: int | None = None,
        verbose: bool = False,
        exact: bool | str = "auto",
    ) -> None:
        self.variogram = variogram
        self.n_neighbors = n_neighbors
        self.radius = radius
        self.block = block
        self.block_points = block_points
        self.coords = coords
        self.n_jobs = n_jobs
        self.max_per_octant = max_per_octant
        self.max_per_group = max_per_group
        self.verbose = verbose
        self.exact = exact

    def _fit_posterior(self, data: GaussianData, design: Design, rule: Neighborhood) -> Posterior:
        block = block_offsets(self.block, self.block_points, len(design.coords))
        return replace(super()._fit_posterior(data, design, rule), block=block)

    def _learns_nothing(self) -> bool:
        return self.block is None and super()._learns_nothing()


class SimpleKrigingCCDF(KrigingCCDF):
    """Kriging around a known mean, with a normal distribution of error.

    Parameters
    ----------
    variogram : Variogram or "auto", default="auto"
        Parameters given as ``"auto"`` are fitted. The name of a family fits that family.
    mean : float, optional
        By default the weighted mean of the samples.
    n_neighbors : int, None or "auto", default="auto"
        A number means the nearest, and ``None`` all samples. ``"auto"`` uses all up to 2,000.
        Beyond, it uses the nearest 32, and adds thinned rings of farther samples where those
        lie to one side of a target, as on survey lines and drillholes. Where the rings gain
        much, it uses all of up to 5,000 samples.
    radius : float, optional
        The search radius along the variogram's major axis. A target with no sample within it
        gets the global distribution.
    block : float or tuple, optional
        Predict the mean of a block of this size around each target.
    block_points : int or tuple, default=4
        Points along each side of a block.
    coords : sequence of int or str, optional
        The coordinate columns; by default all. Other columns are ignored.
    n_jobs : int, optional
        Workers for prediction; threads unless a joblib backend is set.
    max_per_octant : int, optional
        The most samples from one octant around the target (a quadrant in 2-D).
    max_per_group : int, optional
        The most samples from one drillhole; give the labels as ``groups`` in ``fit``. Under
        either limit, ``n_neighbors="auto"`` means 32.
    verbose : bool, default=False
        Show progress on standard error.
    exact : bool or "auto", default="auto"
        Whether a target on a sample gets that sample's value. With ``True`` it always does, and
        repeated samples are averaged. With ``False`` the nugget belongs to each row, like a
        Gaussian process's white noise. ``"auto"`` is exact unless repeated samples disagree, or
        the target's covariates differ from the sample's.

    Attributes
    ----------
    variogram_ : Variogram
    mean_ : float
    n_neighbors_ : int or None

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> model = SimpleKrigingCCDF(Spherical(range=10), mean=0).fit([[0, 0]], [2.0])
    >>> model.predict([[0, 0], [5, 0], [50, 0]]).round(3).tolist()
    [2.0, 0.625, 0.0]
    """

    def __init__(
        self,
        variogram: VariogramLike = "auto",
        *,
        mean: float | None = None,
        n_neighbors: int | str | None = "auto",
        radius: float | None = None,
        block: Block = None,
        block_points: int | Sequence[int] = 4,
        coords: Columns = None,
        n_jobs: int | None = None,
        max_per_octant: int | None = None,
        max_per_group: int | None = None,
        verbose: bool = False,
        exact: bool | str = "auto",
    ) -> None:
        super().__init__(
            variogram,
            n_neighbors=n_neighbors,
            radius=radius,
            block=block,
            block_points=block_points,
            coords=coords,
            n_jobs=n_jobs,
            max_per_octant=max_per_octant,
            max_per_group=max_per_group,
            verbose=verbose,
            exact=exact,
        )
        self.mean = mean

    def _learns_nothing(self) -> bool:
        return self.mean is not None and super()._learns_nothing()


class OrdinaryKrigingCCDF(KrigingCCDF):
    """Kriging around an unknown constant mean: the weights sum to one.

    The parameters and attributes are those of :class:`SimpleKrigingCCDF`, without ``mean``.

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> model = OrdinaryKrigingCCDF(Spherical(range=10)).fit([[0, 0], [20, 0]], [1.0, 3.0])
    >>> model.predict_distribution([[50, 0]]).var().round(3).tolist()
    [1.5]
    """

    def _design(self, samples: Training, constant: Design) -> Design:
        return constant


class UniversalKrigingCCDF(KrigingCCDF):
    """Kriging around a polynomial of the coordinates plus a linear function of covariates.

    The variogram is that of the residuals.

    Parameters
    ----------
    degree : int, default=1
        Of the polynomial, at most 5. Use 0 for kriging with an external drift alone.
    coords : sequence of int or str, optional
        The coordinate columns. Every other column is an external drift: a number, or a category
        if it holds text or has a data frame's categorical type.
    variogram, n_neighbors, radius, block, block_points, n_jobs
        As for :class:`SimpleKrigingCCDF`.
    max_per_octant, max_per_group, verbose, exact
        As for :class:`SimpleKrigingCCDF`.

    Examples
    --------
    >>> from skgeouq.variogram import Nugget
    >>> model = UniversalKrigingCCDF(Nugget(0.1)).fit([[0], [1], [2]], [1.0, 3.0, 5.0])
    >>> model.predict([[10]]).round(6).tolist()
    [21.0]
    """

    def __init__(
        self,
        variogram: VariogramLike = "auto",
        *,
        degree: int = 1,
        n_neighbors: int | str | None = "auto",
        radius: float | None = None,
        block: Block = None,
        block_points: int | Sequence[int] = 4,
        coords: Columns = None,
        n_jobs: int | None = None,
        max_per_octant: int | None = None,
        max_per_group: int | None = None,
        verbose: bool = False,
        exact: bool | str = "auto",
    ) -> None:
        self.degree = degree
        super().__init__(
            variogram,
            n_neighbors=n_neighbors,
            radius=radius,
            block=block,
            block_points=block_points,
            coords=coords,
            n_jobs=n_jobs,
            max_per_octant=max_per_octant,
            max_per_group=max_per_group,
            verbose=verbose,
            exact=exact,
        )

    def _roles(self) -> Roles:
        return replace(super()._roles(), covariates="all")

    def _design(self, samples: Training, constant: Design) -> Design:
        degree = check_degree(self.degree, "degree")
        self._covariates = Covariates(self, samples, covariate_columns(self))
        trend = Design.polynomial(constant.sites, constant.coords, degree)
        return trend.with_covariates(self._covariates, "plain", samples)

    def _predict(self, X: Any, table: Array) -> Distribution:
        found = self._covariates.over_labels(super()._predict, X, table)
        return found if isinstance(found, Normal) else Normal(found.mean(), found.std())
