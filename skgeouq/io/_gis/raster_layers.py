"""What every format of raster offers, and the choice of one map among several."""

from collections.abc import Sequence
from typing import Any, Protocol

from skgeouq._utils import Array, check_count, listing, warn
from skgeouq.grid import Grid
from skgeouq.io._options import fold, option
from skgeouq.io._text import FilePath


class _Default(int):
    """A number that nobody chose."""


FIRST = _Default(1)


class RasterLayer(Protocol):
    """A band, or a variable that may hold a map for each time or level."""

    @property
    def name(self) -> str: ...
    @property
    def number(self) -> int | None:
        """That of a band. Variables have no order that a user could count on."""

    @property
    def n_maps(self) -> int: ...
    @property
    def has_default(self) -> bool:
        """Whether its first map may stand for all, as January cannot for a year."""

    @property
    def crs(self) -> Any: ...
    @property
    def bounds(self) -> tuple[float, ...]: ...
    def locate(self, x: Array, y: Array) -> Array:
        """The row and the column of each place; one of them is −1 beyond the edge."""

    def read(self, step: int, rows: slice, columns: slice) -> Array: ...
    def grid(self) -> Grid: ...


def choose_map(
    path: FilePath, layers: Sequence[RasterLayer], band: int | str, name: str, is_strict: bool
) -> tuple[RasterLayer, int]:
    """The layer of ``band``, by default of ``name``, and the step along it."""
    is_default = isinstance(band, _Default)
    if len(named := _named(layers, name if is_default else band)) == 1:
        return named[0]
    maps = [(layer, step) for layer in layers for step in range(layer.n_maps)]
    is_numbered = len(layers) == 1 or layers[0].number is not None
    flag = option(f"raster-band {name} BAND", "band")
    remedy = f"Choose with {flag}: {listing(map(_describe, layers), most=30)}."
    if is_default and len(maps) > 1:
        if is_strict or not (is_numbered and layers[0].has_default):
            raise ValueError(f"{path} has {len(maps):,} maps. {remedy}")
        warn(f"{path} has {len(maps):,} maps, and the first is read. {remedy}")
    if isinstance(band, str) and band.isdecimal():
        band = int(band)
    if isinstance(band, str) or not is_numbered or check_count(band, "band") > len(maps):
        raise ValueError(f"{path} has {'more than one' if named else 'no'} band {band!r}. {remedy}")
    return maps[band - 1]


def _named(layers: Sequence[RasterLayer], name: int | str) -> list[tuple[RasterLayer, int]]:
    """The maps of this name, by preference as it is spelled, and apart from a legend after it."""
    if not isinstance(name, str) or not name:
        return []
    stem, _, number = name.rpartition("_")
    step = int(number) - 1 if number.isdecimal() else -1
    for key in (str, lambda text: fold(text.partition(" (")[0])):
        whole = [(m, 0) for m in layers if m.n_maps == 1 and key(m.name) == key(name)]
        steps = [(m, step) for m in layers if 0 <= step < m.n_maps and key(m.name) == key(stem)]
        if whole or steps:
            return whole or steps
    return []


def _describe(layer: RasterLayer) -> str:
    name = layer.name
    if layer.number is not None:
        return f"{layer.number} {name!r}" if name else str(layer.number)
    return repr(name) if layer.n_maps == 1 else f"'{name}_1' to '{name}_{layer.n_maps}'"
