import pickle

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.utils.estimator_checks import parametrize_with_checks

from skgeouq import IndicatorKrigingCCDF
from skgeouq.distributions import Empirical
from skgeouq.exceptions import GeostatWarning
from skgeouq.grid import Grid
from skgeouq.metrics import accuracy_scores, crps
from skgeouq.ranking import measure_realizations
from skgeouq.simulation import IndicatorSimulation
from skgeouq.simulation._indicator_plan import Categories, _independent_runs
from skgeouq.variogram import Exponential, Nugget
from tests.helpers import direct_kriging, simulate

MODEL = Exponential(range=30, nugget=0.1)
POINTS, FIELD = simulate(MODEL, 700, seed=0)
ROCKS = np.array(["shale", "silt", "sand"])[np.digitize(FIELD, [0, 0.8])]
X, Y, ROCK = POINTS[:120], FIELD[:120], ROCKS[:120]
GRID = Grid((40, 40), (0, 0), (1, 1))


def simulation(model=MODEL, **options):
    return IndicatorSimulation(model, **{"n_realizations": 20, "random_state": 0, **options})


@pytest.mark.parametrize(
    "labels", [ROCK, ROCK.tolist(), pd.Series(ROCK, dtype="category"), ROCK == "sand", 10 * (Y > 0)]
)
def test_labels_come_back_and_samples_are_honoured(labels):
    draws = simulation().fit(X, labels).transform(POINTS[:200])
    assert (np.asarray(labels) == draws[:120].T).all()
    assert set(draws[120:].ravel()) == set(labels)


def test_one_target_is_drawn_with_its_kriged_probabilities():
    fitted = simulation(n_realizations=6000, global_proportions="fixed").fit(X, ROCK)
    target = POINTS[[125]]
    expected = [
        p + direct_kriging(MODEL, X, (rock == ROCK) - p, target, k=24)[0, 0]
        for rock, p in zip(fitted.classes_, fitted.proportions_, strict=True)
    ]
    assert min(expected) > 0
    assert_allclose(fitted.probabilities(target)[0], expected, atol=0.02)


def test_thresholds_give_the_distribution_of_indicator_kriging():
    y, target, levels = np.exp(Y), POINTS[[125]], np.quantile(np.exp(Y), np.linspace(0.05, 0.95, 9))
    fitted = simulation(thresholds=4, n_realizations=6000, global_proportions="fixed").fit(X, y)
    draws = fitted.transform(np.vstack([target, X[:1]]))
    kriged = IndicatorKrigingCCDF(4, MODEL, n_neighbors=24).fit(X, y).predict_distribution(target)
    assert_allclose(
        [np.mean(draws[0] <= z) for z in levels], kriged.cdf(levels[:, None])[:, 0], atol=0.02
    )
    assert (draws[1] == y[0]).all()


@pytest.mark.parametrize("ranges", [(12, 12, 12), (16, 12, 6)])
def test_proportions_and_indicator_variograms_are_reproduced(ranges):
    shares, models = np.array([0.6, 0.3, 0.1]), [Exponential(a, nugget=0.05) for a in ranges]
    fitted = simulation(models, conditional=False, global_proportions=shares, n_realizations=200)
    draws = fitted.fit(X[:3], [0, 1, 2]).transform(GRID).reshape(40, 40, -1)
    for code, (share, model) in enumerate(zip(shares, models, strict=True)):
        is_in = draws == code
        assert is_in.mean() == pytest.approx(share, abs=0.015)
        gamma = [np.mean(is_in[h:] != is_in[:-h]) / 2 for h in (1, 3, 10)]
        assert_allclose(gamma, share * (1 - share) * model([1, 3, 10]), rtol=0.15)


def test_held_out_values_are_judged_as_by_indicator_kriging():
    fitted = simulation("auto", thresholds=5, n_realizations=200).fit(X, Y)
    truth, simulated = FIELD[120:], Empirical(fitted.transform(POINTS[120:]))
    kriging = IndicatorKrigingCCDF(5, fitted.variogram_).fit(X, Y)
    kriged = kriging.predict_distribution(POINTS[120:])
    assert crps(truth, simulated) == pytest.approx(crps(truth, kriged), rel=0.02)
    goodness = accuracy_scores(truth, kriged).goodness
    assert accuracy_scores(truth, simulated).goodness == pytest.approx(goodness, abs=0.02)


def test_the_uncertainty_of_a_proportion_includes_that_of_the_samples():
    fitted = simulation(Nugget(), n_realizations=400).fit(X, ROCK)
    p, shares = fitted.proportions_, fitted.proportions(GRID)
    assert_allclose(shares.mean(axis=0), p, atol=0.01)
    assert_allclose(shares.std(axis=0), np.sqrt(p * (1 - p) * (1 / 121 + 1 / 1600)), rtol=0.12)


