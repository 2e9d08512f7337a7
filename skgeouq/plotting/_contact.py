"""Contact plots: the value against the distance to a boundary between domains."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._inputs import Columns, label_keys
from skgeouq._utils import Array, listing
from skgeouq.plotting._base import GUIDE, Axes, Display, color, headroom, legend, literal, name_of
from skgeouq.preprocessing import Contact, contact_analysis

_N_CLASSES, _FEWEST = 8, 5  # Of distance on each side; the samples in one.
_WIDE = 30  # A ratio of distances that takes a logarithmic axis.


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
