"""The deviation of the mean by each route to a variogram, over that of ``variogram="auto"``.

python -m benchmarks.routes [SET ...]
"""

import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.common import DATA, print_table
from skgeouq import AutoCCDF, NormalScoreCCDF, OrdinaryKrigingCCDF, SpatialBootstrap
from skgeouq._utils import Array, muted

SETS = DATA.parent / "skill"
ROUTES = {
    "Normal scores": NormalScoreCCDF(OrdinaryKrigingCCDF()),
    "AutoCCDF": AutoCCDF(),
    "Raw values": OrdinaryKrigingCCDF(),
}


def ratios(X: Array, y: Array) -> list[float]:
    with muted():
        models = ["auto", *(route.fit(X, y).variogram_ for route in ROUTES.values())]
        bootstraps = (SpatialBootstrap(m, n_realizations=2_000, random_state=0) for m in models)
        auto, *others = (bootstrap.fit(X, y).mean_std_ for bootstrap in bootstraps)
    return [deviation / auto for deviation in others]


def rows(names: list[str]) -> Iterator[list[str]]:
    found = []
    for name in names:
        data = np.loadtxt(SETS / f"{name}.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2))
        found.append(ratios(data[:, :2], data[:, 2]))
        yield [name, *(f"{ratio:.2f}" for ratio in found[-1])]
    yield [
        "Range",
        *(f"{min(column):.2f} to {max(column):.2f}" for column in zip(*found, strict=True)),
    ]


if __name__ == "__main__":
    print_table(["Set", *ROUTES], rows(sys.argv[1:] or sorted(p.stem for p in SETS.glob("*.csv"))))
