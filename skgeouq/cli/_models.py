"""The four models that ``assess`` compares and ``predict`` runs."""

from argparse import Namespace
from typing import Any

from skgeouq.cli._console import stage
from skgeouq.cli._inputs import Data, read_variogram
from skgeouq.estimators import (
    AutoCCDF,
    InverseDistanceCCDF,
    NormalScoreCCDF,
    OrdinaryKrigingCCDF,
    OverlapCCDF,
)
from skgeouq.variogram import Variogram


class Models:
    """Fits models by name. All but ``auto`` share one variogram, which is fitted once."""

    def __init__(self, args: Namespace, data: Data) -> None:
        self._data, self._in_scores = data, args.normal_scores
        self._variogram: Variogram | str = "auto"
        if args.variogram is not None:
            self._variogram, self._in_scores = read_variogram(
                args.variogram, data.X.shape[1], args.normal_scores
            )
        self._options = {"n_jobs": args.jobs}
        if args.neighbors:
            self._options["n_neighbors"] = args.neighbors

    def fit(self, name: str) -> Any:
        data = self._data
        if name == "overlap" and self._variogram == "auto":
            self.fit("kriging")
        with stage(f"Fitting {name}"):
            if name == "auto":
                return AutoCCDF(**self._options).fit(
                    data.X, data.y, data.weights, groups=data.samples.groups
                )
            model = self._build(name).fit(data.X, data.y, data.weights)
        self._variogram = model.variogram_
        return model

    def _build(self, name: str) -> Any:
        options: dict[str, Any] = {"variogram": self._variogram, **self._options}
        members = {
            "kriging": OrdinaryKrigingCCDF(**options),
            "inverse_distance": InverseDistanceCCDF(**options),
        }
        model = OverlapCCDF(list(members.items())) if name == "overlap" else members[name]
        return NormalScoreCCDF(model) if self._in_scores else model


def in_scores(model: Any) -> bool:
    """Whether a fitted model's variogram is that of normal scores."""
    return isinstance(model.estimator_ if isinstance(model, AutoCCDF) else model, NormalScoreCCDF)
