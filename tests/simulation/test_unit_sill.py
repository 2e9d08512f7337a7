import numpy as np
import pytest

from skgeouq._engine.search.sites import Sites
from skgeouq._model import Design, GaussianData, fit_unit_sill
from skgeouq.exceptions import GeostatWarning
from skgeouq.variogram import Exponential, Nugget, Spherical, fit_variogram
from tests.helpers import simulate

MODEL = Spherical(range=30, nugget=0.1)
X, Y = simulate(MODEL, 150, seed=0)
TRENDING = Y + X[:, 0] / 10  # Likelihood gives it a sill of several variances.


def resolved(variogram, y):
    sites = Sites(X)
    data = GaussianData.exact(sites, sites.average(y)).in_scores()
    return fit_unit_sill(data, Design.polynomial(sites, np.arange(2)), variogram).variogram


@pytest.mark.parametrize("seed", range(6))
def test_a_true_model_in_the_units_of_the_data_is_divided_by_its_sill(seed):
    y = 40 + 7 * np.linalg.cholesky(MODEL.covariance(X)) @ np.random.default_rng(seed).normal(
        size=150
    )
    model = resolved(Spherical(30, sill=49, nugget=4.9), y)
    assert (model.range, model.sill, model.nugget) == pytest.approx((30, 1, 0.1))


def test_a_held_nugget_is_kept():
    model = resolved(Nugget(0.2) + Spherical("auto", "auto"), TRENDING)
    assert (model.nugget, model.sill) == pytest.approx((0.2, 1))


def test_a_sill_of_one_is_taken_at_its_word():
    assert resolved(Nugget(), TRENDING) == Nugget()


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_fitted_sill_of_several_variances_is_not_divided_out(unit):
    y = unit * TRENDING / TRENDING.std()
    fitted = fit_variogram(X, y, "spherical", anisotropy=False)
    assert fitted.sill > 2 * y.var()
    with pytest.warns(GeostatWarning, match="short-range variogram.*fitted again"):
        assert resolved(fitted, y) == resolved("auto", y)


@pytest.mark.parametrize("model", [Spherical(900, sill=Y.var()), Nugget(TRENDING.var())])
def test_a_model_of_the_users_own_stays_with_a_warning(model):
    y = TRENDING if isinstance(model, Nugget) else Y
    with pytest.warns(GeostatWarning, match="short-range variogram.*used all the same"):
        assert resolved(model, y) == model._scaled(1 / model.sill)


@pytest.mark.parametrize(
    "template",
    [
        Spherical("auto", "auto", "auto"),
        Spherical("auto", 5.0, "auto"),
        Nugget("auto") + Spherical("auto", "auto"),
        Exponential("auto", "auto", "auto") + Spherical("auto", "auto"),
    ],
)
def test_open_parameters_are_fitted_with_the_sill_held(template):
    model, expected = resolved(template, TRENDING), resolved("spherical", TRENDING)
    assert model.sill == pytest.approx(1)
    assert model(5) == pytest.approx(expected(5), rel=0.2)
