"""Random streams that do not depend on how work is divided."""

from typing import TypeAlias

import numpy as np
from sklearn.utils import check_random_state

Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None


def draw_seed(random_state: Seed) -> int:
    """One integer from which all the streams of a job derive."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**63))
    return int(check_random_state(random_state).randint(2**63, dtype=np.int64))


def stream(seed: int, *key: int) -> np.random.Generator:
    """The random stream named ``key``, so that no draw depends on how work is divided."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
