import os
import zlib
from decimal import Decimal
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq.exceptions import GeostatWarning
from skgeouq.grid import Grid
from skgeouq.io import sample_raster, write_grid, write_table
from skgeouq.io._gis import raster as _raster

rasterio, xarray = map(pytest.importorskip, ["rasterio", "xarray"])

UTM = "EPSG:32631"
PLAN = Grid((4, 3), (500_005, 1010), (10, 20), np.arange(12) != 1, crs=UTM)
BLOCKS = Grid((4, 3, 2), (5, 1010, -1), (10, 20, 2), np.arange(24) != 1, crs=UTM)


def height(points):
    """A different number in every cell, from which a flip or a shift shows."""
    return points @ [1 / 3, 100, 10_000][: points.shape[1]]


@pytest.mark.parametrize("name", ["a.tif", "a.nc"])
def test_gdal_finds_each_value_in_its_place(tmp_path, name):
    write_grid(tmp_path / name, PLAN, {"height": height(PLAN.points)})
    with rasterio.open(tmp_path / name) as raster:
        assert (raster.crs.to_epsg(), np.isnan(raster.nodata)) == (32631, True)
        assert raster.bounds == (500_000, 1000, 500_040, 1060)
        assert raster.res == (10, 20) == (raster.transform.a, -raster.transform.e)
        assert_array_equal(np.ravel([*raster.sample(PLAN.points + 4.9)]), height(PLAN.points))
        assert np.argwhere(raster.read(1, masked=True).mask).tolist() == [[2, 1]]
    assert_array_equal(sample_raster(tmp_path / name, PLAN), height(PLAN.points))
    assert os.listdir(tmp_path) == [name]


def test_bands_for_realizations_and_labels(tmp_path):
    columns = {"r": np.arange(22).reshape(11, 2), "rock": ["shale", *["BIF"] * 10]}
    write_grid(tmp_path / "a.tif", PLAN, columns)
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert raster.descriptions == ("r_1", "r_2", "rock (1 BIF, 2 shale)")
        assert raster.read()[:, 2, 0].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("column", "name", "wanted"),
    [
        ([10.5, None, 3], "a", [10.5, np.nan, 3]),
        (np.array([10.5, 2, Decimal("0.1")], dtype=object), "a", [10.5, 2, 0.1]),
        (np.ma.masked_equal([1, -9, 3], -9), "a", [1, np.nan, 3]),
        (["sand", np.nan, "clay"], "a (1 clay, 2 sand)", [2, np.nan, 1]),
        (["7", "", None], "a (1 7)", [1, np.nan, np.nan]),
    ],
)
def test_numbers_stay_numbers_and_gaps_are_no_data(tmp_path, column, name, wanted):
    write_grid(tmp_path / "a.tif", Grid((3, 1), 5, 10), {"a": column})
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert raster.descriptions == (name,)
        assert_array_equal(raster.read(1)[0], wanted)


def test_a_geotiff_as_pillow_reads_its_tags(tmp_path):
    """Pillow cannot decode doubles, so the one strip of each band is unpacked here."""
    values = height(PLAN.points)
    write_grid(tmp_path / "a.tif", PLAN, {"a": np.c_[values, -values], "a_1": 2 * values})
    with (tmp_path / "a.tif").open("rb") as file:
        tags = pytest.importorskip("PIL.TiffImagePlugin").ImageFileDirectory_v2(file.read(8))
        file.seek(tags.next)
        tags.load(file)
    data = (tmp_path / "a.tif").read_bytes()
    for start, factor in zip(tags[273], (1, -1, 2), strict=True):
        band = np.frombuffer(zlib.decompress(data[start:])).reshape(3, 4)[::-1]
        assert_array_equal(band.ravel()[PLAN.mask], factor * values)
    assert (tags[33922][3:5], tags[33550][:2]) == ((500_000, 1060), (10, 20))  # Corner and size.
    assert 32631 in tags[34735]


