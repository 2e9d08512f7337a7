"""
What should be done with values below a detection limit?
========================================================

The usual habit puts half the limit in their place. That makes up a flat field wherever nothing
was detected, and the variogram and the intervals then believe in it. ``censored=`` says only
what is known: that the value is below the limit.

The samples are the logarithms of a synthetic concentration, of which 60% go undetected.
"""

import matplotlib.pyplot as plt
import numpy as np

from skgeouq import OrdinaryKrigingCCDF
from skgeouq.datasets import make_field
from skgeouq.metrics import crps
from skgeouq.plotting import MapDisplay
from skgeouq.variogram import Exponential

field = make_field(300, variogram=Exponential(range=12, nugget=0.1), random_state=0)
X, y, truth = field.X, field.y - 3, field.truth - 3
limit = np.quantile(y, 0.6)
is_below = y < limit

models = {
    "Half the limit": OrdinaryKrigingCCDF().fit(X, np.where(is_below, limit - np.log(2), y)),
    "Censored": OrdinaryKrigingCCDF().fit(X, np.maximum(y, limit), censored=is_below),
}

figure, axes = plt.subplots(1, 3, figsize=(14, 4.2), layout="constrained")
maps, scores = {"The truth": truth}, {}
for name, model in models.items():
    distribution = model.predict_distribution(field.grid)
    low, high = distribution.interval(0.8)
    held = np.mean((low <= truth) & (truth <= high))
    scores[name] = crps(truth, distribution)
    print(f"{name}: CRPS {scores[name]:.3f}, sill {model.variogram_.sill:.2f}")
    maps[f"{name}: 80% intervals hold {held:.0%}"] = distribution.mean()

for ax, (title, values) in zip(axes, maps.items(), strict=True):
    options = {"value_name": "Log concentration", "color_limits": (-5.5, -0.5)}
    MapDisplay.from_data(field.grid, values, ax=ax, **options)
    ax.set_title(title)

plt.show()
