"""Geostatistical uncertainty for scikit-learn."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from skgeouq._migrations import forward_moved_modules

if TYPE_CHECKING:
    from skgeouq.estimators import (
        AutoCCDF,
        BaseCCDF,
        CalibratedCCDF,
        CokrigingCCDF,
        CollocatedCokrigingCCDF,
        IndicatorKrigingCCDF,
        IndicatorKrigingClassifier,
        InverseDistanceCCDF,
        MultiOutputCCDF,
        NormalScoreCCDF,
        OrdinaryKrigingCCDF,
        OverlapCCDF,
        RegressionKrigingCCDF,
        SimpleKrigingCCDF,
        StratifiedCCDF,
        UniversalKrigingCCDF,
    )
    from skgeouq.model_selection import cross_val_distribution, loo_scores, predict_distribution
    from skgeouq.resampling import ConditionalFiniteDomain, SpatialBootstrap

__version__ = "0.4.0"

__all__ = [
    "AutoCCDF",
    "BaseCCDF",
    "CalibratedCCDF",
    "CokrigingCCDF",
    "CollocatedCokrigingCCDF",
    "ConditionalFiniteDomain",
    "IndicatorKrigingCCDF",
    "IndicatorKrigingClassifier",
    "InverseDistanceCCDF",
    "MultiOutputCCDF",
    "NormalScoreCCDF",
    "OrdinaryKrigingCCDF",
    "OverlapCCDF",
    "RegressionKrigingCCDF",
    "SimpleKrigingCCDF",
    "SpatialBootstrap",
    "StratifiedCCDF",
    "UniversalKrigingCCDF",
    "cross_val_distribution",
    "loo_scores",
    "predict_distribution",
]

forward_moved_modules()


def __getattr__(name: str) -> object:
    """Import on first use, so that the command line's help need not wait for scikit-learn."""
    if name in __all__:
        homes = (
            import_module(f"skgeouq.{m}") for m in ("estimators", "resampling", "model_selection")
        )
        return next(getattr(home, name) for home in homes if name in home.__all__)
    if name.isidentifier() and not name.startswith("_") and find_spec(f"skgeouq.{name}"):
        return import_module(f"skgeouq.{name}")
    raise AttributeError(f"module 'skgeouq' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
