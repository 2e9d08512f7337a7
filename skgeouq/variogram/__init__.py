"""Variogram models, experimental variograms and fitting."""

from skgeouq.variogram._anisotropy import reduced_axes, rotation
from skgeouq.variogram._base import Nested, Nugget, Variogram, nest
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
from skgeouq.variogram._fit import fit_variogram
from skgeouq.variogram._fitter import Fitter
from skgeouq.variogram._resolve import VariogramLike, plausible_variograms, resolve_variogram
from skgeouq.variogram._starts import opened

__all__ = [
    "FAMILIES",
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
    "experimental_variogram",
    "fit_variogram",
]
