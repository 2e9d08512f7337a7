import gzip
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skgeouq.exceptions import GeostatWarning
from skgeouq.io import read_table
from skgeouq.io._tables import body as _body

CSV = "Hole,East,Au\nA,1200.5,0.25\nB,1300,\nSüd,1400,-1.5\n"
EUROPEAN = CSV.replace(",", ";").replace(".", ",")
GSLIB = "Title\n3\nHole\nEast\nAu\nA 1200.5 .25\nB 1300. 1E31\nSüd 1400 -1.5\n"


def assert_is_the_sample(table):
    assert table.labels("hole").tolist() == ["A", "B", "Süd"]
    assert_array_equal(
        table.numbers(["east", "au"]).T, [[1200.5, 1300, 1400], [0.25, np.nan, -1.5]]
    )


SPELLINGS = {
    "plain": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "decomposed": lambda text: text.replace("ü", "u\u0308"),
    "crlf": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "cr": lambda text: text.replace("\n", "\r"),
    "unended": str.rstrip,
    "empty rows": lambda text: text.replace("\nB", "\n\n  \nB") + "\n\n",
    "fenced": lambda text: f"```text\n{text}```\n",
    "names": lambda text: text.replace("East", "EAST ").replace("Au", " au"),
    "minus sign": lambda text: text.replace("-", "−"),
    "exponent": lambda text: text.replace("1400", "14D+02"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("text", [CSV, EUROPEAN, GSLIB], ids=["csv", "european", "gslib"])
def test_every_format_however_it_was_saved(save, text, spelling):
    assert_is_the_sample(read_table(save(SPELLINGS[spelling](text), "data.txt")))


@pytest.mark.parametrize(
    "text",
    [
        CSV.replace(",", "\t"),
        CSV.replace(",", " | "),
        CSV.replace(",\n", ",NA\n").replace(",", "  "),
        "# " + CSV.replace(",\n", ",nan\n").replace(",", " "),
        CSV.replace("\n", ",\n") + ",,,\n",
        "".join('"' + row.replace(",", '","') + '"\n' for row in CSV.split()),
        CSV.replace("1200.5", '"1,200.5"').replace("1300", '"1,300"'),
        CSV.replace("1200.5", '"1200,5"').replace("0.25", '"0,25"').replace("-1.5", '"-1,5"'),
        CSV.replace("East", '"East\n"'),
        "Gold, north pit, final\n\n" + CSV,
        "Exported,2024-05-01,\nRows,3,\n" + CSV,
        ",Place,\n" + CSV,
        "sep=;\n" + EUROPEAN,
        EUROPEAN.replace("1200", "1.200").replace("1300", "1.300"),
        EUROPEAN.replace("1200", "1\xa0200"),
        GSLIB.replace("Title", ""),
        GSLIB.replace("\n3\n", "\n 3   columns\n").replace(" ", "\t"),
        GSLIB.replace(" ", ", "),
    ],
)
def test_layouts(save, text):
    assert_is_the_sample(read_table(save(text, "data.txt")))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace("Au\n", "Au\nid,m,g/t\n"), "Line 2 .* units"),
        (CSV + "Total,3900.5,-1.25\n", "Line 5 .* totals"),
        (CSV.replace("1300,", "1300"), "fewer than 3 cells on lines 3"),
        (CSV.encode("cp1252"), "not UTF-8 .see line 4"),
    ],
)
def test_adjustments_are_announced(save, content, message):
    with pytest.warns(GeostatWarning, match=message):
        assert_is_the_sample(read_table(save(content)))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("v\n1,5\n2,5\n", {}, [[1.5], [2.5]]),
        ("Zinc in ppm, total\n1\n2\n", {}, [[1], [2]]),
        ("v\n1\nNA\n3\n", {}, [[1], [np.nan], [3]]),
        ("a b\n1 2\n3 4\n", {}, [[1, 2], [3, 4]]),
        ("5,6\n7,8\n", {}, [[5, 6], [7, 8]]),
        ("a,b,c\n,5,\n6,7,8\n9,8,7\n", {}, [[np.nan, 5, np.nan], [6, 7, 8], [9, 8, 7]]),
        ("x,1,2,3\n5,6,7,8\n", {}, [[5, 6, 7, 8]]),
        ("x,2020,2021\n5,6,7\n", {"header": 1}, [[5, 6, 7]]),
        ("0,1,2\n5,6,7\n", {"header": 1}, [[5, 6, 7]]),
        ("0,1,2\n5,6,7\n", {"header": 0}, [[0, 1, 2], [5, 6, 7]]),
        ("a;b\n1,234;5\n", {"decimal": ","}, [[1.234, 5]]),
        ("a;b\n1,234;5\n", {"decimal": "."}, [[1234, 5]]),
        ("a;b\n1.234;5\n", {}, [[1.234, 5]]),
        ("T\n2\n1\n2\n5 6\n", {}, [[5, 6]]),
        ("a;b\n1,5;2.5\n", {}, [[1.5, 2.5]]),
        (
            "a;b;c\n1,5;1.234;1E31\n2,5;2.5;0.5\n",
            {"decimal": ","},
            [[1.5, 1.234, np.nan], [2.5, 2.5, 0.5]],
        ),
        ("a;b;c\n1,5;2.5;1,234\n", {"decimal": "."}, [[1.5, 2.5, 1234]]),
        (",0,1,2\n0,5,6,7\n1,8,9,4\n", {}, [[0, 5, 6, 7], [1, 8, 9, 4]]),
    ],
)
def test_small_and_ambiguous_files(save, text, options, expected):
    assert_array_equal(read_table(save(text, "data.txt"), **options).numbers(), expected)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("a,b\n", {}, "no rows of data"),
        ("T\n2\na\nb\n", {}, "no rows of data"),
        ("a,b\n1,<0.5\n3,4\n", {}, "'b' .* '<0.5' in row 2"),
        ("a,b\n1,bdl\n3,4\n5,6\n", {}, "'bdl' in row 2"),
        ("a,b\n1,2\n\n3,inf\n", {}, "'inf' in row 4"),
        ("a,b\n1,2\n3,1_0\n", {}, "'1_0' in row 3"),
        ("a,b\n1,2\n3,10²\n", {}, "'10²' in row 3"),
        ("a;b\n1,234;5\n", {}, "Give the decimal mark"),
        ("a;b\n1,5;2\n2.5;3\n", {}, "Give the decimal mark"),
        ("a;b\n1,5;1,234\n2,5;2.5\n3,5;1\n", {}, "'2.5' in row 3.* decimal mark"),
        ("a,b\n1,2,5\n2,3,5\n3,4,5\n", {}, "Line 2 .* 3 cells"),
        ("T\n3\na\nb\nc\n1 2\n3\n4 5\n", {}, "2 cells.* one is cut short"),
        ("T\n3\na\nb\nc\n1 2\n3 4\n5 6\n", {}, "Line 6 .* 2 cells"),
        ("T\n2\na\nb\n1\n2\n3 4\n", {}, "Line 5 .* 1 cells"),
        ("a,b\n1,2\n3,4\n5,6,7\n8,9\n1,2\n", {}, "Line 4 .* 3 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", {}, "Line 2 .* 4 cells"),
        ('a,b\n1,2\n3,"4\n5,6\n', {}, "Line 3 .* quotation mark"),
        ("id,2020,2021\nA,6,7\n", {}, "data or column names"),
        ("0,1,2\n5,6,7\n", {}, "data or column names"),
        ("T\n2\na\nb\n1 2\n3\n", {}, "Line 6 .* 1 cells"),
        ("T\n3\na\nb\n1 2 3\n4 5 6\n", {}, "second line announces"),
        ("T\n999999\na\n1\n", {}, "limit is 100,000"),
        (CSV, {"format": "gslib"}, "second line announces"),
        (CSV, {"header": 9}, "no rows from line 9"),
        (CSV, {"encoding": "ascii"}, "cannot be read as ascii"),
        (CSV, {"encoding": "none"}, "cannot be read as none"),
        (CSV, {"decimal": ";"}, "decimal must be one of"),
        (CSV, {"sheet": 1}, "not a workbook"),
        (gzip.compress(CSV.encode(), mtime=0), {}, "not a text file"),
        (b"\xd0\xcf\x11\xe0", {}, "old xls"),
    ],
)
def test_errors_name_the_cause(save, content, options, message):
    with pytest.raises(ValueError, match=message):
        read_table(save(content, "data.txt"), **options).numbers()


