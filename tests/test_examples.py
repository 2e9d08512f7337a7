"""Every script in examples/ runs offline, draws one picture and answers its question."""

import re
import runpy
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = sorted(path.stem for path in (ROOT / "examples").glob("*.py"))

# What each script's text claims, in terms of its variables.
CLAIMS = {
    "accuracy_and_precision": lambda v, out: (
        re.findall(r"consistent|too narrow|too wide", out)
        == ["consistent", "too narrow", "too wide", "consistent"]
    ),
    "conditional_finite_domain": lambda v, out: (
        v["cfd"].converged_ and v["table"]["cfd"].std < v["table"]["spatial_bootstrap"].std
    ),
    "estimate_and_realizations": lambda v, out: (
        (v["estimate"] > 1).mean() < v["low"] < v["true_share"] < v["high"]
    ),
    "from_samples_to_a_decision": lambda v, out: v["low"] < v["true_share"] < v["high"],
    "from_a_table_to_a_map": lambda v, out: (
        0.84 < v["held"] < 0.97 and [*v["rises"].index[[0, -1]]] == ["floor", "size"]
    ),
    "detection_limits": lambda v, out: v["scores"]["Censored"] < v["scores"]["Half the limit"],
    "gaussian_indicator_cokriging": lambda v, out: (
        v["table"]["Cokriging"].uncertainty < v["table"]["Gaussian"].uncertainty
    ),
    "judging_the_map": lambda v, out: (
        abs(v["claims"][2] / v["true"] - 1) < 0.15 < 1 - v["claims"][0] / v["true"]
    ),
    "overlap_of_distributions": lambda v, out: (
        min(spreads := re.findall(r"U (\S+)", out), key=float) == spreads[-1]
    ),
    "overview": lambda v, out: v["test"].verdict == "consistent",
    "pipeline_with_covariates": lambda v, out: (
        v["scores"].goodness > 0.9 and v["scores"].uncertainty < 0.2 * v["y"].var()
    ),
    "ranking_realizations": lambda v, out: len(v["picks"]) < 100,
    "reading_a_variogram": lambda v, out: abs(v["model"].range / 10 - 1) < 0.25,
    "where_to_sample_next": lambda v, out: v["planned"] < v["by_chance"],
    "spatial_bootstrap": lambda v, out: v["bootstrap"].n_effective_ < 70,
    "tune_variogram": lambda v, out: abs(v["best"].range - v["field"].variogram.range) <= 4,
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_example(name, tmp_path, monkeypatch, capsys):
    plt = pytest.importorskip("matplotlib.pyplot")
    plt.switch_backend("agg")
    plt.close("all")
    script, picture = str(ROOT / "examples" / f"{name}.py"), tmp_path / "picture.png"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: plt.savefig(picture, dpi=40))
    try:
        with threadpool_limits(1):  # Parallel test runs would otherwise fight for the cores.
            variables = runpy.run_path(script, run_name="__main__")
        (figure,) = map(plt.figure, plt.get_fignums())
    finally:
        plt.close("all")
    assert all(ax.get_ylabel() for ax in figure.axes)
    assert list(tmp_path.iterdir()) == [picture]
    assert CLAIMS[name](variables, capsys.readouterr().out)


def test_the_committed_pictures_are_small():
    assert max(path.stat().st_size for path in (ROOT / "docs/images").iterdir()) < 200_000
