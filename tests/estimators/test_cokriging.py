"""Cokriging against a direct solve, gstat, refits and kriging."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.utils.estimator_checks import parametrize_with_checks

import skgeouq as sg
from benchmarks.common import has_gstat, run_gstat
from skgeouq.exceptions import GeostatWarning
from skgeouq.preprocessing import NormalScoreTransformer
from skgeouq.variogram import Coregionalization, Exponential, Nugget, Spherical
from tests.helpers import moments

NUGGET = np.array([[0.3, 0.1, 0.0], [0.1, 0.5, -1.0], [0.0, -1.0, 20.0]])
SILLS = np.array([[1.0, 1.2, -5.0], [1.2, 3.0, -4.0], [-5.0, -4.0, 90.0]])
MODEL, MEANS = Coregionalization([Nugget(), Spherical(40)], [NUGGET, SILLS]), [1.0, -2.0, 50.0]


def joint(points, variables, other_points, other_variables):
    blocks = MODEL.covariance(points, other_points)
    rows, columns = np.indices(blocks.shape[:2])
    return blocks[rows, columns, variables[:, None], other_variables]


def synthetic(seed, n=45, share=0.6):
    """Coordinates and three variables, each measured at about ``share`` of the rows."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (n, 2))
    matrix = MODEL.covariance(points).transpose(0, 2, 1, 3).reshape(3 * n, -1)
    values = MEANS + (np.linalg.cholesky(matrix) @ rng.normal(size=3 * n)).reshape(n, 3)
    values[rng.random((n, 3)) > share] = np.nan
    return np.column_stack([points, values[:, 1:]]), values[:, 0]


def direct(X, y, target, kind, k=None):
    """The bordered system of the ``k`` nearest of each variable, and the target's own values."""
    data = np.vstack([np.column_stack([y, X[:, 2:]]), [np.nan, *target[2:]]])
    points = np.vstack([X[:, :2], target[:2]])
    order = np.argsort(np.linalg.norm(X[:, :2] - target[:2], axis=1))
    cells = [(i, j) for j in range(3) for i in [*order[~np.isnan(data[order, j])][:k], -1]]
    rows, variables = np.array([cell for cell in cells if not np.isnan(data[cell])]).T
    F = np.eye(3)[variables][:, : 3 * (kind == "ordinary")]
    K = joint(points[rows], variables, points[rows], variables)
    rhs = joint(points[rows], variables, [target[:2]], np.array([0]))
    rhs = np.append(rhs, [1, 0, 0][: F.shape[1]])
    weights = np.linalg.solve(np.block([[K, F], [F.T, np.zeros((F.shape[1],) * 2)]]), rhs)
    mean = MEANS[0] + weights[: len(rows)] @ (data - MEANS)[rows, variables]
    return mean, MODEL.sill[0, 0] - weights @ rhs


def cokriging(kind="ordinary", **options):
    means = MEANS if kind == "simple" else None
    return sg.CokrigingCCDF(MODEL, coords=[0, 1], kind=kind, means=means, **options)


@given(st.integers(0, 999), st.sampled_from(["ordinary", "simple"]), st.sampled_from([None, 6]))
def test_equals_a_direct_solve(seed, kind, k):
    X, y = synthetic(seed)
    fitted = cokriging(kind, n_neighbors=k).fit(X[8:], y[8:])
    expected = np.transpose([direct(X[8:], y[8:], target, kind, k) for target in X[:8]])
    assert_allclose(moments(fitted.predict_distribution(X[:8])), expected, atol=1e-9)


