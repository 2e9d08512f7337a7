"""Any estimator, working in normal scores."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from skgeouq._fitting.inputs import Samples
from skgeouq._utils import Array
from skgeouq.distributions import BackTransformed, Distribution
from skgeouq.distributions._table import ScoreTable
from skgeouq.estimators._members import fit_member
from skgeouq.estimators._wrapper import WrapperCCDF
from skgeouq.preprocessing import NormalScoreTransformer


def score_noise(table: ScoreTable, values: Array, noise: Array) -> Array:
    """Error variances in normal scores, by the transform's slope over one error either side."""
    low, high = np.clip(values + np.outer([-1, 1], np.sqrt(noise)), values.min(), values.max())
    rise = table.to_scores(high) - table.to_scores(low)
    return noise * np.divide(rise, high - low, out=np.zeros(len(rise)), where=high > low) ** 2


def in_scores(samples: Samples, transformer: NormalScoreTransformer) -> Samples:
    """Fit the transformer, and convert the samples."""
    transformer.fit(samples.values[:, None], sample_weight=samples.sample_weight)
    table = transformer._tables[0]
    noise = None if samples.noise is None else score_noise(table, samples.values, samples.noise)
    return replace(samples, values=table.to_scores(samples.values), noise=noise)


class NormalScoreCCDF(WrapperCCDF):
    """Work in normal scores, and answer in the data's units: multi-Gaussian kriging.

    Means, variances and quantiles are those of the back-transformed distribution. ``noise`` is
    given in the data's units and converted by the transform's local slope.

    Parameters
    ----------
    estimator : estimator
        Any model that gives a distribution. Its variogram is that of the normal scores.
    transformer : NormalScoreTransformer, optional
        Sets the tails.

    Attributes
    ----------
    estimator_, transformer_
        The fitted copies.

    Examples
    --------
    >>> from skgeouq import SimpleKrigingCCDF
    >>> from skgeouq.variogram import Spherical
    >>> model = NormalScoreCCDF(SimpleKrigingCCDF(Spherical(range=2), mean=0))
    >>> model.fit([[0], [1], [2]], [1, 2, 90]).predict_distribution([[9]]).median().tolist()
    [2.0]
    """

    def __init__(
        self, estimator: Any, *, transformer: NormalScoreTransformer | None = None
    ) -> None:
        self.estimator = estimator
        self.transformer = transformer

    def _fit(self, samples: Samples) -> None:
        transformer = NormalScoreTransformer() if self.transformer is None else self.transformer
        if not isinstance(transformer, NormalScoreTransformer):
            raise TypeError(f"transformer must be a NormalScoreTransformer; got {transformer!r}.")
        params = self.estimator.get_params()
        if any(v is not None for key, v in params.items() if key.rpartition("__")[2] == "block"):
            raise ValueError(
                "A block's mean score does not transform back to its mean value. Krige blocks in "
                "the data's units, or average the realizations of GaussianSimulation."
            )
        self.transformer_ = clone(transformer)
        self.estimator_ = fit_member(self.estimator, in_scores(samples, self.transformer_))

    def _adjust(self, distribution: Distribution) -> Distribution:
        return BackTransformed(distribution, self.transformer_)
