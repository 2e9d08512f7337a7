import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skgeouq.drillholes import DatabaseError, composite, desurvey
from skgeouq.exceptions import GeostatWarning

COLLAR = {"hole": ["A"], "x": [0], "y": [0], "z": [100]}
DOWN = COLLAR | {"azimuth": [0], "dip": [-90]}


def assays(n=2, **columns):
    return {"hole": ["A"] * n, "from": np.arange(n), "to": np.arange(n) + 1} | columns


def warns(message):
    return pytest.warns(GeostatWarning, match=message)


def test_assays_get_the_checks_of_samples():
    mixed = assays(au=[500, 1.5], units=["ppb", "ppm"])
    with warns("units in 'units' .* change"):
        composite(DOWN, None, mixed, length=2)
    assert composite(DOWN, None, mixed, length=2, where={"units": "ppm"})["au"] == [1.5]
    with warns("give it as qualifier"):
        composite(DOWN, None, assays(au=[2, 4], flag=["<", ""]), length=2)


def test_each_qualifier_marks_its_own_grade():
    table = assays(cu_flag=["", "<"], au=[2, 4], q=["<", ""], cu=[10, 20])
    with warns("below a limit"):
        found = composite(DOWN, None, table, length=2, qualifier=["q", "cu_flag"])
    assert (found["au"], found["cu"]) == ([2.5], [10])


def test_a_column_of_limits_serves_one_grade():
    table = assays(au=["ND", "4"], dl=[2, 2])
    with warns("below a limit"):
        found = composite(DOWN, None, table, length=2, detection_limit="dl")
    assert found["au"] == [2.5]
    assert "dl" not in found


def test_weighting_by_density_keeps_the_metal():
    table = assays(pb=[30, 1], sg=[4.6, 2.8])
    found = composite(DOWN, None, table, length=2, density="sg")
    assert_allclose(found["pb"] * found["sg"] * found["length"], 30 * 4.6 + 2.8)
    assert_allclose([found.balance["pb"][key] for key in ("assayed", "composited")], 140.8)
    assert "density='sg'" in composite(DOWN, None, table, length=2).summary()


def test_a_gap_in_density_is_no_zero():
    table = assays(4, pb=[6, 2, 1, 3], sg=[4, np.nan, np.nan, np.nan])
    with warns("Of a length of 4, 3 has no 'sg'"):
        found = composite(DOWN, None, table, length=2, density="sg", unsampled=0)
    assert_allclose([found["pb"], found["sg"]], [[4, 2], [4, np.nan]])
    with pytest.raises(DatabaseError, match="not above zero"):
        composite(DOWN, None, assays(pb=[1, 2], sg=[3, 0]), length=2, density="sg")


@pytest.mark.parametrize("name", ["domain", "ESTDOM", "Lith_Code", "minzone2", "rock type"])
def test_codes_are_not_averaged(name):
    table = assays(au=[1, 3], **{name: [100, 300]})
    with warns("named as labels"):
        assert name not in composite(DOWN, None, table, length=2)
    assert composite(DOWN, None, table, length=2, by=name)[name].tolist() == ["100", "300"]
    assert composite(DOWN, None, table, length=2, values=name)[name] == [200]


def test_lithium_is_a_grade():
    assert composite(DOWN, None, assays(lithium=[100, 300]), length=2)["lithium"] == [200]


def test_long_assays_are_counted():
    table = {"hole": ["A", "A"], "from": [0, 10], "to": [10, 12], "fe": [50, 60]}
    with warns(r"4 of the 6 composites \(67%\) only repeat.*hole A \(row 0\)"):
        assert composite(DOWN, None, table, length=2).assay_length == {"median": 6, "max": 10}


@pytest.mark.parametrize("name", ["max_depth", "EOH", "Total Depth (m)", "depth"])
def test_rows_past_the_end_of_the_hole(name):
    composite(DOWN | {name: [3.96]}, None, assays(4, cu=[1, 2, 3, 4]), length=2)
    with warns(r"up to 1 past the end.*hole A \(row 3\)"):
        composite(DOWN | {name: [3]}, None, assays(4, cu=[1, 2, 3, 4]), length=2)


