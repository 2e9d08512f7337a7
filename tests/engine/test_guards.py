"""What the engine says when memory, numba or the variogram will not do."""

import ctypes
import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.ensemble import BaggingRegressor
from sklearn.pipeline import make_pipeline

import skgeouq as sg
from skgeouq._engine import fast
from skgeouq._engine.solvers.dense import check_dense_size
from skgeouq._utils import memory, muted
from skgeouq.exceptions import GeostatWarning
from skgeouq.variogram import Coregionalization, Exponential, Gaussian, Spherical
from tests.helpers import simulate

X, Y = simulate(Exponential(30), 100, seed=0)


@pytest.mark.parametrize("k", [None, 24])
@pytest.mark.parametrize("length", [25, 40])
def test_a_smooth_model_on_rough_data_is_called_ill_conditioned(k, length):
    with pytest.warns(GeostatWarning, match="ill-conditioned"):
        sg.OrdinaryKrigingCCDF(Gaussian(length), n_neighbors=k).fit(X, Y)


@pytest.mark.parametrize(
    "model",
    [
        sg.IndicatorKrigingCCDF(3, Gaussian(30)),
        sg.CokrigingCCDF(Coregionalization([Gaussian(30)], [[[1.0]]])),
    ],
    ids=["indicator", "cokriging"],
)
def test_the_other_krigings_warn_too(model):
    with pytest.warns(GeostatWarning, match="ill-conditioned"):
        model.fit(X, Y)


def test_the_same_weights_on_smooth_data_or_a_nugget_are_fine():
    smooth = np.sin(X[:, 0] / 15) + np.cos(X[:, 1] / 12)
    predicted = sg.OrdinaryKrigingCCDF(Gaussian(40)).fit(X, smooth).predict([[45.0, 48.0]])
    assert_allclose(predicted, np.sin(3) + np.cos(4), atol=0.01)
    sg.OrdinaryKrigingCCDF(Gaussian(40, nugget=0.05)).fit(X, Y)


def test_bagging_is_told_and_its_remedy_works():
    model, options = sg.OrdinaryKrigingCCDF(Exponential(30)), {"random_state": 0, "oob_score": True}
    with pytest.warns(GeostatWarning, match="make_pipeline"):
        BaggingRegressor(model, 15, **options).fit(X, Y)
    with muted():  # Resampled rows repeat their locations.
        assert BaggingRegressor(make_pipeline(model), 15, **options).fit(X, Y).oob_score_ < 0.8
    model.fit(X, Y, sample_weight=np.linspace(0, 1, 100))


def test_verbose_shows_progress(capsys):
    model = sg.OrdinaryKrigingCCDF(Exponential(30)).fit(X, Y)
    model.predict(X)
    assert not capsys.readouterr().err
    model.set_params(verbose=True).predict(X)
    assert "Predicting" in capsys.readouterr().err


@pytest.mark.parametrize("error", [ImportError("needs an older numpy"), RuntimeError("no cache")])
def test_a_broken_numba_falls_back_with_one_warning(error, monkeypatch):
    def fail(name):
        raise error

    model = sg.OrdinaryKrigingCCDF(Spherical(30), n_neighbors=9).fit(X, Y)
    expected = model.predict(X + 1)
    monkeypatch.setenv("SKGEOUQ_FAST", "1")
    monkeypatch.setattr(fast, "find_spec", bool)
    monkeypatch.setattr(fast, "import_module", fail)
    fast.compiled.cache_clear()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            with muted():
                model.predict(X + 1)
            assert_allclose([model.predict(X + 1), model.predict(X + 1)], [expected] * 2)
    finally:
        fast.compiled.cache_clear()
    assert [str(error) in str(w.message) for w in caught] == [True]


@pytest.mark.parametrize(
    "files",
    [
        {"proc/self/cgroup": "0::/a/b", "a/memory.max": "1000000000\n", "a/b/memory.max": "max"},
        {
            "proc/self/cgroup": "4:memory:/x\n3:cpu:/y",
            "memory/x/memory.limit_in_bytes": "1000000000",
        },
        {"proc/self/cgroup": "0::/seen/from/outside", "memory.max": "1000000000"},
    ],
    ids=["parent", "version 1", "container"],
)
def test_a_control_group_limits_dense_solves(files, tmp_path, monkeypatch):
    for name, text in files.items():
        path = tmp_path / ("" if name.startswith("proc") else "sys/fs/cgroup") / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    check_dense_size(6_000, "")
    with pytest.raises(ValueError, match=r"leaves 1.00 GB. Do less"):
        check_dense_size(7_000, "Do less.")


def test_windows_is_asked_for_its_memory(tmp_path, monkeypatch):
    def report(status):
        status[1], status[6] = 3 * 10**9, 2**47
        return status[0] == ctypes.sizeof(status)

    kernel32 = SimpleNamespace(GlobalMemoryStatusEx=report)
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(memory, "os", SimpleNamespace())
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setitem(sys.modules, "resource", None)
    assert memory.memory_limit() == 3e9


def test_a_process_limit_counts(monkeypatch):
    resource = pytest.importorskip("resource")
    limit = memory._in_use()[0] + 10**9
    unlimited = (resource.RLIM_INFINITY,) * 2
    monkeypatch.setattr(
        resource,
        "getrlimit",
        {resource.RLIMIT_AS: (limit, limit), resource.RLIMIT_DATA: unlimited}.get,
    )
    assert memory.memory_limit() == pytest.approx(1e9, rel=0.05)
