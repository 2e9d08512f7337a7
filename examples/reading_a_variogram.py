"""
What does a variogram say?
==========================

It is half the mean squared difference between two samples, against their distance. Even the closest
samples differ, by the nugget. The difference grows with distance, and from the range onwards it
stays at the sill: samples that far apart say nothing about each other.

The dots are those of a synthetic field, and the line is the model that was fitted to its samples.
"""

import matplotlib.pyplot as plt

from skgeouq.datasets import make_field
from skgeouq.plotting import LocationDisplay, VariogramDisplay
from skgeouq.variogram import Spherical, fit_variogram

field = make_field(400, variogram=Spherical(range=10, nugget=0.25), random_state=2)
model = fit_variogram(field.X, field.y, "spherical")
print(f"Fitted: {model:.2g}")
print(f"True:   {field.variogram:.2g}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
LocationDisplay.from_data(field.X, field.y, ax=left)
left.set_title("400 synthetic samples")
VariogramDisplay.from_data(field.X, field.y, model=model, ax=right)
right.set_title("Their variogram")

marks = {
    "Nugget": ((0, model.nugget), (45, -15)),
    "Range": ((model.range, 0), (25, 30)),
    "Sill": ((model.range, model.sill), (25, -40)),
}
right.vlines(model.range, 0, model.sill, color="0.5", linestyle=":")
for name, (point, offset) in marks.items():
    right.annotate(name, point, offset, textcoords="offset points", arrowprops={"arrowstyle": "->"})

plt.show()
