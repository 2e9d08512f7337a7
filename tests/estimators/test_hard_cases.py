"""The default model on hard layouts and histograms, against synthetic truths that it never saw."""

from functools import cache

import numpy as np
import pytest
from scipy.special import expit

import skgeouq as sg
from skgeouq.metrics import accuracy_scores
from skgeouq.preprocessing import cell_declustering
from skgeouq.variogram import Exponential

N, N_FIELDS = 144, 3


def lines(rng):
    return np.column_stack(
        [np.tile(np.linspace(0, 100, 24), 6), np.repeat(np.arange(6) * 18 + 5, 24)]
    )


def holes(rng):
    collars = np.repeat(rng.uniform(0, 100, (24, 2)), 6, axis=0)
    return np.column_stack([collars, np.tile(np.arange(6) * 2.0, 24)])


def clusters(rng):
    centres = rng.uniform(0, 100, (N // 2, 2))
    return np.vstack([centres, np.repeat(centres[:6], 12, axis=0) + rng.normal(size=(N // 2, 2))])


def lattice(rng):
    return np.argwhere(np.ones((12, 12))) * 8.0 + 6


HISTOGRAMS = {
    "ties": lambda z, rng: np.where(z > 0.5, z + 1, 0),
    "skew": lambda z, rng: np.exp(z),
    "bounds": lambda z, rng: 100 * expit(3 * z),
    "outliers": lambda z, rng: 10 + z + 8 * (rng.random(len(z)) < 0.03),
}


@cache
def truth(layout, seed):
    rng = np.random.default_rng(seed)
    samples = layout(rng)
    n_dims = samples.shape[1]
    points = np.vstack([samples, rng.uniform(0, (100, 100, 10)[:n_dims], (500, n_dims))])
    model = Exponential((25, 25, 4)[:n_dims], nugget=0.1)
    return points, np.linalg.cholesky(model.covariance(points)) @ rng.normal(size=len(points))


@pytest.mark.parametrize("histogram", HISTOGRAMS)
@pytest.mark.parametrize("layout", [lines, holes, clusters, lattice])
def test_mean_and_coverage(layout, histogram):
    errors, coverages = [], []
    for seed in range(N_FIELDS):
        points, z = truth(layout, seed)
        y = HISTOGRAMS[histogram](z, np.random.default_rng(seed))
        weights = cell_declustering(points[:N], y[:N], 10).weights if layout is clusters else None
        groups = np.arange(N) // 6 if layout is holes else None
        model = sg.AutoCCDF().fit(points[:N], y[:N], weights, groups=groups)
        predicted = model.predict_distribution(points[N:])
        errors.append((predicted.mean().mean() - y[N:].mean()) / y.std())
        coverages.append(accuracy_scores(y[N:], predicted).coverage[[49, 89]])
    # The samples' own mean misses by about 0.1 deviations on a field, so by 0.06 on three.
    assert abs(np.mean(errors)) < 0.15
    assert np.mean(coverages, axis=0) == pytest.approx([0.5, 0.9], abs=0.06)


def test_censored_values_far_from_zero_do_not_reach_it():
    rng = np.random.default_rng(0)
    places, truth = rng.uniform(0, 100, (200, 2)), rng.normal(13, 0.5, 200)
    limit = np.quantile(truth, 0.3)
    model = sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF())
    model.fit(places, truth.clip(limit), censored=truth < limit)
    assert model.predict(places + 0.5).mean() == pytest.approx(truth.mean(), abs=0.1)
