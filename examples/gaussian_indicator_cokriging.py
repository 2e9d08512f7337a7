"""
Gaussian, indicator, or cokriging with seismic?
===============================================

After Deutsch, "Direct Assessment of Local Accuracy and Precision". Each well is left out in turn,
and its porosity is predicted from the others in three ways: in normal scores, by indicator
simulation, and in normal scores with two seismic attributes under a linear model of
coregionalization. G near one means accurate, and among accurate models the least U is best.

The paper found that seismic, under a carefully fitted model, lowers the uncertainty and keeps the
accuracy. On these wells it does so by a little. Indicator simulation is as accurate, but less
precise. The variograms are fitted once to all the wells, which flatters all three somewhat.

The wells are those of ``wells62.dat``, a GSLIB file with the columns well, x, y, porosity and two
seismic attributes. Without that file, synthetic wells stand in.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from skgeouq import CokrigingCCDF, NormalScoreCCDF, SimpleKrigingCCDF
from skgeouq.datasets import make_field
from skgeouq.distributions import Empirical
from skgeouq.io import read_table
from skgeouq.metrics import crps
from skgeouq.plotting import AccuracyDisplay
from skgeouq.simulation import IndicatorSimulation

paths = [p for p in (Path("wells62.dat"), Path("../shared/data/wells62.dat")) if p.exists()]
if paths:
    title, data = "wells62.dat", read_table(paths[0]).numbers([2, 3, 5, 6, 4])
    X, y = data[:, :4], data[:, 4]
else:
    title, field = "Synthetic wells", make_field(62, random_state=0)
    seismic = field.y[:, None] + np.random.default_rng(0).normal(size=(62, 2))
    X, y = np.column_stack([field.X, seismic]), 8 + 2 * field.y
wells = X[:, :2]

# At a single place, Gaussian simulation draws from the distribution that kriging gives.
gaussian = NormalScoreCCDF(SimpleKrigingCCDF(mean=0.0)).fit(wells, y)
# Seismic is known everywhere, so it stays when a well is left out.
cokriging = NormalScoreCCDF(CokrigingCCDF(coords=[0, 1], keep_secondary=True)).fit(X, y)

whole = IndicatorSimulation(thresholds=5).fit(wells, y)
draws = []
for well in range(len(y)):
    others = np.arange(len(y)) != well
    simulation = IndicatorSimulation(
        whole.variogram_, thresholds=whole.thresholds_, n_realizations=200, random_state=well
    )
    draws.append(simulation.fit(wells[others], y[others]).transform(wells[[well]])[0])

held_out = {
    "Gaussian": gaussian.loo_distribution(),
    "Indicator": Empirical(np.array(draws)),
    "Cokriging": cokriging.loo_distribution(),
}

figure, (left, right) = plt.subplots(1, 2, figsize=(10.5, 4.6), layout="constrained")
table = {}
for name, distribution in held_out.items():
    table[name] = AccuracyDisplay.from_predictions(y, distribution, name=name, ax=left).scores
    print(
        f"{name:<10} G {table[name].goodness:.3f}  U {table[name].uncertainty:.3f}  "
        f"CRPS {crps(y, distribution):.3f}"
    )
left.set_title(f"{title}, each left out in turn")

widths = [d.ppf(0.9) - d.ppf(0.1) for d in held_out.values()]
right.boxplot(widths, medianprops={"color": "black"})
right.set_xticks([1, 2, 3], list(held_out))
right.set(ylabel="Width of the 80% interval of porosity", ylim=(0, None))
right.set_title("How much is left unknown at each well")

plt.show()
