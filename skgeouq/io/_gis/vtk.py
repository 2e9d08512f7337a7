"""A grid's cells in VTK's two formats for images. Their order, x fastest, is GSLIB's too."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from urllib.parse import quote
from xml.sax.saxutils import quoteattr

import numpy as np

from skgeouq._utils import Array, warn
from skgeouq.grid import Grid
from skgeouq.io._columns import unused

_HIDDEN_CELL = 32  # In the array vtkGhostType; ParaView draws no such cell.
_COUNT_BYTES = 8  # Each array of a vti file follows the count of its bytes.
_NAME_BYTES = 255  # At a longer name, VTK's legacy reader gives up the whole file.


def write_vti(path: Path, grid: Grid, maps: Mapping[str, Array]) -> None:
    """XML image data, with the arrays appended as raw bytes and masked cells hidden."""
    counts, origin, spacing = _geometry(grid)
    extent = " ".join(f"0 {count}" for count in counts)
    kinds = dict.fromkeys(maps, "Float64") | ({"vtkGhostType": "UInt8"} if grid.is_masked else {})
    stride = _COUNT_BYTES + 8 * grid.n_cells
    lines = [
        '<?xml version="1.0" encoding="utf-8"?>',
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
        f'<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">',
        f'<Piece Extent="{extent}"><CellData Scalars={quoteattr(next(iter(maps)))}>',
        *(
            f'<DataArray type="{kind}" Name={quoteattr(name)} format="appended" '
            f'offset="{i * stride}"/>'
            for i, (name, kind) in enumerate(kinds.items())
        ),
        '</CellData></Piece></ImageData>\n<AppendedData encoding="raw">_',
    ]
    with path.open("wb") as file:
        file.write("\n".join(lines).encode())
        for name in kinds:
            if name in maps:
                cells = grid.to_array(maps[name]).astype("<f8").tobytes()
            else:
                cells = (~grid.mask * np.uint8(_HIDDEN_CELL)).tobytes()
            file.writelines([len(cells).to_bytes(_COUNT_BYTES, "little"), cells])
        file.write(b"\n</AppendedData></VTKFile>\n")


def write_vtk(path: Path, grid: Grid, maps: Mapping[str, Array]) -> None:
    """The legacy format, which is big-endian and spells odd letters in names as URLs do."""
    counts, origin, spacing = _geometry(grid)
    with path.open("wb") as file:
        file.write(
            "# vtk DataFile Version 3.0\nskgeouq\nBINARY\nDATASET STRUCTURED_POINTS\n"
            f"DIMENSIONS {' '.join(str(count + 1) for count in counts)}\n"
            f"ORIGIN {origin}\nSPACING {spacing}\n"
            f"CELL_DATA {grid.n_cells}\nFIELD columns {len(maps)}\n".encode()
        )
        for name, values in zip(_legacy_names(maps), maps.values(), strict=True):
            file.write(f"{name} 1 {grid.n_cells} double\n".encode())
            file.writelines([grid.to_array(values).astype(">f8").tobytes(), b"\n"])


def _legacy_names(names: Iterable[str]) -> dict[str, str]:
    """The name in the file, and the one that was given."""
    found: dict[str, str] = {}
    for name in names:
        kept = name[:_NAME_BYTES] or "_"
        while len(spelled := unused(quote(kept), found)) > _NAME_BYTES:
            kept = kept[:-1]
        if len(kept) < len(name):
            warn(f"A .vtk file has room only for {kept!r} of {name!r}. A .vti file keeps it all.")
        found[spelled] = name
    return found


def _geometry(grid: Grid) -> tuple[list[int], str, str]:
    """The counts of cells, the least corner and the spacing, with absent axes left flat."""
    flat = 3 - len(grid.shape)
    corner = np.subtract(grid.first, np.divide(grid.size, 2))
    origin, spacing = [*corner, *[0.0] * flat], [*grid.size, *[1.0] * flat]
    return [*grid.shape, *[0] * flat], " ".join(map(str, origin)), " ".join(map(str, spacing))
