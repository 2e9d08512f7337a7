"""One fitted Gaussian model, which predicts, leaves out, draws and knows its errors."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from skgeouq._engine.covariance import MIN_PIVOT, Covariance
from skgeouq._engine.fields import make_field
from skgeouq._engine.search import (
    AutoNeighborhood,
    Holdout,
    Neighborhood,
    Sites,
    choose_neighborhood,
    default_neighborhood,
)
from skgeouq._engine.systems import KrigingSystem, PatchedKrigingSystem, Prediction, System, Targets
from skgeouq._model.data import GaussianData
from skgeouq._model.design import Design
from skgeouq._model.errors import KrigedErrors
from skgeouq._model.latent import LATENT_NEIGHBORS, fit_latent
from skgeouq._utils import Array, holding, ratio, slices, stream
from skgeouq.distributions import Normal
from skgeouq.grid import typical_spacing
from skgeouq.variogram import (
    Variogram,
    check_held_ranges,
    covariance_of,
    plausible_variograms,
    with_record,
)

# From points to unconditional realizations at the sites and at those points, and white noise at
# the sites; one column a realization.
Unconditional: TypeAlias = Callable[[Array], tuple[Array, Array, Array]]
_N_PROBES = 200  # Sites.
TRACE = 1e-6  # Of nugget. Parted from the model's own, a smooth structure has no factor.
_kriged_in_passing: ContextVar[list | None] = ContextVar("kriged_in_passing", default=None)


def kriging_once() -> AbstractContextManager[None]:
    """In this, a draw by patches kriges the data too, for a prediction that follows."""
    return holding(_kriged_in_passing, [])


@dataclass(frozen=True, eq=False)
class Posterior:
    """The data, given a design, a variogram and a neighbourhood.

    The design's coefficients are left to kriging, and ``mean`` serves a target with no sample in
    reach. Where ``trend`` holds the coefficients, they are taken as known instead. ``template``
    says which parameters of the variogram were fitted, and ``block`` holds the offsets of the
    points whose mean is predicted.
    """

    data: GaussianData
    design: Design
    variogram: Variogram
    neighborhood: Neighborhood
    template: Any
    mean: float = 0.0
    trend: Array | None = None
    block: Array | None = None
    make_system: Callable[..., System] = KrigingSystem
    omits_nugget: bool = False  # Whether the errors that it draws lack the targets' nugget.

    @classmethod
    def fit(
        cls,
        data: GaussianData,
        design: Design,
        variogram: Any,
        neighborhood: Neighborhood | None = None,
        *,
        mean: float | None = None,
        is_standard: bool = False,
    ) -> Self:
        """Fit what ``variogram`` leaves open; ``is_standard`` holds the sill at one."""
        rule = neighborhood or default_neighborhood(data.sites)
        k = min(rule.n_neighbors or LATENT_NEIGHBORS, LATENT_NEIGHBORS)
        nearest = None if rule.takes_all(len(data.sites)) else k
        model, settled, trend = fit_latent(
            variogram, data, design.at_sites, nearest, mean, is_standard
        )
        check_held_ranges(variogram, model, data.sites.points)
        if mean is None:
            mean = float(np.average(settled.expected, weights=data.weights))
        model = with_record(model, variogram, data.scores)
        system = PatchedKrigingSystem if isinstance(rule, AutoNeighborhood) else KrigingSystem
        return cls(settled, design, model, rule, variogram, mean, trend, make_system=system)

    @property
    def sites(self) -> Sites:
        return self.data.sites

    @property
    def values(self) -> Array:
        return self.data.scores

    @property
    def coords(self) -> Array:
        return self.design.coords

    @cached_property
    def covariance(self) -> Covariance:
        return covariance_of(self.variogram, len(self.sites.origin))

    @property
    def n_effective(self) -> float:
        """How many independent samples would tell as much of the histogram's shape.

        Samples that lie closer than the usual spacing repeat each other, by the square of their
        correlation. Over greater distances the errors of kriging are independent.
        """
        points, covariance = self.sites.points, self.covariance
        if not covariance.structures:
            return len(points)
        probes = points[:: len(points) // _N_PROBES + 1]
        near = KDTree(points).query_ball_point(probes, typical_spacing(points))
        repeats = [
            np.sum(covariance.matrix(*map(covariance.reduce, (probe[None], points[rows]))) ** 2)
            for probe, rows in zip(probes, near, strict=True)
        ]
        own = (covariance.sill - covariance.nugget) ** 2
        return len(points) / (1 + (np.mean(repeats) - own) / covariance.sill**2)

    @cached_property
    def system(self) -> System:
        search = self.sites.search(self.covariance.search_metric)
        drift = self._split(self.design.at_sites)[1]
        return self.make_system(self.covariance, search, self.data.noise, drift, self.neighborhood)

    @cached_property
    def _residuals(self) -> Array:
        return (self.data.scores - self._split(self.design.at_sites)[0])[:, None]

    def _split(self, drift: Array) -> tuple[Any, Array]:
        """The mean that is taken as known, and the drift columns that are left to kriging."""
        return (self.mean, drift) if self.trend is None else (drift @ self.trend, drift[:, :0])

    def targets(self, table: Array) -> Targets:
        return self.design.targets(table, self.block)

    def predict(self, targets: Targets, n_jobs: int | None) -> Normal:
        mean, drift = self._split(targets.drift)
        targets = targets._replace(drift=drift)
        for data, variogram, at, kriged in _kriged_in_passing.get() or ():
            if data is self.data and variogram is self.variogram and at.equals(targets):
                return _normal(mean, kriged)
        return _normal(mean, self.system.predict(self._residuals, targets, n_jobs))

    def leave_out(self, holdout: Holdout, n_jobs: int | None) -> Normal:
        mean = self._split(self.design.at_sites[holdout.site])[0]
        return _normal(mean, self.system.leave_out(self._residuals, holdout, n_jobs))

    def errors_at(self, table: Array) -> KrigedErrors:
        return KrigedErrors.of(self.system, self._kriged_targets, table)

    def _kriged_targets(self, table: Array, as_samples: bool) -> Targets:
        targets = self.design.targets(table, None if as_samples else self.block)
        return targets._replace(drift=self._split(targets.drift)[1])

    @property
    def prior(self) -> Covariance:
        """Of the unconditional fields that :meth:`draw` takes. A block has no nugget."""
        covariance = self.covariance
        if self.block is None and not self.omits_nugget:
            return covariance
        return replace(covariance, nugget=min(covariance.nugget, TRACE * covariance.sill))

    def draw(self, table: Array, unconditional: Unconditional, n_jobs: int | None) -> Array:
        """The errors of :meth:`predict` at the rows, in deviations; one column a realization.

        Each is the error that this model makes on a field drawn from its own covariance
        (Journel and Huijbregts 1978), so together they have the joint law of its errors.
        """
        return self.draw_with_rest(table, unconditional, n_jobs)[0]

    def draw_with_rest(
        self, table: Array, unconditional: Unconditional, n_jobs: int | None
    ) -> tuple[Array, Array]:
        """The same, and the deviation of the nugget that it omits, in the same units."""
        targets, offsets = self.targets(table), self.block
        if offsets is None:
            at_sites, field, white = unconditional(targets.points)
        else:
            points = np.concatenate(offsets[:, None] + targets.points)
            at_sites, field, white = unconditional(points)
            field = field.reshape(len(offsets), len(table), -1).mean(axis=0)
        noise = self.data.noise + self.covariance.nugget - self.prior.nugget
        seen = at_sites + np.sqrt(noise)[:, None] * white
        system = self.system.for_errors()
        targets = targets._replace(drift=self._split(targets.drift)[1][:, : system.drift.shape[1]])
        kept = _kriged_in_passing.get()
        if kept is None or not (isinstance(system, PatchedKrigingSystem) and system.patch_rule):
            kriged = system.predict(seen, targets, n_jobs)
        else:
            means, variance = system.predict(np.hstack([self._residuals, seen]), targets, n_jobs)
            own, kriged = (
                Prediction(means[:, :1].copy(), variance),
                Prediction(means[:, 1:], variance),
            )
            kept.append((self.data, self.variogram, targets, own))
        omitted = self.covariance.nugget - self.prior.nugget if offsets is None else 0.0
        rest = ratio(omitted, kriged.variance * (kriged.variance >= MIN_PIVOT * self.prior.sill))
        return standard_errors(field, kriged, self.prior.sill), np.sqrt(rest.clip(0, 1))

    def draw_left_out(
        self, groups: Any, buffer: float | None, count: int, seed: int, n_jobs: int | None
    ) -> Iterator[Array]:
        """The same for :meth:`leave_out`, a few realizations at a time."""
        sites, noise, rng = self.sites, self.data.noise, stream(seed)
        holdout, k = sites.holdout(groups, buffer), choose_neighborhood(sites).n_neighbors
        field = make_field(self.covariance, sites.points, sites.resolution, n_neighbors=k)
        for some in slices(count, 10_000_000 // len(sites)):
            values = field.sample(rng.standard_normal((field.n_draws, some.stop - some.start)))
            values += np.sqrt(noise)[:, None] * rng.standard_normal(values.shape)
            mean, variance = self.system.leave_out(values, holdout, n_jobs)
            spread = np.sqrt((variance + noise[holdout.site]).clip(1e-300))
            yield (values[holdout.site] - mean) / spread[:, None]

    def plausible(self, count: int, rng: np.random.Generator) -> list[Self]:
        """The model under variograms that the data cannot tell from the fitted one."""
        data = self.data
        given = self.sites.points, data.scores, self.design.at_sites, data.noise
        models = plausible_variograms(self.template, self.variogram, *given, count=count, rng=rng)
        return [self if m == self.variogram else replace(self, variogram=m) for m in models]


def _normal(mean: Any, kriged: Prediction) -> Normal:
    return Normal(mean + kriged.mean[:, 0], np.sqrt(kriged.variance))


def standard_errors(field: Array, kriged: Prediction, sill: float) -> Array:
    """On a sample there is no error, and the field itself stands in as a standard normal."""
    is_known = kriged.variance < MIN_PIVOT * sill
    kriged.mean[is_known] = 0.0
    errors = np.subtract(field, kriged.mean, out=kriged.mean)
    errors /= np.sqrt(np.where(is_known, sill, kriged.variance))[:, None]
    return errors
