"""What the estimators that weigh neighbouring samples have in common."""

from abc import abstractmethod

import numpy as np

from skgeouq._engine.search import Neighborhood, Sites, choose_neighborhood
from skgeouq._inputs import Training, coordinate_columns
from skgeouq._utils import Array, warn
from skgeouq.estimators._checked import CheckedCCDF


class NeighborCCDF(CheckedCCDF):
    """Finds the sites and the neighbourhood, and leaves the rest to :meth:`_fit_sites`."""

    n_neighbors: int | str | None
    radius: float | None
    n_jobs: int | None
    max_per_octant: int | None = None
    max_per_group: int | None = None

    @abstractmethod
    def _fit_sites(self, samples: Training, sites: Sites, neighborhood: Neighborhood) -> None: ...

    def _fit(self, samples: Training) -> None:
        self._sites = sites = samples.sites(coordinate_columns(self))
        sites.warn_of_twins()
        warn_of_row_counts(samples.weights)
        limits = self.max_per_octant, self.max_per_group, samples.groups
        neighborhood = choose_neighborhood(sites, self.n_neighbors, self.radius, *limits)
        self.n_neighbors_ = neighborhood.n_neighbors
        self._fit_sites(samples, sites, neighborhood)


def warn_of_row_counts(weights: Array) -> None:
    """Whole numbers with zeros among them are how scikit-learn's ensembles leave rows out."""
    if not weights.all() and (weights == np.rint(weights)).all():
        warn(
            "sample_weight looks like counts of rows, but here it is a declustering weight: a "
            "sample of weight zero still informs its neighbours. To leave rows out, drop them. "
            "Inside BaggingRegressor, every member sees every row and the out-of-bag score is "
            "void; wrap the model as make_pipeline(model), so that rows are really resampled."
        )