def test_summaries_batches_and_masks_are_of_the_same_realizations(monkeypatch):
    grid, fitted = GRID.within([(0, 0), (39, 0), (0, 39)]), simulation().fit(X, ROCK)
    draws = fitted.transform(grid.points)
    monkeypatch.setattr("skgeouq.simulation._realizations._CHUNK_VALUES", 10_000)
    batches = list(pickle.loads(pickle.dumps(fitted)).batches(grid))
    assert len(batches) > 1
    assert_array_equal(np.hstack(batches), draws)
    is_in = draws[..., None] == fitted.classes_
    assert_allclose(fitted.proportions(grid), is_in.mean(axis=0))
    assert_allclose(fitted.probabilities(grid), is_in.mean(axis=1))


def test_a_longer_range_connects_more_sand():
    def connected(length):
        draws = simulation(Exponential(length), conditional=False).fit(X, ROCK).transform(GRID)
        options = {"cutoff": 0.5, "grid_shape": GRID.shape}
        return measure_realizations(draws == "sand", "connected_volume", **options).mean()

    assert connected(15) > 3 * connected(2)


def test_origin_row_order_and_threads_change_nothing():
    options = {"n_realizations": 300}
    expected = simulation(**options).fit(X, ROCK).transform(POINTS)
    with parallel_config(backend="threading"):
        moved = simulation(n_jobs=2, **options).fit(X[::-1] + 1000, ROCK[::-1])
        assert_array_equal(moved.transform(POINTS[::-1] + 1000)[::-1], expected)


def test_a_category_with_one_sample_stays_rare_and_near_it():
    labels = np.where(np.arange(120) == 7, "coal", ROCK)
    fitted = simulation("auto", n_realizations=400).fit(X, labels)
    coal = fitted.probabilities(np.vstack([X[7] + 0.2, POINTS[120:]]))[:, 0]
    assert coal[0] > 0.4
    assert 0.002 < coal[1:].mean() < 0.02


def test_twins_count_by_their_commonest_category():
    with pytest.warns(GeostatWarning, match="commonest"):
        fitted = simulation(exact=True).fit(X[[0, 0, 0, 1]], ["a", "b", "b", "a"])
    assert set(fitted.transform(X[:1])[0]) == {"b"}


@pytest.mark.parametrize("seed", range(5))
def test_steps_respect_the_path(seed):
    rng = np.random.default_rng(seed)
    index = np.array([rng.choice(point, 4, replace=False) for point in range(5, 205)])
    step = np.full(205, -1)
    for number, rows in enumerate(_independent_runs(index, 5)):
        step[5 + rows] = number
    assert_array_equal(step[5:], step[index].max(axis=1) + 1)


def test_corrected_probabilities_are_the_nearest_valid_ones():
    raw, shares = np.random.default_rng(0).normal(0.25, 0.5, (4, 50)), np.c_[[0.6, 0.3, 0.09, 0.01]]
    corrected = Categories(4).correct(raw, shares)
    assert corrected.min() >= 0
    assert_allclose(corrected.sum(axis=0), 1)
    # At a projection on the simplex, no corner makes an acute angle with the way back.
    back = (raw - corrected) / (shares * (1 - shares))
    assert (back.max(axis=0) <= (back * corrected).sum(axis=0) + 1e-9).all()


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y, {}, "continuous"),
        (["sand"] * 120, {}, "one class, sand"),
        ([None, *ROCK[1:]], {}, "no category.*rows 0"),
        ([np.nan, *ROCK[1:]], {}, "no category.*rows 0"),
        ([3, *ROCK[1:]], {}, "mix text and numbers"),
        (np.arange(120), {}, "limit is 100"),
        (ROCK, {"variogram": [MODEL]}, "1 variograms for 3"),
        (ROCK, {"variogram": {"coal": MODEL}}, "coal"),
        (ROCK, {"variogram": Exponential(5, sill=1, nugget=2)}, "above the sill"),
        (ROCK, {"global_proportions": [0.5, 0.2, 0.2]}, "add up to one"),
        (Y, {"thresholds": [Y.max()]}, "No threshold splits"),
        (Y, {"thresholds": [1, 0]}, "must increase"),
    ],
)
def test_bad_input(y, options, message):
    with pytest.raises(ValueError, match=message):
        simulation().set_params(**options).fit(X, y)


def expected_failures(_):
    reason = "A declustering weight is no count of rows: a sample of weight zero still conditions."
    return {"check_sample_weight_equivalence_on_dense_data": reason}


@pytest.mark.filterwarnings("ignore::skgeouq.exceptions.GeostatWarning")
@parametrize_with_checks(
    [simulation(n_realizations=3), simulation(n_realizations=3, thresholds=3)],
    expected_failed_checks=expected_failures,
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_the_default_model_of_drillholes_predicts_other_holes(load):
    logs = load("data/oilsands.dat")
    logs = logs[logs[:, 7] > 0]
    points, is_sand, is_out = logs[:, 1:4], logs[:, 7] == 50, logs[:, 0] % 3 == 0
    fitted = simulation("auto", n_realizations=50).fit(points[~is_out], is_sand[~is_out])
    brier = np.mean((fitted.probabilities(points[is_out])[:, 1] - is_sand[is_out]) ** 2)
    assert brier < 0.6 * is_sand.var()
