"""Experimental variograms and their model."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._inputs import Columns, read_coordinates
from skgeouq._utils import check_finite
from skgeouq.plotting._base import GUIDE, Axes, Display, color, headroom, legend
from skgeouq.variogram import (
    Comparison,
    ExperimentalVariogram,
    Variogram,
    compare,
    experimental_variogram,
    rotation,
)

_MARKERS = "os^Dv"
_MOST_LABELS = 20


@dataclass(eq=False)
class VariogramDisplay(Display):
    """Experimental variograms, with their pair counts and a model.

    A point's area grows with its number of pairs. A single variogram of up to 20 points has
    the numbers written out; otherwise the legend gives their range.

    Parameters
    ----------
    experimental : sequence of ExperimentalVariogram
    model : Variogram, optional
    directions : sequence of (azimuth, dip), optional
        In degrees, one an experimental variogram. By default they are of all directions.

    Examples
    --------
    >>> from skgeouq.datasets import make_field
    >>> field = make_field(random_state=0)
    >>> display = VariogramDisplay.from_data(
    ...     field.X, field.y, model=field.variogram, directions=[0, 90], bins=6
    ... )
    >>> display.directions
    [(0.0, 0.0), (90.0, 0.0)]
    """

    experimental: Sequence[ExperimentalVariogram]
    _: KW_ONLY
    model: Variogram | None = None
    directions: Sequence[tuple[float, float]] | None = None

    @classmethod
    def from_data(
        cls,
        X: Any,
        y: ArrayLike,
        *,
        model: Variogram | None = None,
        directions: Sequence[float | tuple[float, float] | str] | str | None = None,
        coords: Columns = None,
        ax: Axes = None,
        **options: Any,
    ) -> Self:
        """Compute and draw the experimental variograms of samples.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
            The values that the model describes: normal scores for the ``variogram_`` of
            ``NormalScoreCCDF`` or of a resampler, and residuals for a model with a trend.
        model : Variogram, optional
        directions : "axes", or sequence of float, of (azimuth, dip) or of str, optional
            In GSLIB's degrees, where ``(0, -90)`` is vertical. By default all together.
            ``"longest"``, ``"middle"`` and ``"shortest"`` are the model's own axes, and
            ``"hole"`` follows each drillhole; ``"axes"`` is all of those that the data have.
            With these names the model is drawn as its mean over the same pairs, as
            :func:`~skgeouq.variogram.describe_misfit` tests it, and there are no ``options``.
        coords, ax
            As for :meth:`LocationDisplay.from_data`.
        **options
            Of :func:`~skgeouq.variogram.experimental_variogram`, such as ``bins``,
            ``max_lag``, ``tolerance``, ``bandwidth``, ``dip_tolerance`` and
            ``vertical_bandwidth``. The defaults suit drillholes.

        Returns
        -------
        VariogramDisplay
        """
        if model is not None and not isinstance(model, Variogram):
            raise TypeError(
                f"model must be a variogram model; got {type(model).__name__}. Of a fitted "
                "estimator, give its variogram_."
            )
        if "azimuth" in options or "dip" in options:
            raise TypeError("Give directions=[(azimuth, dip)], so that the model follows them.")
        points = read_coordinates(X, coords)
        if isinstance(directions, Iterator):
            directions = list(directions)
        if names := _read_names(directions, options):
            compared = compare(points, y, model, None if names == ["axes"] else names)
            if not any(len(variogram.lags) for variogram in compared):
                raise ValueError(f"No pair of samples lies in the directions {directions!r}.")
            return cls(compared, model=model).plot(ax)
        angles = None if directions is None else _read_directions(directions)
        cones: list[Any] = angles or [(None, None)]
        found = [
            experimental_variogram(points, y, azimuth=azimuth, dip=dip, **options)
            for azimuth, dip in cones
        ]
        if not any(len(variogram.lags) for variogram in found):
            raise ValueError("No pair of samples falls in any bin. Raise max_lag or tolerance.")
        return cls(found, model=model, directions=angles).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        most = max(variogram.n_pairs.max(initial=1) for variogram in self.experimental)
        dots = []
        for number, variogram in enumerate(self.experimental):
            label = _describe(self.directions[number]) if self.directions else "All directions"
            if isinstance(variogram, Comparison):
                label = variogram.name.removeprefix("along ").removeprefix("the ").capitalize()
            pairs = variogram.n_pairs
            if len(self.experimental) == 1 and 0 < len(pairs) <= _MOST_LABELS:
                _write_counts(ax, variogram)
                label += ", with pair counts"
            else:
                label += (
                    f" ({pairs.min():,}–{pairs.max():,} pairs)" if pairs.size else " (no pairs)"
                )
            dots.append(
                ax.scatter(
                    variogram.lags,
                    variogram.semivariance,
                    s=8 + 50 * pairs / most,
                    color=color(number),
                    marker=_MARKERS[number % len(_MARKERS)],
                    zorder=3,
                    label=label,
                )
            )
        reach = 1.06 * max(variogram.lags.max(initial=0) for variogram in self.experimental)
        if self.model is not None:
            self._draw_model(ax, self.model, reach)
        ax.set(xlim=(0, reach), xlabel="Distance", ylabel="Semivariance")
        headroom(ax, 0.15)
        legend(ax, "best")
        return dots[0]

    def _draw_model(self, ax: Axes, model: Variogram, reach: float) -> None:
        h = np.linspace(1e-9 * reach, reach, 400)  # From just above zero, to show the nugget.
        for number, (azimuth, dip) in enumerate(self.directions or ()):
            direction = rotation((azimuth, dip), 3)[0] if dip else azimuth
            ax.plot(h, model(h, direction), color=color(number))
        compared = [found for found in self.experimental if isinstance(found, Comparison)]
        for number, found in enumerate(compared):
            ax.plot([0, *found.lags], [model.nugget, *found.expected], color=color(number))
        if self.directions or compared:
            ax.plot([], [], color="0.3", label="Model")  # One key for all the colours.
        else:
            is_round = all(np.ptp(getattr(s, "range", 0)) == 0 for s in model.structures)
            label = "Model" if is_round else "Model along its major axis"
            ax.plot(h, model(h), color=color(1), label=label)
        ax.plot([0, reach], [model.sill] * 2, label="Sill of the model", **GUIDE)


def _read_names(directions: Any, options: dict[str, Any]) -> list[str]:
    """The directions, if they are given by name."""
    listed = [directions] if isinstance(directions, str) else directions
    names = [item for item in listed if isinstance(item, str)] if np.iterable(listed) else []
    if names and (len(names) < len(listed) or options):
        raise ValueError(
            f"Named directions, such as {names[0]!r}, take no angles beside them and no options. "
            "Give every direction as (azimuth, dip), or drop those."
        )
    return names


def _read_directions(directions: Any) -> list[tuple[float, float]]:
    """Azimuths, or pairs of azimuth and dip, as pairs."""
    listed = list(directions) if np.iterable(directions) else [directions]
    angles = [np.ravel(check_finite(item, "directions")).tolist() for item in listed]
    if not angles or any(len(item) not in (1, 2) for item in angles):
        raise ValueError(
            f"directions must list azimuths or (azimuth, dip) pairs; got {directions!r}."
        )
    return [(item[0], item[1] if len(item) == 2 else 0.0) for item in angles]


def _describe(direction: tuple[float, float]) -> str:
    azimuth, dip = direction
    if abs(dip) == 90:
        return "Vertical"
    return f"Azimuth {azimuth:.4g}°" + (f", dip {dip:.4g}°" if dip else "")


def _write_counts(ax: Axes, variogram: ExperimentalVariogram) -> None:
    # Long numbers stand on end, or they would run into their neighbours.
    is_crowded = len(variogram.lags) * len(f"{variogram.n_pairs.max():,}") > 48
    for lag, gamma, count in zip(
        variogram.lags, variogram.semivariance, variogram.n_pairs, strict=True
    ):
        is_low = gamma < 0.2 * variogram.semivariance.max()
        ax.annotate(
            f"{count:,}",
            (lag, gamma),
            (0, 7 if is_low else -7),
            textcoords="offset points",
            ha="center",
            va="bottom" if is_low else "top",
            rotation=90 if is_crowded else 0,
            fontsize="x-small",
            color="0.3",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5},
            zorder=2.5,  # Over the model, under the points.
        )
