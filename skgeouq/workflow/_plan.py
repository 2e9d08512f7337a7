"""Where to sample next, and what a closer pattern would buy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from skgeouq._utils import Array, Seed, distinct_rows
from skgeouq.io import FilePath
from skgeouq.planning import next_samples, spacing_study
from skgeouq.workflow._checks import Extrapolation, check_samples
from skgeouq.workflow._data import Locations
from skgeouq.workflow._given import (
    check_covariates,
    column_of,
    read_block,
    read_model,
    read_targets,
)
from skgeouq.workflow._model import Model
from skgeouq.workflow._realizations import REALIZATIONS, WITHIN
from skgeouq.workflow._report.page import Page
from skgeouq.workflow._result import Result, keeping_warnings, pages, told
from skgeouq.workflow._text import stage, wrap

_AIMS = {
    "map": "a better map",
    "cutoff": "a surer decision at the cutoff",
    "total": "a tighter total",
}


class Candidates(NamedTuple):
    """Their places, perhaps each one's group and cost, and the ``columns`` that a pick keeps."""

    places: Locations
    groups: Any = None
    cost: Any = None
    columns: Mapping[str, Array] = {}


@dataclass(eq=False, repr=False)
class PlanResult(Result):
    """What :func:`plan` gives. Its :meth:`table` has the picks, or the spacings.

    Attributes
    ----------
    plan : SamplingPlan or SpacingStudy
    results : dict of str to ndarray
        The columns without the coordinates.
    """

    model: Model
    targets: Locations
    plan: Any
    results: dict[str, Array]
    _words: str
    picks: Locations | None = None
    _goal: str | None = None
    _cutoff: float | None = None

    def table(self) -> dict[str, Array]:
        return self.results if self.picks is None else self.picks.columns(self.results)

    def _paragraphs(self) -> list[str]:
        return [wrap(self._data.summary(), self._words), self.plan.summary()]

    def _document(self) -> dict[str, Any]:
        model, plan = self.model, self.plan
        document = {"model": model.name, **model.makeup.document(), "n_targets": len(self.targets)}
        if self.picks is None:
            return document | {"spacings": self.table()}
        return document | {
            "goal": self._goal,
            "measure": plan.measure,
            "uncertainty_before": plan.uncertainty_before,
            "uncertainty": plan.uncertainty,
            "picks": self.table(),
        }

    def _page(self) -> Page:
        return pages("results").planned(self, self._words, self._cutoff)


@keeping_warnings
def plan(
    model: Any,
    targets: Any,
    n_samples: int | None = None,
    *,
    goal: str | None = None,
    cutoff: float | None = None,
    candidates: Any = None,
    groups: ArrayLike | str | None = None,
    cost: ArrayLike | str | None = None,
    min_distance: float | None = None,
    spacings: ArrayLike | None = None,
    block: int | Sequence[int] | None = None,
    within: float = WITHIN,
    n_realizations: int = REALIZATIONS,
    grid: Any = None,
    target_size: Sequence[float | str] | None = None,
    rotation: float | None = None,
    rasters: Mapping[str, FilePath] | None = None,
    name: str | None = None,
    X: Any = None,
    y: ArrayLike | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
) -> PlanResult:
    """Pick new samples, or study their spacing, as ``skgeouq plan`` does.

    Parameters
    ----------
    model, targets
        As for :func:`predict`.
    n_samples : int, optional
        How many to pick. If the samples have groups in 3-D, each pick is a vertical hole.
    goal, cutoff, min_distance : optional
        As for :func:`~skgeouq.planning.next_samples`.
    candidates : array-like, data frame, GeoDataFrame or Grid, optional
        Where samples can be taken; by default the targets.
    groups, cost : array-like or str, optional
        Of each candidate, or the columns that hold them.
    spacings : array-like, optional
        Study square patterns of these spacings, in place of picking.
    block, within, n_realizations
        As for :func:`~skgeouq.planning.spacing_study`.
    grid, target_size, rotation, rasters, name, X, y, random_state, n_jobs
        As for :func:`predict`.

    Returns
    -------
    PlanResult

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.variogram import Spherical
    >>> model = OrdinaryKrigingCCDF(Spherical(8)).fit([[0], [3], [7], [10]], [0, 1, 2, 0])
    >>> plan(model, np.arange(11.0)[:, None], 1).table()["x"].tolist()
    [5.0]
    """
    if (n_samples is None) == (spacings is None):
        raise ValueError("Give either n_samples, to pick places, or spacings, to study patterns.")
    model = read_model(model, name, X, y)
    support = {"grid": grid, "target_size": target_size, "rotation": rotation}
    cells, data = read_targets(model.features, targets, rasters=rasters, **support)[0], model.data
    check_covariates(data, cells)
    if data.is_categorical:
        raise ValueError(f"{data.name!r} holds categories. Plan for a number.")
    if spacings is not None and (cells.lonlat or cells.dates):
        raise ValueError("Spacings need lengths. Give projected coordinates, and no dates.")
    findings = told([*check_samples(model), *Extrapolation(model, cells).findings])
    with stage("Planning"):
        if n_samples is None:
            options = {"within": within, "n_realizations": n_realizations, "n_jobs": n_jobs}
            result = _study(
                model, cells, spacings, read_block(block, cells, model), random_state, options
            )
        else:
            places = _read_candidates(model, cells, candidates, groups, cost)
            goal = goal or ("map" if cutoff is None else "cutoff")
            result = _pick(model, cells, n_samples, places, goal, cutoff, min_distance)
    result.findings = findings
    return result


