"""Limits, qualifiers, long tables and categories, on synthetic files."""

import numpy as np
import pytest

from skgeouq.exceptions import GeostatWarning
from skgeouq.io import read_samples, read_table


@pytest.fixture
def read(save):
    """Read the column v of some rows, which are given without the x that numbers them."""

    def call(names, *rows, **options):
        text = "".join(f"{i};{row}\n" for i, row in enumerate(rows))
        return read_samples(save(f"x;{names}\n{text}"), ["x"], "v", **options)

    return call


def spelled(samples):
    return [f"{m}{v:g}" for m, v in zip(samples.censored, samples.values, strict=True)]


@pytest.mark.parametrize(
    ("meaning", "cells"),
    [
        ("<0.5", ["ND<0.5", "nd < 0.5", "BDL (<0.5)", "ND(0.5)", "N.D. [0.5]", "<LOD (0.5)"]),
        ("<0.5", ["0.5 U", "0.5U", "0.50 UJ", "<0.5 U", "(<.5)", "<0.5 (ND)", "U 5e-1", "＜0.5"]),
        ("<0.5", ["<MDL=0,5", "ND<0,5", "0,5 U", "less than 0,5", "LT 0,5"]),
        (">100", [">100", "> ULOQ (100)", "GT 100", ">100 E"]),
        ("0.5", ["0.5 J", "0.5JB", "E0.5", "0.5 J+", "=0.5"]),
    ],
)
def test_what_laboratories_write(read, meaning, cells):
    assert spelled(read("v", "2", *cells, censored=True)) == ["2", *[meaning] * len(cells)]
    with pytest.raises(ValueError, match="row 3.* censored=True"):
        read("v", "2", *cells)


@pytest.mark.parametrize("cell", ["0.5 L", "0.5 R", "(0.5)", "100<", "0.5-", "<1>", "1-2", "2b"])
def test_a_form_without_one_meaning_is_refused(read, cell):
    with pytest.raises(ValueError, match="row 3, which is not a number"):
        read("v", "2", cell, censored=True)


@pytest.mark.parametrize("word", ["ND", "n.d.", "BDL", "<LOD", "< RL", "Not Detected", "U"])
def test_a_bare_word_needs_a_limit(read, word):
    rows = ("2;0.1", f"{word};0.25", "<1;0.5")
    with pytest.raises(ValueError, match="row 3.* as in <0.5, or give detection_limit"):
        read("v;dl", *rows, censored=True)
    assert spelled(read("v;dl", *rows, detection_limit=0.3)) == ["2", "<0.3", "<1"]
    assert spelled(read("v;dl", *rows, detection_limit="dl")) == ["2", "<0.25", "<1"]
    with pytest.warns(GeostatWarning, match="dropped 1"):
        assert spelled(read("v;dl", *rows, censored=True, missing=word)) == ["2", "<1"]


def test_a_detection_limit_is_no_upper_limit(read):
    with pytest.raises(ValueError, match="above a limit"):
        read("v", "2", "TNTC", detection_limit=1)
    with pytest.raises(ValueError, match="'ND' in row 3"):
        read("v;dl", "2;1", "ND;", detection_limit="dl")


def test_a_column_of_qualifiers(read):
    rows = ("2;;1", "0.5;U;0.2", "0.7;J;1", ";Not Detected;0.4", "0.5;<;1", "9;>;1", "0;ND;0.3")
    samples = read("v;q;dl", *rows, qualifier="q", detection_limit="dl")
    assert spelled(samples) == ["2", "<0.5", "0.7", "<0.4", "<1", ">9", "<0.3"]
    with pytest.raises(ValueError, match="'q' .* 'Not Detected' in row 5"):
        read("v;q;dl", *rows, qualifier="q")
    with pytest.warns(GeostatWarning, match="'q' .* puts 2 rows beyond .* as qualifier"):
        read("v;q;dl", *rows[:3], rows[4])


@pytest.mark.parametrize(
    ("mark", "codes"),
    [
        ("<", ["<~Q", "J;U", "Below Method Detection Limit", "Below Sample-specific Detect Limit"]),
        ("<", ["Not Detected at Reporting Limit", "*Non-detect", "below limit of detection"]),
        (">", ["above upper detection limit", "Present Above Quantification Limit", "Q|>"]),
    ],
)
@pytest.mark.parametrize("own", [(), "U"])
def test_phrases_and_joined_codes(read, mark, codes, own):
    rows = [f'1;"{code}"' for code in ["U", *codes]]
    samples = read("v;q", "2;", *rows, qualifier="q", nondetect=own)
    assert samples.censored.tolist() == ["", "<", *mark * len(codes)]


@pytest.mark.parametrize("code", ["Above Detection Limit", "Blank over reporting limit", "<~>"])
def test_a_phrase_that_may_be_of_a_measurement_is_refused(read, code):
    with pytest.raises(ValueError, match="meaning is not sure"):
        read("v;q", "2;", f"1;{code}", qualifier="q")


