"""Each flag reaches the model, in assess and in predict alike."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skgeouq as sg
from skgeouq.io import write_table
from skgeouq.metrics import as_measured, crps
from skgeouq.preprocessing import NormalScoreTransformer

SAMPLES = "a.csv --coords x y --value grade"


@pytest.fixture(autouse=True)
def table(data):
    """The samples with a covariate and a rock type, and ``t.csv``, targets between them."""
    depth = data.y + np.random.default_rng(0).normal(0, 0.5, 50)
    rock = np.where(data.X[:, 0] > 500, "sand", "clay").astype(object)
    x, y = data.X.T
    columns = {"x": x, "y": y, "grade": data.y, "hole": data.hole, "depth": depth, "rock": rock}
    write_table("a.csv", columns)
    write_table("t.csv", {"rock": rock[:9], "y": y[:9] + 7, "x": x[:9] + 7, "depth": depth[:9]})
    return np.column_stack([data.X, depth, rock == "sand"])


def means(run, flags):
    return run(f"predict {SAMPLES} --json --targets t.csv {flags}").json["predictions"]["mean"]


def moved(X):
    return np.column_stack([X[:9, :2] + 7, X[:9, 2:]])


@pytest.mark.parametrize(
    ("flags", "n_columns", "model"),
    [
        ("--model kriging --trend", 2, sg.UniversalKrigingCCDF(degree=1)),
        (
            "--model kriging --covariates depth rock",
            4,
            sg.UniversalKrigingCCDF(degree=0, coords=[0, 1]),
        ),
        (
            "--model kriging --radius 400 --neighbors 8 --max-per-octant 2 --max-per-group 1",
            2,
            sg.OrdinaryKrigingCCDF(radius=400, n_neighbors=8, max_per_octant=2, max_per_group=1),
        ),
        (
            "--model kriging --normal-scores --limits 0 inf --calibrate pit",
            2,
            sg.CalibratedCCDF(
                sg.NormalScoreCCDF(
                    sg.OrdinaryKrigingCCDF(), transformer=NormalScoreTransformer(limits=(0, None))
                ),
                method="pit",
            ),
        ),
        ("--model indicator --limits 0 30", 2, sg.IndicatorKrigingCCDF(15, limits=(0, 30))),
        ("--model cokriging --secondary depth", 3, sg.CokrigingCCDF(coords=[0, 1])),
    ],
)
def test_assess_and_predict_fit_the_same_model(run, data, table, flags, n_columns, model):
    X, flags = table[:, :n_columns], f"{flags} --group hole"
    model.fit(X, data.y, groups=data.hole.astype(str))
    (found,) = run(f"assess {SAMPLES} --json {flags}").json["models"].values()
    if "calibrate" not in flags:  # Its test refits the correction.
        assert found["crps"] == pytest.approx(crps(data.y, model.loo_distribution(data.hole)))
    assert_allclose(means(run, flags), model.predict(moved(X)), rtol=1e-6)


def test_auto_takes_covariates_a_trend_and_limits(run, data, table):
    X = table.astype(object)
    X[:, 3] = np.where(table[:, 3], "sand", "clay")
    model = sg.AutoCCDF(coords=[0, 1], covariates="all", trend=0, limits=(0, 20)).fit(X, data.y)
    found = means(run, "--covariates depth rock --trend none --limits 0 20")
    assert_allclose(found, model.predict(moved(X)), rtol=1e-6)


def test_a_rare_or_new_label_counts_as_the_average(run, data):
    rock = np.where(data.hole == 3, "rare", np.where(data.hole % 2, "sand", "clay")).astype(object)
    write_table(
        "a.csv",
        {"x": data.X[:, 0], "y": data.X[:, 1], "grade": data.y, "hole": data.hole, "rock": rock},
    )
    Path("t.csv").write_text("x,y,rock\n5,5,clay\n5,5,sand\n5,5,rare\n5,5,new\n")
    flags = "--covariates rock --group hole --model kriging"
    assert "kriging" in run(f"assess {SAMPLES} {flags}").out
    result = run(f"predict {SAMPLES} {flags} --targets t.csv --json")
    clay, sand, rare, new = result.json["predictions"]["mean"]
    assert rare == new == pytest.approx((25 * clay + 20 * sand) / 45)
    assert "No sample has 'rock' equal to new" in result.err


def test_a_flag_that_a_model_cannot_use_is_named(run):
    flags = "--model inverse_distance --covariates depth --limits 0 9"
    note = "inverse_distance makes no use of --covariates, --limits"
    assert note in run(f"predict {SAMPLES} --targets t.csv {flags}").err
    assert note in run(f"assess {SAMPLES} {flags}").out


def test_cokriging_uses_rows_without_the_value_and_repeats_from_its_saved_model(run, data, table):
    y = np.where(np.arange(50) % 2, data.y, np.nan)
    write_table("a.csv", {"x": table[:, 0], "y": table[:, 1], "grade": y, "depth": table[:, 2]})
    model = sg.CokrigingCCDF(coords=[0, 1], keep_secondary=False).fit(table[:, :3], y)
    wanted = model.predict(moved(table[:, :3]))
    assert_allclose(means(run, "--secondary depth --save-variogram v.json"), wanted)
    assert_allclose(means(run, "--secondary depth --variogram v.json"), wanted)
    flags = "--secondary depth --model kriging cokriging --no-keep-secondary --variogram v.json"
    found = run(f"assess {SAMPLES} --json {flags}").json
    assert found["n_samples"] == 25
    score = crps(y[1::2], model.loo_distribution()[1::2])
    assert found["models"]["cokriging"]["crps"] == pytest.approx(score)


def test_simulate_draws_the_secondary_variable_too(run, data, table):
    flags = "--secondary depth --grid 3 0 300 2 0 300 --realizations 5 --save-realizations r.csv"
    flags += " --model cokriging"
    run(f"simulate {SAMPLES} {flags} --normal-scores --save-variogram v.json")
    model = sg.NormalScoreCCDF(sg.CokrigingCCDF(coords=[0, 1])).fit(table[:, :3], data.y)
    drawn = np.loadtxt("r.csv", delimiter=",", skiprows=1)
    assert_allclose(drawn[:, 2:], model.sample_y(np.insert(drawn[:, :2], 2, np.nan, axis=1), 5))
    flags += " --no-parameter-uncertainty"  # A saved model is certain anyway.
    run(f"simulate {SAMPLES} {flags} --normal-scores")
    drawn = np.loadtxt("r.csv", delimiter=",", skiprows=1)
    run(f"simulate {SAMPLES} {flags} --variogram v.json")
    assert_allclose(np.loadtxt("r.csv", delimiter=",", skiprows=1), drawn, rtol=1e-3)
    assert (
        "of one variable"
        in run(f"simulate {SAMPLES} {flags} --variogram scores.json", status=2).err
    )


def test_every_command_that_models_takes_censored_samples(run, data):
    is_below, limit = data.y < 0.8, 0.8
    cells = np.where(is_below, f"<{limit}", data.y.astype(str)).astype(object)
    write_table("a.csv", {"x": data.X[:, 0], "y": data.X[:, 1], "grade": cells})
    y, line = data.y.clip(limit), f"{SAMPLES} --json --variogram scores.json --censored"
    assert "give --censored" in run(f"assess {SAMPLES}", status=2).err

    model = sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF(data.scores))
    model.fit(data.X, y, censored=is_below)
    found = run(f"assess {line} --model kriging").json
    held_out = as_measured(model.loo_distribution(), y, censored=is_below)
    assert found["n_censored"] == is_below.sum() > 5
    assert found["models"]["kriging"]["crps"] == pytest.approx(crps(y, held_out))
    assert_allclose(means(run, "--variogram scores.json --censored"), model.predict(moved(data.X)))

    options = {"random_state": 0, "n_realizations": 20}
    drawn = model.sample_y(moved(data.X), 20)
    found = run(f"simulate {line} --realizations 20 --targets t.csv").json
    assert found["mean"]["mean"] == pytest.approx(drawn.mean())
    bootstrap = sg.SpatialBootstrap(data.scores, **options).fit(data.X, y, censored=is_below)
    assert run(f"bootstrap {line}").json["data_mean"] == pytest.approx(bootstrap.mean_)
    found = run(f"cfd {line} --orders 3 --configurations 3").json
    assert found["data_mean"] == pytest.approx(bootstrap.mean_) != y.mean()


def test_kept_targets_have_every_row_and_column(run):
    Path("t.csv").write_text(
        "id,x,y,mean\n007,100,200,a\n008,,200,b\n009,300,400,=c\n010,9e4,0,d\n"
    )
    line = "predict @ --variogram raw.json --targets t.csv --quantiles 0.5 --max-distance 500"
    plain = [row.split(",") for row in run(line).out.splitlines()]
    kept = [row.split(",") for row in run(f"{line} --keep-targets").out.splitlines()]
    assert kept[0] == ["id", "x", "y", "mean_given", "mean", "std", "P50"]
    assert [row[:4] for row in kept[1:4]] == [
        ["007", "100", "200", "a"],
        ["008", "", "200", "b"],
        ["009", "300", "400", "'=c"],
    ]
    blank = ["NaN"] * 3
    assert [row[4:] for row in kept[1:]] == [plain[1][2:], blank, plain[2][2:], blank]


@pytest.mark.parametrize("code", [-9966699, -32768, 1e20, -1])
@pytest.mark.parametrize(
    "command",
    [
        "assess --model kriging",
        "predict --cell-size 500",
        "simulate --cell-size 500 --realizations 2",
        "bootstrap --realizations 2",
        "cfd --orders 2 --configurations 2",
    ],
)
def test_every_command_warns_of_a_code_for_no_data(run, data, command, code):
    y = np.append([code] * 6, 2 + data.y[6:] / 10)
    write_table("a.csv", {"x": data.X[:, 0], "y": data.X[:, 1], "grade": y})
    name, flags = command.split(" ", 1)
    warning = run(f"{name} {SAMPLES} --variogram scores.json {flags}").err
    assert "give it as --missing" in warning.lower()
