"""Accuracy plots, PIT histograms and intervals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chisquare, norm, uniform
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skgeouq import SimpleKrigingCCDF
from skgeouq.exceptions import GeostatWarning
from skgeouq.metrics import goodness_test
from skgeouq.plotting import AccuracyDisplay, IntervalDisplay, PitDisplay
from tests.helpers import direct_kriging

EVEN = (np.arange(1000) + 0.5) / 1000


def refit_means(field, labels):
    """Each sample's estimate from those with other labels."""
    return [
        direct_kriging(field.variogram, field.X[labels != k], field.y[labels != k], [x])[0, 0]
        for k, x in zip(labels, field.X, strict=True)
    ]


def test_accuracy_of_the_papers_wide_uniform(legend):
    display = AccuracyDisplay.from_predictions(EVEN, uniform(-0.5, 2))
    p, coverage = display.artist_.get_data()
    assert_allclose(coverage, np.minimum(2 * p, 1), atol=1e-9)
    assert legend(display) == "A 1.00  P 0.50  G 0.75  U 0.333"


def test_band_and_verdict(legend):
    test = goodness_test(norm.ppf(EVEN), norm(0, 0.5), confidence=0.9, random_state=0)
    display = AccuracyDisplay.from_test(test)
    outline = display.ax_.collections[0].get_paths()[0].vertices
    assert set(outline[outline[:, 0] == 0.5, 1]) == {test.lower[49], test.upper[49]}
    assert "too narrow|90% band" in legend(display)
    with pytest.raises(TypeError, match="AccuracyDisplay.scores"):
        AccuracyDisplay.from_test(test.scores)


def test_overlaid_models_share_a_diagonal_and_differ_in_colour(plt):
    ax = plt.subplots(layout="constrained")[1]
    curves = [AccuracyDisplay.from_predictions(EVEN, norm(0, s), ax=ax).artist_ for s in (1, 2, 3)]
    assert len(ax.lines) == 4
    assert len({curve.get_color() for curve in curves}) == 3


def test_pit_histogram(legend):
    y = np.random.default_rng(0).normal(size=200)
    counts = np.histogram(norm.cdf(y), 8, (0, 1))[0]
    display = PitDisplay.from_predictions(y, norm(), bins=8)
    assert_allclose(display.artist_.get_data().values, counts)
    assert f"p = {chisquare(counts).pvalue:.2g}" in legend(display)


def test_intervals_are_ordered_by_median(legend):
    display = IntervalDisplay.from_predictions(
        [25, 9.5, 15, 31], uniform([20, 0, 10, 30], 10), confidence=0.5
    )
    ends = np.array(display.artist_.get_segments())[:, :, 1]
    assert_allclose(ends, np.add.outer([0, 10, 20, 30], [2.5, 7.5]))
    assert display.ax_.lines[-1].get_xydata().tolist() == [[1, 9.5], [4, 31]]
    assert legend(display).startswith("P25 to P75")
    with pytest.raises(ValueError, match="Write 80% as 0.8"):
        IntervalDisplay.from_predictions([1], norm(), confidence=80)


def test_many_intervals_are_thinned_but_all_counted(legend):
    y = norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    display = IntervalDisplay.from_predictions(y, norm())
    assert len(display.artist_.get_segments()) == 200
    assert "200 of 100,000" in display.ax_.get_xlabel()
    assert "inside (80%)" in legend(display)


@pytest.mark.parametrize("case", ["fitted", "pipeline", "unfitted", "groups"])
def test_training_data_are_left_out(field, case):
    model = SimpleKrigingCCDF(field.variogram, mean=0)
    model = make_pipeline(FunctionTransformer(), model) if case == "pipeline" else model
    labels = np.arange(60) // (5 if case == "groups" else 1)
    display = IntervalDisplay.from_estimator(
        model if case == "unfitted" else model.fit(field.X, field.y),
        field.X,
        field.y,
        leave_one_out=case == "unfitted",
        groups=labels if case == "groups" else None,
    )
    assert_allclose(display.median, refit_means(field, labels), atol=1e-9)


def test_other_data_are_predicted_and_part_of_the_training_data_warns(field):
    X, y = field.X, field.y
    model = SimpleKrigingCCDF(field.variogram, mean=0).fit(X[::2], y[::2])
    display = IntervalDisplay.from_estimator(model, X[1::2], y[1::2])
    mean, variance = direct_kriging(field.variogram, X[::2], y[::2], X[1::2])
    assert_allclose(display.high, norm.ppf(0.9, mean, np.sqrt(variance)))
    with pytest.warns(GeostatWarning, match="exact at 30 of these 60"):
        AccuracyDisplay.from_estimator(model, X, y)


def test_a_foreign_model_warns_on_its_own_samples_or_is_refitted(field):
    X, y = field.X[:12], field.y[:12]
    model = GaussianProcessRegressor(Matern(3), optimizer=None).fit(X, y)
    with pytest.warns(GeostatWarning, match="leave_one_out=True"):
        PitDisplay.from_estimator(model, X, y)
    display = IntervalDisplay.from_estimator(model, X, y, leave_one_out=True)
    assert display.median[0] == pytest.approx(model.fit(X[1:], y[1:]).predict(X[:1])[0])
