import os
from pathlib import Path

import pytest

from skgeouq.io import save_variogram
from skgeouq.variogram import Spherical
from skgeouq.workflow import Models

QUICK = "--coords x y --value grade --variogram scores.json --realizations 5 --json"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("assess s.csv", "required: --coords, --value"),
        ("assess @ --repor a.html", "unrecognized arguments"),
        ("assess @ --jobs 0", "--jobs: needs a whole number"),
        ("assess no.csv --coords x y --value grade", "Cannot use no.csv"),
        ("assess . --coords x y --value grade", "Cannot use ."),
        ("assess s.csv --coords x y --value gold", "no column 'gold'"),
        ("assess s.csv --coords x y --value 1", "also one of --coords"),
        ("assess s.csv --coords x 1 --value grade", "--coords names a column"),
        ("assess s.csv --coords x y w hole --value grade", "up to three"),
        ("assess @ --trim 5 1", "--trim needs"),
        ("assess @ --trim 100 inf", "No row of s.csv is left"),
        ("assess @ --sheet 2", "Leave --sheet out"),
        ("assess @ --encoding none", "Give the right --encoding"),
        ("assess @ --lonlat", "are not longitude"),
        ("assess @ --weight w --decluster min", "not allowed with"),
        ("assess @ --report s.csv", "is an input"),
        ("assess @ --report no/a.html", "does not exist"),
        ("assess @ --report a --save-variogram ./a", "named for two outputs"),
        ("assess @ --variogram raw.json --save-variogram raw.json", "is an input"),
        ("assess @ --variogram raw.json --normal-scores", "needs one of normal scores"),
        ("assess @ --variogram s.csv", "not valid JSON"),
        ("assess @ --variogram 3d.json", "ranges along 3 axes"),
        ("predict @", "one of the arguments"),
        ("predict @ --grid 5 0 1", "three numbers for each of the 2 axes"),
        ("predict @ --grid 5 0 1 2.5 0 1", "a whole number of cells"),
        ("predict @ --grid 1e5 0 1 1e5 0 1", "10,000,000,000 cells; the limit is 10,000,000"),
        ("predict @ --cell-size 1e-320", "the limit is 10,000,000"),
        ("predict @ --cell-size 1 1 1", "--cell-size needs"),
        ("predict @ --cell-size 1 --json", "values in JSON"),
        ("predict @ --cell-size 50 --quantiles 90", "P90 is 0.9"),
        ("predict @ --cell-size 50 -o a.xlsx", "Name a .csv"),
        ("predict @ --cell-size 50 --output-format gslib", "needs a file"),
        ("predict @ --cell-size 50 --targets-sheet 1", "needs --targets"),
        ("predict @ --cell-size 50 --model auto --variogram raw.json", "chooses its own"),
        ("assess @ --covariates grade", "--value grade is also one of --covariates"),
        ("assess @ --secondary x", "--secondary x is also one of --coords"),
        ("assess @ --model cokriging", "needs --secondary"),
        ("assess @ --max-per-group 2", "needs --group"),
        ("assess @ --limits 1 2", "inside the data's range"),
        ("assess @ --trend cubic", "needs none, linear or quadratic"),
        ("assess @ --model indicator --save-variogram v.json", "cannot be saved"),
        ("assess s.csv --coords x y --value hole --categorical --trend", "leave out --trend"),
        ("predict @ --cell-size 50 --covariates w", "Give --raster w FILE"),
        ("predict @ --cell-size 50 --keep-targets", "needs --targets"),
        ("predict @ --cell-size 50 --block 2 2 2", "each of the 2 axes"),
        ("predict @ --cell-size 50 --drilled", "needs three --coords"),
        ("predict @ --cell-size 50 --realizations 5", "needs --block"),
        ("predict @ --cell-size 500 --max-distance 0.01", "No target is inside"),
        ("predict @ --targets s.csv --block 2", "--block needs targets that have a size"),
        ("predict @ --targets s.csv -o a.tif", "--targets are points"),
        ("simulate @ --targets s.csv --density 2", "--density needs targets that have a size"),
        ("simulate @ --cell-size 50 --domain a.csv -o a.csv", "is an input"),
        ("simulate @ --cell-size 0.1", "the limit is 50,000,000"),
        ("simulate @ --cell-size 0.5 --save-realizations r.out", "values written"),
        ("simulate @ --cell-size 0.5 --block 1 --realizations 999", "values of blocks"),
        ("simulate @ --cell-size 50 --variogram raw.json --model auto", "takes neither"),
        ("bootstrap @ --correlation spearman", "needs --secondary"),
        ("bootstrap s.csv", "or --par FILE"),
        ("bootstrap --par s.csv", "START OF PARAMETERS"),
        ("bootstrap @ --variogram raw.json", "needs one of normal scores"),
        ("bootstrap @ --realizations 1000001", "the limit is 1,000,000"),
        ("bootstrap @ --realizations 200000 --save-realizations r.csv", "as GSLIB"),
        ("bootstrap @ --cutoff 99", "Lower the cutoff"),
        ("cfd @ --orders 100000", "fewer configurations or orders"),
        ("cfd @ --lonlat", "are not longitude"),
        ("cfd @ --limits 1 2", "inside the data's range"),
        ("cfd @ --upper-tail power", "power:EXPONENT"),
        ("cfd @ --translation 5 --translation-fraction 1", "not of a size"),
    ],
)
def test_bad_input_gets_one_line_before_any_work(run, monkeypatch, line, message):
    monkeypatch.delattr(Models, "fit")
    save_variogram(Spherical((3, 2, 1)), "3d.json", units="data")
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    result = run(line, status=2)
    (error,) = result.err.splitlines()
    assert error.startswith("error: ")
    assert message in error
    assert not result.out
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        ("x,y,v\n0,0,1\n1,0,<0.5\n", "", "'<0.5' in row 3"),
        ("x,y,v\n0,0,1\n1,0,1\n", "", "is 1 in all 2 row(s)"),
        ("x,y,v\n0,0,1\n1,0,2\n", "", "Give more samples, or --variogram"),
        ("x,y,v,g\n0,0,1,a\n1,0,2,a\n", "--group g", "one label only"),
        ("0,1,2\n5,6,7\n", "", "Give --header"),
        ("x;y;v\n1;2;1,234\n", "", "Give --decimal"),
    ],
)
def test_bad_files(run, rows, flags, message):
    Path("a.csv").write_text(rows)
    assert message in run(f"assess a.csv --coords 1 2 --value 3 {flags}", status=2).err


