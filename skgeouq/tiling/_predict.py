"""Maps of local distributions, tile by tile."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skgeouq._foreign import predict_distribution
from skgeouq._utils import Array, check_finite, check_number
from skgeouq.distributions import Normal
from skgeouq.grid import TILE_CELLS, Grid, check_is_grid
from skgeouq.io import FilePath
from skgeouq.tiling._job import Job, Ranges, TableMaker


def predict_grid(
    estimator: Any,
    grid: Grid,
    *,
    quantiles: ArrayLike = (),
    cutoffs: ArrayLike = (),
    targets: TableMaker = None,
    path: FilePath | None = None,
    tile_cells: int = TILE_CELLS,
    verbose: bool = False,
) -> Any:
    """Maps of the mean, the standard deviation, quantiles and chances, on a grid of any size.

    Each worker gets the model once, and makes its own tiles. The numbers are those of
    ``predict_distribution(estimator, grid)``.

    Parameters
    ----------
    estimator : fitted estimator
        Anything that :func:`~skgeouq.model_selection.predict_distribution` accepts.
    grid : Grid
    quantiles : array-like of shape (n_quantiles,), optional
        Probabilities; 0.1 gives the variable ``P10``.
    cutoffs : array-like of shape (n_cutoffs,), optional
        500 gives the variable ``prob_above_500``.
    targets : callable, optional
        For a model with covariates: from a tile's centres, shape (n, n_dims), to its ``X``.
    path : str or path-like, optional
        A NetCDF file to write now, by the current Dask client's workers if there is a client.
        It needs the ``gis`` extra. Without a path nothing is computed until the values are
        asked for, which needs the ``dask`` extra.
    tile_cells : int, default=250_000
        The most cells in a tile.
    verbose : bool, default=False
        Whether to show the progress of writing.

    Returns
    -------
    xarray.Dataset
        Lazy, with ``mean``, ``std`` and the other variables; NaN in masked cells.

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.variogram import Spherical
    >>> model = OrdinaryKrigingCCDF(Spherical(range=50)).fit([[0, 0], [4, 0]], [1, 3])
    >>> maps = predict_grid(model, Grid((10_000, 10_000), first=0, size=1), cutoffs=[2])
    >>> float(maps["prob_above_2"].sel(x=2, y=0).round(6))
    0.5
    """
    check_is_fitted(estimator)
    levels = [check_number(q, "Each quantile", 0, 1) for q in np.ravel(quantiles).tolist()]
    limits = np.ravel(check_finite(cutoffs, "cutoffs")).tolist()
    job = _Prediction(estimator, check_is_grid(grid), levels, limits, tile_cells, targets)
    return job.run(path, verbose)


class _Prediction(Job):
    def __init__(
        self, model: Any, grid: Grid, quantiles: list[float], cutoffs: list[float], *options: Any
    ) -> None:
        self.model, self.quantiles, self.cutoffs = model, quantiles, cutoffs
        names = Normal(0, 1).describe(quantiles, cutoffs)
        super().__init__(grid, {name: i for i, name in enumerate(names)}, *options)

    def _cells(self, ranges: Ranges) -> Grid:
        return self.layout.window(*ranges[::-1])

    def _evaluate(self, cells: Grid, X: Any) -> Array:
        columns = predict_distribution(self.model, X).describe(self.quantiles, self.cutoffs)
        return cells.to_array(np.column_stack([*columns.values()]))
