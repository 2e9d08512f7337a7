"""Whether the checks tell the truth about the map and the totals, on four real fields.

python -m benchmarks.checks [--trials N]
"""

import argparse
import warnings
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from benchmarks.common import print_table
from benchmarks.fields import CELLS, DESIGNS, FIELDS, samples, truth_of
from skgeouq import AutoCCDF, NormalScoreCCDF, OrdinaryKrigingCCDF
from skgeouq._utils import Array
from skgeouq.model_selection import cross_val_group_means, extrapolation, loo_goodness_test

_HEADER = [
    *("Design", "Claimed CRPS: leave-one-out", "matched folds", "Flagged"),
    *("Totals faulted: true model", "no correlation", "fitted to the real field"),
]


class Uncorrelated(NormalScoreCCDF):
    """The right distribution at each place, drawn independently."""

    def sample_y(self, X: Any, n_samples: int = 1, random_state: Any = 0, **_: Any) -> Array:
        levels = np.random.default_rng(random_state).random((n_samples, len(X)))
        return self.predict_distribution(X).ppf(levels).T


def trial(field: str, design: str, seed: int) -> list[float]:
    warnings.simplefilter("ignore")
    X, y = samples(field, design, seed)
    model = AutoCCDF().fit(X, y)
    # A cell that is itself a sample has no error, and is no part of what the checks speak of.
    cells = np.flatnonzero((CELLS[:, None] != X).any(axis=2).all(axis=1))[::3]
    true = model.predict_distribution(CELLS[cells]).crps(truth_of(field)[cells]).mean()
    options: dict[str, Any] = {"prefit": True, "n_simulations": 19, "random_state": 0}
    tests = (loo_goodness_test(model, X, y, targets=t, **options) for t in (None, CELLS))
    claims = [np.log(test.distribution.crps(y).mean() / true) for test in tests]
    variogram = NormalScoreCCDF(OrdinaryKrigingCCDF()).fit(X, y).variogram_
    kriging = OrdinaryKrigingCCDF(variogram)
    # A synthetic field at the same samples, for which that kriging is the true model.
    gaussian = np.random.default_rng(seed).multivariate_normal(0 * y, variogram.covariance(X))
    cases = (kriging, gaussian), (Uncorrelated(kriging), y), (NormalScoreCCDF(kriging), y)
    verdicts = (cross_val_group_means(m, X, values).verdict for m, values in cases)
    return [
        *claims,
        np.mean(extrapolation(model, CELLS) > 1),
        *(v != "consistent" for v in verdicts),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.checks", description=__doc__)
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--jobs", type=int, default=-1)
    options, rows = parser.parse_args(), []
    for design in DESIGNS:
        jobs = (delayed(trial)(f, design, seed) for f in FIELDS for seed in range(options.trials))
        found = np.mean(Parallel(n_jobs=options.jobs)(jobs), axis=0)
        rows.append(
            [design, *(f"{r:.2f}" for r in np.exp(found[:2])), *(f"{s:.0%}" for s in found[2:])]
        )
    print_table(_HEADER, rows)


if __name__ == "__main__":
    main()
