"""How often the test of G rejects at the 5% level, on synthetic fields of 200 samples.

python -m benchmarks.verdict
"""

from collections.abc import Iterator

import numpy as np
from joblib import Parallel, delayed

from benchmarks.common import print_table
from skgeouq import OrdinaryKrigingCCDF
from skgeouq.model_selection import loo_goodness_test
from skgeouq.variogram import Spherical

N_FIELDS, N_SAMPLES = 2_000, 200
MODEL = Spherical(range=30, sill=1.5, nugget=0.1)


def is_rejected(factor: float, seed: int) -> bool:
    rng = np.random.default_rng(seed)
    X = rng.uniform(0, 100, (N_SAMPLES, 2))
    y = np.linalg.cholesky(factor * MODEL.covariance(X)) @ rng.normal(size=N_SAMPLES)
    return loo_goodness_test(OrdinaryKrigingCCDF(MODEL), X, y, random_state=seed).pvalue <= 0.05


def rows() -> Iterator[list[str]]:
    for factor in (1, 0.5, 2):
        trials = Parallel(n_jobs=-1)(delayed(is_rejected)(factor, s) for s in range(N_FIELDS))
        yield [f"{factor:g}", f"{np.mean(trials):.1%}"]


if __name__ == "__main__":
    print_table(["True variance over the model's", "Rejected"], rows())