def test_gdal_places_realizations_in_netcdf(tmp_path):
    values = np.outer(height(PLAN.points), [1, -1])
    write_grid(tmp_path / "a.nc", PLAN, {"r": values})
    with rasterio.open(tmp_path / "a.nc") as raster:
        assert (raster.crs.to_epsg(), raster.bounds) == (32631, (500_000, 1000, 500_040, 1060))
        assert_array_equal([*raster.sample(PLAN.points)], values)


def test_legacy_vtk_names_are_cut_to_what_vtk_reads(tmp_path):
    with pytest.warns(GeostatWarning, match="A .vti file keeps it all"):
        write_grid(tmp_path / "a.vtk", PLAN, {"é" * 50 + end: np.ones(11) for end in "ab"})
    names = pytest.importorskip("meshio").read(tmp_path / "a.vtk").cell_data
    assert list(names) == ["%C3%A9" * 42, "%C3%A9" * 42 + "_"]


def test_netcdf_in_three_dimensions(tmp_path):
    values = height(BLOCKS.points)
    columns = {"Au g/t": values, "x": values, "P2.5": np.column_stack([values, -values])}
    write_grid(tmp_path / "a.nc", BLOCKS, columns)
    with xarray.open_dataset(tmp_path / "a.nc") as data:
        cell, wanted = data.sel(x=35, y=1030, z=1), height(np.array([[35, 1030, 1]]))[0]
        assert cell["Au_g_t"] == cell["x_"] == -cell["P2.5"][1] == pytest.approx(wanted)
        assert (data["Au_g_t"].long_name, int(data["x_"].isnull().sum())) == ("Au g/t", 1)


@pytest.mark.parametrize("grid", [PLAN, BLOCKS])
def test_legacy_vtk_as_meshio_reads_it(tmp_path, grid):
    write_grid(tmp_path / "a.vtk", grid, {"height": height(grid.points), "b": np.ones(len(grid))})
    mesh = pytest.importorskip("meshio").read(tmp_path / "a.vtk")
    centres = mesh.points[mesh.cells[0].data].mean(axis=1)[:, : len(grid.shape)]
    assert_allclose(mesh.cell_data["height"][0], np.where(grid.mask, height(centres), np.nan))


def test_vti_names_and_offsets(tmp_path):
    write_grid(tmp_path / "a.vti", BLOCKS, {'<a & "é">': height(BLOCKS.points), "b": np.ones(23)})
    head, data = (tmp_path / "a.vti").read_bytes().split(b'<AppendedData encoding="raw">_')
    image = ElementTree.fromstring(head + b"</VTKFile>")[0]
    assert (image.get("WholeExtent"), image.get("Origin")) == ("0 4 0 3 0 2", "0.0 1000.0 -2.0")
    arrays = {
        a.get("Name"): np.frombuffer(data, a.get("type").lower(), 24, int(a.get("offset")) + 8)
        for a in image.iter("DataArray")
    }
    assert_array_equal(arrays['<a & "é">'][BLOCKS.mask], height(BLOCKS.points))
    assert_array_equal(arrays["vtkGhostType"], 32 * ~BLOCKS.mask)


@pytest.mark.parametrize(
    ("name", "grid", "columns", "message"),
    [
        ("a.tif", BLOCKS, {"v": np.ones(23)}, "two axes"),
        ("a.png", PLAN, {"v": np.ones(11)}, "one of .tif"),
        ("a.nc", PLAN, {"v": np.ones(12)}, "keeps 11 cells"),
        ("a.vti", PLAN, {}, "nothing to write"),
        ("absent/a.tif", PLAN, {"v": np.ones(11)}, "does not exist"),
    ],
)
def test_bad_maps(tmp_path, name, grid, columns, message):
    with pytest.raises(ValueError, match=message):
        write_grid(tmp_path / name, grid, columns)
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("name", ["a.tif", "a.nc", "a.vti", "a.vtk"])
def test_a_map_appears_whole_or_not_at_all(save, monkeypatch, name):
    def full_disk(_):
        raise OSError("No space left")

    path = save("old", name)
    with pytest.raises(ValueError, match="is an input"):
        write_grid(path, PLAN, {"v": np.ones(11)}, inputs=[path])
    with pytest.raises(ValueError, match="is a table"):
        write_table(path, {"v": [1]})
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_grid(path, PLAN, {"v": np.ones(11)})
    assert (path.read_text(), os.listdir(path.parent)) == ("old", [name])


