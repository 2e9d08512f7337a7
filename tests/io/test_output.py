import csv
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal

from skgeouq.io import check_output, open_output, read_table, write_table

CELLS = st.floats(-1e20, 1e20) | st.just(np.nan)


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.dat"])
@given(values=arrays(float, array_shapes(min_dims=2, max_dims=2), elements=CELLS))
def test_round_trip_is_exact(tmp_path_factory, name, values):
    path = tmp_path_factory.getbasetemp() / name
    columns = {f"Au {j}, g/t": column for j, column in enumerate(values.T)}
    write_table(path, columns)
    table = read_table(path)
    assert table.names == tuple(columns)
    assert_array_equal(table.numbers(), values)


def test_gslib_layout(tmp_path):
    columns = {"a\nb": [1, 2], "v": [0.5, np.nan], "ok": [True, False]}
    write_table(tmp_path / "a.out", columns, title="Two\nlines", grid_shape=(2, 1))
    expected = "Two lines\n3 2 1 1\na b\nv\nok\n1 0.5 1\n2 1E31 0\n"
    assert (tmp_path / "a.out").read_text() == expected


def test_text_cannot_become_a_formula(tmp_path):
    path = tmp_path / "a.csv"
    write_table(path, {"=SUM(A2)": [-1], " @a": ["+b"], "c;-d": ["é, f"]})
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    rows = list(csv.reader(path.read_text("utf-8-sig").splitlines()))
    assert rows == [["'=SUM(A2)", "' @a", "c;'-d"], ["-1", "'+b", "é, f"]]
    assert read_table(path).numbers("=SUM(A2)") == -1


def test_an_interrupted_write_changes_nothing(save):
    path = save("old")

    def interrupted():
        with open_output(path) as file:
            file.write("new")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert (path.read_text(), list(path.parent.iterdir())) == ("old", [path])


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_links_and_permissions(save):
    path = save("old")
    path.chmod(0o640)
    soft, hard = path.with_name("soft.csv"), path.with_name("hard.csv")
    soft.symlink_to(path)
    hard.hardlink_to(path)
    for name in (path, soft, hard):
        with pytest.raises(ValueError, match="is an input"):
            write_table(name, {"v": [1]}, inputs=str(path))
    write_table(soft, {"v": [1]})
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("v\n1\n", 0o640)


@pytest.mark.parametrize(
    ("name", "columns", "message"),
    [
        ("a.csv", {}, "one shape"),
        ("a.csv", {"a": [1], "b": [1, 2]}, "one shape"),
        ("a.csv", {"a": [[1]]}, "one shape"),
        ("a.dat", {"a": ["b"]}, "only numbers"),
        *((f"a.{e}", {"a": [1]}, "Name a .csv") for e in ("xlsx", "ASC", "parquet", "csv.gz")),
        ("absent/a.csv", {"a": [1]}, "does not exist"),
    ],
)
def test_bad_input(tmp_path, name, columns, message):
    with pytest.raises(ValueError, match=message):
        write_table(tmp_path / name, columns)
    assert not list(tmp_path.iterdir())


def test_a_folder_is_not_an_output(tmp_path):
    with pytest.raises(ValueError, match="is a folder"):
        check_output(tmp_path)


def test_other_columns_are_carried_unchanged(save, tmp_path):
    source = (
        "id;big;grade;note\n007;12345678901234567890;-1,50;=1+1\n8;NA;1.200,5;-2+3\n9;-4.0;;-5\n"
    )
    table = read_table(save(source))
    write_table(tmp_path / "a.csv", dict(zip(table.names, table.cells().T, strict=True)))
    assert (tmp_path / "a.csv").read_text().splitlines()[1:] == [
        "007,12345678901234567890,-1.5,'=1+1",
        "8,NA,1200.5,'-2+3",
        "9,-4.0,,-5",
    ]
    write_table(tmp_path / "a.dat", {"grade": table.cells("grade")})
    assert (tmp_path / "a.dat").read_text().split()[3:] == ["-1.5", "1200.5", "1E31"]


@pytest.mark.parametrize("name", ["a.csv", "a.dat"])
def test_runs_of_rows_equal_the_whole(tmp_path, name):
    path, values = tmp_path / name, np.ma.masked_equal([1.5, 2, -9, 4, 5], -9)
    write_table(path, {"v": values.filled(np.nan)})
    whole = path.read_text()
    write_table(path, ({"v": part} for part in (values[:3], values[:0], values[3:])))
    assert path.read_text() == whole
    with pytest.raises(ValueError, match="Every run"):
        write_table(path, [{"v": [1]}, {"w": [2]}])
    assert path.read_text() == whole


def test_gaps_of_every_library_are_gaps(tmp_path):
    pd, pa = pytest.importorskip("pandas"), pytest.importorskip("pyarrow")
    columns = {
        "text": pd.Series(["a", None]),
        "truth": pd.array([True, None]),
        "day": np.array(["2020-02-29", "NaT"], "datetime64[D]"),
        "pandas": pd.Series([2**53 + 1, None], dtype="Int64"),
        "arrow": pa.array([2**53 + 1, None]),
    }
    write_table(tmp_path / "a.txt", columns)
    assert list(csv.reader((tmp_path / "a.txt").read_text().splitlines()))[1:] == [
        ["a", "True", "2020-02-29", "9007199254740993", "9007199254740993"],
        ["", "", "", "NaN", "NaN"],
    ]
    write_table(tmp_path / "a.dat", {"truth": columns["truth"], "v": [None, 0.5]})
    assert np.loadtxt(tmp_path / "a.dat", skiprows=4).tolist() == [[1, 1e31], [1e31, 0.5]]


def test_numbers_are_spelled_as_python_does(tmp_path):
    rng = np.random.default_rng(0)
    values = np.append(rng.normal(size=5000) * 10.0 ** rng.integers(-9, 20, 5000), [0, -0.0, 1e-4])
    values = np.append(values, [1e16, 9999999999999998, np.inf, 5e-324, 100])
    write_table(tmp_path / "a.csv", {"v": values})
    assert (tmp_path / "a.csv").read_text().split()[1:] == [*map(repr, values.tolist())]
