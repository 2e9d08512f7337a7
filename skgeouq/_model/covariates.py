"""Covariates, numeric or categorical, as columns of numbers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from skgeouq._inputs import Training, as_table, is_categorical, with_column
from skgeouq._utils import Array, encode_groups, listing, take, warn
from skgeouq.distributions import Distribution, Mixture, pool

MAX_LABELS = 100  # Of one covariate; each takes a column at every target.
_STAND_INS = 20  # The most predictions that an unknown label takes.
_names: ContextVar[Sequence[Any]] = ContextVar("names", default=())


@contextmanager
def columns_named(names: Sequence[Any]) -> Iterator[None]:
    """What messages call the columns of a plain array, for models that are fitted inside."""
    token = _names.set(names)
    try:
        yield
    finally:
        _names.reset(token)


class Labels(NamedTuple):
    """A categorical covariate. Each of ``levels`` has a column of zeros and ones."""

    seen: Array
    levels: Array
    otherwise: Array  # The columns of any other label: the levels' shares among the samples.

    @classmethod
    def of(cls, name: Any, labels: Array, units: Array) -> Self:
        """A level needs two ``units``, or leaving one out would leave nothing to tell of it."""
        seen, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
        n_units = np.bincount(np.unique(units * len(seen) + codes) % len(seen))
        common = np.argsort(-counts, kind="stable")
        common = common[n_units[common] > 1]
        if len(common) > MAX_LABELS:
            warn(
                f"The covariate {name!r} has {len(seen):,} labels. The {MAX_LABELS} commonest get "
                "an effect of their own, and the rest count as their average. Merge the labels "
                "into fewer, or leave the column out."
            )
        common = common[:MAX_LABELS]
        return cls(seen, seen[common], counts[common] / max(counts[common].sum(), 1))

    def flags(self, labels: Array) -> Array:
        distinct, codes = np.unique(labels, return_inverse=True)
        flags = distinct[:, None] == self.levels
        return np.where(flags.any(axis=1, keepdims=True), flags, self.otherwise)[codes]


class Covariates:
    """Some columns of ``X``. One is categorical if it holds text or has the categorical type.

    A broken line with ``n_knots``, or with one for each sample, takes a number to its normal
    score. ``n_idle`` counts the columns that say nothing, as a constant does.
    """

    def __init__(
        self, estimator: Any, samples: Training, columns: Iterable[int], n_knots: int | None = 21
    ) -> None:
        n, n_columns = samples.table.shape
        self.names = list(getattr(estimator, "feature_names_in_", _names.get() or range(n_columns)))
        self.labels: dict[int, Labels] = {}
        self.knots: dict[int, tuple[Array, Array]] = {}
        self.n_idle = 0
        for j in columns:
            column = self._read(samples.table, j)
            is_text = any(isinstance(item, str) for item in column.astype(object))
            if is_text or is_categorical(samples.X, j):
                units = np.arange(n) if samples.groups is None else encode_groups(samples.groups, n)
                self.labels[j] = Labels.of(self.names[j], column.astype(str), units)
                self.n_idle += len(self.labels[j].levels) < 2
            elif np.ptp(numbers := self._numbers(samples.table, j)):
                levels = np.linspace(0.5, n - 0.5, n_knots or n) / n
                points = np.quantile(numbers, levels) if n_knots else np.sort(numbers)
                knots, tie = np.unique(points, return_inverse=True)
                self.knots[j] = knots, np.bincount(tie, ndtri(levels)) / np.bincount(tie)
            else:
                self.n_idle += 1

    @property
    def n_features(self) -> int:
        return len(self.knots) + sum(len(labels.levels) for labels in self.labels.values())

    def _read(self, table: Array, j: int) -> Array:
        column = table[:, j]
        is_missing = column != column
        if column.dtype == object:
            is_missing |= np.equal(column, np.array(None))
        if is_missing.all():
            raise ValueError(
                f"The covariate {self.names[j]!r} has no value (NaN) in any row. A grid has "
                "coordinates alone: give a table of grid.points with the covariates there."
            )
        if is_missing.any():
            raise ValueError(
                f"The covariate {self.names[j]!r} is missing (NaN) in rows "
                f"{listing(np.flatnonzero(is_missing))}. Drop or fill those rows, or leave the "
                "column out of covariates."
            )
        return column

    def _numbers(self, table: Array, j: int) -> Array:
        column = self._read(table, j)
        try:
            numbers = column.astype(np.float64)
        except (TypeError, ValueError):
            numbers = np.array([np.inf])
        if not np.isfinite(numbers).all():
            raise ValueError(
                f"The covariate {self.names[j]!r} must be all finite numbers or all text, at "
                "the samples and the targets alike. Convert it, or leave it out of covariates."
            )
        return numbers

    def unseen(self, table: Array) -> dict[int, Array]:
        """For each column that has any, which rows hold a label that no sample has."""
        found = {
            j: ~np.isin(self._read(table, j).astype(str), labels.seen)
            for j, labels in self.labels.items()
        }
        return {j: is_new for j, is_new in found.items() if is_new.any()}

    def check(self, table: Array) -> None:
        for j, is_new in self.unseen(table).items():
            warn(
                f"No sample has {self.names[j]!r} equal to "
                f"{listing(np.unique(table[is_new, j].astype(str)))}, so those targets may be like "
                "any of the categories. Check the spelling."
            )

    def over_labels(
        self, predict: Callable[[Any, Array], Distribution], X: Any, table: Array
    ) -> Distribution:
        """``predict(X, table)``; a label that no sample has may stand for any of the levels."""
        self.check(table)
        unseen = {j: new for j, new in self.unseen(table).items() if self.labels[j].otherwise.any()}
        if not unseen:
            return predict(X, table)
        is_new = np.any([*unseen.values()], axis=0)
        new, known = np.flatnonzero(is_new), np.flatnonzero(~is_new)
        # The columns run through their levels side by side, each by the levels' shares.
        steps = {j: self.labels[j].otherwise.cumsum()[:-1] for j in unseen}
        edges = np.unique(np.concatenate([[0, 1], *steps.values()]))
        edges = edges if len(edges) <= _STAND_INS else np.linspace(0, 1, _STAND_INS)
        members = []
        for middle in (edges[1:] + edges[:-1]) / 2:
            part = take(X, new)
            for j, rows in unseen.items():
                level = self.labels[j].levels[np.searchsorted(steps[j], middle)]
                labels = np.where(rows[new], level, table[new, j].astype(str))
                part = with_column(part, j, labels.astype(object))
            members.append(predict(part, as_table(part)))
        parts = [predict(take(X, known), table[known])] if len(known) else []
        return pool([*parts, Mixture(members, np.diff(edges))], np.argsort(np.append(known, new)))

    def columns(self, forms: Iterable[str], table: Array) -> Array:
        """The covariates in each of the ``forms``, side by side.

        Numbers come as ``"plain"``, as normal ``"scores"``, or as the ``"squares"`` of those; a
        score ends at the samples' extremes. Categories come as ``"flags"``, one a level, or as
        ``"contrasts"``, which leave the commonest level to the constant.
        """
        parts = [np.empty((len(table), 0))]
        for form in forms:
            if form in ("flags", "contrasts"):
                for j, labels in self.labels.items():
                    flags = labels.flags(self._read(table, j).astype(str))
                    parts.append(flags if form == "flags" else flags[:, 1:])
                continue
            for j, (knots, scores) in self.knots.items():
                numbers = self._numbers(table, j)
                if form == "plain":
                    parts.append((numbers - knots[0]) / (np.ptp(knots) or 1.0))
                else:
                    parts.append(np.interp(numbers, knots, scores) ** (1 + (form == "squares")))
        return np.column_stack(parts)
