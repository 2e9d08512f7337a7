"""Tables as other programs write them, and files that other programs hold."""

import os
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq.exceptions import GeostatWarning
from skgeouq.grid import BlockModel, Grid, block_average, grade_tonnage
from skgeouq.io import (
    check_output,
    read_samples,
    read_table,
    sample_raster,
    write_grid,
    write_points,
    write_table,
)

NAMES = "x,y,z,dx,dy,dz,volume,sg\n"
BLOCKS = "".join(f"{x},5,5,10,10,10,1000,2.7\n" for x in range(5, 60, 10))
TYPES = "REAL," * 7 + "REAL\n"
MINE = 'LOCAL_CS["Mine grid",LOCAL_DATUM["Mine",0],UNIT["metre",1],AXIS["E",EAST],AXIS["N",NORTH]]'


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="t.csv"):
    Path(name).write_text(text)
    return name


def warns(message):
    return pytest.warns(GeostatWarning, match=message)


@pytest.mark.parametrize(
    "head",
    [
        "Variable descriptions:,,,,,,,density\nVariable types:,,,,,,,float\n"
        "Variable defaults:,,,,,,,-99\n",
        TYPES + "0,10,0,10,0,10,Centre\n",
        "0,10,0,10,0,10,Center (as is)\n",
    ],
)
def test_the_rows_that_describe_a_block_model_are_skipped(head):
    assert_array_equal(read_table(saved(NAMES + head + BLOCKS)).numbers("x"), range(5, 60, 10))


def test_micromines_rotation_and_corners():
    with warns("turned by 30, 0, 0"):
        table = read_table(saved(f"{NAMES}{TYPES}0,10,0,10,0,10,Centre\n30,0,0,0,0,0\n{BLOCKS}"))
    assert len(table) == 6
    with pytest.raises(ValueError, match="by a corner"):
        read_table(saved(f"{NAMES}{TYPES}0,10,0,10,0,10,Bottom-Left corner\n{BLOCKS}"))


def test_a_zone_called_centre_is_data():
    rows = "".join(f"{i},1,2,3,4,5,Centre\n" for i in range(4))
    assert len(read_table(saved("a,b,c,d,e,f,zone\n" + rows))) == 4


def test_the_reader_undoes_the_writers_apostrophe():
    shells = ["+0.5%", "-0.5%", "=a;@b", "it's"]
    write_table("t.csv", {"=shell": shells, "v": range(4)})
    table = read_table("t.csv")
    assert (table.names[0], table.labels(1).tolist()) == ("=shell", shells)
    assert table.select({1: "-0.5%"}).numbers("v") == [1]


def test_overlapping_blocks_are_counted():
    parents = Grid((3, 3, 2), 10, 20).points
    children = BlockModel(parents[:1], 20).refine(4)
    sizes = np.vstack([np.full((18, 3), 20), children.sizes])
    centres = np.vstack([parents, children.points])
    BlockModel(centres[1:], sizes[1:])
    with warns("of the 82 blocks overlap"):
        BlockModel(centres, sizes)
    with warns("36 of the 36"):
        BlockModel(np.vstack([parents, parents]), 20)
    turned = BlockModel([[0, 0]], 100, 30).refine(5).points.round(1)
    BlockModel(turned, 20, 30)
    with warns("25 of the 25"):
        BlockModel(turned, 20)


def test_air_weighs_nothing():
    blocks = BlockModel([[5], [15]], 10)
    means = block_average([[1], [3], [8], [10]], blocks, 2, density=[2, 0])
    assert means.tolist() == [[2], [9]]
    curve = grade_tonnage(means, [0])
    assert (curve.total_tonnage, curve.mean) == (20, [2])


@pytest.mark.parametrize(
    ("text", "order", "moment"),
    [
        ("05-Feb-28", "ymd", "2005-02-28"),
        ("05-Feb-28", None, "2028-02-05"),
        ("05-Feb-28", "mdy", "2028-02-05"),
        ("05-Feb-2028", "ymd", "2028-02-05"),
        ("2005-12-31 24:00", None, "2006-01-01"),
        ("31.12.2005 24:00:00", None, "2006-01-01"),
        ("2005-12-31T24:00+01:00", None, "2005-12-31T23"),
        ("March 2021", None, "2021-03-01"),
    ],
)
def test_more_forms_of_dates(text, order, moment):
    found = read_samples(saved(f"x,date,v\n1,{text},3\n"), ["x", "date"], "v", date_order=order)
    assert_allclose(found.coords[0, 1], np.datetime64(moment, "h").astype(float) / 24)


