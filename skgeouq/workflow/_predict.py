"""The distribution at each target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike
from sklearn.base import clone

from skgeouq._foreign import fit_with
from skgeouq._utils import Array, Seed, muted
from skgeouq.distributions import Distribution
from skgeouq.estimators import CalibratedCCDF, OrdinaryKrigingCCDF, UniversalKrigingCCDF
from skgeouq.io import FilePath
from skgeouq.workflow._categories import category_columns, draw_categories
from skgeouq.workflow._checks import Extrapolation, check_samples, check_signs, check_variograms
from skgeouq.workflow._data import Locations
from skgeouq.workflow._given import (
    read_block,
    read_models,
    read_statistics,
    read_targets,
    with_columns,
)
from skgeouq.workflow._limits import MAX_PREDICTED, MAX_TABLE_VALUES, check_limit
from skgeouq.workflow._model import Model
from skgeouq.workflow._realizations import (
    QUANTILES,
    REALIZATIONS,
    Drawing,
    Statistics,
    draw,
    side_by_side,
)
from skgeouq.workflow._report.page import Page
from skgeouq.workflow._result import Result, keeping_warnings, pages, told
from skgeouq.workflow._text import as_json, stage, wrap


@dataclass(eq=False, repr=False)
class PredictResult(Result):
    """What :func:`predict` gives. Its :meth:`table` has the coordinates and then the results.

    Attributes
    ----------
    results : dict of str to ndarray
        The columns without the coordinates, as :func:`~skgeouq.io.write_grid` takes them.
    grid : Grid or None
        Of the cells or the blocks.
    """

    model: Model
    targets: Locations
    results: dict[str, Array]
    _job: str
    _beyond: Extrapolation
    _block: Any

    @property
    def grid(self) -> Any:
        return self.targets.grid

    def table(self) -> dict[str, Array]:
        return self.targets.columns(self.results)

    def to_dict(self, predictions: bool = True) -> dict[str, Any]:
        """The command's ``--json``, which has the ``predictions`` unless they go to a file."""
        document = super().to_dict()
        return document | {"predictions": as_json(self.table())} if predictions else document

    def _paragraphs(self) -> list[str]:
        return [wrap(self._data.summary(), self._job), self.model.describe()]

    def _document(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            **self.model.makeup.document(),
            "n_targets": len(self.targets),
            "grid": self.targets.document(),
            "columns": list(self.table()),
        }

    def _page(self) -> Page:
        return pages("results").predicted(self, self._job, self._beyond.measure(self._block))


