import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import null_space
from scipy.spatial.distance import pdist
from sklearn.base import clone

from skgeouq import CokrigingCCDF, NormalScoreCCDF, OrdinaryKrigingCCDF
from skgeouq._engine.joint import with_variable
from skgeouq.variogram import (
    Coregionalization,
    Exponential,
    Matern,
    Nugget,
    Spherical,
    _joint_fit,
    cross_variogram,
    experimental_variogram,
    fit_coregionalization,
    fit_variogram,
    resolve_coregionalization,
)

SILLS = [[[0.2, 0.0], [0.0, 30.0]], [[1.0, -8.0], [-8.0, 100.0]]]
TRUTH = Coregionalization([Nugget(), Exponential(30)], SILLS, ("a", "b"))
OPEN = Coregionalization([Nugget(), Exponential("auto")])


def stacked(model, X):
    """The covariance of the values of all variables, a location after another."""
    return model.covariance(X).transpose(0, 2, 1, 3).reshape(len(X) * model.n_variables, -1)


def simulate(n, seed):
    rng = np.random.default_rng(seed)
    X = rng.uniform(0, 100, (n, 2))
    return X, (np.linalg.cholesky(stacked(TRUTH, X)) @ rng.normal(size=2 * n)).reshape(n, 2)


X, Y = simulate(600, seed=0)
GAPS = np.where(np.random.default_rng(1).random((60, 2)) < 0.3, np.nan, Y[:60])


def test_the_model_is_a_sum_of_matrices_times_variograms():
    assert_allclose(
        TRUTH([0, 10]), [np.zeros((2, 2)), SILLS[0] + np.multiply(SILLS[1], 1 - np.e**-1)]
    )
    assert_allclose(TRUTH.correlation[0, 1], -8 / np.sqrt(1.2 * 130))
    assert TRUTH.variogram("b") == TRUTH.variogram(1) == Nugget(30) + Exponential(30, 100)
    with pytest.raises(ValueError, match="variable must be one of"):
        TRUTH.variogram("c")


def test_the_engine_sees_the_same_covariance():
    structures = [Spherical((40, 9), 2, 0.5, 20), Nugget(3), Matern(15)]
    model = Coregionalization(structures, [SILLS[1], SILLS[0], SILLS[1]])
    joint = model._covariance(2)
    reduced = joint.reduce(with_variable(X[:9].repeat(2, axis=0), np.tile([0, 1], 9)))
    scale = np.tile(joint.scale, 9)
    assert_allclose(joint.matrix(reduced, reduced) * np.outer(scale, scale), stacked(model, X[:9]))


def test_parameters_are_tuned_cloned_and_pickled():
    model = clone(TRUTH).set_params(s2__range=5, sills1=np.eye(2))
    assert model == Coregionalization(Nugget() + Exponential(5), [np.eye(2), SILLS[1]], ["a", "b"])
    assert (TRUTH.s2.range, TRUTH.sills1) == (30, SILLS[0])
    assert pickle.loads(pickle.dumps(model)) == clone(model).set_params(**model.get_params())
    assert model.set_params(s2=Spherical(7)).variogram(0) == Nugget() + Spherical(7)
    assert "-8" in f"{model:.2g}"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sills2": [[1, 11], [11, 100]]}, "sills2 is not positive semi-definite"),
        ({"sills": [[[1e-12, 2], [2, 1e12]], np.zeros((2, 2))]}, "not positive semi-definite"),
        ({"sills1": [[1, 0.5], [0, 1]]}, "sills1 is not symmetric"),
        ({"sills1": np.eye(3)}, "of one size"),
        ({"sills1": [[1, np.nan], [np.nan, 1]]}, "sills1"),
        ({"sills": [np.eye(2)]}, "each of the 2 structure"),
        ({"sills": [np.diag([1, 0])] * 2}, "Variable 1 has a sill of zero"),
        ({"sills": [np.eye(3)] * 2, "names": None}, "sills for 3 variables"),
        ({"structures": "spherical"}, "must list variogram models"),
        ({"names": ["a"]}, "name 2 variables"),
        ({"s2__range": -1}, "range must be"),
    ],
)
def test_invalid_models(changes, message):
    with pytest.raises(ValueError, match=message):
        fit_coregionalization(X, Y, clone(TRUTH).set_params(**changes))


