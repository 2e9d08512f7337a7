"""The results of ``simulate``."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from skgeouq._utils import Array, table
from skgeouq.grid import GradeTonnage
from skgeouq.io import option
from skgeouq.model_selection import GroupMeans, cross_val_group_means
from skgeouq.workflow import _means as means
from skgeouq.workflow._extrapolation import Extrapolation
from skgeouq.workflow._locations import Locations
from skgeouq.workflow._model import Model, distinct
from skgeouq.workflow._progress import stage
from skgeouq.workflow._realizations import Drawing, Drawn
from skgeouq.workflow._report.page import Page
from skgeouq.workflow._result import Result, finding, pages, told
from skgeouq.workflow._spec import Spec
from skgeouq.workflow._statistics import Statistics
from skgeouq.workflow._text import spread, wrap
from skgeouq.workflow._tonnage import Words, by_cutoff, records

_HELD = "All share one variogram, so the spreads below leave out the model's own uncertainty."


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
    means: means.Means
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
            parts.append(table(means.rows_of(self.means)))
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
        return pages("simulation").page(self)
