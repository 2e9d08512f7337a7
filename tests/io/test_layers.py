import json
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq.exceptions import GeostatWarning
from skgeouq.io import read_outline, read_samples, read_table, write_points

geopandas, shapely = map(pytest.importorskip, ["geopandas", "shapely"])

UTM, DEGREES = "EPSG:32631", "EPSG:4326"
# On the central meridian of zone 31, 3° E, a degree north of the equator is 110,574.39 m · 0.9996.
XY = np.array([[500_000, 0], [500_000, 110_530.159], [510_000.25, 50_000]])
BOX = shapely.box(499_000, -1000, 511_000, 111_000)
VRT = """<OGRVRTDataSource>
<OGRVRTLayer name="a"><SrcDataSource>{}</SrcDataSource></OGRVRTLayer>
</OGRVRTDataSource>"""


def points(crs=UTM, **fields):
    fields = {"v": [0.1, 2, 3e-7], "rock": ["grès", 'a "b"', "007"]} | fields
    return geopandas.GeoDataFrame(fields, geometry=shapely.points(XY), crs=crs)


def polygons(*shapes, crs=UTM):
    return geopandas.GeoDataFrame({"zone": range(len(shapes))}, geometry=list(shapes), crs=crs)


@pytest.fixture
def layer(tmp_path):
    def write(frame, name="a.gpkg", **options):
        frame.to_file(tmp_path / name, **options)
        return tmp_path / name

    return write


def geojson(*geometries, **members):
    features = [{"type": "Feature", "geometry": g, "properties": None} for g in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features} | members)


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.shp", "a.shp.zip"])
def test_points_are_a_table_with_their_system(layer, name):
    table = read_table(layer(points(w=[1, None, 3]), name))
    samples = read_samples(table, ["x", "y"], "v", group="rock")
    assert_array_equal(samples.coords, XY)
    assert samples.values.tolist() == [0.1, 2, 3e-7]
    assert samples.groups.tolist() == ["grès", 'a "b"', "007"]
    assert table.cells("w").tolist() == ["1", "", "3"]
    assert (samples.crs, samples.lonlat, table.lines.tolist()) == (UTM, False, [1, 2, 3])


def test_heights_and_fields_of_the_same_names(layer):
    frame = points(X=[1, 2, 3], Y=[4, 5, 7], v=np.float32([0.1, 0.2, 0.3]))
    frame.geometry = frame.force_3d(9)
    table = read_table(layer(frame))
    assert table.names == ("x", "y", "z", "v", "rock", "field X", "field Y")
    assert table.numbers(["z", "v"])[0].tolist() == [9, 0.1]
    assert read_samples(table, ["field x", "field y"]).crs is None
    with pytest.raises(ValueError, match="x and then y"):
        read_samples(table, ["y", "x"])


def test_degrees_are_known_from_the_file(layer):
    path = layer(points().to_crs(DEGREES))
    with pytest.warns(GeostatWarning, match="is in degrees"):
        samples = read_samples(path, ["x", "y"])
    assert samples.lonlat
    assert_allclose(samples.coords[:2], [[3, 0], [3, 1]], atol=1e-7)
    assert_allclose(read_samples(path, ["x", "y"], crs=UTM, lonlat=False).coords, XY, atol=1e-6)
    with pytest.raises(ValueError, match="not in degrees"):
        read_samples(layer(points()), ["x", "y"], lonlat=True)


def test_geojson_is_in_degrees_unless_it_cannot_be(save):
    assert read_table(save(geojson(point(3, 1)), "a.geojson")).crs == DEGREES
    with pytest.warns(GeostatWarning, match="too large"):
        assert read_table(save(geojson(point(5e5, 1)), "a.geojson")).crs is None
    assert read_table(save(geojson(point(3, 1), crs=None).encode("utf-16"), "a.json")).crs is None


def test_layers_are_chosen_by_kind_or_name(layer):
    layer(polygons(BOX), layer="area")
    path = layer(points(), layer="old")
    assert (len(read_table(path)), len(read_outline(path))) == (3, 1)
    layer(points()[:2], layer="new")
    assert len(read_table(path, sheet="New")) == 2
    with pytest.raises(ValueError, match="several layers.* 2 'old', 3 'new'"):
        read_table(path)


