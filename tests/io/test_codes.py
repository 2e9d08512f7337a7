import re

import numpy as np
import pytest

from skgeouq.exceptions import GeostatWarning
from skgeouq.io import read_table, warn_of_codes

HISTOGRAMS = {
    "narrow": lambda rng, n: rng.uniform(2, 3, n),
    "percent": lambda rng, n: rng.uniform(0, 100, n).round(1),
    "skewed": lambda rng, n: rng.lognormal(3, 1, n),
    "zeros": lambda rng, n: rng.lognormal(size=n) * (rng.random(n) > 0.6),
}


def named_codes(values):
    with pytest.warns(GeostatWarning) as caught:
        warn_of_codes(values, "It")
    return [float(re.match(r"It is (\S+) in", str(w.message))[1]) for w in caught]


@pytest.mark.parametrize("code", [-9966699, -32768, 1e20, -1, 65535, -7777.5])
@pytest.mark.parametrize("histogram", HISTOGRAMS)
def test_a_repeated_value_that_stands_apart(histogram, code):
    for seed in range(10):
        values = HISTOGRAMS[histogram](np.random.default_rng(seed), 60)
        assert named_codes(np.append(values, [code] * 6)) == [code]


@pytest.mark.parametrize(
    "codes", [[-32768], [1e20], [-32768] * 3 + [32767] * 3, [-5555] * 4 + [-1] * 4]
)
def test_lone_and_several_codes(codes):
    values = np.random.default_rng(0).uniform(100, 2000, 50)
    assert named_codes(np.append(values, codes)) == sorted(set(codes))


def test_a_code_among_indicators():
    assert named_codes(np.array([0, 1, 1, 0, -32768, -32768.0])) == [-32768]


def test_no_false_alarm_on_synthetic_data(recwarn):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        skewed, normal = rng.lognormal(0, 2, 100), rng.normal(size=100)
        for values in (
            *(draw(rng, 60) for draw in HISTOGRAMS.values()),
            skewed,
            np.minimum(skewed, 10),
            np.maximum(skewed, 0.5),
            np.where(normal > 0, 10 + normal, 0),
            np.where(normal > 1, normal, -0.18912),
            np.round(2 * normal + 3),
            rng.integers(-1, 3, 100) * 1.0,
        ):
            warn_of_codes(values, "It")
        holes = np.repeat([-10, *rng.uniform(0, 100, 20), 400], [90, *[20] * 20, 90])
        warn_of_codes(holes, "It", is_coordinate=True)
    assert [str(warning.message) for warning in recwarn] == []


def test_no_false_alarm_on_public_data(shared, recwarn):
    paths = sorted(shared("skill/README.md").parent.glob("*.csv"))
    assert len(paths) == 23
    others = ["babbitt.csv", "windarling.csv", "meuse.csv", "walker.dat", "cluster.dat", "red.dat"]
    for table in map(read_table, paths + [shared(f"data/{name}") for name in others]):
        for name in table.names:
            if name != "hole" and not table.is_text(name):
                values = table.numbers(name)
                values = values[~np.isnan(values)]
                warn_of_codes(values, f"{table.path.name} {name}")
                warn_of_codes(np.tile(values, 5), f"{table.path.name} {name}, resampled,")
    assert [str(warning.message) for warning in recwarn] == []
