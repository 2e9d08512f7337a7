"""The maps in a NetCDF file, placed by their coordinates as the CF conventions say.

netCDF4 unpacks and masks the values. GDAL would guess the axes from their order and take them as
evenly spaced, and xarray ignores valid ranges and default fill values.
"""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, require, warn
from skgeouq.grid import Grid, is_geographic, read_crs
from skgeouq.io._gis.degrees import WGS84

# What marks a coordinate as x or y: its units, its standard name, its axis, or else its name.
_ANGLES = {"x": r"degrees?_?e(ast)?|lon|long|longitude", "y": r"degrees?_?n(orth)?|lat|latitude"}
_LENGTHS = {
    "x": r"projection_x_coordinate|grid_longitude|x|easting",
    "y": r"projection_y_coordinate|grid_latitude|y|northing",
}
_METRES = {
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1000.0,
    r"(international)?(ft|foot|feet)(intl)?": 0.3048,
    r"(us(survey)?|survey)(ft|foot|feet)|(ft|foot|feet)us": 1200 / 3937,
    r"yd|yards?": 0.9144,
    r"mi|miles?": 1609.344,
}
_CRS_TEXTS = ("crs_wkt", "spatial_ref", "crs", "esri_pe_string", "proj4")
_EVEN = 0.01  # Of a cell: how far the rounding of written coordinates may move its walls.


@contextmanager
def open_variables(path: Path) -> Iterator[list["Variable"]]:
    netcdf, size = require("netCDF4", "gis"), path.stat().st_size
    try:
        with netcdf.Dataset(path.resolve()) as file:
            # The classic format is not compressed, and gives zeros for what is cut off.
            sizes = (v.size * v.dtype.itemsize for v in file.variables.values())
            if file.disk_format == "NETCDF3" and size < sum(sizes):
                raise OSError("it is cut short")
            yield _maps(path, file)
    except (OSError, RuntimeError) as error:
        raise ValueError(
            f"{path} is damaged or is not in the format NetCDF ({error}). Export it again."
        ) from error


def _maps(path: Path, file: Any) -> list["Variable"]:
    variables, maps = file.variables.values(), []
    helpers = {name for v in variables for name in _text(v, "coordinates").split()}
    for data in variables:
        x, y = (_coordinate(file, data, axis) for axis in "xy")
        if x is None or y is None or x.dimensions == y.dimensions or data.name in helpers:
            continue
        if np.dtype(data.dtype).kind in "iuf" and data.size and not _is_angle(data):
            maps.append(Variable(path, file, data, x, y))
    if not maps:
        raise ValueError(
            f"{path} has no variable whose rows and columns run along coordinates x and y, or "
            "longitude and latitude. Stations and curved grids are not read: resample them to a "
            "regular grid."
        )
    return maps


def _text(holder: Any, attribute: str) -> str:
    return str(holder.__dict__.get(attribute, "")).strip()


def _is_marked(variable: Any, pattern: str) -> bool:
    marks = [*(_text(variable, key) for key in ("units", "standard_name", "axis")), variable.name]
    return any(re.fullmatch(pattern, mark, re.IGNORECASE) for mark in marks)


def _is_angle(variable: Any) -> bool:
    return _is_marked(variable, "|".join(_ANGLES.values()))


def _coordinate(file: Any, data: Any, axis: str) -> Any:
    """The variable with the x or y of ``data``, by preference one named like its dimension."""
    along = [
        v for v in file.variables.values() if v.ndim == 1 and v.dimensions[0] in data.dimensions
    ]
    along.sort(key=lambda v: v.name != v.dimensions[0])
    # Longitude is east whatever else is said of it: some programs call a first dimension X.
    other = _ANGLES["y" if axis == "x" else "x"]
    pattern = f"{_ANGLES[axis]}|{_LENGTHS[axis]}"
    return next((v for v in along if _is_marked(v, pattern) and not _is_marked(v, other)), None)


