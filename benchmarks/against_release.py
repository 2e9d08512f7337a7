"""Today's code against the release: where it must be faster, and where it must not be slower."""

import os
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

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


def command(line: str) -> None:
    """The whole process, with whichever package this contestant has; ``@`` is ``../shared``."""
    words = [word.replace("@", str(DATA.parent)) for word in line.split()]
    with TemporaryDirectory() as folder:
        package = {"PYTHONPATH": str(Path(sg.__file__).parents[1])}
        options: dict[str, Any] = {"cwd": folder, "env": os.environ | package, "check": True}
        subprocess.run([sys.executable, "-m", "skgeouq", *words], capture_output=True, **options)


def auto_neighbors(n_samples: int, n_targets: int) -> Any:
    return speed.moments(
        sg.OrdinaryKrigingCCDF(MODEL, n_jobs=JOBS), n_samples, speed.scattered(n_targets)
    )


def no_slower(title: str, contestant: Contestant, factor: float = MOST_SLOWDOWN) -> Case:
    contestants = {"today": contestant, "release": replace(contestant, released=True)}
    return Case(title, contestants, [Target("today", "release", factor, at_most=True)])


def _released_case(case: Case, name: str) -> Case:
    return no_slower(f"{case.title}: {name}", case.contestants[name])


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
_OURS += [("bootstrap", "skgeouq"), ("cfd", "two jobs")]
_ALL = speed.CASES | scale.CASES

CASES = {
    "auto-even": no_slower("`AutoCCDF().fit`, 20,000 samples", Contestant(auto_even)),
    "neighbors-small": no_slower(
        '`n_neighbors="auto"`, 3,000 even samples and targets',
        Contestant(partial(auto_neighbors, 3_000, 3_000)),
    ),
} | {
    f"released-{key}-{name.replace(' ', '-')}": _released_case(_ALL[key], name)
    for key, name in _OURS
    if key in _ALL
}
_MEUSE = "@/data/meuse.csv --coords x y --value zinc"
_IRON = "@/skill/windarling_fe.csv --coords x y --value value --cell-size 0.8"
_MAP = partial(command, f"predict {_IRON} -o map.csv")
_LARGE = partial(command, f"predict {_IRON.replace('0.8', '0.434')} -o map.csv")
_PLAIN = partial(command, f"predict {_IRON} -o map.csv --model kriging --neighbors 32")
_FINE, _COARSE = (
    partial(command, f"predict {_MEUSE} --cell-size {s} -o m.csv") for s in (6.6, 20.9)
)
_PICKS = partial(command, f"plan {_MEUSE} --cell-size 6.6 --samples 100")


def _command_case(line: str, factor: float) -> Case:
    return no_slower(f"`{line.replace('@/', '')}`", Contestant(partial(command, line)), factor)


def _at_most(title: str, factor: float, **contestants: Contestant) -> Case:
    return Case(title, contestants, [Target(*contestants, factor, at_most=True)])


if DATA.exists():
    CASES |= {
        "map-iron": no_slower("`predict`, 1,600 samples to 250,000 cells", Contestant(_LARGE), 0.5),
        "map-meuse": no_slower("`predict`, 155 samples to 250,000 cells", Contestant(_FINE), 0.65),
        "map-plain": _at_most(
            "The default model and plain kriging, with `fast`",
            3,
            default=Contestant(_MAP, fast=True),
            kriging=Contestant(_PLAIN, fast=True),
        ),
        "map-tenfold": _at_most(
            "Ten times the cells", 12, many=Contestant(_FINE), few=Contestant(_COARSE)
        ),
        "plan": _at_most(
            "100 of 10,000 candidates, and their map",
            5,
            plan=Contestant(_PICKS),
            map=Contestant(_FINE),
        ),
        "simulate-meuse": _command_case(f"simulate {_MEUSE} --cell-size 13", MOST_SLOWDOWN),
        "simulate-iron": _command_case(f"simulate {_IRON}", MOST_SLOWDOWN),
        "assess-meuse": _command_case(f"assess {_MEUSE}", 1),
        "assess-holes": _command_case(
            "assess @/data/oilsands.dat --coords 2 3 4 --value 5 --group 1 --missing -9", 1.3
        ),
    }
