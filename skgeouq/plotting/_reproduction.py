"""The samples' histogram, and whether realizations reproduce it and their variogram."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import norm

from skgeouq._inputs import Columns
from skgeouq._utils import Array, check_count, check_number, check_weights
from skgeouq.grid import Grid, check_grid
from skgeouq.plotting._base import (
    BLUE,
    GUIDE,
    VERMILION,
    Axes,
    Display,
    Scale,
    band,
    check_rows,
    check_values,
    color,
    headroom,
    legend,
    literal,
    name_of,
    spread,
)
from skgeouq.plotting._plan import find_axis, read_samples
from skgeouq.variogram import ExperimentalVariogram, Variogram, experimental_variogram

_LEVELS = np.arange(1, 200) / 200  # They cut the values into classes, each with a normal score.
_MOST_POOLED = 200_000
_HERMITE_TERMS = 200
_CONES: list[dict[str, Any]] = [{"azimuth": 90}, {"azimuth": 0}, {"dip": -90}]  # Along x, y, z.


@dataclass(eq=False)
class HistogramDisplay(Display):
    """A histogram that shows skewed data, with that of realizations over it if they are given.

    Strongly skewed values get a logarithmic axis, whose first bin holds any zeros. Realizations
    should be of cells and not of blocks, and be compared with declustered samples. Their values
    beyond the samples' range count in the end bins.

    Parameters
    ----------
    y : ndarray of shape (n_samples,)
    sample_weight : ndarray of shape (n_samples,), optional
    realizations : ndarray of shape (n_locations, n_realizations), optional
    bins : int, default=25
    scale : {"auto", "linear", "log"}, default="auto"
    value_name : str, default="Value"

    Examples
    --------
    >>> HistogramDisplay.from_data(np.random.default_rng(0).lognormal(size=500)).ax_.get_xscale()
    'log'
    """

    y: Array
    _: KW_ONLY
    sample_weight: Array | None = None
    realizations: Array | None = None
    bins: int = 25
    scale: str = "auto"
    value_name: str = "Value"

    @classmethod
    def from_data(
        cls,
        y: ArrayLike,
        *,
        sample_weight: ArrayLike | None = None,
        realizations: ArrayLike | None = None,
        bins: int = 25,
        scale: str = "auto",
        value_name: str | None = None,
        ax: Axes = None,
    ) -> Self:
        """Draw the histogram of samples.

        Parameters
        ----------
        y, sample_weight, realizations, bins, scale
            As for the class. Of a large grid, some thousands of evenly picked rows are enough.
        value_name : str, optional
            By default the name of ``y``, if it is a series.
        ax : matplotlib Axes, optional

        Returns
        -------
        HistogramDisplay
        """
        values = check_values(y, "y")
        weights = None if sample_weight is None else check_weights(sample_weight, len(values))
        return cls(
            values,
            sample_weight=weights,
            realizations=None if realizations is None else check_rows(realizations, "realizations"),
            bins=check_count(bins, "bins"),
            scale=scale,
            value_name=name_of(y, value_name),
        ).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        scale = Scale.of(self.y, self.scale)
        edges, mean = scale.edges(self.bins), np.average(self.y, weights=self.sample_weight)
        shares = _shares(self.y, edges, self.sample_weight)
        kind = "Samples" if self.sample_weight is None else "Declustered samples"
        bars = ax.stairs(shares, edges, fill=True, color=BLUE, alpha=0.55, label=kind)
        ax.axvline(mean, label=f"Their mean, {mean:.4g}", **GUIDE)
        if self.realizations is not None:
            each = np.transpose([_shares(column, edges) for column in self.realizations.T])
            low, median, high = spread(each).T
            means = "{:.4g} to {:.4g}".format(*spread(self.realizations.mean(axis=0)[None])[0, ::2])
            label = f"Realizations, P10 to P90 (mean {means})"
            ax.stairs(high, edges, baseline=low, fill=True, color=VERMILION, alpha=0.3, label=label)
            ax.stairs(median, edges, baseline=None, color=VERMILION, linewidth=1.3)
        scale.apply(ax, "x")
        ax.set(xlabel=literal(self.value_name), ylabel="Share (%)", xlim=edges[[0, -1]])
        headroom(ax, 0.2 if self.realizations is None else 0.3)
        legend(ax, "upper right")
        return bars


def _shares(values: Array, edges: Array, weights: Array | None = None) -> Array:
    counts = np.histogram(values.clip(edges[0], edges[-1]), edges, weights=weights)[0]
    return 100 * counts / counts.sum()


@dataclass(eq=False)
class VariogramReproductionDisplay(Display):
    """The variograms of realizations along the grid's axes, in normal scores, and the model's.

    Tied values share a score, which lowers a variogram; the model's curve is lowered to match.
    Conditional realizations follow the data too, so a gap at long lags need be no fault.

    Parameters
    ----------
    lags : sequence of ndarray of shape (n_lags,)
        One for each direction.
    semivariances : sequence of ndarray of shape (n_lags, n_realizations)
    expected : sequence of ndarray of shape (n_lags,), optional
        From the model.
    samples : sequence of ExperimentalVariogram, optional
    names : sequence of str, default="xyz"
        Of the directions.

    Examples
    --------
    >>> noise = np.random.default_rng(0).lognormal(size=(2500, 5))
    >>> display = VariogramReproductionDisplay.from_realizations(noise, Grid((50, 50), 0.5, 1))
    >>> display.semivariances[0].mean().round(1).item()
    1.0
    """

    lags: Sequence[Array]
    semivariances: Sequence[Array]
    _: KW_ONLY
    expected: Sequence[Array] | None = None
    samples: Sequence[ExperimentalVariogram] | None = None
    names: Sequence[str] = "xyz"

    @classmethod
    def from_realizations(
        cls,
        realizations: ArrayLike,
        grid: Grid,
        *,
        model: Variogram | None = None,
        X: Any = None,
        y: Any = None,
        sample_weight: ArrayLike | None = None,
        coords: Columns = None,
        axes: Sequence[int | str] | None = None,
        n_lags: int = 15,
        max_lag: float | None = None,
        ax: Axes = None,
    ) -> Self:
        """Compute and draw the variograms.

        Parameters
        ----------
        realizations : array-like of shape (len(grid), n_realizations)
            Of cells, in the data's units. Ten or twenty are enough.
        grid : Grid
        model : Variogram, optional
            Of the normal scores, as a simulation's ``variogram_`` is.
        X, y, sample_weight, coords : optional
            The samples, as the simulation was given them. Their histogram defines the scores,
            and their variogram is drawn too. Without them, the realizations' own histogram
            serves, which overstates the variogram unless the grid is many ranges long.
        axes : sequence of int or str, optional
            By default ``"x"`` and ``"y"``. Draw ``["z"]`` apart, as its lags are shorter.
        n_lags : int, default=15
        max_lag : float, optional
            By default half of the grid's length.
        ax : matplotlib Axes, optional

        Returns
        -------
        VariogramReproductionDisplay
        """
        if X is not None and y is None:
            raise ValueError("Give the samples' values y with their locations X.")
        names = "xyz"[: len(check_grid(grid).shape)]
        values = check_rows(realizations, "realizations", len(grid))
        step = 1 + values.size // _MOST_POOLED
        data = values[::step].ravel() if y is None else check_values(y, "y")
        classes = _Classes.of(data, check_weights(sample_weight, len(data)))
        chosen = [find_axis(axis, names) for axis in (names[:2] if axes is None else axes)]
        lags, curves = _along_axes(values, grid, classes, chosen, n_lags, max_lag)
        expected = samples = None
        if model is not None:
            units = np.eye(len(names))[chosen]
            expected = [
                classes.variogram(1 - model(h, unit) / model.sill)
                for h, unit in zip(lags, units, strict=True)
            ]
        if X is not None:
            points = read_samples(X, grid, coords, grid.points)
            scores = classes.score(check_values(y, "y", len(points)))
            cones = _CONES if len(names) > 1 else [{}]
            samples = [
                experimental_variogram(points, scores, 10, max_lag=h[-1], **cones[i])
                for h, i in zip(lags, chosen, strict=True)
            ]
        labels = [names[i] for i in chosen]
        return cls(lags, curves, expected=expected, samples=samples, names=labels).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        lines = []
        for i, (lags, curves) in enumerate(zip(self.lags, self.semivariances, strict=True)):
            label = f"Realizations along {self.names[i]}, P10 to P90"
            lines.append(band(ax, lags, spread(curves), color(i), label))
            if self.expected is not None:
                ax.plot(lags, self.expected[i], "--", color=color(i))
            if self.samples is not None:
                ax.plot(self.samples[i].lags, self.samples[i].semivariance, ".", color=color(i))
        if self.samples is not None:
            ax.plot([], [], ".", color="0.3", label="Samples")
        if self.expected is not None:
            ax.plot([], [], "--", color="0.3", label="Model")  # One key for all the colours.
        ax.set(xlabel="Distance", ylabel="Semivariance of normal scores", xlim=(0, None))
        headroom(ax, 0.1)
        legend(ax, "lower right")
        return lines[0]


def _steps(n_cells: int, size: float, n_lags: int, max_lag: float | None) -> Array:
    """Lags in cells, closer together near the origin."""
    most = n_cells // 2 if max_lag is None else int(check_number(max_lag, "max_lag", 0) / size)
    spacing = np.linspace(0, 1, check_count(n_lags, "n_lags")) ** 1.5
    steps = np.unique((1 + spacing * (most - 1)).round().astype(int))
    return steps[(steps > 0) & (steps <= min(most, n_cells - 1))]


def _semivariance(field: Array, steps: Array) -> Array:
    """Half the mean squared difference along the first axis; NaN for a lag without pairs."""
    result = np.full(len(steps), np.nan)
    for i, step in enumerate(steps):
        gaps = field[step:] - field[:-step]
        if (gaps := gaps[~np.isnan(gaps)]).size:
            result[i] = gaps @ gaps / (2 * gaps.size)
    return result


class _Classes(NamedTuple):
    """Classes of values: their upper ends, the normal quantiles tⱼ of those, and mean scores."""

    thresholds: Array
    cuts: Array
    scores: Array

    @classmethod
    def of(cls, values: Array, weights: Array) -> "_Classes":
        distinct, place = np.unique(values, return_inverse=True)
        below = np.bincount(place, weights).cumsum()
        ends = np.unique(np.searchsorted(below, _LEVELS * below[-1]))
        ends = ends[below[ends] < below[-1]]
        shares = below[ends] / below[-1]
        mass = -np.diff(norm.pdf(norm.ppf(shares)), prepend=0, append=0)
        return cls(distinct[ends], norm.ppf(shares), mass / np.diff(shares, prepend=0, append=1))

    def score(self, values: Array) -> Array:
        return self.scores[np.searchsorted(self.thresholds, values)]

    def variogram(self, correlation: Array) -> Array:
        """γ = σ² − Σ φₖ²·ρᵏ, the variogram of the class scores of a Gaussian field.

        For a function that steps by Δⱼ at tⱼ, the Hermite coefficients are
        φₖ = Σ Δⱼ·g(tⱼ)·Hₖ₋₁(tⱼ) / √k, with g the normal density and H orthonormal. As the
        scores are the classes' means, σ² = φ₁.
        """
        weights = np.diff(self.scores) * norm.pdf(self.cuts)
        previous, hermite = np.zeros(len(weights)), np.ones(len(weights))
        gamma = np.full(len(correlation), weights.sum())
        for k in range(1, _HERMITE_TERMS + 1):
            gamma -= (weights @ hermite) ** 2 / k * correlation**k
            previous, hermite = hermite, (self.cuts * hermite - (k - 1) ** 0.5 * previous) / k**0.5
        return gamma


def _along_axes(
    values: Array, grid: Grid, classes: _Classes, axes: list[int], n_lags: int, max_lag: Any
) -> tuple[list[Array], list[Array]]:
    """For each axis, the lags that have pairs, and each realization's semivariance at them."""
    lags, curves = [], []
    for i in axes:
        steps = _steps(grid.shape[i], grid.size[i], n_lags, max_lag)
        fields = (np.moveaxis(grid.to_array(classes.score(column)).T, i, 0) for column in values.T)
        found = np.transpose([_semivariance(field, steps) for field in fields])
        if not (has_pairs := ~np.isnan(found[:, 0])).any():
            raise ValueError(
                f"No two kept cells lie along {'xyz'[i]} within max_lag. Leave it out of axes."
            )
        lags.append(steps[has_pairs] * grid.size[i])
        curves.append(found[has_pairs])
    return lags, curves
