"""From kriged indicators to valid probabilities. The indicator is the first axis of each array."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from skgeouq._utils import Array, ratio
from skgeouq.distributions import correct_order_relations

_MEMORY = 1_000  # Draws over which the pilot run averages what the correction takes away.
_MAX_GAIN = 2.0
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True)
class Coding(ABC):
    """How ``n_classes`` classes are written as indicators."""

    n_classes: int

    @abstractmethod
    def indicators(self, classes: Array) -> Array:
        """The indicators of class numbers."""

    @abstractmethod
    def means(self, proportions: Array) -> Array:
        """The indicators' means, given the classes' proportions."""

    @abstractmethod
    def correct(self, local: Array, overall: Array) -> Array:
        """Possible means of the indicators near the ``local`` ones, given the global ones."""

    @abstractmethod
    def cumulative(self, means: Array) -> Array:
        """The probability of at most each class but the last."""


class Categories(Coding):
    """An indicator for each class."""

    def indicators(self, classes: Array) -> Array:
        return np.equal.outer(np.arange(self.n_classes), classes)

    def means(self, proportions: Array) -> Array:
        return proportions

    def correct(self, local: Array, overall: Array) -> Array:
        """The nearest probabilities, max(p − t v, 0), with the t that makes them sum to one.

        Each gives way in proportion to its indicator's variance v. Clipping and then dividing by
        the sum would move shares from common categories to rare ones.
        """
        variance = np.maximum(overall * (1 - overall), _LEAST_VARIANCE)
        is_kept = np.ones(local.shape, dtype=bool)
        while True:
            excess = (local * is_kept).sum(axis=0) - 1
            corrected = (local - variance * (excess / (variance * is_kept).sum(axis=0))) * is_kept
            if corrected.min() >= 0:
                return corrected
            is_kept &= corrected > 0

    def cumulative(self, means: Array) -> Array:
        return means[:-1].cumsum(axis=0)


class Thresholds(Coding):
    """An indicator for each threshold between classes, which is one at or below it."""

    def indicators(self, classes: Array) -> Array:
        return np.greater_equal.outer(np.arange(self.n_classes - 1), classes)

    def means(self, proportions: Array) -> Array:
        return proportions[:-1].cumsum(axis=0)

    def correct(self, local: Array, overall: Array) -> Array:
        return correct_order_relations(local.reshape(len(local), -1).T).T.reshape(local.shape)

    def cumulative(self, means: Array) -> Array:
        return means


class Repair:
    """Makes kriged probabilities valid, and gives back what that takes away.

    Sequential simulation reproduces means and covariances if each draw has the kriged probability
    p = m + d. Forcing p into [0, 1] pulls it towards m, so bodies come out speckled. Here the
    probability is q = correct(m + a d + b). A pilot run finds, for each step and indicator, the
    gain a and shift b that restore E[q] = E[p] and E[q d] = E[p d]. Where nothing needs
    correcting, they stay at one and zero.
    """

    def __init__(self, coding: Coding) -> None:
        self._coding = coding
        self._settings: list[tuple[Array, Array]] = []
        self._next = np.ones((1, 1, 1)), np.zeros((1, 1, 1))

    def __call__(self, step: int, means: Array, kriged: Array) -> Array:
        gain, shift = self._settings[step]
        return self._coding.correct(means + shift + gain * kriged, means)

    def learn(self, step: int, means: Array, kriged: Array) -> Array:
        """Correct a step of the pilot run, and move the next one's settings towards the goal."""
        self._settings.append(self._next)
        corrected = self(step, means, kriged)
        lost, rate = means + kriged - corrected, kriged[0].size / (kriged[0].size + _MEMORY)
        slope = ratio(_average(lost * kriged), _average(kriged * kriged))
        gain, shift = self._next
        self._next = (gain + 2 * rate * slope).clip(1, _MAX_GAIN), shift + rate * _average(lost)
        return corrected


def _average(values: Array) -> Array:
    return values.mean(axis=(1, 2), keepdims=True)