def test_d_is_measured_only_beside_another_code_for_non_detects(read):
    for other in ("U", "ND"):
        assert spelled(read("v;q", "2;D", f"1;{other}", qualifier="q")) == ["2", "<1"]
    rows = ("2;D", "1;<", "3;")
    with pytest.raises(ValueError, match="codes 'D', whose meaning is not sure"):
        read("v;q", *rows, qualifier="q")
    assert spelled(read("v;q", *rows, qualifier="q", nondetect="D")) == ["<2", "<1", "3"]
    assert spelled(read("v;q", *rows, qualifier="q", nondetect="<")) == ["2", "<1", "3"]


def test_only_the_values_own_qualifiers_and_units_are_pointed_out(read):
    read("Cd;Cd flag;Cd units;v;seam;unit", "1;U;%;2;U;1", "2;;ppm;3;M;2a")
    with pytest.warns(GeostatWarning, match="'v_flag'"):
        read("v_flag;Cd;Cd_flag;v", "U;1;U;2", ";2;;3")


@pytest.mark.parametrize(("below", "measured"), [("TRUE", "FALSE"), ("N", "Y"), ("0", "1")])
def test_codes_that_only_the_user_knows(read, below, measured):
    rows = (f"1;{below}", f"0;{measured}", f"3;{measured}")
    with pytest.raises(ValueError, match="Give nondetect"):
        read("v;q", *rows, qualifier="q")
    assert spelled(read("v;q", *rows, qualifier="q", nondetect=below)) == ["<1", "0", "3"]
    with pytest.warns(GeostatWarning, match="none of the codes"):
        read("v;q", *rows, qualifier="q", nondetect="K")


def test_own_codes_among_the_values(read):
    samples = read("v", "10", "tr", "0.5 L", "1", nondetect=["Tr", "L", 1.0], detection_limit=0.1)
    assert spelled(samples) == ["10", "<0.1", "<0.5", "<0.1"]


@pytest.mark.parametrize("limits", [[0.5], [0.5, 1]])
def test_negative_limits(read, limits):
    true, limit = np.random.default_rng(0).lognormal(size=60).round(2), np.resize(limits, 60)
    cells = np.where(true < limit, -limit, true)
    with pytest.warns(GeostatWarning, match="-0.5 for <0.5.* negative_limits=True"):
        read("v", *cells, censored=True)
    with pytest.warns(GeostatWarning, match="is -9999 in 1 "):
        read("v", *cells, -9999, negative_limits=True)
    with pytest.warns(GeostatWarning, match="dropped 1"):
        samples = read("v", *cells, -9999, negative_limits=True, missing=-9999)
    assert (samples.values == np.maximum(true, limit)).all()
    assert ((samples.censored == "<") == (true < limit)).all()


def test_signed_variables_and_piled_limits_draw_no_warning(read):
    for seed in range(20):
        normal = np.random.default_rng(seed).normal(size=80)
        read("v", *np.round(2 * normal + 3))
        read("v", *np.round(normal + 1, 1))
    assert spelled(read("v", *range(1, 30), *[">9999"] * 5, censored=True))[-1] == ">9999"


def test_a_limit_of_zero_is_queried(read):
    with pytest.warns(GeostatWarning, match="zero or less in rows 3.* detection_limit"):
        read("v", "2", "<0", censored=True)
    with pytest.warns(GeostatWarning, match="a number, or a column that is above zero"):
        read("v;dl", "2;1", "<0;0", detection_limit="dl")
    assert spelled(read("v", "2", "<0", detection_limit=0.5)) == ["2", "<0.5"]
    assert spelled(read("v", "-2", "<0", censored=True)) == ["-2", "<0"]


def test_a_code_can_be_given_as_the_warning_spells_it(read):
    code = float(np.float32(1e20))
    with pytest.warns(GeostatWarning, match="looks like a code") as caught:
        read("v", *range(1, 20), code)
    with pytest.warns(GeostatWarning, match="dropped 1"):
        read("v", *range(1, 20), code, missing=str(caught[0].message).split(" is ")[1].split()[0])


LONG = (
    "analyte;v;units;day;hole",
    "Na;1.5;mg/L;2005-01-31;007",
    "odour;none found;;2005-02-01;7",
    "Co;2,5;ug/L;2005-02-01T10:00;7.0",
    "CO;3.5;ppm;2005-02-28;8",
    "Na;4.5;mg/l;2006-02-01;8",
)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ({"analyte": "Na"}, [0, 4]),
        ({"analyte": "NA", "hole": 8}, [4]),
        ({"hole": "007"}, [0]),
        ({"hole": 7, "units": ["ug/L", "ppm"]}, [2]),
        ({"day": "2006"}, [4]),
        ({"day": ["2005-02-01", "2005-01"], "units": "ug/l"}, [2]),
    ],
)
@pytest.mark.filterwarnings("ignore:Choosing by")
def test_where(read, where, rows):
    samples = read(*LONG, where=where)
    assert samples.rows.tolist() == rows == samples.coords[:, 0].tolist()
    assert samples.values.tolist() == [[1.5, None, 2.5, 3.5, 4.5][row] for row in rows]


