"""Long tables, dates and degrees from the command line, on synthetic files."""

from io import StringIO
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skgeouq import OrdinaryKrigingCCDF
from skgeouq.io import save_variogram
from skgeouq.variogram import Spherical

pd = pytest.importorskip("pandas")

MODEL = Spherical((400, 400, 6), nugget=0.1)
SERIES = "t.csv --coords x y date --value v --variogram t.json"
QUICK = "--coords x y --value v --variogram scores.json --realizations 5 --json"


@pytest.fixture
def series(data):
    """Eight stations on five days."""
    table = pd.DataFrame(np.tile(data.X[:8], (5, 1)), columns=["x", "y"]).assign(
        date=pd.date_range("2005-02-01", periods=5).repeat(8), v=data.y[:40]
    )
    table.to_csv("t.csv", index=False)
    save_variogram(MODEL, "t.json", units="data")
    save_variogram(MODEL, "ts.json", units="normal_scores")
    return table


def test_every_way_to_write_a_limit_gives_one_result(run, data):
    below, table = data.y < 0.8, pd.DataFrame(data.X, columns=["x", "y"])
    columns = {
        "--censored": {"v": np.where(below, "<0.8", data.y)},
        "--detection-limit 0.8": {"v": np.where(below, "ND", data.y)},
        "--negative-limits": {"v": np.where(below, -0.8, data.y)},
        "--qualifier q --nondetect N --detection-limit dl": {
            "v": np.where(below, np.nan, data.y),
            "q": np.where(below, "N", "Y"),
            "dl": 0.8,
        },
    }
    found = []
    for flags, given in columns.items():
        zinc = table.assign(**given, analyte="Zn", depth=np.resize([1, 2], 50))
        others = [zinc.assign(analyte="odour", v="faint"), zinc.assign(depth=3, v="lost")]
        pd.concat([*others, zinc]).to_csv("a.csv", index=False)
        where = "--where analyte zn --where depth 1 --where depth 2"
        found.append(run(f"bootstrap a.csv {QUICK} {flags} {where}").json)
    assert (found[0]["n_samples"], found[0]["n_censored"]) == (50, below.sum())
    assert found[1:] == found[:1] * 3


def test_words_that_mean_missing(run):
    Path("a.csv").write_text("x,y,v\n0,0,N.S.\n1,1,2\n5,9,-999\n2,1,3\n8,2,7\n")
    assert "give it as --missing" in run(f"bootstrap a.csv {QUICK}", status=2).err
    assert run(f"bootstrap a.csv {QUICK} --missing N.S. -999").json["data_mean"] == 4


def test_dates_in_and_out(run, series):
    Path("at.csv").write_text("x,y,date\n300,400,03/02/2005\n500,200,04/02/2005 06:00\n")
    assert "Give --date-order as dmy" in run(f"predict {SERIES} --targets at.csv", status=2).err
    found = pd.read_csv(StringIO(run(f"predict {SERIES} --targets at.csv --date-order dmy").out))
    assert found.date.tolist() == ["2005-02-03T00:00:00", "2005-02-04T06:00:00"]
    X = np.column_stack([series.x, series.y, series.date.dt.day])
    wanted = OrdinaryKrigingCCDF(MODEL).fit(X, series.v).predict([[300, 400, 3], [500, 200, 4.25]])
    assert_allclose(found["mean"], wanted)


@pytest.mark.parametrize(
    ("flags", "days"),
    [
        ("--cell-size 2000 2000 1", [1, 2, 3, 4, 5]),
        ("--cell-size 2000 2000 1 --block 1 1 5", [3]),
        ("--grid 1 300 1 1 300 1 2 2005-02-08 7 --max-distance 5000", [8, 15]),
        ("--grid 1 300 1 1 300 1 2 2005-02-08 7 --max-distance 5000 4", [8]),
    ],
)
def test_a_grid_in_time(run, series, flags, days):
    found = run(f"predict {SERIES} {flags} --json").json["predictions"]
    assert found["date"] == [f"2005-02-{day:02}" for day in days]


def test_one_distance_does_not_limit_the_days(run, series):
    x, y = series.x[0], series.y[0]
    grid = f"--grid 2 {x} 5000 1 {y} 1 1 2006-01-01 1 --max-distance 1"
    assert run(f"predict {SERIES} {grid} --json").json["n_targets"] == 1


