"""Fixtures that the doctests share with the tests."""

import os
import sys

import pytest
import scipy.linalg  # noqa: F401  Loads the BLAS libraries that are limited below.
from threadpoolctl import threadpool_limits

os.environ.setdefault("MPLBACKEND", "agg")
if "PYTEST_XDIST_WORKER" in os.environ:  # Parallel runs would otherwise fight for the cores.
    threadpool_limits(1)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
