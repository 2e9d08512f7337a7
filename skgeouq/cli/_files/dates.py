"""What changes when the last coordinate is a date: it is no height, and days are no lengths."""

from argparse import Namespace

from skgeouq._utils import warn
from skgeouq.io import Samples

_OF_HEIGHTS = ("drilled", "top", "bottom", "density")
_OF_MAPS = ("domain", "raster", "rotate", "crs")


def check_dated_flags(args: Namespace, samples: Samples) -> None:
    if not samples.dates:
        return
    given, (*axes, name) = vars(args), samples.coord_names
    for dest in filter(given.get, _OF_HEIGHTS):
        raise ValueError(
            f"--{dest} is for ground with a depth, and the last coordinate, {name!r}, holds "
            f"dates. Leave --{dest} out."
        )
    if given.get("like"):
        raise ValueError("The raster of --like has no axis of dates. Give --cell-size or --grid.")
    for dest in filter(given.get, _OF_MAPS if len(axes) < 2 else ()):
        raise ValueError(f"--{dest} needs an x and a y before the dates in --coords.")
    if len(axes) == 1 and args.variogram is None:
        warn(
            "With two coordinates most models have one range for both, so a day counts as one "
            f"unit of {axes[0]!r}. Scale that column, or give a --variogram with two ranges."
        )
