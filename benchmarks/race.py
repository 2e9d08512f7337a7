"""Timing contestants against each other.

Each has a process of its own, which gives its peak memory and keeps thread pools apart. They
take turns, so that a noisy machine slows all alike, and ratios are medians over the rounds.
"""

import os
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib.util import find_spec
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from joblib.externals.loky import get_reusable_executor

from benchmarks import release
from benchmarks.common import has_gstat

_SLOW = 8.0  # Seconds; a contestant this slow runs once.
_SETTLE = 0.3  # Seconds for the last contestant's threads to stop spinning.


class Timed(NamedTuple):
    """An answer with the time that counts, for a contestant whose set-up is not part of it."""

    answer: Any
    seconds: float


@dataclass(frozen=True)
class Contestant:
    """``run`` returns an answer to compare with the first contestant's, or ``None``."""

    run: Callable[[], Any]
    needs: str | None = None
    fast: bool = False
    tolerance: float = 1e-6
    released: bool = False  # Whether it imports the release, from git, instead of this tree.

    @property
    def is_present(self) -> bool:
        if self.released and release.unpacked() is None:
            return False
        if self.needs == "gstat":
            return has_gstat()
        return all(find_spec(name) for name in (self.needs, self.fast and "numba") if name)


@dataclass
class Result:
    seconds: list[float] = field(default_factory=list)
    megabytes: float = 0.0
    answer: Any = None

    def over(self, other: "Result") -> float:
        """The median ratio of this time to the other's."""
        n = max(len(self.seconds), len(other.seconds))
        return float(np.median(np.resize(self.seconds, n) / np.resize(other.seconds, n)))


def timed(work: Callable[[], Any]) -> Timed:
    start = time.perf_counter()
    answer = work()
    return answer if isinstance(answer, Timed) else Timed(answer, time.perf_counter() - start)


def _lap(contestant: Contestant) -> tuple[Timed, float]:
    os.environ["SKGEOUQ_FAST"] = "auto" if contestant.fast else "0"
    warnings.simplefilter("ignore")
    lap = timed(contestant.run)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    if contestant.needs != "gstat":
        peak = max(peak, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    return lap, peak / (1e6 if sys.platform == "darwin" else 1e3)


def _process(contestant: Contestant) -> ProcessPoolExecutor:
    source = release.unpacked() if contestant.released else None
    return ProcessPoolExecutor(1, get_context("spawn"), release.prefer, (source,))


def _stop_workers() -> None:
    """joblib's idle processes would keep their parent alive for minutes."""
    get_reusable_executor().shutdown(kill_workers=True)


def race(contestants: Mapping[str, Contestant], rounds: int) -> dict[str, Result]:
    """The results of those present. A first round warms up, and counts only for the slow."""
    results = {name: Result() for name, c in contestants.items() if c.is_present}
    with ExitStack() as stack:
        pools = {name: stack.enter_context(_process(contestants[name])) for name in results}
        for number, name in _turns(results, rounds):
            time.sleep(_SETTLE)
            result, contestant = results[name], contestants[name]
            lap, result.megabytes = pools[name].submit(_lap, contestant).result()
            result.answer = lap.answer
            if number or (lap.seconds > _SLOW and not contestant.fast):
                result.seconds.append(lap.seconds)
        for pool in pools.values():
            pool.submit(_stop_workers).result()
    return results


def _turns(results: dict[str, Result], rounds: int) -> Iterator[tuple[int, str]]:
    for number in range(rounds + 1):
        for name, result in results.items():
            if not result.seconds or result.seconds[0] <= _SLOW:
                yield number, name
