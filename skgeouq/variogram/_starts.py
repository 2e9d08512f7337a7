"""The models that a fit starts from."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from skgeouq._utils import Array, is_auto
from skgeouq.variogram._anisotropy import as_items, axis_ranges, ellipsoid, swap_horizontal
from skgeouq.variogram._base import Nugget, Variogram, nest
from skgeouq.variogram._families import Exponential, Spherical
from skgeouq.variogram._holes import spread
from skgeouq.variogram._scaled import Layout
from skgeouq.variogram._templates import is_isotropic

_NUGGET_SHARES = (0.03, 0.4)
_NEST_RATIOS = (5.0, 40.0)  # Of the ranges of successive structures, at the start.
_LONGEST = 1.5  # Diagonals.
_HOPS = (0.3, 0.5, 0.7, 1.5)
_NEEDLE = 10.0  # A ratio of horizontal ranges.
_AZIMUTHS = range(0, 180, 30)
_STRETCH = np.array([1.6, 1 / 1.6, 1])


def guesses(template: Variogram, layout: Layout, pilot: Variogram | None) -> Iterator[Variogram]:
    """A coarse grid of models, since a likelihood can have several maxima.

    They have the proportions of an anisotropic ``pilot``, or else those of the data's box.
    """
    spatial: list[Any] = [s for s in template.structures if not isinstance(s, Nugget)]
    is_smooth = not any(map(_has_several_maxima, spatial))
    count, shares = (4, (0.15,)) if is_smooth else (6, _NUGGET_SHARES)
    forms: list[tuple[Array, Any]]
    if is_isotropic(template):
        lengths = np.geomspace(4 * layout.limits.isotropic[0], _LONGEST, count)
        forms = [(length, None) for length in lengths]
    elif pilot is None or is_isotropic(pilot):
        shortest = layout.limits.by_axis[0, 0] / layout.extent[0]
        box = swap_horizontal(layout.extent)
        forms = [(a * box, None) for a in np.geomspace(4 * shortest, _LONGEST, count)]
    else:
        lead: Any = max((s for s in pilot.structures if s._n_dims() > 1), key=lambda s: s.sill)
        ranges = axis_ranges(lead.range, layout.n_dims)
        forms = [(a * ranges, lead.angles) for a in np.geomspace(0.1, 1, count // 2 + 1)]
    if any(map(_is_turned_blindly, spatial)):
        stretch = _STRETCH[: layout.n_dims]
        forms += [(ranges * stretch, turn) for ranges, _ in forms[1::2] for turn in _AZIMUTHS]
    ratios = _NEST_RATIOS[: len(spatial) or 1]
    for (ranges, angles), share, ratio in product(forms, shares, ratios):
        yield _guess(template, ranges, angles, share, ratio)


def with_zonal(model: Variogram, layout: Layout) -> Variogram:
    """A 3-D model with half of its longest structure made zonal: flat within a layer."""
    structures: tuple[Any, ...] = model.structures
    longest = max(structures, key=lambda s: s.range[0])
    across, up = _LONGEST * layout.extent[:2].max(), layout.extent[2] / 2
    zonal = Spherical((across, across, up), longest.sill / 2)
    parts = [s._scaled(1 / 2, 1 / 3) if s is longest else s for s in model.structures]
    return nest([*parts, zonal])


def with_local(model: Any, layout: Layout) -> Variogram:
    """A simple 3-D model with one more structure, too short to reach from hole to hole."""
    gap = layout.extent[:2].max() / np.sqrt(len(layout.points))
    height = min(model.range[2], layout.extent[2]) / 4
    return model._scaled(1.0, 1.5) + Exponential((gap, gap, height), model.sill / 8)


def like_the_cloud(layout: Layout) -> Variogram:
    """A model of the shape of the cloud of samples, since drilling follows the orebody."""
    ranges, angles = ellipsoid(spread(layout.points))
    return Exponential(ranges, 1.0, _NUGGET_SHARES[-1], angles)


def with_round(model: Variogram, layout: Layout) -> Variogram:
    """A simple model with half of its sill given to a round structure, ten samples long."""
    short = Exponential(20 * layout.limits.isotropic[0], model.sill / 2, model.sill / 20)
    return short + model._with(sill=model.sill / 2, nugget=0.0)


def without_needles(model: Variogram) -> Variogram:
    """A 3-D sum with its needle-shaped structures made round in plan.

    A needle threads a few holes that happen to agree: it gains likelihood and predicts worse.
    """
    parts: list[Any] = list(model.structures)
    for i, s in enumerate(parts):
        major, minor, vertical = s.range
        if major > _NEEDLE * minor:
            parts[i] = s._with(range=(minor, minor, vertical), angles=None)
    return nest(parts)


def hops(template: Variogram, model: Variogram) -> Iterator[Variogram]:
    """Models with the same nugget and slope, but another range.

    The likelihood of a structure that ends at its range has several maxima along that ridge.
    """
    parts: list[Any] = list(model.structures)
    for i, (given, s) in enumerate(zip(template.structures, parts, strict=True)):
        for factor in _HOPS if _has_several_maxima(given) else ():
            sill = s.nugget + (s.sill - s.nugget) * factor
            moved = s._with(range=np.multiply(s.range, factor), sill=sill)
            yield nest([*parts[:i], moved, *parts[i + 1 :]])


def _has_several_maxima(structure: Any) -> bool:
    is_open = any(map(is_auto, as_items(getattr(structure, "range", None))))
    return is_open and not structure._has_one_optimum


def _is_turned_blindly(structure: Any) -> bool:
    """Whether angles are open beside something held, so that no gradient leads from isotropy."""
    ranges, angles = as_items(structure.range), as_items(structure.angles)
    is_open = all(map(is_auto, ranges + angles)) and len(angles) != 2
    return len(ranges) > 1 and any(map(is_auto, angles)) and not is_open


def _guess(
    template: Variogram, ranges: Array, angles: Any, share: float, ratio: float
) -> Variogram:
    """Structures of equal sills, the last with the given ranges and earlier ones shorter."""
    count = sum(not isinstance(s, Nugget) for s in template.structures)
    shorter = iter(ratio ** np.arange(1 - count, 1))
    return nest(
        [
            Nugget(share)
            if isinstance(s, Nugget)
            else Exponential(ranges * next(shorter), 1 / count, share / count, angles)
            for s in template.structures
        ]
    )
