"""Today's code against the release: where it must be faster, and where it must not be slower."""

import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import skgeouq as sg
from benchmarks import scale, speed
from benchmarks.common import DATA
from benchmarks.race import Contestant, Timed, timed
from benchmarks.speed import JOBS, MODEL, Case, Target, samples

MOST_SLOWDOWN = 1.3


def auto_fit(X: Any, y: Any) -> Timed:
    return Timed(None, timed(partial(sg.AutoCCDF(n_jobs=JOBS).fit, X, y)).seconds)


def auto_even() -> Timed:
    return auto_fit(*samples(20_000))


def auto_heaton() -> Timed:
    data = np.loadtxt(DATA / "heaton.csv.gz", delimiter=",", skiprows=1)
    training = data[data[:, 3] == -1]
    return auto_fit(training[:, :2], training[:, 2])


def assess(name: str, *flags: str) -> None:
    """The whole process, started in the folder of whichever package this contestant has."""
    command = [sys.executable, "-m", "skgeouq", "assess", str(DATA / name), *flags]
    subprocess.run(command, cwd=Path(sg.__file__).parents[1], check=True, capture_output=True)


def auto_neighbors(n_samples: int, n_targets: int) -> Any:
    return speed.moments(
        sg.OrdinaryKrigingCCDF(MODEL, n_jobs=JOBS), n_samples, speed.scattered(n_targets)
    )


def faster(title: str, run: Callable[[], Any], factor: float) -> Case:
    contestants = {"today": Contestant(run), "release": Contestant(run, released=True)}
    return Case(title, contestants, [Target("release", "today", factor)])


def no_slower(title: str, contestant: Contestant, factor: float = MOST_SLOWDOWN) -> Case:
    contestants = {"today": contestant, "release": replace(contestant, released=True)}
    return Case(title, contestants, [Target("today", "release", factor, at_most=True)])


def _released_case(case: Case, name: str, tolerance: float = 1e-6) -> Case:
    contestant = replace(case.contestants[name], tolerance=tolerance)
    return no_slower(f"{case.title}: {name}", contestant)


_OURS = [
    ("loo", "skgeouq"),
    ("grid", "skgeouq"),
    ("grid", "skgeouq[fast]"),
    ("shuffled", "skgeouq"),
]
_OURS += [
    ("dense", "skgeouq"),
    ("overlap", "overlap"),
    ("holes", "by hole"),
    ("holes", "by sample"),
]
_OURS += [(name, "100,000") for name in scale.RELEASED]
# Random answers may differ by their sampling error, and the finite domain's chains were corrected.
_RANDOM = [("bootstrap", "skgeouq", 3 / 1000**0.5), ("cfd", "two jobs", np.inf)]
_ALL = speed.CASES | scale.CASES

CASES = {
    "auto-even": faster("`AutoCCDF().fit`, 20,000 samples", auto_even, 3),
    "neighbors-small": no_slower(
        '`n_neighbors="auto"`, 3,000 even samples and targets',
        Contestant(partial(auto_neighbors, 3_000, 3_000)),
    ),
} | {
    f"released-{key}-{name.replace(' ', '-')}": _released_case(_ALL[key], name, *tolerance)
    for key, name, *tolerance in [*_OURS, *_RANDOM]
    if key in _ALL
}
if DATA.exists():
    _MEUSE = partial(assess, "meuse.csv", "--coords", "x", "y", "--value", "zinc")
    _HOLES = "--coords", "2", "3", "4", "--value", "5", "--group", "1", "--missing", "-9"
    CASES |= {
        "auto-heaton": faster("`AutoCCDF().fit`, `heaton.csv.gz`", auto_heaton, 5),
        "assess-meuse": no_slower("`skgeouq assess meuse.csv`", Contestant(_MEUSE), 2.5),
        "assess-holes": faster(
            "`skgeouq assess oilsands.dat`, by hole", partial(assess, "oilsands.dat", *_HOLES), 2
        ),
    }
