"""A model beside the samples' variograms, along its own axes and down the holes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.search import Sites
from skgeouq._utils import Array, check_choice
from skgeouq.variogram._anisotropy import axis_ranges, rotation
from skgeouq.variogram._base import Variogram
from skgeouq.variogram._experimental import ExperimentalVariogram, pairs, read_samples
from skgeouq.variogram._holes import pairs_down_holes

_AXES = {2: ("longest", "shortest"), 3: ("longest", "middle", "shortest")}
_CONE = np.cos(np.radians(22.5))
_EDGES = np.linspace(0, 1, 13) ** 2  # Shares of the reach; short lags matter most.
_MAX_PAIRS = 1_000_000
_N_COMPARED = 100  # Pairs of a bin, from which the correlation among its pairs is estimated.
_FEWEST_PAIRS = 30
_STANDARD_ERRORS = 3.5  # Some forty bins are tested at once.
_LEAST_GAP = 0.2  # As a share of the sill. No model is true, and many samples would prove it.


@dataclass(frozen=True)
class Comparison(ExperimentalVariogram):
    """With the model's mean over the same pairs, and the standard error if the model is true."""

    expected: Array
    error: Array
    name: str


def describe_misfit(X: ArrayLike, y: ArrayLike, model: Variogram) -> str | None:
    """Say where a model misses the samples' variograms, along its axes or down the holes.

    A miss is a gap of more than a fifth of the sill that chance, under the model, cannot explain.

    Parameters
    ----------
    X : array-like of shape (n_samples, 2 or 3)
    y : array-like of shape (n_samples,)
        The values that the model describes, such as normal scores or residuals.
    model : Variogram

    Returns
    -------
    str or None
        A sentence on the clearest miss in each direction, or None if there is no miss.

    Examples
    --------
    >>> from skgeouq.datasets import make_field
    >>> from skgeouq.variogram import Nugget
    >>> field = make_field(300, random_state=0)
    >>> describe_misfit(field.X, field.y, field.variogram) is None
    True
    >>> describe_misfit(field.X, field.y, Nugget())[:42]
    'The variogram model misses the samples: al'
    """
    misses = []
    for found in compare(X, y, model):
        gap = np.abs(found.semivariance - found.expected)
        # A mean of squares is skewed, and its cube root nearly normal (Wilson and Hilferty).
        ratio, spread = found.semivariance / found.expected, found.error / found.expected / 3
        z = np.abs(np.cbrt(ratio) - 1 + spread**2) / spread
        z *= (gap > _LEAST_GAP * model.sill) & (found.n_pairs >= _FEWEST_PAIRS)
        if z.max(initial=0) > _STANDARD_ERRORS:
            lag, seen, expected = (
                np.format_float_positional(a[z.argmax()], 2, fractional=False, trim="-")
                for a in (found.lags, found.semivariance, found.expected)
            )
            misses.append(f"{found.name} it has {expected} at a lag of {lag}, and they have {seen}")
    return f"The variogram model misses the samples: {'; '.join(misses)}." if misses else None


def compare(
    X: Any, y: ArrayLike, model: Variogram | None, names: Sequence[str] | None = None
) -> list[Comparison]:
    """The variograms in the named directions; by default all axes, and down any holes."""
    if not isinstance(model, Variogram):
        raise TypeError(
            f"model must be a variogram model, whose axes are followed; got {type(model).__name__}."
            " Of a fitted estimator, give its variogram_."
        )
    coordinates, values = read_samples(X, y, ensure_min_samples=2)
    if (n_dims := coordinates.shape[1]) not in _AXES:
        raise ValueError(f"A direction needs 2 or 3 coordinate columns; got {n_dims}.")
    sites, covariance = Sites(coordinates), model._covariance(n_dims)
    points, values = sites.points, sites.average(values, np.zeros(len(values)))
    axes, ranges = _own_axes(model, n_dims)
    known, found = (*_AXES[n_dims], "hole"), []
    for name in names or known:
        if check_choice(name, "directions", known) == "hole":
            (i, j), words = pairs_down_holes(points), "down the hole"
        else:
            k = known.index(name)
            (i, j), words = _pairs_along(points @ axes.T, ranges, k), _describe(axes[k])
        if names or len(i):
            columns = np.reshape(list(_bins(points, values, i, j, covariance)), (-1, 5)).T
            lags, gamma, counts, expected, error = columns
            found.append(Comparison(lags, gamma, counts.astype(int), expected, error, words))
    return found


