"""What the commands say of the map, of extrapolation and of preferential samples."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skgeouq as sg
from skgeouq.grid import Grid
from skgeouq.model_selection import compare_models, extrapolation
from skgeouq.variogram import Exponential

RNG, JOB = np.random.default_rng(0), "c.csv --coords x y --value v --model kriging"
X = np.repeat(RNG.uniform(5, 95, (20, 2)), 6, axis=0) + RNG.normal(0, 1, (120, 2))
Y = np.linalg.cholesky(Exponential(60, nugget=0.02).covariance(X)) @ RNG.normal(size=120)
TABLE = pd.DataFrame({"x": X[:, 0], "y": X[:, 1], "v": Y, "e": Y + RNG.normal(size=120)})


@pytest.fixture(autouse=True)
def _clustered(data):
    TABLE.to_csv("c.csv", index=False)


def test_assess_scores_the_map_as_python_does(run):
    grid = Grid((10, 10), first=5, size=10)
    expected = compare_models({"kriging": sg.OrdinaryKrigingCCDF()}, X, Y, targets=grid)
    document = run(f"assess {JOB} --grid 10 5 10 10 5 10 --json").json
    found, result = document["models"]["kriging"], expected.results["kriging"]
    assert found["skill"] == pytest.approx(result.skill)
    assert found["on_map"]["crps"] == pytest.approx(result.on_map.crps)
    assert found["on_map"]["verdict"] == result.on_map.test.verdict
    assert document["histogram"]["on_map"]["crps"] == pytest.approx(expected.histogram_on_map.crps)
    assert "times that at the samples" in " ".join(run(f"assess {JOB}").out.split())


def test_assess_needs_only_the_coordinates_of_its_targets(run):
    TABLE[["x", "y"]].add(0.3).to_csv("t.csv", index=False)
    found = run(f"assess {JOB} --covariates e --targets t.csv --json").json["models"]["kriging"]
    assert found["on_map"]["crps"] == found["crps"]


@pytest.mark.parametrize("command", ["predict", "simulate --realizations 2"])
def test_a_covariate_in_another_unit_is_named(run, command):
    targets = TABLE.assign(x=TABLE.x + 0.3, e=np.where(np.arange(120) < 30, 500, TABLE.e))
    targets.to_csv("t.csv", index=False)
    done = run(f"{command} {JOB} --covariates e --targets t.csv --extrapolation -o o.csv")
    assert "25% of the targets have a value of 'e' beyond" in done.err
    model = sg.UniversalKrigingCCDF(degree=0, coords=["x", "y"]).fit(TABLE[["x", "y", "e"]], Y)
    expected = extrapolation(model, targets[["x", "y", "e"]])
    np.testing.assert_allclose(pd.read_csv("o.csv").extrapolation, expected)


def test_the_report_of_simulate_checks_totals_and_hatches(run):
    done = run(f"simulate {JOB} --grid 20 -140 20 20 -140 20 --realizations 5 --report r.html")
    assert "farther from the samples than any test" in done.err
    page = Path("r.html").read_text()
    assert "The verdict of the check of totals is: consistent" in page
    assert "Hatching marks" in page


@pytest.mark.parametrize("command", ["predict --cell-size 50 --normal-scores", "bootstrap"])
def test_the_advice_on_preferential_samples_gives_the_stated_mean(run, command):
    places = np.vstack([RNG.uniform(0, 100, (60, 2)), RNG.normal(30, 3, (40, 2))])
    grade = np.exp(-np.hypot(*(places - 30).T) / 20)
    pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "v": grade}).to_csv("p.csv", index=False)
    name, *flags = command.split()
    warning = run(f"{name} p.csv --coords x y --value v", *flags).err
    mean, flag = re.search(
        r"high values.* and (\S+) once.*(--decluster \d+(?:\.\d+)?)", warning
    ).groups()
    done = run(f"bootstrap p.csv --coords x y --value v {flag} --json")
    assert done.json["data_mean"] == pytest.approx(float(mean), rel=1e-3)
    assert "cluster" not in done.err
