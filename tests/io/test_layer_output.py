"""A GeoPackage is written by GDAL and read here by sqlite3; GeoJSON is read by GDAL."""

import datetime
import sqlite3
import struct
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skgeouq.io import read_table, write_points

pd, pyogrio, shapely = map(pytest.importorskip, ["pandas", "pyogrio", "shapely"])

XYZ = np.array([[180_000 + 1 / 3, 330_000, -1e-20], [5, 6, 7]])
NOON = datetime.datetime.fromisoformat("2020-02-29T12:00:00+05:45")
COLUMNS = {
    "id": pd.array([2**53 + 1, None], dtype="Int64"),
    "mean": [np.nan, 0.1 + 0.2],
    "beds": ["1,5", None],
    "wet": [None, True],
    "day": [NOON.date(), None],
    "time": [NOON, None],
}


def query(path, sql):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(sql).fetchall()


def test_a_geopackage_keeps_types_and_nulls(tmp_path):
    (folder := tmp_path / "new!a;b.zip").mkdir()
    write_points(path := folder / "a.gpkg", XYZ, COLUMNS, crs=28992)
    assert query(path, "SELECT id, mean, beds, wet, day, datetime(time) FROM a") == [
        (2**53 + 1, None, "1,5", None, "2020-02-29", "2020-02-29 06:15:00"),
        (None, 0.1 + 0.2, None, 1, None, None),
    ]
    kinds = query(path, "SELECT type FROM pragma_table_info('a')")[2:]
    assert np.ravel(kinds).tolist() == ["INTEGER", "REAL", "TEXT", "BOOLEAN", "DATE", "DATETIME"]
    blobs = query(path, "SELECT geom FROM a")
    assert_array_equal([struct.unpack("<3d", blob[-24:]) for (blob,) in blobs], XYZ)
    assert query(path, "SELECT srs_id, z FROM gpkg_geometry_columns") == [(28992, 1)]
    assert list(folder.iterdir()) == [path]


def test_geojson_keeps_types_and_nulls(tmp_path):
    write_points(path := tmp_path / "a.geojson", XYZ, COLUMNS, crs=28992)
    meta, _, shapes, columns = pyogrio.raw.read(path, datetime_as_string=True)
    assert_array_equal(shapely.get_coordinates(shapely.from_wkb(shapes), include_z=True), XYZ)
    kinds = ["int64", "float64", "object", "bool", "datetime64[D]", "datetime64[ms]"]
    assert meta["dtypes"].tolist() == kinds
    assert (columns[1][1], pd.Timestamp(columns[5][0]), columns[5][1]) == (0.1 + 0.2, NOON, None)
    assert pyogrio.raw.read(path, max_features=1)[3][0] == 2**53 + 1


@pytest.mark.filterwarnings("ignore:Non-conformant content")  # GDAL, of a time zone.
@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson"])
def test_fields_are_read_as_they_were_written(tmp_path, name):
    write_points(tmp_path / name, XYZ, COLUMNS | {"note": [" a  b\n", "NA"]}, crs=28992)
    assert read_table(tmp_path / name).cells(["id", "beds", "wet", "day", "note"]).tolist() == [
        ["9007199254740993", "1,5", "", "2020-02-29", " a  b\n"],
        ["", "", "True", "", "NA"],
    ]


@pytest.mark.parametrize("crs", ["EPSG:4326", "ESRI:102003", "EPSG:2263+6360"])
def test_gdal_knows_the_system_of_geojson(tmp_path, crs):
    write_points(path := tmp_path / "a.geojson", [[1, 2]], {"v": [1]}, crs=crs)
    stated = pytest.importorskip("pyproj").CRS(pyogrio.read_info(path)["crs"])
    assert stated == crs
    assert read_table(path).crs.equals(crs, ignore_axis_order=True)


@pytest.mark.parametrize(
    ("name", "n_fields", "message"),
    [
        ("a.geojson", 1, "a.geojson cannot state the coordinate system .* Name a .gpkg"),
        ("gpkg_a.gpkg", 1, "may start with 'gpkg'"),
        ("SQLite_a.gpkg", 1, "may start with 'SQLite_'"),
        ("(a).gpkg", 1, r"may start with '\('"),
        ("a.gpkg", 1999, "a.gpkg would have 1,999 columns"),
        ("a.shp", 1, "one of .gpkg"),
    ],
)
def test_layers_that_cannot_be_written(tmp_path, name, n_fields, message):
    mine_grid = "+proj=tmerc +lon_0=12.3 +x_0=1234 +ellps=GRS80"
    with pytest.raises(ValueError, match=message):
        write_points(tmp_path / name, XYZ, dict.fromkeys(range(n_fields), (1, 2)), crs=mine_grid)
    assert not list(tmp_path.iterdir())


def test_the_widest_geopackage(tmp_path):
    write_points(tmp_path / "a.gpkg", XYZ, dict.fromkeys(range(1998), (1, 2)), crs=28992)
    assert len(query(tmp_path / "a.gpkg", "SELECT * FROM a")[0]) == 2000


def test_a_layer_is_read_and_written_in_runs(tmp_path, monkeypatch):
    for module in ("points", "layer_output"):
        monkeypatch.setattr(f"skgeouq.io._gis.{module}._RUN_CELLS", 700)
    values = np.random.default_rng(0).random((1000, 22))
    peaks = []
    for name in ("a.gpkg", "a.geojson"):
        write_points(tmp_path / name, XYZ, {"v": [1, 2]}, crs=28992)  # Imports take memory too.
        tracemalloc.start()
        write_points(tmp_path / name, values[:, :2], dict(enumerate(values.T[2:])), crs=28992)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert_array_equal(read_table(tmp_path / name).numbers(), values)
    assert max(peaks) < 2 * values.nbytes
