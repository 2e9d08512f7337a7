"""Variogram models as versioned JSON."""

import json
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._inputs import label_keys
from skgeouq._utils import check_choice, is_auto, listing
from skgeouq.io._drafts import open_output
from skgeouq.io._text import MAX_SETTINGS_BYTES, FilePath, decode, read_bytes
from skgeouq.variogram import (
    FAMILIES,
    Coregionalization,
    Variogram,
    as_given,
    is_open,
    is_share,
    nest,
    record_of,
    restore_record,
)

FORMAT, VERSION = "skgeouq-variogram", 1
JOINT_FORMAT = "skgeouq-coregionalization"
DOMAINS_FORMAT = "skgeouq-variograms-by-domain"
UNITS = {"data": "the values in the data's units", "normal_scores": "normal scores"}


def save_variogram(
    model: Variogram | Coregionalization | Mapping[Any, Any],
    path: FilePath,
    *,
    units: str,
    inputs: FilePath | Iterable[FilePath] = (),
) -> None:
    """Write a model as JSON, which :func:`load_variogram` reads back exactly.

    Parameters
    ----------
    model : Variogram or Coregionalization, or a mapping from domain to one
        Of the built-in families. Labels are saved as text.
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
    heading = {"version": VERSION, "units": check_choice(units, "units", UNITS)}
    if isinstance(model, Mapping):
        labels = label_keys(np.array([*model], dtype=object)).tolist()
        domains = dict(zip(labels, map(_document, model.values()), strict=True))
        body = {"format": DOMAINS_FORMAT, "domains": domains}
    else:
        body = _document(model)
    _build(body)  # Never write what could not be read.
    with open_output(path, inputs) as file:
        file.write(json.dumps({"format": body["format"]} | heading | body, indent=2) + "\n")


def _document(model: Any) -> dict[str, Any]:
    names = {family: name for name, family in FAMILIES.items()}
    is_joint = isinstance(model, Coregionalization)
    parts, sills = as_given(model) if is_joint else (getattr(model, "structures", [model]), [])
    if any(type(s) not in names for s in parts):
        raise TypeError(
            f"Cannot save {model!r}. Give a model of the built-in families, such as a fitted "
            "estimator's variogram_; pickle a family of your own."
        )
    structures = [
        {"family": names[type(s)]} | {k: _to_json(v) for k, v in s.get_params().items()}
        for s in parts
    ]
    document: dict[str, Any] = {"format": FORMAT, "structures": structures}
    if isinstance(model, Coregionalization):
        sills = [_to_json(item) for item in sills]
        document |= {"format": JOINT_FORMAT, "sills": sills, "names": _to_json(model.names)}
    elif record := record_of(model):
        document["fitted_to"] = record
    return document


def load_variogram(path: FilePath, *, units: str = "data") -> Any:
    """Read a model that :func:`save_variogram` wrote; see there for an example.

    Parameters
    ----------
    path : str or path-like
    units : {"data", "normal_scores"}, default="data"
        What the model must be of. A file that says otherwise is refused.

    Returns
    -------
    Variogram or Coregionalization, or a dict of them by domain
    """
    check_choice(units, "units", UNITS)
    model, stated = read_saved(Path(path))
    if stated != units:
        raise ValueError(
            f"{path} holds a variogram of {UNITS[stated]}, not of {UNITS[units]}. Load it with "
            f"units={stated!r}, for an estimator that works in those."
        )
    return model


def read_saved(path: Path) -> tuple[Any, str]:
    """The model, and the units that the file states."""
    text = decode(read_bytes(path, MAX_SETTINGS_BYTES), path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is not valid JSON ({error}). Correct it, or save the model again."
        ) from None
    formats = FORMAT, JOINT_FORMAT, DOMAINS_FORMAT
    if not isinstance(document, dict) or document.get("format") not in formats:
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
        return _build(document), units
    except ValueError as error:
        raise ValueError(f"{path} does not hold a valid variogram: {error}") from None


def _to_json(value: Any) -> Any:
    if np.ndim(value):
        return [_to_json(item) for item in value]
    return value.item() if isinstance(value, np.generic | np.ndarray) else value


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _build(document: dict[str, Any]) -> Any:
    if document["format"] != DOMAINS_FORMAT:
        return _build_one(document)
    domains = document.get("domains")
    each = domains.values() if isinstance(domains, dict) and domains else [None]
    if not all(isinstance(d, dict) and d.get("format") in (FORMAT, JOINT_FORMAT) for d in each):
        raise ValueError('"domains" must give each label a "format" and its "structures".')
    return {label: _build_one(own) for label, own in document["domains"].items()}


def _build_one(document: dict[str, Any]) -> Variogram | Coregionalization:
    structures = document.get("structures")
    if not isinstance(structures, list) or not structures:
        raise ValueError('"structures" must be a list of at least one structure.')
    parts = [_structure(item) for item in structures]
    model = nest(parts) if document["format"] == FORMAT else _joint(parts, document)
    if isinstance(model, Variogram) and isinstance(record := document.get("fitted_to"), str):
        restore_record(model, record)
    if not is_open(model):
        model(0.0)  # A model checks its parameters when it is used.
    return model


def _joint(parts: list[Variogram], document: dict[str, Any]) -> Coregionalization:
    sills, names = document.get("sills"), document.get("names")
    if not isinstance(sills, list) or not all(is_auto(item) or _is_matrix(item) for item in sills):
        raise ValueError('"sills" must list, for each structure, "auto" or a square of numbers.')
    if names is not None and not (isinstance(names, list) and all(type(n) is str for n in names)):
        raise ValueError(f'"names" must be null or a list of texts; got {names!r}.')
    matrices = [item if is_auto(item) else np.array(item, dtype=np.float64) for item in sills]
    model = Coregionalization(parts, matrices, None if names is None else tuple(names))
    as_given(model)  # Checks the matrices.
    return model


def _is_matrix(rows: Any) -> bool:
    return isinstance(rows, list) and all(
        isinstance(row, list) and len(row) == len(rows) and all(map(_is_number, row))
        for row in rows
    )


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
        valid = all(
            _is_number(v) or is_auto(v) or is_share(v) for v in (value if per_axis else [value])
        )
        if not (valid or (name == "angles" and value is None)):
            raise ValueError(f'"{name}" must hold finite numbers or "auto"; got {value!r}.')
        model.set_params(**{name: tuple(value) if per_axis else value})
    return model
