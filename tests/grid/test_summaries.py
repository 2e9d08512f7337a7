import pickle
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq.grid import Grid, block_average, grade_tonnage, summarize, zone_statistics

RNG = np.random.default_rng(0)
GRID = Grid((7, 5, 4), (101, 52, 0.25), (2, 4, 0.5), RNG.uniform(size=140) < 0.6)
VALUES, DENSITY = RNG.lognormal(size=(len(GRID), 6)), RNG.uniform(2, 3, len(GRID))
WEST = [(0, 0), (106, 0), (106, 99), (0, 99)]


def tiles(size):
    return ((slice(i, i + size), VALUES[i : i + size]) for i in range(0, len(VALUES), size))


def batches(size):
    return (VALUES[:, i : i + size] for i in range(0, 6, size))


@given(st.tuples(*[st.integers(1, 8)] * 3))
def test_blocks_are_the_averages_by_mass_of_the_cells_inside_them(block):
    blocks = block_average(VALUES, GRID, block, density=DENSITY)
    half = np.divide(blocks.grid.size, 2)
    members = [(np.abs(GRID.points - centre) < half).all(axis=1) for centre in blocks.grid.points]
    assert_array_equal(sum(members), 1)
    assert_allclose(blocks, [np.average(VALUES[m], 0, DENSITY[m]) for m in members])
    assert_allclose(blocks.tonnage, [4 * DENSITY[m].sum() for m in members])
    assert_allclose(blocks.grid.volumes, [4 * m.sum() for m in members])


def test_the_curve_equals_plain_sums_and_blocks_keep_the_quantity():
    cutoffs, mass = [2, 0, VALUES[0, 0], 2], 4 * DENSITY
    curve = grade_tonnage(VALUES, cutoffs, grid=GRID, density=DENSITY)
    assert_allclose(curve.tonnage, [mass @ (c < VALUES) for c in cutoffs])
    assert_allclose(curve.quantity, [mass @ (VALUES * (c < VALUES)) for c in cutoffs])
    assert_allclose(curve.grade[1], np.average(VALUES, 0, mass))
    assert_allclose(curve.proportion, curve.tonnage / mass.sum())
    blocks = grade_tonnage(block_average(VALUES, GRID, 3, density=DENSITY), 0)
    assert_allclose(blocks.quantity[0], curve.quantity[1])
    assert_allclose(blocks.mean, curve.mean)


def test_a_block_of_values_at_the_cutoff_is_not_above_it():
    grid = Grid((30, 30), 0, 0.7)
    for block in range(1, 12):
        assert not grade_tonnage(block_average(np.full((900, 1), 0.1), grid, block), 0.1).tonnage


def test_the_grade_of_nothing_is_masked():
    curve = grade_tonnage([[1, 5, 7, 9]], [4, 10])
    assert curve.grade.tolist() == [[None, 5, 7, 9], [None] * 4]
    assert curve.quantiles("grade").tolist() == [[5, 7, 9], [None] * 3]
    assert curve.quantiles("tonnage", [0.25, 0.26]).tolist() == [[0, 1], [0, 0]]
    assert "none" in curve.summary().splitlines()[2]


@given(st.integers(1, 90), st.sampled_from([tiles, batches]), st.sampled_from([None, (2, 3, 1)]))
def test_one_pass_over_a_stream_equals_the_whole_array(size, stream, block):
    options = {"block": block, "zones": WEST, "cutoffs": [1, 2], "density": DENSITY}
    blocks, zones, curve = summarize(stream(size), GRID, **options)
    assert_allclose(zones.total, zone_statistics(VALUES, GRID, WEST, density=DENSITY).total)
    if block is None:
        expected = grade_tonnage(VALUES, [1, 2], grid=GRID, density=DENSITY)
    else:
        assert_allclose(blocks, block_average(VALUES, GRID, block, density=DENSITY))
        expected = grade_tonnage(blocks, [1, 2])
    assert_allclose(curve.quantity, expected.quantity)


def test_a_stream_is_not_held():
    drawn = []

    def draw():
        for _ in range(6):
            assert sum(batch() is not None for batch in drawn) <= 2
            drawn.append(weakref.ref(batch := VALUES.copy()))
            yield batch

    assert summarize(draw(), GRID, block=2).blocks.shape[1] == 36


