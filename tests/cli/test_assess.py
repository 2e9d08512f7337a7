from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from skgeouq import (
    AutoCCDF,
    InverseDistanceCCDF,
    NormalScoreCCDF,
    OrdinaryKrigingCCDF,
    OverlapCCDF,
    loo_scores,
)
from skgeouq.distributions import Normal
from skgeouq.io import load_variogram, save_variogram
from skgeouq.metrics import crps, goodness_test
from skgeouq.model_selection import Assessment, ModelComparison, loo_goodness_test
from skgeouq.variogram import Nugget
from skgeouq.workflow._verdicts import fault


@pytest.mark.parametrize("flags", ["", "--group hole --weight w --normal-scores"])
def test_scores_are_the_librarys(run, data, flags):
    found = run(f"assess @ --json --seed 3 --save-variogram v.json {flags}").json
    members = {"kriging": OrdinaryKrigingCCDF(), "inverse_distance": InverseDistanceCCDF()}
    models = members | {"overlap": OverlapCCDF(list(members.items()))}
    groups, weights = (data.hole, data.weight) if flags else (None, None)
    for name, model in models.items():
        models[name] = (NormalScoreCCDF(model) if flags else model).fit(data.X, data.y, weights)
    models["auto"] = AutoCCDF().fit(data.X, data.y, weights, groups=groups)
    assert (found["n_samples"], found["n_groups"]) == (50, 10 if flags else None)
    assert list(found["models"]) == list(models)
    for name, model in models.items():
        row, held_out = found["models"][name], model.loo_distribution(groups)
        test = loo_goodness_test(model, data.X, data.y, groups=groups, random_state=3, prefit=True)
        for score in ("accuracy", "precision", "goodness", "uncertainty"):
            assert row[score] == pytest.approx(getattr(test.scores, score), rel=1e-6)
        assert row["crps"] == pytest.approx(crps(data.y, held_out), rel=1e-6)
        assert (row["verdict"], row["pvalue"]) == (test.verdict, test.pvalue)
        low, high = held_out.interval(0.8)
        assert row["coverage"]["0.8"] == pytest.approx(((low < data.y) & (data.y <= high)).mean())
    chosen = found["models"][found["recommended"]]
    assert f"{load_variogram('v.json', units=chosen['variogram_units'])}" == chosen["variogram"]


def test_text_gives_the_scores_and_a_verdict(run, data):
    save_variogram(Nugget(0.01), "tight.json", units="data")
    result = run("assess @ --variogram tight.json")
    scores = loo_scores(OrdinaryKrigingCCDF(Nugget(0.01)), data.X, data.y)
    numbers, verdict = (line for line in result.out.splitlines() if line.startswith("kriging  "))
    wanted = [scores.accuracy, scores.precision, scores.goodness, scores.uncertainty]
    assert list(map(float, numbers.split()[1:5])) == pytest.approx(wanted, abs=5e-4)
    assert "too narrow" in verdict
    assert "noisy by nature" in result.out
    assert "Use auto: " in result.out
    assert not result.err


def test_the_readmes_command(run):
    path = Path(__file__).parents[2] / "examples" / "synthetic_samples.csv"
    result = run("assess --json --coords x y --value grade", path)
    assert (result.json["n_samples"], result.json["recommended"]) == (150, "auto")
    assert result.json["models"]["auto"]["verdict"] == "consistent"
    assert not result.err


def test_few_samples_draw_a_warning(run):
    assert "a poor model can pass" in run("assess @ --trim 2.5 inf --model kriging").err


@pytest.mark.parametrize("variogram", [Nugget(0.3), Nugget(20)])
def test_following_the_remedy_mends_the_coverage(run, variogram):
    save_variogram(variogram, "v.json", units="normal_scores")
    line = "assess @ --variogram v.json --model kriging"
    before = run(f"{line} --json").json["models"]["kriging"]
    assert (before["fault"], before["matters"]) == ("width", True)
    assert f"{before['finding']}. Correct it with {before['remedy']}." in " ".join(
        run(line).out.split()
    )
    after = run(f"{line} --json {before['remedy']}").json["models"]["kriging"]
    assert abs(before["coverage"]["0.8"] - 0.8) > 0.15
    assert after["coverage"]["0.8"] == pytest.approx(0.8, abs=0.06)
    assert (after["fault"], after["remedy"]) == (None, None)


def test_a_fault_too_small_to_matter_counts_as_sound():
    test = SimpleNamespace(verdict="too wide", size=0.02, finding="intervals are too wide")
    results = {
        "sharp": assessment("too narrow"),
        "close": Assessment(
            None, SimpleNamespace(**vars(test), fault="width", matters=False), 1.01, 0.5
        ),
    }
    assert ModelComparison(results, None).recommended == "close"
    assert results["close"].finding == "intervals are slightly too wide"
    assert "too little to matter" in str(fault("close", results["close"], None))


def assessment(verdict, crps=1.0):
    fault = None if verdict == "consistent" else "width"
    test = SimpleNamespace(verdict=verdict, finding=verdict, fault=fault, matters=bool(fault))
    return Assessment(None, test, crps, 0.5)


@pytest.mark.parametrize(("crps", "chosen"), [(1.04, "honest"), (1.06, "sharp")])
def test_a_consistent_model_wins_if_it_is_near_the_best(crps, chosen):
    results = {"sharp": assessment("too narrow"), "honest": assessment("consistent", crps)}
    assert ModelComparison(results, None).recommended == chosen


@pytest.mark.parametrize(("shift", "side"), [(1, "low"), (-1, "high")])
def test_true_values_above_the_medians_mean_low_predictions(shift, side):
    truth = np.random.default_rng(0).normal(0.5 * shift, 1, 500)
    test = goodness_test(truth, Normal(np.zeros(500), 1))
    assert Assessment(None, test, 1.0, 0.5).finding.endswith(f"biased {side}")
