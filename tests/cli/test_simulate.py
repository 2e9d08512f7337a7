from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skgeouq import AutoCCDF, NormalScoreCCDF, OrdinaryKrigingCCDF
from skgeouq.grid import Grid
from skgeouq.io import write_table

GRID = Grid((6, 4), (50, 100), (150, 200))
PLACES = "--grid 6 50 150 4 100 200"
LINE = f"simulate @ {PLACES} --variogram scores.json --realizations 20 --seed 4 --json"


def read_csv(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def drawn(data, targets=GRID, **options):
    model = NormalScoreCCDF(OrdinaryKrigingCCDF(data.scores)).fit(data.X, data.y)
    return model.sample_y(targets, 20, random_state=4, **options)


def test_blocks_and_tonnage_are_those_of_the_realizations(run, data):
    flags = "--block 3 2 --discrete --cutoff 1.2 99 --density 2 -o b.csv --save-realizations r.csv"
    found, table = run(f"{LINE} {flags}").json, read_csv("b.csv")
    blocks = drawn(data).reshape(2, 2, 2, 3, 20).mean(axis=(1, 3)).reshape(4, 20)
    assert_allclose([table["x"], table["y"]], [[200, 650, 200, 650], [200, 200, 600, 600]])
    assert_allclose(table["mean"], blocks.mean(axis=1))
    assert_allclose(table["prob_above_12"], (blocks > 1.2).mean(axis=1))
    assert found["mean"]["P10"] == pytest.approx(np.quantile(blocks.mean(axis=0), 0.1))
    ore, none = found["cutoffs"]
    above = np.ma.masked_less_equal(blocks, 1.2)
    assert ore["proportion"]["std"] == pytest.approx((above.count(axis=0) / 4).std())
    assert ore["tonnage"]["mean"] == pytest.approx(above.count(axis=0).mean() * 450 * 400 * 2)
    assert ore["grade"]["mean"] == pytest.approx(above.mean(axis=0).mean())
    assert (none["cutoff"], none["proportion"]["P90"], none["grade"]["mean"]) == (99, 0, None)
    assert_allclose(run("rank r.csv --json").json["measures"], blocks.mean(axis=0))

    line = LINE.replace("simulate", "predict")
    run(f"{line} --block 3 2 --discrete --cutoff 1.2 99 -o p.csv")
    assert Path("p.csv").read_text() == Path("b.csv").read_text()


@pytest.mark.parametrize("name", ["r.csv", "r.out"])
def test_masked_realizations_feed_rank(run, data, gslib, name):
    is_near = np.linalg.norm(GRID.points[:, None] - data.X, axis=2).min(axis=1) <= 70
    wanted = drawn(data, GRID.points[is_near], parameter_uncertainty=False)
    flags = f"--max-distance 70 --no-parameter-uncertainty -o m.out --save-realizations {name}"
    assert run(f"{LINE} {flags}").json["n_cells"] == is_near.sum() < 20
    assert_allclose(gslib("m.out")["std"][is_near], wanted.std(axis=1))
    assert (gslib("m.out")["std"][~is_near] == 1e31).all()
    result = run(f"rank {name} --json --measure quantity --cutoff 1")
    assert_allclose(result.json["measures"], wanted.sum(axis=0, where=wanted > 1))
    assert not result.err


def test_text_gives_the_mean_and_the_area_above_a_cutoff(run, data):
    out = run(f"{LINE.removesuffix(' --json')} --cutoff 2").out
    (row,) = (line for line in out.splitlines() if line.startswith("area above 2"))
    area = (drawn(data) > 2).sum(axis=0).mean() * 150 * 200
    assert row.split()[3] == f"{round(area, -2):,.0f}"


@pytest.mark.parametrize("is_uncertain", [True, False])
def test_the_default_model_is_the_one_that_is_tested(run, data, is_uncertain):
    flags = "--group hole --weight w" + " --no-parameter-uncertainty" * (not is_uncertain)
    found = run(f"simulate @ {PLACES} {flags} --realizations 5 --json").json
    model = AutoCCDF().fit(data.X, data.y, data.weight, groups=data.hole)
    means = model.sample_y(GRID, 5, parameter_uncertainty=is_uncertain).mean(axis=0)
    assert (found["model"], found["mean"]["std"]) == ("auto", pytest.approx(means.std()))


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--model overlap --normal-scores --calibrate scale --neighbors 8",
        "--model indicator --radius 900",
        "--secondary w --limits 0 50",
    ],
)
def test_predict_and_simulate_differ_by_the_noise_of_the_realizations(run, flags):
    job = f"@ {PLACES} --cutoff 1.2 {flags}"
    run(f"predict {job} -o p.csv")
    run(f"simulate {job} --realizations 600 -o d.csv")
    local, drawn = read_csv("p.csv"), read_csv("d.csv")
    assert np.abs(local["prob_above_12"] - drawn["prob_above_12"]).max() < 4 * 0.5 / 600**0.5
    assert (np.abs(local["mean"] - drawn["mean"]) < 4 * local["std"] / 600**0.5).all()


