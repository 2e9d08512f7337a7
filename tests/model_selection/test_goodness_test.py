"""The size and the power of the test of G."""

import pytest
from sklearn.linear_model import BayesianRidge
from threadpoolctl import threadpool_limits

import skgeouq as sg
from skgeouq.model_selection import loo_goodness_test
from skgeouq.variogram import Spherical
from tests.helpers import simulate

MODEL = Spherical(range=30, sill=1.5, nugget=0.1)


def rejection_rate(n, trials, factor=1.0, **scheme):
    model, rejected = sg.OrdinaryKrigingCCDF(MODEL), 0
    with threadpool_limits(1):
        for seed in range(trials):
            X, y = simulate(MODEL, n, seed)
            test = loo_goodness_test(
                model, X, y * factor**0.5, n_simulations=199, random_state=seed, **scheme
            )
            rejected += test.pvalue <= 0.05
    return rejected / trials


def test_a_true_model_is_rejected_one_time_in_twenty():
    assert 0.03 <= rejection_rate(100, 600) <= 0.07


def test_the_size_holds_for_strongly_correlated_errors():
    assert 0.03 <= rejection_rate(60, 600, buffer=25) <= 0.07


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_variance_off_by_two_is_caught(factor):
    assert rejection_rate(200, 80, factor) >= 0.9


def test_only_models_with_a_covariance_count_correlation():
    X, y = simulate(MODEL, 60, 0)
    models = [sg.InverseDistanceCCDF(MODEL), sg.OverlapCCDF(variogram=MODEL), BayesianRidge()]
    found = [loo_goodness_test(sg.NormalScoreCCDF(m), X, y, random_state=0) for m in models]
    assert [test.correlated for test in found] == [True, True, False]