def test_blocks_keep_their_weights_through_arithmetic_slices_and_pickles():
    blocks = block_average(VALUES, GRID, 2)
    expected = grade_tonnage(blocks, 1, density=2).tonnage
    assert_allclose(grade_tonnage(blocks / 4, 0.25, density=2).tonnage, expected)
    assert_allclose(grade_tonnage(blocks[::-1, :2], 1, density=2).tonnage, expected[:, :2])
    assert_allclose(grade_tonnage(pickle.loads(pickle.dumps(blocks)), 1).tonnage * 2, expected)
    plain = grade_tonnage(np.asarray(blocks), 1, grid=blocks.grid, density=2)
    assert_allclose(plain.tonnage, expected)
    assert (type(blocks.mean(axis=1)), type(blocks.max())) == (np.ndarray, np.float64)
    assert blocks[::-1].grid is None


def test_every_form_of_zones():
    is_west = GRID.points[:, 0] < 106
    west, east = VALUES[is_west].mean(axis=0), VALUES[~is_west].mean(axis=0)
    for zones in WEST, is_west, {"type": "Polygon", "coordinates": [WEST]}:
        assert_allclose(zone_statistics(VALUES, GRID, zones).mean, [west])
    labelled = zone_statistics(VALUES, GRID, np.where(is_west, "w", "e"))
    assert labelled.names == ["e", "w"]
    assert_allclose(labelled.total, 4 * np.array([east * sum(~is_west), west * sum(is_west)]))
    named = zone_statistics(VALUES, GRID, {"w": WEST, "everywhere": None})
    assert_allclose(named.mean, [west, VALUES.mean(axis=0)])
    assert_allclose(zone_statistics(block_average(VALUES, GRID, 3)).mean, named.mean[1:])

    geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    layer = geopandas.GeoSeries([shapely.Polygon(WEST), shapely.box(106, 0, 200, 99)], ["w", "e"])
    assert_allclose(zone_statistics(VALUES, GRID, layer).mean, [west, east])


def test_cells_in_degrees_weigh_their_area():
    pytest.importorskip("pyproj")
    globe = Grid((36, 18), (5, -85), 10, crs=4326)
    curve = grade_tonnage(globe.points[:, 1:], 30, grid=globe)
    assert_allclose(curve.total_tonnage, 4 * np.pi * 6371.0088**2)
    assert_allclose(curve.proportion, 0.25)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: block_average(VALUES[1:], GRID, 2), "one for each kept cell"),
        (lambda: block_average(np.ones((140, 2)), GRID, 2), "one for each kept cell"),
        (lambda: block_average(list(tiles(9))[:-1], GRID, 2), "one for each kept cell"),
        (lambda: block_average(list(tiles(9))[::-1], GRID, 2), "follow one another"),
        (lambda: block_average(iter([]), GRID, 2), "only once"),
        (lambda: block_average(VALUES[:, 0], GRID, 2), "n_realizations"),
        (lambda: block_average(np.ma.masked_greater(VALUES, 3), GRID, 2), "NaN"),
        (lambda: block_average(VALUES * np.nan, GRID, 2), "NaN"),
        (lambda: block_average(VALUES, GRID, 2.5), "whole numbers"),
        (lambda: block_average(VALUES, GRID, (2, 2)), "each of the 3 axes"),
        (lambda: block_average(VALUES, GRID.between(9, 0), 2), "keeps no cell"),
        (lambda: grade_tonnage(VALUES, 1, grid=GRID, density=[1, 2]), "density"),
        (lambda: grade_tonnage(VALUES, 1, density=0), "above zero"),
        (lambda: grade_tonnage(block_average(VALUES, GRID, 2, density=2), 1, density=2), "once"),
        (lambda: grade_tonnage(block_average(VALUES, GRID, 2), 1, grid=GRID), "own grid"),
        (lambda: zone_statistics(VALUES, GRID, {"a": VALUES[:, 0] < 0}), "'a' holds the centre"),
        (lambda: zone_statistics(VALUES, GRID, ["a", "b"]), "one a cell"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