def _read_candidates(
    model: Model, targets: Locations, given: Any, groups: Any, cost: Any
) -> Candidates:
    if isinstance(given, Candidates):
        return given
    if given is None and groups is None and cost is None:
        # Where the samples are holes, so are the picks.
        is_drilled = model.data.groups is not None and len(targets.names) == 3
        return _holes(targets) if is_drilled and not targets.dates else Candidates(targets)
    places, columns = read_targets(model.features, targets if given is None else given)
    found = {
        "group": column_of(groups, columns, "groups"),
        "cost": column_of(cost, columns, "cost"),
    }
    kept = {key: np.asarray(each) for key, each in found.items() if each is not None}
    return Candidates(
        places, found["group"], found["cost"], {"row": np.arange(len(places)), **kept}
    )


def _holes(targets: Locations) -> Candidates:
    """A vertical hole at each place in plan. It has a sample in each block that it passes."""
    plan, points = targets.coords[:, :2], targets.coords
    if targets.sizes is not None:  # Sub-blocks are not in line with the blocks above and below.
        places = plan[distinct_rows(plan)[0]]
        near = KDTree(places).query_ball_point(plan, 0.75 * targets.sizes[:, :2].min(axis=1))
        levels = points[:, 2].repeat([*map(len, near)])
        points = np.unique(np.column_stack([places[np.hstack(near)], levels]), axis=0)
    return Candidates(targets.at_points(points), distinct_rows(points[:, :2])[1])


def _pick(
    model: Model,
    targets: Locations,
    count: int,
    candidates: Candidates,
    goal: str,
    cutoff: float | None,
    min_distance: float | None,
) -> PlanResult:
    found = next_samples(
        model.estimator,
        model.features.at(targets),
        count,
        candidates=model.places(candidates.places),
        groups=candidates.groups,
        cutoff=cutoff,
        goal=goal,
        cost=candidates.cost,
        grid=targets.support,
        min_distance=min_distance,
    )
    results = {"pick": found.pick + 1, "uncertainty": found.uncertainty[found.pick]}
    results |= {name: column[found.index] for name, column in candidates.columns.items()}
    what = "places" if candidates.groups is None else "holes"
    words = f"Picked {count:,} {what}, best first, for {_AIMS[goal]}, with {model.name}."
    picks = targets.at_points(candidates.places.coords[found.index])
    return PlanResult(model.data, model, targets, found, results, words, picks, goal, cutoff)


def _study(
    model: Model, targets: Locations, spacings: Any, block: Any, seed: Seed, options: dict
) -> PlanResult:
    table = model.features.at(targets.cells(block))
    study = spacing_study(
        model.estimator,
        table,
        spacings,
        block=block,
        grid=targets.support,
        random_state=seed,
        **options,
    )
    words = (
        f"Realizations of {model.name} were sampled at each spacing, and the model was fitted anew "
        f"to those samples and yours, for {targets.blocks(block).describe('blocks')}."
    )
    return PlanResult(model.data, model, targets, study, study.table(), words, _seed=seed)
