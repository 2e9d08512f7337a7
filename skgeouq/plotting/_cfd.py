"""The convergence of conditional finite domain."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skgeouq._utils import Array
from skgeouq.plotting._base import BLUE, GUIDE, VERMILION, Axes, Display, headroom, legend
from skgeouq.resampling import ConditionalFiniteDomain


@dataclass(eq=False)
class CFDDisplay(Display):
    """The uncertainty of the mean by order, and how far the chains drift from the data.

    Both curves should level off. A drift larger than the uncertainty counts as not settled.

    Parameters
    ----------
    std_by_order : ndarray of shape (n_orders,)
    drift_by_order : ndarray of shape (n_orders,)
        The average of the configurations' means, less the mean of the data.
    mean_std : float
        The reported uncertainty, from the second half of the orders.
    converged : bool, default=True

    Examples
    --------
    >>> from skgeouq import ConditionalFiniteDomain
    >>> from skgeouq.datasets import make_field
    >>> field = make_field(40, random_state=0)
    >>> cfd = ConditionalFiniteDomain(field.variogram, n_orders=30, random_state=0)
    >>> CFDDisplay.from_estimator(cfd.fit(field.X, field.y)).std_by_order.shape
    (30,)
    """

    std_by_order: Array
    drift_by_order: Array
    mean_std: float
    _: KW_ONLY
    converged: bool = True

    @classmethod
    def from_estimator(cls, estimator: ConditionalFiniteDomain, *, ax: Axes = None) -> Self:
        """Draw the chains of a fitted model.

        Parameters
        ----------
        estimator : fitted ConditionalFiniteDomain
        ax : matplotlib Axes, optional

        Returns
        -------
        CFDDisplay
        """
        if not isinstance(estimator, ConditionalFiniteDomain):
            raise TypeError(
                f"Expected a fitted ConditionalFiniteDomain; got {type(estimator).__name__}."
            )
        check_is_fitted(estimator, "means_")
        drift = estimator.means_.mean(axis=0) - estimator.mean_
        return cls(
            estimator.std_by_order_, drift, estimator.mean_std_, converged=estimator.converged_
        ).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        n = len(self.std_by_order)
        orders, marker = np.arange(1, n + 1), "." if n <= 10 else None
        (curve,) = ax.plot(
            orders,
            self.std_by_order,
            color=BLUE,
            marker=marker,
            label="Standard deviation of the mean",
        )
        state = "Settled at" if self.converged else "Not settled; second half averages"
        level = [self.mean_std] * 2
        ax.plot([n // 2 + 1, n], level, label=f"{state} {self.mean_std:.3g}", **GUIDE)
        ax.plot(
            orders,
            self.drift_by_order,
            "-.",
            color=VERMILION,
            marker=marker,
            label="Drift from the data's mean",
        )
        ax.axhline(0, color="0.7", linewidth=0.8, zorder=1)
        ax.set(xlabel="Order", ylabel="Deviation, in the data's units")
        ax.locator_params(axis="x", integer=True)
        headroom(ax, 0.35, from_zero=False)
        legend(ax, "upper left")
        return curve
