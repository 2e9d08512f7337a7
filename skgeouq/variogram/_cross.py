"""Cross variograms of samples, and the fit of their model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_array, check_consistent_length

from skgeouq._engine.search import Sites
from skgeouq._inputs import read_coordinates
from skgeouq._utils import Array, column_names, unmask
from skgeouq.variogram._coregionalization import Coregionalization
from skgeouq.variogram._experimental import ExperimentalVariogram, experimental_variogram
from skgeouq.variogram._joint_fit import resolve_coregionalization


def cross_variogram(
    X: ArrayLike, y: ArrayLike, z: ArrayLike, bins: int | ArrayLike = 15, **options: Any
) -> ExperimentalVariogram:
    """Half the mean product of two variables' differences, by distance.

    Only locations with both variables count.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_dims)
    y, z : array-like of shape (n_samples,)
        NaN where a variable is not measured.
    bins, **options
        As for :func:`experimental_variogram`.

    Returns
    -------
    ExperimentalVariogram

    Examples
    --------
    >>> found = cross_variogram([[0], [1], [2]], [0, 2, 6], [1, 0, float("nan")], [0, 1])
    >>> found.semivariance.round(6).tolist()
    [-1.0]
    """
    check_consistent_length(y, z)
    points, values = _read_variables(X, np.column_stack([unmask(y), unmask(z)]))
    if values.shape[1] != 2:
        raise ValueError(f"y and z must be one column each; got {values.shape[1]} in all.")
    points, values = _shared_samples(points, values)
    if len(points) < 2:
        raise ValueError(
            f"The two variables share {len(points)} location(s), and a cross variogram needs at "
            "least 2. fit_coregionalization needs none."
        )
    # γ(a, b) = (γ(a + b) − γ(a − b)) / 4, which loses no digits if a and b are alike in size.
    spread = values.std(axis=0)
    a, b = ((values - values.mean(axis=0)) / np.where(spread, spread, 1.0)).T
    plus, minus = (experimental_variogram(points, v, bins, **options) for v in (a + b, a - b))
    gamma = (plus.semivariance - minus.semivariance) / 4 * spread.prod()
    return ExperimentalVariogram(plus.lags, gamma, plus.n_pairs)


def fit_coregionalization(
    X: ArrayLike,
    Y: ArrayLike,
    model: Coregionalization | str = "auto",
    *,
    noise: ArrayLike | None = None,
) -> Coregionalization:
    """Fit a linear model of coregionalization by restricted maximum likelihood.

    The result is always valid. The variables need not share any location.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_dims)
    Y : array-like of shape (n_samples, n_variables)
        NaN where a variable is not measured. A table's columns give the model its names.
    model : Coregionalization or "auto", default="auto"
        A model whose ``"auto"`` parameters are fitted, or ``"auto"`` for a nugget and two
        structures, or three in some 3-D data.
    noise : array-like of shape (n_variables,) or (n_samples, n_variables), optional
        Known variance of measurement error, which is kept out of the nugget.

    Returns
    -------
    Coregionalization

    Examples
    --------
    >>> x = np.arange(40.0)
    >>> Y = np.column_stack([np.sin(x / 4), np.sin(x) / 5 - np.sin(x / 4)])
    >>> Y[::2, 0] = np.nan
    >>> bool(fit_coregionalization(x[:, None], Y).correlation[0, 1] < -0.8)
    True
    """
    points, values = _read_variables(X, Y)
    errors = np.asarray(0.0 if noise is None else noise, dtype=np.float64)
    if errors.shape not in ((), values.shape[1:], values.shape):
        raise ValueError(
            f"noise must have shape {values.shape[1:]} or {values.shape}; got {errors.shape}."
        )
    errors = np.where(np.isnan(values), 0.0, errors)
    if not (np.isfinite(errors) & (errors >= 0)).all():
        raise ValueError("noise must hold finite variances of zero or more.")
    sites, means, variances = _by_site(points, values, errors)
    names = column_names(Y) or None
    return resolve_coregionalization(model, sites.points, means, variances, names=names)


def _read_variables(X: Any, Y: ArrayLike) -> tuple[Array, Array]:
    """Finite coordinates, and a column of values a variable, with NaN where there is none."""
    points = read_coordinates(X, None)
    values = check_array(unmask(Y), dtype=np.float64, ensure_all_finite="allow-nan", input_name="Y")
    check_consistent_length(points, values)
    return points, values


def _shared_samples(points: Array, values: Array) -> tuple[Array, Array]:
    """The complete rows, and the locations that are complete once their rows are joined."""
    is_complete = ~np.isnan(values).any(axis=1)
    sites, means, _ = _by_site(points, values, np.zeros(values.shape))
    is_joined = ~np.isnan(means.sum(axis=1))
    is_joined[sites.of_row[is_complete]] = False
    return (
        np.vstack([points[is_complete], points[sites.first_row[is_joined]]]),
        np.vstack([values[is_complete], means[is_joined]]),
    )


def _by_site(points: Array, values: Array, noise: Array) -> tuple[Sites, Array, Array]:
    """The distinct locations, with each variable's mean there and that mean's error variance."""
    sites = Sites(points)
    means, variances = np.full((2, len(sites), values.shape[1]), [[[np.nan]], [[0.0]]])
    for j, known in enumerate(~np.isnan(values.T)):
        if known.any():
            own = Sites(sites.of_row[known, None].astype(np.float64))
            rows = sites.of_row[known][own.first_row]
            means[rows, j] = own.average(values[known, j], noise[known, j])
            variances[rows, j] = own.noise(noise[known, j])
    return sites, means, variances
