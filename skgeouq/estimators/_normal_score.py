"""Any estimator, working in normal scores."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from skgeouq._engine.sites import Sites
from skgeouq._foreign import fit_member
from skgeouq._inputs import Samples, read_coordinates
from skgeouq._utils import Array, ratio
from skgeouq.distributions import BackTransformed, Distribution, ScoreTable
from skgeouq.estimators._base import BaseCCDF
from skgeouq.estimators._wrapper import WrapperCCDF
from skgeouq.preprocessing import NormalScoreTransformer


def score_noise(table: ScoreTable, values: Array, noise: Array) -> Array:
    """Error variances in normal scores, by the transform's slope over one error either side.

    The transform jumps at a tie, so the slope is that of the line through the data's scores.
    """
    distinct = np.unique(values)
    scores = table.to_scores(distinct)
    low, high = np.clip(values + np.outer([-1, 1], np.sqrt(noise)), values.min(), values.max())
    rise = np.interp(high, distinct, scores) - np.interp(low, distinct, scores)
    return noise * ratio(rise, high - low) ** 2


def in_scores(
    samples: Samples, transformer: NormalScoreTransformer, sites: Sites | None
) -> Samples:
    """Fit the transformer, and convert the samples; twins are averaged in the data's units."""
    transformer.fit(samples.values[:, None], sample_weight=samples.sample_weight)
    table = transformer._tables[0]
    values, noise = samples.values, samples.noise
    if sites is not None:
        values = sites.average(values, noise)[sites.of_row]
    noise = None if noise is None else score_noise(table, values, noise)
    return replace(samples, values=table.to_scores(values), noise=noise)


def _sites_of(estimator: Any, samples: Samples) -> Sites | None:
    """The estimator's locations, where they can be known before it is fitted."""
    while isinstance(estimator, WrapperCCDF) and hasattr(estimator, "estimator"):
        estimator = estimator.estimator
    coords = getattr(estimator, "coords", None)
    if isinstance(estimator, BaseCCDF) and (coords is not None or _is_numeric(samples.table)):
        return Sites(read_coordinates(samples.X, coords))
    return None


def _is_numeric(table: Array) -> bool:
    return table.dtype.kind in "iuf" and bool(np.isfinite(table).all())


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
        scores = in_scores(samples, self.transformer_, _sites_of(self.estimator, samples))
        self.estimator_ = fit_member(self.estimator, scores)

    def _adjust(self, distribution: Distribution) -> Distribution:
        return BackTransformed(distribution, self.transformer_)