@pytest.mark.parametrize("name", ["b.gpkg", "b.geojson", "b.shp"])
def test_an_outline_is_moved_to_the_samples(layer, name):
    ring = BOX.difference(shapely.box(505_000, 1000, 506_000, 2000))
    samples = read_samples(layer(points()), ["x", "y"])
    outline = read_outline(layer(polygons(ring).to_crs(DEGREES), name), samples)
    assert (outline.crs, outline.zone.tolist()) == (UTM, [0])
    assert outline.geometry[0].hausdorff_distance(ring) < 1e-3


def test_samples_without_a_system(save, layer):
    path = save("x,y\n" + "\n".join(f"{x},{y}" for x, y in XY))
    samples, in_degrees = read_samples(path, [1, 2]), layer(polygons(BOX).to_crs(DEGREES))
    assert read_outline(layer(polygons(BOX), "b.gpkg"), samples).crs == UTM
    with pytest.raises(ValueError, match="in WGS 84, .* far from the samples.* crs"):
        read_outline(in_degrees, samples)
    stated = read_outline(in_degrees, read_samples(path, [1, 2], crs=UTM))
    assert_allclose(stated.total_bounds, BOX.bounds)
    lonlat = read_samples(save("x,y\n3,0\n3,1\n"), [1, 2], lonlat=True)
    assert read_outline(layer(polygons(BOX)), lonlat).total_bounds[3] == pytest.approx(1, abs=0.01)


def test_geojson_drawn_on_a_local_grid_gets_no_system(save):
    area = save(shapely.to_geojson(shapely.box(0, 0, 50, 50)), "a.geojson")
    path = save("x,y\n5,5\n40,30\n")
    with pytest.warns(GeostatWarning, match="plain x and y"):
        assert read_outline(area, read_samples(path, [1, 2])).crs is None
    assert read_outline(area, read_samples(path, [1, 2], lonlat=False)).crs is None


def test_meuse(shared):
    samples = read_samples(shared("data/meuse.csv"), ["x", "y"], "zinc")
    outline = read_outline(shared("data/meuse_area.geojson"), samples)
    assert outline.crs == "EPSG:28992"
    assert shapely.intersects_xy(outline.union_all(), *samples.coords.T).all()


SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]
BOW = {"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]]]}
LINK = {"type": "link", "properties": {"href": "a.wkt"}}


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_table, geojson(), "has no features"),
        (read_table, geojson(None, point()), "Features 1, 2 .* no geometry"),
        (read_outline, geojson(BOW, None), "Features 2 .* no geometry"),
        (read_table, geojson(BOW), "Polygon, where a Point"),
        (read_table, geojson({"type": "MultiPoint", "coordinates": SQUARE}), "several points"),
        (read_table, geojson(point(np.inf, 2), crs=None), "no finite x and y"),
        (read_table, geojson(point("a", 2)), "damaged or is not GeoJSON"),
        (read_table, geojson(point(1, 2))[:-5], "damaged or is not GeoJSON"),
        (read_table, "[1, 2]", "damaged or is not GeoJSON"),
        (read_table, geojson(point(1, 2), crs=LINK), "links are not followed"),
        (read_outline, geojson(BOW), r"not valid polygons \(Self-intersection"),
        (read_outline, geojson({"type": "Polygon", "coordinates": []}), "an empty one"),
        (read_outline, geojson({"type": "Polygon", "coordinates": [SQUARE[:2]]}), "damaged"),
        (read_outline, geojson({"type": "LineString", "coordinates": SQUARE}), "LineString"),
    ],
)
def test_bad_geometry(save, read, text, message):
    with pytest.raises(ValueError, match=message):
        read(save(text, "a.geojson"))


def test_damaged_layers(layer, save):
    with pytest.raises(ValueError, match="damaged or is not a GeoPackage"):
        read_table(save(layer(points()).read_bytes()[:5000], "cut.gpkg"))
    path = layer(points(), "a.shp")
    path.with_suffix(".prj").unlink()
    assert read_table(path).crs is None
    path.with_suffix(".dbf").unlink()
    with pytest.raises(ValueError, match="lacks its .dbf"):
        read_table(path)


