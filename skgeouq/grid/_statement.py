"""The resource statement: tonnes, grade and metal by zone and cutoff."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from skgeouq._utils import (
    Array,
    check_finite,
    check_number,
    check_output_size,
    muted,
    number,
    ratio,
    table,
)
from skgeouq.distributions import Empirical
from skgeouq.grid._block_model import BlockModel
from skgeouq.grid._blocks import Blocks, read_tonnage
from skgeouq.grid._streams import Totals, gather
from skgeouq.grid._summary import LOW_MID_HIGH, ROUNDING, check_placeless, members

ALL = "all"
_LEVELS = [f"P{100 * level:g}" for level in LOW_MID_HIGH]
# From what size on each unit serves.
_TONNES = (1e10, 1e9, " (Gt)"), (1e7, 1e6, " (Mt)"), (1e4, 1e3, " (kt)"), (0, 1, " (t)")
_COUNTS = (1e9, 1e9, " (billions)"), (1e6, 1e6, " (millions)"), (0, 1, "")


class Terms(NamedTuple):
    """The names of a statement's rows, in which ``{}`` stands for the variable.

    ``in_tonnes`` says whether the tonnage is, and whether the metal is.
    """

    tonnage: str
    grade: str
    metal: str
    in_tonnes: tuple[bool, bool] = (False, False)


MINING = Terms("tonnage", "{} grade", "{} metal")


@dataclass(frozen=True, eq=False)
class Statement:
    """What :func:`resource_statement` gives.

    Attributes
    ----------
    zones, metals : list
        The last zone is ``"all"``.
    cutoffs : ndarray of shape (n_cutoffs,)
        Of the first metal. The first is ``-inf``, for no cutoff.
    tonnage : ndarray of shape (n_zones, n_cutoffs, n_realizations)
    grade : masked array of shape (n_metals, n_zones, n_cutoffs, n_realizations)
        Masked where nothing is above the cutoff.
    metal : ndarray of the same shape
        Tonnage times grade, times that metal's ``scale``.
    within : float
    """

    zones: list[Any]
    metals: list[Any]
    cutoffs: Array
    tonnage: Array
    grade: Array
    metal: Array
    within: float
    _terms: Terms = field(default=MINING, repr=False)

    def table(self) -> dict[str, Array]:
        """Columns with a row for each zone, cutoff and metal.

        The tonnage, grade and metal each have their own P10, P50 and P90, so those do not multiply
        or add up. Next comes the chance that the metal is ``within`` of its mean. The last three
        columns are means, which do: the mean grade is the mean metal over the mean tonnage.
        """
        z, c, m = np.array([*product(*map(range, np.roll(self.metal.shape[:3], -1)))]).T
        columns = {
            "zone": np.array(self.zones, object)[z],
            "cutoff": np.ma.masked_invalid(self.cutoffs)[c],
            "variable": np.array(self.metals, object)[m],
        }
        draws = {
            "tonnage": self.tonnage[z, c],
            "grade": self.grade[m, z, c],
            "metal": self.metal[m, z, c],
        }
        # A variable that was not measured has no grade, though the zone has a tonnage.
        is_blank = np.ma.getmaskarray(draws["grade"]).all(axis=1) & draws["tonnage"].any(axis=1)
        for name, rows in draws.items():
            levels = np.ma.masked_invalid([_levels(np.ma.compressed(row)) for row in rows])
            levels[is_blank & (name == "metal")] = np.ma.masked
            columns |= {f"{name}_{level}": levels[:, j] for j, level in enumerate(_LEVELS)}
        chance = Empirical(draws["metal"]).within(self.within)
        is_empty = ~draws["tonnage"].any(axis=1) | is_blank
        columns[f"prob_within_{100 * self.within:.12g}"] = np.ma.array(chance, mask=is_empty)
        tonnage = draws["tonnage"].mean(axis=1)
        quantity = (draws["tonnage"] * np.ma.filled(draws["grade"], 0)).mean(axis=1)
        return columns | {
            "tonnage_mean": tonnage,
            "grade_mean": np.ma.array(ratio(quantity, tonnage), mask=is_empty),
            "metal_mean": np.ma.array(draws["metal"].mean(axis=1), mask=is_blank),
        }

    def rows(self) -> list[list[str]]:
        """The cells of :meth:`summary`."""
        columns, terms = self.table(), self._terms
        zone, cutoff, variable = columns["zone"], columns["cutoff"], columns["variable"]
        chances = columns[f"prob_within_{100 * self.within:.12g}"]
        tonnage_unit = magnitude(self.tonnage.max(), terms.in_tonnes[0])
        metal_units = [magnitude(abs(own).max(), terms.in_tonnes[1]) for own in self.metal]

        def cells(i: int, quantity: str, label: str, unit: tuple[float, str]) -> list[str]:
            values = (columns[f"{quantity}_{level}"][i] for level in [*_LEVELS, "mean"])
            return [label + unit[1], *(_spelled(value / unit[0]) for value in values)]

        rows = [["zone", "cutoff", "", *_LEVELS, "mean", f"within {100 * self.within:.12g}%"]]
        for i, name in enumerate(variable):
            m = i % len(self.metals)
            if not m:
                tonnage = cells(i, "tonnage", terms.tonnage, tonnage_unit)
                rows.append([str(zone[i]), _spelled(cutoff[i]), *tonnage, ""])
            rows.append(["", "", *cells(i, "grade", terms.grade.format(name), (1, "")), ""])
            sure = "" if chances[i] is np.ma.masked else f"{chances[i]:.0%}"
            rows.append(
                ["", "", *cells(i, "metal", terms.metal.format(name), metal_units[m]), sure]
            )
        return rows

    def summary(self) -> str:
        """The statement as text."""
        return table(self.rows(), left=(0, 2))


def magnitude(greatest: float, in_tonnes: bool) -> tuple[float, str]:
    """A unit in which numbers up to ``greatest`` are easily read, and its name in brackets."""
    units = _TONNES if in_tonnes else _COUNTS
    return next((factor, name) for least, factor, name in units if not greatest < least)


def _levels(draws: Array) -> Array:
    return np.quantile(draws, LOW_MID_HIGH) if len(draws) else np.full(3, np.nan)


def _spelled(value: Any) -> str:
    return "none" if value is np.ma.masked else number(float(f"{value:.4g}"))


def resource_statement(
    realizations: Any,
    cutoffs: ArrayLike = (),
    *,
    grid: Any = None,
    density: ArrayLike | None = None,
    zones: Any = None,
    scale: ArrayLike = 1.0,
    within: float = 0.15,
) -> Statement:
    """The tonnage, grade and contained metal of each zone above each cutoff, with their spread.

    Parameters
    ----------
    realizations : Blocks, array-like, iterable, or a mapping from metals to arrays
        As for :func:`grade_tonnage`. Several metals must be drawn together, as by
        ``simulation.sample_together``. The cutoffs apply to the first.
    cutoffs, grid, density
        As for :func:`grade_tonnage`.
    zones : optional
        As for :func:`zone_statistics`. A block belongs to the zone of its centre.
    scale : float or array-like of shape (n_metals,), default=1.0
        From grade to a share of the mass: 0.01 for percent, 1e-6 for ppm or g/t.
    within : float, default=0.15
        The statement gives the chance that the metal is within this share of its estimate.

    Returns
    -------
    Statement

    Examples
    --------
    >>> zinc = [[1, 2, 3], [5, 6, 7]]
    >>> print(resource_statement({"zn": zinc}, [4], density=1000, scale=0.01).summary())
    zone  cutoff             P10   P50   P90  mean  within 15%
    all     none  tonnage   2000  2000  2000  2000
                  zn grade   3.2     4   4.8     4
                  zn metal    64    80    96    80         33%
    all        4  tonnage   1000  1000  1000  1000
                  zn grade   5.2     6   6.8     6
                  zn metal    52    60    68    60         33%
    """
    named = realizations if isinstance(realizations, Mapping) else {"value": realizations}
    first, *others = named.values()
    if any(np.shape(other) != np.shape(first) for other in others):
        raise ValueError("Every metal needs as many locations and realizations as the first.")
    weights = read_tonnage(first, grid, density)
    if not weights.ndim and not hasattr(first, "__len__"):
        raise ValueError("Realizations that come in parts need their grid.")
    weights = np.broadcast_to(weights, len(weights if weights.ndim else first))
    grid = first.grid if grid is None and isinstance(first, Blocks) else grid
    sums = StatementSums([*named], cutoffs, weights, grid, zones)
    gather(np.hstack([first, *others]) if others else first, len(weights), sums)
    return sums.result(scale, within)


class StatementSums:
    """Gathers a statement from tiles that have the metals' realizations side by side."""

    def __init__(
        self, metals: Sequence[Any], cutoffs: ArrayLike, weights: Array, grid: Any, zones: Any
    ) -> None:
        self._metals, n = list(metals), len(weights)
        self._cutoffs = np.append(-np.inf, np.unique(check_finite(cutoffs, "cutoffs")))
        self._zones: list[Any] = [ALL]
        parts = [sparse.csc_array(weights[None])]
        if zones is not None:
            if grid is None:  # Rows without places can have labels all the same.
                check_placeless(zones)
                with muted():
                    grid = BlockModel(np.zeros((n, 2)), 1.0)
            names, zone, rows = members(grid, zones)
            parts.insert(0, sparse.csc_array((weights[rows], (zone, rows)), (len(names), n)))
            if ALL in names:
                raise ValueError(f"A zone is called {ALL!r}, as the whole is. Rename that zone.")
            self._zones = [*names, ALL]
        self._weights = sparse.vstack(parts, format="csc")
        self._totals = Totals((1 + len(metals)) * len(self._zones) * len(self._cutoffs))

    @staticmethod
    def check_size(n_metals: int, n_zones: int, n_cutoffs: int, n_realizations: int) -> None:
        check_output_size(
            (1 + n_metals) * n_zones * (1 + n_cutoffs),
            n_realizations,
            f"The statement has sums for {n_zones:,} zones and {n_cutoffs} cutoffs in each "
            "realization. Use fewer zones, cutoffs or realizations.",
        )

    def add(self, rows: slice, batch: int, values: Array) -> None:
        metals, weights = np.hsplit(values, len(self._metals)), self._weights[:, rows]
        self.check_size(len(metals), len(self._zones), len(self._cutoffs) - 1, metals[0].shape[1])
        sums = self._shaped(self._totals.of(batch, metals[0].shape[1]))
        for c, cutoff in enumerate(self._cutoffs):
            is_above = metals[0] > (cutoff + ROUNDING * abs(cutoff) if c else cutoff)
            for k, term in enumerate([1.0, *metals]):
                sums[k, :, c] += weights @ (is_above * term)

    def _shaped(self, sums: Array) -> Array:
        return sums.reshape(1 + len(self._metals), len(self._zones), len(self._cutoffs), -1)

    def result(self, scale: ArrayLike, within: float, terms: Terms = MINING) -> Statement:
        factors, sums = check_finite(scale, "scale"), self._shaped(self._totals.joined())
        if factors.size not in (1, len(self._metals)) or (factors <= 0).any():
            raise ValueError(f"scale needs one positive number, or one a metal; got {scale!r}.")
        tonnage, quantity = sums[0], sums[1:]
        is_empty = np.broadcast_to(tonnage == 0, quantity.shape)
        grade = np.ma.array(ratio(quantity, tonnage), mask=is_empty.copy())
        metal, share = quantity * factors.reshape(-1, 1, 1, 1), check_number(within, "within", 0)
        return Statement(
            self._zones, self._metals, self._cutoffs, tonnage, grade, metal, share, terms
        )
