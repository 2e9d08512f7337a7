"""The forms of anisotropy that a fit tries, and the models that it starts from."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from skgeouq._utils import Array, is_auto
from skgeouq.variogram._anisotropy import as_items, axis_ranges
from skgeouq.variogram._base import Nugget, Variogram, nest
from skgeouq.variogram._families import Exponential
from skgeouq.variogram._parameters import SAME
from skgeouq.variogram._scaled import Layout

Shape = tuple[Any, Any] | None

# Ranges and angles of ever richer anisotropy, by dimension.
SHAPES: dict[int, list[Shape]] = {
    2: [(("auto",) * 2, "auto")],
    3: [(("auto", SAME, "auto"), None), (("auto",) * 3, "auto"), (("auto",) * 3, ("auto",) * 3)],
}
_NUGGET_SHARES = (0.03, 0.4)
_NEST_RATIO = 5.0  # Of the ranges of successive structures, at the start.
_LONGEST = 1.5  # Diagonals.
_HOPS = (0.3, 0.5, 0.7, 1.5)
_AZIMUTHS = range(0, 180, 30)
_STRETCH = np.array([1.6, 1 / 1.6, 1])


def reshaped(template: Variogram, shapes: list[Shape]) -> Variogram:
    """Give each structure whose range is open the ranges and angles of its shape."""
    parts: list[Any] = list(template.structures)
    for i, (part, shape) in enumerate(zip(parts, shapes, strict=False)):
        if shape is not None and is_auto(getattr(part, "range", None)):
            is_open = part.angles is None or is_auto(part.angles)
            parts[i] = part._with(range=shape[0], angles=shape[1] if is_open else part.angles)
    return nest(parts)


def shape_of(structure: Any) -> Shape:
    """The plainest shape that can stand for a complete structure."""
    if (n_dims := structure._n_dims()) == 1:
        return None
    if n_dims == 3 and len(angles := as_items(structure.angles)) < 2:
        return SHAPES[3][1 if angles or structure.range[0] != structure.range[1] else 0]
    return SHAPES[n_dims][-1]


def check_template(template: Variogram, n_dims: int) -> None:
    """Refuse held parameters that no fit of the open ones could make valid."""

    def filled(value: Any, number: Any) -> Any:
        items = [number if is_auto(item) else item for item in as_items(value)]
        return tuple(items) if len(items) > 1 else next(iter(items), None)

    parts = []
    for s in template.structures:
        numbers = {"nugget": 0.0, "angles": 0.0, "sill": filled(s.nugget, 0.0) or 1.0}
        given = {k: v for k, v in s._parameters().items() if any(map(is_auto, as_items(v)))}
        parts.append(s._with(**{k: filled(v, numbers.get(k, 1.0)) for k, v in given.items()}))
    nest(parts)._covariance(n_dims)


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
        forms = [(a * layout.extent, None) for a in np.geomspace(4 * shortest, _LONGEST, count)]
    else:
        lead: Any = max((s for s in pilot.structures if s._n_dims() > 1), key=lambda s: s.sill)
        ranges = axis_ranges(lead.range, layout.n_dims)
        forms = [(a * ranges, lead.angles) for a in np.geomspace(0.1, 1, count // 2 + 1)]
    if any(map(_is_turned_blindly, spatial)):
        stretch = _STRETCH[: layout.n_dims]
        forms += [(ranges * stretch, turn) for ranges, _ in forms[1::2] for turn in _AZIMUTHS]
    for (ranges, angles), share in product(forms, shares):
        yield _guess(template, ranges, angles, share)


def second_structures(model: Any, layout: Layout) -> Iterator[Variogram]:
    """A simple 3-D model with each of two rivals for a second structure.

    One is zonal: it varies from layer to layer, but hardly within one. The other varies down a
    hole, and does not reach the next.
    """
    across, up = layout.extent[:2].max(), layout.extent[2]
    gap = across / np.sqrt(len(layout.points))
    height = min(model.range[2], up)
    zonal = Exponential((_LONGEST * across, _LONGEST * across, up), model.sill / 2)
    yield model._scaled(1 / 2, 1 / 3) + zonal
    yield model._scaled(1.0, 1.5) + Exponential((gap, gap, height / 4), model.sill / 8)


def opened(model: Variogram) -> Variogram:
    """The template of a fitted model: its ranges, sills and first nugget are open again."""
    parts = [
        s._with(sill="auto")
        if isinstance(s, Nugget)
        else s._with(range="auto", sill="auto", nugget=0.0 if i else "auto", angles=None)
        for i, s in enumerate(model.structures)
    ]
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


def is_isotropic(model: Variogram) -> bool:
    return all(s._n_dims() == 1 for s in model.structures)


def _is_turned_blindly(structure: Any) -> bool:
    """Whether angles are open beside something held, so that no gradient leads from isotropy."""
    ranges, angles = as_items(structure.range), as_items(structure.angles)
    is_open = all(map(is_auto, ranges + angles)) and len(angles) != 2
    return len(ranges) > 1 and any(map(is_auto, angles)) and not is_open


def _guess(template: Variogram, ranges: Array, angles: Any, share: float) -> Variogram:
    """Structures of equal sills, the last with the given ranges and earlier ones shorter."""
    count = sum(not isinstance(s, Nugget) for s in template.structures)
    shorter = iter(_NEST_RATIO ** np.arange(1 - count, 1))
    return nest(
        [
            Nugget(share)
            if isinstance(s, Nugget)
            else Exponential(ranges * next(shorter), 1 / count, share / count, angles)
            for s in template.structures
        ]
    )
