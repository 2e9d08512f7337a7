"""
What does each column of my table do, and how sure is the map?
==============================================================

``AutoCCDF`` takes a data frame as it is, with text, gaps and several rows at one place. It is a
scikit-learn regressor, so the usual tools explain it.

The synthetic flats share 120 buildings. Their price depends on the place, on the size and on the
heating, but not on the floor, and a tenth of the sizes are missing.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.inspection import partial_dependence, permutation_importance
from sklearn.model_selection import train_test_split

from skgeouq import AutoCCDF
from skgeouq.datasets import make_field
from skgeouq.model_selection import neg_crps_scorer
from skgeouq.plotting import IntervalDisplay, MapDisplay

rng, n = np.random.default_rng(0), 320
town = make_field(120, random_state=0)
building = rng.integers(120, size=n)
flats = pd.DataFrame(town.X[building], columns=["x", "y"]).assign(
    size=rng.uniform(30, 140, n),
    floor=rng.integers(0, 6, n).astype(float),
    heating=rng.choice(["gas", "heat pump"], n),
)
effects = 0.25 * town.y[building] + 0.15 * (flats.heating == "heat pump") + rng.normal(0, 0.08, n)
price = 12 * flats["size"] ** 0.7 * np.exp(effects)
flats.loc[rng.random(n) < 0.1, "size"] = np.nan

X, X_new, y, y_new = train_test_split(flats, price, random_state=0)
model = AutoCCDF(coords=["x", "y"], covariates="all").fit(X, y)
local = model.predict_distribution(X_new)
low, high = local.interval(0.9)
held = np.mean((low <= y_new) & (y_new <= high))
print(f"The 90% intervals hold {held:.0%} of the new flats.")

figure, axes = plt.subplots(2, 2, figsize=(10, 8), layout="constrained")
figure.suptitle("Synthetic prices of flats, in thousands")
intervals, importance, dependence, plan = axes.flat
IntervalDisplay.from_predictions(y_new, local, ax=intervals)
intervals.set_title("New flats")

worth = permutation_importance(
    model, X_new, y_new, scoring=neg_crps_scorer, n_repeats=1, random_state=0
)
rises = pd.Series(worth.importances_mean, flats.columns).sort_values()
importance.barh(rises.index, rises)
importance.set(title="Importance", xlabel="Rise of the CRPS when shuffled", ylabel="Column")

curve = partial_dependence(model, X_new.dropna(), ["size"], grid_resolution=12)
dependence.plot(curve["grid_values"][0], curve["average"][0])
dependence.set(title="Partial dependence", xlabel="Size in m²", ylabel="Mean price")

# A map needs every covariate, so it shows one kind of flat everywhere.
cells = pd.DataFrame(town.grid, columns=["x", "y"]).assign(size=80.0, floor=2.0, heating="gas")
MapDisplay.from_estimator(model, cells, samples=X, ax=plan)
plan.set_title("The mean price of 80 m² with gas")

plt.show()
