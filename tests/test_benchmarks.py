"""The benchmarks' bookkeeping, and their cases at a small size. Nothing here is timed."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks import coverage, skill, speed, verdict
from benchmarks.__main__ import CASES, disagreements, row
from benchmarks.race import Contestant, Result
from skgeouq.datasets import make_field
from skgeouq.distributions import Normal


def test_a_miss_and_an_absent_peer_are_reported():
    results = {"peer": Result([3.0, 4.0, 50.0]), "ours": Result([2.0, 2.0, 2.0])}
    assert row(speed.Target("peer", "ours", 2), results)[2:] == ["2", "≥ 2"]
    assert row(speed.Target("peer", "ours", 2.5), results)[3] == "≥ 2.5, missed"
    assert row(speed.Target("peer", "ours", 1.5, at_most=True), results)[3] == "≤ 1.5, missed"
    assert row(speed.Target("other", "ours", 2), results)[0] == "other absent"
    assert not Contestant(print, needs="no_such_package").is_present


@pytest.mark.parametrize("answer", [1.1, np.nan])
def test_answers_that_differ_are_reported(answer):
    case = speed.Case("Case", dict.fromkeys("ab", Contestant(print)), [])
    results = {"a": Result(answer=np.ones(2)), "b": Result(answer=np.array([1, answer]))}
    assert len(list(disagreements(case, results))) == 1


def test_targets_name_contestants():
    for case in CASES.values():
        assert {name for target in case.targets for name in target[:2]} <= set(case.contestants)


def test_leave_one_out_agrees_with_lapack():
    assert_allclose(speed.loo(), speed.loo_lapack().answer)


def test_skill_beats_the_histogram():
    field = make_field(200, random_state=0)
    data = pd.DataFrame({"value": field.y, "fold": np.arange(200) % 2 - 1})
    data["x"], data["y"] = field.X.T
    histogram = skill.score(lambda X, y, T: Normal(np.full(len(T), y.mean()), y.std()), data, False)
    assert skill.score(skill.auto, data, False)[0] < 0.9 * histogram[0]


def test_trials_run():
    ordinary, spatial, *_ = coverage.trial("even", 0)[:, 2]
    assert spatial > ordinary
    assert verdict.is_rejected(4, 0)


def test_the_skewed_trial_estimates_the_mean():
    assert_allclose(coverage.skewed_trial("Lognormal, σ = 1", None, 0)[:, 2], 1, atol=0.3)
