"""One model for each domain, against a loop by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skgeouq as sg
from skgeouq.distributions import Mixture, Normal
from skgeouq.exceptions import GeostatWarning
from skgeouq.grid import Grid
from skgeouq.model_selection import (
    cross_val_group_means,
    extrapolation,
    loo_goodness_test,
    neg_crps_scorer,
)
from skgeouq.preprocessing import StratigraphicCoordinates
from skgeouq.resampling import stratified_bootstrap
from skgeouq.simulation import GaussianSimulation, sample_together
from skgeouq.variogram import Nugget, Spherical
from tests.helpers import simulate

MODEL = Spherical(30, nugget=0.1)
POINTS, FIELD = simulate(MODEL, 130, seed=0)
ROCK = np.where(POINTS[:, 0] + 20 * np.sin(POINTS[:, 1] / 15) > 55, "ore", "host")
Y = FIELD + 8 * (ROCK == "ore")
TABLE = pd.DataFrame({"rock": ROCK, "x": POINTS[:, 0], "y": POINTS[:, 1]})
KRIGING, GRID = sg.OrdinaryKrigingCCDF(MODEL), Grid((12, 12), first=4, size=8)
STRATA = sg.StratifiedCCDF(KRIGING, by="rock")


def by_hand(estimator, label):
    rows = ROCK[:100] == label
    return clone(estimator).fit(POINTS[:100][rows], Y[:100][rows])


@pytest.mark.parametrize("estimator", [KRIGING, sg.AutoCCDF()])
def test_labelled_targets_get_a_loop_by_hand(estimator):
    model = sg.StratifiedCCDF(estimator, by="rock").fit(TABLE[:100], Y[:100])
    found = model.predict_distribution(TABLE[100:])
    for label in ("host", "ore"):
        rows = ROCK[100:] == label
        expected = by_hand(estimator, label).predict_distribution(POINTS[100:][rows])
        assert_allclose(found.quantiles([0.1, 0.9])[rows], expected.quantiles([0.1, 0.9]))


def test_leave_one_out_is_that_of_each_domain():
    groups = np.arange(100) % 7
    found = STRATA.fit(TABLE[:100], Y[:100]).loo_distribution(groups).mean()
    for label in ("host", "ore"):
        rows = ROCK[:100] == label
        assert_allclose(found[rows], by_hand(KRIGING, label).loo_distribution(groups[rows]).mean())
    test = loo_goodness_test(STRATA, TABLE, Y, targets=GRID, random_state=0)
    assert (test.correlated, test.verdict) == (True, "consistent")


def test_unlabelled_targets_mix_by_the_classifier():
    model, places = STRATA.fit(TABLE[:100], Y[:100]), GRID.points
    shares = sg.IndicatorKrigingClassifier().fit(POINTS[:100], ROCK[:100]).predict_proba(places)
    chances = [
        by_hand(KRIGING, rock).predict_distribution(places).sf(4) for rock in ("host", "ore")
    ]
    frame = pd.DataFrame(places, columns=["x", "y"])
    for targets in (GRID, frame, frame.assign(rock=None)[["rock", "x", "y"]], places):
        assert_allclose(model.predict_distribution(targets).sf(4), (shares.T * chances).sum(axis=0))
    with pytest.warns(GeostatWarning, match="No sample is of the domain.s. dyke"):
        found = model.predict(frame.assign(rock="dyke")[["rock", "x", "y"]])
    assert_allclose(found, model.predict(GRID))
    assert extrapolation(model, GRID).shape == (len(GRID),)


def test_a_mixture_with_weights_by_place_equals_one_for_each_place():
    members = [Normal([0, 1, 2], 1), Mixture([Normal([5, 5, 9], 2), Normal(3, 1)])]
    weights = np.array([[0.2, 1, 0.7], [0.8, 0, 0.3]])
    whole = Mixture(members, weights)
    for i in range(3):
        one = Mixture([member[[i]] for member in members], weights[:, i])
        for ask in ("var", "median", "entropy"):
            assert getattr(whole, ask)()[i] == pytest.approx(getattr(one, ask)()[0], rel=1e-6)
        assert_allclose([whole.crps(2)[i], whole.pdf(2)[i]], [one.crps(2)[0], one.pdf(2)[0]], 1e-4)


def test_realizations_draw_bodies_of_rock_in_any_tiles(monkeypatch):
    model, fine = STRATA.fit(TABLE, Y), Grid((50, 10), first=(1, 30), size=2)
    whole = model.sample_y(fine, 30)
    is_ore, chance = whole.reshape(10, 50, 30) > 4, model.predict_distribution(fine).sf(4)
    contacts = np.mean(is_ore[:, 1:] != is_ore[:, :-1])
    assert contacts < 0.5 * np.mean(2 * chance * (1 - chance))  # As independent cells would have.
    monkeypatch.setattr("skgeouq._model.draws.source._TILE_VALUES", 32 * 200)
    frozen = GaussianSimulation(estimator=FrozenEstimator(model), n_realizations=30, random_state=0)
    frozen = pickle.loads(pickle.dumps(frozen.fit(TABLE)))
    assert_allclose(np.vstack([tile for _, tile in frozen.tiles(fine)]), whole)


def test_without_labels_the_checks_are_harder():
    blind = clone(STRATA).set_params(keep_labels=False)
    known, unknown = (sg.loo_scores(model, TABLE, Y).uncertainty for model in (STRATA, blind))
    assert unknown > 3 * known
    each = (cross_val_group_means(model, TABLE, Y, n_splits=2) for model in (STRATA, blind))
    known, unknown = (found.distribution.var().mean() for found in each)
    assert unknown > 3 * known


def test_a_small_domain_borrows_and_says_so():
    table = TABLE.assign(rock=np.where(np.arange(130) < 4, "dyke", ROCK))
    with pytest.warns(GeostatWarning, match="'dyke' have fewer than 10 samples, and borrow"):
        model = clone(STRATA).fit(table, FIELD)
    pooled = clone(KRIGING).fit(POINTS, FIELD)
    assert_allclose(model.loo_distribution().mean()[:4], pooled.loo_distribution().mean()[:4])


def test_positions_of_columns_count_in_x_and_searches_work():
    X = np.column_stack([ROCK == "ore", FIELD, POINTS])
    model = sg.StratifiedCCDF(sg.OrdinaryKrigingCCDF(MODEL, coords=[2, 3]), by=0)
    search = GridSearchCV(model, {"estimator__radius": [None]}, scoring=neg_crps_scorer, cv=2)
    expected = STRATA.fit(TABLE[:100], Y[:100]).predict(TABLE[100:])
    assert_allclose(search.fit(X[:100], Y[:100]).predict(X[100:]), expected)
    with pytest.raises(ValueError, match="no label in rows 3"):
        STRATA.fit(TABLE.assign(rock=TABLE.rock.where(np.arange(130) != 3)), Y)


def test_metals_share_their_domain_and_the_correlation_of_their_errors():
    lead = FIELD + 0.6 * np.random.default_rng(1).normal(size=130) + 8 * (ROCK == "ore")
    models = {name: clone(STRATA).fit(TABLE, y) for name, y in (("zn", Y), ("pb", lead))}
    drawn = sample_together(models, GRID, 300)
    assert_allclose(drawn["zn"], models["zn"].sample_y(GRID, 300))
    assert np.mean((drawn["zn"] > 4) != (drawn["pb"] > 4)) < 0.01
    targets = pd.DataFrame({"rock": "host", "x": GRID.points[:, 0], "y": GRID.points[:, 1]})
    drawn, host = sample_together(models, targets, 300), ROCK == "host"
    errors = []
    for name, model in models.items():
        mean, std = model.predict(targets, return_std=True)
        errors.append(((drawn[name] - mean[:, None]) / std[:, None]).ravel())
    assert_allclose(np.std(errors, axis=1), 1, atol=0.03)
    held_out = [model.loo_distribution()[host] for model in models.values()]
    residuals = [(y[host] - d.mean()) / d.std() for y, d in zip((Y, lead), held_out, strict=True)]
    expected = np.corrcoef(residuals)[0, 1]
    assert np.corrcoef(errors)[0, 1] == pytest.approx(expected, abs=0.03)


def test_the_bootstrap_by_domain_has_the_variance_of_a_stratified_mean():
    plain = sg.SpatialBootstrap(Nugget(), n_realizations=4000, random_state=0)
    found = stratified_bootstrap(plain, POINTS, Y, ROCK)
    expected = (
        sum(np.sum(rock == ROCK) * Y[rock == ROCK].var() for rock in ("host", "ore")) / 130**2
    )
    assert found.means_.var() == pytest.approx(expected, rel=0.07)
    assert_allclose([found.mean_, found.variance_], [Y.mean(), Y.var()])
    assert found.cutoff_statistics(8).proportion.mean() == pytest.approx(np.mean(Y > 8), abs=0.003)


def test_flattening_recovers_the_beds_of_a_folded_layer():
    def bottom(places):
        return 10 * np.sin(places[:, 0] / 10)

    def top(places):
        return bottom(places) + 5 + places[:, 1] / 10

    share = np.random.default_rng(0).uniform(size=130)
    X = np.column_stack([POINTS, bottom(POINTS) + share * (top(POINTS) - bottom(POINTS))])
    flatten = StratigraphicCoordinates(top, bottom).fit(X)
    assert_allclose(flatten.transform(X)[:, 2], share * (5 + POINTS[:, 1].mean() / 10))
    assert_allclose(flatten.inverse_transform(flatten.transform(X)), X)
    picks = np.column_stack([POINTS, top(POINTS)])
    assert_allclose(StratigraphicCoordinates(picks).fit_transform(X)[:, 2], X[:, 2] - picks[:, 2])
    kriging, y = sg.OrdinaryKrigingCCDF(Spherical((500, 500, 5))), 1.4 * np.sin(7 * share)
    plain, flat = (
        np.std(model.fit(X[:100], y[:100]).predict(X[100:]) - y[100:])
        for model in (kriging, make_pipeline(flatten, clone(kriging)))
    )
    assert flat < plain / 4
    with pytest.raises(ValueError, match="top is not above the bottom"):
        StratigraphicCoordinates(bottom, top).fit(X)


BARREN = np.where(ROCK == "ore", Y, 0.0)


def test_a_constant_domain_is_certain():
    with pytest.warns(GeostatWarning, match="In the domain 'host': Every sample is 0"):
        model = clone(STRATA).fit(TABLE[:100], BARREN[:100])
    targets, is_ore = TABLE[100:], ROCK[100:] == "ore"
    ore = by_hand(KRIGING, "ore").predict(POINTS[100:])
    assert_allclose(model.predict(targets), ore * is_ore)
    chance = model.classifier_.predict_proba(POINTS[100:])[:, 1]
    assert_allclose(model.predict(POINTS[100:]), ore * chance)
    drawn = sample_together({"a": model, "b": clone(STRATA).fit(TABLE, Y)}, targets, 5)
    assert not drawn["a"][~is_ore].any()
    assert drawn["a"][is_ore].std(axis=1).all()
    with pytest.warns(GeostatWarning, match="certain"):
        assert loo_goodness_test(STRATA, TABLE, BARREN).verdict == "consistent"


def test_the_bootstrap_takes_a_constant_domain_as_certain():
    bootstrap = sg.SpatialBootstrap(MODEL, n_realizations=20, random_state=0)
    with pytest.warns(GeostatWarning, match="In the domain 'host': Every sample is 1"):
        found = stratified_bootstrap(bootstrap, POINTS, np.where(ROCK == "ore", Y, 1), ROCK)
    share = np.mean(ROCK == "ore")
    assert_allclose(found.means_, share * found.bootstraps["ore"].means_ + 1 - share)
    assert_allclose(found.cutoff_statistics(0.5).mean_above, found.means_)
    assert_allclose(found.cutoff_statistics(1).proportion, share)


def test_a_warning_names_its_domain():
    with pytest.warns(GeostatWarning, match="^In the domain 'ore': The variogram's sill"):
        clone(STRATA).fit(TABLE, Y * np.where(ROCK == "ore", 20, 1))


def test_dates_are_labels_too():
    years = pd.to_datetime(np.where(ROCK == "ore", "2020", "2021"))
    assert len(clone(STRATA).fit(TABLE.assign(rock=years), Y).estimators_) == 2


def test_totals_without_labels_from_a_layer():
    gpd = pytest.importorskip("geopandas")
    layer = gpd.GeoDataFrame({"rock": ROCK}, geometry=gpd.points_from_xy(*POINTS.T), crs=32633)
    model = clone(STRATA).set_params(keep_labels=False)
    means = [cross_val_group_means(model, X, Y, n_splits=2).summary() for X in (layer, TABLE)]
    assert means[0] == means[1]


def test_a_target_far_from_its_own_domain_is_extrapolated():
    targets = pd.concat([TABLE, TABLE.loc[[TABLE.x.idxmin()] * 3]], ignore_index=True)
    targets.loc[130:, "rock"] = ["ore", "granite", None]
    found = extrapolation(clone(STRATA).fit(TABLE, Y), targets, by_column=True)
    assert not found["distance"].any()
    assert np.flatnonzero(found["rock"] > 1).tolist() == [130, 131]
