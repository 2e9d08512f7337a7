import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from skgeouq.exceptions import GeostatWarning
from skgeouq.ranking import RealizationRanker


def expected_failures(ranker):
    whole = {"check_methods_subset_invariance": "A matrix is ranked as a whole."}
    return whole if ranker.rank_on == "transform" else {}


@parametrize_with_checks(
    [RealizationRanker(), RealizationRanker(rank_on="fit")],
    expected_failed_checks=expected_failures,
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def draw(X):
    return np.random.default_rng(len(X)).random((len(X), 20))


def test_pipeline_ranks_the_grid_and_not_the_samples():
    samples, grid = np.zeros((5, 2)), np.zeros((12, 2))
    ranker = RealizationRanker(2, measure="connected_volume", cutoff=0.1, grid_shape=(4, 3))
    pipeline = make_pipeline(FunctionTransformer(draw), ranker).fit(samples)
    assert pipeline.transform(grid).shape == (12, 2)
    pipeline[-1].set_params(measure="mean", cutoff=None, grid_shape=None)
    means = pipeline.fit(samples).transform(grid).mean(axis=0)
    assert means == pytest.approx(np.sort(draw(grid).mean(axis=0))[[4, 14]])


def test_fitted_picks_carry_over_to_a_second_variable():
    ranker = RealizationRanker(rank_on="fit").fit([[3, 1, 2]])
    assert ranker.indices_.tolist() == [1, 2, 0]
    assert ranker.transform([[10, 30, 20]]).tolist() == [[30, 20, 10]]


def test_data_frames():
    frame = pytest.importorskip("pandas").DataFrame([[4, 1, 3, 2]], columns=list("abcd"))
    picked = RealizationRanker(2).set_output(transform="pandas").fit_transform(frame)
    assert picked.to_dict("list") == {"P25": [1], "P75": [3]}


def test_more_picks_than_realizations():
    with pytest.raises(ValueError, match="Cannot pick 5 out of 3"):
        RealizationRanker(5).fit(np.eye(3))


def test_cutoff_above_every_value():
    with pytest.warns(GeostatWarning, match="Lower a cutoff"):
        RealizationRanker(measure="quantity", cutoff=2).fit_transform(np.eye(3))