def test_a_given_encoding(save):
    table = read_table(save("Медь\n1\n".encode("cp1251")), encoding="cp1251")
    assert table.numbers("медь") == 1


def test_oversized_files_are_refused_unread(save):
    path = save("")
    with path.open("wb") as file:
        file.truncate(2_001_000_000)
    with pytest.raises(ValueError, match="limit .* 2,000 MB"):
        read_table(path)
    path.unlink()
    with pytest.raises(ValueError, match="500,000,000 values"):
        read_table(save("T\n1000\n" + "name\n" * 1000 + "1\n" * 500_001, "data.dat"))


def test_columns_by_name_or_number(save):
    table = read_table(save("Hole ID,v,V,1,\n5,6,7,8,9\n"))
    assert [table.index(c) for c in ("hole_id", "HOLEID", "V", 1, "1", "5")] == [0, 0, 2, 0, 3, 4]
    for column, message in [(0, "no column 0"), ("w", "1 'Hole ID'"), ("v ", "columns 2, 3")]:
        with pytest.raises(ValueError, match=message):
            table.index(column)


def test_labels_keep_their_spelling(save):
    table = read_table(save("id,v\n007,1\n7,2\n7.0,3\n12E45,4\n1E31,5\nNA,6\n"))
    assert table.labels(1).tolist() == ["007", "7", "7", "12E45", "", ""]


