from dataclasses import FrozenInstanceError
from pathlib import Path

import numpy as np
import pytest

from skgeouq.io import read_bootstrap_parameters, read_cfd_parameters
from skgeouq.variogram import Exponential, Gaussian, Spherical

LINES = {
    "title": "Started from last year's run",
    "start": "START OF PARAMETERS:",
    "data": "holes.dat   - data",
    "columns": "1 2 3 4 5   - columns",
    "trim": "-1.0D21, 1.0d21 - trimming",
    "automatic": "0",
    "limits": "0 9.5- limits",
    "lower": "2 2.5",
    "upper": "4 1.5",
    "configurations": "20",
    "rotate": "1",
    "translation": "2 0.3",
    "window": "12.5",
    "outputs": "a.out\nb.out\nc.out\nd.out",
    "orders": "30",
    "seed": "7",
    "nugget": "1 0.25",
    "structure": "1 0.75 30 0 0",
    "ranges": "40 20 5",
}


@pytest.fixture
def read(save):
    return lambda **changes: read_cfd_parameters(save("\r\n".join((LINES | changes).values())))


def test_every_field(read):
    p = read()
    assert (p.coords, p.value, p.weight, p.trim) == ((1, 2, 3), 4, 5, (-1e21, 1e21))
    assert (p.limits, p.lower_tail, p.upper_tail) == ((0, 9.5), (2, 2.5), (4, 1.5))
    assert (p.n_configurations, p.n_orders, p.seed, p.rotate) == (20, 30, 7, True)
    assert (p.translation, p.translation_fraction) == (12.5, 1)
    files = p.configurations_file, p.means_file, p.orders_file, p.report_file
    assert [file.stem for file in files] == list("abcd")
    assert p.variogram() == Spherical((40, 20, 5), 1, 0.25, (30, 0, 0))
    assert p.variogram(2) == Spherical((40, 20), 1, 0.25, 30)
    with pytest.raises(FrozenInstanceError):
        p.seed = 1


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("my holes.dat -file, see a.txt", "my holes.dat"),
        ("holes - copy.dat   - file", "holes - copy.dat"),
        ("holes - copy.dat - file", "holes - copy.dat"),
        ("holes - the file", "holes"),
        ("..\\in\\a-b.dat \\file", "../in/a-b.dat"),
        ("holes.dat\tfile", "holes.dat"),
        ('"two  spaces.dat" file', "two  spaces.dat"),
    ],
)
def test_file_names(read, line, name):
    assert read(data=line).data_file == Path(name)


def test_nested_structures(read):
    p = read(
        columns="1 2 0 3 0",
        nugget="2 0.25",
        structure="2 0.25 0 0 0",
        ranges="9 9 0\n3 0.5 45 0 0\n30 10 0",
    )
    assert p.variogram() == Exponential(9, 0.5, 0.25) + Gaussian((30, 10), 0.5, angles=45)


def test_hole_effect_peaks_at_its_range(read):
    model = read(nugget="1 0", structure="5 1 0 0 0", ranges="8 1e20 1e20").variogram()
    assert model([4, 8, 16]) == pytest.approx(1 - np.cos(np.pi * np.array([4, 8, 16]) / 8))


@pytest.mark.parametrize("angles", ["0 0 0", "30 -20 10"])
@pytest.mark.parametrize("xyz", [(1, 2, 0), (1, 0, 2), (0, 1, 2), (0, 0, 1)])
def test_absent_coordinates_are_constant(read, xyz, angles):
    p = read(columns="{} {} {} 3 0".format(*xyz), structure=f"2 0.75 {angles}")
    X = np.random.default_rng(0).random((6, 3)) * 9 * np.sign(xyz)
    section = p.variogram().covariance(X[:, np.flatnonzero(xyz)])
    assert section == pytest.approx(p.variogram(3).covariance(X))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"structure": "4 1 0 0 0"}, "Line 21 .* power model, has no covariance"),
        ({"structure": "6 1 0 0 0"}, "Use 1 .spherical"),
        ({"start": ""}, "no line 'START"),
        ({"ranges": ""}, "ends before a structure's three ranges"),
        ({"ranges": "40 20 0"}, "above zero"),
        ({"data": ""}, "missing line"),
        ({"nugget": "1 0,25"}, "decimal points"),
        ({"columns": "1 2 3 - columns"}, "5 numbers"),
        ({"columns": "0 0 0 1 0"}, "at least one coordinate"),
        ({"orders": "2.5"}, "whole numbers"),
        ({"rotate": "2"}, "0 for no"),
        ({"trim": "5 1"}, "lower one first"),
        ({"translation": "3 1"}, "one of"),
    ],
)
def test_errors_name_the_line(read, changes, message):
    with pytest.raises(ValueError, match=message):
        read(**changes)


def test_sample_files(shared):
    b = read_bootstrap_parameters(shared("inputs/spatial_bootstrap.par"))
    assert b.data_file == b.locations_file == Path("../data/cluster.dat")
    assert (b.statistics_file.name, b.realizations_file.name) == (
        "Spatial Bootstrap.out",
        "SB-realizations.out",
    )
    assert (b.coords, b.value, b.weight, b.cutoff, b.n_realizations) == ((1, 2), 3, None, 3, 1000)
    assert b.variogram() == Spherical(range=10, nugget=0.2)
    c = read_cfd_parameters(shared("inputs/cfd.par"))
    assert (c.coords, c.value, c.trim, c.limits) == ((2, 3), 5, (-1000, 1000), None)
    assert (c.translation, c.translation_fraction, c.seed) == ("spacing", 0.5, 112063)
    assert c.variogram() == Spherical(range=150, nugget=0.2)
