"""Whether a file's coordinates are longitude and latitude."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from skgeouq._utils import Array, listing, warn
from skgeouq.io._options import option

_ANGLE = re.compile(r"(?<![a-z])(lat|lon|long|lng)(?![a-z])|latitude|longitude", re.IGNORECASE)


def check_degrees(xy: Array, names: Sequence[str], path: Path, lonlat: bool | None) -> None:
    """Refuse two columns that are said to be degrees and are not; warn of the reverse."""
    if lonlat:
        swapped = any(name.lower().startswith("lat") for name in names[:1])
        if swapped or not on_the_globe(xy):
            raise ValueError(
                f"Columns {listing(map(repr, names))} of {path} are not longitude "
                "(-180 to 360) and latitude (-90 to 90). Give them in that order, in degrees."
            )
    elif lonlat is None and (on_the_globe(xy) or on_the_globe(xy[:, ::-1])):
        # A local grid starts near zero or has round numbers; a survey in degrees does neither.
        span = np.ptp(xy, axis=0).max()
        remote = span < min(20, np.abs(xy).min(axis=0).max() / 2)
        fine = (np.abs(xy - xy.round(2)) > 1e-9).mean() > 0.5
        if (remote and fine) or all(map(_ANGLE.search, names)):
            warn(
                f"Columns {listing(map(repr, names))} of {path} look like degrees, in "
                "which distances are distorted. If they are, convert them with "
                f"{option('lonlat', 'LonLatToCartesian')}; if not, give "
                f"{option('no-lonlat', 'lonlat=False')}."
            )


def on_the_globe(xy: Array) -> bool:
    return xy.shape[1] == 2 and bool(((xy >= (-180, -90)) & (xy <= (360, 90))).all())
