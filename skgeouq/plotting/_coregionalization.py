"""The direct and cross variograms of several variables, and their model."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import combinations_with_replacement
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._inputs import Columns, read_coordinates
from skgeouq._utils import Array, column_names
from skgeouq.plotting._base import BLUE, GUIDE, VERMILION, Axes, Display, legend, literal
from skgeouq.plotting._variogram import model_direction, read_directions
from skgeouq.variogram import (
    Coregionalization,
    ExperimentalVariogram,
    cross_variogram,
    read_variables,
    shared_samples,
)

_MAX_VARIABLES = 20
_PANEL_INCHES = (2.1, 1.6)
_PANEL = (0.24, 0.14, 0.74, 0.7)  # Left, bottom, width and height, as shares of a cell.


@dataclass(eq=False)
class CoregionalizationDisplay(Display):
    """A triangle of panels: variograms on the diagonal, and cross variograms below it.

    A point's area grows with its number of pairs. ``panels_`` holds the axes of each pair of
    variables, which lie within ``ax_``; ``artist_`` is the legend.

    Parameters
    ----------
    experimental : mapping from (i, j) to ExperimentalVariogram
        With ``i <= j``. Variables that share no location have none.
    names : sequence of str
    model : Coregionalization, optional
    direction : (azimuth, dip), optional
        In degrees. By default the variograms are of all directions.

    Examples
    --------
    >>> from skgeouq.datasets import make_field
    >>> field = make_field(random_state=0)
    >>> Y = np.column_stack([field.y, np.exp(field.y)])
    >>> list(CoregionalizationDisplay.from_data(field.X, Y).panels_)
    [(0, 0), (0, 1), (1, 1)]
    """

    experimental: Mapping[tuple[int, int], ExperimentalVariogram]
    names: Sequence[str]
    _: KW_ONLY
    model: Coregionalization | None = None
    direction: tuple[float, float] | None = None

    @classmethod
    def from_data(
        cls,
        X: Any,
        Y: ArrayLike,
        *,
        model: Coregionalization | None = None,
        names: Sequence[str] | None = None,
        direction: float | tuple[float, float] | None = None,
        coords: Columns = None,
        ax: Axes = None,
        **options: Any,
    ) -> Self:
        """Compute and draw the direct and cross variograms of samples.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        Y : array-like of shape (n_samples, n_variables)
            In the model's order and units; NaN where a variable is not measured.
        model : Coregionalization, optional
        names : sequence of str, optional
            By default the columns of ``Y``, or the model's names.
        direction : float or (azimuth, dip), optional
            In GSLIB's degrees. By default all together.
        coords : sequence of int or str, optional
            The coordinate columns; by default all.
        ax : matplotlib Axes, optional
            The room that the panels share.
        **options
            Of :func:`~skgeouq.variogram.experimental_variogram`.

        Returns
        -------
        CoregionalizationDisplay
        """
        if model is not None and not isinstance(model, Coregionalization):
            raise TypeError(f"model must be a Coregionalization; got {type(model).__name__}.")
        if "azimuth" in options or "dip" in options:
            raise TypeError("Give direction=(azimuth, dip), so that the model follows it.")
        points, values = read_variables(read_coordinates(X, coords), Y)
        labels = _labels(values.shape[1], names, column_names(Y), model)
        angles = None if direction is None else read_directions([direction])[0]
        if angles is not None:
            options["azimuth"], options["dip"] = angles
        found = {}
        for pair in combinations_with_replacement(range(len(labels)), 2):
            places, both = shared_samples(points, values[:, pair])
            if len(places) > 1:
                found[pair] = cross_variogram(places, *both.T, **options)
        if not any(len(variogram.lags) for variogram in found.values()):
            raise ValueError("No pair of samples falls in any bin. Raise max_lag or tolerance.")
        return cls(found, labels, model=model, direction=angles).plot(ax)  # type: ignore[arg-type]

    def plot(self, ax: Axes = None) -> Self:
        """Draw the panels within ``ax``, by default on a new figure that is large enough."""
        super().plot(ax)
        if ax is None:
            needed = np.multiply(_PANEL_INCHES, len(self.names))
            self.figure_.set_size_inches(np.maximum(self.figure_.get_size_inches(), needed))
        return self

    def _draw(self, ax: Axes) -> Any:
        p = len(self.names)
        reach = 1.06 * max(v.lags.max(initial=0) for v in self.experimental.values())
        h = np.linspace(1e-9 * reach, reach, 200)  # From just above zero, to show the nugget.
        gamma = None if self.model is None else self.model(h, model_direction(self.direction))
        self.panels_ = {}
        for i, j in combinations_with_replacement(range(p), 2):
            panel = ax.inset_axes(np.add(_PANEL, (i, p - 1 - j, 0, 0)) / p)
            self._draw_panel(panel, i, j, h, gamma)
            self.panels_[i, j] = panel
        ax.set(xticks=[], yticks=[], xlabel="Distance", ylabel="Semivariance", frame_on=False)
        ax.scatter([], [], color=BLUE, label="Samples")
        if gamma is not None:
            ax.plot([], [], color=VERMILION, label="Model")
        legend(ax, "upper right")
        return ax.get_legend()

    def _draw_panel(self, panel: Axes, i: int, j: int, h: Array, gamma: Array | None) -> None:
        if (found := self.experimental.get((i, j))) is None:
            panel.text(0.5, 0.5, "No pairs", ha="center", transform=panel.transAxes)
        else:
            sizes = 4 + 20 * found.n_pairs / found.n_pairs.max(initial=1)
            panel.scatter(found.lags, found.semivariance, s=sizes, color=BLUE, zorder=3)
        if gamma is not None:
            panel.plot(h, gamma[:, i, j], color=VERMILION)
        panel.axhline(0, **GUIDE)
        title = " × ".join(literal(self.names[k]) for k in sorted({i, j}))
        panel.set_title(title, fontsize="small", loc="right", pad=3)
        panel.set_xlim(0, h[-1])
        panel.tick_params(labelsize="x-small")
        panel.ticklabel_format(axis="y", scilimits=(-2, 4))
        panel.yaxis.get_offset_text().set_fontsize("x-small")


def _labels(p: int, names: Any, columns: list[Any], model: Coregionalization | None) -> list[str]:
    if p > _MAX_VARIABLES:
        raise ValueError(f"At most {_MAX_VARIABLES} variables can be drawn; got {p}.")
    if model is not None and model.n_variables != p:
        raise ValueError(f"The model has {model.n_variables} variables, but Y has {p} columns.")
    if names is None:
        names = columns or (None if model is None else model.names)
    labels = [f"Variable {j}" for j in range(p)] if names is None else list(map(str, names))
    if len(labels) != p:
        raise ValueError(f"names must name {p} variables; got {names!r}.")
    return labels
