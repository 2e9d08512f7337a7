"""Variogram models, experimental variograms and fitting."""

from skgeouq.variogram._anisotropy import reduced_axes, rotation
from skgeouq.variogram._base import (
    Nested,
    Nugget,
    Variogram,
    covariance_of,
    divide_sills,
    is_anisotropic,
    is_open,
    is_share,
    nest,
)
from skgeouq.variogram._coregionalization import Coregionalization, as_given
from skgeouq.variogram._experimental import ExperimentalVariogram, experimental_variogram
from skgeouq.variogram._families import (
    FAMILIES,
    Cubic,
    Exponential,
    Family,
    Gaussian,
    HoleEffect,
    Matern,
    Spherical,
)
from skgeouq.variogram._fit import (
    TunableVariogram,
    VariogramLike,
    check_held_ranges,
    fit_variogram,
    is_default,
    plausible_variograms,
    resolve_variogram,
)
from skgeouq.variogram._fitter import Fitter, template_of, weigh_variograms
from skgeouq.variogram._joint_fit import (
    cross_variogram,
    fit_coregionalization,
    resolve_coregionalization,
)
from skgeouq.variogram._misfit import Comparison, compare, describe_misfit
from skgeouq.variogram._templates import (
    opened,
    record_of,
    restore_record,
    was_fitted_to,
    with_record,
)

__all__ = [
    "FAMILIES",
    "Coregionalization",
    "Cubic",
    "ExperimentalVariogram",
    "Exponential",
    "Family",
    "Gaussian",
    "HoleEffect",
    "Matern",
    "Nested",
    "Nugget",
    "Spherical",
    "Variogram",
    "cross_variogram",
    "describe_misfit",
    "experimental_variogram",
    "fit_coregionalization",
    "fit_variogram",
]
