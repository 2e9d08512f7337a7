"""
How many independent samples are 140 correlated ones worth?
===========================================================

After Deutsch, "A Statistical Resampling Program for Correlated Data". The ordinary bootstrap
draws each value on its own. But close samples repeat one another, so it understates the
uncertainty of the mean. The spatial bootstrap draws values with the correlation that the
variogram gives their locations.

The synthetic samples are skewed and cluster in high values, like the paper's, so the histogram
is declustered first.
"""

import matplotlib.pyplot as plt
import numpy as np

from skgeouq import SpatialBootstrap
from skgeouq.datasets import make_field
from skgeouq.plotting import BootstrapDisplay, LocationDisplay
from skgeouq.preprocessing import cell_declustering
from skgeouq.variogram import Nugget, Spherical

variogram = Spherical(range=10, nugget=0.2)  # Of the normal scores.
field = make_field(140, variogram=variogram, sampling="clustered", lognormal=True, random_state=0)
X, y = field.X, field.y

declustering = cell_declustering(X, y)
print(f"Mean: {y.mean():.2f} plain, {declustering.mean:.2f} declustered")
print(f"Mean of the whole field: {field.truth.mean():.2f}")

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(14, 4.2), layout="constrained")
LocationDisplay.from_data(X, y, value_name="Grade", ax=left)
left.set_title("140 synthetic samples")

# With a pure nugget the spatial bootstrap is the ordinary one.
for name, model in {"Ordinary": Nugget(), "Spatial": variogram}.items():
    bootstrap = SpatialBootstrap(model, n_realizations=5000, random_state=0)
    bootstrap.fit(X, y, sample_weight=declustering.weights)
    print(f"{name} bootstrap: as good as {bootstrap.n_effective_:.0f} independent samples")

    BootstrapDisplay.from_estimator(bootstrap, name=name, value_name="Mean grade", ax=middle)

    # Any other statistic of the realizations works too.
    BootstrapDisplay.from_estimator(
        bootstrap,
        statistic=lambda grades: np.mean(grades > 2),
        name=name,
        value_name="Share of grades above 2",
        ax=right,
    )

middle.set_title("Uncertainty of the mean")
right.set_title("Uncertainty of the share above a cutoff")

plt.show()
