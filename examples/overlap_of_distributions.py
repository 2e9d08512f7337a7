"""
Does the overlap of two models give narrower intervals that are still accurate?
===============================================================================

After Babak and Deutsch, "Uncertainty as the Overlap of Alternate Conditional Distributions".
Kriging and inverse distance each give a distribution at every place. Their overlap is the
smaller of the two densities at each value, scaled to an area of one.

The overlap is usually narrower than both. Nothing guarantees that it is accurate, so the three
are checked by leave-one-out, here on a synthetic Gaussian field with the paper's variogram.
G near one means accurate, and among accurate models the one with the least U is best.
"""

import matplotlib.pyplot as plt
import numpy as np

from skgeouq import InverseDistanceCCDF, OverlapCCDF, SimpleKrigingCCDF
from skgeouq.datasets import make_field
from skgeouq.plotting import AccuracyDisplay, OverlapDisplay
from skgeouq.variogram import Spherical

variogram = Spherical(range=12, nugget=0.3)
field = make_field(200, variogram=variogram, random_state=0)
X, y = field.X, field.y

members = [
    ("Kriging", SimpleKrigingCCDF(mean=0.0, n_neighbors=12)),
    # The variance is by default that of the error; variance="smoothing" reproduces the paper.
    ("Inverse distance", InverseDistanceCCDF(power=1, n_neighbors=12)),
]
overlap = OverlapCCDF(members, variogram=variogram).fit(X, y)

figure, (left, right) = plt.subplots(
    1, 2, figsize=(11.5, 4.4), width_ratios=[1.1, 1], layout="constrained"
)

# The mass before scaling measures how well the members agree.
unsampled = np.delete(np.arange(len(field.grid)), field.indices)
mass = overlap.predict_distribution(field.grid[unsampled]).mass
cell = unsampled[mass.argmin()]
OverlapDisplay.from_estimator(overlap, field.grid[[cell]], y_true=field.truth[cell], ax=left)
left.set_title("The synthetic cell where the models agree least")
print(f"Shared area: median {np.median(mass):.2f}, least {mass.min():.2f}")

models = {**overlap.named_estimators_, "Overlap": overlap}
for name, model in models.items():
    # These are the models' own samples, so the display uses leave-one-out.
    scores = AccuracyDisplay.from_estimator(model, X, y, name=name, ax=right).scores
    print(f"{name:<17} G {scores.goodness:.3f}  U {scores.uncertainty:.3f}")
right.set_title("Leave-one-out at all samples")

plt.show()
