"""How the pickles of every release come to be objects of today.

An estimator's pickle carries ``FORMAT``. Releases 0.1 and 0.2, whose formats are 1 and 2, wrote no
number, and are told apart by what their pickles lack. To change what a fitted estimator holds,
raise ``FORMAT`` and add a step here. The package loads this module first, so it imports the others
only when a step runs.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any, TypeAlias

FORMAT = 4
State: TypeAlias = dict[str, Any]

# Modules that released pickles name, and where their classes are now; ``None`` if they are gone.
_HOMES = {
    "_fitting": "_model.draws",
    "_fitting.realizations": "_model.draws",
    "_engine.by_variable": "_engine.search.by_variable",
    "_engine.cokriging": "_engine.systems",
    "_engine.dense": "_engine.solvers",
    "_engine.inverse_distance": "_engine.systems",
    "_engine.kriging": "_engine.systems",
    "_engine.limits": "_engine.search.limits",
    "_engine.neighborhood": "_engine.search",
    "_engine.search.thinning": "_engine.search.widening",
    "_engine.sites": "_engine.search",
    "_engine.system": "_engine.systems",
    "_engine.thinning": "_engine.search.widening",
    "_engine.widening": "_engine.search.widening",
    "_inputs.samples": "_inputs",
    "_model.draws.sampler": None,
    "_scores.sites": None,
    "estimators._auto.covariates": None,
    "estimators._auto.drift": None,
    "estimators._full_cokriging": "estimators._cokriging",
    "estimators._stratified.constant": "estimators._stratified.estimator",
    "estimators._wrapper": None,
    "grid._tonnage": "grid._summary",
    "grid._zones": "grid._summary",
    "io._body": "io._tables.body",
    "io._layout": "io._tables.layout",
    "io._numbers": "io._tables.numbers",
    "io._parameter_lines": "io._settings.parameters",
    "io._parameters": "io._settings.parameters",
    "io._settings.parameter_lines": "io._settings.parameters",
    "io._table": "io._tables.table",
    "metrics._categories": "metrics._proper",
    "metrics._measured": "metrics._pit",
    "model_selection._auto": "estimators",
    "model_selection._baseline": "model_selection._compare",
    "model_selection._matching": "model_selection._splitters",
    "plotting._accuracy": "plotting._checking",
    "plotting._bootstrap": "plotting._resampling",
    "plotting._cfd": "plotting._resampling",
    "plotting._histogram": "plotting._reproduction",
    "plotting._interval": "plotting._estimates",
    "plotting._location": "plotting._map",
    "plotting._pit": "plotting._checking",
    "plotting._scatter": "plotting._estimates",
    "plotting._swath": "plotting._profiles",
    "preprocessing._preference": "preprocessing._declustering",
    "ranking._measures": "ranking._ranker",
    "ranking._selection": "ranking._ranker",
    "resampling._intervals": "resampling._chain",
    "resampling._joint": "resampling._draws",
    "simulation._conditioning": None,
    "simulation._coregionalized": "_model.draws",
    "simulation._factors": "_model.draws",
    "simulation._indicator_coding": "simulation._indicator_plan",
    "simulation._together": "simulation._cosimulation",
    "simulation._trend": None,
    "tiling._predict": "tiling._job",
    "tiling._simulate": "tiling._job",
    "variogram._cross": "variogram._joint_fit",
}
_RENAMED = {"Samples": "Training"}


class Remains:
    """An object of a class that is gone: its attributes, or the ``items`` of a named tuple."""

    items: tuple

    def __new__(cls, *items: Any) -> "Remains":
        remains = super().__new__(cls)
        remains.items = items
        return remains


class _Forwarder(ModuleType):
    """Stands for a module that has moved, and imports the new home on first use."""

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):  # Tools that scan sys.modules must not set off an import.
            raise AttributeError(name)
        home = _HOMES[self.__name__.removeprefix("skgeouq.")]
        if home is None:
            return Remains
        return getattr(import_module(f"skgeouq.{home}"), _RENAMED.get(name, name))


def forward_moved_modules() -> None:
    for name in _HOMES:
        sys.modules.setdefault(f"skgeouq.{name}", _Forwarder(f"skgeouq.{name}"))


def migrate(kind: type, state: State) -> State:
    """Today's attributes of an estimator of this class, from those in its pickle."""
    state = dict(state)
    if (number := state.pop("_format", 2)) > FORMAT:
        raise ValueError(
            f"This {kind.__name__} was pickled in format {number}, and this skgeouq reads up to "
            f"{FORMAT}. Upgrade skgeouq."
        )
    bases = [base.__name__ for base in kind.__mro__ if base.__module__.startswith("skgeouq.")]
    for steps in (_STEPS[later] for later in range(number + 1, FORMAT + 1)):
        for name in filter(steps.__contains__, bases):
            state = steps[name](state)
    return state


