"""The histogram of a resampled statistic, and the convergence of conditional finite domain."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skgeouq._utils import Array, check_count, check_number
from skgeouq.plotting._base import (
    BLUE,
    GUIDE,
    VERMILION,
    Axes,
    Display,
    caption,
    check_values,
    color,
    count_drawn,
    headroom,
    legend,
    literal,
)
from skgeouq.resampling import ConditionalFiniteDomain, SpatialBootstrap


@dataclass(eq=False)
class BootstrapDisplay(Display):
    """The histogram of resampled means, or of any statistic.

    Draw on the same axes again to compare methods; each histogram has an area of one.

    Parameters
    ----------
    values : ndarray of shape (n_realizations,)
    observed : float, optional
        The statistic of the data.
    bins : int, default=30
    name : str, optional
        Of the method.
    value_name : str, default="Mean"
        Of the statistic.

    Examples
    --------
    >>> from skgeouq import SpatialBootstrap
    >>> from skgeouq.datasets import make_field
    >>> field = make_field(random_state=0)
    >>> bootstrap = SpatialBootstrap(field.variogram, random_state=0).fit(field.X, field.y)
    >>> BootstrapDisplay.from_estimator(bootstrap, statistic=np.median).value_name
    'Median'
    """

    values: Array
    _: KW_ONLY
    observed: float | None = None
    bins: int = 30
    name: str | None = None
    value_name: str = "Mean"

    @classmethod
    def from_data(
        cls,
        values: ArrayLike,
        *,
        observed: float | None = None,
        bins: int = 30,
        name: str | None = None,
        value_name: str = "Mean",
        ax: Axes = None,
    ) -> Self:
        """Draw resampled values of a statistic.

        Parameters
        ----------
        values : array-like of shape (n_realizations,)
            Such as the ``means`` from ``compare_mean_uncertainty``. Masked ones are left out.
        observed, bins, name, value_name
            As for the class.
        ax : matplotlib Axes, optional

        Returns
        -------
        BootstrapDisplay
        """
        kept = values.compressed() if isinstance(values, np.ma.MaskedArray) else values
        return cls(
            check_values(kept, "values"),
            observed=None if observed is None else check_number(observed, "observed"),
            bins=check_count(bins, "bins"),
            name=name,
            value_name=value_name,
        ).plot(ax)

    @classmethod
    def from_estimator(
        cls,
        estimator: SpatialBootstrap,
        *,
        statistic: Callable[[Array], float] | None = None,
        **options: Any,
    ) -> Self:
        """Draw the means of a bootstrap, or another statistic of its realizations.

        Parameters
        ----------
        estimator : fitted SpatialBootstrap
        statistic : callable, optional
            From one realization's values to a number.
        **options
            Of :meth:`from_data`, such as ``name`` and ``ax``.

        Returns
        -------
        BootstrapDisplay
        """
        if not isinstance(estimator, SpatialBootstrap):
            raise TypeError(
                f"Expected a fitted SpatialBootstrap; got {type(estimator).__name__}. Give any "
                "other resampled values to from_data."
            )
        check_is_fitted(estimator, "means_")
        if statistic is None:
            options.setdefault("observed", estimator.mean_)
            return cls.from_data(estimator.means_, **options)
        title = getattr(statistic, "__name__", "")
        label = title.replace("_", " ").capitalize() if title.isidentifier() else "Statistic"
        options.setdefault("value_name", label)
        return cls.from_data(estimator.statistic(statistic), **options)

    def _draw(self, ax: Axes) -> Any:
        number, std = count_drawn(ax, "histogram"), self.values.std()
        # As many decimals as give the spread two digits.
        digits = f".{max(0, 1 - int(np.floor(np.log10(std))))}f" if np.ptp(self.values) else "g"
        if self.observed is not None and not any(
            line.get_gid() == "observed" and line.get_xdata()[0] == self.observed
            for line in ax.lines
        ):
            label = f"Of the data: {self.observed:{digits}}"
            ax.axvline(self.observed, gid="observed", label=label, **GUIDE)
        low, high = np.quantile(self.values, [0.1, 0.9])
        summary = f"std {std:{digits}}, P10 {low:{digits}}, P90 {high:{digits}}"
        bars = ax.stairs(
            *np.histogram(self.values, self._edges(), density=True),
            fill=True,
            facecolor=(color(number), 0.3),
            edgecolor=color(number),
            linewidth=1.2,
            gid="histogram",
            label=caption(self.name, summary),
        )
        ax.set(xlabel=literal(self.value_name), ylabel="Density")
        headroom(ax, 0.25 + 0.1 * number)
        legend(ax, "upper left")
        return bars

    def _edges(self) -> Array:
        """A proportion takes evenly spaced values, which unaligned bins show as a comb."""
        levels = np.unique(self.values)
        if len(levels) > 1:
            step = np.diff(levels).min()
            places = (levels - levels[0]) / step
            if places[-1] < 1e4 and np.allclose(places, places.round(), rtol=0, atol=1e-6):
                count = round(places[-1]) + 1
                width = -(-count // self.bins)
                return levels[0] + step * (np.arange(0, count + width, width) - 0.5)
        return np.histogram_bin_edges(self.values, self.bins)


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