@pytest.mark.parametrize("size", [1, 7, 30])
def test_blocks_do_not_show(save, monkeypatch, size):
    monkeypatch.setattr(_body, "_BLOCK_CHARS", size)
    table = read_table(save('id,v\n1,2\n"a\n\nb",3\n\n6" core,4\n8,5\n,\n9,6'))
    assert table.labels("id").tolist() == ["1", "a b", '6" core', "8", "9"]
    assert table.numbers("v").tolist() == [2, 3, 4, 5, 6]
    assert table.lines.tolist() == [2, 3, 7, 8, 10]


def test_realizations_long_and_wide(save):
    long = read_table(save("T\n1 3 1 1 0.5 0.5 0.5 1 1 1 2\nv\n1\n2\n3\n4\n5\n6\n", "a.out"))
    wide = read_table(save("a,b\n1,4\n2,5\n3,6\n"))
    assert (long.title, long.grid_shape, wide.grid_shape) == ("T", (3, 1, 1), None)
    assert long.realizations().tolist() == wide.realizations().tolist() == [[1, 4], [2, 5], [3, 6]]
    with pytest.raises(ValueError, match="not a whole number of realizations"):
        long.realizations(n_locations=4)


@pytest.mark.parametrize("name", ["cluster", "true", "oilsands", "walker", "red", "wells62"])
def test_public_files_agree_with_numpy(shared, load, name):
    expected = load(f"data/{name}.dat")
    expected[expected == 1e31] = np.nan
    assert_array_equal(read_table(shared(f"data/{name}.dat")).numbers(), expected)


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = pytest.importorskip("openpyxl").Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


ROWS = [["Hole", "East", "Au"], ["A", 1200.5, "0,25"], ["B", 1300], [], ["Süd", "1400", -1.5]]


def test_workbook_with_notes_a_title_and_numbers_as_text(workbook):
    rows = [["Assays"], [], *([None, *row] for row in ROWS)]
    table = read_table(workbook(Notes=[["Year", 2024]], Data=rows))
    assert_is_the_sample(table)
    assert table.lines.tolist() == [4, 5, 7]


def test_several_sheets_need_a_choice(workbook):
    path = workbook(Old=[["v"], [1], [2]], New=ROWS)
    assert_is_the_sample(read_table(path, sheet="new"))
    assert_is_the_sample(read_table(path, sheet=2))
    for sheet in (None, 3):
        with pytest.raises(ValueError, match="1 'Old', 2 'New'"):
            read_table(path, sheet=sheet)


def test_broken_workbooks(workbook, save):
    with pytest.raises(ValueError, match="damaged"):
        read_table(save(workbook(Data=ROWS).read_bytes()[:900], "cut.xlsx"))
    with pytest.raises(ValueError, match="no rows"):
        read_table(workbook(Data=[]))


def test_only_workbooks_need_an_extra(save, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert_is_the_sample(read_table(save(CSV)))
    with pytest.raises(ImportError, match=r"skgeouq\[cli\]"):
        read_table(save(b"PK\x03\x04"))


def test_a_column_may_prove_its_mark_late(save):
    table = read_table(save("a;b\n" + "1,5;0\n" * 11_000 + "2,5;0.25\n"))
    assert table.numbers()[-2:].tolist() == [[1.5, 0], [2.5, 0.25]]


@pytest.mark.parametrize(
    "text",
    [
        '"a" "b"\n"1" 5 6\n"7" 8 9\n',
        '"a","b"\n"1",5,6\n"7",8,9\n',
        "a\tb\n1\t5\t6\n2\t8\t9\n3\t1\t1\n",
        '"","a","b"\n"1",5,6\n"2",8,9\n',
        ",a,b\n0,5,6\n1,8,9\n",
    ],
)
def test_row_names_of_r_and_pandas(save, text):
    table = read_table(save(text, "data.txt"))
    assert table.names == ("column 1", "a", "b")
    assert table.numbers(["a", "b"])[:2].tolist() == [[5, 6], [8, 9]]


@given(st.integers(2, 9), st.integers(1, 8), st.integers(1, 5))
def test_wrapped_gslib_rows(tmp_path_factory, width, a_line, n_rows):
    values = np.arange(n_rows * width).reshape(n_rows, width) / 4
    lines = [row[j : j + a_line] for row in values for j in range(0, width, a_line)]
    names = [f"v{j}" for j in range(width)]
    path = tmp_path_factory.getbasetemp() / "wrapped.dat"
    path.write_text("\n".join(["T", str(width), *names, *(" ".join(map(str, r)) for r in lines)]))
    table = read_table(path)
    assert_array_equal(table.numbers(), values)
    assert_array_equal(table.lines, 3 + width + np.arange(n_rows) * (len(lines) // n_rows))


@pytest.mark.parametrize(
    ("title", "shape"), [("grid (2x3x1)", (2, 3, 1)), ("from a (5x5x1)", None), ("2x3x1", None)]
)
def test_sgems_titles(save, title, shape):
    table = read_table(save(f"{title}\n1\nv\n" + "1\n" * 12, "a.gslib"))
    assert table.grid_shape == shape
    assert table.realizations().shape == ((6, 2) if shape else (12, 1))
