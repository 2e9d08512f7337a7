"""
Why is the best map not enough?
===============================

The estimate is the best guess at each place, and so it is smoother than the ground. Count the
cells above a cutoff in it, and you get too few. A realization is one possible map of the ground
itself. Each is wrong in its details, but it is as rough as the synthetic truth.
"""

import matplotlib.pyplot as plt
import numpy as np

from skgeouq import OrdinaryKrigingCCDF
from skgeouq.datasets import make_field
from skgeouq.plotting import MapDisplay

CUTOFF = 1.0

field = make_field(60, random_state=1)
model = OrdinaryKrigingCCDF().fit(field.X, field.y)
estimate, realizations = model.predict(field.grid), model.sample_y(field.grid, n_samples=100)

true_share = np.mean(field.truth > CUTOFF)
low, high = np.quantile(np.mean(realizations > CUTOFF, axis=0), [0.1, 0.9])
print(f"Above {CUTOFF:g} are {true_share:.0%} of the cells.")
print(f"The estimate says {np.mean(estimate > CUTOFF):.0%}, realizations {low:.0%} to {high:.0%}.")

maps = {
    "The synthetic truth": field.truth,
    "The estimate from 60 samples": estimate,
    "One realization": realizations[:, 0],
}
figure, axes = plt.subplots(1, 3, figsize=(11.5, 3.4), layout="constrained")
for ax, (name, values) in zip(axes, maps.items(), strict=True):
    MapDisplay.from_data(field.grid, values, samples=field.X, color_limits=(-2.5, 2.5), ax=ax)
    ax.set_title(name)

plt.show()