@pytest.mark.skipif(not has_gstat(), reason="needs R with gstat")
@pytest.mark.parametrize("share", [1.0, 0.6], ids=["same places", "own places"])
def test_equals_gstat(share):
    (X, y), targets = synthetic(0, share=share), np.random.default_rng(1).uniform(0, 100, (9, 2))
    code = f"""
    B0 <- matrix(c{tuple(NUGGET.ravel().tolist())}, 3)
    B1 <- matrix(c{tuple(SILLS.ravel().tolist())}, 3)
    part <- function(i, j) vgm(B1[i, j], "Sph", 40, B0[i, j])
    run <- function(means, nmax) {{
      g <- NULL; ids <- c("a", "b", "c")
      for (i in 1:3) g <- gstat(g, ids[i], as.formula(paste(ids[i], "~ 1")), ~x + y,
        data[!is.na(data[[ids[i]]]), ], model=part(i, i), beta=means[i], nmax=nmax)
      for (i in 1:2) for (j in (i + 1):3) g <- gstat(g, ids[c(i, j)], model=part(i, j))
      k <- predict(g, targets, debug.level=0); rbind(k$a.pred, k$a.var)
    }}
    result <- rbind(run(NULL, Inf), run(NULL, 7), run(c{tuple(MEANS)}, Inf))
    """
    data = dict(zip("xybca", [*X.T, y], strict=True))
    expected = run_gstat(code, data=data, targets=dict(zip("xy", targets.T, strict=True)))
    models = cokriging(), cokriging(n_neighbors=7), cokriging("simple")
    targets = np.pad(targets, ((0, 0), (0, 2)), constant_values=np.nan)
    ours = [moments(model.fit(X, y).predict_distribution(targets)) for model in models]
    assert_allclose(np.vstack(ours), expected, rtol=0, atol=1e-8)


def test_both_kernels_equal_a_direct_solve_of_many_neighbours(kernel):
    X, y = synthetic(0, n=90)
    fitted = cokriging(n_neighbors=40).fit(X[8:], y[8:])
    expected = np.transpose([direct(X[8:], y[8:], target, "ordinary", 40) for target in X[:8]])
    assert_allclose(moments(fitted.predict_distribution(X[:8])), expected, atol=1e-9)


@pytest.mark.parametrize("k", [None, 8])
def test_uncorrelated_variables_give_kriging(k):
    (X, y), noise = synthetic(1), np.linspace(0, 1, 45)
    model = Coregionalization([Nugget(), Spherical(40)], [NUGGET * np.eye(3), SILLS * np.eye(3)])
    fitted, rows = (
        sg.CokrigingCCDF(model, coords=[0, 1], n_neighbors=k).fit(X, y, noise=noise),
        y == y,
    )
    kriging = sg.OrdinaryKrigingCCDF(model.variogram(0), coords=[0, 1], n_neighbors=k)
    kriging.fit(X[rows], y[rows], noise=noise[rows])
    for targets in (X, X + 1):
        ours, theirs = (moments(m.predict_distribution(targets)) for m in (fitted, kriging))
        assert_allclose(ours, theirs, atol=1e-10)
    assert_allclose(moments(fitted.loo_distribution()[rows]), moments(kriging.loo_distribution()))


@pytest.mark.parametrize("k", [None, 6])
@pytest.mark.parametrize("keep", [True, False])
@pytest.mark.parametrize(
    ("groups", "buffer"), [(None, None), (np.arange(45) % 5, None), (None, 15)]
)
def test_leave_one_out_equals_refits(k, keep, groups, buffer):
    X, y = synthetic(2)
    model = cokriging(n_neighbors=k, keep_secondary=keep)
    held = moments(model.fit(X, y).loo_distribution(groups, buffer))
    assert_allclose(held[0, np.isnan(y)], model.predict(X[np.isnan(y)]))
    for row in np.flatnonzero(~np.isnan(y))[:6]:
        out = np.linalg.norm(X[:, :2] - X[row, :2], axis=1) <= (buffer or 0)
        out |= groups is not None and groups == groups[row]
        rest = X if keep else np.where(out[:, None] & [False, False, True, True], np.nan, X)
        refit = clone(model).fit(rest, np.where(out, np.nan, y))
        assert_allclose(held[:, row], moments(refit.predict_distribution(rest[[row]]))[:, 0])


@pytest.mark.parametrize("k", [None, 6])
def test_samples_are_honoured_in_any_order_and_layout(k):
    X, y = synthetic(3)
    expected = moments(cokriging(n_neighbors=k).fit(X, y).predict_distribution(X))
    assert_allclose(expected[:, y == y], [y[y == y], 0 * y[y == y]], rtol=1e-14)
    # The same samples as a long table: the primary and the secondary variables in rows apart.
    shift = np.array([1e5, 1e5, 0, 0])
    long = np.vstack([X * [1, 1, np.nan, np.nan], X])[::-1] + shift
    fitted = cokriging(n_neighbors=k).fit(long, np.append(y, y * np.nan)[::-1])
    assert_allclose(moments(fitted.predict_distribution(X + shift)), expected, atol=1e-8)


