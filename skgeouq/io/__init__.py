"""Read and write tables, parameter files and variograms."""

from skgeouq.io._output import check_output, open_output, write_table
from skgeouq.io._parameters import (
    BootstrapParameters,
    CFDParameters,
    read_bootstrap_parameters,
    read_cfd_parameters,
)
from skgeouq.io._read import read_table
from skgeouq.io._samples import Samples, read_samples
from skgeouq.io._table import Table
from skgeouq.io._variogram import load_variogram, save_variogram

__all__ = [
    "BootstrapParameters",
    "CFDParameters",
    "Samples",
    "Table",
    "check_output",
    "load_variogram",
    "open_output",
    "read_bootstrap_parameters",
    "read_cfd_parameters",
    "read_samples",
    "read_table",
    "save_variogram",
    "write_table",
]
