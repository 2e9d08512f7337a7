"""What a fitted variogram was fitted to."""

import hashlib
from typing import Any

import numpy as np

from skgeouq._utils import Array, is_auto
from skgeouq.variogram._anisotropy import as_items
from skgeouq.variogram._base import Variogram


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
