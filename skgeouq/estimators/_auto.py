"""Choosing a model by leave-one-out."""

import warnings
from typing import Any

import numpy as np

from skgeouq._engine.sites import Sites
from skgeouq._foreign import fit_member
from skgeouq._inputs import Columns, Samples
from skgeouq.distributions import add_noise
from skgeouq.estimators._kriging import OrdinaryKrigingCCDF
from skgeouq.estimators._normal_score import NormalScoreCCDF
from skgeouq.estimators._warped import in_scores
from skgeouq.estimators._wrapper import WrapperCCDF
from skgeouq.exceptions import GeostatWarning
from skgeouq.metrics import accuracy_scores, crps
from skgeouq.preprocessing import NormalScoreTransformer
from skgeouq.variogram import Exponential, Fitter, Matern, Spherical, Variogram


class AutoCCDF(WrapperCCDF):
    """Ordinary kriging whose transform, family and anisotropy are chosen from the data.

    Spherical, exponential and Matérn (ν = 1.5) models are fitted by restricted likelihood to
    the raw values and to their normal scores, each isotropic and, where the data support it,
    anisotropic. The candidate with the least leave-one-out CRPS is kept.

    Parameters
    ----------
    coords : sequence of int or str, optional
        The coordinate columns; by default all. Other columns are ignored.
    n_neighbors, n_jobs
        As for :class:`~skgeouq.estimators.SimpleKrigingCCDF`.

    Attributes
    ----------
    estimator_ : estimator
        The fitted choice.
    variogram_ : Variogram
    results_ : list of dict
        Every candidate's ``transform``, ``variogram``, ``crps`` and ``goodness``, best first.

    Examples
    --------
    >>> X = np.random.default_rng(0).uniform(0, 10, size=(80, 2))
    >>> AutoCCDF().fit(X, np.exp(3 * np.sin(X[:, 0]) * np.cos(X[:, 1]))).results_[0]["transform"]
    'normal scores'
    """

    _tunes_itself = True

    def __init__(
        self,
        *,
        coords: Columns = None,
        n_neighbors: int | str | None = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.coords = coords
        self.n_neighbors = n_neighbors
        self.n_jobs = n_jobs

    def _fit(self, samples: Samples) -> None:
        sites, results = samples.sites(self), []
        table = NormalScoreTransformer().fit(samples.values[:, None], None, samples.sample_weight)
        in_normal_scores = in_scores(samples, table._tables[0], sites)
        versions = {"none": samples, "normal scores": in_normal_scores}
        with warnings.catch_warnings():  # Only the chosen model's warnings concern the user.
            warnings.simplefilter("ignore", GeostatWarning)
            for transform, version in versions.items():
                for variogram in _variograms(sites, version):
                    fitted = fit_member(self._candidate(transform, variogram), samples)
                    held_out = add_noise(fitted.loo_distribution(samples.groups), samples.noise)
                    scores = accuracy_scores(samples.values, held_out, uncertainty="iqr")
                    results.append(
                        {
                            "transform": transform,
                            "variogram": variogram,
                            "crps": crps(samples.values, held_out),
                            "goodness": scores.goodness,
                        }
                    )
        self.results_: list[dict[str, Any]] = sorted(results, key=lambda result: result["crps"])
        best = self._candidate(self.results_[0]["transform"], self.results_[0]["variogram"])
        self.estimator_ = fit_member(best, samples)

    def _candidate(self, transform: str, variogram: Variogram) -> Any:
        kriging = OrdinaryKrigingCCDF(variogram, **self.get_params())
        return kriging if transform == "none" else NormalScoreCCDF(kriging)

    def summary(self) -> str:
        """A table of what was tried, best first."""
        lines = [f"  {'CRPS':<10} {'G':<6} {'transform':<14} variogram"]
        for rank, r in enumerate(self.results_):
            mark = " " if rank else "*"
            lines.append(
                f"{mark} {r['crps']:<10.4g} {r['goodness']:<6.3f} {r['transform']:<14} "
                f"{r['variogram']:.3g}"
            )
        return "\n".join(lines)


def _variograms(sites: Sites, samples: Samples) -> list[Variogram]:
    values, noise = sites.average(samples.values, samples.noise), sites.noise(samples.errors)
    fitter = Fitter(sites.points, values, np.ones((len(sites), 1)), noise)
    families: list[Variogram] = [
        f("auto", "auto", "auto") for f in (Exponential, Spherical, Matern)
    ]
    return list(dict.fromkeys(fitter.each(families, False) + fitter.each(families, "auto")))
