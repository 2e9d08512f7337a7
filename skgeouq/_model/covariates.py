"""Covariates, numeric or categorical, as columns of numbers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, timedelta
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from skgeouq._inputs import Training, as_table, is_categorical, is_dated, with_column
from skgeouq._utils import Array, encode_groups, listing, take, to_days, warn
from skgeouq._utils.dates import as_objects
from skgeouq.distributions import Distribution, LocalMixture, Mixture, pool

MAX_LABELS = 100  # Of one covariate; each takes a column at every target.
_STAND_INS = 20  # The most predictions that an unknown label takes.
_GAP = "(no value)"  # The label of a gap.
_GAP_SCORES = ndtri((np.arange(16) + 0.5) / 16)  # Of the stand-ins for a number.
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
        n_units = np.bincount(np.unique(units.astype(np.int64) * len(seen) + codes) % len(seen))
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
    score. Dates are numbers of days. ``n_idle`` counts the columns that say nothing, as a constant
    does. Where the samples have gaps, a gap is a label of its own: ``gaps`` lists the columns of
    numbers that have such a label, and in which a gap stands as the median.
    """

    gaps: Sequence[int] = ()  # Old pickles have none of either.
    dated: Sequence[int] = ()

    def __init__(
        self, estimator: Any, samples: Training, columns: Iterable[int], n_knots: int | None = 21
    ) -> None:
        n, n_columns = samples.table.shape
        self.names = list(getattr(estimator, "feature_names_in_", _names.get() or range(n_columns)))
        self.labels: dict[int, Labels] = {}
        self.knots: dict[int, tuple[Array, Array]] = {}
        self.n_idle, self.gaps, self.dated = 0, [], []
        units = np.arange(n) if samples.groups is None else encode_groups(samples.groups, n)
        for j in columns:
            column = samples.table[:, j]
            is_text = column.dtype.kind in "OSU" and any(isinstance(cell, str) for cell in column)
            if is_text or is_categorical(samples.X, j):
                self.labels[j] = Labels.of(self.names[j], _as_labels(column), units)
                self.n_idle += len(self.labels[j].levels) < 2
                continue
            if is_dated(column):
                self.dated.append(j)
            numbers = self.numbers(samples.table, j)
            known = numbers[~np.isnan(numbers)]
            if not len(known) or not np.ptp(known):
                self.n_idle += 1
                continue
            levels = np.linspace(0.5, len(known) - 0.5, n_knots or len(known)) / len(known)
            points = np.quantile(known, levels) if n_knots else np.sort(known)
            knots, tie = np.unique(points, return_inverse=True)
            self.knots[j] = knots, np.bincount(tie, ndtri(levels)) / np.bincount(tie)
            if len(np.unique(units[np.isnan(numbers)])) > 1:
                self.gaps.append(j)

    @property
    def n_features(self) -> int:
        n_levels = sum(len(labels.levels) for labels in self.labels.values())
        return len(self.knots) + n_levels + len(self.gaps)

    def numbers(self, table: Array, j: int) -> Array:
        """A column of numbers, with NaN for its gaps."""
        column = table[:, j]
        try:
            numbers = to_days(as_objects(column)) if is_dated(column) else column.astype(np.float64)
        except (TypeError, ValueError):
            numbers = np.array([np.inf])
        is_other_kind = is_dated(column) != (j in self.dated) and not np.isnan(numbers).all()
        if is_other_kind or np.isinf(numbers).any():
            raise ValueError(
                f"The covariate {self.names[j]!r} must be all finite numbers, all dates or all "
                "text, at the samples and the targets alike. Convert it, or leave it out of "
                "covariates."
            )
        return numbers

    def unseen(self, table: Array) -> dict[int, Array]:
        """For each column that has any, which rows hold a label or a gap that no sample has."""
        found = {
            j: ~np.isin(_as_labels(table[:, j]), labels.seen) for j, labels in self.labels.items()
        }
        for j in self.knots.keys() - set(self.gaps):
            found[j] = np.isnan(self.numbers(table, j))
        return {j: is_new for j, is_new in found.items() if is_new.any()}

    def check(self, table: Array) -> dict[int, Array]:
        """Warn of what is :meth:`unseen`, and give that."""
        unseen, novel = self.unseen(table), []
        for j, is_new in unseen.items():
            if len(labels := np.setdiff1d(_as_labels(table[is_new, j]), [_GAP])):
                novel.append(f"{self.names[j]!r} equal to {listing(labels)}")
            elif len(table) > 1 and is_new.all():
                warn(
                    f"The covariate {self.names[j]!r} has no value (NaN) at any target, so each "
                    "may have any of the samples' values. Check that column."
                )
        if novel:
            more = f"; or new labels in {len(novel) - 3} more columns" if len(novel) > 3 else ""
            warn(
                f"No sample has {'; or '.join(novel[:3])}{more}, so those targets may be like any "
                "of the categories. Check the spelling."
            )
        return unseen

    def over_labels(
        self, predict: Callable[[Any, Array], Distribution], X: Any, table: Array
    ) -> Distribution:
        """``predict(X, table)``; what no sample has may stand for any of the samples' values."""
        unseen = self.check(table)
        stand_ins = {j: own for j in unseen if (own := self._stand_ins(j))[1].any()}
        if not stand_ins:
            return predict(X, table)
        is_new = np.any([unseen[j] for j in stand_ins], axis=0)
        new, known = np.flatnonzero(is_new), np.flatnonzero(~is_new)
        # The columns run through their stand-ins side by side, each by their shares.
        steps = {j: shares.cumsum()[:-1] for j, (_, shares) in stand_ins.items()}
        edges = np.unique(np.concatenate([[0, 1], *steps.values()]))
        edges = edges if len(edges) <= _STAND_INS else np.linspace(0, 1, _STAND_INS)
        members = []
        for middle in (edges[1:] + edges[:-1]) / 2:
            part = take(X, new)
            for j, (cells, _) in stand_ins.items():
                column = table[new, j].astype(cells.dtype)
                column[unseen[j][new]] = cells[np.searchsorted(steps[j], middle)]
                part = with_column(part, j, column)
            members.append(predict(part, as_table(part)))
        parts = [predict(take(X, known), table[known])] if len(known) else []
        # A new label is the same thing wherever it stands, and each gap hides a value of its own.
        has_gaps = any(_GAP in _as_labels(table[unseen[j], j]) for j in stand_ins)
        mixture = (LocalMixture if has_gaps else Mixture)(members, np.diff(edges))
        return pool([*parts, mixture], np.argsort(np.append(known, new)))

    def _stand_ins(self, j: int) -> tuple[Array, Array]:
        """Values of a column, and their shares among the samples."""
        if j in self.labels:
            return self.labels[j].levels.astype(object), self.labels[j].otherwise
        knots, scores = self.knots[j]
        cells = np.interp(_GAP_SCORES, scores, knots)
        if j in self.dated:
            cells = np.array([datetime(1970, 1, 1) + timedelta(days) for days in cells])
        return cells, np.full(len(cells), 1 / len(cells))

    def gap_flags(self, table: Array) -> Array:
        """A column of zeros and ones for each of the ``gaps``."""
        flags = [np.isnan(self.numbers(table, j)) for j in self.gaps]
        return np.reshape(flags, (-1, len(table))).T.astype(np.float64)

    def column_names(self) -> list[str]:
        """Of the ``"plain"`` columns and then the ``"flags"``."""
        flags = [(j, level) for j, labels in self.labels.items() for level in labels.levels]
        flags += [(j, _GAP) for j in self.gaps]
        numbers = [str(self.names[j]) for j in self.knots]
        return numbers + [f"{self.names[j]}={level}" for j, level in flags]

    def columns(self, forms: Iterable[str], table: Array) -> Array:
        """The covariates in each of the ``forms``, side by side.

        Numbers come as ``"plain"``, as normal ``"scores"``, or as the ``"squares"`` of those; a
        score ends at the samples' extremes. Categories come as ``"flags"``, one a level, or as
        ``"contrasts"``, which leave the commonest level to the constant. Both have a column for
        the gaps of each number too.
        """
        parts = [np.empty((len(table), 0))]
        for form in forms:
            if form in ("flags", "contrasts"):
                for j, labels in self.labels.items():
                    flags = labels.flags(_as_labels(table[:, j]))
                    parts.append(flags if form == "flags" else flags[:, 1:])
                parts.append(self.gap_flags(table))
                continue
            for j, (knots, scores) in self.knots.items():
                numbers = self.numbers(table, j)
                if np.isnan(numbers).any():
                    numbers[np.isnan(numbers)] = np.interp(0.0, scores, knots)
                if form == "plain":
                    parts.append((numbers - knots[0]) / (np.ptp(knots) or 1.0))
                else:
                    parts.append(np.interp(numbers, knots, scores) ** (1 + (form == "squares")))
        return np.column_stack(parts)


def _as_labels(column: Array) -> Array:
    is_missing = column != column
    if column.dtype == object:
        is_missing |= np.equal(column, np.array(None))
    return np.where(is_missing, _GAP, column.astype(str))
