"""Totals of several variables, of whole blocks, and of long tails.

python -m benchmarks.totals [joint] [blocks] [tails] [--trials N]
"""

import argparse
import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtr

from benchmarks.common import DATA, print_table
from skgeouq import AutoCCDF, MultiOutputCCDF, NormalScoreCCDF, OrdinaryKrigingCCDF, workflow
from skgeouq._utils import Array
from skgeouq.datasets import make_field
from skgeouq.distributions import Empirical
from skgeouq.grid import BlockModel, Grid
from skgeouq.variogram import Exponential

GRADES = ["Fe", "SiO2", "Al2O3", "P", "LOI"]
CUTOFFS = [1, 2, 5]


def joint_trial(table: pd.DataFrame, total: float | None, seed: int) -> list[float]:
    """200 samples predict 500 others. The sum is the standardised one that varies least."""
    rows = table.sample(700, random_state=seed)
    known, rest, scale = rows[:200], rows[200:], table[GRADES].std().to_numpy()
    model = MultiOutputCCDF(total=total).fit(known[["x", "y"]], known[GRADES])
    drawn = model.sample_y(rest[["x", "y"]], 200, seed) / scale[:, None]
    true, axis = rest[GRADES].to_numpy() / scale, np.linalg.eigh(table[GRADES].corr())[1][:, 0]
    each = [Empirical(drawn[:, j]).crps(true[:, j]).mean() for j in range(len(GRADES))]
    of_sum, tight = Empirical(axis @ drawn), true @ axis
    low, high = of_sum.interval(0.8)
    return [np.mean(each), of_sum.crps(tight).mean(), np.mean((low <= tight) & (tight <= high))]


def joint(n_trials: int) -> None:
    table = pd.read_csv(DATA / "windarling.csv")

    def rows() -> Iterator[list[str]]:
        for total in (None, 1.0):
            trials = [joint_trial(table, total, seed) for seed in range(max(n_trials // 25, 1))]
            each, of_sum, share = np.mean(trials, axis=0)
            yield [f"total={total}", f"{each:.3f}", f"{of_sum:.3f}", f"{share:.0%}"]

    print_table(
        ["Windarling", "CRPS of each grade", "CRPS of the sum", "80% holds the sum"], rows()
    )


def gaussian(points: Array, scale: float, nugget: float, rng: np.random.Generator) -> Array:
    covariance = Exponential(scale, nugget=nugget + 1e-9).covariance(points)
    return np.linalg.cholesky(covariance) @ rng.standard_normal(len(points))


def blocks(n_trials: int) -> None:
    """A synthetic gold-like grade, half of whose variance is nugget, in blocks of 10."""
    targets, found = BlockModel(Grid((7, 7, 7), 5, 10).points, 10), []
    ways = {
        "125 points": {"block": 5, "discrete": True},
        "8 points alone": {"block": 2, "discrete": True},
        "Default": {},
    }
    for seed in range(max(n_trials // 25, 1)):
        rng = np.random.default_rng(seed)
        X = rng.uniform(0, 70, (600, 3))
        y = np.exp(1.3 * gaussian(X, 40, 0.5, rng))
        model = NormalScoreCCDF(OrdinaryKrigingCCDF()).fit(X, y)
        for options in ways.values():
            start = time.perf_counter()
            curve = workflow.simulate(model, targets, cutoffs=CUTOFFS, keep=(), **options).curve
            seconds = np.full(len(CUTOFFS), time.perf_counter() - start)
            found.append([curve.proportion.mean(axis=1), curve.grade.mean(axis=1), seconds])
    share, grade, seconds = (
        np.reshape(found, (-1, len(ways), 3, len(CUTOFFS))).mean(0).swapaxes(0, 1)
    )
    rows = (
        [
            name,
            f"{np.abs(share[j] - share[0]).max():.3f}",
            f"{np.abs(grade[j] / grade[0] - 1).max():.1%}",
            f"{seconds[j, 0] / seconds[1, 0]:.2f}",
        ]
        for j, name in enumerate(ways)
    )
    print_table(["Blocks", "Share off by", "Grade off by", "Time over that of 8 points"], rows)


def lognormal(sigma: float, n_samples: int, seed: int) -> tuple:
    field = make_field(n_samples, sampling="random", random_state=1_000 + seed)
    truth = np.exp(sigma * field.truth)
    return field.X, truth[field.indices], None, field.grid, truth.mean()


def toms_waste(seed: int) -> tuple:
    """A synthetic field with the histogram of Tom's waste, at Tom's own composites."""
    table = pd.read_csv(DATA / "tom.csv").dropna(subset="zn")
    table = table.query("domain == 'waste' and 7003500 <= y <= 7004100 and x < 442200")
    X, rng = table[["x", "y", "z"]].to_numpy(), np.random.default_rng(seed)
    targets = X[rng.integers(len(X), size=800)] + rng.normal(0, 25, (800, 3))
    values = np.quantile(table.zn, ndtr(gaussian(np.vstack([X, targets]), 30, 0, rng)))
    return X, values[: len(X)], table.hole, targets, values[len(X) :].mean()


def tails(n_trials: int) -> None:
    cases = {
        "Lognormal, σ = 1.5": lambda seed: lognormal(1.5, 100, seed),
        "Lognormal, σ = 1, 30 samples": lambda seed: lognormal(1, 30, seed),
        "Nearly Gaussian, σ = 0.1": lambda seed: lognormal(0.1, 100, seed),
        "Tom's waste": toms_waste,
    }

    def rows() -> Iterator[list[str]]:
        for name, case in cases.items():
            found = []
            for seed in range(n_trials):
                X, y, groups, targets, true = case(seed)
                means = (
                    AutoCCDF().fit(X, y, groups=groups).sample_y(targets, 100, seed).mean(axis=0)
                )
                low, high = np.quantile(means, [0.1, 0.9])
                found.append([true < low, low <= true <= high, high < true])
            yield [name, *(f"{share:.0%}" for share in np.mean(found, axis=0))]

    print_table(["The true mean of", "Below P10", "Inside", "Above P90"], rows())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--trials", type=int, default=150)
    args, parts = parser.parse_args(), {"joint": joint, "blocks": blocks, "tails": tails}
    warnings.simplefilter("ignore")
    for name in args.parts or parts:
        parts[name](args.trials)


if __name__ == "__main__":
    main()