def _lacking(**defaults: Any) -> Callable[[State], State]:
    """A step that adds the parameters and attributes that came later."""
    return lambda state: defaults | state


def _neighbors(state: State) -> State:
    """Release 0.1 kept a count and a radius where there is now a neighbourhood."""
    from skgeouq._engine.search import Neighborhood

    for system in filter(None, state.get("_systems", [state.get("_system")])):
        if "neighborhood" not in (old := vars(system)):
            system.neighborhood = Neighborhood(old.pop("n_neighbors"), old.pop("radius"))
    return {"max_per_octant": None, "max_per_group": None, "verbose": False} | state


def _coords(state: State) -> Any:
    from skgeouq._inputs import find_coordinates

    names, n = state.get("feature_names_in_", ()), state["n_features_in_"]
    return find_coordinates(state["coords"], names, n)


def _covariates(state: State, knots: dict, levels: dict, seen: dict) -> Any:
    """A label with no column of its own had zeros in them all."""
    import numpy as np

    from skgeouq._model.covariates import Covariates, Labels

    covariates = Covariates.__new__(Covariates)
    covariates.names = list(state.get("feature_names_in_", range(state["n_features_in_"])))
    covariates.labels = {j: Labels(seen[j], v, np.zeros(len(v))) for j, v in levels.items()}
    covariates.knots, covariates.n_idle = knots, 0
    return covariates


def _renewed(state: State, old: Any) -> Any:
    return _covariates(state, old._knots, old._levels, old._seen)


def _linear(state: State) -> State:
    """A system, its residuals and the drift's methods have become a ``Posterior``."""
    import numpy as np

    from skgeouq._engine.systems import InverseDistanceSystem
    from skgeouq._model import Design, GaussianData, Posterior

    if "_system" not in (state := _neighbors(state)):
        return state
    system, sites, trend = state.pop("_system"), state["_sites"], state.pop("_trend", None)
    design = Design.polynomial(sites, _coords(state), state.get("degree", 0))
    if "degree" in state:
        table, n_dims = state["_training"][0], len(design.coords)
        others = np.setdiff1d(np.arange(table.shape[1]), design.coords)
        ends = zip(others, state.pop("_centre")[n_dims:], state.pop("_scale")[n_dims:], strict=True)
        knots = {
            j: (np.array([centre, centre + scale]), np.array([0.0, 1.0]))
            for j, centre, scale in ends
        }
        state["_covariates"] = _covariates(state, knots, {}, {})
        terms = partial(state["_covariates"].columns, ["plain"])
        design = design.with_terms(terms, sites.average(terms(table), state["_noise"]))
        design = design.take(state.pop("_terms"))
    elif trend is None and not system.drift.shape[1]:
        design = design.take([])
    scores = state.pop("_residuals")[:, 0] + state.pop("_site_means", state["mean_"])
    data = replace(GaussianData.exact(sites, scores), noise=system.noise)
    fitted = state["variogram_"], system.neighborhood, state["variogram"], state["mean_"], trend
    posterior = Posterior(data, design, *fitted, state.pop("_offsets", None))
    if isinstance(system, InverseDistanceSystem):
        weigher = partial(InverseDistanceSystem, power=system.power, smoothing=system.smoothing)
        posterior = replace(posterior, make_system=weigher)
    vars(posterior)["system"] = system
    return state | {"_posterior": posterior}


def _blend(state: State) -> State:
    """Its krigings were estimators, whose drift was scaled in another way."""
    import numpy as np

    from skgeouq._model import Design
    from skgeouq.estimators._auto.terms import ChosenDrift, forest_term
    from skgeouq.variogram import opened

    if "estimators_" not in state:
        return state
    old, sites = state["drift_"], state["_sites"]
    covariates = _renewed(state, old._covariates)
    terms: Any = None
    if old._has_covariates and old._regression == "forest":
        terms = partial(forest_term, old._forest, covariates)
    elif old._has_covariates:
        forms = "plain", "flags", "scores", "squares"
        terms = partial(covariates.columns, forms[:2] if old._regression == "linear" else forms)
    constant = Design.polynomial(sites, _coords(state))
    design = replace(
        constant.with_terms(terms, old.at_sites),
        degree=old.degree,
        scale=old._extent,
        kept=np.append(0, old._terms + 1),
    )
    krigings = [
        replace(p, design=constant if state["_is_local"] else design, template=opened(p.variogram))
        for p in (kriging._posterior for kriging in state.pop("estimators_"))
    ]
    return state | {"drift_": ChosenDrift(design, old.coefficients, ""), "_krigings": krigings}


