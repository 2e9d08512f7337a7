"""
How uncertain is the mean of this domain, given the samples in it?
==================================================================

After Villalba and Deutsch, "A Program to Calculate Uncertainty in the Mean by Conditional
Finite Domain" (CFD). The spatial bootstrap asks about a domain much larger than the range, so
more correlation makes it less sure. CFD asks what the same pattern of samples would have found
a little to one side, given what the real ones found, so more correlation makes it surer.

The answer depends on how far the pattern may move: state the window with the result. Check too
that the chains level off, and that they stay near the mean of the data.
"""

import matplotlib.pyplot as plt

from skgeouq.datasets import make_field
from skgeouq.plotting import BootstrapDisplay, CFDDisplay
from skgeouq.resampling import compare_mean_uncertainty
from skgeouq.variogram import Spherical

# A synthetic porosity in per cent, at 60 wells.
variogram = Spherical(range=20, sill=4.0, nugget=0.4)
field = make_field(60, variogram=variogram, mean=12.0, random_state=0)

table = compare_mean_uncertainty(
    field.X,
    field.y,
    variogram,
    n_configurations=100,
    n_orders=50,
    translation="spacing",
    translation_fraction=1.0,
    n_realizations=5000,
    random_state=0,
)
cfd = table["cfd"].estimator
print(f"Mean of the wells {field.y.mean():.2f}, of the whole field {field.truth.mean():.2f}")
print(f"CFD window {cfd.window_.round(1)}, drift {cfd.drift_:.3f}, settled: {cfd.converged_}")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
CFDDisplay.from_estimator(cfd, ax=left)
left.set_title("CFD on 60 synthetic wells")

names = {"bootstrap": "Ordinary bootstrap", "spatial_bootstrap": "Spatial bootstrap", "cfd": "CFD"}
for method, name in names.items():
    result = table[method]
    print(f"{name:<19} standard deviation of the mean {result.std:.2f}")
    BootstrapDisplay.from_data(
        result.means, observed=cfd.mean_, name=name, value_name="Mean porosity (%)", ax=right
    )
right.set_title("Three views of the uncertainty of the mean")

plt.show()
