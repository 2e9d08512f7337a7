import gc
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_collection_finish():
    """Looking through the libraries' objects for garbage again and again only slows the run."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def shared():
    """Path of a file in the folder of public data and reference results."""

    def locate(name):
        path = SHARED / name
        if not path.exists():
            stop = pytest.fail if os.environ.get("SKGEOUQ_REQUIRE_SHARED") else pytest.skip
            stop(f"needs ../shared/{name}, which is not part of the repository")
        return path

    return locate


@pytest.fixture(scope="session")
def load(shared):
    """A shared file by numpy alone: GSLIB as a matrix, CSV as a structured array."""

    def read(name):
        path = shared(name)
        if path.suffix == ".csv":
            return np.genfromtxt(path, delimiter=",", names=True)
        n_columns = int(path.read_text().splitlines()[1].split()[0])
        return np.loadtxt(path, skiprows=2 + n_columns)

    return read


@pytest.fixture(params=["numpy", "numba"])
def kernel(request, monkeypatch):
    """Run a test on both kernels of the local solver."""
    if request.param == "numba":
        pytest.importorskip("numba")
    monkeypatch.setenv("SKGEOUQ_FAST", "1" if request.param == "numba" else "0")
