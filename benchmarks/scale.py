"""Time and memory from 100,000 to 10,000,000 samples."""

from collections.abc import Callable
from functools import partial

import skgeouq as sg
from benchmarks.race import Contestant, Timed, timed
from benchmarks.speed import JOBS, MODEL, Case, Target, samples, scattered
from skgeouq._utils import Array

KRIGING = sg.OrdinaryKrigingCCDF(MODEL, n_jobs=JOBS)


def fit(X: Array, y: Array, targets: Array) -> None:
    sg.OrdinaryKrigingCCDF(n_jobs=JOBS).fit(X, y)


def leave_one_out(X: Array, y: Array, targets: Array) -> None:
    sg.loo_scores(KRIGING, X, y)


def predict(X: Array, y: Array, targets: Array) -> None:
    KRIGING.fit(X, y).predict(targets, return_std=True)


def normal_scores(X: Array, y: Array, targets: Array) -> None:
    distribution = sg.NormalScoreCCDF(KRIGING).fit(X, y).predict_distribution(targets)
    distribution.mean(), distribution.var(), distribution.crps(y)


def bootstrap(X: Array, y: Array, targets: Array) -> None:
    sg.SpatialBootstrap(MODEL, n_realizations=100, random_state=0, n_jobs=JOBS).fit(X, y)


def _at(job: Callable, n: int) -> Timed:
    return timed(partial(job, *samples(n), scattered(n)))


def _case(title: str, job: Callable) -> Case:
    sizes = {f"{n:,}": Contestant(partial(_at, job, n)) for n in (100_000, 1_000_000)}
    return Case(title, sizes, [Target("1,000,000", "100,000", 13, at_most=True)])


def _fit_or_predict(n: int, predicts: bool) -> Timed:
    """The time to fit with an automatic variogram, or that to predict afterwards."""
    fitted, seconds = timed(partial(sg.OrdinaryKrigingCCDF(n_jobs=JOBS).fit, *samples(n)))
    if predicts:
        seconds = timed(partial(fitted.predict, scattered(n), return_std=True)).seconds
    return Timed(None, seconds)


def huge_case(n: int) -> Case:
    contestants = {
        "fit": Contestant(partial(_fit_or_predict, n, False)),
        "predict": Contestant(partial(_fit_or_predict, n, True)),
        "predict[fast]": Contestant(partial(_fit_or_predict, n, True), fast=True),
    }
    targets = [Target("fit", name, 0.25, at_most=True) for name in ("predict", "predict[fast]")]
    return Case(f'`variogram="auto"`, {n:,} samples and targets, in 4 GB', contestants, targets)


RELEASED = {
    "scale-fit": _case('Fit with `variogram="auto"`', fit),
    "scale-loo": _case("Leave-one-out scores", leave_one_out),
    "scale-predict": _case("Prediction at as many targets", predict),
    "scale-scores": _case("The same in normal scores, with moments and CRPS", normal_scores),
    "scale-bootstrap": _case("Bootstrap, 100 realizations", bootstrap),
}
CASES = RELEASED | {"scale-huge": huge_case(10_000_000)}
