import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import haversine_distances

from skgeouq.grid import Grid, contains, drillhole_ends, keeps_more_than

SQUARE = np.array([(0, 0), (10, 0), (10, 10), (0, 10)])


def star(seed, centre=(10, 10), radii=(4, 10), n=12):
    rng = np.random.default_rng(seed)
    angles = (np.arange(n) + rng.uniform(size=n)) * 2 * np.pi / n
    return centre + rng.uniform(*radii, (n, 1)) * np.c_[np.cos(angles), np.sin(angles)]


def test_points_run_in_gslib_order_and_are_round():
    points = Grid((3, 2, 2), (0.05, 10, 100), (0.1, 1, 5)).points
    expected = [[x, y, z] for z in (100, 105) for y in (10, 11) for x in (0.05, 0.15, 0.25)]
    assert points.tolist() == expected


def test_covering_puts_walls_on_multiples_of_the_size():
    grid = Grid.covering([[-3, 20], [17, 20]], (10, 5))
    assert (grid.shape, grid.first, grid.size) == ((3, 1), (-5, 22.5), (10, 5))


@given(st.integers(0, 1000))
def test_within_agrees_with_shapely(seed):
    shapely = pytest.importorskip("shapely")
    grid = Grid((40, 30), (0.25, 0.3), (0.5, 0.7))
    rings = [star(seed), star(seed + 1, radii=(1, 3))]
    holed, other = shapely.Polygon(rings[0], rings[1:]), shapely.Polygon(star(seed, (17, 12)))
    expected = shapely.contains_xy(holed, *grid.points.T)
    for outline in rings, holed, holed.__geo_interface__:
        assert_array_equal(grid.within(outline).mask, expected)
    expected |= shapely.contains_xy(other, *grid.points.T)
    assert_array_equal(grid.within([holed, other]).mask, expected)
    assert_array_equal(contains([holed, other], grid.points), expected)


def test_zones_that_share_edges_share_no_cell_and_lose_none():
    grid = Grid((11, 11), 0, 1)
    halves = [grid.within(SQUARE[rows]).mask.astype(int) for rows in ([0, 1, 2], [0, 2, 3])]
    assert_array_equal(sum(halves), grid.within(SQUARE).mask)
    assert len(grid.within(SQUARE)) == 100


@pytest.mark.parametrize("origin", [0, -10, 5_000_000])
def test_targets_on_an_edge_go_where_cells_do(origin):
    pytest.importorskip("shapely")
    grid = Grid((11, 11), origin, 1)
    for rows in [0, 1, 2], [0, 2, 3], [0, 1, 3], [1, 2, 3], [0, 1, 2, 3]:
        ring = SQUARE[rows] + origin
        assert_array_equal(contains(ring, grid.points), grid.within(ring).mask)


@pytest.mark.parametrize(
    ("spans", "west", "east"),
    [
        ([(-180, 180)], -180, 180),
        ([(-180, 180 + 1e-13)], -180, 180),
        ([(-120, 120)], -120, 120),
        ([(30, 180), (-180, -170)], 30, 190),
        ([(0, 20), (340, 360)], -20, 20),
    ],
)
def test_polygons_in_degrees_are_covered_whole(spans, west, east):
    geopandas, shapely = map(pytest.importorskip, ["geopandas", "shapely"])
    outline = geopandas.GeoSeries([shapely.box(a, -10, b, 10) for a, b in spans], crs=4326)
    grid = Grid.covering(outline, 5).within(outline)
    assert grid.axes[0][[0, -1]].tolist() == [west + 2.5, east - 2.5]
    assert len(grid) == 4 * (east - west) / 5


def test_a_polygon_beyond_the_projection_is_named():
    geopandas, shapely = map(pytest.importorskip, ["geopandas", "shapely"])
    lands = geopandas.GeoSeries([shapely.box(8, 45, 10, 46), shapely.box(98, -1, 100, 1)], crs=4326)
    with pytest.raises(ValueError, match=r"start at \[100.0, -1.0\] lie too far"):
        Grid((2, 2), (5e5, 5e6), 10, crs=32632).within(lands)