def test_one_variable_and_several_are_not_confused():
    with pytest.raises(ValueError, match="not a Coregionalization"):
        fit_variogram(X, Y[:, 0], TRUTH)
    with pytest.raises(ValueError, match="'auto' or a Coregionalization"):
        fit_coregionalization(X, Y, Spherical())
    with pytest.raises(ValueError, match="fit_coregionalization"):
        OPEN(1.0)


def test_cross_variogram_is_the_mean_product_of_differences():
    both = ~np.isnan(GAPS).any(axis=1)
    first, second = (pdist(GAPS[both, j, None], lambda u, v: (u - v)[0]) for j in (0, 1))
    near = pdist(X[:60][both]) <= 25
    found = cross_variogram(X[:60], *GAPS.T, [0, 25])
    assert found.n_pairs == near.sum()
    assert_allclose(found.semivariance, (first * second)[near].mean() / 2, rtol=1e-12)
    # One row a measurement gives the same.
    rows = np.vstack([GAPS * [1, np.nan], GAPS * [np.nan, 1]])
    assert_allclose(
        cross_variogram(np.vstack([X[:60]] * 2), *rows.T, [0, 25]).semivariance, found.semivariance
    )
    direct = experimental_variogram(X, Y[:, 0], azimuth=30).semivariance
    assert_allclose(
        cross_variogram(X, Y[:, 0], -1e9 * Y[:, 0], azimuth=30).semivariance, -1e9 * direct
    )
    assert not cross_variogram(X, Y[:, 0], np.ones(600)).semivariance.any()


@pytest.fixture
def settled(monkeypatch):
    """The states that the searches of a fit start from and end at."""
    states, settle = [], _joint_fit.settle
    monkeypatch.setattr(_joint_fit, "settle", lambda s: states.extend([s, settle(s)]) or states[-1])
    return states


def test_the_gradient_is_that_of_the_loss(settled):
    values = np.where(np.arange(600)[:, None] % [5, 1] > 0, np.nan, Y)
    model = Coregionalization(
        [Nugget(), Spherical(("auto",) * 2, angles="auto"), Exponential("auto")]
    )
    resolve_coregionalization(model.set_params(sills3=SILLS[0]), X, values, sill=[2.0, 150.0])
    state = settled[0]
    steps = np.random.default_rng(0).normal(size=(3, state.n_free))
    differences = [(state.moved(h).loss - state.moved(-h).loss) / 2e-6 for h in 1e-6 * steps]
    assert_allclose(steps @ state.score()[0], differences, rtol=1e-4, atol=1e-3)


def test_the_fit_nears_the_greatest_likelihood_of_the_contrasts():
    known = ~np.isnan(GAPS).ravel()
    contrasts = null_space(np.tile(np.eye(2), (60, 1))[known].T)

    def likelihood(model):
        matrix = contrasts.T @ stacked(model, X[:60])[known][:, known] @ contrasts
        return stats.multivariate_normal(cov=matrix).logpdf(GAPS.ravel()[known] @ contrasts)

    fit, rng = fit_coregionalization(X[:60], GAPS, OPEN), np.random.default_rng(0)
    assert likelihood(fit) > likelihood(TRUTH)
    for _ in range(20):  # The prior costs less than one unit.
        roots = np.linalg.cholesky(fit.sills) * rng.uniform(0.8, 1.2, (2, 2, 2))
        other = clone(fit).set_params(sills=roots @ roots.transpose(0, 2, 1))
        assert likelihood(other) < likelihood(fit) + 1


@pytest.mark.parametrize("layout", ["together", "sparse primary", "apart"])
def test_the_truth_is_recovered(layout):
    values, row = Y.copy(), np.arange(600)
    values[
        {"together": row < 0, "sparse primary": row % 4 > 0, "apart": row % 2 > 0}[layout], 0
    ] = np.nan
    values[(row % 2 == 0) & (layout == "apart"), 1] = np.nan
    fit, scale = fit_coregionalization(X, values), np.sqrt(np.outer(*[TRUTH.sill.diagonal()] * 2))
    assert_allclose(fit([3, 10]) / scale, TRUTH([3, 10]) / scale, atol=0.15)
    if layout == "apart":
        assert abs(fit.nugget / scale)[0, 1] < 0.02
        with pytest.raises(ValueError, match="share 0 location"):
            cross_variogram(X, *values.T)


