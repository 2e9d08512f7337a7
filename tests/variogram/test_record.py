"""A fitted variogram knows its samples, and the user's own is never replaced."""

import json
import pickle

import numpy as np
import pytest
from sklearn.base import clone

import skgeouq as sg
from skgeouq.exceptions import GeostatWarning
from skgeouq.io import load_variogram, save_variogram
from skgeouq.simulation import GaussianSimulation
from skgeouq.variogram import Spherical, fit_variogram
from tests.helpers import simulate

X, FIELD = simulate(Spherical(range=30, nugget=0.1), 150, seed=0)
Y = FIELD + X[:, 0] / 10  # Likelihood gives it a sill of several variances.
FITTED = fit_variogram(X, Y, "spherical", anisotropy=False)


def used(variogram, y=Y, order=slice(None)):
    return sg.SpatialBootstrap(variogram, n_realizations=2).fit(X[order], y[order]).variogram_


def saved(path, **changes):
    save_variogram(FITTED, path, units="data")
    document = json.loads(path.read_text())
    document["structures"][0] |= changes.pop("structure", {})
    path.write_text(json.dumps({k: v for k, v in (document | changes).items() if v is not None}))
    return load_variogram(path)


def test_the_record_travels_with_the_model(tmp_path):
    inner = sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF("spherical")).fit(X, Y).variogram_
    for model in (clone(FITTED), pickle.loads(pickle.dumps(FITTED)), saved(tmp_path / "v"), inner):
        with pytest.warns(GeostatWarning, match="fitted again"):
            assert used(model, np.exp(Y), slice(None, None, -1)) == used("auto")


def test_a_model_that_the_user_made_or_changed_is_only_divided_by_its_sill(tmp_path):
    held = fit_variogram(X, Y, Spherical(FITTED.range, "auto", "auto"))
    models = [
        Spherical(**FITTED.get_params()),
        clone(FITTED).set_params(range=1.01 * FITTED.range),
        saved(tmp_path / "v", fitted_to=None),
        saved(tmp_path / "v", structure={"range": 1.01 * FITTED.range}),
        fit_variogram(X[1:], Y[1:], "spherical", anisotropy=False),
        held,
    ]
    for model in models:
        with pytest.warns(GeostatWarning, match="contradicts.*used all the same"):
            own = used(model)
        assert (own.range, own.nugget) == pytest.approx((model.range, model.nugget / model.sill))


def test_ties_do_not_make_the_users_model_a_fitted_one():
    mine = Spherical(range=20, sill=0.5, nugget=0.05) + Spherical(range=60, sill=0.45)
    found = GaussianSimulation(mine).fit(X, np.maximum(FIELD, -0.5)).variogram_
    assert [(s.range, s.sill) for s in found.structures] == [
        (20, pytest.approx(0.5 / 0.95)),
        (60, pytest.approx(0.45 / 0.95)),
    ]
