from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skgeouq.exceptions import GeostatWarning
from skgeouq.io import read_samples


def days(*times):
    return (np.array(times, "M8[ms]") - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")


@pytest.fixture
def read(save):
    def call(*cells, name="t", **options):
        rows = "".join(f"{500 + i};{cell}\n" for i, cell in enumerate(cells))
        return read_samples(save(f"x;{name}\n{rows}"), ["x", name], **options)

    return call


@pytest.mark.parametrize(
    "cells",
    [
        ("2005-02-01", "2005-02-28"),
        ("2005/2/1", "2005/2/28 0:00:00"),
        ("01/02/2005", "28/02/2005"),
        ("2/1/2005 12:00 AM", "2/28/2005"),
        ("1.2.2005", "28.2.2005"),
        ("01-Feb-05", "28FEB2005"),
        ("February 1, 2005", "28 Feb 2005"),
        ("2005-02", "2005-02-28T00:00"),
        ("20050201", "20050228"),
    ],
)
def test_spellings(read, cells):
    samples = read(*cells, name="Sample date")
    assert_array_equal(samples.coords[:, 1], days("2005-02-01", "2005-02-28"))
    assert samples.dates == "local"


def test_times_and_zones(read):
    samples = read("2005-02-01T00:30+01:00", "2005-02-01 1:30:15.5 PM UTC", "1969-07-20 20:17-0500")
    wanted = days("2005-01-31T23:30", "2005-02-01T13:30:15.5", "1969-07-21T01:17")
    assert_array_equal(samples.coords[:, 1], wanted)
    assert samples.dates == "utc"


def test_an_ambiguous_day_and_month(read):
    cells = ("01/01/2005", "01/02/2005")
    message = "row 3.* date_order as dmy for 01 February 2005 or mdy for 02 January 2005"
    with pytest.raises(ValueError, match=message):
        read(*cells)
    assert read(*cells, date_order="dmy").coords[1, 1] == days("2005-02-01")
    assert read(*cells, date_order="mdy").coords[1, 1] == days("2005-01-02")
    with pytest.raises(ValueError, match="dmy for 18 February 2005 or ymd for 05 February 2018"):
        read("18/02/05")
    assert read("31/12/65").coords[0, 1] == days("1965-12-31")


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (("13/01/2005", "01/13/2005"), {}, "row 3.* not in the order of the other rows"),
        (("13/01/2005",), {"date_order": "mdy"}, "not in the order mdy"),
        (("2005-01-02", "13/02/2005"), {}, "often swapped"),
        (("2005-01-02T10:00Z", "2005-01-02T11:00"), {}, "row 3, without the time zone"),
        (("2005-02-28", "2005-02-30"), {}, "row 3, which is not a date"),
        (("2005-02-28", "38411"), {}, "row 3, which is not a date"),
        (("2005-02-28",), {"date_order": "iso"}, "date_order must be"),
    ],
)
def test_dates_that_cannot_be_trusted(read, cells, options, message):
    with pytest.raises(ValueError, match=message):
        read(*cells, **options)


def test_numbers_stay_numbers_and_gaps_are_dropped(read):
    assert read("20050201", "20050228", name="northing").dates is None
    assert read("1", "2", name="date").dates is None
    with pytest.warns(GeostatWarning, match="dropped 2"):
        assert read("NA", "2005-02-28", "-999", missing=-999).rows.tolist() == [1]


def test_only_the_last_coordinate_is_of_dates(save):
    with pytest.raises(ValueError, match="Only the last coordinate"):
        read_samples(save("t,x\n2005-02-01,1\n"), ["t", "x"])


def test_a_workbooks_dates(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["x", "t"], [1, datetime(2005, 2, 1)], [2, datetime(2005, 3, 2, 6)]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    samples = read_samples(tmp_path / "a.xlsx", ["x", "t"])
    assert_array_equal(samples.coords[:, 1], days("2005-02-01", "2005-03-02T06"))
