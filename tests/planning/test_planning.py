"""Picks and spacings, against kriging that is run again with the new samples."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.linear_model import BayesianRidge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skgeouq as sg
from skgeouq.exceptions import GeostatWarning
from skgeouq.grid import BlockModel, Grid
from skgeouq.planning import next_samples, spacing_study
from skgeouq.variogram import Coregionalization, Exponential
from tests.estimators.test_sample_y import CASES
from tests.helpers import simulate

MODEL = Exponential(60, nugget=0.1)
X, Y = simulate(MODEL, 25, seed=0)
GRID = Grid((12, 12), first=4, size=8)
CANDIDATES = np.random.default_rng(1).uniform(0, 100, (24, 2))
KRIGING = sg.SimpleKrigingCCDF(MODEL, mean=0.0).fit(X, Y)


def errors_given(new):
    """The covariance of the errors on the grid, by a direct solve."""
    known = np.vstack([X, new])
    cross = MODEL.covariance(known, GRID.points)
    return MODEL.covariance(GRID.points) - cross.T @ np.linalg.solve(MODEL.covariance(known), cross)


@pytest.mark.parametrize("groups", [None, np.arange(24) // 3])
def test_the_forecast_is_that_of_kriging_with_the_picks(groups):
    plan = next_samples(KRIGING, GRID, 5, candidates=CANDIDATES, groups=groups)
    assert_array_equal(plan.points, CANDIDATES[plan.index])
    assert len(plan.index) == (5 if groups is None else 15)
    for k, found in enumerate([plan.uncertainty_before, *plan.uncertainty]):
        expected = np.sqrt(errors_given(plan.points[plan.pick < k]).diagonal()).mean()
        assert found == pytest.approx(expected, rel=1e-9)


def test_each_pick_for_the_total_is_the_best_left_for_its_cost():
    cost = np.linspace(1, 3, 24)
    plan = next_samples(KRIGING, GRID, 4, candidates=CANDIDATES, goal="total", cost=cost)
    start = errors_given(CANDIDATES[:0]).mean()
    for k, row in enumerate(plan.index):
        now, left = errors_given(plan.points[:k]).mean(), np.setdiff1d(range(24), plan.index[:k])
        after = np.array([errors_given(CANDIDATES[[*plan.index[:k], j]]).mean() for j in left])
        assert row == left[((now - after) / cost[left]).argmax()]
        share = plan.uncertainty[k] / plan.uncertainty_before
        assert share == pytest.approx(np.sqrt(after[left == row][0] / start))
    assert plan.uncertainty_before == pytest.approx(np.sqrt(start))
    assert_allclose(plan.cost, cost[plan.index].cumsum())


def test_the_forecast_of_the_brier_score_is_its_mean_over_new_samples():
    plan = next_samples(KRIGING, GRID, 6, candidates=CANDIDATES, cutoff=0.5)
    scores = []
    for values in KRIGING.sample_y(plan.points, 300).T:
        refitted = clone(KRIGING).fit(np.vstack([X, plan.points]), np.append(Y, values))
        chance = refitted.predict_distribution(GRID).sf(0.5)
        scores.append(np.mean(chance * (1 - chance)))
    assert plan.uncertainty[-1] == pytest.approx(np.mean(scores), abs=3 * np.std(scores) / 300**0.5)


def test_picks_go_where_the_ground_is_erratic():
    places = Grid((8, 8), first=6, size=12.5).points
    table = pd.DataFrame(places, columns=["x", "y"]).assign(rock=places[:, 0] > 50)
    y = np.sin(places[:, 1] / 9) * np.cos(places[:, 0] / 11) * np.where(table.rock, 10, 1)
    model = sg.StratifiedCCDF(sg.OrdinaryKrigingCCDF(Exponential(40, "auto")), "rock").fit(table, y)
    targets = pd.DataFrame(GRID.points, columns=["x", "y"]).assign(rock=GRID.points[:, 0] > 50)
    assert (next_samples(model, targets, 8).points[:, 0] > 50).all()


@pytest.mark.parametrize("side", [12, 110])
def test_picks_do_not_depend_on_the_order_of_the_rows(side):
    cells = Grid((side, side), first=0.3, size=100 / side).points
    order, rows = np.random.default_rng(0).permutation(len(cells)), np.arange(25)[::-1]
    shuffled = next_samples(clone(KRIGING).fit(X[rows], Y[rows]), cells[order], 3)
    assert_array_equal(order[shuffled.index], next_samples(KRIGING, cells, 3).index)


def test_merged_samples_give_nearly_the_same_forecast(monkeypatch):
    close = np.repeat(X, 4, axis=0) + np.random.default_rng(0).normal(0, 0.3, (100, 2))
    model = clone(KRIGING).fit(close, np.repeat(Y, 4))
    exact = next_samples(model, GRID, 5).uncertainty
    monkeypatch.setattr("skgeouq._model.errors.ALL_DATA_UP_TO", 50)
    assert_allclose(next_samples(model, GRID, 5).uncertainty, exact, rtol=0.003)


@pytest.mark.filterwarnings("ignore::skgeouq.exceptions.GeostatWarning")
@pytest.mark.parametrize("name", [name for name in CASES if name != "calibrated auto"])
def test_every_model_can_plan(name):
    model, table, y, params = CASES[name]
    model, targets = clone(model).fit(table[:60], y[:60], **params), table[60:]
    plan = next_samples(model, targets, 3)
    assert (np.diff([plan.uncertainty_before, *plan.uncertainty]) < 0).all()
    study = spacing_study(model, targets, [25], n_truths=1, n_realizations=10)
    assert study.n_samples[1] > 0
    assert np.isfinite(study.block_std).all()


def test_a_pipeline_plans_in_its_own_coordinates():
    scaler = StandardScaler().fit(X)
    kriging = sg.OrdinaryKrigingCCDF(Exponential(2))
    piped = make_pipeline(scaler, clone(kriging)).fit(X, Y)
    kriging.fit(scaler.transform(X), Y)
    moved = scaler.transform(GRID.points), scaler.transform(CANDIDATES)
    expected = next_samples(kriging, moved[0], 4, candidates=moved[1])
    assert_array_equal(next_samples(piped, GRID, 4, candidates=CANDIDATES).index, expected.index)
    assert spacing_study(piped, GRID, [24], n_truths=1).n_samples[1] == 16


def test_a_spacing_leaves_what_kriging_from_that_pattern_does():
    model = sg.SimpleKrigingCCDF(MODEL, mean=4.0).fit(X, Y + 4)
    study = spacing_study(model, GRID, [24], block=3, n_realizations=400)
    block = (GRID.points - 0.1) // 24 @ [1, 4]
    average = (block == np.arange(16)[:, None]) / 9
    patterns = [
        GRID.points[(GRID.points % 24 == (a, b)).all(axis=1)] for a in (4, 12) for b in (4, 12)
    ]
    for k, tried in enumerate([[X[:0]], patterns]):
        covariances = [errors_given(pattern + 1e-9) for pattern in tried]
        stds = [np.sqrt((average @ c @ average.T).diagonal()).mean() for c in covariances]
        assert study.block_std[k] == pytest.approx(np.mean(stds), rel=0.1)
        assert study.total_std[k] == pytest.approx(
            np.mean([c.mean() ** 0.5 for c in covariances]), rel=0.15
        )
    assert study.share_within[1] > study.share_within[0]


def test_patterns_in_three_dimensions_are_vertical_holes():
    model = sg.OrdinaryKrigingCCDF(MODEL).fit(np.column_stack([X, np.arange(25) % 5]), Y)
    grid = Grid((12, 12, 5), first=(4, 4, 0.5), size=(8, 8, 1))
    for targets, block in (
        (grid, None),
        (BlockModel(grid.coarsen((2, 2, 1)).points, (16, 16, 1)), (2, 2, 1)),
    ):
        study = spacing_study(model, targets, [48, 24], block=block, n_truths=1, n_realizations=10)
        assert study.n_holes.tolist() == [0, 4, 16]
        assert study.n_samples.tolist() == [0, 20, 80]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"candidates": np.empty((0, 2))}, "no candidate"),
        ({"candidates": CANDIDATES[:2]}, "3 picks were asked for, of 2 candidates"),
        ({"candidates": X}, "of 0 candidates away from the samples"),
        ({"candidates": CANDIDATES, "groups": np.arange(24) % 2}, "of 2 groups"),
        ({"min_distance": 500}, "of 0 candidates at least min_distance=500 from"),
        ({"goal": "cutoff"}, "needs a cutoff"),
        ({"grid": GRID.coarsen(2)}, "a cell for each"),
        ({"cost": 0}, "above zero"),
    ],
)
def test_what_cannot_be_picked_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        next_samples(KRIGING, GRID, 3, **options)


def test_other_models_and_close_spacings_are_refused():
    with pytest.raises(TypeError, match="no realizations to plan with"):
        next_samples(BayesianRidge().fit(X, Y), GRID, 3)
    with pytest.raises(ValueError, match="closer than the targets"):
        spacing_study(KRIGING, GRID, [2])


def test_a_target_without_a_domain_does_not_join_the_domains():
    table = pd.DataFrame(X, columns=["x", "y"]).assign(rock=[*"ab" * 12, "a"])
    model = sg.StratifiedCCDF(sg.OrdinaryKrigingCCDF(MODEL), "rock").fit(table, Y)
    targets = pd.DataFrame({"x": [49, 51, 51, 900], "y": [50, 50, 51, 0], "rock": [*"baa", None]})
    plans = [next_samples(model, t, 1, candidates=[[48, 50]]) for t in (targets, targets[:3])]
    gains = [plan.uncertainty_before - plan.uncertainty[0] for plan in plans]
    assert 4 * gains[0] == pytest.approx(3 * gains[1], rel=0.01)


def test_sampled_targets_do_not_count_as_sure_blocks():
    study = spacing_study(KRIGING, GRID, [16], n_truths=1, n_realizations=20)
    assert study.share_within.tolist() == [0, 0]


def with_covariates(points):
    rock = pd.Categorical(np.where(points[:, 1] > 50, 1, 2) + (points[:, 0] > 70))
    return pd.DataFrame(points, columns=["x", "y"]).assign(e=np.sin(points[:, 0] / 9), rock=rock)


XY = {"coords": ["x", "y"]}
REFITTED = {
    "trend": sg.UniversalKrigingCCDF(MODEL, degree=2, **XY),
    "blocks": sg.UniversalKrigingCCDF(MODEL, block=8, block_points=3, **XY),
    "domains": sg.StratifiedCCDF(sg.OrdinaryKrigingCCDF(MODEL, **XY), "rock", min_samples=1),
    "simple": sg.SimpleKrigingCCDF(MODEL, **XY),
}


@pytest.mark.parametrize("candidates", [None, CANDIDATES], ids=["targets", "others"])
@pytest.mark.parametrize("groups", [False, True])
@pytest.mark.parametrize("name", REFITTED)
def test_the_forecast_is_the_refits(name, groups, candidates):
    noise, weights = np.linspace(0, 0.2, 25), np.linspace(1, 3, 25)
    model = clone(REFITTED[name]).fit(with_covariates(X), Y, weights, noise)
    targets = with_covariates(GRID.points)
    listed = targets if candidates is None else with_covariates(candidates)
    holes = (
        np.sqrt(np.arange(len(listed)) % 25).astype(int) + 9 * (listed.index // 25)
        if groups
        else None
    )
    plan = next_samples(model, targets, 3, candidates=listed, groups=holes)
    new = len(plan.index)
    table = with_covariates(np.vstack([X, plan.points]))
    refit = clone(model).fit(table, np.r_[Y, np.resize(Y, new)], noise=np.r_[noise, np.zeros(new)])
    expected = refit.predict_distribution(targets).std().mean()
    assert plan.uncertainty[-1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", REFITTED)
def test_the_forecast_of_the_total_is_the_refits(name):
    model, targets = clone(REFITTED[name]).fit(with_covariates(X), Y), with_covariates(GRID.points)
    plan = next_samples(model, targets, 3, goal="total")
    refit = clone(model).fit(with_covariates(np.vstack([X, plan.points])), np.r_[Y, Y[:3]])
    expected = [each.predict(targets, return_cov=True)[1].mean() ** 0.5 for each in (model, refit)]
    assert_allclose([plan.uncertainty_before, plan.uncertainty[-1]], expected, rtol=1e-6)


def test_candidates_in_another_unit_are_warned_of():
    model, targets = clone(KRIGING).fit(X + 5e5, Y), GRID.points + 5e5
    with pytest.warns(GeostatWarning, match="The candidates lie .* same unit"):
        next_samples(model, targets, 2, candidates=targets / 1000)


def test_the_covariance_of_the_errors_is_that_of_a_direct_solve():
    targets = np.vstack([GRID.points[:9], GRID.points[:1], X[:1]])
    cross = MODEL.covariance(X, targets)
    expected = MODEL.covariance(targets) - cross.T @ np.linalg.solve(MODEL.covariance(X), cross)
    assert_allclose(KRIGING.predict(targets, return_cov=True)[1], expected, atol=1e-12)


def test_a_secondary_variable_keeps_picks_away():
    model = Coregionalization([Exponential(60)], [[[1, 0.99], [0.99, 1]]])
    west = GRID.points[GRID.points[:, 0] < 50] + 1
    table = np.column_stack([np.vstack([X[:3], west]), np.sin(np.arange(3 + len(west)))])
    y = np.append(Y[:3], np.full(len(west), np.nan))
    cokriging = sg.CokrigingCCDF(model, coords=[0, 1], kind="simple", means=[0, 0]).fit(table, y)
    plan = next_samples(cokriging, GRID, 4)
    assert (plan.points[:, 0] > 50).all()
    table = np.vstack([table, np.column_stack([plan.points, np.full(4, np.nan)])])
    refit = clone(cokriging).fit(table, np.append(y, np.zeros(4)))
    assert plan.uncertainty[-1] == pytest.approx(
        refit.predict_distribution(GRID).std().mean(), rel=1e-4
    )


@pytest.mark.parametrize("groups", [None, np.arange(144) // 2])
def test_picks_keep_their_distance(groups):
    free, plan = (
        next_samples(KRIGING, GRID, 7, groups=groups, cutoff=1, min_distance=d) for d in (None, 12)
    )
    for found, is_kept in ((plan, True), (free, False)):
        gaps = cdist(found.points, found.points)[found.pick[:, None] != found.pick]
        assert (min(gaps.min(), cdist(found.points, X).min()) >= 12) == is_kept
    with pytest.raises(ValueError, match=r"Only \d+ picks keep 12 apart"):
        next_samples(KRIGING, GRID, 19, groups=groups, min_distance=12)


def test_a_spacing_study_refits_with_the_weights_and_the_categories():
    seen = []

    class Watched(sg.UniversalKrigingCCDF):
        def fit(self, X, y, sample_weight=None):
            seen.append((X, sample_weight))
            return super().fit(X, y, sample_weight)

    weights = np.repeat([1.0, 4.0], [20, 5])
    model = Watched(MODEL, degree=0, **XY).fit(with_covariates(X), Y, weights)
    spacing_study(model, with_covariates(GRID.points), [48], n_truths=1, n_realizations=10)
    table, found = seen[-1]
    assert table.dtypes.astype(str).tolist() == ["float64"] * 3 + ["category"]
    assert_allclose(found, np.append(16 * weights / weights.sum(), np.ones(4)))  # Kish's number.
