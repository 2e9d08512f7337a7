"""Tables as they come: wide, large, and with gaps and dates. All are synthetic."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, PoissonRegressor, RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skgeouq as sg
from skgeouq.estimators._auto import shrinkage
from skgeouq.exceptions import GeostatWarning
from skgeouq.metrics import crps
from skgeouq.planning import next_samples
from skgeouq.variogram import Exponential
from tests.helpers import moments, simulate

POINTS, FIELD = simulate(Exponential(30, nugget=0.05), 1800, seed=0)
RNG, XY = np.random.default_rng(0), {"coords": ["x", "y"]}
U, V, NOISE = RNG.normal(size=(3, 1800))
TABLE = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "u": U, "v": V})
LINEAR = FIELD + 2 * U + 0.3 * NOISE


def auto(**params):
    return sg.AutoCCDF(covariates="all", **XY, **params)


def regression(regressor=None, **params):
    return sg.RegressionKrigingCCDF(regressor or LinearRegression(), **XY, **params)


def share_held(distribution, y):
    low, high = distribution.interval(0.9)
    return np.mean((low <= y) & (y <= high))


each_model = pytest.mark.parametrize("build", [auto, regression])


# Many covariates


def spectra(n, n_bands=200):
    """A strong baseline that says nothing, and a faint peak that holds the value."""
    rng, band = np.random.default_rng(1), np.linspace(0, 1, n_bands)
    content, peak = rng.normal(size=n), np.exp(-(((band - 0.5) / 0.05) ** 2))
    baseline = rng.normal(size=(n, 2)) @ [np.ones(n_bands), band]
    bands = 10 * baseline + np.outer(content, peak) + 0.5 * rng.normal(size=(n, n_bands))
    table = pd.concat([TABLE[["x", "y"]][:n], pd.DataFrame(bands).add_prefix("band")], axis=1)
    return table, content + 0.2 * rng.normal(size=n)


def test_spectra_are_shrunk_as_well_as_by_ridge_and_honestly():
    table, y = spectra(460)
    model = auto().fit(table[:60], y[:60])
    local, bands = model.predict_distribution(table[60:]), table.drop(columns=["x", "y"])
    ridge = make_pipeline(StandardScaler(), RidgeCV(np.logspace(-4, 3, 22))).fit(bands[:60], y[:60])
    assert model.results_[0]["model"] == "shrinkage"
    assert np.std(local.mean() - y[60:]) < 1.05 * np.std(ridge.predict(bands[60:]) - y[60:])
    assert 0.84 < share_held(local, y[60:]) < 0.96


@pytest.fixture(scope="module")
def shrunk():
    model = shrinkage.ShrinkageCCDF(covariates="all", **XY)
    return model.fit(TABLE[:40], LINEAR[:40], noise=np.linspace(0, 0.2, 40))


def test_the_gradient_of_the_likelihood_equals_finite_differences(shrunk):
    inputs = shrunk._inputs._replace(n_gaps=np.arange(40) % 3)
    given = (shrinkage.Kernel(inputs, inputs, shrunk._shares), shrunk._values, U[:40] ** 2)
    logs = np.linspace(-1, 1, 9)
    expected = approx_fprime(logs, lambda at: shrinkage._misfit(at, *given)[0])
    assert_allclose(shrinkage._misfit(logs, *given)[1], expected, atol=1e-4)


def test_shrinkage_equals_a_direct_solve(shrunk):
    """With the ceiling written as a prior on the slopes, and a vague prior on the mean."""
    p, table = shrunk._parameters, TABLE[:45].to_numpy()
    plain = (table[:, 2:] - table[:40, 2:].mean(axis=0)) / table[:40, 2:].std(axis=0) / np.sqrt(2)
    scores = shrunk._standardisers[1](shrunk._columns(table)[1])
    slopes = np.linalg.inv(np.eye(2) + np.cov(plain[:40].T, bias=True) / p.ceiling)
    model, lags = shrunk.variogram_, table[:, None, :2] - table[:, :2]
    unlike = ((scores[:, None] - scores) ** 2).sum(axis=2)
    others = p.linear * plain @ slopes @ plain.T + p.monotone * scores @ scores.T
    others += p.curved * np.exp(-unlike / (2 * p.dissimilarity**2))
    covariance = model.sill - model(np.linalg.norm(lags, axis=2)) + model.nugget * others + 1e7
    noisy = covariance[:40, :40] + np.diag(np.linspace(0, 0.2, 40))
    weights = np.linalg.solve(noisy, covariance[:40, 40:])
    variance = np.diag(covariance[40:, 40:] - weights.T @ covariance[:40, 40:]) * 32 / 30
    mean, std = shrunk.predict(TABLE[40:45], return_std=True)
    assert_allclose([mean, std**2], [LINEAR[:40] @ weights, variance], atol=1e-4)


def test_few_samples_do_not_depend_on_order_origin_or_unit():
    expected = auto().fit(TABLE[:40], LINEAR[:40]).predict(TABLE[40:60])
    other, order = 1000 * TABLE + 5e5, RNG.permutation(40)
    found = auto().fit(other.iloc[order], 10 * LINEAR[order]).predict(other[40:60]) / 10
    assert_allclose(found, expected, atol=1e-4)


# Large tables

CURVED = FIELD + 2 * U * (V > 0) + np.abs(V) + np.where(U > 0, 0.8, 0.2) * NOISE
OLD, NEW = slice(1200), slice(1200, None)


@pytest.fixture(scope="module")
def boosted():
    return auto().fit(TABLE[OLD], CURVED[OLD])


def test_boosting_beats_both_of_its_parts(boosted):
    local = pickle.loads(pickle.dumps(boosted)).predict_distribution(TABLE[NEW])
    assert boosted.results_[0]["model"] == "boosting"
    for part in HistGradientBoostingRegressor(), sg.UniversalKrigingCCDF(degree=0, **XY):
        alone = part.fit(TABLE[OLD], CURVED[OLD]).predict(TABLE[NEW])
        assert np.std(local.mean() - CURVED[NEW]) < 0.97 * np.std(alone - CURVED[NEW])


def test_boosting_grades_itself_honestly(boosted):
    local = boosted.predict_distribution(TABLE[NEW])
    assert 0.86 < share_held(local, CURVED[NEW]) < 0.95
    assert 0.95 < crps(CURVED[OLD], boosted.loo_distribution()) / crps(CURVED[NEW], local) < 1.15
    is_noisy = U[NEW] > 0
    assert local.std()[is_noisy].mean() > 1.2 * local.std()[~is_noisy].mean()


def test_hopeless_candidates_are_not_fitted(boosted):
    assert [result["model"] for result in boosted.results_] == ["boosting", "kriging"]


def test_boosting_is_exact_and_doubts_far_places(boosted):
    assert_allclose(moments(boosted.predict_distribution(TABLE[:9])), [CURVED[:9], np.zeros(9)])
    near, far = TABLE[NEW], TABLE[NEW].assign(x=200.0)
    assert boosted.predict(far, True)[1].mean() > 1.3 * boosted.predict(near, True)[1].mean()


def test_boosting_draws_and_plans(boosted):
    targets = TABLE[1200:1300]
    mean, std = boosted.predict(targets, return_std=True)
    scores = (boosted.sample_y(targets, 100) - mean[:, None]) / std[:, None]
    assert_allclose([scores.mean(), scores.std()], [0, 1], atol=0.06)
    assert len(next_samples(boosted, targets, 2).points) == 2


def test_boosting_takes_groups_and_censoring():
    limit, holes = np.quantile(CURVED, 0.25), (POINTS[OLD] // 10) @ [1, 10]
    y = np.maximum(CURVED[OLD], limit)
    model = auto().fit(TABLE[OLD], y, groups=holes, censored=CURVED[OLD] < limit)
    assert model.results_[0]["model"] == "boosting"
    below = model.predict_distribution(TABLE[NEW]).cdf(limit)
    assert below.mean() == pytest.approx(np.mean(CURVED[NEW] < limit), abs=0.04)


# The user's regressors


def test_a_regressor_that_knows_the_truth_leads():
    y, table = FIELD + 4 * np.sin(5 * U), TABLE.assign(name="unused")
    knowing = make_pipeline(FunctionTransformer(lambda X: np.sin(5 * X)), LinearRegression())
    model = sg.AutoCCDF(covariates=["u"], regressors=[knowing], **XY).fit(table[:45], y[:45])
    assert model.results_[0]["drift"] == "LinearRegression"
    assert np.std(model.predict(table[NEW]) - y[NEW]) < 1.1 * FIELD.std()
    assert model.sample_y(table[45:50], 3).shape == (5, 3)
    with pytest.raises(TypeError, match=r"a list such as \[Ridge\(\)\]"):
        auto(regressors=knowing).fit(TABLE[:45], y[:45])


# Gaps and dates


@each_model
@pytest.mark.parametrize("n_gaps", [0, 15])
def test_a_gap_widens_the_interval_by_what_is_not_known(build, n_gaps):
    table = TABLE[:45].assign(v=TABLE.v.mask(np.arange(1800) < n_gaps))
    model, targets = build().fit(table, LINEAR[:45]), TABLE[NEW].copy()
    is_gap = np.arange(600) % 2 == 0
    targets.loc[is_gap, "u"] = np.nan
    local = model.predict_distribution(targets)
    added = local.var()[is_gap].mean() - local.var()[~is_gap].mean()
    slope = np.mean(model.predict(targets.assign(u=0.5)) - model.predict(targets.assign(u=-0.5)))
    assert added == pytest.approx(np.var(slope * U[:45]), rel=0.25)


@each_model
def test_rows_with_a_gap_and_rows_without_both_get_their_own_width(build):
    is_gap = np.arange(1800) % 5 == 0
    table = TABLE.assign(u=TABLE.u.mask(is_gap))
    local = build().fit(table[:150], LINEAR[:150]).predict_distribution(table[NEW])
    lacking, whole = local[is_gap[NEW]], local[~is_gap[NEW]]
    expected = np.sqrt(whole.var().mean() + np.var(2 * U[:150][is_gap[:150]]))
    assert lacking.std().mean() == pytest.approx(expected, rel=0.15)
    assert 0.85 < share_held(whole, LINEAR[NEW][~is_gap[NEW]]) < 0.95


@each_model
def test_a_gap_can_say_something(build):
    y, table = FIELD + 5 * (V > 0.5), TABLE.assign(v=TABLE.v.mask(V > 0.5).astype("Float64"))
    errors = build().fit(table[:45], y[:45]).predict(table[NEW]) - y[NEW]
    assert errors.std() < 1.3


@each_model
def test_dates_are_days(build):
    days = np.round(1000 + 100 * U)
    dated = TABLE.assign(u=pd.Timestamp("1970-01-01") + pd.to_timedelta(days, "D"))
    expected = build().fit(TABLE.assign(u=days)[:45], LINEAR[:45])
    model, targets = build().fit(dated[:45], LINEAR[:45]), dated[45:60].astype({"u": "M8[s]"})
    assert_allclose(
        model.predict(targets), expected.predict(TABLE.assign(u=days)[45:60]), atol=1e-5
    )
    assert np.isfinite(model.predict(targets.assign(u=targets.u.mask(targets.v > 0)))).all()
    with pytest.raises(ValueError, match="'u' must be all finite numbers, all dates or all text"):
        expected.predict(targets)


def test_a_column_with_no_value_at_any_target_is_named():
    with pytest.warns(GeostatWarning, match="'u' has no value"):
        regression().fit(TABLE[:45], LINEAR[:45]).predict(TABLE[45:50].assign(u=np.nan))


# Regression kriging


def test_counts_stay_positive_and_their_intervals_follow_the_mean():
    y = RNG.poisson(np.exp(0.5 + 0.5 * FIELD + U))
    model = regression(PoissonRegressor(alpha=0)).fit(TABLE[:400], y[:400])
    local = model.predict_distribution(TABLE[NEW])
    is_high = local.mean() > np.quantile(local.mean(), 0.8)
    assert local.ppf(0.001).min() == 0
    assert share_held(local[is_high], y[NEW][is_high]) > 0.8
    assert local.std()[is_high].mean() > 2.5 * local.std()[~is_high].mean()
    assert_allclose(model.predict(TABLE[:20]), y[:20], atol=1e-6)
    model.set_params(limits=(-np.inf, None)).fit(TABLE[:400], y[:400])
    assert model.predict_distribution(TABLE[NEW]).ppf(0.001).min() < 0


def test_even_errors_keep_the_width_of_kriging():
    model = regression().fit(TABLE[:200], LINEAR[:200])
    kriged = model.kriging_.predict(TABLE[["x", "y"]][NEW], return_std=True)[1]
    assert_allclose(model.predict(TABLE[NEW], return_std=True)[1], kriged)


def test_the_regressor_gets_gaps_and_names_beside_text():
    table = TABLE.assign(u=TABLE.u.mask(V > 1), soil=np.where(V > 0, "clay", "sand"))[:200]
    trees = HistGradientBoostingRegressor(max_iter=20, monotonic_cst={"u": 1})
    model = regression(trees, n_folds=2).fit(table, LINEAR[:200])
    assert {"u", "soil=clay"} <= set(model.regressor_.feature_names_in_)


def test_the_regressors_own_error_is_heard():
    columns = make_column_transformer(("passthrough", ["x", "u"]))
    with pytest.raises(ValueError, match=r"(?s)'x'.*sees only the columns u, v, soil"):
        regression(make_pipeline(columns, RidgeCV())).fit(TABLE.assign(soil="a")[:40], U[:40])


def test_gaps_at_the_targets_do_not_move_together():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.uniform(0, 100, (300, 2)), rng.normal(size=300)])
    y = 10 + X[:, 2] + rng.normal(0, 0.2, 300)
    model = sg.AutoCCDF(coords=[0, 1], covariates="all").fit(X[:100], y[:100])
    targets = X[100:].copy()
    targets[1:, 2] = np.nan
    drawn, local = model.sample_y(targets, 300)[1:], model.predict_distribution(targets)[1:]
    assert drawn.mean(axis=0).std() == pytest.approx(199**-0.5, rel=0.3)
    assert drawn.std(axis=1).mean() == pytest.approx(local.std().mean(), rel=0.02)


def test_new_labels_in_many_columns_make_one_warning():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.uniform(0, 9, (40, 2)).astype(object), rng.choice([*"ab"], (40, 5))])
    model = sg.UniversalKrigingCCDF(degree=0, coords=[0, 1]).fit(X, rng.normal(size=40))
    with pytest.warns(UserWarning, match="in 2 more columns") as caught:
        model.predict(np.array([[1.0, 1.0, *"ccccc"]], dtype=object))
    assert len(caught) == 1
