"""The pictures of the report, as HTML figures."""

import io
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure

from skgeouq._utils import Array
from skgeouq.cli import _page
from skgeouq.cli._inputs import Data, cartesian
from skgeouq.cli._models import in_scores
from skgeouq.cli._result import number
from skgeouq.plotting import BLUE, LocationDisplay, MapDisplay, VariogramDisplay, literal
from skgeouq.preprocessing import NormalScoreTransformer

_MAP_CELLS = 80
# Text stays text, so the browser's fonts draw names in any script; the salt makes runs repeat.
_STYLE: Any = ["default", {"svg.fonttype": "none", "svg.hashsalt": "skgeouq"}]


def picture(draw: Callable[..., Any], caption: str, height: float = 4.0) -> str:
    """``draw(ax=...)`` on a figure of its own, whatever the user's matplotlib settings."""
    svg = io.BytesIO()
    with style.context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        figure = Figure((5.6, height), layout="constrained")
        draw(ax=figure.subplots())
        figure.savefig(svg, format="svg", dpi=150, bbox_inches="tight", metadata={"Date": None})
    return _page.figure(svg.getvalue(), caption)


def _label(name: str | None) -> str:
    """Short enough for an axis, and without the control characters that SVG forbids."""
    text = "".join(filter(str.isprintable, name or ""))
    return text if len(text) <= 36 else text[:35] + "…"


def samples(data: Data) -> list[str]:
    names, value = [*map(_label, data.samples.coord_names)], _label(data.samples.value_name)

    def histogram(ax: Any) -> None:
        shares = np.ones(len(data.y)) if data.weights is None else data.weights
        ax.hist(data.y, 25, weights=shares / shares.sum(), color=BLUE, alpha=0.7)
        ax.set(xlabel=literal(value), ylabel="Share of the samples")

    locations = LocationDisplay(data.samples.coords, data.y, coord_names=names, value_name=value)
    return [
        picture(locations.plot, "Sample locations", 4.4),
        picture(histogram, "Histogram" if data.weights is None else "Declustered histogram", 4.4),
    ]


def variograms(data: Data, model: Any) -> list[str]:
    """One picture, or in 3-D two, since vertical lags are too short for the same axis."""
    values, variogram = data.y, model.variogram_
    if in_scores(model):
        scores = NormalScoreTransformer().fit(values[:, None], sample_weight=data.weights)
        values = scores.transform(values[:, None])[:, 0]
    lead = max(variogram.structures, key=lambda s: (np.size(getattr(s, "range", 0)), s.sill))
    ranges = np.ravel(getattr(lead, "range", 0))
    views: dict[str, dict[str, Any]] = {"Variogram": {"X": data.X}}
    if np.ptp(ranges) and data.lonlat:
        views["Variogram"] |= _on_the_compass(data.samples.coords)
    elif np.ptp(ranges):
        azimuth = float(np.ravel(0 if lead.angles is None else lead.angles)[0])
        views["Variogram"]["directions"] = [azimuth % 180, (azimuth + 90) % 180]
        if len(ranges) == 3:
            horizontal = views["Variogram"] | _in_layers(data.X, ranges[2] / 10)
            reach = np.ptp(data.X[:, 2]) / 2 or None
            vertical = {"X": data.X, "directions": [(0, -90)], "max_lag": reach}
            views = {"Horizontal variogram": horizontal, "Vertical variogram": vertical}
    figures = []
    for caption, options in views.items():
        draw = partial(_draw_variogram, y=values, model=variogram, **options)
        with suppress(ValueError):  # Few samples may have no pair in a direction.
            figures.append(picture(draw, caption))
    return figures or [_page.element("p", "There are too few pairs of samples to draw it.")]


def _draw_variogram(ax: Any, names: tuple[str, ...] = (), **options: Any) -> None:
    VariogramDisplay.from_data(ax=ax, **options)
    for name, text in zip(names, ax.get_legend().get_texts(), strict=False):
        text.set_text(name + "".join(text.get_text().partition(" (")[1:]))


def _on_the_compass(degrees: Array) -> dict[str, Any]:
    """Local north and east, as azimuths and dips in the Earth-centred axes of the model."""
    lon, lat = np.quantile(degrees, 0.5, axis=0, method="nearest")
    north = ((270 if lat > 0 else 90) - lon, 90 - abs(lat))
    return {"directions": [north, (-lon, 0)], "names": ("North–south", "East–west")}


def _in_layers(X: Array, thickness: float) -> dict[str, Any]:
    """Thin layers moved out of each other's reach; a cone alone would admit vertical lags."""
    reach = float(np.linalg.norm(np.ptp(X[:, :2], axis=0))) / 3 or 1.0
    layer = np.floor((X[:, 2] - X[:, 2].min()) / thickness)
    return {"X": np.column_stack([X[:, :2], 2 * reach * layer]), "max_lag": reach}


def maps(data: Data, model: Any) -> list[str]:
    """The mean and the standard deviation in plan; in 3-D, at the samples' median level."""
    coords, names = data.samples.coords, data.samples.coord_names
    low, span = coords.min(axis=0), np.ptp(coords, axis=0)
    axes, level = [np.array([middle]) for middle in np.median(coords, axis=0)], ""
    for j in np.flatnonzero(span)[:2]:
        axes[j] = np.linspace(low[j], low[j] + span[j], _MAP_CELLS)
    if np.count_nonzero(span) == 3:
        level = f", where {names[2]} is {number(axes[2][0])}"
    grid = np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])
    draw = partial(
        MapDisplay.from_predictions,
        grid,
        model.predict_distribution(cartesian(grid, data.lonlat)),
        samples=coords,
        coord_names=[*map(_label, names)],
    )
    return [
        picture(partial(draw, statistic=statistic), caption + level, 4.4)
        for statistic, caption in (("mean", "Estimate"), ("std", "Uncertainty"))
    ]
