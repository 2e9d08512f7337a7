"""What 30 planned samples gain over 30 random ones, after 70, on four real fields.

python -m benchmarks.planning [--trials N]
"""

import argparse
import warnings

import numpy as np
from joblib import Parallel, delayed

from benchmarks.common import print_table
from benchmarks.fields import BLOCK, CELLS, FIELDS, SIDE, truth_of
from skgeouq import AutoCCDF, NormalScoreCCDF, OrdinaryKrigingCCDF
from skgeouq._utils import Array
from skgeouq.distributions import Empirical
from skgeouq.grid import Grid, block_average
from skgeouq.planning import next_samples, spacing_study

GRID, N_OLD, N_NEW, SPACING = Grid((SIDE, SIDE), first=0, size=1), 70, 30, 6
GOALS = ["map", "cutoff", "total"]


def after(truth: Array, rows: Array) -> list[float]:
    """The errors of the refitted map, cutoff and mean, and then the uncertainty that it claims."""
    model, cutoff = AutoCCDF().fit(CELLS[rows], truth[rows]), np.quantile(truth, 0.8)
    local, drawn = model.predict_distribution(CELLS), model.sample_y(GRID, 100)
    chance, means = local.sf(cutoff), drawn.mean(axis=0)
    errors = local[::5].crps(truth[::5]), (chance - (truth > cutoff)) ** 2
    claims = local.std(), chance * (1 - chance), means.std()
    of_blocks = np.asarray(block_average(drawn, GRID, BLOCK)).std(axis=1)
    return [*map(np.mean, (*errors, Empirical([means]).crps(truth.mean()), *claims, of_blocks))]


def by_kriging_variance(truth: Array, old: Array) -> Array:
    """The textbook rule: the picks that most lower the mean kriging variance of the scores."""
    variogram = NormalScoreCCDF(OrdinaryKrigingCCDF()).fit(CELLS[old], truth[old]).variogram_
    return next_samples(
        OrdinaryKrigingCCDF(variogram).fit(CELLS[old], truth[old]), CELLS, N_NEW
    ).index


def trial(field: str, seed: int, has_study: bool) -> tuple[Array, Array]:
    """The errors after each way to pick, and the pairs of a forecast and what was found."""
    warnings.simplefilter("ignore")
    truth, order = truth_of(field), np.random.default_rng(seed).permutation(len(CELLS))
    old, cutoffs = order[:N_OLD], {"cutoff": np.quantile(truth, 0.8)}
    model = AutoCCDF().fit(CELLS[old], truth[old])
    plans = [next_samples(model, CELLS, N_NEW, goal=g, cutoff=cutoffs.get(g)) for g in GOALS]
    picks = [
        order[N_OLD : N_OLD + N_NEW],
        by_kriging_variance(truth, old),
        *(p.index for p in plans),
    ]
    found = np.array([after(truth, np.append(old, new)) for new in picks])
    pairs = [(plan.uncertainty[-1], found[2 + k, 3 + k]) for k, plan in enumerate(plans)]
    if not has_study:
        return found[:, :3], np.array([*pairs, (0, 0), (0, 0)])
    study = spacing_study(model, GRID, [SPACING], block=BLOCK, random_state=seed)
    pattern = np.flatnonzero((seed // 3 % SPACING == CELLS % SPACING).all(axis=1))
    *_, total, block = after(truth, np.union1d(old, pattern))
    return found[:, :3], np.array(
        [*pairs, (study.block_std[1], block), (study.total_std[1], total)]
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.planning", description=__doc__)
    parser.add_argument("--trials", type=int, default=30)
    parser.add_argument("--jobs", type=int, default=-1)
    options, errors, forecasts = parser.parse_args(), [], []
    for field in FIELDS:
        jobs = (delayed(trial)(field, seed, seed % 3 == 0) for seed in range(options.trials))
        each = zip(*Parallel(n_jobs=options.jobs)(jobs), strict=True)
        error, pairs = (np.mean(part, axis=0) for part in each)
        errors.append(error[1:] / error[0])
        forecasts.append(pairs[:, 0] / pairs[:, 1])
    names, ratios = ["Kriging variance", *GOALS], np.exp(np.log(errors).mean(axis=0))
    header = ["Picks by", "CRPS of the map", "Brier score", "CRPS of the mean"]
    print_table(
        header, ([n, *(f"{r:.3f}" for r in row)] for n, row in zip(names, ratios, strict=True))
    )
    rows = zip([*FIELDS, "all"], [*forecasts, np.exp(np.log(forecasts).mean(axis=0))], strict=True)
    header = ["Forecast over found", *GOALS, "blocks, by spacing", "total, by spacing"]
    print_table(header, ([name, *(f"{r:.2f}" for r in row)] for name, row in rows))


if __name__ == "__main__":
    main()
