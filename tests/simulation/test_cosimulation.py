import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skgeouq.grid import Grid
from skgeouq.simulation import GaussianCosimulation
from skgeouq.variogram import Coregionalization, Gaussian, Nugget, Spherical

MODEL = Coregionalization(
    [Nugget(), Spherical(30)], [[[0.1, -0.05], [-0.05, 0.2]], [[0.9, 0.75], [0.75, 0.8]]]
)
POINTS = np.random.default_rng(0).uniform(0, 100, (330, 2))
C = MODEL.covariance(POINTS).transpose(0, 2, 1, 3).reshape(660, 660)
FIELD = (np.linalg.cholesky(C) @ np.random.default_rng(1).normal(size=660)).reshape(330, 2)
X, Y = POINTS[:300], FIELD[:300].copy()
Y[200:, 0] = Y[:100, 1] = np.nan
# Each variable is its own normal scores, so the realizations are Gaussian.
Y = stats.norm.ppf((stats.rankdata(Y, axis=0, nan_policy="omit") - 0.5) / 200)
methods = pytest.mark.parametrize("method", ["dense", "sequential", "spectral"])


def draw(targets, model=MODEL, X=X, Y=Y, **options):
    return GaussianCosimulation(model, random_state=0, **options).fit(X, Y).transform(targets)


@methods
def test_realizations_honour_the_data_and_match_ordinary_cokriging(method):
    rows = np.r_[90:105, 195:210, 300:330]  # With one variable, both and neither.
    draws = draw(POINTS[rows], method=method, n_realizations=400).transpose(1, 0, 2)
    known = np.flatnonzero(~np.isnan(Y.ravel()))
    wanted = (2 * rows[:, None] + [0, 1]).ravel()
    draws, is_known = draws.reshape(len(wanted), -1), np.isin(wanted, known)
    assert_array_equal(draws[is_known], np.tile(Y.ravel()[wanted[is_known], None], 400))
    draws, wanted = draws[~is_known], wanted[~is_known]
    F = np.eye(2)[known % 2]
    right = np.vstack([C[np.ix_(known, wanted)], np.eye(2)[wanted % 2].T])
    weights = np.linalg.solve(np.block([[C[np.ix_(known, known)], F], [F.T, 0 * F[:2]]]), right)
    mean, errors = weights[:-2].T @ Y.ravel()[known], C[np.ix_(wanted, wanted)] - weights.T @ right
    std = np.sqrt(errors.diagonal())
    assert np.sqrt(np.mean(((draws.mean(axis=1) - mean) / std * 400**0.5) ** 2)) < 1.3
    assert np.mean(draws.std(axis=1) / std) == pytest.approx(1, abs=0.02)
    beside = np.diagonal(np.corrcoef(draws) - errors / np.outer(std, std), 1)[-59::2]
    assert abs(beside.mean()) < 0.03


@methods
def test_direct_and_cross_variograms_are_reproduced(method):
    maps = draw(Grid((25, 25), 300, 5), method=method).reshape(2, 25, 25, -1)
    for lag in (1, 3):
        steps = (maps[:, lag:] - maps[:, :-lag]).reshape(2, -1)
        assert_allclose(steps @ steps.T / steps.shape[1] / 2, MODEL(5 * lag), atol=0.025)


def test_a_moving_neighbourhood_is_close_to_all_the_data(monkeypatch):
    whole = draw(POINTS[300:], n_realizations=10)
    monkeypatch.setattr("skgeouq._model.draws.coregionalized.ALL_DATA_UP_TO", 10)
    monkeypatch.setattr("skgeouq._engine.fields.factors._HEAD_POINTS", 10)
    assert 0 < np.abs(draw(POINTS[300:], n_realizations=10) - whole).mean() < 0.06


@methods
def test_one_seed_gives_one_result(method):
    options = {"method": method, "n_realizations": 5, "parameter_uncertainty": True}
    with parallel_config(backend="multiprocessing"):
        other = draw(POINTS[300:] + 1e3, X=X[::-1] + 1e3, Y=Y[::-1], n_jobs=2, **options)
    assert_allclose(other, draw(POINTS[300:], **options), atol=1e-6)


def test_a_fitted_model_keeps_the_correlations_of_skewed_grades(load):
    bench = load("data/windarling.csv")[::8]
    places = np.column_stack([bench["x"], bench["y"]])
    grades = pd.DataFrame({name: bench[name] for name in ("Fe", "SiO2", "Mn")})
    draws = draw(Grid.covering(places, 8).near(places, 6), "auto", places, grades)
    simulated = stats.spearmanr(draws.reshape(3, -1).T).statistic
    assert_allclose(simulated, grades.corr("spearman"), atol=0.06)
    assert draws.min() >= 0


@pytest.mark.filterwarnings("ignore::skgeouq.exceptions.GeostatWarning")
def test_a_repeated_variable_and_variables_that_share_no_location():
    twice = np.column_stack([FIELD[:80, 0], np.exp(FIELD[:80, 0])])
    first, second = draw(POINTS[300:], "auto", X[:80], twice, n_realizations=5)
    assert stats.spearmanr(first.ravel(), second.ravel()).statistic > 0.999
    apart = np.r_[:100, 200:300]
    first, second = draw(POINTS[300:], "auto", X[apart], Y[apart], n_realizations=20)
    assert np.corrcoef(first.ravel(), second.ravel())[0, 1] > 0.4


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (Y[:, 0], {}, "use GaussianSimulation"),
        (pd.DataFrame({"a": Y[:, 0], "b": 1.0}), {}, "'b' is constant"),
        (Y * [1, np.nan], {}, "measured nowhere"),
        (Y[:, [0, 1, 1]], {}, "sills for 2 variables"),
        (Y, {"limits": [None]}, "each of the 2"),
        (Y, {"model": Spherical(10)}, "Coregionalization"),
        (Y, {"model": Coregionalization([Spherical(9)], [[[1, 2], [2, 1]]])}, "semi-definite"),
    ],
)
def test_bad_input(values, options, message):
    with pytest.raises(ValueError, match=message):
        GaussianCosimulation(**{"model": MODEL} | options).fit(X, values)


@methods
def test_a_smooth_structure_beside_a_nugget_draws_no_warning(method):
    model = Coregionalization([Nugget(), Gaussian(60)], [0.2 * np.eye(2), [[0.8, 0.6], [0.6, 0.8]]])
    far = Grid((20, 20), first=1000, size=1)
    first = draw(far, model, method=method, n_realizations=20)[0]
    assert np.mean(np.diff(first, axis=0) ** 2) / 2 == pytest.approx(0.2, rel=0.2)