def _own_axes(model: Variogram, n_dims: int) -> tuple[Array, Array]:
    """Axes (rows) and ranges of the anisotropic structure with most variance, the longest first."""
    shaped: list[Any] = [s for s in model.structures if np.ptp(getattr(s, "range", 0))]
    if not shaped:
        return rotation(None, n_dims), np.ones(n_dims)
    lead = max(shaped, key=lambda s: s.sill - s.nugget)
    ranges = axis_ranges(lead.range, n_dims)
    order = np.argsort(-ranges, kind="stable")
    return rotation(lead.angles, n_dims)[order], ranges[order]


def _pairs_along(turned: Array, ranges: Array, k: int) -> Array:
    """The pairs in a cone about axis ``k``, flattened as the model is, out to a third of the data.

    A round cone would mix the short range across a sheet into the long one within it.
    """
    extent = np.ptp(turned, axis=0)
    ranges = np.minimum(ranges, max(extent.max(), ranges.min()))
    stretched, found = turned * np.maximum(ranges[k] / ranges, 1), [np.empty((2, 0), dtype=int)]
    # An irrational share keeps gridded samples off the end, where rounding would decide.
    for i, j, distance in pairs(stretched, extent[k] / np.e, _MAX_PAIRS):
        kept = np.abs(stretched[i, k] - stretched[j, k]) > _CONE * distance
        found.append(np.array([i[kept], j[kept]]))
    return np.hstack(found)


def _bins(
    points: Array, values: Array, i: Array, j: Array, covariance: Covariance
) -> Iterator[tuple[float, ...]]:
    """Each bin's lag, semivariance and count, and the model's semivariance with its error."""
    order = np.lexsort((j, i))
    i, j = i[order], j[order]
    lags = points[i] - points[j]
    distance = np.linalg.norm(lags, axis=1)
    cell = np.searchsorted(_EDGES * (1 + 1e-6) * distance.max(initial=0), distance)
    gamma: Any = covariance.sill - sum(
        s.contribution * s.correlation(np.linalg.norm(lags @ s.axes.T, axis=1))
        for s in covariance.structures
    )
    for number in np.unique(cell):
        rows = np.flatnonzero(cell == number)
        some = np.random.default_rng(0).permutation(rows)[:_N_COMPARED]
        n, m, ends = len(rows), len(some), np.append(i[some], j[some])
        matrix = covariance.matrix(*[covariance.reduce(points[ends])] * 2)
        matrix[ends[:, None] == ends] = covariance.sill
        # Halved squares of normal differences covary by half their covariance squared.
        halves = (matrix[:m, :m] + matrix[m:, m:] - matrix[:m, m:] - matrix[m:, :m]) ** 2 / 2
        own, others = halves.trace() / m, (halves.sum() - halves.trace()) / max(m * (m - 1), 1)
        seen = np.mean((values[i[rows]] - values[j[rows]]) ** 2) / 2
        expected = max(gamma[rows].mean(), 1e-12 * covariance.sill)
        error = max(np.sqrt((own + (n - 1) * others) / n), 1e-12 * covariance.sill)
        yield distance[rows].mean(), seen, n, expected, error


def _describe(axis: Array) -> str:
    east, north, up = np.append(axis, 0)[:3]
    azimuth = round(np.degrees(np.arctan2(east, north)))
    dip = round(np.degrees(np.arcsin(np.clip(up, -1, 1))))
    if abs(dip) == 90:
        return "along the vertical"
    if not dip:
        return f"along azimuth {azimuth % 180}°"
    return f"along azimuth {(azimuth + 180 * (dip > 0)) % 360}°, dip {-abs(dip)}°"
