"""
Can a model's intervals be trusted?
===================================

After Deutsch, "Direct Assessment of Local Accuracy and Precision". Each sample of a synthetic
field is predicted from the others. If the distributions are right, 80% of the true values fall
in their 80% intervals, and so on: the accuracy plot follows the diagonal.

The first three models make the same estimates and differ only in their sill. The last ignores
space. G hardly tells it from the right one, and only its uncertainty U gives it away. A is
noisy by nature, so read the curve against its band instead.

The histograms below show where each true value fell in its distribution. They are flat for a
right model, and would slope for a biased one, which the accuracy plot can miss.
"""

import matplotlib.pyplot as plt

from skgeouq import SimpleKrigingCCDF
from skgeouq.datasets import make_field
from skgeouq.model_selection import loo_goodness_test
from skgeouq.plotting import AccuracyDisplay, PitDisplay
from skgeouq.variogram import Nugget, Spherical

true_variogram = Spherical(range=15, sill=1.0, nugget=0.1)
field = make_field(300, variogram=true_variogram, random_state=1)
X, y = field.X, field.y

variograms = {
    "The true variogram": true_variogram,
    "Sill too low": Spherical(range=15, sill=0.4, nugget=0.04),
    "Sill too high": Spherical(range=15, sill=2.5, nugget=0.25),
    "No spatial correlation": Nugget(y.var()),
}

figure, axes = plt.subplots(2, 4, figsize=(15, 7), height_ratios=[3, 2], layout="constrained")
figure.suptitle("Leave-one-out checks of four models of a synthetic field")

for (name, variogram), (top, bottom) in zip(variograms.items(), axes.T, strict=True):
    model = SimpleKrigingCCDF(variogram).fit(X, y)

    # The band comes from fields simulated under the model and cross-validated like the data.
    test = loo_goodness_test(model, X, y, n_simulations=499, prefit=True, random_state=0)
    AccuracyDisplay.from_test(test, ax=top)
    top.set_title(name)

    # These are the model's own samples, so the display uses leave-one-out.
    PitDisplay.from_estimator(model, X, y, ax=bottom)

    scores = test.scores
    print(f"{name:<24} G {scores.goodness:.2f}  U {scores.uncertainty:.2f}  {test.verdict}")

plt.show()
