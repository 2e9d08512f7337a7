"""Contact analysis: how the value changes towards the boundaries between domains."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.special import ndtri
from scipy.stats import rankdata
from scipy.stats import t as student
from sklearn.utils.validation import check_consistent_length

from skgeouq._inputs import Columns, label_keys, read_coordinates
from skgeouq._utils import (
    Array,
    check_finite,
    clustered_error,
    distinct_rows,
    encode_groups,
    number,
)

_FEWEST = 10  # Samples on each side of a contact.
_LEVEL = 0.001  # Strict, since a smooth field is often richer on one side by chance.
_MATTERS = 0.5  # Of mean normal scores, and of the values' mean distance from their median.
_PATCHES = 4  # Along each axis of a side, for samples without groups.


@dataclass(frozen=True)
class Halo:
    """The nearest quarter of a ``domain``'s samples, against its farther half.

    The first have the mean ``near``, and lie within ``width`` of the ``other`` domain. The second
    have the mean ``far``.
    """

    domain: str
    other: str
    width: float
    near: float
    far: float

    def summary(self) -> str:
        """The finding, in a sentence."""
        return (
            f"{self.domain} has a halo around {self.other}: its mean is {number(self.near)} within "
            f"{number(self.width)} of that domain, and {number(self.far)} far from it."
        )


@dataclass(frozen=True, eq=False)
class Contact:
    """What :func:`contact_analysis` gives for one boundary.

    Attributes
    ----------
    domains : (str, str)
    distances, values : ndarray of shape (n,)
        Of the samples for which this is the nearest boundary. A distance is that to the nearest
        sample across it, and is negative in the first domain.
    halos : list of Halo
        One for each side on which the values tend towards those of the other.
    """

    domains: tuple[str, str]
    distances: Array = field(repr=False)
    values: Array = field(repr=False)
    halos: list[Halo]


def contact_analysis(
    X: Any,
    y: ArrayLike,
    domains: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    coords: Columns = None,
) -> list[Contact]:
    """The values against the distance to each boundary between domains, and any halo.

    A model by domain has hard boundaries. Where the value changes towards one, as waste may be
    richest beside the ore, that model spreads the halo over the whole domain.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
    y, domains : array-like of shape (n_samples,)
    groups : array-like of shape (n_samples,), optional
        Drillholes, whose samples are not independent evidence. By default patches stand for them.
    coords : sequence of int or str, optional
        The coordinate columns; by default all.

    Returns
    -------
    list of Contact
        Those with at least ten samples on each side, the best sampled first.

    Examples
    --------
    >>> x = np.arange(100.0)
    >>> grade = np.where(x < 50, 9, 8 * np.exp((50 - x) / 5))
    >>> (contact,) = contact_analysis(x[:, None], grade, x < 50, groups=x % 10)
    >>> [halo.width for halo in contact.halos]
    [13.25]
    """
    points, values = read_coordinates(X, coords), check_finite(y, "y").ravel()
    check_consistent_length(points, values, domains)
    names, domain = np.unique(label_keys(np.asarray(domains, dtype=object)), return_inverse=True)
    group = None if groups is None else encode_groups(groups, len(values))
    gap, across = np.full(len(values), np.inf), np.full(len(values), -1)
    for k in range(len(names)):
        distance = KDTree(points[domain == k]).query(points)[0]
        is_nearer = (domain != k) & (distance < gap)
        gap[is_nearer], across[is_nearer] = distance[is_nearer], k

    def halo(own: int, other: int) -> Halo | None:
        rows = (domain == own) & (across == other)
        clusters = _patches(points[rows]) if group is None else group[rows]
        towards = np.sign(values[domain == other].mean() - values[domain == own].mean())
        width, middle = np.quantile(gap[rows], [0.25, 0.5])
        is_near, is_far = gap[rows] <= width, gap[rows] > middle
        if not is_far.any() or not _is_higher(towards * values[rows], is_near, is_far, clusters):
            return None
        near, far = (float(values[rows][some].mean()) for some in (is_near, is_far))
        scatter = np.abs(values[rows] - np.median(values[rows])).mean()
        if towards * (near - far) < _MATTERS * scatter:
            return None
        return Halo(str(names[own]), str(names[other]), float(width), near, far)

    contacts = []
    for a, b in combinations(range(len(names)), 2):
        first, second = (domain == a) & (across == b), (domain == b) & (across == a)
        if min(first.sum(), second.sum()) >= _FEWEST:
            halos = [found for found in (halo(a, b), halo(b, a)) if found]
            rows, pair = first | second, (str(names[a]), str(names[b]))
            contacts.append(Contact(pair, np.where(first, -gap, gap)[rows], values[rows], halos))
    return sorted(contacts, key=lambda contact: -len(contact.values))


def _patches(points: Array) -> Array:
    side = np.ptp(points, axis=0).max() / _PATCHES or 1.0
    return distinct_rows(np.floor((points - points.min(axis=0)) / side))[1]


def _is_higher(values: Array, is_near: Array, is_far: Array, clusters: Array) -> bool:
    """By normal scores, so that a few extreme values settle nothing."""
    scores = ndtri((rankdata(values) - 0.5) / len(values))
    near, far = scores[is_near].mean(), scores[is_far].mean()
    terms = is_near * (scores - near) / is_near.sum() - is_far * (scores - far) / is_far.sum()
    error, freedom = clustered_error(terms, clusters)
    return bool(freedom and near - far > max(_MATTERS, error * student.isf(_LEVEL, freedom)))
