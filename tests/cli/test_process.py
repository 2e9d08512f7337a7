import re
import subprocess
import sys
from pathlib import Path

import pytest

import skgeouq

COMMANDS = ["assess", "predict", "simulate", "plan", "bootstrap", "cfd", "rank", "composite"]
SAMPLES = ["s.csv", "--coords", "x", "y", "--value", "grade"]
BARE = """
import runpy, sys
sys.modules.update(dict.fromkeys(["matplotlib", "numba", "openpyxl", "tqdm"]))
runpy.run_module("skgeouq", run_name="__main__")
"""


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_the_manual_has_every_flag(run, command):
    out = run(f"{command} --help").out
    assert f"example:\n  skgeouq {command} " in out
    flags = set(re.findall(r"--[a-z-]+[a-z](?=[ ,\]])", out))
    manual = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
    if command == "composite":
        manual += (Path(__file__).parents[2] / "docs" / "drillholes.md").read_text("utf-8")
    assert {"--json", "--seed", "--jobs"} <= flags <= set(re.findall(r"--[a-z-]+", manual))


def test_version(run):
    assert run("--version").out == f"skgeouq {skgeouq.__version__}\n"


def test_a_bare_install_runs_and_stops_quietly_when_its_reader_does():
    command = [sys.executable, "-c", BARE, "predict", *SAMPLES, "--cell-size", "8"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, "--variogram", "scores.json"], text=True, **pipes) as process:
        assert process.stdout.readline() == "x,y,mean,std,P10,P50,P90\n"
        process.stdout.close()
        assert process.stderr.read() == ""
        assert process.wait() == 141


@pytest.mark.parametrize(
    ("module", "line"), [("matplotlib", "no.csv --report a.html"), ("openpyxl", "a.xlsx")]
)
def test_a_missing_extra_is_named_first(run, monkeypatch, module, line):
    monkeypatch.setitem(sys.modules, module, None)
    Path("a.xlsx").write_bytes(b"PK\x03\x04")
    assert ".[cli]" in run(f"assess {line} --coords x y --value grade", status=2).err


def test_progress_shows_on_a_terminal_only(run, monkeypatch):
    pytest.importorskip("tqdm")
    line = "bootstrap @ --variogram scores.json"
    piped = run(line)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown = run(line)
    assert (piped.err, piped.out) == ("", shown.out)
    assert re.search(r"Resampling: +\d+%", shown.err)
    monkeypatch.setitem(sys.modules, "tqdm", None)
    assert run(line).err == "Resampling...\n"
