"""The pictures of the report, as HTML figures."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib import dates, style
from matplotlib.figure import Figure

from skgeouq._utils import Array, spell_days, warn
from skgeouq.exceptions import describe_error
from skgeouq.grid import unwrap_longitudes
from skgeouq.plotting import (
    ContactDisplay,
    HistogramDisplay,
    LocationDisplay,
    MapDisplay,
    SwathDisplay,
    VariogramDisplay,
    color_limits,
)
from skgeouq.variogram import compare, is_anisotropic
from skgeouq.workflow._checks import contacts_of, described, misfit
from skgeouq.workflow._data import Dataset, Locations
from skgeouq.workflow._model import Makeup
from skgeouq.workflow._report import lattice, page

DEVIATION, PROBABILITY = "Standard deviation", "Probability"
_SWATHS = (
    "The mean of the samples and of the model in slices along each axis. The model should follow "
    "the samples, more smoothly; a gap over many slices is a local bias, or clustered sampling."
)
_MOST_CONTACTS = 6
_MOST_MAPS = 6
# Text stays text, so the browser's fonts draw names in any script; the salt makes runs repeat.
_STYLE: Any = ["default", {"svg.fonttype": "none", "svg.hashsalt": "skgeouq"}]


def picture(draw: Callable[..., Any], caption: str, height: float = 4.0) -> str:
    """The figure that ``draw(ax=...)`` makes or, in its place, the reason why it could not."""
    try:
        return page.figure(_as_svg(draw, height), caption)
    except Exception as error:  # No picture is worth the results, or the rest of the page.
        reason = describe_error(error)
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
    names = [*map(label, data.places.names)]
    return {"coord_names": names, "value_name": label(data.name)}


def _places(data: Dataset, targets: Locations | None = None) -> Array:
    """The samples' coordinates, with longitudes in one piece and written as the targets' are."""
    coords = data.places.coords
    if not data.places.lonlat:
        return coords
    longitudes = unwrap_longitudes(coords[:, 0])
    if targets is not None:
        longitudes = longitudes + 360 * np.round((targets.coords[:, 0].mean() - longitudes) / 360)
    return np.column_stack([longitudes, coords[:, 1]])


def samples(data: Dataset) -> list[str]:
    names = _names(data)
    histogram = HistogramDisplay(data.y, sample_weight=data.weights, value_name=names["value_name"])
    locations = _dated(LocationDisplay(_places(data), data.y, **names).plot, data.places)
    caption = "Histogram" if data.weights is None else "Declustered histogram"
    return [picture(locations, "Sample locations", 4.4), picture(histogram.plot, caption, 4.4)]


def variograms(makeup: Makeup, data: Dataset) -> list[str]:
    """Any miss in words, and one picture or in 3-D several, since their lags differ so much."""
    variogram, X = makeup.own_variogram, makeup.points
    if makeup.units == "indicators" or variogram is None or X is None:
        return []
    miss, is_shaped, y = misfit(makeup, data), is_anisotropic(variogram), described(makeup)
    views: dict[str, dict[str, Any]] = {"Variogram": {}}
    if data.places.lonlat:
        views["Variogram"] = _on_the_compass(data.places.coords) if is_shaped else {}
    elif data.places.dates and is_shaped:
        azimuth = float(np.ravel(0 if variogram.angles is None else variogram.angles)[0])
        views = {
            "Spatial variogram": {"directions": [azimuth % 180, (azimuth + 90) % 180]},
            "Temporal variogram": {"directions": [(0, -90)], "names": ("In time, by days",)},
        }
    elif X.shape[1] == 3 and not data.places.dates:
        views = {
            "Variogram along the longer axes": {"directions": ["longest", "middle"]},
            "Variogram along the shortest axis": {"directions": ["shortest"]},
        }
        if len(compare(X, y, variogram, ["hole"])[0].lags):
            views["Variogram down the hole"] = {"directions": ["hole"]}
    elif is_shaped or miss:
        views["Variogram"] = {"directions": "axes"}
    draw = partial(_draw_variogram, X=X, y=y, model=variogram)
    pictures = [picture(partial(draw, **options), caption) for caption, options in views.items()]
    return [*pictures, page.element("p", miss, "advice")] if miss and makeup.members else pictures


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
    names, pictures = _names(data)["coord_names"], []
    # One scale for all the sections of a layer, and for every probability.
    scales = {
        caption: (0, 1) if name == PROBABILITY else color_limits(values)
        for caption, (name, values) in layers.items()
    }
    for words, height, where, rows, options in _views(data, targets):
        options |= {"coord_names": names, "hatched": None if beyond is None else beyond[rows] > 1}
        for caption, (name, values) in layers.items():
            draw = partial(_draw_map, where, values[rows], value_name=name, **options)
            draw = partial(draw, color_limits=scales[caption])
            pictures.append(picture(_dated(draw, data.places), caption + words, height))
    return pictures


def _views(data: Dataset, targets: Locations) -> Iterator[tuple[str, float, Any, Any, dict]]:
    """The end of a caption, the height, the places drawn, their rows, and the display's options."""
    marks, grid, everything = _places(data, targets), targets.grid, slice(None)
    is_solid = len(targets.names) == 3 and np.ptp(targets.coords, axis=0).all()
    sizes = lattice.sizes_of(targets) if is_solid and grid is None else None
    if not is_solid or (grid is None and sizes is None):
        yield "", 4.4, targets.coords if grid is None else grid, everything, {"samples": marks}
        return
    # Through the cell nearest to the middle of the samples, so that no cut is empty.
    size = np.array(grid.size) if grid is not None else np.median(np.asarray(sizes), axis=0)
    gaps = (targets.coords - np.median(marks, axis=0)) / size
    middle = targets.coords[np.abs(gaps).sum(axis=1).argmin()]
    for j in (2, 1, 0):
        level = f"{middle[j]:.10g}"
        if targets.dates and j == 2:
            level = spell_days(middle[2:], targets.dates)[0]
        words, height = f", where {label(targets.names[j])} is {level}", 4.4 if j == 2 else 3.5
        if sizes is None:
            yield words, height, grid, everything, {"samples": marks, "section": {j: middle[j]}}
        else:
            near = marks[np.abs(marks[:, j] - middle[j]) <= size[j] / 2]
            cut = lattice.section(targets, sizes, j, middle[j])
            yield words, height, *cut, {"samples": near if len(near) else None}