def test_negative_realizations_of_positive_values_are_pointed_out(run):
    line = f"simulate @ {PLACES} --model kriging"
    assert "below zero, and no sample is. If the value cannot be" in run(line).err
    assert not run(f"{line} --normal-scores").err


def test_kriging_in_the_datas_units_gives_its_own_blocks(run, data):
    found = run(f"predict @ {PLACES} --block 3 2 --variogram raw.json --json").json
    model = OrdinaryKrigingCCDF(data.raw, block=(450, 400)).fit(data.X, data.y)
    wanted = model.predict_distribution([[x, y] for y in (200, 600) for x in (200, 650)])
    assert_allclose(found["predictions"]["std"], wanted.std())


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        ("--drilled", lambda x, z: (x / 10 <= z) & (z <= x / 10 + 4)),
        ("--top 9 --bottom 3", lambda x, z: (z >= 3) & (z <= 9)),
        ("--top top.csv", lambda x, z: z <= 12 - x / 10),
        ("--max-distance 20 1", lambda x, z: (x != 50) & (abs(z - x / 10 - 2) < 3)),
    ],
)
def test_masks_in_three_dimensions(run, flags, kept):
    x, y = np.repeat([[0, 0], [100, 0], [0, 100], [100, 100]], 5, axis=0).T
    z = x / 10 + np.tile(np.arange(5), 4)
    write_table("h.csv", {"x": x, "y": y, "z": z, "v": np.sin(z + y)})
    write_table("top.csv", {"e": x, "n": y, "level": 12 - x / 10})
    places = "--grid 3 0 50 1 0 1 15 0.5 1"
    line = f"predict h.csv --coords x y z --value v --variogram scores.json {places} --json"
    found, cells = (
        run(f"{line} {flags}").json["predictions"],
        Grid((3, 15), (0, 0.5), (50, 1)).points,
    )
    assert_allclose(np.transpose([found["x"], found["z"]]), cells[kept(*cells.T)])


def test_a_grid_across_the_dateline_takes_the_short_way(run):
    lon, lat, v = np.random.default_rng(0).uniform([176, -19, 0], [184, -15, 1], (30, 3)).T
    found = []
    for east in (lon, (lon + 180) % 360 - 180):
        write_table("a.csv", {"lon": east, "lat": lat, "v": v})
        flags = "--lonlat --cell-size 1 --variogram scores.json --max-distance 60 --json"
        found.append(run(f"predict a.csv --coords lon lat --value v {flags}").json)
        assert found[-1]["grid"]["shape"] == [8, 4]
    assert_allclose(found[0]["predictions"]["mean"], found[1]["predictions"]["mean"])


def test_the_tonnage_of_the_oil_sands_within_the_drilled_ground(run, shared):
    path = shared("data/oilsands.dat")
    line = (
        "simulate --json --coords East North Elevation --value Bitumen --group 1 --drilled "
        "--max-distance 400 100 --cell-size 200 200 6 --density 2.1 --cutoff 7 --realizations 10 "
        "--save-realizations r.out"
    )
    found, bitumen = run(line, path).json, np.loadtxt(path, skiprows=10)[:, 4]
    assert 0.3 < found["n_cells"] / np.prod(found["grid"]["shape"]) < 0.6
    assert found["total_tonnage"] == pytest.approx(found["n_cells"] * 200 * 200 * 6 * 2.1)
    (ore,) = found["cutoffs"]
    assert ore["proportion"]["mean"] == pytest.approx((bitumen > 7).mean(), abs=0.07)
    ranked = run("rank r.out --json --measure proportion --cutoff 7").json
    tonnages = np.multiply(ranked["measures"], found["total_tonnage"])
    assert np.median(tonnages) == pytest.approx(ore["tonnage"]["P50"])
    assert len(run("rank r.out --json --measure connected_volume --cutoff 7").json["picks"]) == 3
