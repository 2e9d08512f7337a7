import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq.drillholes import composite
from skgeouq.exceptions import GeostatWarning

COLLAR = {"hole": ["A", "B"], "x": [0, 50], "y": [0, 0], "z": [0, 0]}
SURVEY = {"hole": ["A", "B"], "depth": [999, 999], "azimuth": [0, 0], "dip": [-90, -90]}
DEPOSIT = Path(__file__).parents[2] / "examples" / "synthetic_deposit"


def frame(rows, *names):
    rows = [row if isinstance(row[0], str) else ("A", *row) for row in rows]
    return pd.DataFrame(rows, columns=["hole", "from", "to", *names])


def run(rows, log=None, length=2, **options):
    assay = frame(rows, "zn", "pb") if len(rows[0]) == 4 and rows[0][0] == 0 else frame(rows, "zn")
    return composite(COLLAR, SURVEY, assay, log and frame(log, "rock"), length=length, **options)


def listed(found, *names):
    return [*zip(*(found[name].tolist() for name in names), strict=True)]


def test_contacts_gaps_and_rests():
    log = [(0, 2.5, "host"), (2.5, 4, "ore"), (4, 20, "ore")]
    found = run([(0, 3, 1), (3, 3.5, 5), (4, 5.5, 2), (9, 9.5, 7)], log)
    assert list(found) == ["hole", "from", "to", "length", "x", "y", "z", "zn", "rock"]
    assert listed(found, "from", "to", "length", "rock") == [
        (0, 2.5, 2.5, "host"),
        (2.5, 4.5, 1.5, "ore"),
        (4.5, 5.5, 1, "ore"),
        (9, 9.5, 0.5, "ore"),
    ]
    assert_allclose(found["zn"], [1, 8 / 3, 2, 7])
    assert_allclose(found["z"], [-1.25, -(2.75 + 3.25 + 4.25) / 3, -5, -9.25], atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*only repeat the one above")
@given(
    st.lists(
        st.tuples(
            st.sampled_from("AB"),
            st.sampled_from([0, 0, 0, 30, 700]),
            st.integers(1, 600),
            st.floats(0, 50),
            st.none() | st.floats(0, 50),
        ),
        min_size=1,
        max_size=20,
    ),
    st.lists(st.integers(1, 6000), unique=True, max_size=8),
    st.floats(0.1, 12),
    st.randoms(),
)
def test_metal_is_conserved_in_each_hole_and_domain(drawn, contacts, length, random):
    holes, gaps, sizes, zn, pb = zip(*drawn, strict=True)
    to = np.cumsum(np.add(gaps, sizes))
    assay = pd.DataFrame({"hole": holes, "from": (to - sizes) / 100, "to": to / 100, "zn": zn})
    assay["pb"] = np.array(pb, dtype=float)
    ends = [0, *sorted(c / 100 for c in contacts), 999]
    log = [(h, *ends[k : k + 2], "uvw"[k % 3]) for h in "AB" for k in range(len(ends) - 1)]
    assay = assay.sample(frac=1, random_state=random.randrange(99))
    options = {"length": length, "values": ["zn", "pb"], "cap": {"zn": 30}}
    with pytest.MonkeyPatch.context() as patch:  # Random grades can look like codes.
        patch.setattr("skgeouq.io._picked.warn_of_results", lambda *_: None)
        found = composite(COLLAR, SURVEY, assay, frame(log, "rock"), **options)
    both = assay.merge(frame(log, "rock"), on="hole")
    shared = both[["to_x", "to_y"]].min(axis=1) - both[["from_x", "from_y"]].max(axis=1)
    both["zn"], samples = both["zn"].clip(upper=30), pd.DataFrame(found)
    for name in ("zn", "pb"):
        wanted = (both[name] * shared.clip(0)).groupby([both.hole, both.rock]).sum()
        metal = samples[name] * samples.get(f"{name}_length", samples["length"])
        metal = metal.groupby([samples.hole, samples.rock]).sum()
        assert_allclose(metal.reindex(wanted.index, fill_value=0), wanted, atol=1e-9)
        balance = found.balance[name]
        assert_allclose(
            balance["assayed"], (assay[name] * (assay["to"] - assay["from"])).sum(), 0, 1e-9
        )
        assert_allclose(balance["assayed"] - balance["capped"], balance["composited"], atol=1e-9)
    assert (samples["to"] - samples["from"]).max() <= 1.5 * length + 1e-5


def test_gaps_are_zeros_only_if_asked():
    rows = [(0, 1, 4, None), (1, 1.5, 4, 2), (5, 6, -99, 1)]
    found = run(rows, missing=-99)
    assert_array_equal(
        [found["zn"], found["pb"], found["pb_length"]], [[4, np.nan], [2, 1], [0.5, 1]]
    )
    found = run(rows, [(0, 8, "u"), ("B", 0, 8, "u")], missing=-99, unsampled=0)
    assert listed(found, "zn", "pb") == [(3, 0.5), (0, 0), (0, 0.5), (0, 0)]
    assert run(rows, missing=-99, unsampled=1).balance["zn"]["filled"] == 4.5


def test_limits_and_negative_numbers():
    with pytest.warns(GeostatWarning, match="1 below a limit count as 0.5 of it and 1 above"):
        assert run([(0, 1, "<2"), (1, 2, ">9")], censored=True)["zn"] == [5]
    with pytest.warns(GeostatWarning, match="below a limit"):
        assert run([(0, 1, -2), (1, 2, 1)], negative_limits=True, limit_share=1)["zn"] == [1.5]
    assert run([(0, 1, -2), (1, 2, 1)], signed="zn", negative_limits=True)["zn"] == [-0.5]
    assert run([(0, 1, "NS"), (1, 2, "3")], missing=["NS", 0])["length"] == [1]


def test_equal_assays_stay_exactly_equal():
    ends = np.linspace(0, 30, 42)
    assert {*run([(*ends[k : k + 2], 0.005) for k in range(41)])["zn"]} == {0.005}


def test_what_is_left_out_is_named_and_counted():
    with pytest.warns(GeostatWarning, match=r"no collar: hole C \(row 2\)"):
        found = run([("a ", 0, 2, 1), (7, 7.5, 4), ("C", 0, 1, 3)], min_length=1)
    assert listed(found, "hole", "zn") == [("A", 1)]
    assert found.balance["zn"]["left_out"] == 5
    with pytest.warns(GeostatWarning, match=r"intervals that have no collar: hole C \(row 1\)"):
        run([(0, 2, 1)], [(0, 2, "u"), ("C", 0, 2, "u")])


def test_overlaps_are_merged_if_asked():
    with pytest.warns(GeostatWarning, match="overlap"):
        found = run(
            [(0, 2, 1), (1, 2, 3)], [(0, 2, "u"), (1.5, 2, "v")], merge_overlaps=True, unlogged="w"
        )
    assert listed(found, "to", "zn", "rock") == [(1.5, 4 / 3, "u"), (2, 2, "w")]


def test_unlogged_ground():
    with pytest.warns(GeostatWarning, match="1 of the 2 composites"):
        assert run([(0, 2, 1)], [(0, 1, "u")])["rock"].tolist() == ["u", ""]
    assert run([(0, 2, 1)], [(0, 1, "u")], unlogged="u")["rock"].tolist() == ["u"]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([(0, 9, 1), (9, 10, 1), (3, 4, 1)], {}, r"overlap: hole A \(rows 0, 2\)"),
        ([(0, 9, 1)], {"log": [(0, 5, "u"), (4, 9, "v")]}, r"intervals overlap: hole A"),
        ([(0, 1, 1), (1, 2, -1)], {}, r"negative \(-1\): hole A \(row 1\)"),
        ([(0, 1, 1), (1, 2, -99)], {"negative_limits": True, "limit_share": 0}, r"\(-99\)"),
        ([(0, 1, "1"), (1, 2, "<1")], {}, "censored=True"),
        ([(2, 1, 1)], {}, "end above their start"),
        ([(-2, 1, 1)], {}, "depth of -2"),
        ([("C", 0, 1, 1)], {}, "No hole of assay has a collar"),
        ([(0, 1, None)], {}, "No interval of assay has a grade"),
        ([(0, 1, 1)], {"min_length": 3}, "No composite is 3 long"),
        ([(0, 1, 1)], {"cap": {"to": 3}}, "not averaged"),
        ([(0, 1, 1)], {"columns": {"well": "hole"}}, "no role 'well'"),
        ([(0, 1, 1)], {"columns": {"hole": "well"}}, "No table has a column 'well'"),
        ([(0, 900, 1)], {"length": 1e-6}, "Give a greater length"),
    ],
)
@pytest.mark.filterwarnings("ignore:Of the values")
def test_bad_input(rows, options, message):
    with pytest.raises(ValueError, match=message):
        run(rows, **options)