def _forest(state: State) -> State:
    old = state.get("_covariates")
    return state if old is None else state | {"_covariates": _renewed(state, old)}


def _auto(state: State) -> State:
    """Release 0.1 kept its best candidate alone, and 0.2 its samples without their table."""
    from skgeouq._inputs import Training, as_table
    from skgeouq.estimators import AutoCCDF

    if "combine" not in state:
        alone: State = {"_members": [], "refits_": False, "_kriging": state.get("estimator_")}
        return AutoCCDF().get_params() | state | alone
    if old := state.get("_samples"):
        given: State = vars(old) | {"table": as_table(old.X)}
        state["_samples"] = Training(**given)
    return _forest(state)


def _cokriging(state: State) -> State:
    import numpy as np

    from skgeouq._model import JointPosterior

    if "_system" not in state:
        return state
    system, coords, means = state.pop("_system"), _coords(state), state["means_"]
    prior, variable = system.covariance, system.search.points[:, -1].astype(int)
    scores = state.pop("_values")[:, 0] * prior.scale[variable] + means[variable]
    stacked = state.pop("_site_of"), scores, system.noise * prior.scale[variable] ** 2
    rows, own, noise = ([a[variable == j] for j in range(len(means))] for a in stacked)
    secondary = np.setdiff1d(np.arange(state["n_features_in_"]), coords)[state.pop("_kept")[1:]]
    form = system.neighborhood, not system.drift.shape[1], coords, secondary
    posterior = JointPosterior(state["_sites"], rows, own, noise, means, prior, *form)
    vars(posterior)["system"] = system
    return state | {"_posterior": posterior}


def _ensemble(state: State, values: Any, purpose: int) -> Any:
    """Release 0.1 drew from one factor whatever the job, and its models keep their numbers."""
    from skgeouq._model import GaussianData
    from skgeouq._model.draws import Ensemble

    sites, covariance, scores = state["_sites"], state["_covariance"], state.pop("_scores", None)
    data = None if values is None else GaussianData.exact(sites, values)
    if data is not None and scores is not None:
        table, _, pseudo, noise, *_ = scores.items
        data = replace(data, table=table, scores=pseudo, noise=noise)
    key, count = (state["_seed"], purpose), state["_n_features_out"]
    is_direct = state.pop("_keeps_numbers", True)
    return Ensemble(key, count, sites, covariance, [covariance], data=data, is_direct=is_direct)


def _finite_domain(state: State) -> State:
    state = _lacking(method="auto", n_neighbors=32, lonlat=False, verbose=False)(state)
    if "_chain" in state:
        state["_ensemble"] = _ensemble(state, state["_chain"].data, purpose=4)
    return state


def _simulation(state: State) -> State:
    from skgeouq._inputs import named_covariates
    from skgeouq._model import Design

    later = {"trend": 0, "covariates": None, "parameter_uncertainty": False, "verbose": False}
    if "_seed" not in (state := later | {"estimator": None} | state):
        return state
    ensemble = _ensemble(state, state.pop("_data"), purpose=5)
    data, bounds = ensemble.data, state.pop("_bounds", None)
    design = Design.polynomial(state["_sites"], _coords(state), state["trend"])
    if trend := state.pop("_trend", None):
        columns = named_covariates(SimpleNamespace(**state))
        knots = dict(zip(columns, map(_knots, trend._tables), strict=True))
        terms = partial(_covariates(state, knots, {}, {}).columns, ["scores"])
        design = replace(design, terms=terms, kept=trend._kept, at_sites=state.pop("_drift"))
    state["_ensemble"] = replace(
        ensemble,
        variants=state.pop("_variants", None) or ensemble.variants,
        tables=state.pop("_tables"),
        data=data if data is None or bounds is None else replace(data, bounds=bounds),
        drift=design.at_sites if trend else None,
    )
    return state | {"_design": design if trend else design.take([]), "_covariates": None}


def _knots(table: Any) -> tuple[Any, Any]:
    """The broken line of a table's scores, which jumps on either side of a tie."""
    import numpy as np

    knots = np.unique([table.values, *(np.nextafter(table.values, s) for s in (-np.inf, np.inf))])
    return knots, table.to_inner_scores(knots)


