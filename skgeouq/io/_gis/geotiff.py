"""Write maps as the bands of a GeoTIFF, with a coordinate system that can be read back."""

from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, require, warn
from skgeouq.grid import Grid, in_plan, is_same_system, read_crs
from skgeouq.io._drafts import drafting, open_output
from skgeouq.io._text import FilePath

MAX_BANDS = 65_535  # TIFF counts them in 16 bits.


def write_geotiff(
    path: FilePath, inputs: FilePath | Iterable[FilePath], grid: Grid, maps: Mapping[str, Array]
) -> None:
    if len(maps) > MAX_BANDS:
        raise ValueError(f"{path} can hold up to {MAX_BANDS:,} bands. Name a .nc file.")
    system, is_whole = (None, True) if grid.crs is None else _stated(grid.crs)
    with drafting(path, inputs) as draft:
        draft.write_bytes(_encode(grid, maps, system))
    if not is_whole:
        with open_output(beside := f"{Path(path).resolve()}.aux.xml") as file:
            file.write(f"<PAMDataset><SRS>{escape(grid.crs.to_wkt())}</SRS></PAMDataset>\n")
        warn(
            f"A GeoTIFF cannot state all of the coordinate system {grid.crs.name!r}, so a GIS "
            f"reads it from {Path(beside).name}. Keep the two files together."
        )


def _stated(crs: Any) -> tuple[str, bool]:
    """What to put in the GeoTIFF's keys, and whether a reader gets the whole system from that."""
    rasterio, code = require("rasterio", "gis"), crs.to_authority(min_confidence=100)
    for text in (crs.to_wkt(), *([":".join(code)] if code else [])):
        trial = _encode(Grid((1, 1), 1, 10), {"trial": np.zeros(1)}, text)
        with rasterio.MemoryFile(trial) as memory, memory.open() as raster:
            if raster.crs and is_same_system(read_crs(raster.crs), crs):
                return text, True
    return in_plan(crs).to_wkt(), False


def _encode(grid: Grid, maps: Mapping[str, Array], system: str | None) -> bytes:
    """In memory, because GDAL only logs a full disk, where Python raises."""
    rasterio = require("rasterio", "gis")
    (nx, ny), (x, y), (dx, dy) = grid.shape, grid.first, grid.size
    profile = {
        "driver": "GTiff",
        "width": nx,
        "height": ny,
        "count": len(maps),
        "dtype": "float64",
        "nodata": np.nan,
        "crs": system,
        "transform": rasterio.Affine(dx, 0, x - dx / 2, 0, -dy, y + (ny - 0.5) * dy),
        "compress": "deflate",
        "interleave": "band",
        "bigtiff": "if_safer",
    }
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as raster:
            for band, (name, values) in enumerate(maps.items(), 1):
                raster.write(grid.to_array(values)[::-1], band)  # From the north down.
                raster.set_band_description(band, name)
        return bytes(memory.getbuffer())
