import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq.exceptions import GeostatWarning
from skgeouq.grid import Grid
from skgeouq.io import grid_like, sample_raster, write_grid

rasterio, xarray, netcdf, pyproj = map(
    pytest.importorskip, ["rasterio", "xarray", "netCDF4", "pyproj"]
)

PLAN = Grid((4, 3), (500_005, 1010), (10, 20), crs=32631)
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def climate(lon=range(6), lat=range(40, 45)):
    """A synthetic map of 1000 × latitude + longitude, whose axes are known by their units alone."""
    lon, lat = np.array(lon, float), np.array(lat, float)
    coords = {"j": ("j", lat, NORTH), "i": ("i", lon, EAST)}
    return xarray.DataArray(np.add.outer(1000 * lat, lon), coords, ("j", "i"), name="v")


def write_tiff(values, transform, **more):
    shape = {"count": 1, "height": len(values), "width": values.shape[1], "dtype": values.dtype}
    with rasterio.open("a.tif", "w", transform=transform, **shape, **more) as raster:
        raster.write(values, 1)


def test_a_band_goes_by_name_or_number():
    columns = {"height": np.ones(12), "Wet ness": np.full(12, 2), "rock": ["a", "b"] * 6}
    write_grid("a.tif", PLAN, columns)
    for band, wanted in [(1, {1}), (2, {2}), ("wetness", {2}), ("rock", {1, 2})]:
        assert set(sample_raster("a.tif", PLAN, band=band)) == wanted
    with pytest.warns(GeostatWarning, match="3 maps, and the first is read"):
        assert set(sample_raster("a.tif", PLAN)) == {1}
    with pytest.raises(ValueError, match="no band 'slope'. Choose with band: 1 'height', 2 'Wet"):
        sample_raster("a.tif", PLAN, band="slope")


@pytest.mark.parametrize("code", ["-9999", "-999.90002", "-3.4028235e+38"])
def test_an_undeclared_code_is_noticed_and_the_advice_masks_it(code):
    values = np.linspace(100, 120, 12, dtype="float32").reshape(3, 4)
    values[2, :2] = float(code)
    write_tiff(values, rasterio.Affine(10, 0, 500_000, 0, -20, 1060))
    with pytest.warns(GeostatWarning) as caught:
        sample_raster("a.tif", PLAN)
    assert f"has cells of {code}," in str(caught[0].message)
    found = sample_raster("a.tif", PLAN, missing=float(code))
    assert_array_equal(found, [np.nan, np.nan, *values[::-1].ravel()[2:]])


@pytest.mark.parametrize("order", ["ij", "ji"])
@pytest.mark.parametrize("lat", [[40, 41, 42, 43, 44], [44, 43.8, 43, 41.5, 40]])
def test_netcdf_axes_in_any_order_and_spacing(order, lat):
    data = climate(lat=lat).transpose(*order)
    data.to_netcdf("a.nc")
    places = np.random.default_rng(0).uniform((0, 40), (5, 44), (50, 2))
    i, j = map(xarray.DataArray, places.T)
    assert_array_equal(sample_raster("a.nc", places), data.sel(i=i, j=j, method="nearest"))
    assert_array_equal(sample_raster("a.nc", [[5.4, 40], [5.6, 40]]), [40_005, np.nan])


@pytest.mark.parametrize("lon", [range(360), range(350, 360), [0, 1, 357, 358, 359]])
def test_netcdf_longitudes_wrap_and_places_are_projected(lon):
    climate(lon).to_netcdf("a.nc")
    assert sample_raster("a.nc", [[-3, 40], [357, 40]]).tolist() == [40_357] * 2
    assert sample_raster("a.nc", [[500_000, 4_427_757]], crs=32630) == 40_357


def test_netcdf_bounds_place_the_walls():
    data = climate(lat=[40, 44]).to_dataset()
    data["edges"] = ("j", "two"), [[39, 41], [41, 47]]
    data.j.attrs["bounds"] = "edges"
    data.to_netcdf("a.nc")
    assert_array_equal(sample_raster("a.nc", [[0, 41.5], [0, 38.5]]), [44_000, np.nan])


@pytest.mark.parametrize(
    ("kind", "fill", "attrs", "stored", "wanted"),
    [
        ("f8", -1, {"missing_value": -999.0}, [-1, -999, 3], [np.nan, np.nan, 3]),
        ("f4", None, {"missing_value": 1e20}, [1e20, 2, 3], [np.nan, 2, 3]),
        ("f4", None, {}, [netcdf.default_fillvals["f4"], 2, 3], [np.nan, 2, 3]),
        ("i2", 9, {"scale_factor": 0.5, "add_offset": 10.0}, [9, 2, 3], [np.nan, 11, 11.5]),
        ("i2", None, {"valid_range": np.int16([0, 2])}, [-1, 2, 3], [np.nan, 2, np.nan]),
        ("i1", None, {"_Unsigned": "true"}, [-56, 2, 3], [200, 2, 3]),
    ],
)
def test_netcdf_values_are_unpacked_and_masked(kind, fill, attrs, stored, wanted):
    xarray.Dataset(coords={"x": [0, 1, 2], "y": [0, 1]}).to_netcdf("a.nc")
    with netcdf.Dataset("a.nc", "a") as file:
        variable = file.createVariable("v", kind, ("y", "x"), fill_value=fill)
        variable[:] = [stored, stored]
        variable.setncatts(attrs)
    assert_array_equal(sample_raster("a.nc", [[0, 0], [1, 0], [2, 0]]), wanted)


