"""The pictures of the report, as HTML figures."""

import io
import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib import dates, style
from matplotlib.figure import Figure

from skgeouq._utils import Array, spell_days, warn
from skgeouq.cli._console import describe
from skgeouq.cli._files.inputs import Dataset
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._model import Model
from skgeouq.cli._report import page
from skgeouq.grid import unwrap_longitudes
from skgeouq.io import Samples
from skgeouq.plotting import (
    HistogramDisplay,
    LocationDisplay,
    MapDisplay,
    SwathDisplay,
    VariogramDisplay,
    color_limits,
)
from skgeouq.preprocessing import NormalScoreTransformer
from skgeouq.variogram import compare, describe_misfit, is_anisotropic

DEVIATION, PROBABILITY = "Standard deviation", "Probability"
SWATHS = (
    "The mean of the samples and of the model in slices along each axis. The model should follow "
    "the samples, more smoothly; a gap over many slices is a local bias, or clustered sampling."
)
_MANY_TIES = 0.2  # A share of equal values, past which their scores lose much variance.
# Text stays text, so the browser's fonts draw names in any script; the salt makes runs repeat.
_STYLE: Any = ["default", {"svg.fonttype": "none", "svg.hashsalt": "skgeouq"}]


def picture(draw: Callable[..., Any], caption: str, height: float = 4.0) -> str:
    """The figure that ``draw(ax=...)`` makes or, in its place, the reason why it could not."""
    try:
        return page.figure(_as_svg(draw, height), caption)
    except Exception as error:  # No picture is worth the results, or the rest of the page.
        reason = describe(error)
        # A display refuses data with nothing to show, such as a direction without a pair.
        if not isinstance(error, ValueError):
            warn(f"The report lacks the picture {caption!r}. {reason}")
        return page.absent_figure(reason, caption)


def _as_svg(draw: Callable[..., Any], height: float) -> bytes:
    """On a figure of its own, whatever the user's matplotlib settings."""
    svg = io.BytesIO()
    with style.context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        figure = Figure((5.6, height), layout="constrained")
        draw(ax=figure.subplots())
        figure.savefig(svg, format="svg", dpi=150, bbox_inches="tight", metadata={"Date": None})
    return svg.getvalue()


def label(name: str | None) -> str:
    """Short enough for an axis, and without the control characters that SVG forbids."""
    text = "".join(filter(str.isprintable, name or ""))
    return text if len(text) <= 36 else text[:35] + "…"


def _names(data: Dataset) -> dict[str, Any]:
    names = [*map(label, data.samples.coord_names)]
    return {"coord_names": names, "value_name": label(data.samples.value_name)}


def _places(data: Dataset, targets: Locations | None = None) -> Array:
    """The samples' coordinates, with longitudes in one piece and written as the targets' are."""
    coords = data.samples.coords
    if not data.lonlat:
        return coords
    longitudes = unwrap_longitudes(coords[:, 0])
    if targets is not None:
        longitudes = longitudes + 360 * np.round((targets.coords[:, 0].mean() - longitudes) / 360)
    return np.column_stack([longitudes, coords[:, 1]])


def samples(data: Dataset) -> list[str]:
    names = _names(data)
    histogram = HistogramDisplay(data.y, sample_weight=data.weights, value_name=names["value_name"])
    locations = _dated(LocationDisplay(_places(data), data.y, **names).plot, data.samples)
    caption = "Histogram" if data.weights is None else "Declustered histogram"
    return [picture(locations, "Sample locations", 4.4), picture(histogram.plot, caption, 4.4)]


def variograms(model: Model) -> list[str]:
    """Any miss in words, and one picture or in 3-D several, since their lags differ so much."""
    data, variogram = model.features.data, model.own_variogram
    if model.units == "indicators":
        return []
    miss, is_shaped = misfit(model), is_anisotropic(variogram)
    views: dict[str, dict[str, Any]] = {"Variogram": {}}
    if data.lonlat:
        views["Variogram"] = _on_the_compass(data.samples.coords) if is_shaped else {}
    elif data.samples.dates and is_shaped:
        azimuth = float(np.ravel(0 if variogram.angles is None else variogram.angles)[0])
        views = {
            "Spatial variogram": {"directions": [azimuth % 180, (azimuth + 90) % 180]},
            "Temporal variogram": {"directions": [(0, -90)], "names": ("In time, by days",)},
        }
    elif data.X.shape[1] == 3 and not data.samples.dates:
        views = {
            "Variogram along the longer axes": {"directions": ["longest", "middle"]},
            "Variogram along the shortest axis": {"directions": ["shortest"]},
        }
        if len(compare(data.X, data.y, variogram, ["hole"])[0].lags):
            views["Variogram down the hole"] = {"directions": ["hole"]}
    elif is_shaped or miss:
        views["Variogram"] = {"directions": "axes"}
    draw = partial(_draw_variogram, X=data.X, y=_described(model), model=variogram)
    pictures = [picture(partial(draw, **options), caption) for caption, options in views.items()]
    return [*pictures, page.element("p", miss, "advice")] if miss else pictures


def misfit(model: Model) -> str | None:
    """A sentence, if the variogram is meant to be that of the samples and misses it."""
    data, samples = model.features.data, model.features.data.samples
    if model.units == "indicators" or data.lonlat or samples.dates or data.X.shape[1] not in (2, 3):
        return None
    # Such a variogram is of what lies behind the values: residuals, or exact and untied ones.
    is_tied = np.unique(data.y, return_counts=True)[1].max() > _MANY_TIES * len(data.y)
    is_latent = is_tied and model.units == "normal_scores"
    if model.drift or is_latent or samples.censored is not None:
        return None
    return describe_misfit(data.X, _described(model), model.own_variogram)


