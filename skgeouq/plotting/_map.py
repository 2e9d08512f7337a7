"""Maps of samples, and of estimates and their uncertainty."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._inputs import Columns, coords_in, crs_of
from skgeouq._utils import Array, check_choice
from skgeouq.distributions import Distribution, as_distribution
from skgeouq.grid import Grid, Nearness, is_geographic
from skgeouq.model_selection import predict_distribution
from skgeouq.plotting._base import VERMILION, Axes, Display, check_values, name_of
from skgeouq.plotting._plan import (
    Limits,
    Plan,
    cut_section,
    rasterize,
    read_locations,
    read_samples,
)

# Spread has its own colours, so that it is never taken for the estimate.
_STATISTICS = {
    "mean": ("Mean", "viridis"),
    "median": ("Median", "viridis"),
    "std": ("Standard deviation", "magma"),
    "var": ("Variance", "magma"),
}


@dataclass(eq=False)
class LocationDisplay(Display):
    """Samples, coloured by value.

    Samples in 3-D are shown in plan, each vertical hole by its mean, and samples in 1-D as a
    profile. Where the values have a long tail, the colours end at its last 2%.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_dims)
    y : ndarray of shape (n_samples,)
    coord_names : sequence of str, default=("x", "y", "z")
    value_name : str, default="Value"

    Examples
    --------
    >>> X = [[0, 0], [3, 1], [1, 4]]
    >>> display = LocationDisplay.from_data(X, [2, 7, 5], coord_names=["East", "North"])
    >>> display.ax_.get_xlabel()
    'East'
    """

    X: Array
    y: Array
    _: KW_ONLY
    coord_names: Sequence[str] = ("x", "y", "z")
    value_name: str = "Value"

    @classmethod
    def from_data(
        cls,
        X: Any,
        y: ArrayLike,
        *,
        coords: Columns = None,
        coord_names: Sequence[str] | None = None,
        value_name: str | None = None,
        ax: Axes = None,
    ) -> Self:
        """Draw samples.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        coords : sequence of int or str, optional
            The coordinate columns; by default all.
        coord_names : sequence of str, optional
        value_name : str, optional
            By default the names in a data frame ``X`` and a series ``y``.
        ax : matplotlib Axes, optional

        Returns
        -------
        LocationDisplay
        """
        points, names = read_locations(X, coords, coord_names)
        values = check_values(y, "y", len(points))
        return cls(points, values, coord_names=names, value_name=name_of(y, value_name)).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        plan = Plan.of(self.X, self.y, self.coord_names, self.value_name)
        return plan.profile(ax, ".") if len(plan.columns) == 1 else plan.scatter(ax, "viridis")


@dataclass(eq=False)
class MapDisplay(Display):
    """An estimate, its uncertainty or a realization, at many targets.

    A regular grid, in any row order and with any cells left out, is drawn as an image; other
    targets as points. In 3-D the map is the mean over the vertical, unless the targets lie in
    one level or one section along an axis, which ``section`` picks. Where the values have a long
    tail, the colours end at its last 2%.

    Parameters
    ----------
    X : ndarray of shape (n_targets, n_dims)
    values : ndarray of shape (n_targets,)
    samples : ndarray of shape (n_samples, n_dims), optional
        Locations to mark.
    coord_names : sequence of str, default=("x", "y", "z")
    value_name : str, default="Value"
    cmap : str, default="viridis"
    cell_size : sequence of float, optional
        If the targets are known to be cells.
    color_limits : (float, float), optional
        The values at the ends of the colour bar, so that several maps can share a scale.
    hatched : ndarray of shape (n_targets,), optional
        True where a target is to be hatched.

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.datasets import make_field
    >>> field = make_field(random_state=0)
    >>> model = OrdinaryKrigingCCDF(field.variogram).fit(field.X, field.y)
    >>> display = MapDisplay.from_estimator(model, field.grid, statistic="std", samples=field.X)
    >>> display.artist_.get_array().shape
    (50, 50)
    """

    X: Array
    values: Array
    _: KW_ONLY
    samples: Array | None = None
    coord_names: Sequence[str] = ("x", "y", "z")
    value_name: str = "Value"
    cmap: str = "viridis"
    cell_size: Sequence[float] | None = None
    color_limits: Limits = None
    hatched: Array | None = None

    @classmethod
    def from_data(
        cls,
        X: Any,
        values: ArrayLike,
        *,
        samples: Any = None,
        coords: Columns = None,
        coord_names: Sequence[str] | None = None,
        value_name: str | None = None,
        cmap: str = "viridis",
        ax: Axes = None,
        section: Mapping[str | int, float] | None = None,
        max_distance: ArrayLike | None = None,
        color_limits: Limits = None,
        hatched: ArrayLike | None = None,
    ) -> Self:
        """Draw one value a target.

        Parameters
        ----------
        X : Grid or array-like of shape (n_targets, n_features)
        values : array-like of shape (n_targets,)
        samples : array-like of shape (n_samples, n_features), optional
            Locations to mark, with the columns of ``X``.
        coords, coord_names, value_name, ax
            As for :meth:`LocationDisplay.from_data`, with ``values`` for its ``y``.
        cmap : str, default="viridis"
        section : mapping, optional
            In 3-D, an axis and a level, such as ``{"z": 250}``. The nearest layer of targets
            is drawn, with the samples in it.
        max_distance : float or sequence of float, optional
            Targets farther from the ``samples`` are left blank, as by :meth:`Grid.near`.
        color_limits : (float, float), optional
            The values at the ends of the colour bar, such as ``(0, 1)`` for a probability.
        hatched : array-like of shape (n_targets,), optional
            True where the map is not to be trusted, such as ``extrapolation(model, X) > 1``.

        Returns
        -------
        MapDisplay
        """
        points, names = read_locations(X, coords, coord_names)
        shown, label = check_values(values, "values", len(points)), name_of(values, value_name)
        flags = np.zeros(len(points)) if hatched is None else hatched
        shown = np.column_stack([shown, check_values(flags, "hatched", len(points))])
        marks = None if samples is None else read_samples(samples, X, coords, points)
        if max_distance is not None:
            if marks is None:
                raise ValueError("max_distance is measured from the samples. Give samples too.")
            is_near = Nearness(marks, max_distance, is_geographic(crs_of(X)))(points)
            if not is_near.any():
                raise ValueError(f"No target is within max_distance={max_distance} of a sample.")
            points, shown = points[is_near], shown[is_near]
        if section is not None:
            axis, level, rows, marks = cut_section(section, points, names, marks)
            points, shown = points[rows], shown[rows]
            label = f"{label} at {names[axis]} = {level:.10g}"
        size = X.size if isinstance(X, Grid) else None
        return cls(
            points,
            shown[:, 0],
            samples=marks,
            coord_names=names,
            value_name=label,
            cmap=cmap,
            cell_size=size,
            color_limits=color_limits,
            hatched=None if hatched is None else shown[:, 1] > 0,
        ).plot(ax)

    @classmethod
    def from_predictions(
        cls,
        X: Any,
        distribution: Any,
        *,
        statistic: str | Callable[[Distribution], ArrayLike] = "mean",
        **options: Any,
    ) -> Self:
        """Draw a statistic of each target's distribution.

        Parameters
        ----------
        X : Grid or array-like of shape (n_targets, n_features)
        distribution : Distribution or frozen scipy distribution
        statistic : {"mean", "median", "std", "var"} or callable, default="mean"
            ``lambda d: d.sf(2.5)`` maps the probability of a value above 2.5.
        **options
            Of :meth:`from_data`, such as ``samples``, ``value_name`` and ``ax``.

        Returns
        -------
        MapDisplay
        """
        predicted = as_distribution(distribution, len(X))
        if callable(statistic):
            return cls.from_data(X, statistic(predicted), **options)
        label, cmap = _STATISTICS[check_choice(statistic, "statistic", _STATISTICS)]
        options = {"value_name": label, "cmap": cmap} | options
        return cls.from_data(X, getattr(predicted, statistic)(), **options)

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, **options: Any) -> Self:
        """Predict at the targets, and draw a statistic of their distributions.

        Parameters
        ----------
        estimator : fitted estimator
            Anything that :func:`~skgeouq.model_selection.predict_distribution` accepts.
        X : Grid or array-like of shape (n_targets, n_features)
        **options
            Of :meth:`from_predictions`, such as ``statistic`` and ``ax``. ``coords`` is by
            default the estimator's own.

        Returns
        -------
        MapDisplay
        """
        table = options.get("samples") if isinstance(X, Grid) else X
        options.setdefault("coords", None if table is None else coords_in(estimator, table))
        return cls.from_predictions(X, predict_distribution(estimator, X), **options)

    def _draw(self, ax: Axes) -> Any:
        plan = Plan.of(self.X, self.values, self.coord_names, self.value_name)
        if len(plan.columns) == 1:
            if self.samples is not None:
                rug = np.zeros(len(self.samples))
                ax.plot(self.samples[:, 0], rug, "k|", transform=ax.get_xaxis_transform())
            return plan.profile(ax, "-")
        size = self.cell_size and [self.cell_size[j] for j in plan.columns]
        if (raster := rasterize(plan.points, plan.values, size)) is None:
            artist = plan.scatter(ax, self.cmap, self.color_limits)
        else:
            image, extent = raster
            artist = ax.imshow(
                image, self.cmap, origin="lower", extent=extent, interpolation="nearest"
            )
            plan.finish(ax, artist, self.color_limits)
        if self.hatched is not None and self.hatched.any():
            _hatch(ax, Plan.of(self.X, 1.0 * self.hatched, self.coord_names, ""), size)
        if self.samples is not None and len(self.samples):
            _mark(ax, np.unique(self.samples[:, plan.columns], axis=0))
        return artist


def _hatch(ax: Axes, shares: Plan, size: Any) -> None:
    """Where more than half of what a pixel shows is flagged; on points, a cross."""
    if (raster := rasterize(shares.points, shares.values, size)) is None:
        ax.plot(*shares.points[shares.values > 0.5].T, "x", color=VERMILION, markersize=4)
        return
    image, (left, right, bottom, top) = raster
    # A margin of zeros closes the outlines at the map's edge.
    dx, dy = (right - left) / image.shape[1], (top - bottom) / image.shape[0]
    extent = left - dx, right + dx, bottom - dy, top + dy
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    options = {"origin": "lower", "extent": extent, "colors": "none", "hatches": ["///"]}
    ax.contourf(np.pad(np.nan_to_num(image), 1), [0.5, 1.5], **options).set(
        edgecolor="0.6", linewidth=0.6
    )


def _mark(ax: Axes, points: Array) -> None:
    """Dots that shrink and fade as they multiply, so that the map shows through."""
    n = len(points)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())  # Far samples must not shrink the map.
    ax.scatter(
        *points.T,
        s=np.clip(1500 / n, 0.3, 9),
        color="white",
        edgecolors="black",
        linewidths=0.4 if n <= 500 else 0,
        alpha=np.clip(10_000 / n, 0.1, 1),
        rasterized=n > 500,
    )
