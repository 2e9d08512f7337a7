"""
Where should the next samples go?
=================================

That depends on what they are for. A better map wants the gaps filled, above all in rich ground,
which is the most erratic. A decision at a cutoff wants the places that could fall on either side.

The curve says what each further sample is expected to buy. The field is synthetic, so the picks
can be taken and the model fitted anew.
"""

import matplotlib.pyplot as plt
import numpy as np

from skgeouq import NormalScoreCCDF, OrdinaryKrigingCCDF
from skgeouq.datasets import make_field
from skgeouq.planning import next_samples
from skgeouq.plotting import MapDisplay, PicksDisplay, PlanDisplay

CUTOFF, N_PICKS = 2.0, 25

field = make_field(70, lognormal=True, random_state=3)
X, y, grid = field.X, field.y, field.grid
model = NormalScoreCCDF(OrdinaryKrigingCCDF()).fit(X, y)

for_map = next_samples(model, grid, N_PICKS)
for_cutoff = next_samples(model, grid, N_PICKS, cutoff=CUTOFF)
print(for_cutoff.summary())


def brier_score(rows):
    """The true error of the chances, once these cells are sampled too."""
    anew = NormalScoreCCDF(OrdinaryKrigingCCDF())
    anew.fit(np.vstack([X, grid[rows]]), np.append(y, field.truth[rows]))
    return np.mean((anew.predict_distribution(grid).sf(CUTOFF) - (field.truth > CUTOFF)) ** 2)


rng = np.random.default_rng(0)
free = np.flatnonzero((grid[:, None] != X).any(axis=2).all(axis=1))
planned = brier_score(for_cutoff.index)
by_chance = np.mean([brier_score(rng.choice(free, N_PICKS, replace=False)) for _ in range(10)])
print(f"True Brier score: {planned:.3f} with these picks, {by_chance:.3f} with random ones.")

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12.5, 3.7), layout="constrained")
today = model.predict_distribution(grid)
MapDisplay.from_data(grid, today.std(), samples=X, value_name="Standard deviation", ax=left)
PicksDisplay(for_map).plot(left)
left.set_title("Picks for a better map")
MapDisplay.from_data(
    grid, today.sf(CUTOFF), samples=X, value_name=f"Chance above {CUTOFF:g}", ax=middle
)
PicksDisplay(for_cutoff).plot(middle)
middle.set_title("Picks for the decision at the cutoff")
PlanDisplay(for_cutoff).plot(right)
right.set_title("What those are expected to buy")

plt.show()
