import numpy as np
import pytest
from numpy.testing import assert_allclose

from skgeouq import OrdinaryKrigingCCDF
from skgeouq.cli._commands import assess, predict
from skgeouq.cli._files.targets import read_ground
from skgeouq.grid import Grid, _lattice
from skgeouq.io import read_outline, write_grid, write_points, write_table

rasterio, geopandas, shapely, pyproj = map(
    pytest.importorskip, ["rasterio", "geopandas", "shapely", "pyproj"]
)

CELLS = Grid((11, 11), 50, 100)
ORIGIN = np.array([500_000, 5_000_000])
KRIGING = "--value grade --variogram raw.json"
ON_CELLS = f"--coords x y {KRIGING} --grid 11 50 100 11 50 100 --json"


def with_column(data, name, column, grade):
    """Write ``a.csv``. Kriging with a drift gives back a grade that is a function of the column."""
    write_table("a.csv", {"x": data.X[:, 0], "y": data.X[:, 1], "grade": grade, name: column})


def test_the_band_is_the_one_named(run, data):
    wet = np.sin(CELLS.points @ [0.01, 0.003])
    write_grid("a.tif", CELLS, {"height": CELLS.points[:, 0], "wet": wet})
    at_samples = wet[CELLS.locate(data.X)]
    with_column(data, "w", at_samples, 2 + at_samples)
    for flags in "--raster wet a.tif", "--covariates w --raster w a.tif --raster-band w 2":
        assert_allclose(
            run(f"predict a.csv {ON_CELLS} {flags}").json["predictions"]["mean"], 2 + wet
        )
    line = f"predict a.csv {ON_CELLS} --raster w a.tif"
    assert "the first is read" in run(line).err
    assert "--raster-band w BAND: 1 'height'" in run(f"{line} --covariates w", status=2).err
    assert "needs --raster v FILE" in run(f"{line} --raster-band v 2", status=2).err


def test_a_raster_of_classes(run, data):
    kind = np.arange(121) % 3
    write_grid("c.tif", CELLS, {"c": 10 + 10 * kind})
    at_samples, levels = kind[CELLS.locate(data.X)], np.array([5.0, 9, 6])
    line = f"predict a.csv {ON_CELLS} --raster c c.tif --categorical c"
    for labels in ["10", "20", "30"], ["010", "20.0", "030"]:
        with_column(data, "c", np.array(labels)[at_samples], levels[at_samples])
        assert_allclose(run(f"{line} --covariates c").json["predictions"]["mean"], levels[kind])
    with_column(data, "c", np.array(["bog", "fen", "moor"])[at_samples], levels[at_samples])
    assert "Leave c out of --covariates" in run(f"{line} --covariates c", status=2).err
    assert_allclose(run(line).json["predictions"]["mean"], levels[kind])


def test_missing_reaches_a_raster(run, data):
    height = 100 + CELLS.points @ [0.01, 0.003]
    gap = np.setdiff1d(np.arange(121), CELLS.locate(data.X))[:3]
    height[gap] = -9999
    write_grid("h.tif", CELLS, {"h": height})
    line = f"predict s.csv {ON_CELLS} --raster h h.tif"
    assert "h.tif has cells of -9999" in run(line).err
    assert run(f"{line} --missing -9999").json["n_targets"] == 118


def test_a_surface_may_cover_part_of_the_grid(run, monkeypatch):
    monkeypatch.setattr(_lattice, "TILE_CELLS", 20)
    write_grid("top.tif", Grid((10, 6), 50, 100), {"top": np.full(60, 1.0)})
    write_grid("far.tif", Grid((10, 6), 5000, 100), {"top": np.full(60, 1.0)})
    line = f"predict s.csv --coords x y w {KRIGING} --grid 10 50 100 10 50 100 2 0.5 1 --json"
    assert run(f"{line} --top top.tif").json["n_targets"] == 60
    assert "Every place is outside far.tif" in run(f"{line} --top far.tif", status=2).err


def template(crs, transform):
    shape = {"count": 1, "height": 4, "width": 6, "dtype": "uint8"}
    with rasterio.open("like.tif", "w", crs=crs, transform=transform, **shape) as raster:
        raster.write(np.ones((1, 4, 6), "uint8"))
        return raster.crs, raster.transform, raster.shape


@pytest.mark.parametrize("samples", ["a.csv", "degrees.csv --lonlat", "s.gpkg"])
def test_like_lines_up_with_the_raster(run, data, samples):
    wanted = template("EPSG:32632", rasterio.Affine(130, 0, 500_017, 0, -210, 5_000_903))
    xy = data.X + ORIGIN
    lonlat = np.transpose(pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(*xy.T))
    for name, (x, y) in ("a.csv", xy.T), ("degrees.csv", lonlat.T):
        write_table(name, {"x": x, "y": y, "grade": data.y})
    write_points("s.gpkg", lonlat, {"grade": data.y}, crs=4326)
    result = run(f"predict {samples} --coords x y {KRIGING} --like like.tif -o m.tif")
    assert ("are moved" in result.err) == (samples != "a.csv")
    with rasterio.open("m.tif") as found:
        assert (found.crs, found.transform, found.shape) == wanted
        centres = np.transpose(found.xy(*np.indices(found.shape).reshape(2, -1)))
        model = OrdinaryKrigingCCDF(data.raw).fit(xy, data.y)
        assert_allclose(found.read(1).ravel(), model.predict(centres))