@pytest.mark.parametrize("read", [read_table, read_outline])
def test_only_real_local_layers_are_read(layer, save, tmp_path, read):
    path = layer(points())
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, "a.gpkg")
    for name in (path.as_uri(), f"/vsizip/{tmp_path}/a.zip/a.gpkg", f"zip://{tmp_path}/a.zip"):
        with pytest.raises(ValueError, match="not a local file"):
            read(name)
    for name in ("b.gpkg", "b.shp", "b.geojson"):
        with pytest.raises(ValueError, match="is not"):
            read(save(VRT.format(path), name))
    with pytest.raises(ValueError, match="is not a .gpkg"):
        read_outline(save(VRT.format(path), "b.vrt"))


def test_a_name_means_nothing_to_gdal(layer, tmp_path):
    assert len(read_table(shutil.copy(layer(points()), tmp_path / "new!a;b.gpkg"))) == 3


@pytest.mark.parametrize("crs", [UTM, None])
@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson"])
def test_points_are_written(tmp_path, recwarn, name, crs):
    columns = {"mean": [1 / 3, np.nan, 2], "fid": ["a", "a", "é"]}
    write_points(tmp_path / name, XY, columns, crs=crs)
    assert len(recwarn) == (crs is None)
    frame = geopandas.read_file(tmp_path / name)
    assert_array_equal(frame.get_coordinates(), XY)
    assert_array_equal(frame["mean"], columns["mean"])
    assert frame["fid_"].tolist() == columns["fid"]
    assert read_table(tmp_path / name).crs == crs


def test_the_missing_extra_is_named(save, monkeypatch):
    monkeypatch.setitem(sys.modules, "shapely", None)
    with pytest.raises(ImportError, match=r"skgeouq\[gis\]"):
        read_table(save(geojson(point(1, 2)), "a.geojson"))


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("_gis.vector.MAX_FEATURES", "a.shp"),
        ("_gis.vector.MAX_LAYER_CELLS", "a.gpkg"),
        ("_gis.vector.MAX_LAYER_CELLS", "a.geojson"),
        ("_text.MAX_LAYER_BYTES", "a.shp.zip"),
    ],
)
def test_limits(layer, monkeypatch, limit, name):
    monkeypatch.setattr(f"skgeouq.io.{limit}", 2)
    with pytest.raises(ValueError, match="the limit"):
        read_table(layer(points(), name))


def test_large_geojson_is_refused_unread(save, monkeypatch):
    with (path := save("", "a.geojson")).open("wb") as file:
        file.truncate(200_000_001)
    monkeypatch.delattr(Path, "read_bytes")
    with pytest.raises(ValueError, match="limit for this kind of file is 200 MB"):
        read_table(path)


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp"])
def test_long_identifiers_beside_a_null_keep_their_digits(layer, name):
    ids = pytest.importorskip("pandas").array([2**62 + 1, None, 2**53 + 1], dtype="Int64")
    table = read_table(layer(points(**{'a "b"': ids}, fid=[1, 2, 2**40]), name))
    assert table.cells(5).tolist() == ["4611686018427387905", "", "9007199254740993"]


@pytest.mark.parametrize("name", ["p.gpkg", "p.geojson"])
def test_a_layer_that_is_wrongly_labelled_as_degrees(tmp_path, name):
    xy = [[10.0, 20.0], [860.0, 505.5]]
    layer = geopandas.GeoDataFrame({"v": [1, 2]}, geometry=shapely.points(xy), crs=4326)
    layer.to_file(tmp_path / name)
    for crs in (None, "EPSG:2248"):
        with pytest.raises(ValueError, match="labelled WGS 84.* feature 2 .* lonlat=False"):
            read_samples(tmp_path / name, ["x", "y"], "v", crs=crs)
        samples = read_samples(tmp_path / name, ["x", "y"], "v", crs=crs, lonlat=False)
        assert (samples.coords.tolist(), samples.crs) == (xy, crs)