@dataclass(frozen=True)
class _Axis:
    walls: Array  # Rising, one more than the cells.
    order: Array  # Where the file has each cell.
    rounding: float

    def locate(self, places: Array, side: Any) -> Array:
        cells = (np.searchsorted(self.walls, places, side) - 1).clip(0, len(self.order) - 1)
        inside = (self.walls[0] <= places) & (places <= self.walls[-1])
        return np.where(inside, self.order[cells], -1)


@dataclass(frozen=True)
class Variable:
    """One map for each step along its other dimensions, of which the last runs fastest."""

    path: Path
    file: Any
    data: Any
    x: Any
    y: Any

    number = None

    @property
    def name(self) -> str:
        return self.data.name

    @property
    def n_maps(self) -> int:
        return math.prod(self._steps.values())

    @property
    def has_default(self) -> bool:
        """One realization is as good as another."""
        return self._steps.get("realization") == self.n_maps

    @property
    def _steps(self) -> dict[str, int]:
        """The lengths of the dimensions other than x and y."""
        plan = self.x.dimensions + self.y.dimensions
        lengths = zip(self.data.dimensions, self.data.shape, strict=True)
        return {dimension: n for dimension, n in lengths if dimension not in plan}

    @cached_property
    def crs(self) -> Any:
        stated = self._stated_crs()
        # Bare coordinates may be called lon and lat though they are metres.
        if _is_angle(self.x) and _is_angle(self.y) and np.abs(_numbers(self.y)).max() < 91:
            return read_crs(WGS84) if stated is None else stated.geodetic_crs
        is_curved = any(_is_angle(v) and v.ndim == 2 for v in self.file.variables.values())
        if stated is None and is_curved and not _text(self.x, "units"):
            raise ValueError(
                f"{self.path} is a curved grid, with a longitude and a latitude for each cell and "
                "no projection. Resample it to a regular grid."
            )
        in_metres = re.fullmatch(r"m|met(er|re)s?", _text(self.x, "units"))
        if stated is not None and "Geostationary" in stated.to_wkt() and not in_metres:
            raise ValueError(f"{self.path} is in a satellite's scan angles. Warp it in a GIS.")
        return stated

    def _stated_crs(self) -> Any:
        pyproj, variables = require("pyproj", "gis"), self.file.variables
        names = [_text(self.data, "grid_mapping").partition(":")[0], "spatial_ref", "crs"]
        holders = [*(variables[name] for name in names if name in variables), self.data, self.file]
        try:
            for holder in holders:
                if text := next(filter(None, (_text(holder, key) for key in _CRS_TEXTS)), ""):
                    return pyproj.CRS(text)
                if "grid_mapping_name" in (terms := dict(holder.__dict__)):
                    for key in {"false_easting", "false_northing"} & terms.keys():
                        terms[key] = terms[key] * (_metres_in(self.x) or 1)
                    return pyproj.CRS.from_cf(terms)
        except (pyproj.exceptions.CRSError, KeyError) as error:
            warn(f"Ignored the coordinate system of {self.path}, which is not understood: {error}")
        return None

    @cached_property
    def _axes(self) -> tuple[_Axis, _Axis]:
        return self._axis(self.x, is_geographic(self.crs)), self._axis(self.y, False)

    def _axis(self, coordinate: Any, is_longitude: bool) -> _Axis:
        """Cells meet where their bounds say, or else halfway between their centres."""
        stored = _numbers(coordinate)
        centres = np.unwrap(stored, period=360) if is_longitude else stored
        order = np.argsort(centres)
        walls = _halfway(centres[order])
        bounds = self.file.variables.get(_text(coordinate, "bounds"))
        if bounds is not None and bounds.shape == (len(centres), 2):
            low, high = np.sort(_numbers(bounds) + (centres - stored)[:, None])[order].T
            if (low <= centres[order]).all() and np.allclose(low[1:], high[:-1], rtol=1e-7):
                walls = np.append(low, high[-1])
        if not ((np.diff(centres[order]) > 0).all() and (np.diff(walls) > 0).all()):
            raise ValueError(
                f"The coordinate {coordinate.name!r} of {self.path} needs two or more values, all "
                "different and none missing, to show where the cells are. Export it as a GeoTIFF."
            )
        rounding = np.spacing(np.abs(coordinate[:]).max())
        scale = self._scale(coordinate)
        return _Axis(walls * scale, order, float(rounding) * scale)

    def _scale(self, coordinate: Any) -> float:
        """From a coordinate's own unit to that of the system."""
        units = _text(coordinate, "units")
        if self.crs is None or self.crs.is_geographic or units.lower() in ("", "1", "unknown"):
            return 1.0
        if (metres := _metres_in(coordinate)) is None:
            if _is_angle(coordinate):  # It is so named, and too large to be one.
                return 1.0
            raise ValueError(
                f"The coordinate {coordinate.name!r} of {self.path} is in {units!r}, which is not "
                "a known unit of length. Set its units to m, km, ft or US_survey_foot."
            )
        scale = metres / self.crs.axis_info[0].unit_conversion_factor
        return 1.0 if math.isclose(scale, 1, rel_tol=1e-5) else scale  # Either foot is "ft".

    @property
    def packing(self) -> tuple[float, float]:
        given = self.data.__dict__
        return float(given.get("scale_factor", 1)), float(given.get("add_offset", 0))

    @property
    def bounds(self) -> tuple[float, ...]:
        return tuple(float(axis.walls[end]) for end in (0, -1) for axis in self._axes)

    def locate(self, x: Array, y: Array) -> Array:
        # A place on a wall is in the cell to the east or south, as in a GeoTIFF.
        return np.column_stack([self._axes[1].locate(y, "left"), self._axes[0].locate(x, "right")])

    def read(self, step: int, rows: slice, columns: slice) -> Array:
        dimensions, (x,), (y,) = self.data.dimensions, self.x.dimensions, self.y.dimensions
        steps = self._steps
        index = dict(zip(steps, np.unravel_index(step, tuple(steps.values())), strict=True))
        values = _unpacked(self.data, tuple(map({**index, x: columns, y: rows}.get, dimensions)))
        return values if dimensions.index(y) < dimensions.index(x) else values.T

    def grid(self) -> Grid:
        shape, first, size = [], [], []
        for axis in self._axes:
            even, step = np.linspace(axis.walls[0], axis.walls[-1], len(axis.walls), retstep=True)
            if np.abs(axis.walls - even).max() > _EVEN * step + 2 * axis.rounding:
                raise ValueError(
                    f"The cells of {self.path} differ in size, and a grid's are all alike. "
                    "Resample it to a regular grid."
                )
            shape.append(len(axis.order))
            first.append(even[0] + step / 2)
            size.append(step)
        return Grid(shape, first, size, crs=self.crs)


