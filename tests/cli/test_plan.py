from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skgeouq as sg
from skgeouq.grid import Grid
from skgeouq.planning import next_samples, spacing_study

JOB, GRID = "plan @ --variogram raw.json --grid 10 50 100 10 50 100", Grid((10, 10), 50, 100)


@pytest.fixture
def model(data):
    return sg.OrdinaryKrigingCCDF(data.raw).fit(data.X, data.y)


def test_the_picks_are_those_of_python(run, model):
    done = run(f"{JOB} --samples 4 --cutoff 2 -o p.csv --report r.html")
    plan, found = next_samples(model, GRID, 4, cutoff=2), pd.read_csv("p.csv")
    assert_allclose(found, np.column_stack([plan.points, [1, 2, 3, 4], plan.uncertainty]))
    assert plan.summary() in done.out
    assert Path("r.html").read_text().count("<img") == 2


def test_whole_holes_are_picked_by_their_cost(run, model):
    planned = pd.DataFrame(np.random.default_rng(0).uniform(0, 999, (12, 2)), columns=["x", "y"])
    planned = planned.assign(hole=[*"ABCD"] * 3, price=[9, 1, 1, 1] * 3)
    planned.to_csv("c.csv", index=False)
    flags = "--group hole --candidates c.csv --cost price --goal total --samples 2"
    picks = run(f"{JOB} {flags} --json").json["picks"]
    options = {"groups": planned.hole, "cost": planned.price, "goal": "total"}
    plan = next_samples(model, GRID, 2, candidates=planned[["x", "y"]].to_numpy(), **options)
    assert picks["hole"] == planned.hole[plan.index].tolist()
    assert picks["row"] == (plan.index + 2).tolist()


def test_the_picks_as_a_layer(run):
    geopandas = pytest.importorskip("geopandas")
    run(f"{JOB} --samples 3 --crs EPSG:28992 -o p.gpkg")
    layer = geopandas.read_file("p.gpkg")
    assert (layer.pick.tolist(), layer.crs.to_epsg()) == ([1, 2, 3], 28992)


def test_the_spacings_are_those_of_python(run, model):
    run(f"{JOB} --spacing 200 500 --block 2 --realizations 20 -o t.csv --report r.html")
    study = spacing_study(model, GRID, [200, 500], block=2, n_realizations=20)
    assert_allclose(pd.read_csv("t.csv").block_std, study.block_std)
    assert Path("r.html").read_text().count("<img") == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--samples --spacing is required"),
        ("--samples 101", "of 100 candidates"),
        ("--samples 2 --cost w", "needs --candidates"),
        ("--samples 2 --goal cutoff", "needs --cutoff"),
        ("--spacing 300 --cutoff 0", "does not go with --spacing"),
        ("--samples 2 --block 2", "does not go with --samples"),
        ("--spacing 300 --realizations 5", "--realizations must be"),
        ("--spacing 1e7", "no sample among the targets"),
        ("--samples 2 --cutoff 500", "one side of the cutoff"),
        ("--samples 2 -o p.tif", "would be a grid"),
    ],
)
def test_flags_that_do_not_fit_are_refused(run, flags, message):
    assert message in run(f"{JOB} {flags}", status=2).err


def test_far_targets_get_a_warning(run):
    assert "farther from" in run("plan @ --model kriging --grid 5 0 900 5 0 900 --samples 1").err


@pytest.mark.parametrize("row", ["5,5,A,0", "5,5,A,", "5,5,,1"])
def test_a_candidate_without_its_cost_or_group_is_named(run, row):
    Path("c.csv").write_text(f"x,y,hole,price\n1,1,A,1\n{row}\n")
    flags = "--samples 1 --candidates c.csv --group hole --cost price"
    assert "in rows 3 of c.csv" in run(f"{JOB} {flags}", status=2).err


def test_candidates_have_their_own_reading_flags(run):
    Path("c.csv").write_text("E,N\n1,2\n")
    job = f"{JOB} --samples 1 --candidates c.csv"
    assert "Use --candidates-coords" in run(job, status=2).err
    assert run(f"{job} --candidates-coords N E --candidates-header 1 --json").json["picks"][
        "x"
    ] == [2]


def test_a_hole_passes_through_blocks_and_sub_blocks(run):
    parts = "".join(f"{x},{y},1,5\n" for x in (2.5, 7.5) for y in (2.5, 7.5))
    Path("b.csv").write_text(f"x,y,w,d\n5,5,0,10\n{parts}5,5,2,10\n")
    job = "plan s.csv --coords x y w --value grade --model kriging --group hole --samples 1"
    picks = run(f"{job} --targets b.csv --target-size d d 1 --json").json["picks"]
    assert picks["w"] == [0, 1, 2]


def test_a_small_gain_shows(model):
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    from skgeouq.plotting import PlanDisplay

    plan = next_samples(model, GRID, 1)
    assert np.ptp(PlanDisplay(plan).plot(Figure().subplots()).ax_.get_ylim()) < 0.1
    assert plan.rows()[1][-1] == "100.0%"
