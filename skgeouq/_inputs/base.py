"""What all the estimators that take coordinates share."""

from typing import Any, Self

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from skgeouq._utils import StoredEstimator


class SpatialEstimator(StoredEstimator):
    """Knows what its columns are for, and explains the commonest slip in a parameter grid."""

    _crs: Any  # Of the layer that it was fitted on.

    def _needs_covariates(self) -> bool:
        """Whether it could take a covariate that is all NaN without complaint, and go wrong.

        That is so of other libraries' models, and so of whatever holds one.
        """
        return any(map(needs_covariates, self.get_params().values()))

    def _takes_gaps(self) -> bool:
        """Whether NaN in ``y`` means "not measured here", as it does around cokriging."""
        return takes_gaps(getattr(self, "estimator", None))

    def _takes_checked_samples(self) -> bool:
        """Whether an outer estimator may skip ``fit``, and hand its samples to ``_fit_samples``."""
        return False

    def set_params(self, **params: Any) -> Self:
        variogram = params.get("variogram", getattr(self, "variogram", self))
        nested = [key for key in params if key.startswith("variogram__")]
        if nested and not hasattr(variogram, "set_params"):
            raise ValueError(
                f"{nested[0]} cannot be set on variogram={variogram!r}. Start from a model, such "
                "as Spherical(range='auto', sill='auto', nugget='auto')."
            )
        return super().set_params(**params)


def takes_gaps(model: Any) -> bool:
    """:meth:`SpatialEstimator._takes_gaps` of any model, through pipelines and searches."""
    if isinstance(model, SpatialEstimator):
        return model._takes_gaps()
    inner = model.steps[-1][1] if isinstance(model, Pipeline) else getattr(model, "estimator", None)
    return inner is not None and takes_gaps(inner)


def needs_covariates(model: Any) -> bool:
    """:meth:`SpatialEstimator._needs_covariates` of any model, or of any other parameter."""
    if isinstance(model, SpatialEstimator):
        return model._needs_covariates()
    if not isinstance(model, BaseEstimator) or type(model).__module__.startswith("skgeouq."):
        return False
    # A pipeline or a search needs what its parts need.
    parts = [part for part in model.get_params().values() if isinstance(part, BaseEstimator)]
    is_ours = any(isinstance(part, SpatialEstimator) for part in parts)
    return not is_ours or any(map(needs_covariates, parts))
