"""The members' densities and their overlap at one place."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skgeouq._foreign import unwrap
from skgeouq._utils import Array, check_number
from skgeouq.distributions import Distribution, Overlap, as_distribution
from skgeouq.estimators import NormalScoreCCDF, OverlapCCDF
from skgeouq.model_selection import predict_distribution
from skgeouq.plotting._base import GUIDE, Axes, Display, color, headroom, legend, literal

_N_CELLS = 300
_LINES = ("--", "-.", ":")


@dataclass(eq=False)
class OverlapDisplay(Display):
    """Alternative densities at one location, the area they share, and their overlap.

    Parameters
    ----------
    values : ndarray of shape (n_values,)
    densities : mapping from str to ndarray of shape (n_values,)
        Of each member.
    overlap : ndarray of shape (n_values,)
        The shared area, scaled to one.
    mass : float
        That area before scaling: 1 where the members agree.
    y_true : float, optional
    value_name : str, default="Value"

    Examples
    --------
    >>> from scipy.stats import norm
    >>> display = OverlapDisplay.from_predictions({"Wells": norm(0, 1), "Seismic": norm(2, 1)})
    >>> round(display.mass, 3)
    0.317
    """

    values: Array
    densities: Mapping[str, Array]
    overlap: Array
    mass: float
    _: KW_ONLY
    y_true: float | None = None
    value_name: str = "Value"

    @classmethod
    def from_predictions(
        cls,
        distributions: Mapping[str, Any],
        *,
        y_true: float | None = None,
        value_name: str = "Value",
        ax: Axes = None,
    ) -> Self:
        """Draw named distributions of one location.

        Parameters
        ----------
        distributions : mapping from str to Distribution or frozen scipy distribution
            ``distribution[i]`` picks location ``i`` of many.
        y_true : float, optional
            A true value to mark.
        value_name : str, default="Value"
        ax : matplotlib Axes, optional

        Returns
        -------
        OverlapDisplay
        """
        members = _read_members(distributions)
        truth = None if y_true is None else check_number(y_true, "y_true")
        overlap = Overlap(list(members.values()))
        ends = np.vstack([member.quantiles([0.002, 0.998]) for member in members.values()])
        if (ends[:, 0] == ends[:, 1]).any():
            raise ValueError(
                "A member is certain of the value here, as on a sample, so it has no density. "
                "Pick another location, or give the members' loo_distribution()[i]."
            )
        edges = np.linspace(ends.min(), ends.max(), _N_CELLS + 1)

        def density(distribution: Distribution) -> Array:
            # From the cdf, so that a spike of tied values keeps its area.
            probability = distribution.cdf(edges[1:])
            start = distribution.cdf(edges[0] - 1e-9 * np.ptp(edges))
            return np.diff(probability, prepend=start) / np.diff(edges)

        return cls(
            (edges[:-1] + edges[1:]) / 2,
            {name: density(member) for name, member in members.items()},
            density(overlap),
            float(overlap.mass[0]),
            y_true=truth,
            value_name=value_name,
        ).plot(ax)

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, *, y_true: float | None = None, **options: Any
    ) -> Self:
        """Draw what the members of an overlap predict at one location.

        Parameters
        ----------
        estimator : fitted OverlapCCDF
            It may be inside a pipeline or a search. Inside a ``NormalScoreCCDF`` it is drawn
            in normal scores, since the back-transformed densities are jagged.
        X : array-like of shape (1, n_features)
        y_true : float, optional
            In the data's units.
        **options
            Of :meth:`from_predictions`, such as ``ax``.

        Returns
        -------
        OverlapDisplay
        """
        model, X = unwrap(estimator, X)
        if isinstance(model, NormalScoreCCDF):
            check_is_fitted(model)
            if y_true is not None:
                score = model.transformer_.transform([[check_number(y_true, "y_true")]])
                y_true = np.asarray(score).item()
            name = options.pop("value_name", None)
            options["value_name"] = f"Normal score of {name}" if name else "Normal score"
            return cls.from_estimator(model.estimator_, X, y_true=y_true, **options)
        if not isinstance(model, OverlapCCDF):
            raise TypeError(
                f"Expected a fitted OverlapCCDF; got {type(model).__name__}. For other models, "
                "give their distributions to from_predictions."
            )
        check_is_fitted(model)
        members = {k: predict_distribution(m, X) for k, m in model.named_estimators_.items()}
        return cls.from_predictions(members, y_true=y_true, **options)

    def _draw(self, ax: Axes) -> Any:
        for number, (name, density) in enumerate(self.densities.items()):
            line = _LINES[number % len(_LINES)]
            ax.plot(self.values, density, line, color=color(number), label=literal(name))
        shared = f"Shared area ({self.mass:.2g})"
        ax.fill_between(self.values, self.overlap * self.mass, color="0.85", label=shared)
        (curve,) = ax.plot(self.values, self.overlap, color="black", label="Overlap")
        if self.y_true is not None:
            ax.axvline(self.y_true, ymax=0.75, label="True value", **GUIDE | {"linestyle": "-"})
        ax.set(xlabel=literal(self.value_name), ylabel="Density")
        headroom(ax, 0.33)
        legend(ax, "upper center", ncols=2)
        return curve


def _read_members(distributions: Any) -> dict[str, Distribution]:
    if not isinstance(distributions, Mapping) or not distributions:
        raise TypeError(
            "distributions must map each member's name to its distribution, as in "
            '{"Kriging": a[0], "Inverse distance": b[0]}.'
        )
    members = {name: as_distribution(member) for name, member in distributions.items()}
    if (n := max(map(len, members.values()))) != 1:
        raise ValueError(
            f"The picture is of one location; got {n}. Pick one, as distribution[i] or X[[i]]."
        )
    return members
