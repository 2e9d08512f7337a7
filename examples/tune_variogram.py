"""
Which range and nugget predict best?
====================================

A variogram's parameters are ordinary scikit-learn parameters, so ``GridSearchCV`` tunes them.
With ``cv=AllData()`` and ``LeaveOneOutScorer`` each candidate costs one factorisation, and is
scored on the pooled leave-one-out distributions of all the samples.

The score here is the CRPS, which rewards distributions that are both narrow and right. Many
candidates score almost alike, so look at the whole surface and not only at the winner.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV

from skgeouq import OrdinaryKrigingCCDF
from skgeouq.datasets import make_field
from skgeouq.model_selection import AllData, LeaveOneOutScorer
from skgeouq.plotting import VariogramDisplay
from skgeouq.variogram import Spherical

field = make_field(300, variogram=Spherical(range=12, nugget=0.2), random_state=1)
X, y = field.X, field.y

# The sill includes the nugget, so every candidate has the same variance.
model = OrdinaryKrigingCCDF(Spherical(sill=float(y.var())))
ranges, nuggets = [4, 8, 12, 16, 20, 24, 28], [0.0, 0.1, 0.2, 0.3, 0.4, 0.5]
search = GridSearchCV(
    model,
    {"variogram__nugget": nuggets, "variogram__range": ranges},
    cv=AllData(),
    scoring=LeaveOneOutScorer("crps"),
).fit(X, y)

best = search.best_estimator_.variogram_
print(f"Chosen: {best:.2g}")
print(f"True:   {field.variogram:.2g}")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")

# Scorers are signed so that greater is better.
crps = -search.cv_results_["mean_test_score"].reshape(len(nuggets), len(ranges))
mesh = left.pcolormesh(ranges, nuggets, crps, cmap="cividis")
figure.colorbar(mesh, label="Leave-one-out CRPS (lower is better)")
marks = {"color": "white", "markeredgecolor": "black"}
left.plot(field.variogram.range, field.variogram.nugget, "o", ms=16, label="True", **marks)
left.plot(best.range, best.nugget, "*", ms=13, label="Chosen", **marks)
left.set(xlabel="Range", ylabel="Nugget", xticks=ranges, title="The search on synthetic data")
left.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, frameon=False)

VariogramDisplay.from_data(X, y, model=best, bins=12, ax=right)
right.set_title("The chosen model")

plt.show()
