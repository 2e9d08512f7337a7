"""The format number. ``.ci/released`` opens real pickles of every release."""

import pickle
import pkgutil
from importlib import import_module

import pytest
from sklearn.base import BaseEstimator

import skgeouq
from skgeouq import _migrations
from skgeouq._utils import StoredEstimator
from skgeouq.variogram import Spherical


def test_every_public_estimator_numbers_its_pickles():
    names = [m.name for m in pkgutil.iter_modules(skgeouq.__path__) if m.name[0] != "_"]
    modules = [import_module(f"skgeouq.{name}") for name in names]
    things = [getattr(module, name) for module in modules for name in module.__all__]
    estimators = [t for t in things if isinstance(t, type) and issubclass(t, BaseEstimator)]
    assert len(estimators) > 25
    assert [t for t in estimators if not issubclass(t, StoredEstimator)] == []


def test_the_number_is_no_attribute_of_the_loaded_model():
    model = skgeouq.OrdinaryKrigingCCDF(Spherical(range=5)).fit([[0], [3]], [0.0, 2.0])
    assert model.__getstate__()["_format"] == _migrations.FORMAT
    assert vars(pickle.loads(pickle.dumps(model))).keys() == vars(model).keys()


def test_a_pickle_of_a_later_format_is_refused(monkeypatch):
    monkeypatch.setattr("skgeouq._utils.stored.FORMAT", _migrations.FORMAT + 1)
    stored = pickle.dumps(skgeouq.AutoCCDF())
    with pytest.raises(ValueError, match=f"pickled in format {_migrations.FORMAT + 1}.*Upgrade"):
        pickle.loads(stored)


@pytest.mark.parametrize("home", sorted(set(_migrations._HOMES.values()) - {None}))
def test_each_moved_module_leads_somewhere(home):
    assert import_module(f"skgeouq.{home}").__file__
