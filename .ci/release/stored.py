"""Pickles and variogram files written by the release, and what it made of them."""

import pickle
from contextlib import suppress
from functools import partial
from importlib import import_module

import numpy as np
from interface import public_modules
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import skgeouq as sg
from skgeouq.io import load_variogram, save_variogram

# Rounding may change with the order of a sum; nothing else may.
RTOL, ATOL = 1e-7, 1e-9
UNITS = ("data", "normal_scores")
VERSIONS = ["0.1", "0.2", "0.3"]


def record(release):
    """Each release builds its own cases and those of the releases before it."""
    modules = [import_module(f"cases_{version.replace('.', '_')}") for version in versions()]
    items, kept = [], []

    def each(kind):
        return [case for module in modules for case in getattr(module, kind)()]

    def keep(thing, use, **context):
        stored = pickle.dumps(thing)
        name = f"{len(items)} {' '.join(repr(thing).split())[:150]}"
        items.append((name, stored, use, context, use(pickle.loads(stored), **context)))
        kept.append(thing)

    for use, kind in MODELS.items():
        for model, (X, y, targets), params in each(kind):
            keep(model.fit(X, y, **params), use, X=X, y=y, targets=targets, params=params)
            if use is predict:
                keep(sg.predict_distribution(model, targets), summarise)
    for distribution in each("distributions"):
        keep(distribution, summarise)
    for result in each("results"):
        keep(result, attributes)
    for number, variogram in enumerate(v for module in modules for v in module.VARIOGRAMS):
        keep(variogram, evaluate)
        for units in UNITS:
            path = release / f"variogram_{number}_{units}.json"
            save_variogram(variogram, path, units=units)
            keep(path, load, units=units)
    missing = fitted_classes() - set(map(type, kept))
    assert not missing, f"No case stores {missing}."
    (release / "stored.pickle").write_bytes(pickle.dumps(items))


def versions():
    return VERSIONS[: VERSIONS.index(sg.__version__.rpartition(".")[0]) + 1]


def fitted_classes():
    """Every public class that has a ``fit``."""
    things = (getattr(module, name) for module in public_modules() for name in module.__all__)
    return {thing for thing in things if isinstance(thing, type) and hasattr(thing, "fit")}


def checks(release):
    for name, *item in pickle.loads((release / "stored.pickle").read_bytes()):
        yield name, partial(check, *item)


def check(stored, use, context, expected):
    thing = pickle.loads(stored)
    repr(thing)
    found = use(pickle.loads(pickle.dumps(thing)), **context)
    assert not expected.keys() - found.keys(), f"Lost {sorted(expected.keys() - found.keys())}."
    for name, old in expected.items():
        if name.startswith("without group") and refits_covariates(thing):
            assert found[name].shape == old.shape, name
        else:
            assert_same(found[name], old, name)
    if use in MODELS:
        check_refit(thing, use, context, expected)


def refits_covariates(model):
    """Its leave-one-out is a new fit in each fold, and new fits treat covariates better."""
    return isinstance(model, sg.AutoCCDF) and model.covariates is not None and model.refits_


def assert_same(found, expected, name):
    if expected.dtype.kind == "f":
        assert_allclose(found, expected, RTOL, ATOL, err_msg=name)
    else:
        assert_array_equal(found, expected, name)


def check_refit(model, use, context, expected):
    """A new fit may give better numbers, but as many of them, under the same names."""
    assert clone(model).get_params().keys() == model.get_params().keys()
    stale = [name for name in vars(model) if name.endswith("_") and name[0] != "_"]
    refitted = model.fit(context["X"], context["y"], **context["params"])
    fresh = clone(model).fit(context["X"], context["y"], **context["params"])
    lost = [name for name in stale if not hasattr(fresh, name)]
    assert not lost, f"A new fit has no {lost}."
    quickly = {"may_refit": False} if use is predict else {}
    found, wanted = (use(each, **context, **quickly) for each in (refitted, fresh))
    for name in [name for name in expected.keys() & found if not name.startswith(".")]:
        assert found[name].shape == expected[name].shape, f"A refit changes the shape of {name}."
        assert (found[name] == found[name]).all(), f"A refit gives NaN for {name}."
        assert_same(found[name], wanted[name], f"Refit or clone: {name}")


def attributes(thing):
    """The public attributes: their values where those are plain, else only that they exist."""
    found = {}
    for name in dir(thing):
        if name[0] != "_" and hasattr(thing, name):
            value = getattr(thing, name)
            plain = isinstance(value, np.ndarray | np.generic | int | float | str)
            found[f".{name}"] = np.asarray(value if plain else True)
    return found


def summarise(distribution, prefix=""):
    at = np.linspace(0.6, 2.4, len(distribution))
    found = {
        "mean": distribution.mean(),
        "std": distribution.std(),
        "quantiles": distribution.quantiles([0.05, 0.5, 0.9]),
        "cdf": distribution.cdf(at),
        "crps": distribution.crps(at),
        "slice": distribution[1:3].median(),
    }
    return {prefix + name: value for name, value in found.items()}


def predict(model, X, y, targets, params, may_refit=True):
    found = attributes(model) | summarise(sg.predict_distribution(model, targets))
    found["predict"] = model.predict(targets)
    if may_refit and hasattr(model, "sample_y"):
        found["realizations"] = model.sample_y(targets, 2)
    # AutoCCDF is fitted again for each group, so it gets few, and only once.
    is_auto = "AutoCCDF" in repr(model)
    ways = {"near": {"buffer": 4}}
    if not is_auto:
        ways |= {"sample": {}, "group": {"groups": np.arange(len(y)) // 3}}
    elif may_refit:
        ways |= {"group": {"groups": np.arange(len(y)) % 2}}
    for way, options in ways.items() if hasattr(model, "loo_distribution") else ():
        with suppress(NotImplementedError):  # A foreign member has no closed form.
            found |= summarise(model.loo_distribution(**options)[:30], f"without {way}: ")
    if hasattr(model, "summary"):
        assert model.summary()
    return found


def classify(model, X, y, targets, params):
    return attributes(model) | {
        "predict": model.predict(targets),
        "proba": model.predict_proba(targets),
        "left out": model.loo_proba(groups=np.arange(len(y)) // 3),
    }


def transform(model, X, y, targets, params):
    found = attributes(model) | {"transform": model.transform(targets)}
    if getattr(model, "estimator", None) is not None:  # Its stored False did what None now does.
        found[".parameter_uncertainty"] = np.asarray(bool(model.parameter_uncertainty))
    if hasattr(model, "inverse_transform") and "LonLat" not in repr(model):
        scores = np.linspace(-2, 2, 9)[:, None]
        found["inverse"] = model.inverse_transform(scores.repeat(model.n_features_in_, axis=1))
    if isinstance(model, sg.SpatialBootstrap):
        found["statistic"] = model.statistic(np.median)
        found["indices"] = model.resample_indices()
        found["proportion"] = model.cutoff_statistics(1.0).proportion
    return found


def evaluate(variogram):
    assert clone(variogram) == variogram
    lags = np.linspace(0, 60, 13)
    return attributes(variogram) | {"gamma": variogram(lags), "repr": np.array(repr(variogram))}


def load(path, units):
    return evaluate(load_variogram(path, units=units))


MODELS = {predict: "estimators", classify: "classifiers", transform: "transformers"}
