"""Testing several models, and saying which to use."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from skgeouq._foreign import is_piped
from skgeouq._inputs import Columns, Roles, items_of, roles_of
from skgeouq._utils import Seed, check_choice, check_count, listing, warn
from skgeouq.io import FilePath
from skgeouq.model_selection import ModelComparison, compare_models
from skgeouq.workflow import _verdicts as verdicts
from skgeouq.workflow._assessed import AssessResult, Compared
from skgeouq.workflow._categories import assess_categories
from skgeouq.workflow._checks import Extrapolation, check_samples, check_variograms
from skgeouq.workflow._data import Ground, Locations, default_cells, sampled_ground
from skgeouq.workflow._given import read_samples, read_targets, read_values
from skgeouq.workflow._model import Model
from skgeouq.workflow._recipe import COMPARED, SEARCH, Models, Recipe
from skgeouq.workflow._result import keeping_warnings, told
from skgeouq.workflow._text import stage


@keeping_warnings
def assess(
    X: Any,
    y: ArrayLike,
    *,
    models: Sequence[str] | Mapping[str, Any] | None = None,
    coords: Columns = None,
    covariates: Sequence | str | None = None,
    secondary: Sequence | None = None,
    by: int | str | None = None,
    lonlat: bool = False,
    categorical: bool = False,
    groups: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    censored: ArrayLike | None = None,
    targets: Any = None,
    rasters: Mapping[str, FilePath] | None = None,
    variogram: Any = None,
    normal_scores: bool = False,
    trend: int | None = None,
    limits: tuple[float | None, float | None] | None = None,
    calibrate: str | None = None,
    exact: bool | str = "auto",
    keep_secondary: bool | None = None,
    n_neighbors: int | None = None,
    radius: float | None = None,
    max_per_octant: int | None = None,
    max_per_group: int | None = None,
    name: str | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
) -> AssessResult:
    """Test several models by leave-one-out, and say which to use, as ``skgeouq assess`` does.

    Parameters
    ----------
    X : array-like, data frame or GeoDataFrame
    y : array-like of shape (n_samples,)
        Text makes it a category, and so does ``categorical=True``.
    models : list of str, or dict of str to estimator, optional
        By default ``"kriging"``, ``"inverse_distance"``, ``"overlap"`` and ``"auto"``. There are
        also ``"indicator"`` and ``"cokriging"``. Your own estimators are fitted as they are; in a
        dict, ``None`` stands for the model of that name.
    coords, covariates : sequence of int or str, optional
        As for :class:`~skgeouq.estimators.AutoCCDF`. By default, those of your own estimators.
    secondary : sequence of int or str, optional
        The columns of other variables, for cokriging.
    by : int or str, optional
        The column of domains, each of which gets its own model and verdict.
    lonlat : bool, default=False
        Whether the two coordinates are longitude and latitude.
    categorical : bool, default=False
    groups, sample_weight, noise, censored : array-like, optional
        As for ``fit``.
    targets, rasters : optional
        The map that is judged, as for :func:`predict`; by default the ground among the samples.
    variogram : Variogram, or dict of them by domain, optional
    normal_scores : bool, default=False
        Whether the plain models, and ``variogram``, work on normal scores.
    trend : int, optional
        The degree of a polynomial of the coordinates. By default only ``"auto"`` looks for one.
    limits, exact, n_neighbors, radius, max_per_octant, max_per_group : optional
        As for :class:`~skgeouq.estimators.AutoCCDF`.
    calibrate : {"scale", "pit"}, optional
        The method of a :class:`~skgeouq.estimators.CalibratedCCDF` around each model.
    keep_secondary : bool, optional
        As for :class:`~skgeouq.estimators.CokrigingCCDF`; by default true, unless the ``targets``
        lack the secondary variables.
    name : str, optional
        Of the value; by default that of a series ``y``.
    random_state : int, default=0
    n_jobs : int, optional

    Returns
    -------
    AssessResult
        The other jobs take it in place of a model, and use the one that it recommends.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(0, 10, (60, 1))
    >>> y = np.sin(X[:, 0]) + rng.normal(0, 0.1, 60)
    >>> assess(X, y, models=["kriging", "inverse_distance"]).recommended
    'kriging'
    """
    listed = models if isinstance(models, Mapping) else dict.fromkeys(items_of(models))
    own = {key: estimator for key, estimator in listed.items() if estimator is not None}
    theirs = Roles.of_all([*map(roles_of, own.values())]) if own else Roles()
    domains = theirs.domains if by is None else (by,)
    coords = theirs.coords if coords is None else coords
    roles = Roles(coords, theirs.covariates if covariates is None else covariates, domains)
    metadata = {
        "sample_weight": sample_weight,
        "groups": groups,
        "noise": noise,
        "censored": censored,
    }
    name = name or getattr(y, "name", None)
    features = read_samples(X, read_values(y, categorical), roles, name, metadata, lonlat)
    others = [features.names[j] if isinstance(j, int) else j for j in items_of(secondary)]
    if unknown := [key for key in others if key not in features.data.places.others]:
        raise ValueError(
            f"secondary holds {listing(unknown)}, which is no other column. Give coords too."
        )
    kept = tuple(key for key in features.data.covariates if key not in others)
    data = replace(features.data, covariates=kept, secondary=tuple(others)).measured()
    if data.with_gaps is not None and not others:
        n_missing = len(data.with_gaps.y) - len(data.y)
        warn(f"Left out {n_missing:,} rows in which y is missing.")
        data = replace(data, with_gaps=None, n_missing=n_missing)
    features = replace(features, data=data, X=data.table)

    search = dict(zip(SEARCH, (n_neighbors, radius, max_per_octant, max_per_group), strict=True))
    search = {key: value for key, value in search.items() if value is not None}
    given: dict[str, Any] = {
        "covariates": kept,
        "secondary": others,
        "trend": trend,
        "limits": limits,
        **search,
    }
    given |= {"variogram": variogram, "normal_scores": normal_scores, "calibrate": calibrate}
    recipe = Recipe(
        variogram,
        normal_scores,
        trend if trend is None else check_count(trend, "trend", 0),
        limits,
        calibrate and check_choice(calibrate, "calibrate", ("scale", "pit")),
        search | {"exact": exact, "n_jobs": n_jobs},
        frozenset(key for key, value in given.items() if value),
    )
    places = default_cells(data) if targets is None else targets
    if rasters and targets is None:
        places = places.grid
    places = read_targets(features, places, rasters=rasters)[0]
    ground = sampled_ground(data, places) if targets is None else Ground(places, "given", True)
    keeps_labels = targets is None or data.labels_most_of(places)
    recipe = recipe.for_targets(data, ground.targets if ground.is_given else None, keep_secondary)
    found = Models(data, recipe, keeps_labels, features, own)
    return assess_models(found, [*listed], ground, random_state)


def assess_models(
    models: Models, names: Sequence[str], ground: Ground, random_state: Seed
) -> AssessResult:
    """Without ``names``, the usual models are compared."""
    data = models.data
    if data.is_categorical:
        return assess_categories(models, names, ground, random_state)
    names = [*dict.fromkeys(names)] or [*COMPARED, *(["cokriging"] if data.secondary else [])]
    fitted = [*map(models.fit, names)]
    comparison = _compare(fitted, ground.targets, random_state)
    best = models.fit(comparison.recommended)
    decisive = comparison.decisive[best.name]
    domains = verdicts.by_domain(data, decisive, models.keeps_labels)

    doubts = [] if decisive.is_sound else [verdicts.fault(best.name, decisive, models)]
    doubts += check_samples(best)
    doubts += verdicts.domain_findings(data, domains or {})
    doubts += [*models.ignored(best.name), *check_variograms(best)]
    if ground.is_given and set(data.covariates) <= set(ground.targets.others):
        doubts += Extrapolation(best, ground.targets).findings
    findings = told(doubts)
    return Compared(
        data, best, models, comparison, ground, domains, findings=findings, _seed=random_state
    )


def _compare(models: list[Model], targets: Locations, seed: Seed) -> ModelComparison:
    """Those that take the same table go together."""
    kinds: dict[Any, list[Model]] = {}
    for model in models:
        is_plain = model.makeup.samples is not None and not is_piped(model.estimator)
        kinds.setdefault(model.features.names if is_plain else model.name, []).append(model)
    parts = []
    for alike in kinds.values():
        X, y, given = alike[0].features.training()
        with stage(f"Checking {listing(model.name for model in alike)}"):
            part = compare_models(
                {model.name: model.estimator for model in alike},
                X,
                y,
                groups=given.pop("groups", None),
                random_state=seed,
                params=given,
                prefit=alike[0].makeup.samples is not None,
                targets=alike[0].places(targets),
            )
        parts.append(part)
    found = {name: result for part in parts for name, result in part.results.items()}
    return replace(parts[0], results={model.name: found[model.name] for model in models})
