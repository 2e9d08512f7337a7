"""The automatic neighbourhood against all the data, and the limits against a plain loop."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import skgeouq as sg
from skgeouq._engine.search.choice import choose_neighborhood
from skgeouq._engine.search.neighborhood import Neighborhood, Query
from skgeouq._engine.search.sites import Sites
from skgeouq._engine.search.tree import NeighborSearch
from skgeouq._engine.search.widening import Thinning
from skgeouq.variogram import Gaussian, Spherical
from tests.helpers import direct_kriging, moments

SMOOTH = Gaussian(range=60, nugget=0.0004)
RNG = np.random.default_rng(0)
LINE = np.repeat(np.arange(6), 400)
LINES = np.column_stack([np.tile(np.linspace(0, 100, 400), 6), RNG.normal(20.0 * LINE, 0.01)])
TARGETS = RNG.uniform(0, 100, (150, 2))
WAVES, PHASES = RNG.normal(0, 6**0.5 / 60, (2, 200)), RNG.uniform(0, 2 * np.pi, 200)


def field(points):
    return 0.1 * np.cos(points @ WAVES + PHASES).sum(axis=1)


Y = field(LINES) + RNG.normal(0, 0.02, len(LINES))


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.fixture
def rings(monkeypatch):
    """Treat the lines as if they had too many samples for a dense solve."""
    monkeypatch.setattr("skgeouq._engine.search.widening.ALL_DATA_IF_UNEVEN", 0)


def test_auto_takes_all_of_a_few_lines():
    fitted = sg.OrdinaryKrigingCCDF(SMOOTH).fit(LINES, Y)
    assert fitted.n_neighbors_ is None
    assert rmse(fitted.predict(TARGETS) - field(TARGETS)) < 0.02


@pytest.mark.parametrize("kind", [sg.OrdinaryKrigingCCDF, sg.UniversalKrigingCCDF])
def test_rings_on_lines_near_all_the_data(kind, rings):
    """With the true variogram, the kriging variance is the expected squared error."""
    auto, nearest, whole = (
        kind(SMOOTH, n_neighbors=k).fit(LINES, Y).predict_distribution(TARGETS)
        for k in ("auto", 32, None)
    )
    assert rmse(auto.std()) < 1.2 * rmse(whole.std())
    assert rmse(auto.mean() - field(TARGETS)) < rmse(nearest.mean() - field(TARGETS)) / 4


def test_auto_on_short_composites_nears_256_neighbours(shared):
    data = pd.read_csv(shared("data/babbitt.csv")).drop_duplicates(["x", "y", "z"])
    X, y = data[["x", "y", "z"]].to_numpy(), data.cu.to_numpy()
    out = pd.factorize(data.hole)[0] % 5 == 0
    variogram = sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF()).fit(X[~out], y[~out]).variogram_

    def crps(k):
        model = sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF(variogram, n_neighbors=k))
        return model.fit(X[~out], y[~out]).predict_distribution(X[out][::16]).crps(y[out][::16])

    assert crps("auto").mean() < 1.02 * crps(256).mean() < crps(32).mean()


@pytest.mark.parametrize("n_dims", [1, 2, 3])
def test_even_samples_keep_the_nearest(n_dims):
    X = np.random.default_rng(n_dims).uniform(0, 100, (2500, n_dims))
    fitted = sg.OrdinaryKrigingCCDF(Spherical(30, sill=800, nugget=100)).fit(X, X[:, 0])
    assert fitted._posterior.system._rule == Neighborhood(32)


@pytest.mark.parametrize(
    "model",
    [
        sg.SimpleKrigingCCDF(SMOOTH),
        sg.InverseDistanceCCDF(SMOOTH, n_neighbors="auto"),
        sg.IndicatorKrigingCCDF(3, Spherical(60, nugget=0.05)),
    ],
    ids=lambda model: type(model).__name__,
)
def test_auto_ignores_order_origin_and_other_targets(model, rings):
    X, order = LINES.round(1), np.random.default_rng(1).permutation(len(Y))  # A lattice, with ties.
    targets = TARGETS[:40].round()
    expected = model.fit(X, Y).predict(targets)
    moved = model.fit(X[order] + 1e6, Y[order])
    assert_allclose(moved.predict(targets[:7] + 1e6), expected[:7], atol=1e-6)
    assert (
        np.abs(model.set_params(n_neighbors=32).fit(X, Y).predict(targets) - expected).max() > 0.05
    )


def test_auto_leaves_groups_out_and_heeds_the_radius():
    sites = Sites(LINES)
    search, line = NeighborSearch(sites.points, np.eye(2), 0.0), LINE[sites.first_row]
    rule = choose_neighborhood(sites, "auto", 35.0)
    rule = rule.fitted(SMOOTH._covariance(2), search, np.zeros(2400), np.ones((2400, 1)))
    cases = np.arange(0, 2400, 37)
    query = Query(search, sites.points[sites.of_row[cases]], cases, sites.holdout(LINE, None))
    wide = rule.find(query, rule.size(search, query.points))[-1]
    assert len(wide.rows) == len(cases)
    for case, distance, index in zip(cases, wide.distance, wide.indices, strict=True):
        used = index[index < 2400]
        assert len(set(used)) == len(used) > 32
        assert set(line[used]) == {LINE[case] - 1, LINE[case] + 1} & set(LINE)
        assert_array_equal(distance, np.sort(distance))
        assert distance[len(used) - 1] <= 35


@given(st.integers(0, 999), st.integers(1, 3))
def test_thinning_keeps_one_sample_a_cell(seed, n_dims):
    points = np.random.default_rng(seed).random((200, n_dims)) ** 3
    thinning = Thinning(NeighborSearch(points, np.eye(n_dims), 0.0))
    for level in range(6):
        cells = np.floor(((points - points.min(axis=0)) / thinning.side + np.e / 100) * 2**level)
        kept = cells[thinning._level_of <= level]
        assert len(kept) == len(np.unique(kept, axis=0)) == len(np.unique(cells, axis=0))


def within_limits(X, hole, target, k, per_octant, per_group, radius=None):
    """The rows that a walk outwards from the target accepts."""
    squares, holes, octants, kept = ((X - target) ** 2).sum(axis=1), Counter(), Counter(), []
    for row in np.lexsort((*X.T[::-1], squares)):
        holes[hole[row]] += 1
        if holes[hole[row]] <= (per_group or np.inf) and squares[row] <= (radius or np.inf) ** 2:
            octant = tuple(X[row] >= target)
            octants[octant] += 1
            kept += [row] * (octants[octant] <= (per_octant or np.inf))
    return kept[:k]


@given(
    st.integers(0, 999),
    st.integers(2, 3),
    st.sampled_from([None, 5, 14]),
    st.sampled_from([(1, None), (3, None), (None, 2), (2, 1), (2, 4)]),
    st.sampled_from([None, 12.5]),
)
def test_limits_equal_a_plain_loop(seed, n_dims, k, limits, radius):
    rng = np.random.default_rng(seed)
    X = rng.permutation(np.unique(rng.integers(0, 20, (300, n_dims)), axis=0)) * 1.0
    y, hole, model = (
        rng.normal(size=len(X)),
        X[:, 0] // 2 + 10 * (seed % 2) * (X[:, 1] // 5),
        Spherical(15, nugget=0.1),
    )
    targets = rng.integers(-2, 42, (12, n_dims)) / 2
    options = {"radius": radius, "max_per_octant": limits[0], "max_per_group": limits[1]}
    fitted = sg.SimpleKrigingCCDF(model, mean=0, n_neighbors=k, **options).fit(X, y, groups=hole)
    for target, result in zip(
        targets, moments(fitted.predict_distribution(targets)).T, strict=True
    ):
        rows = within_limits(X, hole, target, k, *limits, radius)
        assert_allclose(result, direct_kriging(model, X[rows], y[rows], [target])[:, 0], atol=1e-9)


@pytest.mark.parametrize("kind", [sg.OrdinaryKrigingCCDF, sg.InverseDistanceCCDF])
def test_limits_leave_a_hole_out_as_a_refit_does(kind):
    X, y, line = LINES[::10], Y[::10], LINE[::10]
    model = kind(Spherical(60), n_neighbors=10, max_per_octant=3, max_per_group=4)
    held = moments(model.fit(X, y, groups=line).loo_distribution(line)[line == 2])
    model.fit(X[line != 2], y[line != 2], groups=line[line != 2])
    assert_allclose(held, moments(model.predict_distribution(X[line == 2])), atol=1e-10)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"max_per_group": 2}, "groups="), ({"max_per_octant": 0}, "max_per_octant must be")],
)
def test_bad_limits_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        sg.OrdinaryKrigingCCDF(SMOOTH, **options).fit(LINES[::50], Y[::50])