@keeping_warnings
def predict(
    model: Any,
    targets: Any,
    *,
    quantiles: ArrayLike = QUANTILES,
    cutoffs: ArrayLike = (),
    within: float | None = None,
    extrapolation: bool = False,
    block: int | Sequence[int] | None = None,
    discrete: bool = False,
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
) -> PredictResult:
    """Describe the distribution at each target, as ``skgeouq predict`` does.

    Parameters
    ----------
    model : fitted estimator, or the result of :func:`assess`
        A classifier gives the likeliest category, and the probability of each. Several variables
        are given as to :func:`simulate`.
    targets : Grid, BlockModel, data frame, GeoDataFrame or array-like
        A table needs the model's coordinates and covariates, and may have other columns.
    quantiles : array-like, default=(0.1, 0.5, 0.9)
    cutoffs : array-like, optional
        Each adds the probability of exceeding it.
    within : float, optional
        Adds the chance of being within this share of the mean; for a block model, 0.15.
    extrapolation : bool, default=False
        Adds how far each target lies beyond what was tested.
    block : int or sequence of int, optional
        The cells of a block along each axis, or in a block model its points, by default as many as
        the variogram needs. The results are then those of the blocks' means.
    discrete : bool, default=False
        Whether a block is the mean of its cells alone. Otherwise it is continuous ground, in which
        the nugget averages out.
    n_realizations : int, default=100
        From which the blocks are found, unless the model is kriging of the values.
    grid : Grid or BlockModel, optional
        Whose cells the rows of ``targets`` are, where these have covariates or domains.
    target_size : sequence of float or str, optional
        The rows of ``targets`` are blocks of these sizes, which are numbers or columns.
    rotation : float, optional
        The azimuth of those blocks' y axis.
    rasters : mapping from name to path, optional
        The covariates or the domains at the targets. Where a covariate's raster has no data, the
        target is left out.
    name : str, optional
        Of the value; by default that of the series which the model was fitted on.
    X, y : array-like, optional
        The samples, for a model that does not keep them or whose steps cannot be undone.
    random_state : int, default=0
    n_jobs : int, optional

    Returns
    -------
    PredictResult

    Examples
    --------
    >>> from skgeouq.variogram import Nugget
    >>> model = OrdinaryKrigingCCDF(Nugget(0.1)).fit([[0], [1], [2]], [4.0, 5.0, 6.0])
    >>> predict(model, [[1.5]], cutoffs=[5]).table()["prob_above_5"].round(6).tolist()
    [0.5]
    """
    model, *_ = models = read_models(model, name, X, y)
    support = {"grid": grid, "target_size": target_size, "rotation": rotation}
    cells = with_columns(*read_targets(model.features, targets, rasters=rasters, **support), models)
    data, block = model.data, read_block(block, cells, model)
    check_limit(len(cells), MAX_PREDICTED, "targets", "Take them in parts.")
    statistics = read_statistics(quantiles, cutoffs, within, cells, n_jobs)
    places = cells.blocks(block)
    drawing = Drawing(block, n_realizations, random_state, n_jobs, True, discrete)
    n_values = len(places) * len(statistics.names) * len(models)
    check_limit(n_values, MAX_TABLE_VALUES, "values", "Ask for fewer targets or columns.")
    if block and not _kriges_blocks(models, cells):
        drawing.check(cells, len(models))

    beyond = Extrapolation(model, cells)
    findings = told([*check_samples(model), *check_variograms(model), *beyond.findings])
    if data.is_categorical:
        results = _categories(model, cells, drawing)
    else:
        results = _quantities(models, cells, drawing, statistics)
        lows = [v.min() for key, v in results.items() if key == "mean" or key.startswith("P")]
        findings += told(check_signs(model, min(lows), "means or quantiles"))
    if extrapolation:
        results |= beyond.column(block)
    job = f"Predicted at {places.describe('blocks' if block else 'cells')} with {model.name}."
    job = f"{job} {data.unknown_domains(cells)}".strip()
    shown = model, places, results, job, beyond, block
    return PredictResult(data, *shown, findings=findings, _seed=random_state)


def _categories(model: Model, cells: Locations, drawing: Drawing) -> dict[str, Array]:
    if drawing.block:
        shares = draw_categories(model, cells, drawing).shares
    else:
        with stage("Predicting"):
            shares = model.estimator.predict_proba(model.features.of(cells))
    return category_columns(model.estimator.classes_, shares)


def _quantities(
    models: list[Model], cells: Locations, drawing: Drawing, statistics: Statistics
) -> dict[str, Array]:
    if drawing.block and not _kriges_blocks(models, cells):
        # A block's mean score is not the score of its mean, so these come from realizations.
        return draw(models, cells, drawing, statistics, keep=["table"]).results
    model, places = models[0], cells.blocks(drawing.block)
    if drawing.block and places.grid is not None:
        is_calibrated = isinstance(model.estimator, CalibratedCCDF)
        size = {"estimator__block" if is_calibrated else "block": places.grid.size}
        X, y, metadata = model.features.training()
        with muted():  # The first fit gave these warnings.
            blocked = fit_with(clone(model.estimator).set_params(**size), X, y, **metadata)
        models = [replace(model, estimator=blocked)]
    with stage("Predicting"):
        each = statistics.in_runs(partial(_distributions, models, places), len(places))
    return side_by_side([model.data.name for model in models], each)


def _distributions(models: list[Model], places: Locations, rows: slice) -> list[Distribution]:
    if (joint := models[0].joint) is None:
        return [model.predict(places, rows) for model in models]
    return [*joint.estimator.predict_distribution(models[0].features.at(places, rows)).values()]


def _kriges_blocks(models: list[Model], cells: Locations) -> bool:
    """Whether it is kriging of the values, on a plain grid."""
    model = models[0]
    estimator = model.estimator
    inner = estimator.estimator if isinstance(estimator, CalibratedCCDF) else estimator
    is_plain = not (cells.others or cells.lonlat or model.data.layer or models[1:])
    is_kriging = type(inner) in (OrdinaryKrigingCCDF, UniversalKrigingCCDF)
    return is_kriging and is_plain and cells.grid is not None
