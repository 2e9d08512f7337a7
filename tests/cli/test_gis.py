import numpy as np
import pytest
from numpy.testing import assert_allclose

from skgeouq import UniversalKrigingCCDF
from skgeouq.grid import Grid
from skgeouq.io import write_grid, write_points, write_table

rasterio, geopandas = pytest.importorskip("rasterio"), pytest.importorskip("geopandas")
shapely, xarray = pytest.importorskip("shapely"), pytest.importorskip("xarray")

ORIGIN = np.array([180_000, 330_000])
DUTCH = "EPSG:28992"
KRIGING = "--value grade --variogram raw.json"


def test_meuse_to_a_geotiff_of_the_chance_above_500(run, shared):
    path, outline = shared("data/meuse.csv"), shared("data/meuse_area.geojson")
    line = "predict --coords x y --value zinc --cell-size 40 --cutoff 500 -o zinc.tif"
    run(line, path, "--domain", outline)
    x, y, zinc = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1, 2)).T
    with rasterio.open("zinc.tif") as raster:
        assert (raster.crs.to_epsg(), raster.transform.e, np.isnan(raster.nodata)) == (
            28992,
            -40,
            1,
        )
        chance = raster.read(raster.descriptions.index("prob_above_500") + 1)
        at_samples = chance[tuple(np.array(rasterio.transform.rowcol(raster.transform, x, y), int))]
    assert np.count_nonzero(~np.isnan(chance)) * 40**2 == geopandas.read_file(outline).area.sum()
    assert np.mean((at_samples > 0.5) == (zinc > 500)) > 0.9
    assert not np.isnan(at_samples).any()


@pytest.fixture
def layers(data):
    """The samples as ``s.gpkg`` in metres, and a square of them as ``d.gpkg`` in degrees."""
    write_points("s.gpkg", data.X + ORIGIN, {"grade": data.y}, crs=DUTCH)
    square = shapely.box(*(ORIGIN + 200), *(ORIGIN + 600))
    geopandas.GeoSeries([square], crs=DUTCH).to_crs(4326).to_file("d.gpkg")


@pytest.mark.usefixtures("layers")
def test_layers_in_other_systems_are_reprojected(run):
    wanted = run("predict @ --variogram raw.json --grid 2 300 200 2 300 200 --json").json
    run(f"predict s.gpkg {KRIGING} --cell-size 200 --domain d.gpkg -o m.nc")
    with xarray.open_dataset("m.nc") as found:
        kept = found["mean"].dropna("x", how="all").dropna("y", how="all")
        assert_allclose(kept.x, ORIGIN[0] + [300, 500])
        assert_allclose(kept.values.ravel(), wanted["predictions"]["mean"])

    points = geopandas.points_from_xy(*(ORIGIN + np.array([[300, 300], [900, 900]])).T, crs=DUTCH)
    geopandas.GeoDataFrame({"name": ["a", "b"]}, geometry=points).to_crs(4326).to_file("t.gpkg")
    run(f"predict s.gpkg {KRIGING} --targets t.gpkg --keep-targets --domain d.gpkg -o p.gpkg")
    found = geopandas.read_file("p.gpkg")
    assert (found.crs.to_epsg(), found["name"].tolist()) == (28992, ["a", "b"])
    assert_allclose(found.get_coordinates() - ORIGIN, [[300, 300], [900, 900]], atol=0.01)
    assert np.isnan(found["mean"][1])
    assert found["mean"][0] == pytest.approx(wanted["predictions"]["mean"][0], rel=1e-4)


@pytest.mark.usefixtures("layers")
def test_degrees_are_known_from_the_file(run):
    geopandas.read_file("s.gpkg").to_crs(4326).to_file("s.geojson")
    result = run("simulate s.geojson --value grade --cell-size 0.0005 --domain d.gpkg --json")
    assert result.json["total_tonnage"] == pytest.approx(0.16, rel=0.1)  # km²
    assert not result.err
    found = run(f"predict s.geojson {KRIGING} --crs {DUTCH} --cell-size 500 --json").json
    assert found["grid"]["first"] == (ORIGIN + 250).tolist()


def test_a_raster_gives_a_covariate_at_the_samples_and_the_cells(run, data):
    raster = Grid((11, 11), 50, 100, crs=DUTCH)
    height = np.sin(raster.points @ [0.01, 0.003])
    at_samples = height[raster.locate(data.X)]
    gap = np.setdiff1d(np.arange(10), raster.locate(data.X))[0]
    write_grid("h.tif", raster, {"h": np.where(np.arange(121) == gap, np.nan, height)})
    write_table("a.csv", {"x": data.X[:, 0], "y": data.X[:, 1], "grade": data.y, "H": at_samples})
    model = UniversalKrigingCCDF(data.raw, degree=0, coords=[0, 1])
    model.fit(np.column_stack([data.X, at_samples]), data.y)
    wanted = model.predict(np.column_stack([raster.points, height])[:10])
    wanted[gap] = np.nan
    for samples in ("s.csv", "a.csv --covariates h"):
        flags = "--coords x y --raster h h.tif --grid 10 50 100 1 50 100 -o m.tif"
        assert "Left out 1 targets" in run(f"predict {samples} {KRIGING} {flags}").err
        with rasterio.open("m.tif") as found:
            assert_allclose(found.read(1)[0], wanted)
            assert found.crs.to_epsg() == 28992
