"""The default model on two deposits, with and without domains, over four folds by hole.

python -m benchmarks.deposits
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.common import DATA, print_table
from skgeouq import AutoCCDF, StratifiedCCDF

DEPOSITS = {"tom.csv": "zn", "copper_creek.csv": "cu"}
XYZ, N_REALIZATIONS = ["x", "y", "z"], 200


def rows(name: str, value: str) -> Iterator[list[str]]:
    table = pd.read_csv(DATA / name).dropna(subset=value)
    hole, y = pd.factorize(table.hole)[0], table[value].to_numpy()
    ways = "One model", "By domain, known at the targets", "By domain, not known"
    errors, draws = np.empty((3, len(y))), np.empty((3, len(y), N_REALIZATIONS))
    for fold in range(4):
        out, X = hole % 4 == fold, table[[*XYZ, "domain"]]
        plain = AutoCCDF().fit(X[XYZ][~out], y[~out], groups=hole[~out])
        strata = StratifiedCCDF(AutoCCDF(), by="domain").fit(X[~out], y[~out], groups=hole[~out])
        for k, (model, targets) in enumerate([(plain, X[XYZ]), (strata, X), (strata, X[XYZ])]):
            errors[k, out] = model.predict_distribution(targets[out]).crps(y[out])
            draws[k, out] = model.sample_y(targets[out], N_REALIZATIONS, fold)
    true = pd.Series(y).groupby(hole).mean()
    for way, error, drawn in zip(ways, errors, draws, strict=True):
        low, high = np.quantile(pd.DataFrame(drawn).groupby(hole).mean(), [0.1, 0.9], axis=1)
        yield [name, way, f"{error.mean():.4g}", f"{np.mean((low <= true) & (true <= high)):.0%}"]


def main() -> None:
    warnings.simplefilter("ignore")
    header = ["Deposit", "Model", "CRPS", "Holes' means in the 80% interval"]
    print_table(header, (row for item in DEPOSITS.items() for row in rows(*item)))


if __name__ == "__main__":
    main()
