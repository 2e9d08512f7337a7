"""The ground that counts: an outline, a greatest distance, and surfaces above and below."""

from argparse import Namespace
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array
from skgeouq.cli._files.inputs import Input, flag, missing
from skgeouq.cli._files.rasters import named_raster
from skgeouq.grid import Grid, Nearness, bounding_box, cells_over, contains, drillhole_ends
from skgeouq.io import RASTER_SUFFIXES, Raster, read_outline, read_samples, read_table
from skgeouq.preprocessing import StratigraphicCoordinates
from skgeouq.workflow import box_of

DOMAIN_FLAGS = ("domain", "max_distance", "drilled", "top", "bottom")


def check_domain_flags(args: Namespace) -> None:
    for dest in ("drilled", "top", "bottom"):
        needs_grid = dest == "drilled" or not args.follow_layer
        if vars(args)[dest] and (len(args.coords) != 3 or (needs_grid and args.targets)):
            raise ValueError(f"{flag(dest)} needs three --coords, and --cell-size or --grid.")
    if args.follow_layer and not (args.top or args.bottom):
        raise ValueError("--follow-layer needs --top, --bottom or both.")
    if args.domain is not None and len(args.coords) < 2:
        raise ValueError("--domain needs two or three --coords.")
    for dest in ("domain_layer", "domain_where"):
        if vars(args)[dest] is not None and args.domain is None:
            raise ValueError(f"{flag(dest)} needs --domain FILE.")
    if len(args.max_distance or ()) > len(args.coords):
        raise ValueError(f"--max-distance takes up to {len(args.coords)} distances.")


class Domain:
    """Which targets the flags keep, and ``crs``, the coordinate system of the whole job."""

    def __init__(self, args: Namespace, source: Input) -> None:
        self._args, self._source, self._samples = args, source, source.data.places
        self._outline = self._nearness = None
        self._rasters: list[Raster] = []
        # Degrees need no pyproj, until a layer or an area does.
        self.crs = source.samples.system() if find_spec("pyproj") else None
        if args.domain is not None:
            self._outline = read_outline(
                args.domain, source.samples, layer=args.domain_layer, where=args.domain_where
            )
            self.crs = self._outline.crs
        if distance := args.max_distance:
            if source.samples.lonlat and len(distance) > 1:
                raise ValueError("In degrees, --max-distance is one distance, in km.")
            if (len(distance), len(args.coords)) == (2, 3):
                distance = [distance[0], *distance]
            # A single distance says nothing of days.
            n_axes = -1 if source.samples.dates and len(distance) < len(args.coords) else None
            self._nearness = Nearness(
                self._samples.coords[:, :n_axes], distance, self._samples.lonlat
            )

    def box(self) -> Array:
        """The least and the greatest corner of the samples, or in plan of the outline."""
        box = box_of(self._samples)
        if self._outline is not None:
            box[:, :2] = bounding_box(self._outline, None)[0]
        return box

    def layer(self) -> StratigraphicCoordinates | None:
        """What flattens the coordinates, for ``--follow-layer``."""
        if not self._args.follow_layer:
            return None
        given = [name for name in ("top", "bottom") if vars(self._args)[name]]
        layer = StratigraphicCoordinates(**{name: self._surface(name) for name in given})
        return layer.fit(self._samples.coords)

    def covering(self, cell_size: list[float]) -> Grid:
        is_dated = bool(self._samples.dates)
        cells = cells_over(self.box(), cell_size, self._samples.lonlat, is_dated)
        return Grid(*cells, crs=self.crs, dated=is_dated)

    def mask(self, grid: Grid) -> Grid:
        args = self._args
        if self._outline is not None:
            grid = grid.within(self._outline)
        if args.drilled:
            ends = drillhole_ends(self._samples.coords, self._source.data.groups, grid=grid)
            grid = grid.between(*ends)
        if args.top or args.bottom:
            bottom = self._surface("bottom") if args.bottom else grid.axes[2][0]
            grid = grid.between(bottom, self._surface("top") if args.top else grid.axes[2][-1])
        return grid if self._nearness is None else grid.where(self._nearness)

    def holds(self, points: Array) -> Array:
        """Which of a file's targets are kept."""
        kept = np.ones(len(points), dtype=bool)
        if self._outline is not None:
            kept &= contains(self._outline, points[:, :2], self.crs)
        return kept if self._nearness is None else kept & self._nearness(points)

    def check_rasters(self) -> None:
        """Refuse a surface that is not where the samples are, as the cause of an empty domain."""
        for raster in self._rasters:
            raster.sample(self._samples.coords, self.crs)

    def _surface(self, name: str) -> Any:
        """A level, a raster, or the points of a table of x, y and z."""
        source = vars(self._args)[name]
        with suppress(ValueError):
            return float(source)
        if Path(source).suffix.lower() in RASTER_SUFFIXES:
            self._rasters.append(raster := named_raster(self._args, name, source))
            # The mask is made in parts, and some may lie beyond the raster.
            return partial(raster.sample, crs=self.crs, may_miss=True)
        table = read_table(source)
        names = self._source.degrees or self._samples.names
        columns: Any = [1, 2, 3] if len(table.names) == 3 else names
        placing = self._source.placing(table, self.crs)
        placing["lonlat"] = bool(placing["lonlat"])
        return read_samples(table, columns, missing=missing(self._args), **placing).coords
