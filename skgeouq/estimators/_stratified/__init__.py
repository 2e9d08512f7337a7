"""One model for each domain."""

from skgeouq.estimators._stratified.estimator import MAX_DOMAINS, StratifiedCCDF, as_left_out
