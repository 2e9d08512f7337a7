import pytest
from sklearn.linear_model import Ridge
from sklearn.utils.estimator_checks import parametrize_with_checks

import skgeouq as sg
from skgeouq.preprocessing import LonLatToCartesian, NormalScoreTransformer
from skgeouq.variogram import Exponential

MODEL = Exponential(range=3, sill=2, nugget=0.1)
KRIGING = sg.OrdinaryKrigingCCDF(MODEL)
ESTIMATORS = [
    sg.SimpleKrigingCCDF(),
    sg.OrdinaryKrigingCCDF(MODEL, n_neighbors=8),
    sg.UniversalKrigingCCDF(MODEL),
    sg.InverseDistanceCCDF(MODEL),
    sg.IndicatorKrigingCCDF(variogram=MODEL),
    sg.CollocatedCokrigingCCDF(MODEL, coords=[0]),
    sg.OverlapCCDF(variogram=MODEL),
    sg.NormalScoreCCDF(KRIGING),
    sg.RegressionKrigingCCDF(Ridge(), KRIGING, n_folds=3),
    sg.CalibratedCCDF(KRIGING),
    sg.IndicatorKrigingClassifier(),
    sg.AutoCCDF(),
    NormalScoreTransformer(),
    LonLatToCartesian(),
]


def expected_failures(estimator):
    if isinstance(estimator, LonLatToCartesian):
        reason = "The check's data are near 100, and no latitude exceeds 90 degrees."
        return dict.fromkeys(["check_fit_idempotent"], reason)
    reason = (
        "A declustering weight is not a count of rows: a sample of weight zero still informs "
        "its neighbours, and repeated rows are one location or one tie."
    )
    return {"check_sample_weight_equivalence_on_dense_data": reason}


@pytest.mark.filterwarnings("ignore::skgeouq.exceptions.GeostatWarning")
@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_estimator_checks(estimator, check):
    check(estimator)
