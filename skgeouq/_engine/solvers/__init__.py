"""The linear algebra: one dense factor of all samples, or many small systems side by side."""

from skgeouq._engine.solvers.dense import (
    DenseSolver,
    check_dense_size,
    cholesky,
    dense_bytes,
    independent_columns,
    lower_product,
    whiten,
)
from skgeouq._engine.solvers.local import (
    MAX_NEIGHBORS,
    LocalSolver,
    Weights,
    batch_size,
    choose_kernel,
    cross_covariance,
    numpy_kernel,
)