def test_layered_variables_get_a_short_vertical_range():
    rng, truth = np.random.default_rng(0), clone(TRUTH).set_params(s2__range=(300, 300, 10))
    points = np.c_[rng.uniform(0, 300, (15, 2)).repeat(8, axis=0), np.tile(range(0, 16, 2), 15)]
    values = np.linalg.cholesky(stacked(truth, points)) @ rng.normal(size=240)
    fit = fit_coregionalization(points, values.reshape(-1, 2))
    assert_allclose(fit(5, [1, 0, 0]), fit(5, [0, 1, 0]))
    assert (fit(5, [0, 0, 1]) > 2 * fit(5, [1, 0, 0])).diagonal().all()


def test_smooth_secondary_variables_do_not_spoil_cokriging(load):
    table = load("data/wells62.dat")
    models = [(CokrigingCCDF(coords=[0, 1]), [1, 2, 4, 5]), (OrdinaryKrigingCCDF(), [1, 2])]
    joint, alone = (
        NormalScoreCCDF(m).fit(table[:, c], table[:, 3]).loo_distribution().crps(table[:, 3]).mean()
        for m, c in models
    )
    assert joint < 1.03 * alone


def test_held_parts_stay_and_totals_are_held():
    model = Coregionalization([Nugget(), Exponential(31.7)], [SILLS[0], "auto"])
    fit = fit_coregionalization(X[:150], Y[:150], model)
    assert (fit.s2.range, fit.sills1.tolist()) == (31.7, SILLS[0])
    assert_allclose(fit.sills2, SILLS[1], rtol=0.35)
    scores = stats.zscore(Y[:150])
    assert_allclose(resolve_coregionalization(OPEN, X[:150], scores, sill=1.0).sill.diagonal(), 1)
    total = np.corrcoef(scores.T)
    assert_allclose(
        resolve_coregionalization(OPEN, X[:150], scores, sill=total).sill, total, atol=0.01
    )


def test_known_noise_stays_out_of_the_nugget():
    plain, net = (fit_coregionalization(X[:200], Y[:200], OPEN, noise=e) for e in (0, [0, 10]))
    assert plain.nugget[1, 1] - net.nugget[1, 1] == pytest.approx(10, abs=1.5)


def test_order_origin_and_units_do_not_matter():
    fit = fit_coregionalization(X[:60], GAPS)
    other = fit_coregionalization(X[59::-1] * 1e3 + 7e6, GAPS[::-1] * [1e-6, 1e4] + [0, 1e7])
    assert_allclose(other([5e3, 2e4]) / np.outer([1e-6, 1e4], [1e-6, 1e4]), fit([5, 20]), rtol=1e-5)


def test_a_repeated_variable_is_perfectly_correlated_and_changes_nothing_else():
    pair = fit_coregionalization(X[:100], Y[:100], OPEN)
    triple = fit_coregionalization(X[:100], np.c_[Y[:100], 5 - 2 * Y[:100, 1]], OPEN)
    assert triple.correlation[1, 2] == pytest.approx(-1, abs=1e-4)
    assert_allclose(triple([3, 20])[:, :2, :2], pair([3, 20]), rtol=0.05)


@pytest.mark.parametrize(
    ("column", "message"),
    [(np.full(60, 0.1), "'c' is constant"), (np.full(60, np.nan), "'c' has 0 sample")],
)
def test_a_variable_that_cannot_be_fitted_is_named(column, message):
    table = pytest.importorskip("pandas").DataFrame(np.c_[GAPS, column], columns=list("abc"))
    with pytest.raises(ValueError, match=message):
        fit_coregionalization(X[:60], table)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(4, 30), st.integers(1, 4), st.integers(1, 3))
def test_any_fit_is_a_valid_model(seed, n, p, n_dims):
    rng = np.random.default_rng(seed)
    points, values = rng.normal(size=(n, n_dims)), np.exp(rng.normal(size=(n, p)).cumsum(axis=1))
    values[3:][rng.random((n - 3, p)) < 0.4] = np.nan
    fit = fit_coregionalization(points, values)
    scale = np.tile(np.sqrt(fit.sill.diagonal()), n)
    assert np.linalg.eigvalsh(stacked(fit, points) / np.outer(scale, scale))[0] > 0
