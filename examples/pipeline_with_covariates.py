"""
Do covariates narrow the intervals, and do the intervals stay honest?
=====================================================================

Regression kriging takes any scikit-learn regressor for the trend, here a pipeline, and kriges
its out-of-fold residuals. ``coords`` names the coordinate columns; the rest are covariates.

The synthetic target depends on two covariates, one of them through a curve, plus a spatially
correlated residual. Both models are scored on held-out blocks, with everything refitted.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer, StandardScaler

from skgeouq import OrdinaryKrigingCCDF, RegressionKrigingCCDF, cross_val_distribution
from skgeouq.datasets import make_field
from skgeouq.metrics import accuracy_scores, crps
from skgeouq.model_selection import SpatialBlockKFold
from skgeouq.plotting import IntervalDisplay, MapDisplay
from skgeouq.variogram import Spherical

residual = make_field(200, variogram=Spherical(15, sill=0.3, nugget=0.03), random_state=0)
elevation = make_field(variogram=Spherical(range=25), random_state=1).truth
moisture = make_field(variogram=Spherical(range=8), random_state=2).truth

grid = np.column_stack([residual.grid, elevation, moisture])
truth = 5 + 1.5 * np.tanh(2 * elevation) + 0.7 * moisture + residual.truth
X, y = grid[residual.indices], truth[residual.indices]

trend = make_pipeline(StandardScaler(), SplineTransformer(extrapolation="linear"), RidgeCV())
kriging = OrdinaryKrigingCCDF(Spherical(range="auto", sill="auto", nugget="auto"))
models = {
    "Kriging alone": OrdinaryKrigingCCDF(kriging.variogram, coords=[0, 1]),
    "Regression kriging": RegressionKrigingCCDF(trend, kriging, coords=[0, 1]),
}
folds = SpatialBlockKFold(5, block_size=10, coords=[0, 1], random_state=0)

figure, axes = plt.subplots(2, 2, figsize=(10, 8), layout="constrained")
figure.suptitle("A synthetic field with two covariates")

for (name, model), (top, bottom) in zip(models.items(), axes.T, strict=True):
    held_out = cross_val_distribution(model, X, y, cv=folds)
    scores = accuracy_scores(y, held_out)
    print(
        f"{name:<19} CRPS {crps(y, held_out):.2f}  G {scores.goodness:.2f}  "
        f"U {scores.uncertainty:.2f}"
    )

    estimate = MapDisplay.from_estimator(model.fit(X, y), grid, samples=X, ax=top)
    estimate.artist_.set_clim(truth.min(), truth.max())
    top.set_title(name)

    IntervalDisplay.from_predictions(y, held_out, ax=bottom)
    bottom.set(title="Held-out blocks", ylim=(truth.min() - 1, truth.max() + 2))

plt.show()
