from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skgeouq import AutoCCDF, NormalScoreCCDF, OrdinaryKrigingCCDF
from skgeouq._inputs import read_coordinates
from skgeouq._utils import spell_days
from skgeouq.exceptions import GeostatWarning
from skgeouq.grid import Grid
from skgeouq.simulation import GaussianSimulation
from skgeouq.variogram import Spherical

pd = pytest.importorskip("pandas")

TIMES = np.array(["1969-12-31T18", "2005-02-01T00", "2005-07-01T12"], "M8[s]")
DAYS = [-0.25, 12815, 12965.5]
ZONED = pd.to_datetime(TIMES, utc=True).tz_convert("Europe/Berlin")


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
@pytest.mark.parametrize(
    ("column", "days"),
    [
        (TIMES.astype("M8[ms]"), DAYS),
        (TIMES.astype("M8[ns]"), DAYS),
        (list(ZONED.to_pydatetime()), DAYS),
        ([date(1969, 12, 31), date(2005, 2, 1), date(2005, 7, 1)], [-1, 12815, 12965]),
        (TIMES.astype("M8[ns]") - np.datetime64("1970-01-01"), DAYS),
    ],
)
def test_tables(library, column, days):
    module = pytest.importorskip(library)
    make = module.table if library == "pyarrow" else module.DataFrame
    table = make({"t": column, "x": [1.0, 2.0, 3.0]})
    assert_array_equal(read_coordinates(table, ["x", "t"]).T, [[1, 2, 3], days])
    with pytest.raises(ValueError, match="not the last coordinate"):
        read_coordinates(table, None)


def test_arrays_and_lists():
    for times in (TIMES, TIMES.astype("M8[ns]")):
        assert read_coordinates(times[:, None], None)[:, 0].tolist() == DAYS
        assert read_coordinates([[0.5, t] for t in times], None)[:, 1].tolist() == DAYS
    assert read_coordinates([[0, timedelta(hours=36)]], None)[0, 1] == 1.5


def test_the_hour_that_clocks_repeat():
    first = datetime(2005, 10, 30, 2, 30, tzinfo=ZoneInfo("Europe/Berlin"))
    days = read_coordinates([[first], [first.replace(fold=1)]], None)[:, 0]
    assert spell_days(days, "utc").tolist() == ["2005-10-30T00:30:00Z", "2005-10-30T01:30:00Z"]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([pd.NaT, pd.Timestamp("2005")], r"NaN or infinity \(rows 0\)"),
        ([ZONED[0], pd.Timestamp("2005")], "some have none"),
        ([date(2005, 1, 1), 3], "also holds 3"),
    ],
)
def test_bad_dates(times, message):
    with pytest.raises(ValueError, match=message):
        read_coordinates(pd.DataFrame({"x": [0, 1], "t": times}), None)


def test_models_take_dates_as_days():
    rng, model = np.random.default_rng(0), Spherical((50, 50, 5), nugget=0.1)
    numbers = pd.DataFrame(rng.integers(0, 40, (30, 3)), columns=["x", "y", "t"])
    dated, y = numbers.assign(t=pd.to_datetime(numbers.t, unit="D")), rng.normal(size=20)
    kriging, simulation = OrdinaryKrigingCCDF(model), GaussianSimulation(model, random_state=0)
    assert_array_equal(*(kriging.fit(X[:20], y).predict(X[20:]) for X in (dated, numbers)))
    assert_array_equal(*(simulation.fit(X[:20], y).transform(X[20:]) for X in (dated, numbers)))


@pytest.fixture
def series():
    """Synthetic places and days, the same with dates, and values."""
    rng = np.random.default_rng(0)
    days = pd.DataFrame(
        rng.integers([0, 0, 12800], [40, 40, 12840], (16, 3)), columns=["x", "y", "t"]
    )
    return days, days.assign(t=pd.to_datetime(days.t, unit="D")), rng.normal(size=16)


def test_the_default_model_maps_dates(series):
    days, dated, y = series
    grid = Grid.covering(dated, 20)
    assert_array_equal(*(AutoCCDF().fit(X, y).predict(grid) for X in (dated, days)))


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_a_grid_covers_dates(library):
    module = pytest.importorskip(library)
    times = np.array(["2005-02-01", "2005-02-16"], "M8[ns]")
    table = (module.table if library == "pyarrow" else module.DataFrame)({"x": [1, 9], "t": times})
    grid = Grid.covering(table, (10, 7))
    assert grid.points.tolist() == [[5, 12815], [5, 12822], [5, 12829]]
    assert grid.locate(table).tolist() == [0, 2]
    assert grid.near(table, (9, 2)).mask.tolist() == [True, False, True]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("wrap", [lambda model: model, NormalScoreCCDF])
def test_numbers_that_count_from_another_day_are_noticed(series, wrap):
    days, dated, y = (part.assign(site=1) if part.ndim == 2 else part for part in series)
    model = wrap(OrdinaryKrigingCCDF(Spherical(50), coords=["x", "y", "t"]))
    from_one = days.assign(t=days.t - 12799)
    with pytest.warns(GeostatWarning, match="dates in the targets and numbers in the samples"):
        model.fit(from_one, y).predict(dated)
    for targets in (from_one, Grid((2, 2, 2), 1, 10)):
        with pytest.warns(GeostatWarning, match="dates in the samples and numbers in the targets"):
            model.fit(dated, y).predict(targets)
    assert_array_equal(model.fit(dated, y).predict(days), model.fit(days, y).predict(dated))
