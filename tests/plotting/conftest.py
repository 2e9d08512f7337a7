import pytest

from skgeouq.datasets import make_field
from skgeouq.variogram import Spherical


@pytest.fixture(autouse=True)
def plt():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    yield pyplot
    pyplot.close("all")


@pytest.fixture(scope="session")
def field():
    return make_field(60, variogram=Spherical(8, nugget=0.1), grid_shape=(24, 16), random_state=0)


@pytest.fixture
def legend():
    """The text of a display's legend."""
    return lambda display: "|".join(t.get_text() for t in display.ax_.get_legend().get_texts())
