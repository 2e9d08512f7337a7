"""Blocks, mean and tonnages of Walker Lake from its 470 samples, against the exhaustive truth."""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.common import DATA, print_table
from skgeouq import OrdinaryKrigingCCDF
from skgeouq._utils import Array
from skgeouq.distributions import Distribution, Empirical
from skgeouq.grid import Blocks, Grid, block_average, grade_tonnage
from skgeouq.metrics import crps
from skgeouq.preprocessing import cell_declustering
from skgeouq.simulation import GaussianSimulation

GRID, BLOCK = Grid((260, 300), first=1, size=1), 10
CUTOFFS = 100, 200, 300, 400, 500, 600, 800


def load(folder: Path = DATA) -> tuple[Array, Array, Blocks]:
    """The samples' places and values, and the true blocks."""
    samples = np.loadtxt(folder / "walker.dat", skiprows=8)
    truth = np.loadtxt(folder / "walker_truth.dat", skiprows=3)
    return samples[:, 1:3], samples[:, 3], block_average(truth[:, None], GRID, BLOCK)


def simulate(X: Array, y: Array, n_realizations: int, is_uncertain: bool, seed: int = 0) -> Blocks:
    simulation = GaussianSimulation(
        n_realizations=n_realizations, parameter_uncertainty=is_uncertain, random_state=seed
    )
    simulation.fit(X, y, sample_weight=cell_declustering(X, y).weights)
    return block_average(simulation.tiles(GRID), GRID, BLOCK)


def held(distribution: Distribution, truth: Blocks) -> float:
    """The share of the true blocks within their 80% intervals."""
    low, high = distribution.quantiles([0.1, 0.9]).T
    return float(np.mean((low <= truth[:, 0]) & (truth[:, 0] <= high)))


def totals(blocks: Blocks) -> Array:
    """The mean, and then the percentage above each cutoff; one column a realization."""
    curve = grade_tonnage(blocks, CUTOFFS)
    return np.vstack([curve.mean, 100 * curve.proportion])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.blocks", description=__doc__)
    parser.add_argument("--realizations", type=int, default=100)
    X, y, truth = load()
    n = parser.parse_args().realizations
    runs = {
        "Simulation": simulate(X, y, n, False),
        "With uncertain parameters": simulate(X, y, n, True),
    }
    local: dict[str, Distribution] = {name: Empirical(blocks) for name, blocks in runs.items()}
    kriging = OrdinaryKrigingCCDF(block=BLOCK).fit(X, y)
    local["Ordinary block kriging"] = kriging.predict_distribution(truth.grid)
    print_table(
        ["Method", "Blocks in their 80% interval", "CRPS", "Blocks with P10 below zero"],
        (
            [name, f"{held(d, truth):.1%}", f"{crps(truth[:, 0], d):.1f}", (d.ppf(0.1) < 0).sum()]
            for name, d in local.items()
        ),
    )
    print()
    ends = [Empirical(totals(blocks)).quantiles([0.05, 0.95]) for blocks in runs.values()]
    names = ["Mean", *(f"% above {cutoff}" for cutoff in CUTOFFS)]
    print_table(
        ["", "Truth", *(f"{name}, P5 to P95" for name in runs)],
        (
            [name, f"{true:.1f}", *(f"{low:.1f} to {high:.1f}" for low, high in pairs)]
            for name, true, *pairs in zip(names, totals(truth)[:, 0], *ends, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
