"""What all the estimators that take coordinates share, and the roles of a model's columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from skgeouq._inputs.clock import Clock, Extent
from skgeouq._inputs.columns import GEOMETRY_COLUMNS, Columns, find_coordinates
from skgeouq._inputs.places import Places
from skgeouq._utils import Array, StoredEstimator, is_auto

if TYPE_CHECKING:
    from skgeouq._inputs.training import Training


@dataclass(frozen=True)
class Roles:
    """What a model's columns are for, by the names or positions in its parameters.

    The targets must have the ``covariates``, of which ``"all"`` stands for every column without
    another role. With ``has_secondary`` those other columns are variables like ``y``, and with
    ``takes_gaps`` NaN in ``y`` means "not measured here". ``domains`` are the columns of labels,
    the outermost first. ``exact`` is the parameter of that name; it is ``True`` too for a model
    that leaves the matter to its members.
    """

    coords: Columns = None
    covariates: Any = None
    domains: tuple = ()
    has_secondary: bool = False
    takes_gaps: bool = False
    exact: bool | str = True

    @classmethod
    def of_all(cls, each: Sequence["Roles"]) -> Self:
        """Of a model whose members all see its table."""
        used = [item for roles in each for item in items_of(roles.covariates)]
        return cls(
            next((roles.coords for roles in each if roles.coords is not None), None),
            "all" if "all" in used else list(dict.fromkeys(used)) or None,
            tuple(dict.fromkeys(by for roles in each for by in roles.domains)),
            any(roles.has_secondary for roles in each),
            all(roles.takes_gaps for roles in each),
            each[0].exact if len({roles.exact for roles in each}) == 1 else True,
        )

    def coords_among(self, names: Sequence[Any], n: int) -> Array:
        """The positions of the coordinates; if none is named here, all but the domains."""
        named = [item for item in items_of(self.coords) if isinstance(item, str)]
        if self.coords is not None and {*named} <= {*names, "geometry"}:
            return find_coordinates(self.coords, names, n)
        if GEOMETRY_COLUMNS[0] in names:
            return find_coordinates(None, names, n)
        return np.setdiff1d(np.arange(n), self.domains_among(names, n))

    def domains_among(self, names: Sequence[Any], n: int) -> list[int]:
        """A label that a pipeline makes is not among the columns."""
        present = [by for by in self.domains if by in names or not isinstance(by, str)]
        return [int(find_coordinates([by], names, n, "by")[0]) for by in present]

    def others_among(self, names: Sequence[Any], n: int) -> Array:
        """The positions of the columns that are neither coordinates nor domains."""
        taken = [*self.coords_among(names, n), *self.domains_among(names, n)]
        return np.setdiff1d(np.arange(n), taken)

    def covariates_among(self, names: Sequence[Any], n: int) -> Array:
        others, wanted = self.others_among(names, n), items_of(self.covariates)
        if "all" in wanted:
            return others
        return find_coordinates(wanted, names, n, "covariates") if wanted else others[:0]


class SpatialEstimator(StoredEstimator):
    """Knows what its columns are for."""

    exact: bool | str = True  # Where it is no parameter, as in an old pickle.
    _crs: Any = None  # Of the layer that it was fitted on.
    _clock: Clock | None = None  # Members and old pickles have neither of these.
    _extent: Extent | None = None
    _places: Places | None = None
    _samples: "Training"  # Kept by the estimators that predict.

    def _roles(self) -> Roles:
        coords, covariates = (getattr(self, name, None) for name in ("coords", "covariates"))
        return Roles(coords, covariates, exact=self._exactness())

    def _exactness(self) -> bool | str:
        """Under a given variogram with no nugget, a place has one value."""
        structures = getattr(getattr(self, "variogram", None), "structures", ())
        lacks_nugget = len(structures) > 0 and all(part.nugget == 0 for part in structures)
        return True if is_auto(self.exact) and lacks_nugget else self.exact

    def _fit_checked(self, samples: "Training") -> bool:
        """Fit to samples that an outer estimator has checked, unless they must go to ``fit``."""
        return False


def roles_of(model: Any) -> Roles:
    """The roles of the columns of any model, fitted or not."""
    if isinstance(model, SpatialEstimator):
        return model._roles()
    if isinstance(model, Pipeline):
        return _roles_through(model)
    if members := members_of(model):
        return replace(Roles.of_all([roles_of(member) for member in members]), exact=True)
    # Another library's model may use any column, and take a blank one without complaint.
    is_ours = isinstance(model, StoredEstimator)
    return Roles(getattr(model, "coords", None), None if is_ours else "all")


def _roles_through(pipeline: Pipeline) -> Roles:
    """The steps may move columns, so beyond them only names count."""
    steps = [roles_of(step) for _, step in pipeline.steps if step not in (None, "passthrough")]
    named = [replace(r, coords=r.coords if _are_names(r.coords) else None) for r in steps]
    whole = Roles.of_all(named)
    return Roles(
        whole.coords,
        None if whole.covariates is None else "all",
        tuple(by for by in whole.domains if isinstance(by, str)),
        takes_gaps=bool(steps) and steps[-1].takes_gaps,
    )


def _are_names(columns: Any) -> bool:
    return all(isinstance(item, str) for item in items_of(columns))


def items_of(columns: Any) -> list[Any]:
    """A parameter that names columns, as a list."""
    if columns is None:
        return []
    return [columns] if np.ndim(columns) == 0 else list(columns)


def members_of(model: Any) -> list[Any]:
    """The predictors to which a meta-estimator passes what its ``fit`` is given."""
    if isinstance(model, Pipeline):
        return [model.steps[-1][1]]
    params = model.get_params(deep=False) if isinstance(model, BaseEstimator) else {}
    named = [member for _, member in params.get("estimators") or ()]
    inner = [*named, *map(params.get, ("estimator", "regressor", "final_estimator"))]
    return [estimator for estimator in inner if hasattr(estimator, "fit")]


def parts_of(model: Any) -> Iterator[Any]:
    """The model, and every estimator among its parameters at any depth."""
    yield model
    if isinstance(model, BaseEstimator):
        yield from (part for part in model.get_params().values() if isinstance(part, BaseEstimator))


def fitted_columns(model: Any) -> tuple[list[Any], int]:
    """The names, if any, and the number of the columns that ``model`` was fitted on."""
    return list(getattr(model, "feature_names_in_", ())), getattr(model, "n_features_in_", 0)


def fitted_coords(model: Any) -> Array:
    """The positions of the coordinates among those columns."""
    return roles_of(model).coords_among(*fitted_columns(model))


def fitted_crs(model: Any) -> Any:
    return model._crs if isinstance(model, SpatialEstimator) else None