def test_the_automatic_neighbourhood_nears_all_the_data(monkeypatch):
    X, y = synthetic(4, n=250, share=0.9)
    y[np.arange(250) % 3 > 0] = np.nan
    whole = cokriging().fit(X[20:], y[20:])
    monkeypatch.setattr("skgeouq.estimators._cokriging.ALL_DATA_IF_UNEVEN", 0)
    moving = cokriging().fit(X[20:], y[20:])
    assert moving._posterior.system.dense is None
    for ask in (lambda m: m.predict_distribution(X[:20]), lambda m: m.loo_distribution()[1::3]):
        excess = ask(moving).var() / ask(whole).var().clip(1e-9)
        assert 1 < excess.mean() < 1.03


def test_variables_that_share_no_location():
    rng = np.random.default_rng(0)
    x = np.arange(120) + rng.random(120)
    truth, is_primary = np.sin(x / 3) + np.sin(x / 1.7), (np.arange(120) % 3 == 0) & (x < 90)
    X = np.column_stack([x, np.where(is_primary, np.nan, 5 - 3 * truth + rng.normal(0, 0.1, 120))])
    fitted = sg.CokrigingCCDF(coords=[0]).fit(X, np.where(is_primary, truth, np.nan))
    assert fitted.score(X[95:], truth[95:]) > 0.9


def test_a_repeated_variable_or_a_constant_one_changes_nothing():
    X, y = synthetic(5, n=80, share=0.8)
    model = sg.CokrigingCCDF(Coregionalization([Nugget(), Spherical(40)]), coords=[0, 1])
    once, twice = (model.fit(X[9:, j], y[9:]).predict(X[:9, j]) for j in ([0, 1, 2], [0, 1, 2, 2]))
    assert_allclose(twice, once, atol=0.1)
    with pytest.warns(GeostatWarning, match="ignored: column 3"):
        model.fit(X[9:] * [1, 1, 1, 0], y[9:])
    assert_allclose(model.predict(X[:9]), once)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"model": Coregionalization([Spherical()], [[[1, 2, 0], [2, 1, 0], [0, 0, 1]]])},
            "semi-d",
        ),
        ({"model": Coregionalization([Spherical()], [np.eye(2)])}, "2 variables"),
        ({"model": Spherical()}, "Coregionalization"),
        ({"means": MEANS}, "kind='simple'"),
        ({"kind": "universal"}, "kind must be"),
    ],
)
def test_bad_parameters_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        cokriging().set_params(**options).fit(*synthetic(0))


def test_censored_samples_are_taken_as_bounds():
    X, y = synthetic(6, n=150, share=1.0)
    y, limit = y - np.median(y), 0.0
    is_below, cut = y[40:] < limit, np.maximum(y[40:], limit)
    naive, censored = (
        cokriging().fit(X[40:], cut, censored=c).predict_distribution(X[:40]).crps(y[:40]).mean()
        for c in (None, is_below)
    )
    assert censored < 0.9 * naive


@pytest.mark.parametrize(
    "inner", [sg.CollocatedCokrigingCCDF(Spherical(40, nugget=0.2), coords=[0, 1]), cokriging()]
)
def test_secondary_variables_get_normal_scores_too(inner):
    X, y = synthetic(7, share=1.0)
    skewed = np.column_stack([X[:, :2], np.exp(X[:, 2]), X[:, 3] ** 3])
    scores = np.column_stack([X[:, :2], NormalScoreTransformer().fit_transform(X[:, 2:])])
    primary = NormalScoreTransformer().fit_transform(y[:, None])[:, 0]
    held = sg.NormalScoreCCDF(inner).fit(skewed, np.exp(y)).loo_distribution()
    assert_allclose(moments(held.scores), moments(inner.fit(scores, primary).loo_distribution()))


@pytest.mark.filterwarnings("ignore::skgeouq.exceptions.GeostatWarning")
@parametrize_with_checks(
    [sg.CokrigingCCDF(Coregionalization([Nugget(), Exponential(3)]), coords=[0])],
    expected_failed_checks=lambda _: {
        "check_sample_weight_equivalence_on_dense_data": "A declustering weight is no row count."
    },
)
def test_estimator_checks(estimator, check):
    check(estimator)
