"""The default model in space and time, on daily PM10 at rural stations in Germany.

python -m benchmarks.monitoring

It fills runs of five days that were held out at a station, and predicts stations that were held
out whole. The baseline is the histogram of the known values on the target's own day.
"""

import warnings

import numpy as np
import pandas as pd

from benchmarks.common import DATA, print_table
from skgeouq import AutoCCDF
from skgeouq.distributions import Empirical

TASKS = {"Gaps of five days": "fold_gaps", "New stations": "fold"}
COORDS = ["x", "y", "date"]


def same_day_crps(known: pd.DataFrame, held: pd.DataFrame) -> float:
    errors = []
    for date, day in held.groupby("date"):
        others = known.value[known.date == date].to_numpy()
        errors.extend(Empirical(np.tile(others, (len(day), 1))).crps(day.value.to_numpy()))
    return float(np.mean(errors))


def row(table: pd.DataFrame, task: str, fold: str) -> list[object]:
    known, held = table[table[fold] == -1], table[table[fold] == 0]
    groups = known.station if fold == "fold" else None
    model = AutoCCDF().fit(known[COORDS], known.value, groups=groups)
    predicted, true = model.predict_distribution(held[COORDS]), held.value.to_numpy()
    low, high = predicted.interval(0.8)
    inside = np.mean((low <= true) & (true <= high))
    scores = predicted.crps(true).mean(), same_day_crps(known, held)
    return [task, len(known), len(held), *(f"{s:.2f}" for s in scores), f"{inside:.0%}"]


def main() -> None:
    warnings.simplefilter("ignore")
    table = pd.read_csv(DATA / "pm10_2005.csv", parse_dates=["date"])
    print(f"{table.station.nunique()} stations, {table.date.min():%F} to {table.date.max():%F}\n")
    header = ["Task", "Known", "Held out", "CRPS", "CRPS of the day's histogram", "In the 80%"]
    print_table(header, (row(table, *task) for task in TASKS.items()))


if __name__ == "__main__":
    main()
