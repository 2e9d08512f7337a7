import base64
import html
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from skgeouq.io import write_table
from skgeouq.preprocessing import LonLatToCartesian
from skgeouq.variogram._anisotropy import rotation

pytest.importorskip("matplotlib")

NAME = '<b>Au</b> $\\x{$ "金"'
MODELS = ["kriging", "inverse_distance", "overlap", "auto"]
# The report allows no script, so a page around it reads what the browser made of it.
PROBE = """<meta charset="utf-8"><pre></pre><iframe width="400" srcdoc="{}"></iframe><script>
onload = () => {{
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  document.querySelector("pre").textContent = JSON.stringify({{
    title: page.querySelector("h1").textContent,
    text: page.body.innerText,
    injected: all("b, script").length,
    drawn: all("img").filter(image => image.naturalWidth).map(image => image.alt),
    rows: all("table:first-of-type tr").map(row => [...row.cells].map(c => c.textContent)),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  }});
}};
</script>"""


@pytest.fixture
def browse(tmp_path):
    if not (browser := shutil.which("chromium")):
        (pytest.fail if os.environ.get("SKGEOUQ_REQUIRE_SHARED") else pytest.skip)("needs chromium")
    off = ("gpu", "quic", "background-networking", "component-update", "sync")
    flags = ["--headless", "--no-first-run", *(f"--disable-{feature}" for feature in off)]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def read(page):
        probe = tmp_path / "probe.html"
        probe.write_text(PROBE.format(html.escape(page)), encoding="utf-8")
        profile = f"--user-data-dir={tmp_path / 'profile'}"
        command = [browser, *flags, profile, "--dump-dom", probe.as_uri()]
        dom = subprocess.run(command, capture_output=True, timeout=120, check=True).stdout.decode()
        return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom, re.S)[1]))

    return read


def test_a_browser_shows_every_part_and_names_stay_text(run, data, browse):
    values = np.append(np.nan, data.y[1:])
    write_table("a&lt;b.csv", {"<script>": data.X[:, 0], "y\x1b": data.X[:, 1], NAME: values})
    result = run("assess a&lt;b.csv --coords 1 2 --value 3 --json --report r.html")
    page = Path("r.html").read_text(encoding="utf-8")
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert len(result.err.splitlines()) == 1
    seen = browse(page)
    assert (seen["title"], seen["injected"], seen["overflow"]) == (f"Uncertainty of {NAME}", 0, 0)
    assert "from a&lt;b.csv" in seen["text"]
    assert "dropped 1 with a missing value" in seen["text"]
    first, last = ["Sample locations", "Histogram", "Variogram"], ["Estimate", "Uncertainty"]
    assert seen["drawn"][:-3] == [*first, "True against estimate", *MODELS, *MODELS, *last]
    assert seen["drawn"][-3:] == ["Swaths along <script>", "Swaths along y", "Resampled means"]
    for name, *cells, _ in seen["rows"][1:5]:
        keys = ("accuracy", "precision", "goodness", "uncertainty", "crps")
        wanted = [result.json["models"][name][key] for key in keys]
        assert list(map(float, cells)) == pytest.approx(wanted, abs=1e-3)


def test_drillholes_get_a_vertical_variogram_and_a_level(run):
    rng, z = np.random.default_rng(0), np.tile(np.arange(7.0), 9)
    x, y = rng.uniform(0, 500, (2, 9)).repeat(7, axis=1)
    write_table("h.csv", {"x": x, "y": y, "z": z, "v": np.sin(z) + rng.normal(0, 0.1, 63)})
    run("assess h.csv --coords x y z --value v --model kriging --report r.html")
    page = Path("r.html").read_text(encoding="utf-8")
    pictures = dict(re.findall(r'alt="(.*?)" src=".*?base64,(.*?)"', page))
    assert {"Variogram along the longer axes", "Swaths along z"} < set(pictures)
    cuts = re.findall(r'alt="Estimate, where (.) is (.*?)"', page)
    assert [axis for axis, _ in cuts] == ["z", "y", "x"]
    assert float(cuts[0][1]) == pytest.approx(3, abs=0.11)
    assert "between the tops and ends of the holes" in page
    assert b"Vertical" in base64.b64decode(pictures["Variogram along the shortest axis"])
    assert b"Down the hole" in base64.b64decode(pictures["Variogram down the hole"])


def test_each_mean_in_the_report_is_that_of_its_own_command(run, monkeypatch):
    monkeypatch.setattr("skgeouq.workflow._report.figures.picture", lambda *_: "")
    job = "@ --model kriging --max-distance 90"
    run(f"assess {job} --report r.html")
    rows = re.findall(
        r"<tr><td>([a-z ]+)</td><td>(.*?)</td><td>(.*?)</td>", Path("r.html").read_text("utf-8")
    )
    found = {name: (float(mean), float(std)) for name, mean, std in rows[-3:]}
    wanted = {
        "spatial bootstrap": run("bootstrap @ --json").json["statistics"]["mean"],
        "sampled domain": run(f"simulate {job} --json --cell-size 11").json["mean"],
    }
    for name, spread in wanted.items():
        assert found[name] == pytest.approx((spread["mean"], spread["std"]), abs=6e-4)


def test_the_report_of_realizations(run, browse):
    found = run("simulate @ --json --cell-size 40 --block 2 --cutoff 2 --report r.html").json
    seen = browse(Path("r.html").read_text(encoding="utf-8"))
    checks = {"Histograms of realizations", "Variograms of realizations"}
    assert {
        "Share and average above each cutoff",
        "Chance above 2",
        "One realization",
        *checks,
    } < set(seen["drawn"])
    assert [row["cutoff"] for row in found["cutoffs"]] == [2]
    wanted = found["cutoffs"][0]["proportion"].values()
    assert list(map(float, seen["rows"][2][1:])) == pytest.approx(list(wanted), abs=1e-3)
    assert seen["overflow"] == 0


def test_a_report_in_degrees_needs_no_gis_extra(run, data, monkeypatch):
    write_table("a.csv", {"lon": data.X[:, 0] / 20, "lat": 30 + data.X[:, 1] / 20, "v": data.y})
    monkeypatch.setattr("skgeouq.workflow._report.figures.picture", lambda *_: "")
    means = []
    for _ in range(2):
        run("assess a.csv --coords lon lat --value v --lonlat --model kriging --report r.html")
        means += re.findall("sampled domain</td><td>(.*?)<", Path("r.html").read_text("utf-8"))
        monkeypatch.setitem(sys.modules, "pyproj", None)
    assert means[0] == means[1]


@pytest.mark.parametrize("place", [(20.0, 60.0), (-70.0, -33.0)])
def test_variograms_of_degrees_follow_the_compass(place):
    from skgeouq.workflow._report.figures import _on_the_compass

    here, *beyond = LonLatToCartesian().fit_transform(np.add(place, [[0, 0], [0, 1e-4], [1e-4, 0]]))
    for angles, step in zip(_on_the_compass([place])["directions"], beyond - here, strict=True):
        assert rotation(angles, 3)[0] @ step == pytest.approx(np.linalg.norm(step))
