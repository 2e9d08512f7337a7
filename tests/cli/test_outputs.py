import io
import json
import os
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from skgeouq.cli import main
from skgeouq.io import write_table

pytestmark = pytest.mark.filterwarnings("ignore:Non-conformant content")  # GDAL, of a time zone.

KEEP = "predict @ --variogram raw.json --quantiles 0.5 --covariates w --keep-targets --targets"
REPORT = (
    "simulate @ --variogram scores.json --cell-size 200 --realizations 5 --json --report r.html"
)


def rows(path, columns):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(f"SELECT {columns} FROM {Path(path).stem}").fetchall()


@pytest.fixture
def layer():
    """Three targets with their own keys, of which the last lacks the covariate."""
    pd, geopandas = pytest.importorskip("pandas"), pytest.importorskip("geopandas")
    fields = {
        "fid": [4, 7, 9],
        "id": pd.array([12345678901234567, None, 2**53 + 1], dtype="Int64"),
        "w": [1.5, 2.5, None],
        "X": ["1,5", "2", "Łódź"],
        "at": pd.to_datetime(["2020-02-29T12:00+02:00", None, None]),
    }
    points = geopandas.points_from_xy([9, 500, 900], [8, 400, 800])
    geopandas.GeoDataFrame(fields, geometry=points, crs=28992).to_file("t.gpkg")


@pytest.mark.usefixtures("layer")
def test_a_kept_layer_is_unchanged(run):
    run(f"{KEEP} t.gpkg -o p.gpkg")
    assert rows("p.gpkg", "fid_, id, w, X, at, geom") == rows("t.gpkg", "fid, id, w, X, at, geom")
    assert rows("p.gpkg", "mean IS NULL") == [(0,), (0,), (0,)]  # A gap is no reason.


@pytest.mark.usefixtures("layer")
def test_a_kept_layer_reaches_a_pipe_in_any_code_page(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe := io.BytesIO(), "cp1252"))
    assert main(f"{KEEP} t.gpkg".replace("@", "s.csv --coords x y --value grade").split()) == 0
    header, first, _, last = pipe.getvalue().decode().splitlines()
    assert header == "x,y,id,w,field X,at,fid,mean,std,P50"
    assert first.startswith('9,8,12345678901234567,1.5,"1,5",2020-02-29 12:00:00+02:00,4,')
    assert last.startswith("900,800,9007199254740993,,Łódź,,9,1.")


def test_a_kept_table_gets_types_in_a_layer(run):
    pytest.importorskip("geopandas")
    Path("t.csv").write_text("hole,n,x,y,w\n007,9007199254740993,1,2,1.5\n8,NA,-9,4,2\n,3,5,6,\n")
    for name in ("p.gpkg", "p.geojson"):
        run(f"{KEEP} t.csv --missing -9 --crs EPSG:28992 -o {name}")
    assert rows("p.gpkg", "hole, n, w, geom IS NULL, mean IS NULL") == [
        ("007", 2**53 + 1, 1.5, 0, 0),
        ("8", None, 2, 1, 1),
        (None, 3, None, 0, 0),
    ]
    shapes = [f["geometry"] for f in json.loads(Path("p.geojson").read_text())["features"]]
    assert [shape and shape["coordinates"] for shape in shapes] == [[1, 2], None, [5, 6]]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o map.asc", "format of map.asc. Name a .csv or .tif"),
        ("--report r.pdf", "Name a .html"),
        ("--save-variogram v.png", "Name a .json file"),
        ("-o gpkg_a.gpkg", "gpkg_a.gpkg"),
        (f"-o a.gpkg --cutoff {' '.join(map(str, range(2000)))}", "a.gpkg would have 2,005"),
        ("-o a.geojson --crs +proj=tmerc", "Name a .gpkg file"),
    ],
    ids=lambda text: text[:20],
)
def test_a_file_that_cannot_be_written_is_refused_before_the_work(run, monkeypatch, flags, message):
    pytest.importorskip("geopandas")
    monkeypatch.delattr("skgeouq.simulation.GaussianSimulation.fit")
    (line,) = run(f"simulate @ --cell-size 200 {flags}", status=2).err.splitlines()
    assert message in line


def test_a_picture_that_fails_leaves_its_reason(run, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("skgeouq.workflow._report.figures.Figure", None)
    result = run(REPORT)
    assert (result.json["n_realizations"], result.json["files"]) == (5, ["r.html"])
    assert "warning: The report lacks the picture 'Estimate'. TypeError" in result.err
    assert "Estimate</figcaption><p>Not drawn. TypeError" in Path("r.html").read_text("utf-8")


def test_a_report_that_fails_comes_after_the_results(run, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("skgeouq.workflow._report.figures.picture", None)
    result = run(f"{REPORT} -o m.csv", status=2)
    assert json.loads(result.out)["files"] == ["m.csv"]
    assert result.err.startswith("error: r.html was not written. TypeError")
    assert not os.path.exists("r.html")


@pytest.mark.parametrize(
    "line",
    [
        "assess @ --model kriging --variogram raw.json",
        "assess c.csv --coords x y --value rock",
        "simulate c.csv --coords x y --value rock --cell-size 400 --realizations 2",
    ],
)
def test_every_other_report_spares_the_results_too(run, data, monkeypatch, line):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("skgeouq.workflow._report.figures.picture", None)
    rocks = ["ore" if grade > 1 else "waste" for grade in data.y]
    write_table("c.csv", {"x": data.X[:, 0], "y": data.X[:, 1], "rock": rocks})
    result = run(f"{line} --json --report r.html", status=2)
    assert json.loads(result.out)["n_samples"] == 50
    assert "error: r.html was not written. TypeError" in result.err
