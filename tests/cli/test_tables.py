"""Tables as they come: gaps and dates in covariates, repeats, and categories with covariates."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq import IndicatorKrigingClassifier, UniversalKrigingCCDF
from skgeouq.exceptions import GeostatWarning
from skgeouq.grid import Grid
from skgeouq.io import read_samples, write_grid, write_table
from skgeouq.metrics import brier_score
from skgeouq.simulation import IndicatorSimulation

KRIGING = "a.csv --coords x y --value grade --variogram raw.json"
ROCK = "a.csv --coords x y --value rock --covariates wet use day"
COLUMNS = {"coords": [0, 1], "covariates": "all"}


@pytest.fixture
def table(data):
    """Write ``a.csv`` and ``t.csv``, whose first rows have gaps; give their X, and the rocks."""
    rng = np.random.default_rng(0)
    wet, days = rng.normal(size=50), rng.integers(18_000, 19_000, 50)
    rock = np.where(wet > 0, "peat", "clay")
    use, dates = rng.choice(["farm", "wood"], 50).astype(object), days.astype("M8[D]").astype(str)
    days = days.astype(float)
    wet[:3], use[[0, 4]], days[5:7], dates[5:7] = np.nan, np.nan, np.nan, ""
    columns = {"wet": wet, "use": use, "day": dates, "grade": data.y, "rock": rock}
    for name, points in ("a.csv", data.X), ("t.csv", data.X + 9):
        write_table(name, {"x": points[:, 0], "y": points[:, 1], **columns})
    return *(np.column_stack([points, wet, use, days]) for points in (data.X, data.X + 9)), rock


def test_the_reader_keeps_gaps_and_reads_dates_only_on_request(table):
    names = ["wet", "use", "day"]
    with pytest.warns(GeostatWarning, match="dropped 6"):
        assert isinstance(read_samples("a.csv", ["x"], covariates=names).covariates[0, 2], str)
    with pytest.warns(GeostatWarning, match="Kept 6 .* 3 in 'wet', 2 in 'use', 2 in 'day'"):
        found = read_samples("a.csv", ["x", "y"], covariates=names, keep_gaps=names, dated="auto")
    assert_array_equal(found.X.astype(str), table[0].astype(str))
    assert (found.dated_covariates, found.n_missing) == (("day",), 0)
    with pytest.raises(ValueError, match="keep_gaps takes only covariates"):
        read_samples("a.csv", ["x", "y"], "grade", keep_gaps=["grade"])


def test_rows_with_gaps_are_samples_and_targets(run, data, table):
    found = run(f"predict {KRIGING} --covariates wet use day --targets t.csv --json")
    model = UniversalKrigingCCDF(data.raw, degree=0, coords=[0, 1]).fit(table[0], data.y)
    assert_allclose(found.json["predictions"]["mean"], model.predict(table[1]))
    assert (found.json["n_samples"], found.json["n_gaps"]) == (50, 7)
    assert "Kept 6 row(s) of t.csv" in found.err


def test_blocks_with_gaps_count_in_the_tonnage(run, table):
    flags = "--covariates use wet --targets t.csv --target-size 2 2 --realizations 5 --json"
    assert run(f"simulate {KRIGING} {flags}").json["total_tonnage"] == pytest.approx(50 * 4)


def test_unclear_dates_and_empty_covariates_are_refused(run, table):
    line = f"predict {KRIGING} --covariates day --targets t.csv"
    Path("t.csv").write_text("x,y,day\n1,2,01/02/2020\n")
    assert "--date-order" in run(line, status=2).err
    Path("t.csv").write_text("x,y,day\n1,2,35\n")
    assert "not a date" in run(line, status=2).err
    Path("a.csv").write_text("x,y,grade,day\n1,2,3,\n4,5,6,\n")
    assert "'day' has no value at any sample" in run(line, status=2).err


def test_no_data_in_a_raster_keeps_a_sample_and_drops_a_cell(run, data, table):
    pytest.importorskip("rasterio")
    cells = Grid((11, 11), 50, 100)
    height = np.sin(cells.points @ [0.01, 0.003])
    height[cells.locate(data.X[:1])] = np.nan
    write_grid("h.tif", cells, {"h": height})
    for samples in KRIGING, "a.csv --coords x y --value rock":
        found = run(f"predict {samples} --raster h h.tif --like h.tif --json")
        assert (found.json["n_samples"], found.json["n_targets"]) == (50, 120)
        assert found.json["n_gaps"] == np.isnan(height[cells.locate(data.X)]).sum()


@pytest.mark.parametrize("model", ["kriging", "inverse_distance", "overlap", "auto"])
def test_repeats_are_averaged_only_with_exact(run, data, model):
    x, y = np.vstack([data.X, data.X[:1]]).T
    write_table("a.csv", {"x": x, "y": y, "grade": np.append(data.y, data.y[0] + 2)})
    write_table("t.csv", {"x": x[:1], "y": y[:1]})
    line = f"predict a.csv --coords x y --value grade --targets t.csv --json --model {model}"
    apart, merged = run(line), run(f"{line} --exact")
    assert "each row counts as a sample of its own" in apart.err
    assert apart.json["predictions"]["std"][0] > 0.1
    assert "(1): their values are averaged" in merged.err
    assert_allclose(merged.json["predictions"]["mean"], data.y[0] + 1, rtol=1e-6)


def test_no_exact_leaves_doubt_on_a_sample(run):
    line = "predict @ --variogram raw.json --targets s.csv --json"
    assert max(run(line).json["predictions"]["std"]) < 1e-6
    assert min(run(f"{line} --no-exact").json["predictions"]["std"]) > np.sqrt(0.2)


def test_categories_are_assessed_with_and_without_covariates(run, table):
    pytest.importorskip("matplotlib")
    X, _, rock = table
    found = run(f"assess {ROCK} --json --report r.html").json
    for name, used in ("indicator", "all"), ("without covariates", []):
        held_out = IndicatorKrigingClassifier(coords=[0, 1], covariates=used).fit(X, rock)
        wanted = brier_score(rock, held_out.loo_proba())
        assert found["models"][name]["brier"] == pytest.approx(wanted)
    assert found["recommended"] == "indicator"
    assert "from the coordinates alone" in Path("r.html").read_text(encoding="utf-8")


def test_categories_are_predicted_and_drawn_with_covariates(run, table):
    X, targets, rock = table
    wanted = IndicatorKrigingClassifier(**COLUMNS).fit(X, rock).predict_proba(targets)
    found = run(f"predict {ROCK} --targets t.csv --json").json["predictions"]
    assert_allclose(found["prob_peat"], wanted[:, 1])
    run(f"simulate {ROCK} --targets t.csv -o drawn.csv")
    wanted = IndicatorSimulation(**COLUMNS, random_state=0).fit(X, rock).probabilities(targets)
    assert_allclose(np.loadtxt("drawn.csv", delimiter=",", skiprows=1, usecols=-1), wanted[:, 1])