def test_files_of_numbers_and_layers(run, series, gslib):
    assert "days since 1970" in run(f"predict {SERIES} --cell-size 2000 2000 1 -o a.dat").err
    assert gslib("a.dat")["date"].tolist() == [12815, 12816, 12817, 12818, 12819]
    geopandas = pytest.importorskip("geopandas")
    run(f"predict {SERIES} --targets t.csv -o a.gpkg")
    layer = geopandas.read_file("a.gpkg")
    assert not layer.has_z.any()
    assert (pd.to_datetime(layer["date"]) == series.date).all()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"predict {SERIES} --cell-size 500 --drilled", "Leave --drilled out"),
        (f"predict {SERIES} --cell-size 500 --top 3", "Leave --top out"),
        (f"simulate {SERIES} --cell-size 500 --density 2", "Leave --density out"),
        (f"predict {SERIES} --targets s.csv --targets-coords x y w", "Write both one way"),
        ("predict t.csv --coords x date --value v --like s.csv", "has no axis of dates"),
        (f"predict {SERIES} --targets t.csv --block 2", "--cell-size, --grid or --like"),
        ("cfd t.csv --coords x date --value v --rotate", "needs an x and a y"),
        (f"assess {SERIES} --where date", "needs a column and then"),
    ],
)
def test_refusals(run, series, line, message):
    assert message in run(line, status=2).err


def test_a_series_is_no_drillhole_in_the_report(run, series, monkeypatch):
    figures = pytest.importorskip("skgeouq.workflow._report.figures")
    pictures = {}
    monkeypatch.setattr(
        figures, "picture", lambda draw, name, *_: pictures.update({name: draw}) or ""
    )
    monkeypatch.setattr("skgeouq.workflow._data._CELLS", {3: (8, 30)})
    out = run(f"assess {SERIES} --model kriging --report a.html".replace("t.json", "ts.json")).out
    assert "give the station as --group" in " ".join(out.split())
    assert "holes" not in Path("a.html").read_text()
    assert {"Temporal variogram", "Estimate, where date is 2005-02-03"} <= {*pictures}
    pictures["Swaths along date"](ax=(ax := figures.Figure().subplots()))
    assert ax.format_xdata(12817).startswith("2005-02-03")


def test_a_domain_in_time_has_no_volume(run, series):
    line = f"simulate {SERIES} --cell-size 2000 2000 1 --realizations 3"
    assert "area × days is 20 million" in run(line.replace("t.json", "ts.json")).out


def test_a_table_in_degrees_is_projected_with_its_targets(run, data):
    pyproj = pytest.importorskip("pyproj")
    X = np.add(data.X, [500_000, 5_300_000])
    lon, lat = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(*X.T)
    pd.DataFrame({"lon": lon, "lat": lat, "v": data.y}).to_csv("d.csv", index=False)
    line = "predict d.csv --coords lon lat --value v --variogram raw.json --crs EPSG:32632"
    assert "look like degrees" in run(f"{line} --targets d.csv").err
    result = run(f"{line} --targets d.csv --lonlat")
    found = pd.read_csv(StringIO(result.out))
    assert_allclose(found[["x", "y"]], X, rtol=0, atol=1e-6)
    assert_allclose(found["mean"], data.y)
    assert not result.err


@pytest.mark.parametrize("name", ["p.gpkg", "p.geojson"])
def test_kept_rows_in_degrees_and_dates_go_to_a_layer_and_back(run, series, name):
    geopandas, pyproj = map(pytest.importorskip, ["geopandas", "pyproj"])
    projection = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)
    lon, lat = projection.transform(series.x + 5e5, series.y + 53e5, direction="INVERSE")
    series.assign(lon=lon, lat=lat).to_csv("d.csv", index=False)
    rows = f"{lon[0]},{lat[0]},03/02/2005", "9.01,47.86,lost", ",47.86,04/02/2005"
    Path("at.csv").write_text("\n".join(["lon,lat,date", *rows]))
    line = "predict d.csv --coords lon lat date --value v --variogram t.json --lonlat"
    line += " --crs EPSG:32632 --date-order dmy --missing lost"
    run(f"{line} --targets at.csv --keep-targets -o {name}")
    layer = geopandas.read_file(name, columns=["mean"])
    wanted = np.transpose(projection.transform([lon[0], 9.01], [lat[0], 47.86]))
    assert_allclose(layer.get_coordinates(), wanted, rtol=0, atol=1e-6)
    assert layer.geometry.isna().tolist() == [False, False, True]
    assert_allclose(layer["mean"], [series.v[16], np.nan, np.nan])
    again = run(f"{line} --targets {name} --json")
    assert "dropped 2 with a missing value" in again.err
    assert_allclose(again.json["predictions"]["mean"], [series.v[16]])