def _unpacked(data: Any, index: tuple) -> Array:
    """The values in their own units, with NaN for no data."""
    with warnings.catch_warnings(), np.errstate(invalid="ignore"):
        warnings.filterwarnings("ignore", "WARNING: (missing_value|_FillValue) not used")
        values = np.ma.filled(data[index].astype(float), np.nan)
    # netCDF4 passes over a code of another type, such as a double 1e20 among singles.
    for key in ("missing_value", "_FillValue") if data.dtype == np.float32 else ():
        with suppress(ValueError):
            values[np.isin(values, np.array(data.__dict__.get(key, ()), np.float32))] = np.nan
    return values


def _metres_in(coordinate: Any) -> float | None:
    """The length of its unit, which may have a factor, as in ``100 km``."""
    text = re.sub(r"[\s_*]|(?<=[a-z])[-.]", "", _text(coordinate, "units").lower())
    for names, metres in _METRES.items():
        if found := re.fullmatch(rf"(\d*\.?\d+(?:e[+-]?\d+)?)?(?:{names})", text):
            return float(found[1] or 1) * metres
    return None


def _numbers(variable: Any) -> Array:
    """Through text, so that a single-precision 0.1 does not become 0.10000000149."""
    variable.set_auto_mask(False)  # A stale valid range must not remove a coordinate.
    return variable[:].astype(str).astype(float)


def _halfway(centres: Array) -> Array:
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2