@pytest.mark.parametrize(
    "text", ["2021-03-01 10:00 EST", "Mar-21", "03/2021", "2021Q1", "2021-03-01 24:30"]
)
def test_what_was_meant_as_a_date_gets_the_advice_for_dates(text):
    with pytest.raises(ValueError, match=r"not a date.*T13:30\+01:00"):
        read_samples(saved(f"x,when,v\n1,{text},3\n"), ["x", "when"], "v")


@pytest.mark.parametrize("odd", ["1899-12-30", "1970-01-01", "9999-12-31", "2502-06-01"])
def test_a_date_that_stands_apart(odd):
    dates = [f"{year}-06-01" for year in range(1990, 2020)]
    rows = "".join(f"{i},{date},{i}\n" for i, date in enumerate([*dates, odd]))
    path = saved("x,date,v\n" + rows)
    with warns(f"'{odd}' in row 32, far from the other dates"):
        read_samples(path, ["x", "date"], "v")
    with warns("dropped 1 with a missing value"):
        assert len(read_samples(path, ["x", "date"], "v", missing=odd)) == 30


def test_a_series_may_start_in_1970():
    rows = "".join(f"{i},{1970 + i}-01-01,{i}\n" for i in range(9))
    assert len(read_samples(saved("x,date,v\n" + rows), ["x", "date"], "v")) == 9


@pytest.mark.filterwarnings("ignore:.*looks like a code")
def test_a_sample_with_swapped_axes_is_named():
    rows = "".join(f"{641000 + 7 * i},{8427000 + i * i},{i}\n" for i in range(20))
    with warns("Rows 22 of t.csv lie far from all"):
        read_samples(saved(f"x,y,v\n{rows}8427000,641000,3\n"), ["x", "y"], "v")


def test_choosing_a_unit_warns_of_the_non_detects_that_have_none():
    path = saved("x,v,unit,flag,dl\n1,3,mg/L,,1\n2,,,Not Detected,1\n3,2,mg/L,,1\n")
    options = {"qualifier": "flag", "detection_limit": "dl"}
    with warns("leaves out 1 rows"):
        read_samples(path, ["x"], "v", where={"unit": "mg/L"}, **options)
    found = read_samples(path, ["x"], "v", where={"unit": ["mg/L", ""]}, **options)
    assert (found.values.tolist(), found.censored.tolist()) == ([3, 1, 2], ["", "<", ""])


def test_a_file_that_another_program_holds(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "Access is denied")

    saved("old\n"), saved("older\n", "t_2.csv")
    monkeypatch.setattr(os, "replace", refuse)
    with pytest.raises(PermissionError, match=r"t_3\.csv"):
        write_table("t.csv", {"v": [1]})
    assert [path.read_text() for path in sorted(Path().iterdir())] == ["old\n", "older\n", "v\n1\n"]
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refuse)
        with pytest.raises(ValueError, match="open in another program"):
            check_output("t.csv")


