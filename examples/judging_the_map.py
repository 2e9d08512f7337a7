"""
How good will my map be?
========================

Samples usually come in clusters. Leave-one-out then predicts each from its close neighbours, and
promises a better map than you will get. Spatial blocks go too far when the samples are even. Folds
that are matched to the targets come near the truth in both cases.

The fields are synthetic, so the map's true error is known.
"""

import matplotlib.pyplot as plt
import numpy as np

from skgeouq import OrdinaryKrigingCCDF, cross_val_distribution
from skgeouq.datasets import make_field
from skgeouq.metrics import crps
from skgeouq.model_selection import DistanceMatchedKFold, SpatialBlockKFold
from skgeouq.variogram import Exponential

N_FIELDS, VARIOGRAM = 6, Exponential(range=40, nugget=0.05)


def pattern(cells, is_clustered, rng):
    """200 random cells, or the ten cells nearest to each of 20."""
    if not is_clustered:
        return rng.choice(len(cells), 200, replace=False)
    centres = cells[rng.choice(len(cells), 20, replace=False)]
    distances = np.linalg.norm(cells - centres[:, None], axis=2)
    return np.unique(distances.argsort(kind="stable")[:, :10])


def errors(field, rows):
    """The CRPS that each way of testing claims, and the map's own."""
    X, y = field.grid[rows], field.truth[rows]
    model = OrdinaryKrigingCCDF(VARIOGRAM).fit(X, y)
    splitters = SpatialBlockKFold(5), DistanceMatchedKFold(field.grid)
    folds = [cross_val_distribution(model, X, y, cv=cv) for cv in splitters]
    claims = [crps(y, held_out) for held_out in (model.loo_distribution(), *folds)]
    return [*claims, crps(field.truth, model.predict_distribution(field.grid))]


fields = [
    make_field(grid_shape=(60, 60), variogram=VARIOGRAM, random_state=seed)
    for seed in range(N_FIELDS)
]
rng, cells = np.random.default_rng(0), fields[0].grid
figure, axes = plt.subplots(2, 2, figsize=(9, 6.5), width_ratios=(1, 1.5), layout="constrained")
for (plan, bars), name in zip(axes, ("Random", "Clustered"), strict=True):
    patterns = [pattern(cells, name == "Clustered", rng) for _ in fields]
    *claims, true = np.mean([*map(errors, fields, patterns)], axis=0)
    print(f"{name}: the claims over the truth are", np.round(claims / true, 2))

    X = cells[patterns[0]]
    for _, test in DistanceMatchedKFold(cells).split(X):
        plan.scatter(*X[test].T, s=12)
    plan.set(title=f"{name} samples, by matched fold", xlabel="x", ylabel="y", aspect="equal")
    bars.bar(["Leave-one-out", "Spatial blocks", "Matched folds"], claims, color="#0072B2")
    bars.axhline(true, color="#D55E00", label="The map's true error")
    bars.set(ylabel="CRPS", ylim=(0, 1.25 * max(true, *claims)))
    bars.legend(loc="upper left", frameon=False)

plt.show()
