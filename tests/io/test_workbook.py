import warnings
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skgeouq.exceptions import GeostatWarning
from skgeouq.io import read_samples, read_table

openpyxl, xlsxwriter, xlwt = map(pytest.importorskip, ["openpyxl", "xlsxwriter", "xlwt"])

ROWS = [["hole", "x", "v"], ["A", 0, 0.5], [None, 1, 1.5], [7, 2, 2.5], [None, 3, 3.5]]


def write_xlsx(path, change=lambda book, sheet: None):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Data")
        for first in (2, 4):
            sheet.merge_range(first, 1, first + 1, 1, "")
        sheet.merge_range(0, 1, 0, 3, "A title")
        for i, row in enumerate(ROWS, 1):
            sheet.write_row(i, 1, row)
        change(book, sheet)
    return path


def write_xls(path):
    book = xlwt.Workbook()
    book.add_sheet("Notes").write(0, 0, "Nothing here")
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for i, row in enumerate(ROWS, 1):
        for j, cell in enumerate(row, 1):
            sheet.write(i, j, cell)
    for first in (2, 4):
        sheet.write_merge(first, first + 1, 1, 1, ROWS[first - 1][0])
    book.save(path.with_suffix(".xls"))
    return path.with_suffix(".xls")


def rewritten(path, *replacements):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            for old, new in replacements:
                content = content.replace(old, new)
            archive.writestr(name, content)
    return path


def write_strict(path):
    names = (b"spreadsheetml", b"main"), (b"officeDocument", b"relationships")
    usual, strict = b"schemas.openxmlformats.org/%s/2006/%s", b"purl.oclc.org/ooxml/%s/%s"
    mark = b"<workbook ", b'<workbook conformance="strict" '
    return rewritten(write_xlsx(path), mark, *((usual % name, strict % name) for name in names))


def write_zipped(path):
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        archive.write(write_xlsx(path), "a.xlsx")
    return path.with_suffix(".zip")


@pytest.mark.parametrize("write", [write_xlsx, write_xls, write_strict, write_zipped])
def test_every_kind_of_workbook_with_merged_names(tmp_path, write):
    table = read_table(write(tmp_path / "a.xlsx"))
    samples = read_samples(table, ["x"], "v", group="hole")
    assert samples.groups.tolist() == ["A", "A", "7", "7"]
    assert samples.values.tolist() == [0.5, 1.5, 2.5, 3.5]
    assert table.lines.tolist() == [3, 4, 5, 6]


def test_a_placeholder_zero_is_not_a_result(tmp_path):
    path = write_xlsx(tmp_path / "a.xlsx", lambda _, sheet: sheet.write("D4", "=(3+4)/2"))
    table = read_table(path)
    assert table.numbers("x").tolist() == [0, 1, 2, 3]
    for read in (table.numbers, table.labels, table.cells, table.censored):
        with pytest.raises(ValueError, match="formula in row 4 that was never calculated"):
            read("v")
    # A spreadsheet that has calculated the book drops the request, and then a zero is a zero.
    assert read_table(rewritten(path, (b' fullCalcOnLoad="1"', b""))).numbers("v")[1] == 0


def test_a_stored_result_is_used(tmp_path):
    path = write_xlsx(tmp_path / "a.xlsx", lambda _, s: s.write_formula("D4", "=1/8", None, 0.125))
    assert read_table(path).numbers("v")[1] == 0.125


def test_a_formula_without_a_result_is_missing(tmp_path):
    book = openpyxl.Workbook()
    for row in (["x", "v"], [1, 2], [3, "=1+1"], [5, 6]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.warns(GeostatWarning, match="formulas in B3 .* never calculated"):
        assert_array_equal(read_table(tmp_path / "a.xlsx").numbers("v"), [2, np.nan, 6])


def test_sheets_are_numbered_as_their_tabs(tmp_path):
    def add_tabs(book, _):
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Data!$D$3:$D$6"})
        book.add_chartsheet("Chart").set_chart(chart)
        book.add_worksheet("Other").write_column(0, 0, ["p", 1, 2])

    path = write_xlsx(tmp_path / "a.xlsx", add_tabs)
    assert read_table(path, sheet=3).names == ("p",)
    with pytest.raises(ValueError, match="'Chart' .* is a chart"):
        read_table(path, sheet=2)
    with pytest.raises(ValueError, match="1 'Data', 2 'Chart', 3 'Other'"):
        read_table(path)


def test_formatting_draws_no_warning_and_leaves_no_filter(tmp_path, recwarn):
    bars = {"type": "data_bar", "data_bar_2010": True}
    path = write_xlsx(tmp_path / "a.xlsx", lambda _, sheet: sheet.conditional_format("D3:D6", bars))
    before = list(warnings.filters)
    assert len(read_table(path)) == 4
    assert (list(recwarn), warnings.filters) == ([], before)


def test_typed_numbers_beside_text_with_either_mark(tmp_path):
    def retype(_, sheet):
        sheet.write_column("C3", ["0,5", "1,5", "2,5", 1.234])
        sheet.write_column("D3", ["<0.5", 1.234])
        sheet.write_column("E2", ["w", 1.234, "2.5", 3, 4])

    table = read_table(write_xlsx(tmp_path / "a.xlsx", retype))
    assert table.numbers(["x", "w"]).T.tolist() == [[0.5, 1.5, 2.5, 1.234], [1.234, 2.5, 3, 4]]
    assert table.censored("v")[0].tolist() == [0.5, 1.234, 2.5, 3.5]


def test_escaped_line_ends(tmp_path):
    def change(book, sheet):
        sheet.write(1, 3, "Au\r\n(g/t)")
        sheet.write_column(1, 4, ["note", "DH1", "DH1\r\n", "plot_x0041_", "a\x0bb"])

    table = read_table(write_xlsx(tmp_path / "a.xlsx", change))
    assert table.names[-2:] == ("Au (g/t)", "note")
    assert table.labels("note").tolist() == ["DH1", "DH1", "plot_x0041_", "a b"]
