"""The global histogram: the model that ignores location, and that every other has to beat."""

from typing import Any, NamedTuple, Self

import numpy as np

from skgeouq._foreign import fold_labels
from skgeouq._model import uncensored_histogram
from skgeouq._utils import Array, read_censored
from skgeouq.distributions import BackTransformed, Normal, ScoreTable, pool, resolve_tails
from skgeouq.metrics import AccuracyScores, accuracy_scores, as_measured, crps

_N_FOLDS = 10


class Baseline(NamedTuple):
    """The ``scores`` and the ``crps`` of the histogram of the other samples."""

    scores: AccuracyScores
    crps: float

    @classmethod
    def of(cls, values: Array, groups: Any, censored: Any) -> Self:
        """In ten folds of whole ``groups``."""
        bounds, weights = read_censored(censored, values), np.ones(len(values))
        fold = fold_labels(values.argsort(kind="stable").argsort(), groups, _N_FOLDS)
        parts = []
        for is_out in fold == np.unique(fold)[:, None]:
            kept = is_out if is_out.all() else ~is_out
            known = None if bounds is None else bounds[kept]
            support, mass = uncensored_histogram(values[kept], weights[kept], known, None)
            tails = resolve_tails(support, "linear", "linear", None)
            standard = Normal(np.zeros(is_out.sum()), 1.0)
            parts.append(BackTransformed(standard, ScoreTable.from_sample(support, mass, *tails)))
        pooled = pool(parts, fold.argsort(kind="stable").argsort())
        measured = as_measured(pooled, values, censored=bounds)
        return cls(accuracy_scores(values, measured), crps(values, measured))
