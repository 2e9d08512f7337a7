"""
How much of this ground is ore, give or take?
=============================================

A map of means cannot say: it is smoother than the ground, and gives one number with no spread.
Realizations are as rough as the ground, and each gives one possible answer.

The field is synthetic, so the answer can be checked against the truth.
"""

import matplotlib.pyplot as plt
import numpy as np

from skgeouq import AutoCCDF
from skgeouq.datasets import make_field
from skgeouq.grid import Grid, block_average, grade_tonnage
from skgeouq.plotting import GradeTonnageDisplay, MapDisplay

CUTOFF, BLOCK = 2.0, (3, 3)

field = make_field(150, grid_shape=(60, 60), lognormal=True, random_state=3)
X, y = field.X, field.y
lease = [(2, 4), (40, 0), (60, 22), (54, 58), (12, 60), (0, 36)]
grid = Grid((60, 60), first=(0.5, 0.5), size=1).within(lease)

model = AutoCCDF().fit(X, y)
blocks = block_average(model.sample_y(grid, n_samples=100), grid, BLOCK)
shares = grade_tonnage(blocks, [CUTOFF]).proportion[0]
low, high = np.quantile(shares, [0.1, 0.9])

true_blocks = block_average(field.truth[grid.mask, None], grid, BLOCK)
true_share = grade_tonnage(true_blocks, [CUTOFF]).proportion.item()
print(f"Above {CUTOFF:g}: {low:.0%} to {high:.0%} of the lease. The truth is {true_share:.0%}.")

figure, ((mean, one), (chance, curve)) = plt.subplots(2, 2, figsize=(10, 8), layout="constrained")
MapDisplay.from_data(grid, model.predict(grid), samples=X, value_name="Grade", ax=mean)
mean.set_title("The mean, from 150 synthetic samples")
MapDisplay.from_data(blocks.grid, blocks[:, 0], value_name="Block grade", ax=one)
one.set_title("One realization of the blocks")
MapDisplay.from_data(
    blocks.grid, (blocks > CUTOFF).mean(axis=1), value_name="Probability", cmap="magma", ax=chance
)
chance.set_title(f"The chance that a block is above {CUTOFF:g}")
above = grade_tonnage(blocks, np.linspace(0, 4, 21))
GradeTonnageDisplay(above, tonnage_name="Area", value_name="grade").plot(curve)
curve.set_title("Area and grade above each cutoff")

plt.show()
