"""Several variables, whole blocks and long tails."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import skgeouq as sg
from skgeouq import workflow
from skgeouq._model.draws import reshaped
from skgeouq._model.draws.shapes import plausible_shapes
from skgeouq.grid import BlockModel, Grid
from skgeouq.variogram import Exponential

pytestmark = pytest.mark.usefixtures("quiet")
XY, GRID = ["x", "y"], Grid((8, 8), 6.25, 12.5)
JOB = "simulate @ --grid 8 6.25 12.5 8 6.25 12.5 --realizations 20"
SCORES = "--model kriging --normal-scores"


@pytest.fixture
def metals(samples):
    lead = samples.zinc * np.random.default_rng(1).lognormal(-1, 0.3, 70)
    (table := samples.assign(lead=lead.round(3))).to_csv("s.csv", index=False)
    return table


def kriging(**options):
    return sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF(**options))


def test_a_by_product_leaves_the_main_answer(metals, command):
    alone, both = (command(f"{JOB} --cutoff 2 --json {more}") for more in ("", "--secondary lead"))
    assert (both["model"], both["cutoffs"]) == ("auto", alone["cutoffs"])
    metals.assign(zinc=metals.zinc.where(metals.index > 20)).to_csv("s.csv", index=False)
    assert command(f"{JOB} --secondary lead --json")["model"] == "cokriging"


@pytest.mark.parametrize("total", [None, 60])
def test_limits_on_several_variables(metals, command, total):
    flags = "--spec zinc 2 inf --spec Lead -inf 2 --save-realizations r.csv -o m.csv --block 2"
    found = command(f"{JOB} {SCORES} {flags} --json" + f" --total {total}" * bool(total))
    zinc, lead = (pd.read_csv(path).filter(like="real") for path in ("r.csv", "r_lead.csv"))
    meets = (zinc >= 2) & (lead <= 2)
    (whole,) = found["spec"]["zones"]
    assert whole["tonnage"]["P10"] == pytest.approx(625 * meets.sum().quantile(0.1))
    assert whole["grade"]["lead"]["mean"] == pytest.approx(lead[meets].mean().mean())
    assert pd.read_csv("m.csv").prob_spec.tolist() == pytest.approx(meets.mean(axis=1))
    model = sg.MultiOutputCCDF(kriging(), total=total).fit(metals[XY], metals[["zinc", "lead"]])
    spec = {"zinc": (2, None), "lead": (None, 2)}
    result = workflow.simulate(model, GRID, spec=spec, block=2, n_realizations=20)
    assert result.to_dict()["spec"]["zones"][0]["tonnage"] == pytest.approx(whole["tonnage"])
    assert "zinc is at least 2, lead is at most 2" in result.summary()
    mapped = workflow.predict(model, GRID).table()
    assert mapped["lead_mean"] == pytest.approx(model.predict(GRID)[:, 1])


def test_the_report_of_parts(metals, command):
    pytest.importorskip("matplotlib")
    found = command(f"{JOB} {SCORES} --spec lead 0 2 --total 60 --report r.html --json")
    with open("r.html", encoding="utf-8") as file:
        page = file.read()
    assert found["totals"]["verdict"]
    assert "log(zinc / remainder)" in page
    assert 'alt="Chance of meeting the limits"' in page


def test_a_second_metal_with_limits(metals, command):
    metals[XY].to_csv("t.csv", index=False)
    is_low = metals.lead < 0.5
    written = metals.lead.astype(str).where(~is_low, "<0.5")
    metals.assign(lead=written).to_csv("s.csv", index=False)
    line = (
        f"simulate @ {SCORES} --secondary lead --censored --targets t.csv --save-realizations r.csv"
    )
    command(line)
    drawn = pd.read_csv("r_lead.csv").filter(like="real")
    assert drawn[is_low].max().max() <= 0.5 > drawn[is_low].mean().mean() + 0.05


def test_a_second_metal_that_a_domain_lacks(metals, blocks, command):
    metals.assign(lead=metals.lead.where(metals.rock == "ore")).to_csv("s.csv", index=False)
    line = f"simulate @ {SCORES} --secondary lead --by rock --targets b.csv -o m.csv"
    assert "No sample of host has lead" in command(line)
    rows = pd.DataFrame(command(f"{line} --json")["statement"]).set_index(["variable", "zone"])
    assert rows.loc["lead", "rock host"].filter(regex="grade|metal").isna().all()
    assert rows.metal_mean["lead", "all"] == pytest.approx(rows.metal_mean["lead", "rock ore"])
    assert pd.read_csv("m.csv").lead_mean.isna().tolist() == (blocks.rock == "host").tolist()


def test_blocks_have_the_variance_of_block_kriging(samples):
    variogram, centres = Exponential(60, nugget=0.7), [[30, 30], [60, 70]]
    model = sg.OrdinaryKrigingCCDF(variogram).fit(samples[XY], samples.clay)
    exact = sg.OrdinaryKrigingCCDF(variogram, block=10, block_points=12).fit(
        samples[XY], samples.clay
    )
    wanted = exact.predict_distribution(pd.DataFrame(centres, columns=XY)).std()
    options = {"targets": BlockModel(centres, 10), "n_realizations": 3000, "keep": "table"}
    assert workflow.simulate(model, **options).table()["std"] == pytest.approx(wanted, rel=0.06)
    assert (workflow.simulate(model, discrete=True, **options).table()["std"] > 1.3 * wanted).all()


def test_averaging_the_nugget_keeps_the_mean_of_skewed_blocks(samples):
    model = sg.StratifiedCCDF(kriging(coords=XY, variogram=Exponential(30, nugget=0.6)), "rock")
    model.fit(samples[[*XY, "rock"]], samples.zinc)
    result = workflow.simulate(model, GRID, block=2, n_realizations=400, keep=())
    assert result.curve.mean.mean() == pytest.approx(model.predict(GRID).mean(), rel=0.015)


def test_a_short_range_takes_more_points(samples):
    def job(ranges, targets, **options):
        model = sg.OrdinaryKrigingCCDF(Exponential(ranges)).fit(samples[XY], samples.clay)
        return workflow.simulate(model, targets, n_realizations=2, keep=(), **options)

    block = BlockModel([[50, 50]], 20)
    assert "at 4 points" in job(900, block).summary()
    across, along = job((900, 20), block).drawing.block  # The longer range lies north.
    assert across > along == 2
    for reach, is_coarse in ((900, False), (8, True)):
        checks = [finding.check for finding in job(reach, GRID, block=2).findings]
        assert ("cells" in checks) == is_coarse


def test_uncertain_tails_leave_each_place_its_distribution():
    rng = np.random.default_rng(0)
    levels = ndtr(reshaped(rng.normal(size=(4000, 500)), plausible_shapes(100, 4000, rng, 50.0)))
    for share in (0.5, 0.1, 0.0125):
        assert np.mean(levels > 1 - share) == pytest.approx(share, rel=0.06)
    # As for a Dirichlet process, in which the share is Beta(n p, n (1 - p)).
    assert np.mean(levels > 0.9875, axis=1).std() == pytest.approx((0.0125 / 51) ** 0.5, rel=0.15)


def test_a_total_that_rests_on_few_samples_says_so(samples):
    for factor, is_said in ((1, False), (40, True)):
        y = samples.zinc * np.where(samples.index == 3, factor, 1)
        result = workflow.simulate(kriging().fit(samples[XY], y), GRID, n_realizations=2, keep=())
        share = f"hold {y.nlargest(3).sum() / y.sum():.0%} of its zinc"
        assert (share in " ".join(map(str, result.findings))) == is_said
