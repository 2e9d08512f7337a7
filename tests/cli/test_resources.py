"""Domains, block models and the statement on the command line, against the same in Python."""

import hashlib
import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skgeouq as sg
from skgeouq import workflow
from skgeouq.grid import BlockModel, block_average, resource_statement
from skgeouq.model_selection import compare_models
from skgeouq.simulation import sample_together

RNG = np.random.default_rng(0)
XY = RNG.uniform(0, 100, (70, 2))
ROCK = np.where(XY[:, 0] > 50, "ore", "host")
ZINC = np.exp(np.sin(XY[:, 1] / 15) / 2 + RNG.normal(0, 0.2, 70) + 2 * (ROCK == "ore"))
SAMPLES = pd.DataFrame({"x": XY[:, 0], "y": XY[:, 1], "rock": ROCK, "zn": ZINC})
SAMPLES["pb"] = ZINC * RNG.lognormal(-1, 0.3, 70)
BLOCKS = pd.DataFrame(RNG.uniform(5, 95, (30, 2)), columns=["x", "y"])
BLOCKS["rock"], BLOCKS["zone"] = np.where(BLOCKS.x > 50, "ore", "host"), [*"NS"] * 15
BLOCKS["dx"], BLOCKS["sg"] = np.where(BLOCKS.x > 50, 2, 8), RNG.uniform(2.5, 3.5, 30)
JOB = "d.csv --coords x y --value zn --by rock --model kriging --normal-scores"
ON_BLOCKS = "--targets b.csv --target-size dx 5 --rotation 20 --realizations 20"
MODEL = sg.StratifiedCCDF(sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF()), by="rock")
COLUMNS = ["x", "y", "rock"]


@pytest.fixture(autouse=True)
def _files(data):
    SAMPLES.to_csv("d.csv", index=False)
    BLOCKS.to_csv("b.csv", index=False)


@pytest.mark.filterwarnings("ignore:.*blocks overlap")
def test_the_statement_is_that_of_python(run):
    flags = "--secondary pb --density sg --zones zone --cutoff 3 --grade-unit percent ppm"
    flags += " --block 2 --discrete"
    files = "--statement st.csv --keep-targets -o o.csv --save-realizations r.out"
    done = run(f"simulate {JOB} {ON_BLOCKS} {flags} {files}")
    blocks = BlockModel(BLOCKS[["x", "y"]], np.column_stack([BLOCKS.dx, np.full(30, 5)]), 20)
    cells = pd.DataFrame(blocks.refine(2).points, columns=["x", "y"])
    models = {
        m: sg.StratifiedCCDF(MODEL.estimator, "rock").fit(SAMPLES[COLUMNS], SAMPLES[m])
        for m in ("zn", "pb")
    }
    drawn = sample_together(models, cells.assign(rock=BLOCKS.rock.repeat(4).to_numpy()), 20)
    drawn = {m: block_average(v, blocks, 2, density=BLOCKS.sg) for m, v in drawn.items()}
    expected = resource_statement(drawn, [3], zones=BLOCKS.zone, scale=[0.01, 1e-6]).table()
    found = pd.read_csv("st.csv")
    assert [*dict.fromkeys(found.zone)] == ["N", "S", "rock host", "rock ore", "all"]
    found = found[~found.zone.str.startswith("rock")]
    for name in ("tonnage_P50", "grade_P10", "metal_P90", "prob_within_15"):
        assert_allclose(found[name], expected[name], rtol=1e-6)
    assert "pb metal" in done.out
    written = pd.read_csv("o.csv")
    assert written.zone.equals(BLOCKS.zone)
    assert_allclose(written.pb_mean, drawn["pb"].mean(axis=1), rtol=1e-6)
    measures = run("rank r.out --json").json["measures"]
    assert_allclose(measures, np.average(drawn["zn"], 0, blocks.volumes * BLOCKS.sg), rtol=1e-5)


def test_targets_without_a_size_are_said_to_count_alike(run):
    assert (
        "Every target counts alike" in run(f"simulate {JOB} --targets b.csv --realizations 2").out
    )


@pytest.mark.parametrize("columns", [COLUMNS, ["x", "y"]])
def test_predict_by_domain(run, columns):
    BLOCKS[columns].to_csv("t.csv", index=False)
    found = run(f"predict {JOB} --targets t.csv --within 0.2 --json").json["predictions"]
    expected = MODEL.fit(SAMPLES[COLUMNS], ZINC).predict_distribution(BLOCKS[columns])
    assert_allclose(found["mean"], expected.mean())
    low, high = expected.cdf(np.outer([0.8, 1.2], expected.mean()))
    assert_allclose(found["prob_within_20"], high - low, atol=1e-9)


