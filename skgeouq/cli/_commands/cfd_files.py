"""The seven files of Villalba and Deutsch's program."""

from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array
from skgeouq.cli._files.inputs import Dataset
from skgeouq.cli._files.locations import beside
from skgeouq.cli._files.outputs import Outputs
from skgeouq.resampling import MeanUncertainty

FILES = {
    "configurations": "cfdlu_conf.out",
    "means": "cfdlu_sum.out",
    "orders": "cfdlu.out",
    "summary": "report.out",
    "bootstrap": "Boot_avg.out",
    "spatial_bootstrap": "Spatial_bootstrap.out",
    "spacing": "space_data.out",
}


def write_files(
    outputs: Outputs,
    paths: dict[str, Path],
    data: Dataset,
    methods: dict[str, MeanUncertainty],
    spreads: dict[str, dict[str, float]],
) -> None:
    def write(key: str, title: str, columns: dict[str, Any]) -> None:
        outputs.table(paths[key], columns, title=title)

    cfd, names = methods["cfd"].estimator, data.samples.coord_names
    number, order = np.indices(cfd.means_.shape) + 1
    write(
        "configurations",
        "CFD: the samples' locations in each configuration",
        beside(
            names,
            cfd.configurations_.reshape(-1, len(names)),
            {"configuration": number[:, 0].repeat(len(data.y))},
        ),
    )
    write(
        "means",
        "CFD: the mean of each configuration at each order",
        {"configuration": number.ravel(), "order": order.ravel(), "mean": cfd.means_.ravel()},
    )
    write(
        "orders",
        "CFD: the uncertainty of the mean at each order",
        {"order": order[0], "mean": cfd.means_.mean(axis=0), "std": cfd.std_by_order_},
    )
    write(
        "summary",
        f"The uncertainty of the mean, by method: {_legend(spreads)}",
        {"method": _numbers(spreads)}
        | {name: [row[name] for row in spreads.values()] for name in spreads["cfd"]},
    )
    for key in ("bootstrap", "spatial_bootstrap"):
        write(
            key,
            f"The mean and standard deviation of each realization: {key}",
            {"mean": methods[key].means, "std": methods[key].estimator.statistic(np.std)},
        )
    write(
        "spacing",
        f"The domain and the median spacing of the data, by axis: {_legend(names)}",
        {
            "axis": _numbers(names),
            "minimum": data.samples.coords.min(axis=0),
            "maximum": data.samples.coords.max(axis=0),
            "size": np.ptp(data.samples.coords, axis=0),
            "spacing": cfd.spacing_,
            "window": cfd.window_,
        },
    )


def _numbers(names: Any) -> Array:
    """GSLIB holds no text, so rows are numbered and the title is their key."""
    return np.arange(1, len(names) + 1)


def _legend(names: Any) -> str:
    return ", ".join(f"{j} {name}" for j, name in enumerate(names, 1))