def test_reading_flags_give_the_same_result(run):
    wanted, text = run(f"bootstrap s.csv {QUICK}").json, Path("s.csv").read_text()
    text = "Пробы\n" + text.replace(",", "\t").replace(".", ",")
    Path("a.txt").write_bytes(text.encode("cp1251"))
    assert "give its --encoding" in run(f"bootstrap a.txt {QUICK}").err
    flags = "--format csv --encoding cp1251 --separator tab --decimal , --header 2"
    result = run(f"bootstrap a.txt {QUICK} {flags}")
    assert (result.json, result.err) == (wanted, "")


def test_a_sheet_gives_the_same_result(run, data):
    book = pytest.importorskip("openpyxl").Workbook()
    for sheet in (book.active, book.create_sheet("Assays")):
        sheet.append(["X", "Y", "Grade"])
        for point, value in zip(data.X, data.y, strict=True):
            sheet.append([*point, value])
    book.save("a.xlsx")
    assert "Give --sheet" in run(f"bootstrap a.xlsx {QUICK}", status=2).err
    wanted = run(f"bootstrap s.csv {QUICK}").json
    assert run(f"bootstrap a.xlsx {QUICK} --sheet assays").json == wanted


def test_warnings_are_single_lines_that_count_rows_as_the_file_does(run):
    Path("a.csv").write_text("x,y,grade\n0,0,\n1,1,2\n5,9,-999\n1,1,3\n8,2,70\n3,4,1\n")
    assert "give it as --missing" in run(f"bootstrap a.csv {QUICK}").err
    result = run(f"bootstrap a.csv {QUICK} --missing -999 --trim -1.0e21 50")
    dropped, twins = result.err.splitlines()
    assert dropped.startswith("warning: Of the 6 rows of a.csv, dropped 2 ")
    assert twins.endswith("Rows [3, 5].")
    assert [result.json[key] for key in ("n_samples", "n_missing", "n_trimmed")] == [3, 2, 1]


def test_the_librarys_remedies_name_flags(run):
    assert "Raise --orders," in run("cfd @ --variogram scores.json --orders 2").err