def test_assess_hides_the_labels_if_the_targets_have_none(run):
    known, blind = (run(f"assess {JOB} {f} --json").json for f in ("", "--cell-size 10"))
    errors = MODEL.fit(SAMPLES[COLUMNS], ZINC).loo_distribution().crps(ZINC)
    assert known["models"]["kriging"]["crps"] == pytest.approx(errors.mean())
    assert known["domains"]["ore"]["n_samples"] == np.sum(ROCK == "ore")
    assert blind["models"]["kriging"]["crps"] > 1.2 * errors.mean()


def test_polygons_are_zones(run):
    pytest.importorskip("geopandas")

    def feature(name, west, east):
        ring = [[west, 0], [east, 0], [east, 100], [west, 100], [west, 0]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"farm": name}, "geometry": shape}

    features = [
        feature("A", 0, 20),
        feature("B", 20, 90),
        feature("A", 90, 100),
        feature("C", 150, 160),
    ]
    Path("z.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    done = run(f"simulate {JOB} --no-lonlat --cell-size 10 --zones z.geojson -o o.csv --json")
    areas = {row["zone"]: row["tonnage_P50"] for row in done.json["statement"]}
    assert areas == {"A": 3000, "B": 7000, "all": 10000}
    assert "hold no target's centre: C" in done.err


def test_a_report_records_its_command_and_inputs(run):
    line = f"simulate {JOB} {ON_BLOCKS} --zones zone --report r.html"
    run(line)
    page = Path("r.html").read_text()
    assert f"skgeouq {line}" in page
    assert all(hashlib.sha256(Path(f).read_bytes()).hexdigest() in page for f in ("d.csv", "b.csv"))
    assert "<td>kriging of normal scores</td>" in page
    assert "<td>zn × " in page


def test_the_bootstrap_by_domain(run):
    found = run("bootstrap d.csv --coords x y --value zn --by rock --json").json["statistics"]
    assert found["mean in ore"]["mean"] == pytest.approx(ZINC[ROCK == "ore"].mean(), rel=0.03)
    assert found["mean"]["mean"] == pytest.approx(ZINC.mean(), rel=0.03)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--targets b.csv --density 3", "Give --target-size"),
        ("--targets b.csv --target-size dx", "a size for each"),
        ("--targets b.csv --rotation 3", "Give that too"),
        ("--targets b.csv --target-size dx dy", "'dy'"),
        ("--cell-size 9 --density sg", "a column of --targets"),
        ("--cell-size 9 --zones zone", "is no file"),
        ("--cell-size 9 --grade-unit ppm ppm", "needs one unit"),
    ],
)
def test_flags_that_do_not_fit_are_refused(run, flags, message):
    assert message in run(f"simulate {JOB} {flags}", status=2).err


def test_barren_waste_goes_through_every_command(run):
    SAMPLES.assign(zn=ZINC * (ROCK == "ore"), pb=SAMPLES.pb * (ROCK == "ore")).to_csv("d.csv")
    done = run(f"simulate {JOB} {ON_BLOCKS} --secondary pb --json")
    assert "In the domain 'host': Every sample is 0" in done.err
    metal = [row["metal_P90"] for row in done.json["statement"] if row["zone"] == "rock host"]
    assert metal == [0, 0]
    assert run(f"assess {JOB} --json").json["domains"]["host"]["crps"] == 0
    spreads = run("bootstrap d.csv --coords x y --value zn --by rock --json").json["statistics"]
    assert spreads["mean in host"]["std"] == 0 < spreads["mean in ore"]["std"]


def test_zones_come_in_order_and_blanks_are_told(run):
    zones, rock = [10, 9, None] * 10, [None, *BLOCKS.rock[1:]]
    BLOCKS.assign(zone=pd.array(zones, "Int64"), rock=rock).to_csv("b.csv", index=False)
    done = run(f"simulate {JOB} {ON_BLOCKS} --zones zone --json")
    assert "10 of the 30 targets are in no zone" in done.err
    names = [row["zone"] for row in done.json["statement"]]
    assert names == ["9", "10", "rock host", "rock ore", "all"]


def test_no_domain_gains_the_blocks_on_a_contact(run):
    header = "ncols 20\nnrows 20\nxllcorner 0\nyllcorner 0\ncellsize 5"
    np.savetxt("r.asc", np.tile([1, 2], (20, 10)), "%d", header=header, comments="")
    SAMPLES.assign(rock=1 + (ROCK == "ore")).to_csv("d.csv", index=False)
    pytest.importorskip("rasterio")
    flags = "--raster rock r.asc --like r.asc --block 2 --realizations 2 --json"
    first, _, whole = (r["tonnage_P50"] for r in run(f"simulate {JOB} {flags}").json["statement"])
    assert first / whole == pytest.approx(0.5, abs=0.15)  # Three deviations, for 100 blocks.


