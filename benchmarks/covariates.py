"""What the two seismic attributes of ``wells62.dat`` add to kriging of porosity.

python -m benchmarks.covariates
"""

from collections.abc import Iterator

from sklearn.model_selection import LeaveOneOut

import skgeouq as sg
from benchmarks.common import DATA, print_table
from skgeouq.io import read_table
from skgeouq.metrics import accuracy_scores, crps

MODELS = {
    "Simple kriging, no seismic": sg.SimpleKrigingCCDF(coords=[0, 1]),
    "Collocated cokriging": sg.CollocatedCokrigingCCDF(coords=[0, 1]),
    "External drift": sg.UniversalKrigingCCDF(degree=0, coords=[0, 1]),
}


def rows() -> Iterator[list[str]]:
    data = read_table(DATA / "wells62.dat").numbers([2, 3, 5, 6, 4])
    X, y = data[:, :-1], data[:, -1]
    for name, model in MODELS.items():
        held_out = sg.cross_val_distribution(model, X, y, cv=LeaveOneOut())
        scores = accuracy_scores(y, held_out)
        yield [
            name,
            *(f"{v:.2f}" for v in (scores.uncertainty, scores.goodness, crps(y, held_out))),
        ]


if __name__ == "__main__":
    print_table(["Model", "U", "G", "CRPS"], rows())
