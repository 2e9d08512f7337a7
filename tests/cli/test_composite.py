from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skgeouq.io import write_table

LINE = "composite --collar c.csv --survey d.csv --assay a.csv --length 2"


@pytest.fixture(autouse=True)
def tables(data):
    Path("c.csv").write_text("Loch;X;Y;Z\nA;10,5;20;30\nB;40;25,5;30\n")
    Path("d.csv").write_text("BHID,AT,AZ,DIP\nA,0,0,90\nA,9,0,90\nB,9,0,90\n")
    Path("a.csv").write_text("BHID;FROM;TO;Zn\nA;0;1,5;<0,2\nA;1,5;2;8,1\nA;2;3;-99\nB;0;2;1\n")


def test_from_untidy_tables_to_samples(run):
    assert "--column collar.hole NAME" in run(LINE, status=2).err
    line = f"{LINE} --column hole Loch"
    assert "--censored" in run(line, status=2).err
    assert "negative (-99): hole A (row 4)" in run(f"{line} --censored", status=2).err
    line += " --censored --missing -99 --cap zn 4.1"
    found = run(f"{line} -o out.csv --json").json
    assert pd.read_csv("out.csv").to_numpy().tolist() == [
        ["A", 0, 2, 2, 10.5, 20, 29, pytest.approx(1.1)],
        ["B", 0, 2, 2, 40, 25.5, 29, 1],
    ]
    assert found["balance"]["Zn"]["capped"] == pytest.approx(2)
    assert (found["n_composites"], found["dip_down"], found["files"]) == (
        2,
        "positive",
        ["out.csv"],
    )
    assert "2 composites in 2 holes" in run(line).out
    assert "a.csv" in run(f"{line} -o a.csv", status=2).err
    assert "needs a number" in run(f"{line} --cap zn high", status=2).err


def test_the_sheets_of_one_workbook(run):
    folder = Path(__file__).parents[2] / "examples" / "synthetic_deposit"
    kinds = {"collar": "collar", "survey": "survey", "assay": "assay", "intervals": "geology"}
    with pd.ExcelWriter("all.xlsx") as book:
        for name in kinds.values():
            pd.read_csv(folder / f"{name}.csv").to_excel(book, sheet_name=name, index=False)
    line = "composite --length 2 --json"
    files = [word for kind, name in kinds.items() for word in (f"--{kind}", folder / f"{name}.csv")]
    wanted = run(line, *files).json
    line += "".join(f" --{kind} all.xlsx" for kind in kinds)
    assert "--collar-sheet" in run(line, status=2).err
    assert run(line + "".join(f" --{k}-sheet {name}" for k, name in kinds.items())).json == wanted


def test_drilled_ground_has_every_cell_that_inclined_holes_sample(run):
    rng, depth = np.random.default_rng(0), np.tile(np.arange(8.0), 12)
    hole = np.repeat(np.arange(12), 8)
    X = rng.uniform(0, 40, (12, 3))[hole] + np.outer(depth, [3, 1, -4])
    write_table("h.csv", {**dict(zip("xyz", X.T, strict=True)), "v": np.sin(depth), "hole": hole})
    line = "predict h.csv --coords x y z --value v --variogram scores.json --group hole --json"
    found = run(f"{line} --cell-size 10 --drilled").json
    kept = {*zip(*(found["predictions"][axis] for axis in "xyz"), strict=True)}
    assert {*map(tuple, X // 10 * 10 + 5)} <= kept
    assert len(kept) < np.prod(found["grid"]["shape"])


def test_all_faults_are_said_and_written(run):
    Path("c.csv").write_text("hole,x,y,z,azimuth,dip\nA,0,0,0,0,-90\n")
    Path("a.csv").write_text("hole,from,to,cu\nA,0,2,1\nA,1,3,1\nA,5,4,1\n")
    done = run("composite --collar c.csv --assay a.csv --length 1 --faults f.csv", status=2)
    assert done.err.count("error: ") == 2
    rows = [line.split(",")[:3] for line in Path("f.csv").read_text().splitlines()[1:]]
    assert sorted(rows) == [["assay", "A", row] for row in "234"]
