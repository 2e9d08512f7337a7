"""What users of other kriging packages keep reporting."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression

import skgeouq as sg
from skgeouq.exceptions import GeostatWarning
from skgeouq.variogram import Gaussian, HoleEffect, Spherical
from tests.helpers import moments, simulate

MODEL = Spherical(range=40, sill=1.2, nugget=0.2)
X, Y = simulate(MODEL, 50, seed=0)
TARGETS = X[:9] + 1.5
solvers = pytest.mark.parametrize("k", [None, 12], ids=["dense", "local"])
KRIGING = sg.OrdinaryKrigingCCDF(MODEL, n_neighbors=7)
EVERY = [
    sg.SimpleKrigingCCDF(MODEL),
    KRIGING,
    sg.UniversalKrigingCCDF(MODEL),
    sg.InverseDistanceCCDF(MODEL, n_neighbors=7),
    sg.OverlapCCDF(variogram=MODEL),
    sg.NormalScoreCCDF(KRIGING),
    sg.IndicatorKrigingCCDF(variogram=MODEL, n_neighbors=7),
    sg.CalibratedCCDF(KRIGING, method="pit"),
    sg.RegressionKrigingCCDF(RandomForestRegressor(3, random_state=0), KRIGING, n_folds=3),
]
every = pytest.mark.parametrize("estimator", EVERY, ids=lambda e: type(e).__name__)
GRID = np.stack(np.meshgrid(np.arange(8), np.arange(6)), axis=-1).reshape(-1, 2) * 10


@every
def test_a_target_on_a_sample_gets_its_value(estimator):
    mean, std = clone(estimator).fit(X, Y).predict(X, return_std=True)
    assert_allclose(mean, Y, atol=1e-12)
    assert_allclose(std, 0, atol=1e-12)


@every
def test_row_order_and_origin_do_not_matter_among_ties(estimator):
    y, order = Y[:48].round(1), np.random.default_rng(0).permutation(48)
    origin = 0 if hasattr(estimator, "regressor") else np.array([512_345.67, 7_123_456.78])
    plain, moved = (
        clone(estimator).fit(GRID, y),
        clone(estimator).fit(GRID[order] + origin, y[order]),
    )
    assert_allclose(moved.predict(GRID + 5 + origin), plain.predict(GRID + 5), atol=1e-7)
    assert_allclose(
        moments(moved.loo_distribution()), moments(plain.loo_distribution()[order]), atol=1e-7
    )


@given(st.integers(-6, 6), st.integers(-9, 9))
def test_auto_works_in_any_unit(length, size):
    length, size = 1.7 * 10.0**length, 10.0**size
    model = sg.OrdinaryKrigingCCDF("spherical", n_neighbors=9)
    expected = model.fit(GRID, Y[:48]).predict(GRID + 5, return_std=True)
    scaled = model.fit(GRID * length, Y[:48] * size).predict((GRID + 5) * length, return_std=True)
    assert_allclose(np.divide(scaled, size), expected, atol=1e-9)


@solvers
def test_repeated_locations_are_averaged(k):
    model = sg.SimpleKrigingCCDF(MODEL, n_neighbors=k, exact=True)
    expected = model.fit(X, np.append(Y[0] + 1, Y[1:])).predict(TARGETS)
    with pytest.warns(GeostatWarning, match=r"averaged. Rows \[0, 50\]"):
        model.fit(np.vstack([X, X[:1]]), np.append(Y, Y[0] + 2))
    assert_allclose(model.predict(TARGETS), expected)


def test_noisy_twins_equal_the_system_that_keeps_both():
    with pytest.warns(GeostatWarning, match="Repeated"):
        model = sg.SimpleKrigingCCDF(MODEL, mean=0).fit([[0], [0]], [1, 4], noise=[0.1, 0.4])
    weights = np.linalg.solve(np.full((2, 2), 1.2) + np.diag([0.1, 0.4]), [1.2, 1.2])
    expected = [weights @ [1, 4], 1.2 * (1 - weights.sum())]
    assert_allclose(moments(model.predict_distribution([[0]]))[:, 0], expected)


@solvers
def test_nearly_repeated_locations_are_regularised_aloud(kernel, k):
    model = sg.OrdinaryKrigingCCDF(Spherical(40), n_neighbors=k)
    with pytest.warns(GeostatWarning, match="1e-08 of the sill"):
        mean = model.fit(np.vstack([X, X[:1] + 1e-11]), np.append(Y, Y[0])).predict(X[:1] + 0.5)
    assert_allclose(mean, model.fit(X, Y).predict(X[:1] + 0.5), atol=0.02)


@solvers
def test_gaussian_without_nugget_stays_accurate(kernel, k):
    model = sg.OrdinaryKrigingCCDF(Gaussian(900), n_neighbors=k)
    with pytest.warns(GeostatWarning, match="regularised"):
        mean = model.fit(X, 2 * np.sin(X[:, 0] / 40)).predict(TARGETS)
    assert_allclose(mean, 2 * np.sin(TARGETS[:, 0] / 40), atol=0.05)


@solvers
def test_a_hole_effect_in_two_directions_is_named(kernel, k):
    with pytest.raises(ValueError, match="HoleEffect is valid along one direction"):
        sg.OrdinaryKrigingCCDF(HoleEffect(10), n_neighbors=k).fit(X, Y).predict(TARGETS)


def test_constant_values():
    assert_allclose(clone(KRIGING).fit(X, np.full(50, 3)).predict(TARGETS), 3)
    assert_allclose(sg.NormalScoreCCDF(KRIGING).fit(X, np.full(50, 3)).predict(TARGETS), 3)
    for estimator in (sg.SimpleKrigingCCDF(), sg.AutoCCDF(), sg.IndicatorKrigingCCDF()):
        with pytest.raises(ValueError, match="constant"):
            estimator.fit(X, np.full(50, 0.1))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_gaps_name_their_rows(bad):
    spoilt = np.where(np.arange(50) == 7, bad, Y)
    for arguments in [(X, spoilt), (np.c_[X[:, 0], spoilt], Y)]:
        with pytest.raises(ValueError, match=r"NaN or infinity \(rows 7\)"):
            clone(KRIGING).fit(*arguments)


def test_fewer_samples_than_neighbours():
    for kind in (sg.OrdinaryKrigingCCDF, sg.InverseDistanceCCDF):
        few, everything = (kind(MODEL, n_neighbors=k).fit(X[:5], Y[:5]) for k in (40, None))
        assert_allclose(few.predict(TARGETS), everything.predict(TARGETS))


@pytest.mark.parametrize(
    "kind",
    [sg.SimpleKrigingCCDF, sg.OrdinaryKrigingCCDF, sg.UniversalKrigingCCDF, sg.InverseDistanceCCDF],
)
def test_an_empty_neighbourhood_gets_the_global_distribution(kernel, kind):
    weights = np.linspace(1, 2, 50)
    model = kind(MODEL, radius=60).fit(X, Y, sample_weight=weights)
    with pytest.warns(GeostatWarning, match="2 of 3 targets") as caught:
        result = moments(model.predict_distribution([[900, 0], [50, 50], [0, 900]]))
    assert len(caught) == 1
    trend = LinearRegression().fit(X, Y).predict(X).var() if hasattr(model, "degree") else 0
    assert_allclose(result[:, 0], [np.average(Y, weights=weights), 1.2 + trend])


@pytest.mark.parametrize("dtype", [np.int32, np.uint8, np.float32])
def test_narrow_types_are_computed_in_float64(dtype):
    y = (Y[:48] + 5).round()
    narrow = (
        clone(KRIGING).fit(GRID.astype(dtype), y.astype(dtype)).predict((GRID + 3).astype(dtype))
    )
    assert_array_equal(narrow, clone(KRIGING).fit(GRID * 1.0, y).predict(GRID + 3.0))


def test_unused_columns_may_hold_text_and_gaps():
    frame = pd.DataFrame({"hole": "A", "east": X[:, 0], "om": np.nan, "north": X[:, 1]})
    named = clone(KRIGING).set_params(coords=["east", "north"]).fit(frame, Y)
    assert sg.loo_scores(named, frame, Y).goodness == sg.loo_scores(KRIGING, X, Y).goodness
    with pytest.raises(ValueError, match="coords="):
        clone(KRIGING).fit(frame, Y)


def test_a_unit_sill_on_raw_data_warns():
    with pytest.warns(GeostatWarning, match="sill is 1 but the data's variance"):
        sg.SimpleKrigingCCDF(Spherical(40)).fit(X, 30 * Y)


def test_a_dense_solve_too_large_is_refused():
    points = np.random.default_rng(0).random((60_000, 2))
    with pytest.raises(ValueError, match="n_neighbors"):
        sg.SimpleKrigingCCDF(MODEL, n_neighbors=None).fit(points, points[:, 0])


def test_collinear_drift_is_dropped_aloud():
    model = sg.UniversalKrigingCCDF(MODEL, coords=[0, 1])
    with pytest.warns(GeostatWarning, match="1 of the 4 drift terms"):
        model.fit(np.c_[X, X.sum(axis=1)], Y)
    expected = sg.UniversalKrigingCCDF(MODEL).fit(X, Y).predict(TARGETS)
    assert_allclose(model.predict(np.c_[TARGETS, TARGETS.sum(axis=1)]), expected)


def test_a_drift_constant_among_the_neighbours_is_dropped_aloud(kernel):
    model = sg.UniversalKrigingCCDF(MODEL, degree=0, coords=[0, 1], n_neighbors=7)
    with pytest.warns(GeostatWarning, match="1 of 1 targets cannot determine"):
        mean = model.fit(np.c_[X, X[:, 0] > 50], Y).predict([[0, 50, 1]])
    assert_allclose(mean, clone(KRIGING).fit(X, Y).predict([[0, 50]]))


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (sg.SimpleKrigingCCDF(Spherical(nugget=2)), "above the sill"),
        (sg.SimpleKrigingCCDF(Spherical((3, 2, 1))), "2 coordinate columns"),
        (sg.SimpleKrigingCCDF("linear"), "'spherical'"),
        (sg.SimpleKrigingCCDF(MODEL, n_neighbors=0), "n_neighbors"),
        (sg.SimpleKrigingCCDF(MODEL, radius=-1), "radius"),
        (sg.SimpleKrigingCCDF(MODEL, block=(1, 2, 3)), "block"),
        (sg.SimpleKrigingCCDF(MODEL, coords=["x"]), "no column names"),
        (sg.InverseDistanceCCDF(MODEL, variance="estimate"), "'smoothing'"),
        (sg.IndicatorKrigingCCDF([0, 1], [MODEL]), "1 variograms for 2"),
        (sg.CollocatedCokrigingCCDF(MODEL), "coords="),
        (sg.CollocatedCokrigingCCDF(MODEL, correlation=1.5, coords=[0]), "-1 to 1"),
        (sg.OverlapCCDF([KRIGING, KRIGING]), "pairs"),
        (sg.NormalScoreCCDF(sg.SimpleKrigingCCDF(block=5)), "block"),
    ],
)
def test_bad_parameters_name_the_cause(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(X, Y)


def test_close_holes_and_tied_zeros_of_red(load):
    data = load("data/red.dat")
    scores = sg.loo_scores(sg.NormalScoreCCDF(sg.SimpleKrigingCCDF()), data[:, 1:3], data[:, 4])
    assert scores.goodness > 0.85


def test_the_zeros_of_walker_stay_a_spike(load):
    data = load("data/walker.dat")
    model = sg.NormalScoreCCDF(sg.SimpleKrigingCCDF()).fit(data[:, 1:3], data[:, 3])
    held_out, is_zero = model.loo_distribution(), data[:, 3] == 0
    assert held_out.ppf(0).min() == 0
    assert held_out.cdf(0).mean() == pytest.approx(is_zero.mean(), abs=0.02)
    assert held_out.cdf(0)[is_zero].mean() > 3 * held_out.cdf(0)[~is_zero].mean()


@every
def test_unused_columns_may_be_of_any_type(estimator):
    frame = pd.DataFrame(X, columns=["x", "y"]).assign(
        day=pd.date_range("2020", periods=50),
        rock=pd.Categorical(["sand", None] * 25),
        hole=pd.array([1, None] * 25, dtype="Int64"),
    )
    if hasattr(estimator, "regressor") or hasattr(estimator, "degree"):
        frame = frame[["x", "y"]].astype("Float64")  # They would use the other columns.
    key = "coords" if hasattr(estimator, "coords") else "estimator__coords"
    model = clone(estimator).set_params(**{key: ["x", "y"]}).fit(frame, Y)
    scorer = sg.model_selection.LeaveOneOutScorer("crps")
    assert scorer(model, frame, Y) == pytest.approx(scorer(clone(estimator).fit(X, Y), X, Y))


def test_locations_that_differ_by_rounding_are_twins():
    model = clone(KRIGING).set_params(exact=True)
    with pytest.warns(GeostatWarning, match="Repeated locations"):
        model.fit([[0.3, 1], [0.1 + 0.2, 1], [9, 9]], [1.0, 3.0, 0.0])
    assert_allclose(model.predict([[0.3, 1], [0.1 + 0.2, 1]]), 2)


def test_a_sill_of_one_is_judged_against_the_residuals():
    model = sg.UniversalKrigingCCDF(Spherical(40))
    model.fit(X, Y + X[:, 0])
    with pytest.warns(GeostatWarning, match="sill is 1"):
        model.fit(X, 30 * Y)


def test_open_angles_open_the_anisotropy():
    points, values = simulate(Spherical((80, 12), nugget=0.05, angles=60), 200, seed=1)
    model = sg.OrdinaryKrigingCCDF(Spherical("auto", "auto", "auto", angles="auto"))
    assert model.fit(points, values).variogram_.angles == pytest.approx(60, abs=8)


@pytest.mark.parametrize("exponent", [0.4, 2.5])
def test_the_largest_sample_has_a_sane_density_under_a_power_tail(exponent):
    tails = sg.preprocessing.NormalScoreTransformer(upper_tail=("power", exponent))
    held_out = sg.NormalScoreCCDF(KRIGING, transformer=tails).fit(X, Y).loo_distribution()
    assert_allclose(held_out.logpdf(Y.max()), held_out.logpdf(Y.max() - 1e-9), atol=1e-5)
