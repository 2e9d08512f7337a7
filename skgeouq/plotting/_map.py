"""Maps of estimates and their uncertainty."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._foreign import unwrap
from skgeouq._inputs import Columns
from skgeouq._utils import Array, check_choice
from skgeouq.distributions import Distribution, as_distribution
from skgeouq.model_selection import predict_distribution
from skgeouq.plotting._base import Axes, Display, check_values, name_of
from skgeouq.plotting._plan import Plan, read_locations

# Spread has its own colours, so that it is never taken for the estimate.
_STATISTICS = {
    "mean": ("Mean", "viridis"),
    "median": ("Median", "viridis"),
    "std": ("Standard deviation", "magma"),
    "var": ("Variance", "magma"),
}
_LEAST_FILL = 0.2  # Emptier than this, points on a lattice are samples and not a grid.


@dataclass(eq=False)
class MapDisplay(Display):
    """An estimate, its uncertainty or a realization, at many targets.

    A regular grid, in any row order and with any cells left out, is drawn as an image; other
    targets as points. In 3-D the map is the mean over the vertical: give one level, or one
    section along an axis, to see that alone. Where the values have a long tail, the colours
    end at its last 2%.

    Parameters
    ----------
    X : ndarray of shape (n_targets, n_dims)
    values : ndarray of shape (n_targets,)
    samples : ndarray of shape (n_samples, n_dims), optional
        Locations to mark.
    coord_names : sequence of str, default=("x", "y", "z")
    value_name : str, default="Value"
    cmap : str, default="viridis"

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
    ) -> Self:
        """Draw one value a target.

        Parameters
        ----------
        X : array-like of shape (n_targets, n_features)
        values : array-like of shape (n_targets,)
        samples : array-like of shape (n_samples, n_features), optional
            Locations to mark, with the columns of ``X``.
        coords : sequence of int or str, optional
            The coordinate columns; by default all.
        coord_names : sequence of str, optional
        value_name : str, optional
            By default the names in a data frame ``X`` and a series ``values``.
        cmap : str, default="viridis"
        ax : matplotlib Axes, optional

        Returns
        -------
        MapDisplay
        """
        points, names = read_locations(X, coords, coord_names)
        marks = None if samples is None else read_locations(samples, coords, None)[0]
        if marks is not None and marks.shape[1] != points.shape[1]:
            raise ValueError(
                f"samples has {marks.shape[1]} coordinate columns and X has {points.shape[1]}. "
                "Give both the same columns."
            )
        return cls(
            points,
            check_values(values, "values", len(points)),
            samples=marks,
            coord_names=names,
            value_name=name_of(values, value_name),
            cmap=cmap,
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
        X : array-like of shape (n_targets, n_features)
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
        X : array-like of shape (n_targets, n_features)
        **options
            Of :meth:`from_predictions`, such as ``statistic`` and ``ax``. ``coords`` is by
            default the estimator's own, unless a pipeline transforms ``X`` first.

        Returns
        -------
        MapDisplay
        """
        model, seen = unwrap(estimator, X)
        if seen is X and hasattr(model, "get_params"):
            params = model.get_params()
            own = [k for k in params if k.endswith("coords") and params[k] is not None]
            options.setdefault("coords", params[min(own, key=len)] if own else None)
        return cls.from_predictions(X, predict_distribution(model, seen), **options)

    def _draw(self, ax: Axes) -> Any:
        plan = Plan.of(self.X, self.values, self.coord_names, self.value_name)
        if len(plan.columns) == 1:
            if self.samples is not None:
                rug = np.zeros(len(self.samples))
                ax.plot(self.samples[:, 0], rug, "k|", transform=ax.get_xaxis_transform())
            return plan.profile(ax, "-")
        if (raster := _rasterize(plan.points, plan.values)) is None:
            artist = plan.scatter(ax, self.cmap)
        else:
            image, extent = raster
            artist = ax.imshow(
                image, self.cmap, origin="lower", extent=extent, interpolation="nearest"
            )
            plan.finish(ax, artist)
        if self.samples is not None:
            _mark(ax, np.unique(self.samples[:, plan.columns], axis=0))
        return artist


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


def _rasterize(points: Array, values: Array) -> tuple[Array, list[float]] | None:
    """The image and its extent, if the points fill enough of a regular grid."""
    cells, extent, most = [], [], len(points) / _LEAST_FILL
    for along in points.T:
        start, span = along.min(), np.ptp(along)
        gaps = np.diff(np.unique(along))
        gaps = gaps[gaps > 1e-9 * span]
        if not gaps.size:
            return None
        # Counting gap by gap, so that the rounding in a file's coordinates does not add up.
        step = span / np.round(gaps / gaps.min()).sum()
        place = (along - start) / step
        if np.abs(place - place.round()).max() > 0.05:
            return None
        cells.append(place.round().astype(np.intp))
        extent += [start - step / 2, start + span + step / 2]
    nx, ny = (int(cell.max()) + 1 for cell in cells)
    if nx * ny > most:
        return None
    image = np.full((ny, nx), np.nan)
    image[cells[1], cells[0]] = values
    return image, extent
