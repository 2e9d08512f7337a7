"""How the pickles of every release come to be objects of today.

An estimator's pickle carries ``FORMAT``. Releases 0.1 and 0.2, whose formats are 1 and 2, wrote no
number, and are told apart by what their pickles lack. To change what a fitted estimator holds,
raise ``FORMAT`` and add a step here. The package loads this module first, so it imports the others
only when a step runs.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, TypeAlias

FORMAT = 3
State: TypeAlias = dict[str, Any]

# Modules that released pickles name, and where their classes are now.
_HOMES = {
    "_fitting": "simulation",
    "_fitting.realizations": "simulation",
    "_engine.by_variable": "_engine.search.by_variable",
    "_engine.cokriging": "_engine.systems",
    "_engine.dense": "_engine.solvers",
    "_engine.inverse_distance": "_engine.systems",
    "_engine.kriging": "_engine.systems",
    "_engine.limits": "_engine.search.limits",
    "_engine.neighborhood": "_engine.search",
    "_engine.sites": "_engine.search",
    "_engine.system": "_engine.systems",
    "_engine.thinning": "_engine.search.thinning",
    "_engine.widening": "_engine.search.widening",
    "_inputs.samples": "_inputs",
    "io._body": "io._tables.body",
    "io._layout": "io._tables.layout",
    "io._numbers": "io._tables.numbers",
    "io._parameter_lines": "io._settings.parameter_lines",
    "io._parameters": "io._settings.parameters",
    "io._table": "io._tables.table",
    "model_selection._auto": "estimators",
}
_RENAMED = {"Samples": "Training"}


class _Forwarder(ModuleType):
    """Stands for a module that has moved, and imports the new home on first use."""

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):  # Tools that scan sys.modules must not set off an import.
            raise AttributeError(name)
        home = _HOMES[self.__name__.removeprefix("skgeouq.")]
        return getattr(import_module(f"skgeouq.{home}"), _RENAMED.get(name, name))


def forward_moved_modules() -> None:
    for name in _HOMES:
        sys.modules.setdefault(f"skgeouq.{name}", _Forwarder(f"skgeouq.{name}"))


def migrate(kind: type, state: State) -> State:
    """Today's attributes of an estimator of this class, from those in its pickle."""
    state = dict(state)
    if (number := state.pop("_format", None)) is None:
        for base in kind.__mro__:
            if base.__module__.startswith("skgeouq.") and base.__name__ in _STEPS:
                state = _STEPS[base.__name__](state)
    elif number > FORMAT:
        raise ValueError(
            f"This {kind.__name__} was pickled in format {number}, and this skgeouq reads up to "
            f"{FORMAT}. Upgrade skgeouq."
        )
    return state


def _lacking(**defaults: Any) -> Callable[[State], State]:
    """A step that adds the parameters and attributes that came later."""
    return lambda state: defaults | state


def _neighbors(state: State) -> State:
    from skgeouq._engine.search import Neighborhood

    for system in filter(None, state.get("_systems", [state.get("_system")])):
        if "neighborhood" not in (old := vars(system)):
            system.neighborhood = Neighborhood(old.pop("n_neighbors"), old.pop("radius"))
    return {"max_per_octant": None, "max_per_group": None, "verbose": False} | state


def _auto(state: State) -> State:
    """Release 0.1 kept its best candidate alone."""
    from skgeouq.estimators import AutoCCDF

    if "combine" in state:
        return state
    alone = {"_members": [], "refits_": False, "_kriging": state.get("estimator_")}
    return AutoCCDF().get_params() | state | alone


# By class. An estimator takes the steps of all its bases, from its own class up.
_STEPS: dict[str, Callable[[State], State]] = {
    "AutoCCDF": _auto,
    "BaseCCDF": _lacking(_censored=None),
    "CalibratedCCDF": _lacking(_fold_maps=()),
    "ConditionalFiniteDomain": _lacking(method="auto", n_neighbors=32, lonlat=False, verbose=False),
    "GaussianSimulation": _lacking(
        **dict.fromkeys(("covariates", "_trend", "_variants", "_bounds")),
        trend=0,
        parameter_uncertainty=False,
        verbose=False,
    ),
    "LinearCCDF": _lacking(_trend=None),
    "NeighborCCDF": _neighbors,
    "NormalScoreCCDF": _lacking(_column_tables={}),
    "Realizer": _lacking(_scores=None, _keeps_numbers=True),
    "SpatialBootstrap": _lacking(verbose=False, _is_censored=False, _n_rows=None),
    "SpatialEstimator": _lacking(_crs=None),
    "WarpedCCDF": _lacking(_ties=None),
}
