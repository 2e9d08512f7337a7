"""Categories and thresholds as indicators, for the estimators and the simulator alike."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_consistent_length, column_or_1d

from skgeouq._engine.search import Sites
from skgeouq._utils import Array, check_count, check_finite, check_output_size, is_auto, listing
from skgeouq.variogram import Exponential, Fitter, Variogram, resolve_variogram

_FEWEST_TO_FIT = 10  # Samples on the rarer side of an indicator that can have its own variogram.
_NEST_FROM = 200  # Fewer samples cannot pin down two anisotropic structures.


def read_categories(estimator: Any, table: Array, y: Any) -> tuple[Array, Array]:
    """The sorted labels, text or whole numbers, and each row's place among them."""
    if y is None:
        name = type(estimator).__name__
        raise ValueError(f"{name} requires y to be passed, but the target y is None.")
    labels = column_or_1d(np.array(y, dtype=object) if isinstance(y, list) else y, warn=True)
    check_consistent_length(table, labels)
    is_missing = np.ma.getmaskarray(y).ravel() if np.ma.isMA(y) else np.zeros(len(labels), bool)
    if labels.dtype == object:
        is_text = np.array([isinstance(label, str) for label in labels])
        is_number = np.array([isinstance(v, numbers.Real | np.bool_) and v == v for v in labels])
        is_missing = is_missing | ~(is_text | is_number)
        if is_text.any() and is_number.any():
            raise ValueError("The categories in y mix text and numbers. Make them all text.")
        if not is_missing.any() and (isinstance(y, list) or not is_text.any()):
            labels = np.array(labels.tolist())
    elif labels.dtype.kind == "f":
        is_missing = is_missing | ~np.isfinite(labels)
    if is_missing.any():
        raise ValueError(
            "y has no category (NaN, infinity or None) in rows "
            f"{listing(np.flatnonzero(is_missing))}. Drop those rows."
        )
    if labels.dtype.kind == "f" and (labels % 1).any():
        raise ValueError(
            "Unknown label type: y is continuous, and categories are text or whole numbers. "
            "For continuous values, work with thresholds."
        )
    classes, codes = np.unique(labels, return_inverse=True)
    return classes, codes


def site_shares(sites: Sites, codes: Array, n_classes: int) -> Array:
    """The share of each site's rows in each category, shape (n_sites, n_classes)."""
    check_output_size(len(sites), n_classes, "Merge the categories into fewer.")
    counts = np.bincount(sites.of_row * n_classes + codes, minlength=len(sites) * n_classes)
    return counts.reshape(len(sites), n_classes) / sites.counts[:, None]


def choose_thresholds(thresholds: Any, values: Array, weights: Array) -> Array:
    """The values given, or that many evenly spaced quantiles, less those that split nothing."""
    if np.ndim(thresholds):
        return check_finite(thresholds, "thresholds")
    count = min(check_count(thresholds, "thresholds"), len(values))
    order = np.argsort(values)
    levels = np.arange(1, count + 1) / (count + 1) * weights.sum() * (1 - 1e-12)
    quantiles = np.unique(values[order][np.searchsorted(weights[order].cumsum(), levels)])
    if quantiles[0] == values.max():
        raise ValueError(
            f"The values of the {len(values)} sample location(s) are constant, or nearly "
            "so: no quantile splits them. Give thresholds."
        )
    return quantiles[quantiles < values.max()]


def indicator_variograms(
    variogram: Any, points: Array, indicators: Array, labels: Sequence
) -> list[Variogram]:
    """A model for each column of ``indicators``, from one for all, a list, or a dict by label.

    ``"auto"`` is exponential and, as for any estimator, isotropic except in 3-D. A family is fitted
    with its sill held at p (1 − p). A column too rare to fit takes the model of the most even one.
    """
    shares = indicators.mean(axis=0)
    rarer = np.minimum(shares, 1 - shares).round(12)
    even = int(rarer.argmax())
    is_complement = len(shares) == 2 and np.allclose(indicators.sum(axis=1), 1)
    fits: dict[tuple[Any, int], Variogram] = {}
    models = []
    for column, model in enumerate(_one_each(variogram, labels)):
        if is_complement or rarer[column] * len(points) < _FEWEST_TO_FIT:
            column = even
        key = model if isinstance(model, Variogram) else repr(model), column
        if key not in fits:
            sill, indicator = float(rarer[column] * (1 - rarer[column])), indicators[:, column]
            if is_auto(model) and points.shape[1] == 3:
                fits[key] = fit_indicator_variogram(points, indicator)
            else:
                family = "exponential" if is_auto(model) else model
                fits[key] = resolve_variogram(family, points, indicator, sill=sill)
        models.append(fits[key])
    return models


def fit_indicator_variogram(points: Array, indicator: Array) -> Variogram:
    """An exponential model, the variogram of a Markov chain, with what anisotropy the data bear.

    On drillholes a single structure is set by the many close pairs down each hole, and then
    claims too much of the next hole. A second one takes up what belongs to one hole alone.
    The sill is held at the indicator's variance, p (1 − p).
    """
    n, share = len(points), round(float(indicator.mean()), 12)
    fitter = Fitter(points, indicator, np.ones((n, 1)), np.zeros(n), sill=share * (1 - share))
    single = Exponential("auto", "auto", "auto")
    if points.shape[1] != 3 or n < _NEST_FROM:
        return fitter.between_holes(fitter.best([single], "auto"))
    criteria = {}  # The Bayesian information criterion of each model.
    for template in (single, single + Exponential("auto", "auto")):
        model = fitter.best([template], "auto")
        penalty = fitter.n_parameters(template, model) * np.log(len(fitter.counted))
        criteria[model] = penalty - 2 * fitter.log_likelihood(model)
    return fitter.between_holes(min(criteria, key=criteria.__getitem__))


def _one_each(variogram: Any, labels: Sequence) -> list:
    if isinstance(variogram, Mapping):
        if unknown := [label for label in variogram if label not in list(labels)]:
            raise ValueError(
                f"variogram has models for {listing(unknown)}, which are not among "
                f"{listing(labels)}. Name those, and leave out the ones to be fitted."
            )
        return [variogram.get(label, "auto") for label in labels]
    if not isinstance(variogram, list | tuple):
        return [variogram] * len(labels)
    if len(variogram) != len(labels):
        raise ValueError(
            f"There are {len(variogram)} variograms for {len(labels)} indicators "
            f"({listing(labels)}). Give one model, or one each."
        )
    return list(variogram)
