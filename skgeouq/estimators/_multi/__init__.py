"""Several variables at once."""

from skgeouq.estimators._multi.estimator import MultiOutputCCDF, draw_outputs
from skgeouq.estimators._multi.together import Together
