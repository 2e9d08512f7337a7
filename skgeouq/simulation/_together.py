"""Realizations of several fitted models at once."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skgeouq._model.draws import Draws
from skgeouq._utils import Array, Seed, check_count, check_output_size
from skgeouq.estimators import Together


def sample_together(
    models: Mapping[Any, Any],
    X: Any,
    n_samples: int = 1,
    random_state: Seed = 0,
    *,
    n_jobs: int | None = None,
) -> dict[Any, Array]:
    """``sample_y`` of several variables, such as two metals, with their correlation.

    Each variable follows its own model. Their errors are correlated as their held-out residuals
    are, domain by domain, and where the domain is uncertain they share it. For variables of
    one table, :class:`~skgeouq.estimators.MultiOutputCCDF` does the same and more.

    Parameters
    ----------
    models : mapping from name to fitted estimator
        A model with a ``sample_y`` of its own is drawn independently of the others.
    X, n_samples, random_state
        As for ``sample_y``.
    n_jobs : int, optional

    Returns
    -------
    dict of ndarray of shape (n_targets, n_samples)
        The first variable's are those of its own ``sample_y``.

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.datasets import make_field
    >>> field = make_field(random_state=0)
    >>> models = {k: OrdinaryKrigingCCDF().fit(field.X, k * field.y) for k in (1, -1)}
    >>> drawn = sample_together(models, [[10.2, 10.2]], n_samples=50)
    >>> round(float(np.corrcoef(drawn[1], drawn[-1])[0, 1]), 1)
    -1.0
    """
    if not isinstance(models, Mapping) or not models:
        raise ValueError(f"models must be a dict such as {{'zn': model}}; got {models!r}.")
    count, n = check_count(n_samples, "n_samples"), len(models)
    check_output_size(len(X), n * count, "Ask for fewer realizations or locations.")
    values, draws = np.empty((len(X), n * count)), Draws.of(random_state, count, n_jobs=n_jobs)
    for rows, tile in Together([*models.values()], draws).tiles([X] * n):
        values[rows] = tile
    return dict(zip(models, np.hsplit(values, n), strict=True))