def statistics_layers(results: dict[str, Array]) -> dict[str, tuple[str, Array]]:
    """The maps of a table of results."""
    layers = {"Estimate": ("Mean", results["mean"]), "Uncertainty": (DEVIATION, results["std"])}
    for key, chance in results.items():
        if key.startswith("prob_above_"):
            layers[f"Chance above {key.removeprefix('prob_above_')}"] = (PROBABILITY, chance)
        if key == "prob_spec":
            layers["Chance of meeting the limits"] = (PROBABILITY, chance)
        if key.startswith("prob_within_"):
            share = key.removeprefix("prob_within_")
            layers[f"Chance of being within {share}%"] = (PROBABILITY, chance)
    return layers


def chances(
    data: Dataset, targets: Locations, classes: Array, shares: Array, where: str
) -> list[str]:
    """The section with a map for each category."""
    commonest = np.argsort(-shares.mean(axis=0), kind="stable")[:_MOST_MAPS]
    layers = {f"Chance of {classes[j]}": (PROBABILITY, shares[:, j]) for j in commonest}
    which = "each category" if len(classes) <= _MOST_MAPS else "the commonest categories"
    return [
        *page.section("Maps", f"The probability of {which}, {where}. Dots are samples."),
        page.side_by_side(maps(data, targets, layers)),
    ]


def contacts(data: Dataset) -> list[str]:
    """The section on the boundaries between domains, if there are any."""
    found = contacts_of(data)[:_MOST_CONTACTS]
    if not found:
        return []
    halos = [f"The domain {halo.summary()}" for contact in found for halo in contact.halos]
    pictures = (
        picture(
            ContactDisplay(contact, value_name=label(data.name)).plot,
            "Contact of {} and {}".format(*contact.domains),
            3.5,
        )
        for contact in found
    )
    return [
        *page.section(
            "Contacts",
            "Each domain has a model of its own, which suits level lines with a step between "
            "them. A line that bends towards the other near the contact is a halo.",
            *(halos or ["None of these contacts has a clear one."]),
        ),
        page.side_by_side(pictures),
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
    """Their section, with one along each axis on which the targets vary."""
    names, where = _names(data), targets.coords if targets.grid is None else targets.grid
    draw = partial(SwathDisplay.from_data, _places(data, targets), data.y, where, values, **names)
    draw = partial(draw, sample_weight=data.weights)
    pictures = [
        picture(_dated(partial(draw, axis=j), data.places), f"Swaths along {name}", 3)
        for j, name in enumerate(names["coord_names"])
        if np.ptp(targets.coords[:, j])
    ]
    return [*page.section("Swath plots", _SWATHS), page.side_by_side(pictures)]


def _dated(draw: Callable[..., Any], places: Locations) -> Callable[..., Any]:
    """``draw``, with dates on the axis or in the label that names the samples' last coordinate."""
    if not places.dates:
        return draw
    name = places.names[-1][:35]

    def spell(level: re.Match[str]) -> str:
        return level[1] + spell_days(np.array([float(level[2])]).round(5), places.dates)[0][:16]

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
