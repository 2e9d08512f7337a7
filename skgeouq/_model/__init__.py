"""The one way from samples to a model, for estimators, simulators and resamplers alike.

:class:`GaussianData` holds the samples and :class:`Design` the columns of their mean. A
:class:`Posterior` joins them to a variogram, and predicts, leaves out and draws.
"""

from skgeouq._model.covariates import Covariates, columns_named
from skgeouq._model.data import GaussianData, in_own_units
from skgeouq._model.design import Design, check_degree
from skgeouq._model.errors import Errors, SummedErrors
from skgeouq._model.histogram import (
    despike,
    score_bounds,
    score_noise,
    truncated_moments,
    uncensored_histogram,
)
from skgeouq._model.indicators import (
    IndicatorModel,
    choose_thresholds,
    read_categories,
    site_shares,
)
from skgeouq._model.joint import JointPosterior, by_site, read_secondary, variable_data
from skgeouq._model.latent import LATENT_NEIGHBORS
from skgeouq._model.posterior import TRACE, Posterior
from skgeouq._model.probes import mean_deviation
from skgeouq._model.unit_sill import divide_by_sill, fit_unit_sill
