"""Inverse distance weighting with a variance."""

from dataclasses import replace
from functools import partial

from skgeouq._engine.search import Neighborhood
from skgeouq._engine.systems import InverseDistanceSystem
from skgeouq._inputs import Columns
from skgeouq._model import Design, GaussianData, Posterior
from skgeouq._model.draws import Draws, ErrorSource, PosteriorErrors
from skgeouq._utils import check_choice, check_number
from skgeouq.estimators._neighbors import LinearCCDF
from skgeouq.variogram import VariogramLike


class InverseDistanceCCDF(LinearCCDF):
    """Inverse distance weighting, with a normal error whose variance the variogram gives.

    Distances follow the variogram's anisotropy, in the search and in the weights.

    Parameters
    ----------
    power : float, default=2.0
    n_neighbors : int, None or "auto", default=12
    variance : {"error", "smoothing"}, default="error"
        ``"error"`` is the variance of the error, ``C(0) − 2 Σ βᵢ C(u, uᵢ) + ΣΣ βᵢ βⱼ C(uᵢ, uⱼ)``.
        ``"smoothing"`` is ``C(0) − ΣΣ βᵢ βⱼ C(uᵢ, uⱼ)``, the variance that the estimate lacks,
        which reproduces Babak and Deutsch's case study.
    variogram, radius, coords, n_jobs, max_per_octant, max_per_group, verbose, exact
        As for :class:`SimpleKrigingCCDF`.

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> model = InverseDistanceCCDF(Spherical(range=10)).fit([[0], [3]], [0.0, 2.0])
    >>> model.predict([[1]]).round(3).tolist()
    [0.4]
    """

    def __init__(
        self,
        variogram: VariogramLike = "auto",
        *,
        power: float = 2.0,
        n_neighbors: int | str | None = 12,
        variance: str = "error",
        radius: float | None = None,
        coords: Columns = None,
        n_jobs: int | None = None,
        max_per_octant: int | None = None,
        max_per_group: int | None = None,
        verbose: bool = False,
        exact: bool | str = "auto",
    ) -> None:
        self.variogram = variogram
        self.power = power
        self.n_neighbors = n_neighbors
        self.variance = variance
        self.radius = radius
        self.coords = coords
        self.n_jobs = n_jobs
        self.max_per_octant = max_per_octant
        self.max_per_group = max_per_group
        self.verbose = verbose
        self.exact = exact

    def _fit_posterior(self, data: GaussianData, design: Design, rule: Neighborhood) -> Posterior:
        power = check_number(self.power, "power", 0)
        smoothing = check_choice(self.variance, "variance", ("error", "smoothing")) != "error"
        fitted = super()._fit_posterior(data, design, rule)
        # The weights do not heed noise, so a censored sample enters as its expected value.
        plain = replace(fitted.data, scores=fitted.data.expected, noise=data.noise)
        weigher = partial(InverseDistanceSystem, power=power, smoothing=smoothing)
        return replace(fitted, data=plain, make_system=weigher)

    def _errors(self, draws: Draws) -> ErrorSource:
        """Only the variance of the error makes the errors standard."""
        weigher = partial(self._posterior.make_system, smoothing=False)
        return PosteriorErrors({replace(self._posterior, make_system=weigher): 1.0}, draws)
