import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skgeouq.ranking import measure_realizations

VALUES = np.array([[1.0, 4.0], [2.0, 0.0], [6.0, 5.0], [3.0, 3.0]])
GRID = {"measure": "connected_volume", "cutoff": 0.5, "grid_shape": (2, 2)}


def flood(cells, seeds):
    reached, frontier = set(), cells & set(seeds)
    while frontier:
        reached |= frontier
        near = {c for c in cells for f in frontier if np.abs(np.subtract(c, f)).sum() == 1}
        frontier = near - reached
    return len(reached)


def test_simple_measures():
    assert measure_realizations(VALUES).tolist() == [3, 3]
    assert measure_realizations(VALUES, "quantity", cutoff=3).tolist() == [6, 9]
    assert measure_realizations(VALUES, np.ptp).tolist() == [5, 5]


def test_a_callable_cannot_change_the_realizations():
    values = VALUES.copy()
    measure_realizations(values, lambda column: column.sort() or column[0])
    assert (values == VALUES).all()


@given(st.integers(1, 4), st.integers(1, 3), st.integers(1, 3), st.integers(0, 999))
def test_connected_volume_agrees_with_a_flood_fill(nx, ny, nz, seed):
    rng = np.random.default_rng(seed)
    order = [(x, y, z) for z in range(nz) for y in range(ny) for x in range(nx)]
    values = rng.random((len(order), 1))
    cells = {cell for cell, value in zip(order, values, strict=True) if value > 0.5}
    wells = [order[i] for i in rng.integers(len(order), size=2)]

    def volume(**options):
        return measure_realizations(values, **GRID | {"grid_shape": (nx, ny, nz)} | options)

    assert volume() == max((flood(cells, [cell]) for cell in cells), default=0)
    assert volume(wells=wells) == flood(cells, wells)
    vertical = [(x, y, z) for x, y, _ in wells for z in range(nz)]
    assert volume(wells=[well[:2] for well in wells]) == flood(cells, vertical)


@pytest.mark.parametrize("options", [{"measure": "quantity"}, GRID, GRID | {"wells": [0, 0]}])
def test_cutoff_above_every_value(options):
    assert measure_realizations(VALUES, **options | {"cutoff": 99}).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "median"}, "must be one of"),
        ({"measure": "quantity"}, "needs cutoff"),
        ({"measure": "quantity", "cutoff": np.nan}, "cutoff must be"),
        ({"cutoff": 1}, "does not use cutoff"),
        ({"measure": np.sort}, "one number a realization"),
        ({"measure": lambda column: np.nan}, "NaN"),
        (GRID | {"grid_shape": None}, "needs grid_shape"),
        (GRID | {"grid_shape": 4}, "grid_shape must be"),
        (GRID | {"grid_shape": (2, 3)}, "6 cells"),
        (GRID | {"wells": [(0, 0, 0)]}, "rows of"),
        (GRID | {"wells": [(-1, 0)]}, "not a cell"),
        (GRID | {"wells": [(0, 2)]}, "not a cell"),
        (GRID | {"wells": [(0.5, 0.5)]}, "not coordinates"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        measure_realizations(VALUES, **options)
