import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq.exceptions import GeostatWarning
from skgeouq.io import read_samples, read_table

TEXT = """hole,x,y,v,w,c,note
A,0,1,2,1,7,fine
A,1,2,,1,7,<0.5
,2,3,4,1,7,
B,3,4,50,1,7,
B,4,5,6,2,8,
"""


def points(save, rows, names="x,y,v"):
    return save("\n".join([names, *(",".join(map(str, row)) for row in rows)]))


def test_picks_trims_and_counts(save):
    message = r"5 rows .* 2 with a missing value in 'v', 'hole' \(rows 3, 4\) and 1 outside"
    with pytest.warns(GeostatWarning, match=message):
        samples = read_samples(
            save(TEXT), ["X", 3], "v", weight=5, group="hole", covariates=["c"], trim=(2, 6)
        )
    assert samples.X.tolist() == [[0, 1, 7], [4, 5, 8]]
    assert (samples.values.tolist(), samples.weights.tolist()) == ([2, 6], [1, 2])
    assert (samples.groups.tolist(), samples.rows.tolist()) == (["A", "B"], [0, 4])
    assert (samples.n_missing, samples.n_trimmed, samples.coord_names) == (2, 1, ("x", "y"))


def test_unused_columns_do_not_matter(save):
    table = read_table(save(TEXT))
    assert read_samples(table, ["x", "y"]).values is None
    assert read_samples(table, [], "c").X.shape == (5, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"value": "note"}, "'fine' in row 2"),
        ({"value": "c", "trim": (20, 30)}, "No row .* is left"),
        ({"value": "c", "trim": (3, 2)}, "low first"),
        ({"trim": (2, 3)}, "needs a value column"),
        ({"coords": ["x", 2]}, "twice"),
        ({"weight": "w"}, "negative in rows 6"),
    ],
)
def test_bad_input(save, options, message):
    with pytest.raises(ValueError, match=message):
        read_samples(save(TEXT.replace("6,2", "6,-2")), **{"coords": [2, 3]} | options)


@pytest.mark.parametrize("code", [-9, -999, -999.25, 9999])
def test_missing_value_codes(save, code):
    path = points(save, [(0, 0, 1.5), (1, 0, code), (2, 0, 30)])
    with pytest.warns(GeostatWarning, match=f"'v' .* is {code} in 1 of 3"):
        read_samples(path, [1, 2], 3)
    with pytest.warns(GeostatWarning, match="dropped 1"):
        assert read_samples(path, [1, 2], 3, missing=code).values.tolist() == [1.5, 30]


def test_ordinary_nines_are_not_codes(save):
    read_samples(points(save, [(i, 990 + i, i) for i in range(-9, 10)]), [1, 2], 3)


def test_degrees(save):
    survey = points(save, [(5.7585, 50.9916, 1), (5.7413, 50.9652, 2)])
    with pytest.warns(GeostatWarning, match="look like degrees"):
        read_samples(survey, [1, 2])
    for lonlat in (True, False):
        read_samples(survey, [1, 2], lonlat=lonlat)
    world = points(save, [(10, -60, 1), (-30, 40, 2)], "Lat,Lon (deg),v")
    with pytest.warns(GeostatWarning, match="look like degrees"):
        read_samples(world, [1, 2])
    with pytest.raises(ValueError, match="in that order"):
        read_samples(world, [1, 2], lonlat=True)
    with pytest.raises(ValueError, match="not longitude"):
        read_samples(points(save, [(5e5, 4e6, 1)]), [1, 2], lonlat=True)


@pytest.mark.parametrize("size", [1, 10, 80])
def test_local_grids_are_not_degrees(save, size):
    read_samples(points(save, np.random.default_rng(0).random((30, 3)) * size), [1, 2])


@pytest.mark.parametrize(
    ("name", "coords", "value", "n"),
    [
        ("cluster.dat", [1, 2], "primary", 140),
        ("walker.dat", [2, 3], 4, 470),
        ("red.dat", [2, 3], "au [oz/t]", 67),
        ("wells62.dat", "XY", 4, 62),
        ("oilsands.dat", [2, 3, 4], "bitumen", 5808),
        ("meuse.csv", "xy", "zinc", 155),
    ],
)
def test_public_files_draw_no_warning(shared, name, coords, value, n):
    assert len(read_samples(shared(f"data/{name}"), list(coords), value)) == n


def test_missing_values_in_public_files(shared, load):
    with pytest.warns(GeostatWarning, match="'Chlorides' .* is -9"):
        read_samples(shared("data/oilsands.dat"), [2, 3, 4], "chlorides")
    with pytest.warns(GeostatWarning, match="dropped 195"):
        samples = read_samples(shared("data/walker.dat"), [2, 3], 5)
    u = load("data/walker.dat")[:, 4]
    assert_array_equal(samples.values, u[u < 1e30])


