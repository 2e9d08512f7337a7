"""Users' block models, and the statement against sums by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skgeouq.grid import (
    BlockModel,
    Grid,
    block_average,
    grade_tonnage,
    resource_statement,
    summarize,
    zone_statistics,
)
from skgeouq.ranking import measure_realizations

RNG = np.random.default_rng(0)
BLOCKS = BlockModel(RNG.uniform(0, 100, (40, 3)), RNG.uniform(1, 9, (40, 3)), angles=30)
ZINC, LEAD = RNG.lognormal(size=(2, 40, 50))
DENSITY, ZONES = RNG.uniform(2, 4, 40), np.array([*"ab"] * 20)


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.floats(-360, 360), st.tuples(*[st.integers(1, 3)] * 3))
def test_cells_fill_their_block(azimuth, counts):
    blocks = BlockModel(BLOCKS.points, BLOCKS.sizes, azimuth)
    cells, north = blocks.refine(counts), np.radians(azimuth)
    assert cells.volumes.sum() == pytest.approx(blocks.volumes.sum())
    along_y = cells.points @ [np.sin(north), np.cos(north), 0]
    mean, square = block_average(np.column_stack([along_y, along_y**2]), blocks, counts).T
    assert_allclose(
        square - mean**2, blocks.sizes[:, 1] ** 2 * (1 - counts[1] ** -2) / 12, atol=1e-8
    )


def test_a_regular_block_model_equals_the_grid():
    grid = Grid((4, 6), first=0.5, size=1)
    coarse = BlockModel(grid.coarsen((2, 3)).points, (2, 3))

    def field(places):
        return np.sin(places.points @ [[1, 2], [3, 0.5]])

    expected = summarize(field(grid), grid, block=(2, 3), cutoffs=[0])
    found = summarize(field(coarse.refine((2, 3))), coarse, block=(2, 3), cutoffs=[0])
    assert_allclose(found.blocks, expected.blocks, atol=1e-12)
    assert_allclose(found.curve.tonnage, expected.curve.tonnage)


def test_every_summary_weighs_the_blocks():
    expected = np.average(ZINC, axis=0, weights=BLOCKS.volumes)
    assert_allclose(grade_tonnage(ZINC, [], grid=BLOCKS).mean, expected)
    assert_allclose(measure_realizations(ZINC, grid=BLOCKS), expected)
    west = BLOCKS.points[:, 0] < 50
    pytest.importorskip("shapely")
    found = zone_statistics(ZINC, BLOCKS, {"west": [(0, 0), (50, 0), (50, 100), (0, 100)]})
    assert_allclose(found.total[0], BLOCKS.volumes[west] @ ZINC[west])


def test_the_statement_equals_sums_by_hand():
    options = {"grid": BLOCKS, "density": DENSITY, "zones": ZONES, "scale": [0.01, 1e-6]}
    statement = resource_statement({"zn": ZINC, "ag": LEAD}, [1.5, 99], **options)
    table, mass = statement.table(), (BLOCKS.volumes * DENSITY)[:, None]
    assert table["zone"].tolist() == [zone for zone in ("a", "b", "all") for _ in range(6)]
    ore = mass * (ZINC > 1.5) * (ZONES == "b")[:, None]
    silver, row = 1e-6 * (ore * LEAD).sum(axis=0), 9
    assert (table["zone"][row], table["cutoff"][row], table["variable"][row]) == ("b", 1.5, "ag")
    draws = {"tonnage": ore.sum(axis=0), "metal": silver, "grade": 1e6 * silver / ore.sum(axis=0)}
    for name, values in draws.items():
        found = [table[f"{name}_P{p}"][row] for p in (10, 50, 90)]
        assert_allclose(found, np.quantile(values, [0.1, 0.5, 0.9]))
    near = np.mean(np.abs(silver / silver.mean() - 1) <= 0.15)
    assert table["prob_within_15"][row] == pytest.approx(near)
    assert_allclose(statement.metal[:, :2].sum(axis=1), statement.metal[:, 2])
    assert table["grade_P50"][-1] is np.ma.masked
    tiles = ((slice(i, i + 8), ZINC[i : i + 8]) for i in range(0, 40, 8))
    streamed = resource_statement(tiles, [1.5, 99], **options | {"scale": 0.01})
    assert_allclose(streamed.metal[0], statement.metal[0])


@pytest.mark.parametrize(
    ("sizes", "angles", "message"),
    [([1, 0, 1], 0, "above zero"), ([1, 1], 0, "sizes need shape"), (1, (30, 10), "vertical only")],
)
def test_bad_blocks_are_refused(sizes, angles, message):
    with pytest.raises(ValueError, match=message):
        BlockModel(BLOCKS.points, sizes, angles)
