"""The overlap of several estimators."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

from sklearn.base import clone
from sklearn.utils import Bunch

from skgeouq._foreign import fit_member, fitted_variogram, leave_out, predict_distribution
from skgeouq._inputs import Columns, Roles, Training, roles_of
from skgeouq._model.draws import Draws, ErrorSource
from skgeouq._utils import Array
from skgeouq.distributions import Distribution, Overlap
from skgeouq.estimators._base import errors_of
from skgeouq.estimators._checked import CheckedCCDF
from skgeouq.estimators._inverse_distance import InverseDistanceCCDF
from skgeouq.estimators._kriging import SimpleKrigingCCDF
from skgeouq.variogram import VariogramLike


def _outermost(member: Any, name: str) -> list[str]:
    """The parameters called ``name``, but for those inside an estimator that has its own."""
    keys = [key for key in member.get_params() if key.rpartition("__")[2] == name]
    owners = [key.removesuffix(name) for key in keys]
    return [key for key in keys if sum(map(key.startswith, owners)) == 1]


class OverlapCCDF(CheckedCCDF):
    """The overlap of the members' distributions, after Babak and Deutsch.

    The overlap is usually narrower than its members, and nothing guarantees that it is
    accurate: check it with :func:`~skgeouq.model_selection.loo_scores`.

    Parameters
    ----------
    estimators : list of (str, estimator), optional
        Any models that give a distribution, tunable as ``name__parameter``; ``"drop"`` skips
        one. By default ``"kriging"`` (simple) and ``"inverse_distance"``.
    variogram : Variogram or "auto", optional
        Replaces the ``variogram`` parameter of each member, or of the estimator inside it.
    coords : sequence of int or str, optional
        Replaces the members' own.

    Attributes
    ----------
    estimators_ : list of estimators
    named_estimators_ : Bunch
    variogram_ : Variogram
        That of the first member which has one.

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> model = OverlapCCDF(variogram=Spherical(range=10)).fit([[0], [4]], [-1.0, 1.0])
    >>> model.predict_distribution([[2]]).mass.round(2).tolist()
    [1.0]
    """

    def __init__(
        self,
        estimators: Sequence[tuple[str, Any]] | None = None,
        *,
        variogram: VariogramLike | None = None,
        coords: Columns = None,
    ) -> None:
        self.estimators = estimators
        self.variogram = variogram
        self.coords = coords

    def _named(self) -> list[tuple[str, Any]]:
        """The members; none if ``estimators`` is malformed, which only ``fit`` may refuse."""
        if self.estimators is None:
            return [("kriging", SimpleKrigingCCDF()), ("inverse_distance", InverseDistanceCCDF())]
        try:
            return [(name, member) for name, member in self.estimators]
        except (TypeError, ValueError):
            return []

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        params = super().get_params(deep)
        for name, member in self._named() if deep else ():
            inner = member.get_params() if hasattr(member, "get_params") else {}
            params |= {name: member} | {f"{name}__{key}": v for key, v in inner.items()}
        return params

    def set_params(self, **params: Any) -> Self:
        self.estimators = params.pop("estimators", self.estimators)
        named = self._named()
        if {key.partition("__")[0] for key in params} & {name for name, _ in named}:
            self.estimators = [(name, params.pop(name, member)) for name, member in named]
        return super().set_params(**params)

    def _roles(self) -> Roles:
        roles = Roles.of_all([roles_of(member) for _, member in self._named() if member != "drop"])
        return roles if self.coords is None else replace(roles, coords=self.coords)

    def _fit(self, samples: Training) -> None:
        named = [(name, member) for name, member in self._named() if member != "drop"]
        names = [name for name, _ in named]
        is_free = all(isinstance(n, str) and "__" not in n and not hasattr(self, n) for n in names)
        if not named or not is_free or len(set(names)) < len(names):
            raise ValueError(
                "estimators must be a list of (name, estimator) pairs, whose names are distinct, "
                f"hold no '__' and are no parameter of OverlapCCDF; got {self.estimators!r}."
            )
        shared, self.estimators_ = {"variogram": self.variogram, "coords": self.coords}, []
        for _, member in named:
            replaced = {
                key: clone(value, safe=False)
                for name, value in shared.items()
                if value is not None
                for key in _outermost(member, name)
            }
            changed = clone(member).set_params(**replaced) if replaced else member
            self.estimators_.append(fit_member(changed, samples))
            if self.estimators is None:  # Both default members would fit the same model.
                shared["variogram"] = self.estimators_[0].variogram_
        self.named_estimators_ = Bunch(**dict(zip(names, self.estimators_, strict=True)))
        self.variogram_ = next(filter(None, map(fitted_variogram, self.estimators_)), None)

    def _predict(self, X: Any, table: Array) -> Distribution:
        return Overlap([predict_distribution(member, X) for member in self.estimators_])

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        return Overlap([leave_out(member, groups, buffer) for member in self.estimators_])

    def _errors(self, draws: Draws) -> ErrorSource | None:
        return errors_of(self.estimators_, draws)
