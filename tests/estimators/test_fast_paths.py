"""Each shortcut of the default model equals the plain way."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq._engine.search import Sites
from skgeouq.distributions import Indicator
from skgeouq.distributions._composite import Composite
from skgeouq.estimators._auto.local_variance import LocalVariance
from skgeouq.io import write_table
from skgeouq.preprocessing import NormalScoreTransformer

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("tail", ["linear", ("hyperbolic", 3.0)])
@pytest.mark.parametrize("decimals", [0, 6])
def test_indicators_by_class_equal_their_broken_lines(tail, decimals):
    values = RNG.lognormal(size=(200, 1)).round(decimals)
    thresholds = np.unique(np.quantile(values, [0.1, 0.4, 0.7, 0.9], method="nearest"))
    chances = np.sort(RNG.uniform(-0.3, 1.3, (50, len(thresholds))).round(1))
    known = np.where(np.arange(50) < 3, 1.5, np.nan)
    histogram = NormalScoreTransformer(upper_tail=tail).fit(values)
    found = Indicator(thresholds, chances, histogram, known)
    levels = np.broadcast_to([[0], [0.03], [0.3], [0.5], [0.77], [1]], (6, 50))
    assert_allclose(found.ppf(levels), Composite._ppf(found, levels), rtol=1e-9, atol=1e-12)
    assert_allclose([found.mean(), found.var()], Composite._compute_moments(found), rtol=1e-9)


@pytest.mark.parametrize("n", [30, 144, 1200])
def test_the_local_variance_needs_no_search(n):
    sites = Sites(np.column_stack(np.divmod(np.arange(n), 12)) * 1.0)  # With tied distances.
    local = LocalVariance(sites.search(np.diag([1, 2.0])), RNG.chisquare(1, n), np.ones(n))
    points = np.vstack([RNG.uniform(-9, 9, (3000, 2)), sites.points])
    searched = local._from_nearest(points, None, np.arange(len(points)))
    assert_allclose(local.scale(points, np.ones(len(points))), searched)


def test_many_targets_are_located_as_few_are():
    search = Sites(RNG.integers(0, 9, (30, 2)) / 10).search(np.array([[1, 2], [0, 3.0]]))
    targets = RNG.integers(-5, 5, (200, 2)) / 10
    found = search.locate(targets)
    assert_array_equal(found, [search.locate(target[None])[0] for target in targets])
    assert 0 < np.sum(found < search.n) < 200


def test_repeated_numbers_are_spelled_as_others_are(tmp_path):
    column = np.tile([0.1, -0.0, 0.0, 1e300, 1 / 3], 400)
    write_table(tmp_path / "a.csv", {"x": column})
    assert (tmp_path / "a.csv").read_text().split()[1:] == [*map(repr, column.tolist())]