def test_single_precision_changes_nothing():
    ends = np.cumsum([0, *np.random.default_rng(0).integers(50, 200, 900)]) / 100
    exact = {"hole": ["A"] * 900, "from": ends[:-1], "to": ends[1:], "cu": np.arange(900.0)}
    log = {"hole": ["A", "A"], "from": ends[[0, 700]], "to": ends[[700, 900]], "rock": [*"ab"]}
    survey = {"hole": ["A"], "depth": ends[-1:], "azimuth": [0], "dip": [90]}
    single = exact | {"from": ends[:-1].astype("f4").astype(float)}
    tilted = survey | {"dip": [90.000002], "azimuth": [360.00003]}
    found = pd.DataFrame(composite(COLLAR, tilted, single, log, length=3))
    assert found.equals(pd.DataFrame(composite(COLLAR, survey, exact, log, length=3)))
    with pytest.raises(DatabaseError, match="overlap"):
        composite(COLLAR, survey, exact | {"from": (ends[:-1] - 0.01).clip(0)}, length=3)


@pytest.mark.parametrize(
    ("collar", "depth", "scale", "place"),
    [
        ("x_ft y_ft z_ft", "m", None, [10, 20, 1000 - 95 / 0.3048]),
        ("x_m y_m z_m", "ft", None, [10, 20, 1000 - 95 * 0.3048]),
        ("x_m y_m z_ft", "m", None, [10, 20, 304.8 - 95]),
        ("x y z_ft", "ft", 0.3048, [10, 20, (1000 - 95) * 0.3048]),
    ],
)
def test_units_in_names_are_converted(collar, depth, scale, place):
    table = dict(zip(collar.split(), ([10], [20], [1000]), strict=True))
    table |= {"hole": ["A"], "azimuth": [0], "dip": [-90]}
    at = {"hole": ["A"], f"from ({depth})": [90], f"to ({depth})": [100]}
    with warns("named as|Converted"):
        assert_allclose(desurvey(table, None, at, depth_scale=scale), [place])


def test_a_survey_in_another_unit_than_the_assays():
    angles = {"hole": ["A", "A"], "azimuth": [90, 90], "dip": [-80, -40]}
    at = {"hole": ["A"], "from_ft": [290], "to_ft": [300]}
    same = desurvey(COLLAR, angles | {"depth_ft": [0, 300 / 0.3048]}, at, depth_scale=0.3048)
    with warns("Converted 'depth_m'"):
        found = desurvey(COLLAR, angles | {"depth_m": [0, 300]}, at, depth_scale=0.3048)
    assert_allclose(found, same)
    with pytest.raises(ValueError, match="contradicts"):
        desurvey({"hole": ["A"], "x_ft": [0], "y_ft": [0], "z": [0]}, None, at, depth_scale=0.3048)


def test_the_collar_starts_a_survey_that_starts_deep():
    end = {"hole": ["A"], "depth": [300]}
    deep = end | {"azimuth": [110], "dip": [-40]}
    both = {"hole": ["A", "A"], "depth": [0, 300], "azimuth": [90, 110], "dip": [-60, -40]}
    expected = desurvey(COLLAR, both, end)
    assert_allclose(desurvey(COLLAR | {"azimuth": [90], "dip": [-60]}, deep, end), expected)
    with warns("sign a dip differently"):
        assert_allclose(desurvey(COLLAR | {"azimuth": [90], "dip": [60]}, deep, end), expected)
    straight = desurvey(COLLAR, deep, end)
    assert_allclose(desurvey(COLLAR | {"azimuth": [0], "dip": [0]}, deep, end), straight)
    with warns("are not used"):
        assert_allclose(desurvey(COLLAR | {"azimuth": [290], "dip": [-40]}, deep, end), straight)


def test_one_sign_of_dip_holds_for_the_database():
    collar = {"hole": [*"ABU"], "x": [0, 9, 20], "y": [0] * 3, "z": [0] * 3}
    collar |= {"azimuth": [None, None, 90], "dip": [None, None, 30]}
    survey = {"hole": [*"AB"], "depth": [10, 10], "azimuth": [0, 0], "dip": [-90, -90]}
    at = {"hole": [*"ABU"], "depth": [10] * 3}
    with warns("point up: hole U"):
        assert_allclose(desurvey(collar, survey, at)[:, 2], [-10, -10, 5])
    assert_allclose(desurvey(collar, survey, at, dip_down="either")[:, 2], [-10, -10, -5])


@pytest.mark.filterwarnings("ignore:.*looks like a code")
def test_stray_collars_are_named():
    n = 20
    collar = pd.DataFrame({"hole": range(n), "x": 641e3 + 50 * np.arange(n), "y": 8427e3})
    collar = collar.assign(z=900 + np.arange(n), azimuth=0, dip=-90)
    at = {"hole": range(n), "depth": [1] * n}
    desurvey(collar, None, at)
    collar.loc[3, ["x", "y"]], collar.loc[7, "z"] = (8427e3, 641e3), 9070
    with warns(r"far from all the others: hole 3 \(row 3\), hole 7 \(row 7\)"):
        desurvey(collar, None, at)