def test_netcdf_times_and_variables_need_a_choice():
    steps = xarray.DataArray(np.arange(6).reshape(3, 2) * 1e5, dims=("time", "level"))
    data = (climate() + steps).rename("v").transpose("time", "i", "level", "j")
    data.to_netcdf("a.nc")
    xarray.Dataset({"v": data, "w": -climate()}).to_netcdf("b.nc")
    wanted = data.sel(i=2, j=41).isel(time=1, level=1).item()
    for name, band in ("a.nc", 4), ("a.nc", "v_4"), ("b.nc", "v_4"):
        assert sample_raster(name, [[2, 41]], band=band) == wanted
    assert sample_raster("b.nc", [[2, 41]], band="w") == -41_002
    for name, choice in ("a.nc", {}), ("b.nc", {}), ("b.nc", {"band": 2}), ("b.nc", {"band": "v"}):
        with pytest.raises(ValueError, match="Choose with band: 'v_1' to 'v_6'"):
            sample_raster(name, [[2, 41]], **choice)


def test_saved_realizations_are_read_back():
    values = np.arange(24.0).reshape(12, 2)
    write_grid("a.nc", PLAN, {"r": values})
    assert_array_equal(sample_raster("a.nc", PLAN, band=2), values[:, 1])
    with pytest.warns(GeostatWarning, match="the first is read"):
        assert_array_equal(sample_raster("a.nc", PLAN), values[:, 0])


def test_netcdf_projected_in_kilometres():
    terms = pyproj.CRS(32631).to_cf() | {"false_easting": 500.0}
    del terms["crs_wkt"]
    km = {"units": "km"}
    coords = {"x": ("x", [499, 500, 501], km), "y": ("y", [0, 1], km), "utm": ((), 0, terms)}
    values = ("y", "x"), [[1, 2, 3], [4, 5, 6]], {"grid_mapping": "utm"}
    xarray.Dataset({"v": values}, coords).to_netcdf("a.nc")
    assert sample_raster("a.nc", [[3, 0], [3.009, 0.009]], crs=4326).tolist() == [2, 6]


def test_netcdf_that_is_no_regular_map_is_refused(save):
    lon, lat = np.meshgrid([5.0, 6], [40.0, 41])
    curved = {"lon": (("y", "x"), lon), "lat": (("y", "x"), lat), "x": [0, 1], "y": [0, 1]}
    stations = {"lon": ("n", lon[0]), "lat": ("n", lat[0])}
    for data, message in [
        (xarray.Dataset({"v": (("y", "x"), lon)}, curved), "curved grid"),
        (xarray.Dataset({"v": (("n", "time"), lon)}, stations), "Stations"),
        (climate(lat=[40]), "two or more values"),
        (climate(lat=[40, 40, 41]), "all different"),
    ]:
        data.to_netcdf("a.nc")
        with pytest.raises(ValueError, match=message):
            sample_raster("a.nc", [[0, 40]])
    climate(range(360)).to_netcdf("a.nc", format="NETCDF3_CLASSIC")
    with open("a.nc", "rb") as file, pytest.raises(ValueError, match="cut short"):
        sample_raster(save(file.read(9000), "cut.nc"), [[0, 40]])


@pytest.mark.parametrize("dy", [-20, 20])
def test_grid_like_has_the_raster_s_centres(dy):
    write_tiff(np.ones((3, 4)), rasterio.Affine(10, 0, 500_003, 0, dy, 1007), crs="EPSG:32631")
    grid = grid_like("a.tif")
    with rasterio.open("a.tif") as raster:
        centres = [raster.xy(row, column) for row in range(3) for column in range(4)]
    assert set(map(tuple, grid.points)) == set(centres)
    assert grid.crs.to_epsg() == 32631


def test_grid_like_in_single_precision():
    data = climate(170.05 + np.arange(50) / 10, [41, 40])
    data.to_netcdf("a.nc", encoding={"i": {"dtype": "float32"}})
    grid = grid_like("a.nc")
    assert (grid.shape, grid.crs.to_epsg()) == ((50, 2), 4326)
    assert_allclose([grid.first, grid.size], [(170.05, 40), (0.1, 1)], rtol=1e-12)


def test_grid_like_refuses_what_is_no_grid():
    write_tiff(np.ones((3, 4)), rasterio.Affine(10, 1, 0, 1, -10, 0))
    climate(lat=[40, 41, 43]).to_netcdf("a.nc")
    other = climate(range(9)).rename(i="k")
    xarray.Dataset({"v": climate(), "w": other}).to_netcdf("b.nc")
    for name, message in ("a.tif", "rotated"), ("a.nc", "differ in size"), ("b.nc", "different"):
        with pytest.raises(ValueError, match=message):
            grid_like(name)
