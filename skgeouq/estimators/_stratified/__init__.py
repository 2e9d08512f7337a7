"""One model for each domain."""

from skgeouq.estimators._stratified.estimator import StratifiedCCDF, as_left_out