def _described(model: Model) -> Array:
    """The samples' values in the units of the variogram."""
    data = model.features.data
    if model.units != "normal_scores":
        return data.y
    scores = NormalScoreTransformer().fit(data.y[:, None], sample_weight=data.weights)
    return scores.transform(data.y[:, None])[:, 0]


def _draw_variogram(ax: Any, names: tuple[str, ...] = (), **options: Any) -> None:
    VariogramDisplay.from_data(ax=ax, **options)
    for name, text in zip(names, ax.get_legend().get_texts(), strict=False):
        text.set_text(name + "".join(text.get_text().partition(" (")[1:]))


def _on_the_compass(degrees: Array) -> dict[str, Any]:
    """Local north and east, as azimuths and dips in the Earth-centred axes of the model."""
    lon, lat = np.quantile(degrees, 0.5, axis=0, method="nearest")
    north = ((270 if lat > 0 else 90) - lon, 90 - abs(lat))
    return {"directions": [north, (-lon, 0)], "names": ("North–south", "East–west")}


def hatching(beyond: Array | None) -> str:
    if beyond is not None and beyond.max() > 1:
        return "Hatching marks the ground that lies beyond what any test has reached."
    return ""


def maps(
    data: Dataset,
    targets: Locations,
    layers: dict[str, tuple[str, Array]],
    beyond: Array | None = None,
) -> list[str]:
    """Each layer, a name and a value a target by caption; in 3-D, a level and two sections.

    Where the measure of extrapolation, ``beyond``, is above one, they are hatched.
    """
    names, marks = _names(data)["coord_names"], _places(data, targets)
    where = targets.coords if targets.grid is None else targets.grid
    cuts: dict[str, dict[str | int, float] | None] = {"": None}
    if targets.grid is not None and len(names) == 3 and min(targets.grid.shape) > 1:
        # Through the cell nearest to the middle of the samples, so that no cut is empty.
        gaps = (targets.coords - np.median(marks, axis=0)) / targets.grid.size
        middle = targets.coords[np.abs(gaps).sum(axis=1).argmin()]
        levels = [f"{level:.10g}" for level in middle]
        if targets.dates:
            levels[2] = spell_days(middle[2:], targets.dates)[0]
        cuts = {f", where {names[j]} is {levels[j]}": {j: middle[j]} for j in (2, 1, 0)}
    # One scale for all the sections of a layer, and for every probability.
    scales = {
        caption: (0, 1) if name == PROBABILITY else color_limits(values)
        for caption, (name, values) in layers.items()
    }
    hatched = None if beyond is None else beyond > 1
    draw = partial(_draw_map, where, samples=marks, coord_names=names, hatched=hatched)
    return [
        picture(
            _dated(
                partial(draw, values, value_name=name, section=cut, color_limits=scales[caption]),
                data.samples,
            ),
            caption + words,
            4.4 if cut is None or 2 in cut else 3.5,
        )
        for words, cut in cuts.items()
        for caption, (name, values) in layers.items()
    ]


def plan_view(
    data: Dataset, targets: Locations, rows: Array, values: Array, name: str, ax: Any
) -> None:
    """A map of some of the targets, seen from above."""
    options = {"samples": _places(data, targets), "coord_names": _names(data)["coord_names"]}
    _draw_map(targets.coords[rows], values, value_name=name, ax=ax, **options)


def _draw_map(*data: Any, value_name: str, **options: Any) -> None:
    """Spread has its own colours."""
    cmap = "magma" if value_name == DEVIATION else "viridis"
    MapDisplay.from_data(*data, value_name=value_name, cmap=cmap, **options)


def swaths(data: Dataset, targets: Locations, values: Array) -> list[str]:
    """Along each axis on which the targets vary."""
    names, where = _names(data), targets.coords if targets.grid is None else targets.grid
    draw = partial(SwathDisplay.from_data, _places(data, targets), data.y, where, values, **names)
    draw = partial(draw, sample_weight=data.weights)
    return [
        picture(_dated(partial(draw, axis=j), data.samples), f"Swaths along {name}", 3)
        for j, name in enumerate(names["coord_names"])
        if np.ptp(targets.coords[:, j])
    ]


def _dated(draw: Callable[..., Any], samples: Samples) -> Callable[..., Any]:
    """``draw``, with dates on the axis or in the label that names the samples' last coordinate."""
    if not samples.dates:
        return draw
    name = samples.coord_names[-1][:35]

    def spell(level: re.Match[str]) -> str:
        return level[1] + spell_days(np.array([float(level[2])]).round(5), samples.dates)[0][:16]

    def draw_dated(ax: Any) -> None:
        draw(ax=ax)
        for axis in (ax.xaxis, ax.yaxis):
            if axis.get_label_text().removesuffix("…")[:35] == name:
                locator = dates.AutoDateLocator(maxticks=8)
                axis.set_major_locator(locator)
                axis.set_major_formatter(dates.ConciseDateFormatter(locator))
                ax.set_aspect("auto")
        for bar in ax.child_axes:
            bar.set_ylabel(re.sub(rf"( {re.escape(name)}.? = )(\S+)$", spell, bar.get_ylabel()))

    return draw_dated
