"""From a parameter file of ``bootstrap`` or ``cfd`` to the flags that it stands for."""

from argparse import Namespace
from typing import Any

import numpy as np

from skgeouq.cli._files.inputs import flag
from skgeouq.io import BootstrapParameters, CFDParameters


def adopt(args: Namespace, par: BootstrapParameters | CFDParameters, **own: Any) -> None:
    """Set the flags that a parameter file stands for. Of these, only ``--seed`` may be given."""
    low, high = par.trim
    settings = own | {
        "file": par.data_file,
        "value": par.value,
        "weight": par.weight,
        "trim": (low, np.nextafter(high, low)),  # GSLIB drops a value at the upper limit.
        "decluster": None,
        "variogram": None,
    }
    for dest, value in settings.items():
        if getattr(args, dest, None) is not None:
            raise ValueError(f"{flag(dest)} cannot go with --par. Set it in {args.par}.")
        setattr(args, dest, value)
    args.output_format = "gslib"
    args.seed = par.seed if args.seed is None else args.seed
