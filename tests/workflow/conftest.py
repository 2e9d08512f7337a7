import json
import warnings

import numpy as np
import pytest

from skgeouq.cli import main
from skgeouq.variogram import Exponential

pd = pytest.importorskip("pandas")


@pytest.fixture
def samples(tmp_path, monkeypatch):
    """Synthetic samples, which are also in ``s.csv``; and blocks in ``b.csv``."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 100, (70, 2)).round(2)
    a, b = (np.linalg.cholesky(Exponential(40).covariance(X)) @ rng.normal(size=(70, 2))).T
    table = pd.DataFrame(
        {"x": X[:, 0], "y": X[:, 1], "rock": np.where(X[:, 0] < 50, "ore", "host")}
    )
    table = table.assign(
        zinc=(np.exp(0.5 * a) * np.where(X[:, 0] < 50, 6, 1)).round(3),
        clay=(a + b).round(3),
        hole=[f"h{i // 2:02}" for i in range(70)],
        kind=np.where(a > 0, "sand", "mud"),
        error=rng.uniform(0, 0.2, 70).round(3),
    )
    table.to_csv("s.csv", index=False)
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(12.5, 100, 25)] * 2))
    blocks = pd.DataFrame({"x": x, "y": y, "dx": 25.0, "dy": np.where(y < 50, 25.0, 10.0)})
    rock, pit = np.where(x < 50, "ore", "host"), np.where(y < 30, "south", "north")
    blocks.assign(rock=rock, pit=pit, sg=2 + x / 100, clay=y / 100).to_csv("b.csv", index=False)
    return table


@pytest.fixture
def blocks(samples):
    return pd.read_csv("b.csv")


@pytest.fixture
def command(capsys):
    """Run a command line, in which ``@`` stands for the zinc of ``s.csv``."""

    def call(line, status=0):
        words = line.replace("@", "s.csv --coords x y --value zinc").split()
        code, (out, err) = main([*words, "--jobs", "1"]), capsys.readouterr()
        assert code == status, err
        return (
            json.loads(out) if "--json" in words and not status else " ".join((out + err).split())
        )

    return call


@pytest.fixture
def quiet():
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        yield
