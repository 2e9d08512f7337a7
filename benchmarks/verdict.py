"""What the leave-one-out test finds at the 5% level, on synthetic fields of 200 samples.

python -m benchmarks.verdict
"""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from benchmarks.common import print_table
from skgeouq import NormalScoreCCDF, OrdinaryKrigingCCDF, SimpleKrigingCCDF
from skgeouq._utils import Array
from skgeouq.metrics import GoodnessTest
from skgeouq.model_selection import loo_goodness_test
from skgeouq.variogram import Spherical

N_FIELDS, N_SAMPLES = 400, 200
MODEL = Spherical(range=30, sill=1.5, nugget=0.1)
KRIGING, FITTED = OrdinaryKrigingCCDF(MODEL), OrdinaryKrigingCCDF("spherical")
FAULTS = (None, "width", "shape", "bias", "mean")
# The model, and what is done to a Gaussian field to give the values.
CASES: dict[str, tuple[Any, Callable[[Array], Array]]] = {
    "The true model": (KRIGING, lambda z: z),
    "Lognormal values, in normal scores, fitted": (NormalScoreCCDF(FITTED), np.exp),
    "Half the true variance": (KRIGING, lambda z: z * 2**0.5),
    "Twice the true variance": (KRIGING, lambda z: z / 2**0.5),
    "Lognormal values, untransformed, fitted": (FITTED, np.exp),
    "A known mean that is off by 4": (SimpleKrigingCCDF(MODEL, mean=4), lambda z: z),
}


def trial(model: Any, values: Callable[[Array], Array], seed: int) -> GoodnessTest:
    rng = np.random.default_rng(seed)
    X = rng.uniform(0, 100, (N_SAMPLES, 2))
    field = np.linalg.cholesky(MODEL.covariance(X)) @ rng.normal(size=N_SAMPLES)
    return loo_goodness_test(model, X, values(field), random_state=seed)


def is_rejected(factor: float, seed: int) -> bool:
    """Whether the test of G fails a model where the truth has ``factor`` times its variance."""
    return trial(KRIGING, lambda z: z * factor**0.5, seed).pvalue <= 0.05


def rows() -> Iterator[list[str]]:
    for name, case in CASES.items():
        tests = Parallel(n_jobs=-1)(delayed(trial)(*case, seed) for seed in range(N_FIELDS))
        found = Counter(test.fault for test in tests)
        yield [name, *(f"{found[fault] / N_FIELDS:.0%}" for fault in FAULTS)]


if __name__ == "__main__":
    print_table(["Case", "No fault", *(str(fault).title() for fault in FAULTS[1:])], rows())