def test_like_names_projected_degrees_x_and_y(run, data):
    template("EPSG:32632", rasterio.Affine(130, 0, 500_017, 0, -210, 5_000_903))
    lon, lat = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(
        *(data.X + ORIGIN).T
    )
    write_table("d.csv", {"lon": lon, "lat": lat, "grade": data.y})
    line = f"predict d.csv --coords lon lat --lonlat {KRIGING} --like like.tif --json"
    moved, projected = (run(line + crs).json["predictions"] for crs in ("", " --crs EPSG:32632"))
    assert moved == projected
    assert (moved["x"][0], moved["y"][0]) == (500_082, 5_000_168)
    assert "Leave --crs out" in run(f"{line} --crs EPSG:32633", status=2).err


def test_an_outline_keeps_its_nulls():
    fields = {"name": ["a", None], "area": [None, 2.5]}
    shapes = [shapely.box(0, 0, 1, 1), shapely.box(2, 0, 3, 1)]
    geopandas.GeoDataFrame(fields, geometry=shapes, crs=4326).to_file("d.gpkg")
    found = read_outline("d.gpkg")
    assert found[["name", "area"]].isna().to_numpy().tolist() == [[False, True], [True, False]]
    assert read_outline("d.gpkg", where={"area": 2.5}).total_bounds.tolist() == [2, 0, 3, 1]


def test_simulate_like_a_raster_in_degrees(run, data):
    wanted = template("EPSG:4326", rasterio.Affine(2**-9, 0, 9, 0, -(2**-9), 45.15625))
    write_points("s.gpkg", data.X + ORIGIN, {"grade": data.y}, crs=32632)
    flags = "--value grade --like like.tif --realizations 2 --no-parameter-uncertainty"
    assert "is the km" in run(f"simulate s.gpkg {flags} -o m.tif").err
    with rasterio.open("m.tif") as found:
        assert (found.crs, found.transform, found.shape) == wanted
    for line, message in [
        ("s.gpkg --crs EPSG:32632", "Leave --crs out"),
        ("s.csv --coords x y", "Give --lonlat"),
        ("s.csv --coords x y w", "two --coords"),
        ("s.gpkg -o like.tif", "is an input"),
    ]:
        assert message in run(f"simulate {line} {flags}", status=2).err


def test_an_outline_wider_than_half_the_globe(run, data):
    lon, lat = (data.X / 10 - 50).T
    write_table("a.csv", {"lon": lon, "lat": lat, "grade": data.y})
    geopandas.GeoSeries([shapely.box(-120, -60, 120, 60)], crs=4326).to_file("d.gpkg")
    flags = "--coords lon lat --lonlat --domain d.gpkg --cell-size 20 --json"
    found = run(f"predict a.csv {KRIGING} {flags}").json
    assert (found["n_targets"], found["grid"]["first"]) == (12 * 6, [-110, -50])


def test_features_are_chosen_by_a_field(run, data):
    write_points("s.gpkg", data.X + ORIGIN, {"grade": data.y}, crs=32632)
    home = geopandas.GeoSeries([shapely.box(*ORIGIN, *ORIGIN + 400)], crs=32632).to_crs(4326)[0]
    shapes = [shapely.box(10, 46, 11, 47), home, shapely.box(98, -1, 100, 1)]
    fields = {"Name": ["next", "home", "far"], "code": [1.0, 2.0, 3.0]}
    geopandas.GeoDataFrame(fields, geometry=shapes, crs=4326).to_file("d.gpkg")
    line = f"predict s.gpkg {KRIGING} --domain d.gpkg --cell-size 100 --json"
    for where in "name HOME", "code 2 3 --domain-where name home next":
        assert run(f"{line} --domain-where {where}").json["n_targets"] == 16
    for flags, message in [
        ("", "Features 3 of d.gpkg lie too far"),
        ("--domain-where name home far", "Features 3 of"),
        ("--domain-where name hom", "Give --domain-where one of: 'next', 'home', 'far'"),
        ("--domain-where land home", "Its fields are 'Name', 'code'"),
        ("--domain-where name", "one or more values"),
    ]:
        assert message in run(f"{line} {flags}", status=2).err


def test_too_many_kept_cells(run, monkeypatch):
    monkeypatch.setattr(predict, "MAX_PREDICTED", 50)
    line = "predict @ --cell-size 50 --max-distance 200"
    assert "keeps too many cells; the limit is 50" in run(line, status=2).err


def test_the_map_of_assess_spans_a_wide_outline(run, data, monkeypatch):
    found = []

    def keep(*given):
        found.append(read_ground(*given))
        return found[0]

    monkeypatch.setattr(assess, "read_ground", keep)
    lon, lat = (data.X / 10 - 50).T
    write_table("a.csv", {"lon": lon, "lat": lat, "grade": data.y})
    geopandas.GeoSeries([shapely.box(-135, -30, 135, 30)], crs=4326).to_file("d.gpkg")
    flags = "--coords lon lat --lonlat --domain d.gpkg --model kriging"
    run(f"assess a.csv {KRIGING} {flags}")
    assert (found[0].targets.grid.shape, found[0].targets.grid.size) == ((90, 20), (3, 3))
