"""Held-out CRPS and 90% coverage of ``AutoCCDF`` against the best peer, on public data.

    python -m benchmarks.skill [PART...] [--rerun]

The parts are coordinates, covariates, few, flattery, flattery-many and heaton.
The peers' scores are read from ``reference/``; ``--rerun`` computes all but GPBoost's again.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import DATA, print_table
from benchmarks.peers import PEERS
from skgeouq import AutoCCDF
from skgeouq._utils import Array
from skgeouq.datasets import make_field
from skgeouq.distributions import Distribution, pool
from skgeouq.metrics import accuracy_scores, crps
from skgeouq.variogram import Exponential

SETS = DATA.parent / "skill"
Contestant = Callable[[Any, Array, Any], Distribution]


def auto(X: Any, y: Array, targets: Any) -> Distribution:
    model = AutoCCDF(coords=[0, 1], covariates="all" if X.shape[1] > 2 else None)
    return model.fit(X, y).predict_distribution(targets)


def score(contestant: Contestant, data: pd.DataFrame, covariates: bool) -> tuple[float, Array]:
    """The CRPS and the coverage curve of all the folds; fold −1 is only ever fitted on."""
    X = data.drop(columns=["value", "fold"]) if covariates else data[["x", "y"]]
    if contestant is not auto:
        X = pd.get_dummies(X, drop_first=True).to_numpy(float)
    y, fold = data.value.to_numpy(float), data.fold.to_numpy()
    tests = [fold == k for k in np.unique(fold[fold >= 0])]
    truth = np.concatenate([y[test] for test in tests])
    pooled = pool([contestant(X[~t], y[~t], X[t]) for t in tests], np.arange(len(truth)))
    return crps(truth, pooled), accuracy_scores(truth, pooled).coverage


def peer_scores(data: pd.DataFrame, covariates: bool) -> pd.Series:
    """A peer that is absent, fails or does not apply has no score."""
    scores = {}
    for name, peer in PEERS.items():
        try:
            scores[name] = score(peer, data, covariates)[0]
        except Exception:
            scores[name] = np.nan
    return pd.Series(scores)


def against_peers(covariates: bool, rerun: bool) -> None:
    stored, boosted = (
        pd.read_csv(DATA.parent / "reference" / name, index_col=["covariates", "set"]).loc[
            int(covariates)
        ]
        for name in ("skill_peers.csv", "skill_gpboost.csv")
    )
    ratios, coverages = [], []

    def rows() -> Iterator[list[str]]:
        for name, peers in stored.iterrows():
            data = pd.read_csv(SETS / f"{name}.csv")
            peers = peer_scores(data, covariates) if rerun else peers
            peers = pd.concat([peers, boosted.loc[name].add_prefix("GPBoost ")])
            ours, coverage = score(auto, data, covariates)
            ratios.append(ours / peers.min())
            coverages.append(coverage[89])
            best = f"{peers.min():.4g} ({peers.idxmin()})"
            yield [name, f"{ours:.4g}", best, f"{ratios[-1]:.3f}", f"{coverage[89]:.0%}"]

    print_table(["Data", "CRPS", "Best peer", "Ratio", "In 90%"], rows())
    print(
        f"\nGeometric mean {np.exp(np.log(ratios).mean()):.3f}, worst {max(ratios):.3f}; "
        f"the 90% interval holds {np.mean(coverages):.1%}.\n"
    )


def few_samples(n_fields: int = 100) -> None:
    def coverage(n: int, seed: int) -> float:
        field = make_field(n + 100, variogram=Exponential(20, nugget=0.1), random_state=seed)
        order = np.random.default_rng(seed).permutation(n + 100)
        X, y = field.X[order], field.y[order]
        return accuracy_scores(y[n:], auto(X[:n], y[:n], X[n:])).coverage[89]

    means = ((n, np.mean([coverage(n, seed) for seed in range(n_fields)])) for n in (5, 10, 20))
    print_table(["Synthetic samples", "In 90%"], ([n, f"{mean:.1%}"] for n, mean in means))


def flattery(n: int, n_draws: int) -> None:
    """The CRPS that a few samples report of themselves, over the held-out one.

    Two halves of one draw each predict the other, so both scores are of the same samples.
    """
    rng, ratios = np.random.default_rng(0), []
    for data in map(pd.read_csv, sorted(SETS.glob("*.csv")) * n_draws):
        if len(data) < 2 * n:
            continue
        halves = rng.permutation(len(data))[: 2 * n].reshape(2, n)
        X, y, sums = data[["x", "y"]].to_numpy(float), data.value.to_numpy(float), np.zeros(3)
        for own, other in (halves, halves[::-1]):
            model = AutoCCDF().fit(X[own], y[own])
            held_out = crps(y[other], model.predict_distribution(X[other]))
            sums += model.results_[0]["crps"], crps(y[own], model.loo_distribution()), held_out
        ratios.append(sums[:2] / sums[2])
    logs = np.log(ratios)
    means, errors = np.exp(logs.mean(axis=0)), logs.std(axis=0) / np.sqrt(len(logs))
    names = "The leading candidate's own", "loo_distribution, as assess prints"
    rows = zip(
        names, (f"{m:.3f} ± {e:.3f}" for m, e in zip(means, errors, strict=True)), strict=True
    )
    print_table([f"CRPS from {n} samples, {len(logs)} draws", "Over the held-out one"], rows)


def heaton() -> None:
    start = time.perf_counter()
    value, coverage = score(auto, pd.read_csv(DATA / "heaton.csv.gz"), covariates=False)
    seconds = time.perf_counter() - start
    print(f"heaton: CRPS {value:.3f}, the 95% interval holds {coverage[94]:.1%} ({seconds:.0f} s).")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--rerun", action="store_true")
    args = parser.parse_args()
    parts = {
        "coordinates": partial(against_peers, False, args.rerun),
        "covariates": partial(against_peers, True, args.rerun),
        "few": few_samples,
        "flattery": partial(flattery, 55, 2),
        "flattery-many": partial(flattery, 510, 3),
        "heaton": heaton,
    }
    warnings.simplefilter("ignore")
    for name in args.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