def test_the_meuse_outline_holds_its_area_in_any_coordinate_system(shared):
    geopandas = pytest.importorskip("geopandas")
    path = shared("data/meuse_area.geojson")
    outline = geopandas.read_file(path)
    grid = Grid.covering(outline, 40)
    assert len(grid.within(outline)) == outline.area.sum() / 40**2 == 3103
    assert_array_equal(grid.within(outline.to_crs(4326)).mask, grid.within(outline).mask)
    plain = Grid(grid.shape, grid.first, grid.size).within(json.loads(path.read_text()))
    assert (len(plain), plain.crs.to_epsg()) == (3103, 28992)


@pytest.mark.parametrize(
    ("outline", "message"),
    [
        ([], "empty"),
        ([(0, 0), (1, 1)], "three or more"),
        ([(0, 0), (1, 1), (2, 2)], "no area"),
        ([(0, 0), (1, np.nan), (2, 0)], "NaN"),
        (SQUARE + 1000, "wholly outside"),
        ({"type": "LineString", "coordinates": SQUARE}, "polygons only"),
        ({"type": "Feature", "geometry": None}, "without a geometry"),
        ("area.shp", "read_file"),
    ],
)
def test_bad_outlines(outline, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Grid((5, 5), 0, 1).within(outline)


def test_bad_shapely_outlines():
    shapely = pytest.importorskip("shapely")
    with pytest.raises(ValueError, match="crosses itself"):
        Grid((5, 5), 0, 1).within(shapely.Polygon(SQUARE[[0, 2, 1, 3]]))
    with pytest.raises(ValueError, match="empty"):
        Grid((5, 5), 0, 1).within(shapely.Polygon())


def test_every_form_of_a_surface_gives_the_same_cells():
    grid = Grid((10, 8, 12), 0.5, 1)
    x, y, z = grid.points.T
    expected = (z >= 1.5) & (z <= 2 + 0.7 * x + 0.3 * y)

    def top(places):
        return 2 + places @ [0.7, 0.3]

    columns = top(grid.points[:80, :2])
    for surface in top, columns, columns.reshape(8, 10), np.c_[SQUARE, top(SQUARE)]:
        on_top = np.isclose(z, top(np.c_[x, y]))
        assert_array_equal(grid.between(1.5, surface).mask, expected | on_top)


def test_between_the_ends_of_holes_on_one_section():
    X = [[0, 0, z] for z in (1, 2, 3)] + [[3, 0, z] for z in (4, 2)]
    grid = Grid((4, 1, 5), 0, 1).between(*drillhole_ends(X, list("aaabb")))
    assert grid.to_array(np.ones(len(grid)), 0)[:, 0].T.tolist() == (
        [[0, 1, 1, 1, 0]] * 2 + [[0, 0, 1, 1, 1]] * 2
    )
    with pytest.raises(ValueError, match="one sample"):
        drillhole_ends(np.arange(12).reshape(4, 3))


@pytest.mark.parametrize(("n_dims", "distance"), [(3, 2), (3, (4, 3, 1)), (2, 2)])
def test_near_equals_all_distances(n_dims, distance):
    grid = Grid((12, 10, 8), 0, 1)
    X = np.random.default_rng(0).integers(0, 9, (6, n_dims))
    gaps = cdist(grid.points[:, :n_dims] / distance, X / distance).min(axis=1)
    assert_array_equal(grid.near(X, distance).mask, gaps <= 1 + 1e-12)


@pytest.mark.parametrize("distance", [3, 40, (70, 9)])
def test_near_on_a_fine_grid_equals_all_distances(distance):
    grid = Grid((301, 50), 0, 1, np.arange(15_050) % 7 > 0)
    X = np.random.default_rng(0).integers(0, (300, 50), (3, 2))
    gaps = cdist(grid.points / distance, X / distance).min(axis=1)
    assert_array_equal(grid.near(X, distance).points, grid.points[gaps <= 1 + 1e-12])


def test_near_on_a_fine_grid_in_degrees():
    pytest.importorskip("pyproj")
    grid, X = Grid((720, 36), (-179.75, -87.5), (0.5, 5), crs=4326), [[175, 5], [20, 70]]
    angles = haversine_distances(np.radians(grid.points[:, ::-1]), np.radians(X)[:, ::-1])
    chords = 2 * 6371.0088 * np.sin(angles.min(axis=1) / 2)
    assert_array_equal(grid.near(X, 3000).mask, chords <= 3000)


def test_counting_stops_at_a_limit_and_leaves_the_mask_right():
    seen = []

    def west(points):
        seen.append(len(points))
        return points[:, 0] < 100

    grid = Grid((1000, 1000), 0.5, 1).where(west)
    assert keeps_more_than(grid, 1000)
    assert sum(seen) < grid.n_cells / 2
    assert keeps_more_than(grid, 99_999)
    assert not keeps_more_than(grid, 100_000)
    assert len(grid) == 100_000


def test_a_grid_in_degrees_crosses_the_date_line():
    pytest.importorskip("pyproj")
    grid = Grid.covering([[176.5, 59.5], [-176.5, 60.5]], 1, crs=4326)
    assert (grid.shape, grid.first) == ((8, 2), (176.5, 59.5))
    assert grid.locate([[-179.5, 60.2], [0, 60]]).tolist() == [12, -1]
    # A degree of longitude is 55 km here, and one of latitude 111 km.
    assert grid.near([[-179.5, 60.5]], 60).points[:, 0].tolist() == [179.5, 180.5, 181.5]
    assert len(grid.within([(-180, 0), (-178, 0), (-178, 80), (-180, 80)])) == 4


@given(st.integers(1, 700), st.booleans())
def test_tiles_in_turn_are_the_grid(n_cells, is_known):
    grid = Grid((9, 7, 5), (4e5 + 0.1, 0.3, 0), (0.7, 1 / 3, 1), np.arange(315) % 11 > 0)
    grid = grid.within(star(0, (4e5 + 3, 1), (1, 3))).between(1, np.linspace(2, 5, 63))
    if is_known:
        len(grid)
    tiles = list(grid.tiles(n_cells))
    assert max(tile.n_cells for tile in tiles) <= n_cells
    assert_array_equal(np.vstack([tile.points for tile in tiles]), grid.points)


def test_a_huge_grid_costs_nothing_until_it_is_asked_for():
    grid = Grid((10**4, 10**4, 10**3), 0.5, 1).within(SQUARE).between(0, 5).near([[0, 0]], 3)
    copy = pickle.loads(pickle.dumps(grid))
    assert len(pickle.dumps(grid)) < 200_000
    assert len(next(copy.tiles())) == 8
    with pytest.raises(ValueError, match="tiles"):
        grid.points  # noqa: B018


def test_where_and_locate():
    grid = Grid((4, 2), 0.5, 1).where(lambda points: points[:, 0] > 1)
    grid = grid.where(grid.points.sum(axis=1) != 3)
    assert grid.mask.tolist() == [0, 1, 0, 1, 0, 0, 1, 1]
    assert grid.locate(grid.points).tolist() == [0, 1, 2, 3]
    assert grid.locate([[0.5, 0.5], [1, 0], [4, 2], [4.1, 2]]).tolist() == [-1, 0, 3, -1]


def test_to_xarray_puts_each_value_at_its_place():
    pytest.importorskip("xarray")
    pyproj = pytest.importorskip("pyproj")
    grid = Grid((4, 3, 2), (10, 20, 30), (1, 2, 3), np.arange(24) > 0, crs=28992)
    values = grid.points @ [1, 100, 10_000]
    array = grid.to_xarray(values, "v")
    assert (array.name, array.dims, int(array.isnull().sum())) == ("v", ("z", "y", "x"), 1)
    assert_allclose(array.sel(x=12, y=24, z=33), 332_412)
    assert pyproj.CRS.from_cf(array[array.grid_mapping].attrs).to_epsg() == 28992
    assert grid.to_xarray({"a": np.c_[values, values]}).a.sizes["realization"] == 2
    with pytest.raises(ValueError, match="keeps 23 cells"):
        grid.to_xarray(np.ones(24))
