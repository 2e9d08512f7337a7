"""One model for each domain."""

from skgeouq.estimators._stratified.estimator import StratifiedCCDF
