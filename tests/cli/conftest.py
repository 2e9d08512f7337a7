import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from skgeouq.cli import main
from skgeouq.io import save_variogram, write_table
from skgeouq.variogram import Spherical

EXAMPLE = Path(__file__).parents[2] / "examples" / "synthetic_samples.csv"


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    """Work in a folder with ``s.csv``, the example's first rows, and two saved variograms."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # The tests run side by side already.
    x, y, grade = np.loadtxt(EXAMPLE, delimiter=",", skiprows=1)[:50].T
    hole, weight = np.arange(50) // 5, np.linspace(0.5, 2, 50)
    write_table("s.csv", {"x": x, "y": y, "grade": grade, "hole": hole, "w": weight})
    raw, scores = Spherical(300, sill=1.5, nugget=0.2), Spherical(300, nugget=0.1)
    save_variogram(raw, "raw.json", units="data")
    save_variogram(scores, "scores.json", units="normal_scores")
    X = np.column_stack([x, y])
    return SimpleNamespace(X=X, y=grade, hole=hole, weight=weight, raw=raw, scores=scores)


@pytest.fixture
def run(capsys):
    """Run a command line, in which ``@`` stands for the samples of ``s.csv``."""

    def call(line, *words, status=0):
        line = line.replace("@", "s.csv --coords x y --value grade")
        code, (out, err) = main([*line.split(), *map(str, words)]), capsys.readouterr()
        assert code == status, err
        document = json.loads(out) if "--json" in line and not status else None
        return SimpleNamespace(out=out, err=err, json=document)

    return call


@pytest.fixture
def gslib():
    """A GSLIB file's columns by name, read without skgeouq."""

    def read(path):
        lines = Path(path).read_text().splitlines()
        end = 2 + int(lines[1].split()[0])
        return dict(zip(lines[2:end], np.loadtxt(lines[end:], ndmin=2).T, strict=True))

    return read
