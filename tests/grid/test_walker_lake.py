import numpy as np
from numpy.testing import assert_allclose

from benchmarks import blocks
from skgeouq.distributions import Empirical


def test_blocks_mean_and_tonnages_hold_the_exhaustive_truth(shared, load):
    X, y, truth = blocks.load(shared("data/walker.dat").parent)
    plain = load("data/walker_truth.dat").reshape(30, 10, 26, 10).mean(axis=(1, 3))
    assert_allclose(truth[:, 0], plain.ravel())

    simulated = blocks.simulate(X, y, 100, is_uncertain=True)
    assert simulated.min() >= 0
    assert 0.75 <= blocks.held(Empirical(simulated), truth) <= 0.85
    low, high = Empirical(blocks.totals(simulated)).quantiles([0.05, 0.95]).T
    true = blocks.totals(truth)[:, 0]
    assert np.all((low <= true) & (true <= high))