class TestWithTheGisExtra:
    @pytest.fixture(autouse=True)
    def _modules(self):
        self.rasterio, self.pyproj, self.netcdf = map(
            pytest.importorskip, ("rasterio", "pyproj", "netCDF4")
        )

    @pytest.mark.parametrize(
        ("nodata", "cells", "expected"),
        [
            (-9999, "412 nan 418", [412, np.nan, 418]),
            (-9999, "2999999999 3000000000 -9999", [2999999999, 3e9, np.nan]),
            (-9999, "979812.3 979812.345 979812.371", [979812.3, 979812.345, 979812.371]),
            (-3.4028234663852886e38, "0.1 -3.40282e+38 0.3", [0.1, np.nan, 0.3]),
        ],
    )
    def test_an_ascii_grid_gives_its_numbers(self, nodata, cells, expected):
        head = f"ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value {nodata}\n"
        found = sample_raster(saved(f"{head}{cells}\n", "a.asc"), [[5, 5], [15, 5], [25, 5]])
        assert_array_equal(found, expected)

    @pytest.mark.parametrize("word", ["-nan", "NA", "*", "null"])
    def test_a_word_in_an_ascii_grid_is_refused(self, word):
        head = "ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9999\n"
        with pytest.raises(ValueError, match="which is not a number"):
            sample_raster(saved(f"{head}1 {word} 3\n", "a.asc"), [[15, 5]])

    @pytest.mark.parametrize("code", [-9999, -994.9])
    def test_a_code_counts_as_stored_or_as_unpacked(self, code):
        size = {"width": 2, "height": 1, "count": 1, "dtype": "int16"}
        transform = self.rasterio.Affine(10, 0, 0, 0, -10, 10)
        with self.rasterio.open("t.tif", "w", transform=transform, **size) as file:
            file.write(np.array([[121, -9999]], "i2"), 1)
            file.scales, file.offsets = (0.1,), (5,)
        assert_allclose(sample_raster("t.tif", [[5, 5], [15, 5]], missing=code), [17.1, np.nan])

    def netcdf_in(self, units, metres):
        with self.netcdf.Dataset("a.nc", "w") as file:
            for axis in "xy":
                file.createDimension(axis, 50)
                variable = file.createVariable(axis, "f8", (axis,))
                variable[:], variable.units = (np.arange(50) + 0.5) * 1000 / metres, units
            terms = self.pyproj.CRS("+proj=tmerc +lat_0=40 +lon_0=-75 +datum=WGS84").to_cf()
            del terms["crs_wkt"]
            file.createVariable("crs", "i4").setncatts(terms | {"false_easting": 1e4 / metres})
            file.createVariable("v", "f8", ("y", "x"))[:] = np.tile(np.arange(50), (50, 1))
        return "a.nc"

    @pytest.mark.parametrize(
        ("units", "metres"),
        [("US_survey_foot", 1200 / 3937), ("ft", 0.3048), ("100 km", 1e5), ("Meter", 1)],
    )
    def test_netcdf_axes_have_their_own_unit(self, units, metres):
        projection = self.pyproj.Proj("+proj=tmerc +lat_0=40 +lon_0=-75 +datum=WGS84")
        place = projection(20_400, 30_000, inverse=True)
        assert sample_raster(self.netcdf_in(units, metres), [place], crs=4326) == [30]

    def test_an_unknown_unit_is_refused(self):
        with pytest.raises(ValueError, match="'cubits', which is not a known unit"):
            sample_raster(self.netcdf_in("cubits", 0.45), [[-75, 40.1]], crs=4326)

    @pytest.mark.filterwarnings("ignore:A GeoTIFF cannot state")
    @pytest.mark.parametrize(
        "crs",
        [
            "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84 +type=crs",
            "+proj=eqearth +lon_0=150 +datum=WGS84 +type=crs",
            "EPSG:7415",
            "EPSG:4979",
        ],
    )
    def test_a_geotiff_keeps_its_system(self, crs):
        write_grid("a.tif", Grid((2, 2), 1, 1, crs=crs), {"v": [1, 2, 3, 4]})
        with self.rasterio.open("a.tif") as raster:
            assert self.pyproj.CRS(raster.crs).equals(crs, ignore_axis_order=True)
        write_grid("a.tif", Grid((2, 2), 1, 1, crs=28992), {"v": [1, 2, 3, 4]})
        assert os.listdir() == ["a.tif"]

    def test_one_mine_grid_in_two_files(self):
        write_points("s.gpkg", [[5, 5], [15, 5]], {"v": [1, 2]}, crs=MINE)
        write_grid("t.tif", Grid((2, 1), 5, 10, crs=MINE), {"height": [7, 9]})
        samples = read_samples("s.gpkg", ["x", "y"], "v")
        assert sample_raster("t.tif", samples).tolist() == [7, 9]
        with pytest.raises(ValueError, match="cannot be moved"):
            sample_raster("t.tif", [[5, 5]], crs=MINE.replace("Mine grid", "Plant grid"))

    def test_a_stale_write_ahead_file_goes(self):
        write_points("a.gpkg", [[0, 0], [1, 1]], {"v": [1, 2]}, crs=28992)
        other = sqlite3.connect("a.gpkg")
        other.executescript("pragma journal_mode=wal; delete from a where fid=1")
        stale = Path("a.gpkg-wal").read_bytes()
        other.close()
        Path("a.gpkg-wal").write_bytes(stale)
        write_points("a.gpkg", [[0, 0], [1, 1]], {"v": [3, 4]}, crs=28992)
        assert read_table("a.gpkg").numbers("v").tolist() == [3, 4]

    def test_dates_are_an_axis_of_time(self):
        xarray, dates = pytest.importorskip("xarray"), np.array(["2021-03-01", "2021-03-03"], "M8")
        X = np.array([[0, 0, dates[0]], [9, 9, dates[1]]], dtype=object)
        grid = Grid.covering(X, (10, 10, 1), crs=7415).coarsen(1)
        write_grid("a.nc", grid, {"v": [1, 2, 3]})
        with xarray.open_dataset("a.nc") as maps:
            assert_array_equal(maps.z[[0, -1]], dates)
            assert maps.z.axis == "T"

    def test_another_prime_meridian_is_no_distortion(self):
        place = self.pyproj.Transformer.from_crs(4326, 31251, always_xy=True).transform(10.5, 47.2)
        assert Grid((2, 2), place, 500, crs=31251).volumes.sum() == 1e6

    def test_a_cell_meant_in_metres(self):
        with warns("degrees, and so is cell_size"):
            Grid.covering([[-93.5, 42.1], [-93.49, 42.11]], 20, crs=4326)