def test_where_says_what_it_misses(read):
    with pytest.raises(ValueError, match="never 'Zn'.* 'Na', 'odour', 'Co', 'CO'"):
        read(*LONG, where={"analyte": ["Na", "Zn"]})
    with pytest.raises(ValueError, match="No row .* 'analyte' and 'hole'"):
        read(*LONG, where={"analyte": "odour", "hole": 8})
    with pytest.warns(GeostatWarning, match="also has 'CO'"):
        assert read(*LONG, where={"analyte": "Co"}).values.tolist() == [2.5]


def test_a_selection_of_a_selection(save):
    table = read_table(save("a,b,v\n1,1,x\n2,1,5\n1,2,y\n2,2,6\n2,2,y\n"))
    part = table.select({"a": 2}).select({"b": 2}, missing="y")
    assert (part.lines.tolist(), part.cells("v").tolist(), len(table)) == ([5, 6], ["6", ""], 5)


def test_units_that_change(read):
    with pytest.warns(GeostatWarning, match="'units' .* 'ppm' in 2, '%' in 1.* where"):
        read("v;units", "1;ppm", "2;%", "3;ppm")
    read("v;units", "1;ppm", "2;%", "3;ppm", where={"units": "ppm"})
    read("v;ResultUnit", "1;µg/L", "2;ug/l", "3;")
    read("v;UOM", "1;ppm", "2;mg/kg")
    with pytest.warns(GeostatWarning, match="'mg/L' in 1, 'ug/L' in 1"):
        read("v;unit;dl;dl unit", "1;mg/L;;", "ND;;5;ug/L", detection_limit="dl")


def test_none_is_a_category(read):
    rows = ("None;Na", "weak;Ca", "None;None")
    samples = read("v;c", *rows, categorical=["v"], covariates=["c"])
    assert samples.values.tolist() == ["None", "weak", "None"]
    assert samples.covariates[:, 0].tolist() == ["Na", "Ca", "None"]
    with pytest.warns(GeostatWarning, match="dropped 2"):
        assert len(read("v;c", *rows, categorical=["v"], missing="None")) == 1
    with pytest.warns(GeostatWarning, match="'None' among numbers"):
        read("v", "1", "None", categorical=["v"])
    with pytest.raises(ValueError, match="name it in categorical"):
        read("v", "1", "2", "2a")


def test_names_that_look_like_results_stay_text(save):
    table = read_table(save("x,seam,well\n0,1U,ND-1\n1,1L,ND-2\n2,2U,ND-3\n"))
    assert table.is_text("seam")
    assert table.is_text("well")


def test_the_first_number_may_lie_far_to_the_right(save):
    names = ",".join(f"c{j}" for j in range(60))
    rows = "".join(f"Site {i} of 9 in area 51{',' * 59}{i}.5\n" for i in range(9))
    assert read_table(save(f"{names}\n{rows}")).numbers("c59").sum() == 40.5


@pytest.mark.parametrize("name", ["MUNIT", "RESULTUNITS", "unitcode", "Masseinheit"])
def test_units_under_a_name_that_is_run_together(read, name):
    with pytest.warns(GeostatWarning, match=f"'{name}' .* 'ug/l' in 1, 'ng/l' in 1"):
        read(f"v;subunit;{name}", "1;a;ug/l", "2;a;ng/l")


def test_rows_of_units_and_limits_under_the_names(save):
    head = "x,y,As,Cd\nm,m,ppb,ppb\n,,ICP-MS,ICP-MS\n,,0.08 ppb,0.1 ppb\n"
    with pytest.warns(GeostatWarning, match="row of units") as caught:
        table = read_table(save(head + ",,<1,ND\n" + "1,2,3,4\n" * 9))
    assert [str(w.message)[:6] for w in caught] == ["Line 2", "Line 3", "Line 4"]
    assert table.cells("As").tolist() == ["<1", *"3" * 9]


@pytest.mark.parametrize(
    ("text", "names", "values"),
    [
        ("well\tx\tq\tv\nA\t1\t\t2\nB\t3\tU\t4\nMW 4\t5\tJ\t6\nC\t7\tU\t8", "well,x,q,v", "2468"),
        ("well\tv\tq\nMW 1\t5\t\nMW 2\t7\t", "well,v,q", "57"),
        ("well id\tx\tv\nMW 1\t3\t5\nMW 2\t4\t7", "well id,x,v", "57"),
        ("x y\tv\n1 2\t5\n3 4\t7", "x,y,v", "57"),
    ],
)
def test_a_space_between_tabs_is_part_of_a_label(save, text, names, values):
    table = read_table(save(text))
    assert ",".join(table.names) == names
    assert table.numbers("v").tolist() == [*map(int, values)]
