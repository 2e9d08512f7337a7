"""Which pairs of samples count for a direction."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from skgeouq._utils import Array, check_number, is_auto
from skgeouq.variogram._anisotropy import rotation

_STEEP = 40.0  # Degrees of dip from which a direction counts as down a hole.
_N_PROBES = 500
_N_IN_HOLE = 3  # So many nearest samples all lie steeply above or below one in a hole.


@dataclass(frozen=True)
class Direction:
    """A cone about an axis, or with a ``dip_tolerance`` the pyramid of GSLIB's gamv.

    Angles are in degrees. An absent bandwidth is infinite.
    """

    azimuth: float
    dip: float
    tolerance: float
    bandwidth: float
    dip_tolerance: float | None
    vertical_bandwidth: float

    def admits(self, lag: Array, distance: Array, slack: float) -> Array:
        """Which lags (rows) count; ``slack`` is the rounding of the coordinates."""
        if self.dip_tolerance is None:
            axis = rotation((self.azimuth, self.dip), lag.shape[1])[0]
            along = lag @ axis
            across = np.linalg.norm(lag - along[:, None] * axis, axis=1)
            in_cone = np.abs(along) + slack >= _cos(self.tolerance) * distance
            return in_cone & (across <= self.bandwidth + slack)
        forward, sideways = rotation(self.azimuth, 2) @ lag[:, :2].T
        level, up = np.hypot(forward, sideways), lag[:, 2]
        in_plan = np.abs(forward) + slack >= _cos(self.tolerance) * level
        in_plan |= abs(self.dip) == 90
        # The dip is judged in the vertical plane of the pair.
        level[forward < -slack] *= -1
        cos, sin = _cos(self.dip), _cos(90 - self.dip)
        return (
            in_plan
            & (np.abs(sideways) <= self.bandwidth + slack)
            & (np.abs(level * cos + up * sin) + slack >= _cos(self.dip_tolerance) * distance)
            & (np.abs(up * cos - level * sin) <= self.vertical_bandwidth + slack)
        )

    def chord(self, points: Array) -> float:
        """The longest lag along the axis that fits between the top and the bottom of the data."""
        rise = abs(_cos(90 - self.dip)) if self.dip else 0.0
        return float(np.ptp(points[:, -1])) / rise if rise else np.inf


def read_direction(
    points: Array,
    azimuth: float | None,
    dip: float | None,
    tolerance: float,
    bandwidth: float | None,
    dip_tolerance: float | None,
    vertical_bandwidth: float | str | None,
) -> Direction | None:
    """Check the arguments of ``experimental_variogram``; ``None`` stands for all directions."""
    n_dims = points.shape[1]
    tolerance = check_number(tolerance, "tolerance", 0, 90)
    band = np.inf if bandwidth is None else check_number(bandwidth, "bandwidth", 0)
    height = None
    if vertical_bandwidth is not None and not is_auto(vertical_bandwidth):
        height = check_number(vertical_bandwidth, "vertical_bandwidth", 0)
    if dip_tolerance is not None:
        dip_tolerance = check_number(dip_tolerance, "dip_tolerance", 0, 90)
    is_split = height is not None or dip_tolerance is not None
    if is_split and n_dims != 3:
        raise ValueError(
            f"dip_tolerance and vertical_bandwidth need 3 coordinate columns; got {n_dims}. "
            "Use tolerance and bandwidth."
        )
    if azimuth is None and (dip is None or (dip == 0 and is_split)):
        if not is_split:
            return None
        tolerance, band = 90.0, np.inf  # Every azimuth, within the layer.
    if n_dims not in (2, 3):
        raise ValueError(f"A direction needs 2 or 3 coordinate columns; got {n_dims}.")
    azimuth, dip = azimuth or 0.0, dip or 0.0
    rotation((azimuth, dip), n_dims)  # Checks the angles.
    is_level = abs(_cos(dip)) > _cos(_STEEP)
    if is_auto(vertical_bandwidth) and n_dims == 3 and is_level and (step := _hole_step(points)):
        height, is_split = step / 2, True
    if is_split and dip_tolerance is None:
        dip_tolerance = tolerance
    height = np.inf if height is None else height
    return Direction(azimuth, dip, tolerance, band, dip_tolerance, height)


def _hole_step(points: Array) -> float:
    """The usual vertical gap between samples, if most lie in steep holes, and otherwise zero."""
    distinct = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    if len(distinct) <= _N_IN_HOLE:
        return 0.0
    probes = distinct[:: len(distinct) // _N_PROBES + 1]
    tree = cKDTree(distinct, balanced_tree=False)
    distance, index = tree.query(probes, np.arange(_N_IN_HOLE) + 2)
    rise = np.abs(distinct[index, 2] - probes[:, 2:])
    in_hole = (rise >= _cos(90 - _STEEP) * distance).all(axis=1)
    return float(np.median(rise[in_hole, 0])) if in_hole.mean() > 0.5 else 0.0


def _cos(degrees: float) -> float:
    return float(np.cos(np.radians(degrees)))
