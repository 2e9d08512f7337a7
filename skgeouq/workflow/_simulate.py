"""Realizations, and the totals that they give."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._inputs import items_of
from skgeouq._utils import Seed, check_choice, listing
from skgeouq.grid import Statement, ZoneRows
from skgeouq.io import FilePath, unit_in_name
from skgeouq.workflow._categories import simulate_categories
from skgeouq.workflow._checks import (
    Extrapolation,
    check_joint,
    check_samples,
    check_signs,
    check_tails,
    check_variograms,
)
from skgeouq.workflow._given import (
    column_of,
    read_block,
    read_models,
    read_statistics,
    read_targets,
    with_columns,
)
from skgeouq.workflow._limits import MAX_HELD_VALUES, MAX_TABLE_VALUES, check_limit
from skgeouq.workflow._model import Model
from skgeouq.workflow._realizations import (
    QUANTILES,
    REALIZATIONS,
    WITHIN,
    Drawing,
    check_cells,
    check_overlaps,
    draw,
)
from skgeouq.workflow._result import Finding, finding, keeping_warnings, told
from skgeouq.workflow._simulated import SimulateResult, Totals, compare_means
from skgeouq.workflow._tonnage import GRADE_UNITS, Spec, Words
from skgeouq.workflow._zones import domain_rows, read_zones, with_domains

_KEPT = "table", "report", "realizations"
_CURVE_POINTS = 24
_CURVE_ENDS = (0.0, 0.98)  # Quantiles of the samples, between which the report draws the curve.


@keeping_warnings
def simulate(
    model: Any,
    targets: Any,
    *,
    cutoffs: ArrayLike = (),
    block: int | Sequence[int] | None = None,
    discrete: bool = False,
    spec: Mapping[Any, tuple[float | None, float | None]] | None = None,
    zones: Any = None,
    density: Any = None,
    grade_unit: str | Sequence[str] | None = None,
    within: float | None = None,
    quantiles: ArrayLike = QUANTILES,
    extrapolation: bool = False,
    n_realizations: int = REALIZATIONS,
    parameter_uncertainty: bool = True,
    check_totals: bool = False,
    keep: Collection[str] = ("table", "report"),
    grid: Any = None,
    target_size: Sequence[float | str] | None = None,
    rotation: float | None = None,
    rasters: Mapping[str, FilePath] | None = None,
    name: str | None = None,
    X: Any = None,
    y: ArrayLike | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
) -> SimulateResult:
    """Draw realizations, and sum them by zone and cutoff, as ``skgeouq simulate`` does.

    They are summed as they are drawn, so they need not fit in memory.

    Parameters
    ----------
    model : fitted estimator, or the result of :func:`assess`
        A :class:`~skgeouq.estimators.MultiOutputCCDF`, or a dict of models by name, draws several
        variables together. The cutoffs apply to the first.
    targets, block, discrete, within, quantiles, extrapolation
        As for :func:`predict`.
    cutoffs : array-like, optional
    spec : dict of name to (low, high), optional
        Adds the chance and the tonnage of meeting all these limits. Either end may be ``None``.
    zones : str, array-like, GeoDataFrame or dict, optional
        A column of the targets, a label for each of them, or polygons. Polygons are named by their
        first column of text. Domains that the targets have are summed too.
    density : float, str or array-like, optional
        The mass of a unit of volume: a number, a column of the targets, or one for each.
    grade_unit : str or list of str, optional
        ``"percent"``, ``"ppm"``, ``"g/t"``, ``"ppb"`` or ``"fraction"``, for all variables or for
        each. Metal is then in the unit of the tonnage.
    n_realizations : int, default=100
    parameter_uncertainty : bool, default=True
        Whether the variogram and the shape of the errors vary among the realizations.
    check_totals : bool, default=False
        Whether to run :func:`~skgeouq.model_selection.cross_val_group_means` now. The report runs
        it in any case.
    keep : collection of str, default=("table", "report")
        What to gather beside the totals. Add ``"realizations"`` for all the values drawn, or give
        ``()`` to save memory and time.
    grid, target_size, rotation, rasters, name, X, y, random_state, n_jobs
        As for :func:`predict`.

    Returns
    -------
    SimulateResult

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.datasets import make_field
    >>> from skgeouq.grid import Grid
    >>> field = make_field(random_state=0)
    >>> model = OrdinaryKrigingCCDF(field.variogram).fit(field.X, field.y)
    >>> grid = Grid((20, 20), first=11, size=1.5)
    >>> result = simulate(model, grid, cutoffs=[0], block=5, n_realizations=10)
    >>> result.statement.tonnage.shape, len(result.table()["mean"])
    ((1, 2, 10), 16)
    """
    models = read_models(model, name, X, y)
    support = {"grid": grid, "target_size": target_size, "rotation": rotation, "density": density}
    cells, columns = read_targets(models[0].features, targets, rasters=rasters, **support)
    cells = with_columns(cells, columns, models)
    data, block = models[0].data, read_block(block, cells, models[0])
    limits = Spec(spec, [each.data.name for each in models]) if spec else None
    keep = {
        check_choice(item, "keep", _KEPT) for item in ([keep] if isinstance(keep, str) else keep)
    }
    if "report" in keep:
        keep.add("table")
    statistics = read_statistics(quantiles, cutoffs, within, cells, n_jobs)
    scales = _scales(grade_unit, len(models))
    drawing = Drawing(block, n_realizations, random_state, n_jobs, parameter_uncertainty, discrete)
    domains = domain_rows(data, cells, block)
    zones = read_zones(column_of(zones, columns, "zones"), cells, block)
    parts, places = with_domains(zones, data, domains), cells.blocks(block)
    drawing.check(cells, len(models), len(parts or ()), len(statistics.cutoffs))
    unknown = _not_assayed(models, domains, limits, len(places))
    if "table" in keep:
        n_values = len(places) * len(statistics.names) * len(models)
        check_limit(n_values, MAX_TABLE_VALUES, "values", "Ask for fewer targets or columns.")
    if "realizations" in keep:
        n_values = len(places) * drawing.count * len(models)
        check_limit(n_values, MAX_HELD_VALUES, "values kept", "Ask for fewer.")

    beyond = Extrapolation(models[0], cells)
    findings = told([*check_samples(models[0]), *check_variograms(models[0]), *beyond.findings])
    findings += told([*check_overlaps(cells), *unknown, *_check_units(models, grade_unit, scales)])
    words = Words(cells, bool(block), grade_unit is not None)
    extra = beyond.column(block) if extrapolation else {}
    if data.is_categorical:
        if statistics.cutoffs or len(models) > 1 or grade_unit or spec or check_totals:
            raise ValueError(
                "Categories have no cutoffs, grades or check of totals. Leave those out."
            )
        result = simulate_categories(models[0], cells, drawing, parts, words, keep, extra)
        result.findings = findings
        return result

    curve_at = list(statistics.cutoffs)
    if "report" in keep:
        low, high = np.quantile(data.y, _CURVE_ENDS)
        curve_at += np.linspace(low, high, _CURVE_POINTS).tolist()
    findings += told([*check_tails(data), *check_joint(models[0])])
    findings += told([] if discrete else check_cells(models[0], cells, block))
    wanted: dict[str, Any] = {"curve_at": curve_at, "zones": parts, "keep": keep, "spec": limits}
    drawn = draw(models, cells, drawing, statistics, **wanted)
    for each, least in zip(models, drawn.least, strict=True):
        findings += told(check_signs(each, least, "values drawn"))
    if limits is not None:
        extra = {"prob_spec": limits.chance} | extra
    statement = drawn.sums.result(scales, statistics.within or WITHIN, words.terms)
    _blank_unmeasured(models, domains, statement, drawn.results)
    values = drawn.values
    if values is not None and len(models) > 1:
        values = values.reshape(len(values), len(models), -1)
    result = Totals(
        data,
        models[0],
        places,
        drawn.results | extra if drawn.results else {},
        values,
        drawn.tonnage,
        models=models,
        cells=cells,
        drawing=drawing,
        drawn=drawn,
        statement=statement,
        means=compare_means(data, places, drawn.tonnage, domains, statement),
        statistics=statistics,
        words=words,
        beyond=beyond,
        spec=limits,
        findings=findings,
        _seed=random_state,
    )
    if check_totals:
        result.check_totals()
    return result


def _blank_unmeasured(
    models: list[Model], domains: ZoneRows, statement: Statement, results: dict[str, Any]
) -> None:
    """A variable counts as zero in the totals where a domain lacks it, and has no figures there."""
    if (joint := models[0].joint) is None:
        return
    for j, (model, output) in enumerate(zip(models, joint.estimator.outputs_, strict=True)):
        for label in domains.keys() & set(joint.estimator.unmeasured_.get(output, ())):
            zone = statement.zones.index(f"{model.data.by} {label}")
            statement.grade[j, zone] = np.ma.masked
            for key in results:
                if j and key.startswith(f"{model.data.name}_"):
                    results[key][domains[label]] = np.nan


def _not_assayed(
    models: list[Model], domains: ZoneRows, limits: Spec | None, n_targets: int
) -> list[Finding]:
    """Keep the ground in which a variable was never measured from meeting a limit on it."""
    if limits is None or (joint := models[0].joint) is None:
        return []
    found = []
    for model, output in zip(models, joint.estimator.outputs_, strict=True):
        name, labels = model.data.name, joint.estimator.unmeasured_.get(output, ())
        if not labels or name not in limits.limits:
            continue
        fault = f"{name} was never measured in {model.data.by} {listing(labels)}"
        if sum(map(len, domains.values())) < n_targets:
            raise ValueError(f"{fault}, so a limit on it needs every target's {model.data.by}.")
        if absent := [domains[label] for label in labels if label in domains]:
            limits.unknown += absent
            found.append(
                finding("spec", f"{fault}, so no ground there counts as meeting its limit.")
            )
    return found


def _check_units(models: list[Model], grade_unit: Any, scales: list[float]) -> list[Finding]:
    found = []
    for model, scale in zip(models, np.resize(scales, len(models)), strict=True):
        name, stated = model.data.name, unit_in_name(model.data.name)
        if grade_unit is None or model.data.is_categorical:
            continue
        if (stated and GRADE_UNITS[stated] != scale) or np.mean(model.data.y) * scale > 1:
            fault = f"The unit of grade does not suit {name}, so its metal is wrong."
            remedy = "Give each variable its own unit in"
            found.append(finding("unit", fault, f"{remedy} grade_unit.", f"{remedy} --grade-unit."))
    return found


def _scales(grade_unit: Any, n_variables: int) -> list[float]:
    units = items_of(grade_unit) or ["fraction"]
    if len(units) not in (1, n_variables):
        raise ValueError(f"grade_unit needs one unit, or one for each of {n_variables} variables.")
    return [GRADE_UNITS[check_choice(unit, "grade_unit", GRADE_UNITS)] for unit in units]
