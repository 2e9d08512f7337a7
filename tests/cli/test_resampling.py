import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import spearmanr

from skgeouq import ConditionalFiniteDomain, SpatialBootstrap
from skgeouq.io import load_variogram, save_variogram, write_table
from skgeouq.variogram import Spherical

CFD_FILES = {"Boot_avg.out", "Spatial_bootstrap.out", "space_data.out"}
CFD_PAR = (
    "START\ns.csv\n1 2 0 3 5\n0 1e21\n0\n0 20\n2 1.5\n4 3\n6\n1\n2 0.5\n40\n"
    "c.out\nm.out\no.out\nthe report.txt\n10\n5\n1 0.1\n1 0.9 0 0 0\n300 300 300\n"
)


def test_bootstrap_statistics_are_those_of_the_realizations(run, data, gslib):
    found = run(
        "bootstrap @ --json --weight w --variogram scores.json --realizations 40 --seed 2 "
        "--cutoff 1 -o b.out --save-realizations r.csv"
    ).json
    wanted = SpatialBootstrap(data.scores, n_realizations=40, random_state=2)
    drawn = np.loadtxt("r.csv", delimiter=",", skiprows=1)
    assert_array_equal(drawn, wanted.fit(data.X, data.y, data.weight).transform(data.X))
    columns = gslib("b.out")
    assert_allclose(columns["mean"], drawn.mean(axis=0))
    assert_allclose(columns["proportion_above"], (drawn > 1).mean(axis=0))
    assert_allclose(columns["mean_above"], drawn.mean(axis=0, where=drawn > 1))
    assert found["n_effective"] == pytest.approx(wanted.n_effective_)
    assert found["statistics"]["mean"]["P90"] == pytest.approx(np.quantile(wanted.means_, 0.9))


def test_bootstrap_at_other_locations_with_a_fitted_variogram(run, data):
    Path("t.csv").write_text("x,y\n0,0\n50,0\n900,900\n")
    result = run("bootstrap @ --targets t.csv --save-variogram v.json --cutoff 3 -o b.csv")
    variogram = SpatialBootstrap().fit(data.X, data.y).variogram_
    assert f"{load_variogram('v.json', units='normal_scores'):.5g}" == f"{variogram:.5g}"
    wanted = SpatialBootstrap(variogram, random_state=0)
    wanted.fit_histogram([[0, 0], [50, 0], [900, 900]], data.y)
    _, proportion, mean_above = np.loadtxt("b.csv", delimiter=",", skiprows=1).T
    assert_array_equal(np.isnan(mean_above), proportion == 0)
    assert f"effective number of data is {wanted.n_effective_:.1f}" in result.out
    assert f" {wanted.mean_std_:.3f} " in result.out


@pytest.mark.filterwarnings("ignore:The chains have not settled")
def test_cfd_flags_and_parameter_file_write_the_librarys_numbers(run, data, gslib):
    Path("run.par").write_text(CFD_PAR)
    before, found = set(os.listdir()), run("cfd --par run.par --json").json
    assert set(os.listdir()) - before == CFD_FILES | {"c.out", "m.out", "o.out", "the report.txt"}
    options = {"lower_tail": ("power", 1.5), "upper_tail": ("hyperbolic", 3), "limits": (0, 20)}
    options |= {"n_configurations": 6, "n_orders": 10, "translation": 40, "rotate": True}
    cfd = ConditionalFiniteDomain(data.scores, random_state=5, **options)
    cfd.fit(data.X, data.y, data.weight)
    means, moved = gslib("m.out"), gslib("c.out")
    assert_allclose(means["mean"][means["order"] == 3], cfd.means_[:, 2])
    assert_allclose(moved["y"][moved["configuration"] == 2], cfd.configurations_[1, :, 1])
    assert_allclose(gslib("o.out")["std"], cfd.means_.std(axis=0))
    spreads = [gslib(name)["mean"].std() for name in ("Boot_avg.out", "Spatial_bootstrap.out")]
    assert_allclose(gslib("the report.txt")["std"], [*spreads, cfd.mean_std_])
    assert len(gslib("Boot_avg.out")["std"]) == 60
    assert_allclose(gslib("space_data.out")["size"], np.ptp(data.X, axis=0))
    assert found["methods"]["cfd"]["std"] == pytest.approx(cfd.mean_std_)

    run(
        "cfd @ --weight w --variogram scores.json --limits 0 20 --lower-tail power:1.5 --rotate "
        "--upper-tail hyperbolic:3 --configurations 6 --orders 10 --translation 40 --seed 5 "
        "--output-dir out"
    )
    assert len(os.listdir("out")) == 7
    assert_allclose(gslib("out/cfdlu_sum.out")["mean"], means["mean"])


