"""The results of ``simulate``, with each domain's mean beside two that need no model."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from skgeouq._inputs import label_keys
from skgeouq._utils import Array, number, stream, table
from skgeouq.grid import GradeTonnage, Statement, ZoneRows
from skgeouq.io import option
from skgeouq.model_selection import GroupMeans, cross_val_group_means
from skgeouq.workflow._checks import Extrapolation, clustering_of
from skgeouq.workflow._data import Dataset, Locations
from skgeouq.workflow._model import Model, distinct
from skgeouq.workflow._realizations import Drawing, Drawn, Statistics
from skgeouq.workflow._report.page import Page
from skgeouq.workflow._result import Result, finding, pages, told
from skgeouq.workflow._text import spread, stage, wrap
from skgeouq.workflow._tonnage import Spec, Words, by_cutoff, records

_MOST_TARGETS = 100_000  # That stand for a domain.
MEANS_KEY = (
    "The declustered mean weighs the samples by the ground that they stand for. The "
    "nearest-neighbour mean gives each target the value of the nearest sample in its domain. A "
    "model without bias lies near those two. Where they differ, trust the second: cells give too "
    "much weight to the samples at the edge."
)
Means = dict[str, dict[str, Any]]
_HELD = "All share one variogram, so the spreads below leave out the model's own uncertainty."


def compare_means(
    data: Dataset, places: Locations, tonnage: Array, domains: ZoneRows, statement: Statement
) -> Means:
    """By domain, and for ``"all"``. The model's means are those of the ``statement``."""
    drawn = dict(zip(statement.zones, statement.grade[0, :, 0].mean(axis=1), strict=True))
    keys = None if data.labels is None else label_keys(data.labels)
    found, is_left = {}, np.ones(len(places), dtype=bool)
    for label, rows in domains.items():
        if (keys == label).any():
            own, is_left[rows] = data.where(keys == label), False
            found[label] = _means_of(own, places, tonnage, rows, drawn[f"{data.by} {label}"])
    whole = _means_of(data, places, tonnage, np.arange(len(places)), drawn["all"])
    if not is_left.any():  # Each domain then counts by its share of the targets.
        shares = [tonnage[domains[label]].sum() for label in found]
        for key in ("declustered", "nearest_neighbor"):
            whole[key] = np.average([row[key] for row in found.values()], weights=shares)
    return found | {"all": whole}


def _means_of(data: Dataset, places: Locations, tonnage: Array, rows: Array, model: float) -> dict:
    if len(rows) > _MOST_TARGETS:
        rows = stream(0).choice(rows, _MOST_TARGETS, replace=False)
    nearest = KDTree(data.X).query(data.in_lengths(places.coords[rows]))[1]
    if data.weights is not None and data.weights.any():
        declustered = np.average(data.y, weights=data.weights)
    else:
        declustered = clustering_of(data, data.y).declustered_mean
    return {
        "n_samples": len(data.y),
        "samples": data.y.mean(),
        "declustered": declustered,
        "nearest_neighbor": np.average(data.y[nearest], weights=tonnage[rows]),
        "model": model,
    }


def mean_rows(means: Means) -> list[list[str]]:
    rows = [["domain", "samples", "their mean", "declustered", "nearest neighbour", "model"]]
    for label, found in means.items():
        count, *values = found.values()
        rows.append([label, f"{count:,}", *map(number, values)])
    return rows


@dataclass(eq=False, repr=False)
class SimulateResult(Result):
    """What :func:`simulate` gives. Its :meth:`table` has a row for each block or cell.

    Attributes
    ----------
    results : dict of str to ndarray
        The columns without the coordinates, as :func:`~skgeouq.io.write_grid` takes them.
    grid : Grid or None
        Of the blocks or the cells.
    realizations : ndarray of shape (n_targets, n_realizations) or None
        If ``keep`` asked for them; several variables are a middle axis.
        Those of categories are of the cells, and not of blocks.
    tonnage : ndarray of shape (n_targets,)
        What each row weighs: its mass, or else its volume.
    statement : Statement
        By zone and cutoff; its ``table()`` is the file of ``--statement``.
    curve : GradeTonnage
        Of a quantity, at the cutoffs and then at those that the report draws.
    """

    model: Model
    targets: Locations
    results: dict[str, Array]
    realizations: Array | None
    tonnage: Array
    _: KW_ONLY
    cells: Locations
    drawing: Drawing
    statement: Any
    words: Words

    @property
    def grid(self) -> Any:
        return self.targets.grid

    def table(self) -> dict[str, Array]:
        if not self.results:
            raise ValueError("The table was not gathered. Add 'table' to keep.")
        return self.targets.columns(self.results)

    def _document(self) -> dict[str, Any]:
        return {
            "n_realizations": self.drawing.count,
            "n_cells": len(self.cells),
            "n_targets": len(self.targets),
            "grid": self.targets.document(),
            "model": self.model.name,
            **self.model.makeup.document(),
            "statement": records(self.statement.table()),
        }