def _cosimulation(state: State) -> State:
    from skgeouq._model import GaussianData

    def renewed(variable: Any) -> Any:
        old, table = variable.data, variable.tables[0]
        scores = table.to_inner_scores(old.values) + old.offsets
        data = GaussianData.exact(ensemble.sites, old.values)
        return variable._replace(data=replace(data, table=table, scores=scores, noise=old.noise))

    ensemble: Any = state.get("_ensemble")
    if ensemble:
        state["_ensemble"] = replace(ensemble, variables=list(map(renewed, ensemble.variables)))
    return state


def _with_samples(state: State) -> State:
    """A table, values and a few more attributes have become one ``Training``."""
    from skgeouq._inputs import Training, named_table

    if "_training" not in state:
        return state
    table, values = state.pop("_training")
    X = named_table(table, state.get("feature_names_in_", ()))
    given = (state.pop(name, None) for name in ("_noise", "_groups", "_censored"))
    return {"_samples": Training(X, table, values, None, *given)} | state


def _indicators(state: State) -> State:
    """The systems of the classifier and of the estimator have become one model."""
    from skgeouq._model import Design, IndicatorModel

    if "_systems" not in state:
        return state
    means, systems = state["proportions_"], state.pop("_systems")
    indicators = state.pop("_shares") if "_shares" in state else state.pop("_residuals") + means
    given, fitted = (
        list(v) if isinstance(v, list | tuple) else [v] * len(means)
        for v in (state["variogram"], state["variogram_"])
    )
    if isinstance(systems[0], tuple):
        systems = [next(s for s, own in systems if own[j]) for j in range(len(means))]
    design = Design.polynomial(state["_sites"], _coords(state))
    model = IndicatorModel.of(design, indicators, means, given, fitted, systems[0].neighborhood)
    for kriging, columns in model.krigings:
        vars(kriging)["system"] = systems[min(columns[0], len(systems) - 1)]
    return state | {"_model": model}


def _drawn_estimator(state: State) -> State:
    """It keeps how it draws, and no sampler. With an estimator it was always uncertain."""
    from skgeouq._model.draws import Draws

    if state["estimator"] is not None:
        state["parameter_uncertainty"] = state["parameter_uncertainty"] or None
        state["exact"] = "auto"  # Beside an estimator it must be the default.
    if "estimator_" not in state:
        return state
    old, located = vars(state["_ensemble"]), None
    draws = Draws(old.get("seed", 0), old["count"], is_uncertain=True)
    if "_seed" in old:
        seeds = [vars(sampler).get("seed", 0) for sampler in old["by_domain"].values()]
        draws = replace(draws, part_seeds=(old["_seed"], *seeds))
    if isinstance(old["estimator"], Remains):  # It held the samples of another library's model.
        located = _with_samples(vars(old["estimator"]))["_samples"], old["samples"][0]
    return state | {"_ensemble": draws, "_located": located}


def _lonlat(state: State) -> State:
    fitted: State = {"_columns": [0, 1], "_clocks": []} if "n_features_in_" in state else {}
    return {"coords": None} | fitted | state


# By class. An estimator takes the steps of all its bases, from its own class up.
_TO_3: dict[str, Callable[[State], State]] = {
    "AutoCCDF": _auto,
    "BlendedKrigingCCDF": _blend,
    "CalibratedCCDF": _lacking(_fold_maps=()),
    "CokrigingCCDF": _cokriging,
    "ConditionalFiniteDomain": _finite_domain,
    "ForestCCDF": lambda state: {"n_jobs": None} | _forest(state),
    "GaussianCosimulation": _cosimulation,
    "GaussianSimulation": _simulation,
    "LinearCCDF": _linear,
    "NeighborCCDF": _neighbors,
    "NormalScoreCCDF": _lacking(_column_tables={}),
    "RegressionKrigingCCDF": _lacking(_covariates=None),
    "SpatialBootstrap": _lacking(verbose=False, _is_censored=False, _n_rows=None),
    "WarpedCCDF": _lacking(_ties=None),
}
_TO_4: dict[str, Callable[[State], State]] = {
    "GaussianSimulation": _drawn_estimator,
    "IndicatorKrigingCCDF": _indicators,
    "IndicatorKrigingClassifier": _indicators,
    "LonLatToCartesian": _lonlat,
    "SpatialEstimator": _with_samples,
}
_STEPS = {3: _TO_3, 4: _TO_4}