@pytest.mark.parametrize(
    "cells", [("<0.5", "2", "> 100"), ("<0,5", "2", ">=100"), ("≤ 0.5", "2.0", "≥1e2")]
)
def test_censored_values(save, cells):
    path = save("x;v\n" + "".join(f"{i};{cell}\n" for i, cell in enumerate(cells)))
    samples = read_samples(path, ["x"], "v", censored=True)
    assert (samples.values.tolist(), samples.censored.tolist()) == ([0.5, 2, 100], ["<", "", ">"])
    with pytest.raises(ValueError, match="row 2.* censored=True"):
        read_samples(path, ["x"], "v")


def test_censored_marks_follow_their_rows(save):
    path = points(save, [(0, 0, "<1"), (1, "", "<2"), (2, 0, "NA"), (3, 0, 4), (4, 0, ">9")])
    with pytest.warns(GeostatWarning, match="dropped 2"):
        samples = read_samples(path, [1, 2], 3, censored=True)
    assert (samples.values.tolist(), samples.censored.tolist()) == ([1, 4, 9], ["<", "", ">"])
    assert read_samples(path, [], 1, censored=True).censored.tolist() == [""] * 5


@pytest.mark.parametrize("cell", ["<LOD", "<", "<-", "<<1", "<1 ppm", "<1,234"])
def test_a_limit_must_be_a_number(save, cell):
    with pytest.raises(ValueError, match=f"'{cell}' in row 3"):
        read_samples(save(f"x;v\n0;<1\n1;{cell}\n2;3\n"), ["x"], "v", censored=True)


ROCKS = "x,rock,zone,au,cu,w\n0,shale,1,1.5,,1\n1,BIF,2.0,,7,\n2,shale,1,,,1\n3,2,2,2.5,8,3\n"


def test_text_and_numbered_categories(save):
    samples = read_samples(
        save(ROCKS), ["x"], "zone", covariates=["rock", "x"], categorical=["zone"]
    )
    assert samples.values.tolist() == ["1", "2", "1", "2"]
    assert samples.X.tolist() == [[0, "shale", 0], [1, "BIF", 1], [2, "shale", 2], [3, "2", 3]]
    with pytest.raises(ValueError, match="only the value and the covariates"):
        read_samples(save(ROCKS), ["x"], "au", categorical=["rock"])
    with pytest.raises(ValueError, match="no order"):
        read_samples(save(ROCKS), ["x"], "rock", categorical=["rock"], trim=(0, 1))


@pytest.mark.parametrize("cells", [(1, 2, 3, "n.d.", 5), ("bdl", "bdl", "bdl", 1.5, 2.5)])
def test_a_note_among_numbers_makes_no_category(save, cells):
    with pytest.raises(ValueError, match="not a number"):
        read_samples(points(save, enumerate(cells), "x,c"), ["x"], covariates=["c"])


def test_secondary_variables_may_be_missing(save):
    with pytest.warns(GeostatWarning, match=r"dropped 1 .*\(rows 4\)"):
        samples = read_samples(save(ROCKS), ["x"], "au", secondary=["cu"], weight="w")
    assert_array_equal(samples.values, [1.5, np.nan, 2.5])
    assert_array_equal(samples.X, [[0, np.nan], [1, 7], [3, 8]])
    assert samples.weights.tolist() == [1, 0, 3]
    assert len(read_samples(save(ROCKS), ["x"], secondary=["cu"])) == 4


def test_two_spellings_of_a_category_are_pointed_out(save):
    path = save(ROCKS.replace("0,shale", "0,Shale."))
    with pytest.warns(GeostatWarning, match="'Shale.' and 'shale'"):
        assert len(set(read_samples(path, ["x"], "rock", categorical=["rock"]).values)) == 4


def test_degrees_with_a_projected_system(save):
    pytest.importorskip("pyproj")
    path = points(save, [(9, 0, 1), (9, 45, 2)], "Site Longitude,Site Latitude,v")
    samples = read_samples(path, [1, 2, 3], lonlat=True, crs="EPSG:32632")
    # On the zone's central meridian the northing is 0.9996 of the meridian's arc.
    assert_allclose(samples.coords, [[5e5, 0, 1], [5e5, 0.9996 * 4_984_944.378, 2]], atol=1e-3)
    assert (samples.lonlat, samples.crs.to_epsg()) == (False, 32632)
    with pytest.warns(GeostatWarning, match="look like degrees.* lonlat=True"):
        read_samples(path, [1, 2], crs="EPSG:32632")
    with pytest.raises(ValueError, match="in that order"):
        read_samples(path, [2, 1], lonlat=True)


def test_a_northing_before_the_easting(save):
    pytest.importorskip("pyproj")
    rows = [(5e6, 5e5, 1), (5.1e6, 9e5, 2)]
    with pytest.warns(GeostatWarning, match="northing first"):
        read_samples(points(save, rows, "Northing,Easting,v"), [1, 2])
    with pytest.raises(ValueError, match="northing first"):
        read_samples(points(save, rows, "Northing,Easting,v"), [1, 2], crs="EPSG:32632")
    with pytest.warns(GeostatWarning, match="unless they are swapped"):
        read_samples(points(save, rows), ["x", "y"], crs="EPSG:32632")
    read_samples(points(save, rows), ["y", "x"], crs="EPSG:32632")
    read_samples(points(save, rows), ["x", "y"], crs="EPSG:2304")  # PROJ has no formula for it.
