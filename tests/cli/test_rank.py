from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq.io import write_table

VALUES = np.random.default_rng(0).normal(size=(6, 10))


@pytest.fixture(autouse=True)
def files(data):
    columns = {f"r{j}": column for j, column in enumerate(VALUES.T, 1)}
    write_table("wide.csv", {"x": np.arange(6)} | columns)
    write_table("long.out", {"v": VALUES.T.ravel()}, grid_shape=(3, 2))
    write_table("bare.out", {"v": VALUES.T.ravel()})


@pytest.mark.parametrize("source", ["wide.csv --coords x", "long.out", "bare.out --grid-shape 6"])
def test_every_layout_gives_the_same_picks(run, gslib, source):
    found = run(f"rank {source} --json --correlation 0.9 -o p.out").json
    wanted = np.argsort(VALUES.mean(axis=0))[[0, 4, 8]]
    assert [pick["realization"] for pick in found["picks"]] == (wanted + 1).tolist()
    assert_array_equal(list(gslib("p.out").values())[-3:], VALUES.T[wanted])
    assert f"P50_realization_{wanted[1] + 1}" in gslib("p.out")
    assert found["n_equivalent"] == 44


def test_quantity_in_text(run):
    out = run("rank wide.csv --value r2 r3 r4 --measure quantity --cutoff 0 --picks 3").out
    rows = [line.split() for line in out.splitlines() if line.startswith("P")]
    sums = VALUES.clip(0).sum(axis=0)[1:4]
    assert [row[2] for row in rows] == [f"r{j + 2}" for j in sums.argsort()]
    assert_allclose([float(row[3]) for row in rows], np.sort(sums), rtol=1e-3)


def test_wells_count_from_one_and_missing_cells_join_nothing(run):
    Path("g.csv").write_text("a,b\n1,1\n1,1\n999,1\n1,1\n1,0\n1,0\n")
    line = "rank g.csv --json --grid-shape 6 1 --measure connected_volume --cutoff 0.5"
    assert "give it as --missing" in run(line).err
    assert run(f"{line} --missing 999").json["measures"] == [3, 2]
    assert run(f"{line} --missing 999 --well 4 1").json["measures"] == [3, 1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("wide.csv", "look like coordinates"),
        ("wide.csv --coords x --grid-shape 3", "several variables"),
        ("bare.out", "only 1 realization"),
        ("bare.out --grid-shape 7", "not a whole number of realizations"),
        ("long.out --picks 11", "Cannot pick 11 out of 10"),
        ("long.out --measure quantity", "needs --cutoff"),
        ("long.out --cutoff 1", "takes no --cutoff"),
        ("long.out --well 1 1", "--well needs"),
        ("long.out --measure connected_volume --cutoff 0 --well 4 1", "not a cell of the grid"),
        ("wide.csv --coords x --measure connected_volume --cutoff 0", "needs --grid-shape"),
    ],
)
def test_refusals(run, line, message):
    assert message in run(f"rank {line}", status=2).err


@pytest.mark.parametrize(
    ("name", "labels"),
    [("", range(6)), ('""', [9, 4, 17, 2, 3, 5]), ("", "abcdef"), ("Unnamed: 0", range(6)),
     ("FID", range(1, 7))],
)  # fmt: skip
def test_row_labels_are_no_realization(run, name, labels):
    header = ",".join([name, *(f"r{j}" for j in range(10))])
    rows = (",".join(map(str, [label, *row])) for label, row in zip(labels, VALUES, strict=True))
    Path("a.csv").write_text("\n".join([header, *rows]))
    result = run("rank a.csv --json")
    assert_allclose(result.json["measures"], VALUES.mean(axis=0))
    assert "only labels the rows" in result.err


def test_a_long_count_is_no_realization_whatever_its_name(run):
    values = np.tile(VALUES, (5, 1))
    write_table("a.csv", {"a": values[:, 0], "k": np.arange(30), "b": values[:, 1]})
    assert_allclose(run("rank a.csv --json").json["measures"], values[:, :2].mean(axis=0))
    assert run("rank a.csv --json --value a k b").json["n_realizations"] == 3


def test_a_file_without_names_keeps_its_first_column(run):
    np.savetxt("a.csv", VALUES, delimiter=",")
    assert run("rank a.csv --header 0 --json").json["n_realizations"] == 10