@dataclass(eq=False, repr=False, kw_only=True)
class Totals(SimulateResult):
    """Of a quantity."""

    models: list[Model]
    drawn: Drawn
    means: Means
    statistics: Statistics
    beyond: Extrapolation
    spec: Spec | None
    totals: GroupMeans | None = None

    @property
    def curve(self) -> GradeTonnage:
        return self.drawn.curve

    def check_totals(self) -> GroupMeans:
        """Test the spread of totals on holes or patches that are left out, once."""
        if self.totals is not None:
            return self.totals
        estimator, (X, y, given) = self.model.estimator, self.model.features.training()
        if self.model.joint is not None and self.model.subject:
            estimator, X, y, given = *self.model.joint[:3], dict(self.model.joint.metadata)
        with stage("Checking the totals"):
            self.totals = totals = cross_val_group_means(
                estimator,
                X,
                y,
                groups=given.pop("groups", None),
                random_state=self.drawing.random_state,
                n_jobs=self.drawing.n_jobs,
                params=given,
            )
        if totals.verdict not in (None, "consistent"):
            fault = f"The check of totals fails: {totals.verdict}. {totals.summary()}"
            self.findings += told([finding("totals", fault)])
        return totals

    def method(self) -> list[str]:
        name = self.model.name
        sentences = [
            self.drawing.describe(self.drawn.cells, self.targets),
            f"They follow {name}, the model that assess tests and predict runs.",
            self._data.unknown_domains(self.cells),
            "" if self.drawing.is_uncertain else _HELD,
        ]
        return list(filter(None, sentences))

    def rows(self) -> list[list[str]]:
        return self.words.rows(self.curve, len(self.statistics.cutoffs))

    def _paragraphs(self) -> list[str]:
        statement, words = self.statement, self.words
        parts = [wrap(self._data.summary(), *self.method())]
        parts += [model.describe() for model in distinct(self.models)]
        parts += [table(self.rows()), wrap(words.total(self.curve, bool(self.statistics.cutoffs)))]
        # Otherwise the first table says all.
        is_detailed = len(statement.zones) > 1 or len(statement.metals) > 1
        if is_detailed or words.has_grade_unit or self.statistics.within:
            parts += [statement.summary(), wrap(words.key(statement))]
        if self.spec is not None:
            parts += [wrap(self.spec.caption(words)), table(self.spec.rows(words), left=(0, 1))]
        if len(self.means) > 1:
            parts.append(table(mean_rows(self.means)))
        if self.totals is None:
            how = option("check-totals", "check_totals=True")
            parts.append(
                wrap(f"These spreads are untested. To test them on the samples, give {how}.")
            )
        elif self.totals.verdict in (None, "consistent"):
            parts.append(wrap(self.totals.summary()))
        return parts

    def _document(self) -> dict[str, Any]:
        totals = self.totals and {
            "verdict": self.totals.verdict,
            "n_groups": len(self.totals.means),
            "width_ratio": self.totals.width_ratio,
            "coverage": self.totals.scores.coverage[79],
        }
        return super()._document() | {
            "total_tonnage": self.curve.total_tonnage,
            "mean": spread(self.curve.mean),
            "cutoffs": by_cutoff(self.curve, len(self.statistics.cutoffs)),
            "spec": self.spec and self.spec.document(),
            "means": self.means,
            "totals": totals,
        }

    def _page(self) -> Page:
        if self.drawn.examples is None:
            raise ValueError("What the report draws was not gathered. Add 'report' to keep.")
        return pages("results").simulated(self)
