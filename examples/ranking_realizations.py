"""
How many realizations does ranking save?
========================================

After Deutsch, "Some Notes on the Value of Ranking Realizations". Realizations are cheap to make
and dear to process. If a quick measure is correlated with the dear response, a few that span
the measure give P10, P50 and P90 as well as many more drawn at random.

On this synthetic field the quick measure is the mean. The size of the largest connected body
stands in for a flow simulation; it is computed for all realizations only to show the truth.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import norm, rankdata

from skgeouq.datasets import make_field
from skgeouq.plotting import RankingDisplay
from skgeouq.ranking import equivalent_realizations, measure_realizations, select_realizations
from skgeouq.simulation import GaussianSimulation

field = make_field(12, grid_shape=(40, 40), random_state=0)
simulation = GaussianSimulation(field.variogram, n_realizations=500, random_state=0)
realizations = simulation.fit(field.X, field.y).transform(field.grid)

measure = measure_realizations(realizations, "mean")
response = measure_realizations(
    realizations, "connected_volume", cutoff=np.median(field.y), grid_shape=field.grid_shape
)

# The paper's correlation is that of the normal scores.
scores = norm.ppf((rankdata([measure, response], axis=1) - 0.5) / len(measure))
correlation = np.corrcoef(scores)[0, 1]
n = equivalent_realizations(correlation, reference=100)
picks = select_realizations(measure, n)

levels = [0.1, 0.5, 0.9]
print(f"At a correlation of {correlation:.2f}, {n} ranked realizations match 100 random ones.")
print(f"P10, P50 and P90 of all 500: {np.quantile(response, levels).round()}")
print(f"P10, P50 and P90 of the {n}:  {np.quantile(response[picks], levels).round()}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10.5, 4.2), layout="constrained")
left.plot(measure, response, ".", color="0.75", label="All 500")
left.plot(measure[picks], response[picks], "D", color="#D55E00", ms=4, label=f"The {n} picks")
left.set(xlabel="Quick measure: the mean", ylabel="Response: cells in the largest body")
left.set_title("Realizations of a synthetic field")
left.legend()

RankingDisplay.from_correlations(reference=100, ax=right)
right.plot(correlation, n, "D", color="#D55E00", label="This measure")
right.set_title("Ranking pays when the correlation is high")
right.legend()

plt.show()
