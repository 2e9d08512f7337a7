"""Variogram models as versioned JSON."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import check_choice, is_auto, listing
from skgeouq.io._output import open_output
from skgeouq.io._text import MAX_SETTINGS_BYTES, FilePath, decode, read_bytes
from skgeouq.variogram import FAMILIES, Variogram, nest

FORMAT, VERSION = "skgeouq-variogram", 1
UNITS = {"data": "the values in the data's units", "normal_scores": "normal scores"}


def save_variogram(
    model: Variogram, path: FilePath, *, units: str, inputs: FilePath | Iterable[FilePath] = ()
) -> None:
    """Write a model as JSON, which :func:`load_variogram` reads back exactly.

    Parameters
    ----------
    model : Variogram
        Of the built-in families, or a sum of them.
    path : str or path-like
    units : {"data", "normal_scores"}
        What the model is of. The variogram of a ``NormalScoreCCDF``, a resampler or a
        simulation is of normal scores.
    inputs : path or list of paths, optional
        Files that must not be overwritten.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skgeouq.variogram import Spherical
    >>> with TemporaryDirectory() as folder:
    ...     save_variogram(Spherical((12, 6), angles=30), f"{folder}/v.json", units="data")
    ...     load_variogram(f"{folder}/v.json")
    Spherical(angles=30, range=(12, 6))
    """
    check_choice(units, "units", UNITS)
    names = {family: name for name, family in FAMILIES.items()}
    if not isinstance(model, Variogram) or any(type(s) not in names for s in model.structures):
        raise TypeError(
            f"Cannot save {model!r}. Give a model of the built-in families, such as a fitted "
            "estimator's variogram_; pickle a family of your own."
        )
    structures = [
        {"family": names[type(s)]} | {k: _to_json(v) for k, v in s.get_params().items()}
        for s in model.structures
    ]
    _build(structures)  # Never write what could not be read.
    document = {"format": FORMAT, "version": VERSION, "units": units, "structures": structures}
    with open_output(path, inputs) as file:
        file.write(json.dumps(document, indent=2) + "\n")


def load_variogram(path: FilePath, *, units: str = "data") -> Variogram:
    """Read a model that :func:`save_variogram` wrote; see there for an example.

    Parameters
    ----------
    path : str or path-like
    units : {"data", "normal_scores"}, default="data"
        What the model must be of. A file that says otherwise is refused.

    Returns
    -------
    Variogram
    """
    check_choice(units, "units", UNITS)
    model, stated = read_saved(Path(path))
    if stated != units:
        raise ValueError(
            f"{path} holds a variogram of {UNITS[stated]}, not of {UNITS[units]}. Load it with "
            f"units={stated!r}, for an estimator that works in those."
        )
    return model


def read_saved(path: Path) -> tuple[Variogram, str]:
    """The model, and the units that the file states."""
    text = decode(read_bytes(path, MAX_SETTINGS_BYTES), path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is not valid JSON ({error}). Correct it, or save the model again."
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(
            f'{path} is not a saved variogram: it lacks "format": "{FORMAT}". Give a file '
            "that save_variogram wrote."
        )
    version: Any = document.get("version")
    if _is_number(version) and version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this skgeouq reads up to {VERSION}. "
            "Upgrade skgeouq."
        )
    try:
        if not _is_number(version) or version != VERSION:
            raise ValueError(f'"version" must be {VERSION}; got {version!r}.')
        units = check_choice(document.get("units"), '"units"', UNITS)
        return _build(document.get("structures")), units
    except ValueError as error:
        raise ValueError(f"{path} does not hold a valid variogram: {error}") from None


def _to_json(value: Any) -> Any:
    if np.ndim(value):
        return [_to_json(item) for item in value]
    return value.item() if isinstance(value, np.generic | np.ndarray) else value


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _build(structures: Any) -> Variogram:
    if not isinstance(structures, list) or not structures:
        raise ValueError('"structures" must be a list of at least one structure.')
    model = nest([_structure(item) for item in structures])
    if not model._has_auto():
        model(0.0)  # A model checks its parameters when it is used.
    return model


def _structure(item: Any) -> Variogram:
    family = item.get("family") if isinstance(item, dict) else None
    if not isinstance(family, str) or family not in FAMILIES:
        raise ValueError(f'"family" must be one of {listing(FAMILIES)}; got {family!r}.')
    model = FAMILIES[family]()
    given = {name: value for name, value in item.items() if name != "family"}
    # A default in place of a lost or misspelt range would pass unnoticed.
    known = model.get_params().keys()
    if not known - {"angles"} <= given.keys() <= known:
        raise ValueError(f"A {family} structure has {listing(known)}; got {listing(given)}.")
    for name, value in given.items():
        per_axis = name in ("range", "angles") and isinstance(value, list)
        valid = all(_is_number(v) or is_auto(v) for v in (value if per_axis else [value]))
        if not (valid or (name == "angles" and value is None)):
            raise ValueError(f'"{name}" must hold finite numbers or "auto"; got {value!r}.')
        model.set_params(**{name: tuple(value) if per_axis else value})
    return model