@pytest.mark.parametrize(
    "names",
    [
        "BHID XCOLLAR YCOLLAR ZCOLLAR AT BRG DIP FROM TO",
        "Hole_ID MGA94_Easting MGA94_Northing RL Depth_m Azimuth Dip depth_from to_depth",
        "DHID East North Elev. Distance Azi(deg) Dip(deg) mFrom mTo",
    ],
)
@pytest.mark.parametrize("kind", [dict, pd.DataFrame, pa.table])
def test_usual_names(names, kind):
    hole, x, y, z, depth, azimuth, dip, top, bottom = names.split()
    collar = {hole: [7], y: [2], x: [1], z: [3]}
    survey = {hole: ["7"], dip: [-30], azimuth: [90], depth: [9]}
    assay = {hole: [7.0], "Sample No": [5], top: [0], bottom: [4], "Au": [1], "Lith": ["u"]}
    found = composite(kind(collar), kind(survey), kind(assay), length=4, by="lith")
    assert_allclose([found[axis][0] for axis in "xyz"], [1 + 3**0.5, 2, 2])
    assert (list(found)[7:], found.ignored) == (["Au", "Lith"], ["Sample No"])


@pytest.mark.filterwarnings("ignore:.*past the survey")
def test_tom_agrees_with_composites_made_in_steps_of_a_metre(shared):
    paths = [shared(f"data/tom/{name}.csv") for name in ("collar", "survey", "assay")]
    found = pd.DataFrame(composite(*paths, length=2, dip_down="negative"))
    assay = pd.read_csv(paths[2])
    metal = (assay.Zn_pct * (assay.depth_to - assay.depth_from)).sum()
    assert_allclose((found.Zn_pct * found.Zn_pct_length).sum(), metal)
    # The reference keeps its step across gaps, so only those from a hole's first assay compare.
    start = found.hole.map(assay.groupby("hole_ID").depth_from.min())
    is_whole = (found.Zn_pct_length == 2) & (found["to"] - found["from"]).round(6).eq(2)
    found = found[is_whole & ((found["from"] - start).round(6) % 2 == 0)].reset_index()
    pairs = found.merge(pd.read_csv(shared("data/tom.csv")), on="hole")
    pairs["apart"] = np.linalg.norm([pairs[f"{a}_x"] - pairs[f"{a}_y"] for a in "xyz"], axis=0)
    pairs = pairs.loc[pairs.groupby("index").apart.idxmin()]
    assert len(pairs) > 2000
    assert pairs.apart.max() < 0.1  # The reference is rounded to 0.1 m along each axis.
    assert_allclose(pairs.Zn_pct, pairs.zn, atol=1e-4)


def test_the_synthetic_deposit_is_what_its_script_makes(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["make.py", str(tmp_path)])
    runpy.run_path(str(DEPOSIT / "make.py"))
    for path in DEPOSIT.glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(tmp_path / path.name))
