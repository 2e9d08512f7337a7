"""Scores of predictive distributions against true values.

Each function takes ``(y_true, distribution)``, where the distribution is one of this package or
a frozen ``scipy.stats`` one. Those of categories take ``(y_true, proba, classes)``.
"""

from skgeouq.metrics._accuracy import AccuracyScores, accuracy_scores
from skgeouq.metrics._goodness_test import (
    GoodnessTest,
    check_test_options,
    goodness_test,
    judge,
    uncensored,
)
from skgeouq.metrics._null import correlated_null, fields_needed, independent_null
from skgeouq.metrics._pit import PitTest, as_measured, check_pair, error_scores, pit, pit_test
from skgeouq.metrics._proper import (
    Reliability,
    brier_score,
    categorical_log_score,
    crps,
    interval_score,
    log_score,
    reliability,
)

__all__ = [
    "AccuracyScores",
    "GoodnessTest",
    "PitTest",
    "Reliability",
    "accuracy_scores",
    "as_measured",
    "brier_score",
    "categorical_log_score",
    "crps",
    "goodness_test",
    "interval_score",
    "log_score",
    "pit",
    "pit_test",
    "reliability",
]