def test_a_new_map_drops_the_old_one_s_overviews(save):
    path, _ = save("old", "a.tif"), save("old", "a.tif.ovr")
    write_grid(path, PLAN, {"v": np.ones(11)})
    assert os.listdir(path.parent) == ["a.tif"]


def write_raster(path, values, transform, crs=UTM, scale=1.0, driver="GTiff"):
    shape = {"height": len(values), "width": values.shape[1], "count": 1, "dtype": values.dtype}
    place = {"crs": crs, "transform": transform, "nodata": -32768}
    with rasterio.open(path, "w", driver=driver, **shape, **place) as raster:
        raster.write(values, 1)
        raster.scales = [scale]
    return path


@pytest.mark.parametrize(
    ("name", "driver", "turn"), [("a.tif", "GTiff", 0.5), ("a.asc", "AAIGrid", 0)]
)
def test_sampling_equals_rasterio_s(tmp_path, monkeypatch, name, driver, turn):
    rng = np.random.default_rng(0)
    values = np.where(rng.random((30, 40)) < 0.2, -32768, rng.integers(0, 999, (30, 40)))
    transform = rasterio.Affine(2, turn, 10, turn, -2, 90)
    path = write_raster(tmp_path / name, values.astype("int16"), transform, UTM, 0.5, driver)
    points = rng.uniform(0, 100, (200, 2))
    with rasterio.open(path) as raster:
        wanted = np.ravel([*raster.sample(points)])
    monkeypatch.setattr(_raster, "_TILE", 7)
    assert_array_equal(sample_raster(path, points), np.where(wanted < 0, np.nan, wanted / 2))


def test_places_are_moved_to_the_raster(tmp_path):
    world = np.arange(360.0) + 1000 * np.arange(90, -90, -1)[:, None]  # From 0° to 360° east.
    path = write_raster(tmp_path / "a.tif", world, rasterio.Affine(1, 0, 0, 0, -1, 90), "EPSG:4326")
    assert set(sample_raster(path, PLAN)) == {1003}
    assert sample_raster(path, [[500_100, 120_000]], crs=UTM) == 2003
    assert sample_raster(path, [[-0.5, 0.5]]) == 1359
    with pytest.raises(ValueError, match="Every place is outside"):
        sample_raster(path, PLAN.points)
    with pytest.raises(ValueError, match="no band 2"):
        sample_raster(path, PLAN, band=2)


def test_only_real_local_rasters_are_read(tmp_path, save):
    path = tmp_path / "a.tif"
    write_grid(path, PLAN, {"v": np.ones(11)})
    pytest.importorskip("rasterio.shutil").copy(path, tmp_path / "b.vrt", driver="VRT")
    vrt = (tmp_path / "b.vrt").read_bytes()
    for name, message in [
        (path.as_uri(), "not a local file"),
        (f"/vsisubfile/0,{path}", "not a local file"),
        (tmp_path / "b.vrt", "not a .tif"),
        *((save(vrt, f"b.{ending}"), "not in the format") for ending in ("tif", "asc", "nc")),
        (save(path.read_bytes()[:100], "cut.tif"), "damaged"),
    ]:
        with pytest.raises(ValueError, match=message):
            sample_raster(name, PLAN)
    overviews = '<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">b.vrt</MDI></Metadata>'
    for name, content in [("msk", vrt), ("aux.xml", f"<PAMDataset>{overviews}</PAMDataset>")]:
        companion = save(content, f"a.tif.{name}")
        with pytest.raises(ValueError, match="not followed"):
            sample_raster(path, PLAN)
        companion.unlink()
