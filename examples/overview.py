"""
What does skgeouq tell someone with scattered samples?
======================================================

Three things, shown here for a synthetic field: the distribution of the value at any place,
whether those distributions can be trusted, and how uncertain the mean is.

This draws the picture in the README.
"""

import matplotlib.pyplot as plt

from skgeouq import OrdinaryKrigingCCDF, SpatialBootstrap
from skgeouq.datasets import make_field
from skgeouq.model_selection import loo_goodness_test
from skgeouq.plotting import AccuracyDisplay, BootstrapDisplay, MapDisplay
from skgeouq.variogram import Nugget, Spherical

field = make_field(
    120,
    variogram=Spherical(range=18, sill=4, nugget=0.2),
    sampling="random",
    mean=12,
    random_state=1,
)
X, y = field.X, field.y

# The variogram is fitted to the samples; the model never sees the truth.
model = OrdinaryKrigingCCDF().fit(X, y)
print(f"Fitted: {model.variogram_:.3g}")

figure, axes = plt.subplots(2, 2, figsize=(9.4, 8), layout="constrained")
(estimate, spread), (accuracy, mean) = axes

# Corners, not centres: a target right on a sample would be a lone cell of zero variance.
targets = field.grid + 0.5
distribution = model.predict_distribution(targets)
MapDisplay.from_predictions(targets, distribution, samples=X, ax=estimate)
estimate.set_title("The estimate, from 120 synthetic samples")
MapDisplay.from_predictions(targets, distribution, statistic="std", samples=X, ax=spread)
spread.set_title("Its uncertainty")

test = loo_goodness_test(model, X, y, prefit=True, random_state=0)
AccuracyDisplay.from_test(test, name="Leave-one-out", ax=accuracy)
accuracy.set_title("Can the intervals be trusted?")

for name, variogram in {"Independent": Nugget(), "Correlated": "auto"}.items():
    bootstrap = SpatialBootstrap(variogram, n_realizations=5000, random_state=0).fit(X, y)
    BootstrapDisplay.from_estimator(bootstrap, name=name, ax=mean)
mean.set(title="How uncertain is the mean?", box_aspect=1)

plt.show()
