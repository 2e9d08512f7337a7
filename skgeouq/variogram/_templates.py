"""Templates (models with ``"auto"`` parameters), their anisotropy, and the record of their fit."""

import hashlib
from typing import Any

import numpy as np

from skgeouq._utils import Array, is_auto
from skgeouq.variogram._anisotropy import as_items
from skgeouq.variogram._base import Nugget, Variogram, is_share, nest, share_of
from skgeouq.variogram._parameters import SAME

Shape = tuple[Any, Any] | None

# Ranges and angles of ever richer anisotropy, by dimension.
SHAPES: dict[int, list[Shape]] = {
    2: [(("auto",) * 2, "auto")],
    3: [(("auto", SAME, "auto"), None), (("auto",) * 3, "auto"), (("auto",) * 3, ("auto",) * 3)],
}


def opened(model: Variogram) -> Variogram:
    """The template of a fitted model: its ranges, sills and first nugget are open again."""
    parts = [
        s._with(sill="auto")
        if isinstance(s, Nugget)
        else s._with(range="auto", sill="auto", nugget=0.0 if i else "auto", angles=None)
        for i, s in enumerate(model.structures)
    ]
    return nest(parts)


def with_nuggets_settled(template: Variogram) -> Variogram:
    """A nugget that is a share of a held sill, as a number."""
    parts = [
        s._with(nugget=share_of(s.nugget) * s.sill) if _can_settle(s) else s
        for s in template.structures
    ]
    return nest(parts) if any(map(_can_settle, template.structures)) else template


def _can_settle(part: Variogram) -> bool:
    return is_share(part.nugget) and not isinstance(part.sill, str)


def reshaped(template: Variogram, shapes: list[Shape]) -> Variogram:
    """Give each structure whose range is open the ranges and angles of its shape."""
    parts: list[Any] = list(template.structures)
    for i, (part, shape) in enumerate(zip(parts, shapes, strict=False)):
        if shape is not None and is_auto(getattr(part, "range", None)):
            is_open = part.angles is None or is_auto(part.angles)
            parts[i] = part._with(range=shape[0], angles=shape[1] if is_open else part.angles)
    return nest(parts)


def _shape_of(structure: Any) -> Shape:
    """The plainest shape that can stand for a complete structure."""
    if (n_dims := structure._n_dims()) == 1:
        return None
    if n_dims == 2 and structure.angles is None:
        return ("auto",) * 2, None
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
        for name, value in s._parameters().items():
            if name != "nugget" and any(map(is_share, as_items(value))):
                raise ValueError(
                    f"Only nugget= may be a share, so {name} needs a number; got {value!r}."
                )
        if is_share(s.nugget):
            s = s._with(nugget="auto")
        numbers = {"nugget": 0.0, "angles": 0.0, "sill": filled(s.nugget, 0.0) or 1.0}
        given = {k: v for k, v in s._parameters().items() if any(map(is_auto, as_items(v)))}
        parts.append(s._with(**{k: filled(v, numbers.get(k, 1.0)) for k, v in given.items()}))
    nest(parts)._covariance(n_dims)


def families(model: Variogram) -> list[type]:
    return [type(s) for s in model.structures]


def shaped_like(template: Variogram, model: Variogram) -> Variogram:
    """The template with the model's form of anisotropy, structure by structure if they pair up."""
    shapes: list[Shape] = [_shape_of(s) for s in model.structures]
    if families(template) != families(model):
        shapes = [next(filter(None, shapes), None)] * len(template.structures)
    return reshaped(template, shapes)


def is_isotropic(model: Variogram) -> bool:
    return all(s._n_dims() == 1 for s in model.structures)


def restore_held(template: Variogram, model: Variogram) -> Variogram:
    """Give a fitted model, in place, the template's held parameters to the last digit."""
    for given, part in zip(template.structures, model.structures, strict=True):
        for name, value in given._parameters().items():
            if value is not None and not is_share(value) and not any(map(is_auto, as_items(value))):
                setattr(part, name, value)
            elif np.ndim(value):
                items = zip(value, as_items(getattr(part, name)), strict=False)
                setattr(part, name, tuple(new if is_auto(old) else old for old, new in items))
        if not isinstance(part, Nugget):
            part.nugget = min(part.nugget, part.sill)
    return model


def with_record(model: Variogram, template: Any, values: Array) -> Variogram:
    """The model, marked as fitted to the sites' values unless the user held some of it."""
    parts = template.structures if isinstance(template, Variogram) else ()
    held = (item for s in parts for name in ("range", "sill", "nugget") for item in _held(s, name))
    if not any(held):
        model._fitted_to = _digest(model, values)
    return model


def was_fitted_to(model: Variogram, values: Array) -> bool:
    """Whether the model, as it stands, was fitted to these values or to a transform of them."""
    return model._fitted_to == _digest(model, values)


def record_of(model: Variogram) -> str | None:
    return model._fitted_to


def restore_record(model: Variogram, record: str) -> None:
    model._fitted_to = record


def _held(structure: Variogram, name: str) -> list[Any]:
    return [item for item in as_items(getattr(structure, name, 0)) if not is_auto(item)]


def _digest(model: Variogram, values: Array) -> str:
    """Of the parameters, so that any change makes the model the user's own, and of the ranks."""
    numbers = [
        (kind.__name__, [[float(item or 0) for item in value] for value in parameters])
        for kind, *parameters in model._key()
    ]
    ranks = np.argsort(values, kind="stable").astype("<i8")
    return hashlib.sha256(repr(numbers).encode() + ranks.tobytes()).hexdigest()[:32]
