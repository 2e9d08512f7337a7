import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq.exceptions import GeostatWarning
from skgeouq.grid import Grid, read_crs, read_locations, reproject
from skgeouq.io import read_samples, write_points

geopandas, shapely = map(pytest.importorskip, ["geopandas", "shapely"])

FOOT = 1200 / 3937  # The surveyors'.
IN_FEET = np.array([[1e6, 2e5, 0], [1e6 + 1000, 2e5, 1000]])


@pytest.mark.parametrize(
    ("target", "top"),
    [
        ("EPSG:32618+5703", 1000 * FOOT),
        ("EPSG:32618", 1000 * FOOT),
        ("EPSG:32618+5715", -1000 * FOOT),  # Depths.
        ("EPSG:2260", 1000),
    ],
)
def test_heights_take_the_new_unit(target, top):
    moved = reproject(IN_FEET, read_crs("EPSG:2263+6360"), read_crs(target))
    assert_allclose(moved[:, 2], [0, top], rtol=1e-12)
    assert np.hypot(*np.diff(moved, axis=0)[0, :2]) == pytest.approx(abs(top), rel=1e-3)


def test_only_heights_of_a_stated_unit_are_converted(tmp_path):
    write_points(path := tmp_path / "a.gpkg", IN_FEET, {"day": [1, 8]}, crs="EPSG:2263+6360")
    assert_allclose(read_samples(path, ["x", "y", "z"], crs=32618).coords[1, 2], 1000 * FOOT)
    with pytest.warns(GeostatWarning, match="third coordinate was not converted"):
        assert read_samples(path, ["x", "y", "day"], crs=32618).coords[1, 2] == 8
    assert reproject(np.array([[-74, 41, 9.0]]), read_crs(4326), read_crs(32618))[0, 2] == 9


def test_false_areas_and_volumes_are_pointed_out():
    north = 6_378_137 * np.arcsinh(np.tan(np.radians(60)))
    with pytest.warns(GeostatWarning, match="up to 4 times their true size"):  # 1 / cos² 60°
        assert Grid((2, 2), (0, north), 10, crs=3857).volumes.sum() == 400
    with pytest.warns(GeostatWarning, match="in metre and heights in US survey foot"):
        assert Grid((1, 1, 1), (5e5, 4e6, 0), 2, crs="EPSG:26918+6360").volumes == 8
    for crs in (32632, 3035, 'LOCAL_CS["mine",UNIT["metre",1]]'):
        assert Grid((2, 2), (700_000, 6_650_000), 10, crs=crs).volumes.sum() == 400


def test_a_multipoint_of_one_is_a_point():
    single = [shapely.MultiPoint([(1, 2)]), shapely.Point(3, 4)]
    assert_array_equal(read_locations(geopandas.GeoSeries(single))[0], [[1, 2], [3, 4]])
    wrong = [shapely.MultiPoint([(1, 2), (3, 4)]), None, shapely.Point()]
    with pytest.raises(ValueError, match="rows 2, 3, 4,"):
        read_locations(geopandas.GeoSeries(single + wrong))