def test_every_fault_comes_in_one_run():
    collar = {"hole": [*"AABC"], "x": [0, 5, 9, 7], "y": [0] * 4, "z": [0] * 4}
    survey = {"hole": [*"ABC"], "depth": [9] * 3, "azimuth": [0] * 3, "dip": [-90, -120, -90]}
    assay = {"hole": [*"AABBCC"], "from": [0, 1, 0, 3, 0, 1], "to": [2, 3, 1, 2, 1, 2]}
    assay |= {"cu": [1, 1, -5, 1, 1, 1], "zn": [1, 2, 3, 4, "lost", "?"]}
    with pytest.raises(DatabaseError) as caught:
        composite(collar, survey, assay, length=1)
    faults = pd.DataFrame(caught.value.faults)
    assert sorted(zip(faults.table, faults.hole, faults.row, strict=True)) == [
        *(("assay", "A", 0), ("assay", "A", 1), ("assay", "B", 2), ("assay", "B", 3)),
        *(("assay", "C", 4), ("assay", "C", 5)),
        *(("collar", "A", 0), ("collar", "A", 1), ("survey", "B", 1)),
    ]
    assert len(str(caught.value).split("\n\n")) == faults.fault.nunique() == 6


def test_places_do_not_rest_on_the_default_integer(monkeypatch):
    def short(make):
        def made(*given, **options):
            array = make(*given, **options)
            return (
                array.astype(np.int32) if array.dtype == int and "dtype" not in options else array
            )

        return made

    collar = {"hole": range(9), "x": range(9), "y": [0] * 9, "z": [0] * 9}
    survey = {"hole": range(9), "depth": [30] * 9, "azimuth": [90] * 9, "dip": [-30] * 9}
    for name in ("full", "arange"):
        monkeypatch.setattr(np, name, short(getattr(np, name)))
    assert_allclose(desurvey(collar, survey, {"hole": range(9), "depth": [20] * 9})[:, 2], -10)


def test_a_qualifier_knows_its_grade_without_the_unit():
    table = assays(1, Au_ppm=[10], Ag_ppm=[4], Au_flag=["<"], Ag_flag=[""])
    for flags in ("Au_flag", ["Au_flag", "Ag_flag"]):
        with warns("Of the values of 'Au_ppm', 1 below"):
            found = composite(DOWN, None, table, length=1, qualifier=flags)
        assert (found["Au_ppm"], found["Ag_ppm"]) == ([5], [4])


def test_a_density_counts_where_nothing_was_assayed():
    table = {"hole": ["A", "A"], "from": [0, 1], "to": [1, 4], "pb": [20, None], "sg": [4.5, 2.5]}
    found = composite(DOWN, None, table, length=4, density="sg", unsampled=0)
    assert (found["pb"], found["sg"]) == ([7.5], [3])


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"sg": [2.7, 28.1, 2.9]}, {"density": "sg"}, r"usual value: hole A \(row 1\)"),
        ({"Cu_pct": [1, 450, 2]}, {}, "above 100 in rows 1"),
        ({"depth_unit": ["ft"] * 3}, {}, "states depths in feet"),
        ({"lab": [*"aba"]}, {"where": {"lab": "a"}, "unsampled": 0}, "leaves out is unsampled"),
    ],
)
def test_slips_are_pointed_out(columns, options, message):
    with warns(message):
        composite(DOWN, None, assays(3, pb=[1, 2, 3], **columns), length=3, **options)


def test_angles_among_the_assays_are_no_grades():
    with warns("give it as survey too"):
        found = composite(COLLAR, None, assays(cu=[1, 2], AZ=[9, 9], DIP=[-60, -60]), length=2)
    assert list(found.balance) == ["cu"]


@pytest.mark.parametrize(("unit", "right"), [("rad", np.pi / 2), ("gon", 100)])
def test_angles_in_other_units(unit, right):
    collar = COLLAR | {f"azimuth ({unit})": [right], f"dip ({unit})": [-right / 3]}
    found = desurvey(collar, None, {"hole": ["A"], "depth": [2]})
    assert_allclose(found, [[np.sqrt(3), 0, 99]], atol=1e-12)


@pytest.mark.filterwarnings("ignore:.*looks like a code")
def test_very_far_collars_hide_no_others():
    x = np.append(np.arange(30.0), [1e6, 1e6 + 1, 1e6 + 2, 1e6 + 3, 1e9, 1e9 + 1]) + 500
    collar = pd.DataFrame({"hole": range(36), "x": x, "y": 0, "z": 0, "azimuth": 0, "dip": -90})
    with warns("6 rows of 6 holes in all"):
        desurvey(collar, None, {"hole": [0], "depth": [1]})
