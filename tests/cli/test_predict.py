from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from skgeouq import AutoCCDF, InverseDistanceCCDF, NormalScoreCCDF, OrdinaryKrigingCCDF
from skgeouq.io import load_variogram, write_table
from skgeouq.preprocessing import LonLatToCartesian, cell_declustering

GRID = "--grid 3 -100 400 2 50 500"
CENTRES = [[x, y] for y in (50, 550) for x in (-100, 300, 700)]


def test_a_grid_matches_kriging_by_hand(run, data, gslib):
    run(f"predict @ {GRID} --variogram raw.json --quantiles 0.025 --cutoff 2 -1e-3 -o m.out")
    system = np.pad(data.raw.covariance(data.X), (0, 1), constant_values=1)
    system[-1, -1] = 0
    right = np.vstack([data.raw.covariance(data.X, CENTRES), np.ones(6)])
    weights = np.linalg.solve(system, right)
    local = norm(data.y @ weights[:-1], np.sqrt(1.5 - (weights * right).sum(axis=0)))
    found = gslib("m.out")
    assert list(found) == ["x", "y", "mean", "std", "P2.5", "prob_above_2", "prob_above_-0.001"]
    wanted = [local.mean(), local.std(), local.ppf(0.025), local.sf(2), local.sf(-0.001)]
    assert_allclose(list(found.values()), [*np.transpose(CENTRES), *wanted], rtol=1e-8)
    assert Path("m.out").read_text().splitlines()[1] == "7 3 2 1"


def test_auto_is_the_default_and_says_what_its_saved_variogram_keeps(run, data):
    result = run(f"predict @ {GRID} --save-variogram v.json --jobs 2")
    auto, lines = AutoCCDF().fit(data.X, data.y), result.out.splitlines()
    wanted, table = auto.predict_distribution(CENTRES), np.loadtxt(lines[1:], delimiter=",")
    assert lines[0] == "x,y,mean,std,P10,P50,P90"
    assert_allclose(table[:, 2], wanted.mean(), rtol=1e-6)
    assert_allclose(table[:, 4:], wanted.quantiles([0.1, 0.5, 0.9]), rtol=1e-6)
    assert "v.json keeps one variogram" in result.err
    saved = load_variogram("v.json", units="normal_scores")
    member = next(row for row in auto.results_ if row["transform"] == "normal scores")
    assert f"{saved:.5g}" == f"{member['variogram']:.5g}"
    assert "will not repeat auto" in result.err


def test_targets_have_their_own_reading_flags(run, data):
    Path("t.csv").write_text("n;e\n1,250;300\n-999;5\n400;600\n")
    line = (
        "predict @ --json --model inverse_distance --neighbors 5 --variogram scores.json "
        "--decluster 200 --missing -999 --targets t.csv"
    )
    assert "Use --targets-coords" in run(line, status=2).err
    assert "Give --targets-decimal" in run(f"{line} --targets-coords e n", status=2).err
    result = run(f"{line} --targets-coords e n --targets-decimal ,")
    model = NormalScoreCCDF(InverseDistanceCCDF(data.scores, n_neighbors=5))
    model.fit(data.X, data.y, cell_declustering(data.X, data.y, 200).weights)
    assert_allclose(result.json["predictions"]["mean"], model.predict([[300, 1.25], [600, 400]]))
    assert "dropped 1 with a missing value" in result.err


def test_cells_cover_the_samples_with_round_centres(run):
    Path("a.csv").write_text("mean,=B1,z,v\n0.02,0,-7,1\n0.29,1,-1,2\n0.1,2,-3,4\n")
    run("predict a.csv --coords 1 2 3 --value v --cell-size .1 2 5 --variogram raw.json -o m.csv")
    header, *rows = Path("m.csv").read_text().splitlines()
    assert header.startswith("mean_coord,'=B1,z,mean,")
    wanted = [[x, 1, z] for z in (-7.5, -2.5) for x in (0.05, 0.15, 0.25)]
    assert_array_equal(np.loadtxt(rows, delimiter=",")[:, :3], wanted)


def test_degrees(run, data):
    degrees = data.X / 400 + (20, 60)
    write_table("d.csv", {"lon": degrees[:, 0], "lat": degrees[:, 1], "v": data.y})
    line = "predict d.csv --coords lon lat --value v --variogram raw.json --grid 1 21 1 1 61 1"
    assert "--lonlat; if not, give --no-lonlat" in run(line).err
    assert "lonlat" not in run(f"{line} --no-lonlat").err
    found, globe = run(f"{line} --lonlat --json").json["predictions"], LonLatToCartesian()
    model = OrdinaryKrigingCCDF(data.raw).fit(globe.fit_transform(degrees), data.y)
    assert (found["lon"], found["lat"]) == ([21], [61])
    assert found["mean"] == pytest.approx(model.predict(globe.transform([[21, 61]])))


def test_targets_far_away_draw_a_warning(run):
    assert "far from the samples" in run("predict @ --variogram raw.json --grid 1 9e5 1 1 0 1").err


def test_a_map_of_mostly_zeros_keeps_the_mean(run, shared):
    path = shared("skill/pcod_2017.csv")
    line = "predict --coords x y --value value --cell-size 6 --max-distance 8 --json"
    found, cod = run(line, path).json["predictions"], np.loadtxt(path, delimiter=",", skiprows=1)
    assert np.mean(found["mean"]) == pytest.approx(cod[:, 2].mean(), rel=0.1)
    assert min(found["P10"]) == 0
