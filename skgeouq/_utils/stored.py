"""The base of every class whose pickles a later release must open."""

from typing import Any

from sklearn.base import BaseEstimator

from skgeouq._migrations import FORMAT, migrate


class StoredEstimator(BaseEstimator):
    """Its pickles carry a format number, and older ones are migrated as they load."""

    def __getstate__(self) -> dict[str, Any]:
        return {**(super().__getstate__() or {}), "_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrate(type(self), state))