def test_a_parameter_file_cannot_overwrite_its_data(run):
    Path("run.par").write_text(CFD_PAR.replace("o.out", "s.csv"))
    assert "s.csv is an input" in run("cfd --par run.par", status=2).err
    assert "--orders cannot go with --par" in run("cfd --par run.par --orders 5", status=2).err
    assert not Path("c.out").exists()


@pytest.fixture
def beside_the_data(shared, monkeypatch):
    """The sample parameter files name ``../data``."""
    os.mkdir("data")
    for name in ("cluster.dat", "red.dat"):
        shutil.copyfile(shared(f"data/{name}"), f"data/{name}")
    os.mkdir("run")
    monkeypatch.chdir("run")


@pytest.mark.usefixtures("beside_the_data")
def test_the_sample_bootstrap_parameters(run, shared, gslib):
    path = shared("inputs/spatial_bootstrap.par")
    found = run("bootstrap --json --par", path).json
    assert found["data_variance"] == pytest.approx(44.92, abs=0.005)
    assert found["n_effective"] == pytest.approx(40.6, rel=0.15)
    drawn = gslib("SB-realizations.out")["value"].reshape(1000, 140)
    assert_allclose(gslib("Spatial Bootstrap.out")["mean"], drawn.mean(axis=1))
    assert_allclose(run("rank SB-realizations.out --json").json["measures"], drawn.mean(axis=1))
    assert run("bootstrap --json --seed 1 --par", path).json != found


@pytest.mark.usefixtures("beside_the_data")
def test_the_sample_cfd_parameters(run, shared, gslib):
    run("cfd --par", shared("inputs/cfd.par"))
    assert set(os.listdir()) > CFD_FILES
    assert_allclose(gslib("report.out")["std"], [0.16, 0.38, 0.13], atol=0.02)


def test_a_parameter_file_drops_the_upper_limit_as_gslib_does(run, data):
    low, high = np.sort(data.y)[[3, -4]].tolist()
    Path("run.par").write_text(CFD_PAR.replace("0 1e21", f"{low!r} {high!r}"))
    assert run("cfd --par run.par --json").json["n_trimmed"] == 3 + 4
    line = f"bootstrap @ --json --variogram scores.json --trim {low!r} {high!r}"
    assert run(line).json["n_trimmed"] == 3 + 3


def test_the_bootstrap_of_several_variables(run, data, gslib):
    flags = "--secondary w hole --correlation spearman --realizations 30 -o b.out --json"
    found = run(f"bootstrap @ --variogram scores.json {flags}").json
    bootstrap = SpatialBootstrap(data.scores, n_realizations=30, random_state=0).fit(data.X, data.y)
    wanted = bootstrap.joint_statistics(np.column_stack([data.y, data.hole]), method="spearman")
    assert_allclose(gslib("b.out")["correlation_hole"], wanted.correlations[:, 0, 1])
    assert found["statistics"]["mean_hole"]["std"] == pytest.approx(wanted.means[:, 1].std())
    assert found["data_correlations"]["w"] == pytest.approx(spearmanr(data.y, data.weight)[0])


def test_cfd_in_degrees_is_cfd_in_kilometres(run, data, gslib):
    lon, lat = np.degrees(data.X.T / 1000 / 6371.0088)  # The samples' metres, at the equator.
    write_table("a.csv", {"x": lon + 30, "y": lat, "grade": data.y})
    save_variogram(Spherical(0.3, nugget=0.1), "km.json", units="normal_scores")
    flags = "--coords x y --value grade --json --configurations 30 --orders 10"
    wanted = run(f"cfd s.csv {flags} --variogram scores.json").json
    found = run(f"cfd a.csv {flags} --variogram km.json --lonlat --output-dir out").json
    assert_allclose(found["spacing"], np.divide(wanted["spacing"], 1000), rtol=1e-3)
    assert found["methods"]["cfd"]["std"] == pytest.approx(wanted["methods"]["cfd"]["std"], rel=0.3)
    assert_allclose(gslib("out/cfdlu_conf.out")["x"][:50], lon + 30, atol=1e-3)
