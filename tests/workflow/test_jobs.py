"""Each function gives what its command does, for any model and any kind of targets."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skgeouq as sg
from skgeouq import workflow
from skgeouq.grid import BlockModel, Grid, block_average, resource_statement
from skgeouq.io import add_rasters, write_grid
from skgeouq.preprocessing import LonLatToCartesian

pytestmark = pytest.mark.usefixtures("quiet")
XY, GRID, CELLS = ["x", "y"], Grid((8, 8), 6.25, 12.5), "--grid 8 6.25 12.5 8 6.25 12.5"
SCORES = "--model kriging --normal-scores"


def kriging(**options):
    return sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF(**options))


def assert_same(found, wanted):
    """Exactly, but for the rounding that another layout of an array in memory brings."""

    def rounded(document):
        return json.loads(json.dumps(document), parse_float=lambda x: f"{float(x):.7g}")

    assert rounded(found) == rounded(wanted)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--model kriging overlap --group hole", {"models": ["kriging", "overlap"]}),
        (f"{SCORES} --by rock", {"models": ["kriging"], "normal_scores": True, "by": "rock"}),
        (
            "--model inverse_distance --covariates clay",
            {"models": ["inverse_distance"], "covariates": ["clay"]},
        ),
    ],
)
def test_assess(samples, command, flags, options):
    groups = samples.hole if "--group" in flags else None
    result = workflow.assess(samples, samples.zinc, coords=XY, groups=groups, **options)
    assert_same(result.to_dict(), command(f"assess @ {flags} --json"))
    assert result.to_frame()["model"].tolist() == options["models"]


def test_assess_of_an_array_with_a_secondary_variable(samples, command):
    X, y = samples[[*XY, "clay"]].to_numpy(), samples.zinc.where(samples.index % 3 > 0)
    samples.assign(zinc=y).to_csv("s.csv", index=False)
    result = workflow.assess(X, y, models=["cokriging"], coords=[0, 1], secondary=[2])
    assert_same(result.to_dict(), command("assess @ --model cokriging --secondary clay --json"))


def test_assess_of_categories(samples, command):
    result = workflow.assess(samples[XY], samples.kind)
    assert_same(result.to_dict(), command("assess @ --value kind --json"))


@pytest.mark.parametrize(("flags", "block"), [("", None), ("--block 2", 2)])
@pytest.mark.parametrize("in_scores", [False, True])
def test_predict(samples, command, flags, block, in_scores):
    model = (kriging() if in_scores else sg.OrdinaryKrigingCCDF()).fit(samples[XY], samples.zinc)
    result = workflow.predict(model, GRID, cutoffs=[2], block=block, extrapolation=True)
    flags += f" {CELLS} --model kriging --cutoff 2 --extrapolation" + " --normal-scores" * in_scores
    assert_same(result.to_dict(), command(f"predict @ {flags} --json"))


def test_simulate_with_the_default_model_and_seed(samples, command):
    model = sg.AutoCCDF().fit(samples[XY], samples.zinc)
    result = workflow.simulate(model, GRID, cutoffs=[2], block=2)
    assert_same(result.to_dict(), command(f"simulate @ {CELLS} --cutoff 2 --block 2 --json"))


def test_simulate_on_a_block_file(samples, blocks, command):
    model = sg.StratifiedCCDF(kriging(coords=XY), "rock").fit(samples[[*XY, "rock"]], samples.zinc)
    options = {"zones": "pit", "density": "sg", "grade_unit": "percent", "cutoffs": [2]}
    result = workflow.simulate(model, blocks, target_size=["dx", "dy"], **options)
    flags = "--target-size dx dy --zones pit --density sg --grade-unit percent --cutoff 2"
    wanted = command(f"simulate @ {SCORES} --by rock --targets b.csv {flags} --json")
    assert_same(result.to_dict(), wanted)
    support = BlockModel(blocks[XY], blocks[["dx", "dy"]])
    assert_same(workflow.simulate(model, blocks, grid=support, **options).to_dict(), wanted)


def test_categories_by_zone_on_a_block_file(samples, blocks, command):
    model = sg.IndicatorKrigingClassifier().fit(samples[XY], samples.kind)
    options = {"target_size": ["dx", "dy"], "zones": "pit", "density": "sg", "n_realizations": 20}
    result = workflow.simulate(model, blocks, keep=["realizations"], **options)
    flags = "--targets b.csv --target-size dx dy --zones pit --density sg --realizations 20"
    assert_same(result.to_dict(), command(f"simulate @ --value kind {flags} --json"))
    sand = (result.realizations == "sand").reshape(16, 4, 20).mean(axis=(1, 2))
    mass = (blocks.dx * blocks.dy * blocks.sg * sand).groupby(blocks.pit).sum()
    rows = {(r["zone"], r["category"]): r["tonnage_mean"] for r in result.to_dict()["statement"]}
    assert [rows["north", "sand"], rows["south", "sand"]] == pytest.approx(mass.tolist())
    assert result.table()["prob_sand"] == pytest.approx(sand)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--samples 3 --cutoff 2", {"n_samples": 3, "cutoff": 2}),
        ("--spacing 50 --realizations 10", {"spacings": [50], "n_realizations": 10}),
    ],
)
def test_plan(samples, command, flags, options):
    result = workflow.plan(kriging().fit(samples[XY], samples.zinc), GRID, **options)
    assert_same(result.to_dict(), command(f"plan @ {SCORES} {CELLS} {flags} --json"))


def test_measurement_error(samples, command):
    for flag, noise in (("error", samples.error), ("0.5", 0.5)):
        model = sg.OrdinaryKrigingCCDF().fit(samples[XY], samples.zinc, noise=noise)
        wanted = command(f"predict @ --model kriging --noise {flag} {CELLS} --json")
        assert_same(workflow.predict(model, GRID).to_dict(), wanted)
    assert "missing or negative in rows" in command(f"predict @ --noise clay {CELLS}", status=2)


def test_the_statement_is_that_of_the_plain_steps(samples):
    model = kriging().fit(samples[XY], samples.zinc)
    options = {"block": 2, "discrete": True, "density": 2.5, "keep": "realizations"}
    result = workflow.simulate(model, GRID, cutoffs=[2], **options)
    blocks = block_average(model.sample_y(GRID, 100), GRID, 2, density=2.5)
    assert result.realizations == pytest.approx(np.asarray(blocks))
    assert result.statement.metal == pytest.approx(resource_statement(blocks, [2]).metal)
    with pytest.raises(ValueError, match="Add 'table' to keep"):
        result.table()


def test_the_report_is_the_commands(samples, command):
    pytest.importorskip("matplotlib")
    result = workflow.simulate(kriging().fit(samples[XY], samples.zinc), GRID, n_realizations=5)
    wanted = command(f"simulate @ {SCORES} {CELLS} --realizations 5 --report r.html --json")
    theirs = Path("r.html").read_text("utf-8")
    result.to_html("r.html")
    assert_same(result.to_dict(), wanted)
    pictures = [re.findall("<img.*?>", page) for page in (result._repr_html_(), theirs)]
    assert pictures[0] == pictures[1]
    assert len(pictures[0]) > 8
    assert "<body" not in result._repr_html_()
    assert repr(result) == result.summary()


def test_the_result_of_assess_serves_as_a_model(samples, blocks):
    own = {"mine": sg.UniversalKrigingCCDF(degree=0, coords=XY), "inverse_distance": None}
    X = samples[["clay", "y", "x"]]
    assessed = workflow.assess(X, samples.zinc, models=own)
    found = workflow.predict(assessed, blocks).table()
    wanted = assessed.best_estimator.predict(blocks[assessed.best_estimator.feature_names_in_])
    assert found["mean"] == pytest.approx(wanted)
    assert found["x"].tolist() == blocks.x.tolist()


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(StandardScaler(), kriging()),
        make_pipeline(LonLatToCartesian(coords=XY), kriging()),
        TransformedTargetRegressor(sg.OrdinaryKrigingCCDF(), func=np.log, inverse_func=np.exp),
    ],
    ids=["scaled", "degrees", "logarithm"],
)
def test_samples_are_found_behind_other_steps(samples, blocks, model):
    X, targets = samples[XY] / 2, blocks[XY] / 2
    result = workflow.simulate(model.fit(X, samples.zinc), targets, keep=["realizations"])
    assert result.to_dict()["means"]["all"]["samples"] == pytest.approx(samples.zinc.mean())
    given = workflow.simulate(model, targets, X=X, y=samples.zinc, name="zinc", keep=())
    assert_same(given.to_dict()["means"], result.to_dict()["means"])
    mean = sg.predict_distribution(model, targets).mean()
    assert workflow.predict(model, targets).table()["mean"] == pytest.approx(mean)


@pytest.mark.parametrize(
    "model",
    [
        GaussianProcessRegressor(kernels.RBF(20) + kernels.WhiteKernel(), optimizer=None),
        make_pipeline(ColumnTransformer([("xy", "passthrough", XY)]), kriging()),
    ],
)
def test_a_model_without_its_samples_asks_for_them(samples, blocks, model):
    model.fit(samples[XY], samples.zinc)
    with pytest.raises(ValueError, match="as X= and y="):
        workflow.predict(model, blocks)
    found = workflow.predict(model, blocks, X=samples[XY], y=samples.zinc)
    assert found.table()["mean"] == pytest.approx(model.predict(blocks[XY]))


@pytest.mark.parametrize("kind", ["array", "polars", "layer", "degrees"])
def test_other_kinds_of_table(samples, blocks, kind):
    def convert(table):
        table = table[[*XY, "clay"]]
        if kind == "array":
            return table.to_numpy()
        if kind == "polars":
            return pytest.importorskip("polars").DataFrame(table.to_dict("list"))
        geopandas = pytest.importorskip("geopandas")
        points = geopandas.points_from_xy(table.x / 2, table.y / 2)
        return geopandas.GeoDataFrame(table[["clay"]], geometry=points, crs=CRS[kind])

    coords = {"array": [0, 1], "polars": XY}.get(kind, ["geometry"])
    X, targets = convert(samples), convert(blocks)
    assessed = workflow.assess(X, samples.zinc, models=["kriging"], coords=coords, covariates="all")
    wanted = sg.UniversalKrigingCCDF(degree=0, coords=coords).fit(X, samples.zinc)
    for model in (assessed, wanted):
        found = workflow.predict(model, targets).table()
        assert found["mean"] == pytest.approx(wanted.predict(targets))
        assert found["x"] * (1 + (kind in CRS)) == pytest.approx(blocks.x)


CRS = {"layer": 28992, "degrees": 4326}


def test_rasters(samples, command):
    pytest.importorskip("rasterio")
    height = np.where(GRID.points[:, 1] > 90, np.nan, GRID.points.sum(axis=1))
    write_grid("h.tif", GRID, {"height": height})
    X = add_rasters(samples[XY], {"height": "h.tif"})
    model = sg.UniversalKrigingCCDF(degree=0, coords=XY).fit(X, samples.zinc)
    wanted = command(f"predict @ --model kriging --raster height h.tif {CELLS} --json")
    assert_same(workflow.predict(model, GRID, rasters={"height": "h.tif"}).to_dict(), wanted)
    assert wanted["n_targets"] == 56
    with pytest.raises(ValueError, match="needs 'height' at the targets"):
        workflow.predict(model, GRID)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"block": 2}, "block needs targets that have a size"),
        ({"density": 2}, "density needs targets that have a size"),
        ({"zones": "bench"}, "the columns are x, y"),
        ({"grid": GRID}, "16 rows, and grid has 64"),
        ({"target_size": ["dx", -1]}, "above zero"),
        ({"grade_unit": "%"}, "percent"),
        ({"n_realizations": 1}, "n_realizations"),
    ],
)
def test_bad_options(samples, blocks, options, message):
    with pytest.raises(ValueError, match=message):
        workflow.simulate(kriging().fit(samples[XY], samples.zinc), blocks, **options)
