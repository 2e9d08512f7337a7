"""The default model: its candidates, and how they are weighed."""

from skgeouq.estimators._auto.estimator import AutoCCDF