def test_the_quantity_of_rank_is_that_of_the_statement(run):
    flags = "--density sg --cutoff 3 --save-realizations r.csv --json"
    stated = run(f"simulate {JOB} {ON_BLOCKS} {flags}").json["statement"][-1]["metal_P50"]
    measures = run("rank r.csv --measure quantity --cutoff 3 --json").json["measures"]
    assert np.median(measures) == pytest.approx(stated)


def test_targets_far_from_their_own_domain_are_told(run):
    BLOCKS.assign(rock="ore").to_csv("b.csv", index=False)
    assert "samples of their own rock" in run(f"predict {JOB} --targets b.csv").err


def test_a_statement_refuses_zones_that_it_cannot_tell():
    square = [[-1, -1], [1, -1], [1, 1], [-1, 1]]
    for zones, words in (({"pit": square}, "grid="), (["all"], "Rename"), ([np.nan], "zones has")):
        with pytest.raises(ValueError, match=words):
            resource_statement([[1, 2]], zones=zones)


def test_a_statement_with_nothing_above_the_cutoff_has_no_grade():
    assert resource_statement([[1, 2]], [9]).rows()[-2][3:6] == ["none"] * 3


def test_the_table_names_the_fault_that_the_advice_does():
    result = compare_models({"m": sg.OrdinaryKrigingCCDF()}, XY, ZINC).results["m"]
    finding = "predictions are biased high: 40% of the values exceed their medians"
    fault = {"fault": "bias", "finding": finding, "remedy": "pit", "matters": True}
    result = replace(result, test=replace(result.test, verdict="too narrow", **fault))
    assert result.finding == "predictions are biased high"


def test_assess_says_that_kriging_leaves_a_secondary_unused(run):
    assert "makes no use of --secondary" in run(f"assess {JOB} --secondary pb").out


def test_centres_that_are_no_numbers_are_named():
    with pytest.raises(ValueError, match="centres must be"):
        BlockModel(BLOCKS, 5)


def test_a_block_file_gets_the_checks_of_samples(run):
    blocks = BLOCKS.assign(zone=["n", "N", "S"] * 10, rock="", sg=[0, 2, 2] * 10)
    pd.concat([blocks, blocks[1:2]]).to_csv("b.csv", index=False)
    line = f"simulate {JOB} --targets b.csv --target-size 0.1 0.1 --realizations 2"
    done = run(f"{line} --zones zone --density sg --json")
    assert "'N' and 'n', which are kept apart" in done.err
    assert "Left out 10 targets with a density of 0" in done.err
    assert "2 of the 21 blocks overlap" in str(done.json["findings"])


def test_air_is_left_out_in_python_too():
    model = MODEL.fit(SAMPLES[COLUMNS], SAMPLES.zn)
    options = {"target_size": [0.1, 0.1], "density": [0, 2, 2] * 10, "n_realizations": 2}
    with pytest.warns(UserWarning, match="as air"):
        found = workflow.simulate(model, BLOCKS, zones=[*"abb"] * 10, **options).statement
    assert found.zones[0] == "b"
    assert_allclose(found.tonnage[0], 20 * 0.01 * 2)


def test_a_locked_file_costs_no_other_result(run, monkeypatch):
    def refuse(source, target, replace=os.replace):
        if os.path.basename(target) == "o.csv":
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refuse)
    done = run(f"simulate {JOB} {ON_BLOCKS} -o o.csv --statement st.csv", status=2)
    assert "Wrote st.csv." in done.out
    assert "o_2.csv" in done.err
    assert len(pd.read_csv("o_2.csv")) == len(BLOCKS)


def test_ground_without_assays_meets_no_limit(run):
    SAMPLES.assign(pb=SAMPLES.pb.where(SAMPLES.rock == "ore")).to_csv("d.csv", index=False)
    done = run(f"simulate {JOB} {ON_BLOCKS} --spec pb 0 1000 -o o.csv --json")
    chance = pd.read_csv("o.csv").prob_spec
    assert chance.isna().equals(BLOCKS.rock == "host")
    assert done.json["spec"]["zones"][-1]["tonnage"]["mean"] == 10 * chance.count()


def test_a_unit_that_contradicts_the_name(run):
    SAMPLES.rename(columns={"pb": "pb_ppm"}).to_csv("d.csv", index=False)
    line = f"simulate {JOB} {ON_BLOCKS} --secondary pb_ppm --grade-unit percent"
    assert "does not suit pb_ppm" in run(line).out
    assert "does not suit" not in run(f"{line} ppm").out
