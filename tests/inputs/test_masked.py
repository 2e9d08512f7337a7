"""No public function takes the fill value of a masked array for a number."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import skgeouq as sg
from skgeouq import distributions, metrics, model_selection, preprocessing, ranking, variogram
from skgeouq.grid import Grid
from skgeouq.simulation import GaussianSimulation

RNG = np.random.default_rng(0)
X, Y = RNG.uniform(0, 10, (20, 2)), RNG.uniform(0.1, 0.9, 20)
MODEL = variogram.Spherical(5, sill=0.05, nugget=0.01)
NORMAL = distributions.Normal(np.zeros(20), np.ones(20))


def kriging():
    return sg.OrdinaryKrigingCCDF(MODEL)


def scores():
    return preprocessing.NormalScoreTransformer()


EDGES = {
    "y": (Y, lambda a: kriging().fit(X, a)),
    "X": (X, lambda a: kriging().fit(a, Y)),
    "rows of X": (X, lambda a: kriging().fit(list(a), Y)),
    "weights": (Y, lambda a: kriging().fit(X, Y, a)),
    "noise": (Y, lambda a: kriging().fit(X, Y, noise=a)),
    "censored": (Y > 0.5, lambda a: kriging().fit(X, Y, censored=a)),
    "targets": (X, lambda a: kriging().fit(X, Y).predict(a)),
    "groups": (np.arange(20), lambda a: kriging().fit(X, Y).loo_distribution(a)),
    "score": (Y, lambda a: kriging().fit(X, Y).score(X, a)),
    "folds": (Y, lambda a: sg.cross_val_distribution(kriging(), X, a, cv=2)),
    "loo": (Y, lambda a: sg.loo_scores(kriging(), X, a)),
    "splitter": (X, lambda a: list(model_selection.BufferedLeaveOneOut(1).split(a))),
    "simulation": (Y, lambda a: GaussianSimulation(MODEL).fit(X, a)),
    "bootstrap": (Y, lambda a: sg.SpatialBootstrap(MODEL).fit(X, a)),
    "declustering": (Y, lambda a: preprocessing.cell_declustering(X, a)),
    "scores": (X, lambda a: scores().fit(a)),
    "to scores": (X, lambda a: scores().fit(X).transform(a)),
    "from scores": (X, lambda a: scores().fit(X).inverse_transform(a)),
    "degrees": (X, lambda a: preprocessing.LonLatToCartesian().fit_transform(a)),
    "variogram": (Y, lambda a: variogram.fit_variogram(X, a)),
    "experimental": (Y, lambda a: variogram.experimental_variogram(X, a)),
    "covariance": (X, MODEL.covariance),
    "lags": (Y, MODEL),
    "normal": (Y, lambda a: distributions.Normal(a, 1)),
    "empirical": (X, distributions.Empirical),
    "cdf": (Y, NORMAL.cdf),
    "ppf": (Y, NORMAL.ppf),
    "crps": (Y, lambda a: metrics.crps(a, NORMAL)),
    "accuracy": (Y, lambda a: metrics.accuracy_scores(a, NORMAL)),
    "measure": (X, ranking.measure_realizations),
    "selection": (Y, ranking.select_realizations),
    "ranker": (X, ranking.RealizationRanker(1).fit_transform),
    "covering": (X, lambda a: Grid.covering(a, 1)),
}


@pytest.mark.parametrize(("values", "call"), EDGES.values(), ids=EDGES)
def test_a_masked_value_is_treated_as_nan(values, call):
    masked, blank = np.ma.array(values), values.astype(float)
    masked[3], blank[3] = np.ma.masked, np.nan
    try:
        expected = call(blank)
    except ValueError as error:
        with pytest.raises(ValueError, match=str(error)[:12]):
            call(masked)
    else:
        assert np.isnan(expected[3]).all()
        assert_array_equal(np.asarray(call(masked)), expected)


def test_an_array_with_nothing_masked_is_its_numbers():
    model = kriging().fit(np.ma.array(X), np.ma.masked_equal(Y, -9999))
    assert_array_equal(model.predict(np.ma.array(X + 1)), kriging().fit(X, Y).predict(X + 1))
