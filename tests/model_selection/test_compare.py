import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import skgeouq as sg
from skgeouq.metrics import crps
from skgeouq.model_selection import compare_models
from skgeouq.variogram import Nugget, Spherical
from tests.helpers import simulate

MODEL = Spherical(range=30, nugget=0.1)
X, Y = simulate(MODEL, 150, seed=0)


def test_the_true_model_is_recommended_with_its_own_scores():
    true, groups = sg.SimpleKrigingCCDF(MODEL, mean=0), np.arange(150) // 3
    models = {"blind": sg.SimpleKrigingCCDF(Nugget(9)), "true": make_pipeline(true)}
    comparison = compare_models(models, X, Y, groups=groups)
    assert comparison.recommended == "true"
    assert comparison.best_estimator.predict(X[:2]) == pytest.approx(Y[:2])
    held_out = true.fit(X, Y).loo_distribution(groups)
    assert comparison.results["true"].crps == pytest.approx(crps(Y, held_out))
    assert "too wide" in comparison.summary()
    assert comparison.summary().endswith("intervals are consistent with the data.")


def test_models_need_names():
    with pytest.raises(ValueError, match="must be a dict"):
        compare_models([sg.AutoCCDF()], X, Y)
