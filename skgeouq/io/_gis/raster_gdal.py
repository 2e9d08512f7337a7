"""The maps in a GeoTIFF or an Esri ASCII grid, as GDAL reads them."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, require
from skgeouq.grid import Grid, read_crs
from skgeouq.io._tables.numbers import MISSING_FROM, blank_huge

# Only formats that hold their own cells. Left to guess, GDAL would follow a VRT to any host.
DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".asc": "AAIGrid"}
# GDAL would guess whole numbers or single precision from the first cells.
_OPTIONS = {"AAIGrid": {"DATATYPE": "Float64"}}
_LETTERS = re.compile(rb"[^\d\s.,eE+\-\x1a]")
_HEADER = re.compile(rb".*n(col|row)s|[xy]ll\w+|cellsize|d[xy]|nodata\w*")
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@contextmanager
def open_bands(path: Path) -> Iterator[list["Band"]]:
    rasterio, driver = require("rasterio", "gis"), DRIVERS[path.suffix.lower()]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            opened = rasterio.open(
                path.resolve(strict=True), driver=driver, **_OPTIONS.get(driver, {})
            )
        with opened as raster:
            if raster.tags(ns="OVERVIEWS") or _has_foreign_companion(path.resolve()):
                raise ValueError(
                    f"{path} refers to a mask or overviews in another format, which are not "
                    "followed. Export it as a plain GeoTIFF."
                )
            if raster.transform.is_identity:
                raise ValueError(
                    f"{path} has no grid of cells on the ground. Georeference it in a GIS, or "
                    "warp it if it has control points."
                )
            if driver == "AAIGrid" and (
                word := _first_word(path.resolve(), path.stat().st_mtime_ns)
            ):
                raise ValueError(
                    f"{path} has a cell {word!r}, which is not a number. Replace such cells with "
                    "the file's NODATA_value."
                )
            if raster.dtypes[0].startswith("complex"):
                raise ValueError(f"{path} holds complex numbers. Export their amplitude.")
            names = enumerate(raster.descriptions, 1)
            yield [Band(path, raster, number, name or "") for number, name in names]
    except rasterio.errors.RasterioError as error:
        raise ValueError(
            f"{path} is damaged or is not in the format {driver} ({error}). Export it again."
        ) from error


@lru_cache(maxsize=16)
def _first_word(path: Path, modified: int) -> str:
    """GDAL reads any word in an ASCII grid as zero, except nan, inf and a declared null."""
    known = {b"nan", b"inf", b"-inf"}
    with path.open("rb") as file:
        for line in filter(_LETTERS.search, file):
            words = line.lower().split()
            if _HEADER.fullmatch(words[0]):
                known.update({b"null"} & {*words})
            elif found := [w for w in words if _LETTERS.search(w) and w not in known]:
                return found[0][:20].decode(errors="replace")
    return ""


def _has_foreign_companion(path: Path) -> bool:
    """GDAL opens a mask or overviews beside a raster with any driver; real ones are TIFF."""
    names = [f"{path.name}.{ending}".lower() for ending in ("msk", "ovr")]
    for companion in (file for file in path.parent.iterdir() if file.name.lower() in names):
        with companion.open("rb") as file:
            if file.read(4) not in _TIFF:
                return True
    return False


@dataclass(frozen=True)
class Band:
    path: Path
    raster: Any
    number: int
    name: str

    n_maps, has_default = 1, True

    @property
    def crs(self) -> Any:
        return read_crs(self.raster.crs or None)

    @property
    def bounds(self) -> tuple[float, ...]:
        return tuple(self.raster.bounds)

    @property
    def packing(self) -> tuple[float, float]:
        return self.raster.scales[self.number - 1], self.raster.offsets[self.number - 1]

    def locate(self, x: Array, y: Array) -> Array:
        columns, rows, _ = np.reshape(~self.raster.transform, (3, 3)) @ [x, y, np.ones_like(x)]
        cells, shape = np.column_stack([rows, columns]), np.array(self.raster.shape)
        inside = (cells >= 0) & (cells <= shape)
        return np.where(inside, np.minimum(cells, shape - 1), -1).astype(np.intp)

    def read(self, step: int, rows: slice, columns: slice) -> Array:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        stored = self.raster.read(self.number, window=window, masked=True)
        values, (scale, offset) = stored.astype(float).filled(np.nan), self.packing
        if abs(self.raster.nodata or 0) >= MISSING_FROM:  # Text may round it in the cells.
            blank_huge(values)
        return values * scale + offset

    def grid(self) -> Grid:
        dx, shear_x, x, shear_y, dy, y = self.raster.transform[:6]
        if shear_x or shear_y:
            raise ValueError(
                f"The cells of {self.path} are rotated, and a grid's run along x and y. Warp it "
                "to north up in a GIS."
            )
        shape, size = self.raster.shape[::-1], np.abs([dx, dy])
        corner = np.add([x, y], np.minimum(0, np.multiply(shape, [dx, dy])))
        return Grid(shape, corner + size / 2, size, crs=self.crs)
