"""A check that fails reaches the user everywhere, and its advice helps."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skgeouq as sg
from skgeouq import workflow
from skgeouq.exceptions import GeostatWarning
from skgeouq.grid import Grid, resource_statement
from skgeouq.io import load_variogram, save_variogram
from skgeouq.preprocessing import StratigraphicCoordinates, contact_analysis
from skgeouq.variogram import Exponential, Nugget, Spherical
from skgeouq.workflow._data import Locations
from skgeouq.workflow._report import lattice

XY = ["x", "y"]


def checks(document):
    return [finding["check"] for finding in document["findings"]]


def test_failed_totals_show_in_all_four_places():
    pytest.importorskip("matplotlib")
    rng, hole = np.random.default_rng(0), np.arange(30).repeat(6)
    X = np.column_stack([rng.uniform(0, 300, (30, 2))[hole], np.tile(np.arange(6) * 5.0, 30)])
    y = 50 + 5 * rng.normal(size=30)[hole] + rng.normal(size=180)
    model = sg.OrdinaryKrigingCCDF(Spherical(10, sill=25, nugget=20)).fit(X, y, groups=hole)
    with pytest.warns(GeostatWarning) as caught:
        result = workflow.simulate(model, X[::6] + 1, n_realizations=5, check_totals=True)
    (found,) = (finding for finding in result.findings if finding.check == "totals")
    assert "too narrow" in found.message
    assert found.message in [str(warning.message) for warning in caught]
    assert found.message in " ".join(result.summary().split())
    assert result.to_dict()["totals"]["verdict"] == "too narrow"
    assert "totals" in checks(result.to_dict())
    assert 'class="doubt">The check of totals fails' in result.to_html()


def test_untested_totals_say_so(samples, command):
    line = "simulate @ --model kriging --normal-scores --cell-size 50 --realizations 5"
    assert "give --check-totals" in command(line)
    assert "patches that were left out" in command(f"{line} --check-totals")


def test_a_negative_map(samples, command):
    line = "predict @ --model kriging --cell-size 20 --json"
    (found,) = (f for f in command(line)["findings"] if f["check"] == "signs")
    assert found["command_message"].endswith("give --normal-scores.")
    assert "signs" not in checks(command(f"{line} --normal-scores"))


def holes(has_halo, seed=0):
    """Short holes end just past the ore, and long ones go far into the waste."""
    rng, lengths = np.random.default_rng(seed), np.tile([10, 10, 30], 14)
    hole, z = np.arange(42).repeat(lengths), np.concatenate([np.arange(n) for n in lengths])
    plan = rng.uniform(0, 600, (42, 2))[hole]
    table = pd.DataFrame({"x": plan[:, 0], "y": plan[:, 1], "z": 1.0 * z, "hole": hole})
    mean = np.where(z < 5, 8, 0.1 + has_halo * 2 * np.exp((5 - z) / 2))
    rock = np.where(z < 5, "ore", "waste")
    return table.assign(rock=rock, zinc=mean * rng.lognormal(0, 0.3, len(z)))


@pytest.mark.parametrize("has_halo", [False, True])
def test_contacts(has_halo):
    table = holes(has_halo)
    (contact,) = contact_analysis(table[[*XY, "z"]], table.zinc, table.rock, groups=table.hole)
    assert [(halo.domain, halo.other) for halo in contact.halos] == [("waste", "ore")] * has_halo
    first = table.hole == 0
    assert contact.distances[first] == pytest.approx([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])


def test_a_halo_is_named_with_its_remedy(quiet):
    table = holes(True)
    options = {"coords": [*XY, "z"], "by": "rock", "models": ["inverse_distance"]}
    targets = table[::20].assign(x=table.x + 9)  # A small map, for a quick report.
    result = workflow.assess(table, table.zinc, groups=table.hole, targets=targets, **options)
    (halo,) = (finding for finding in result.findings if finding.check == "halo")
    assert "distance to ore" in halo.message
    pytest.importorskip("matplotlib")
    assert "Contact of ore and waste" in result.to_html()


@pytest.mark.parametrize(
    ("waste", "verdict"),
    [
        (sg.SimpleKrigingCCDF(Nugget(0.01), mean=1.0), "consistent"),
        (sg.SimpleKrigingCCDF(Nugget(0.01), mean=1.1), "mean is too high"),
        (sg.SimpleKrigingCCDF(Nugget(0.001), mean=1.0), "intervals are too narrow"),
    ],
)
def test_a_rich_domain_does_not_hide_a_poor_ones_fault(quiet, waste, verdict):
    rng, is_ore = np.random.default_rng(1), np.arange(200) < 120
    X = pd.DataFrame(rng.uniform(0, 99, (200, 2)), columns=XY).assign(ore=is_ore)
    y = np.where(is_ore, rng.normal(50, 10, 200), rng.normal(1, 0.1, 200))
    ore = sg.SimpleKrigingCCDF(Nugget(100), mean=50)
    model = sg.StratifiedCCDF(ore, "ore", by_domain={False: waste})
    document = workflow.assess(X, y, models={"mine": model}).to_dict()
    assert [row["verdict"] for row in document["domains"].values()] == [verdict, "consistent"]
    assert ("domain" in checks(document)) == (verdict != "consistent")


def test_few_samples_are_not_told_to_calibrate_their_shape(samples, command):
    example = Path(__file__).parents[2] / "examples" / "synthetic_samples.csv"
    line = f"assess {example} --coords x y --value grade --model kriging --json"
    before = command(line)["models"]["kriging"]
    assert (before["fault"], before["remedy"]) == ("shape", "--normal-scores")
    after = command(f"{line} --normal-scores")["models"]["kriging"]
    assert (after["fault"], after["crps"] < before["crps"]) == (None, True)


def test_small_domains_are_not_told_to_calibrate(samples, command):
    save_variogram(Nugget(0.01), "v.json", units="normal_scores")
    samples.assign(part=np.arange(70) % 5).to_csv("s.csv", index=False)
    line = "assess @ --variogram v.json --model kriging --json"
    assert command(line)["models"]["kriging"]["remedy"] == "--calibrate scale"
    assert command(f"{line} --by part")["models"]["kriging"]["remedy"] == "--model auto"


def test_too_large_a_statement_is_refused_before_the_fit(samples, command, monkeypatch):
    monkeypatch.delattr(workflow.Models, "fit")
    line = "simulate @ --targets s.csv --zones hole --realizations 1000000 --cutoff "
    assert "36 zones and 20 cutoffs" in command(line + " ".join(map(str, range(20))), status=2)


def test_messages_name_what_was_given(samples, command):
    line = "predict @ --value kind --cell-size 100"
    assert "--quantiles has no effect" in command(f"{line} --quantiles 0.2")
    assert "run skgeouq simulate" in command("bootstrap @ --value kind", status=2)
    assert "format of p.grdecl" in command(f"{line} -o p.grdecl", status=2)
    many = pd.concat([samples, samples.assign(x=samples.x + 1)]).assign(rock=range(140))
    many.to_csv("s.csv", index=False)
    assert "140 domains for --by rock" in command("predict @ --by rock --cell-size 50", status=2)


def test_a_variogram_for_each_domain_is_saved_and_read(samples, command):
    line = "predict @ --model kriging --by rock --targets b.csv --json"
    first = command(f"{line} --save-variogram v.json")["predictions"]
    saved = load_variogram("v.json")
    for rock, own in samples.groupby("rock"):
        assert saved[rock] == sg.OrdinaryKrigingCCDF().fit(own[XY], own.zinc).variogram_
    assert command(f"{line} --variogram v.json")["predictions"]["std"] == pytest.approx(
        first["std"]
    )
    assert "Name their column in --by" in command("assess @ --variogram v.json", status=2)


def test_one_sill_is_scaled_to_each_domain(samples, blocks, command):
    save_variogram(Exponential(30, sill=7, nugget=1), "v.json", units="data")
    line = "predict @ --by rock --targets b.csv --variogram v.json"
    assert "sill is scaled" in command(line)
    found = np.array(command(f"{line} --json")["predictions"]["std"])
    for rock, own in samples.groupby("rock"):
        variance = own.zinc.var(ddof=0)
        model = sg.OrdinaryKrigingCCDF(Exponential(30, sill=variance, nugget=variance / 7))
        local = model.fit(own[XY], own.zinc).predict_distribution(blocks[XY][blocks.rock == rock])
        assert found[blocks.rock == rock] == pytest.approx(local.std())


def test_following_a_layer(samples, command):
    rng = np.random.default_rng(0)
    plan, up = rng.uniform(0, 100, (10, 2)).repeat(5, axis=0), np.tile(np.arange(0.5, 5), 10)
    X = np.column_stack([plan, plan[:, 0] / 2 + up])
    y = up + rng.normal(0, 0.1, 50)
    pd.DataFrame(X, columns=[*"xyz"]).assign(v=y).to_csv("w.csv", index=False)
    floor = [[x, y, x / 2] for x in (-9, 109) for y in (-9, 109)]
    pd.DataFrame(floor, columns=[*"xyz"]).to_csv("floor.csv", index=False)
    line = "predict w.csv --coords x y z --value v --model kriging --cell-size 50 50 9"
    found = command(f"{line} --bottom floor.csv --follow-layer --json")["predictions"]
    flatten = StratigraphicCoordinates(bottom=floor).fit(X)
    model = sg.OrdinaryKrigingCCDF().fit(flatten.transform(X), y)
    cells = np.column_stack([found[axis] for axis in "xyz"])
    assert found["mean"] == pytest.approx(model.predict(flatten.transform(cells)))
    assert "needs --top, --bottom or both" in command(f"{line} --follow-layer", status=2)


def test_the_means_of_each_domain(samples, blocks, quiet):
    weights = np.linspace(1, 2, 70)
    model = sg.StratifiedCCDF(sg.OrdinaryKrigingCCDF(coords=XY), "rock")
    model.fit(samples[[*XY, "rock"]], samples.zinc, sample_weight=weights)
    result = workflow.simulate(model, blocks, target_size=["dx", "dy"], keep=["realizations"])
    found, area = result.to_dict()["means"]["ore"], (blocks.dx * blocks.dy)[blocks.rock == "ore"]
    own, places = samples[samples.rock == "ore"], blocks[XY][blocks.rock == "ore"].to_numpy()
    nearest = np.linalg.norm(places[:, None] - own[XY].to_numpy(), axis=2).argmin(axis=1)
    wanted = {
        "declustered": np.average(own.zinc, weights=weights[own.index]),
        "nearest_neighbor": np.average(own.zinc.iloc[nearest], weights=area),
        "model": np.average(result.realizations[area.index].mean(axis=1), weights=area),
    }
    assert {key: found[key] for key in wanted} == pytest.approx(wanted)


def test_the_means_of_a_statement_add_up_and_multiply():
    rng = np.random.default_rng(0)
    options = {"zones": np.arange(30) % 3, "density": rng.uniform(1, 2, 30), "scale": 0.01}
    table = pd.DataFrame(resource_statement(rng.lognormal(size=(30, 9)), [2], **options).table())
    above = table[table.cutoff == 2].set_index("zone")
    for name in ("tonnage_mean", "metal_mean"):
        assert above[name].drop("all").sum() == pytest.approx(above[name]["all"])
    assert (table.tonnage_mean * table.grade_mean / 100).tolist() == pytest.approx(table.metal_mean)


def test_words_and_magnitudes_suit_the_job(quiet):
    rng = np.random.default_rng(0)
    model = sg.OrdinaryKrigingCCDF(Nugget(0.01)).fit(rng.uniform(0, 200, (30, 3)), [4, 4.2] * 15)
    options = {"name": "zinc", "cutoffs": [1], "within": 0.1, "n_realizations": 5}
    grid = Grid((2, 2, 2), 50, 100)
    mine = workflow.simulate(model, grid, density=3, grade_unit="percent", **options).summary()
    assert re.search(r"tonnage \(Mt\) +24 +24 +24 +24\n", mine)
    assert "zinc metal (" in mine
    survey = workflow.simulate(model, grid, **options).summary()
    assert "The domain's volume is 8 million." in survey
    assert not re.search("metal|tonn|grade", survey)


@pytest.mark.parametrize("rotation", [None, 30.0])
def test_a_section_shows_the_block_that_holds_each_pixel(rotation):
    own = np.array([[5, 5, 5], [12.5, 2.5, 2.5], [17.5, 7.5, 7.5], [5, 15, 5]])
    sizes = np.array([[10, 10, 10], [5, 5, 5], [5, 5, 5], [10, 10, 10]])
    centres = lattice.in_own_axes(own, -(rotation or 0))
    blocks = Locations(tuple("xyz"), None, points=centres, sizes=sizes, rotation=rotation)
    pixels, rows = lattice.section(blocks, sizes, 2, 2.0)
    areas = np.bincount(rows, minlength=4) * np.prod(pixels.size[:2])
    assert areas == pytest.approx([100, 25, 0, 100], rel=0.02)
    for row in (0, 1, 3):
        assert pixels.points[rows == row, :2].mean(axis=0) == pytest.approx(
            centres[row, :2], abs=0.1
        )
    corners = blocks.support.refine(2).points[:8]
    assert np.ptp(lattice.in_own_axes(corners, rotation), axis=0) == pytest.approx([5, 5, 5])
