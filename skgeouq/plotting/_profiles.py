"""Means in slices: across the domain (swath plots), or away from a boundary (contact plots)."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from skgeouq._inputs import Columns, label_keys
from skgeouq._utils import Array, check_count, check_weights, listing, ratio
from skgeouq.grid import Grid, read_tonnage
from skgeouq.plotting._base import (
    BLUE,
    GUIDE,
    VERMILION,
    Axes,
    Display,
    band,
    check_rows,
    check_values,
    color,
    headroom,
    legend,
    literal,
    name_of,
    spread,
)
from skgeouq.plotting._plan import find_axis, read_locations, read_samples, whole_numbers
from skgeouq.preprocessing import Contact, contact_analysis

_N_CLASSES, _FEWEST = 8, 5  # Of distance on each side; the samples in one.
_WIDE = 30  # A ratio of distances that takes a logarithmic axis.


@dataclass(eq=False)
class SwathDisplay(Display):
    """The mean of the samples and of the model in slices along one axis.

    The model should follow the samples, more smoothly. A dot's area grows with its number of
    samples. Clustered samples need their declustering weights, or they will lie off a good model.

    Parameters
    ----------
    centres : ndarray of shape (n_swaths,)
    sample_means, counts : ndarray of shape (n_swaths,)
    model_means : ndarray of shape (n_swaths, n_realizations)
        One column for an estimate. Means are NaN where a swath is empty.
    axis_name : str, default="x"
    value_name : str, default="Value"

    Examples
    --------
    >>> grid = Grid((4, 1), first=0.5, size=1)
    >>> display = SwathDisplay.from_data([[1, 0], [3, 0]], [1, 5], grid, [1, 2, 4, 5], n_swaths=2)
    >>> display.sample_means.tolist(), display.model_means.tolist()
    ([1.0, 5.0], [[1.5], [4.5]])
    """

    centres: Array
    sample_means: Array
    counts: Array
    model_means: Array
    _: KW_ONLY
    axis_name: str = "x"
    value_name: str = "Value"

    @classmethod
    def from_data(
        cls,
        X: Any,
        y: ArrayLike,
        targets: Any,
        values: ArrayLike,
        *,
        axis: int | str = 0,
        n_swaths: int = 15,
        sample_weight: ArrayLike | None = None,
        coords: Columns = None,
        coord_names: Sequence[str] | None = None,
        value_name: str | None = None,
        ax: Axes = None,
    ) -> Self:
        """Compute and draw the means.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        targets : Grid or array-like of shape (n_targets, n_features)
        values : array-like of shape (n_targets,) or (n_targets, n_realizations)
            An estimate, or realizations, which get a band from P10 to P90.
        axis : int or str, default=0
            The number or the name of the coordinate.
        n_swaths : int, default=15
            At most; on a grid, a swath is a whole number of cells wide.
        sample_weight : array-like of shape (n_samples,), optional
        coords, coord_names, value_name, ax
            As for :meth:`LocationDisplay.from_data`.

        Returns
        -------
        SwathDisplay
        """
        points, names = read_locations(targets, coords, coord_names)
        samples, column = read_samples(X, targets, coords, points), find_axis(axis, names)
        if coord_names is None and isinstance(targets, Grid):
            names = read_locations(X, coords, None)[1]
        grid = targets if isinstance(targets, Grid) else None
        n_swaths = check_count(n_swaths, "n_swaths")
        if grid is None:
            edges = np.histogram_bin_edges(points[:, column], n_swaths)
        else:
            size = grid.size[column]
            n_cells = round(np.ptp(points[:, column]) / size) + 1
            width = -(-n_cells // n_swaths)
            walls = np.append(np.arange(0, n_cells, width), n_cells) - 0.5
            edges = points[:, column].min() + size * walls
        weights = read_tonnage(values, grid, None) * np.ones(len(points))
        model = _means(points[:, column], check_rows(values, "values", len(points)), weights, edges)
        data = check_values(y, "y", len(samples))
        weights = check_weights(sample_weight, len(samples))
        return cls(
            (edges[:-1] + edges[1:]) / 2,
            _means(samples[:, column], data[:, None], weights, edges)[:, 0],
            np.histogram(samples[:, column], edges)[0],
            model,
            axis_name=names[column],
            value_name=name_of(y, value_name),
        ).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        has_cells = ~np.isnan(self.model_means[:, 0])
        levels = np.full((len(self.centres), 3), np.nan)
        levels[has_cells] = spread(self.model_means[has_cells])
        label = "Estimate" if self.model_means.shape[1] == 1 else "Realizations, P10 to P90"
        line = band(ax, self.centres, levels, VERMILION, label)
        ax.plot(self.centres, self.sample_means, color=BLUE, linewidth=0.6)
        sizes = 8 + 60 * ratio(self.counts, self.counts.max())
        label = f"Samples (up to {self.counts.max():,} a swath)"
        ax.scatter(self.centres, self.sample_means, sizes, color=BLUE, zorder=3, label=label)
        ax.set(xlabel=literal(self.axis_name), ylabel=f"Mean {literal(self.value_name)}")
        whole_numbers(ax, self.centres)
        headroom(ax, 0.22, from_zero=False)
        legend(ax, "upper right")
        return line


def _means(places: Array, values: Array, weights: Array, edges: Array) -> Array:
    """The weighted mean of each column in each swath."""
    rows = np.flatnonzero((edges[0] <= places) & (places <= edges[-1]))
    swath = np.searchsorted(edges[1:-1], places[rows], side="right")
    members = sparse.csr_array((weights[rows], (swath, rows)), (len(edges) - 1, len(places)))
    return ratio(members @ values, members.sum(axis=1)[:, None], np.nan)


@dataclass(eq=False)
class ContactDisplay(Display):
    """The mean value in classes of distance, on both sides of a boundary.

    At a hard boundary the two lines are level, with a step between them. A line that bends
    towards the other near the boundary is a halo. The bands hold the middle half of the samples.

    Parameters
    ----------
    contact : Contact
        From :func:`~skgeouq.preprocessing.contact_analysis`.
    value_name : str, default="Value"

    Examples
    --------
    >>> x = np.arange(100.0)
    >>> rock = np.where(x < 50, "ore", "waste")
    >>> ContactDisplay.from_data(x[:, None], 1 + 8 * (x < 50), rock).contact.domains
    ('ore', 'waste')
    """

    contact: Contact
    _: KW_ONLY
    value_name: str = "Value"

    @classmethod
    def from_data(
        cls,
        X: Any,
        y: ArrayLike,
        domains: ArrayLike,
        *,
        between: tuple[Any, Any] | None = None,
        groups: ArrayLike | None = None,
        coords: Columns = None,
        value_name: str | None = None,
        ax: Axes = None,
    ) -> Self:
        """Find a boundary and draw it.

        Parameters
        ----------
        X, y, domains, groups, coords
            As for :func:`~skgeouq.preprocessing.contact_analysis`.
        between : pair of labels, optional
            By default the boundary with the most samples.
        value_name, ax
            As for :meth:`LocationDisplay.from_data`.

        Returns
        -------
        ContactDisplay
        """
        contacts = contact_analysis(X, y, domains, groups=groups, coords=coords)
        wanted = set() if between is None else set(label_keys(np.array(between, dtype=object)))
        for contact in contacts:
            if wanted <= set(contact.domains):
                return cls(contact, value_name=name_of(y, value_name)).plot(ax)
        known = listing(" and ".join(contact.domains) for contact in contacts) or "none"
        raise ValueError(f"No such boundary has ten samples on each side. Those that do: {known}.")

    def _draw(self, ax: Axes) -> Any:
        distances, values, lines = self.contact.distances, self.contact.values, []
        is_first = np.signbit(distances)
        for j, rows in enumerate([is_first, ~is_first]):
            x, mean, low, high = _classes(distances[rows], values[rows]).T
            label = f"{literal(self.contact.domains[j])} ({rows.sum():,} samples)"
            ax.fill_between(x, low, high, color=color(j), alpha=0.22, linewidth=0)
            lines += ax.plot(x, mean, "o-", color=color(j), markersize=4, label=label)
        shown = np.abs(np.concatenate([line.get_xdata() for line in lines]))
        if shown.max() > _WIDE * shown.min() > 0:
            ax.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(shown.min())))
        ax.xaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
        ax.axvline(0, **GUIDE)
        ax.set(xlabel="Distance to the other domain", ylabel=f"Mean {literal(self.value_name)}")
        headroom(ax, 0.25, from_zero=False)
        legend(ax, "upper right")
        return lines[0]


def _classes(distances: Array, values: Array) -> Array:
    """The median distance, the mean and the quartiles of classes that have equal counts."""
    count = np.clip(len(values) // _FEWEST, 1, _N_CLASSES)
    ends = np.quantile(np.abs(distances), np.arange(1, count) / count)
    label = np.searchsorted(ends, np.abs(distances))  # Equal distances share a class.
    each = ((distances[label == k], values[label == k]) for k in np.unique(label))
    return np.array([[np.median(d), v.mean(), *np.quantile(v, [0.25, 0.75])] for d, v in each])
