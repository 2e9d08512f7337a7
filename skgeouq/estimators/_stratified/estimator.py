"""One model for each label of a column, and a mixture of them where the label is not known."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skgeouq._foreign import (
    fit_member,
    fitted_variogram,
    fold_labels,
    leave_out,
    predict_distribution,
)
from skgeouq._inputs import (
    Roles,
    Training,
    as_table,
    find_coordinates,
    fitted_columns,
    fitted_coords,
    flatten,
    label_keys,
    members_of,
    parts_of,
    read_columns,
    roles_of,
    with_column,
)
from skgeouq._model import Errors, SummedErrors
from skgeouq._model.draws import Copula, Draws, ErrorSource, Sampler, Shared
from skgeouq._utils import (
    Array,
    check_count,
    column_names,
    in_domain,
    listing,
    muted,
    stream,
    take,
    warn,
)
from skgeouq.distributions import Distribution, Mixture, Normal, pool
from skgeouq.estimators._base import is_custom, n_jobs_of
from skgeouq.estimators._checked import CheckedCCDF
from skgeouq.estimators._classifier import IndicatorKrigingClassifier
from skgeouq.estimators._stratified.sampler import StrataSampler

MAX_DOMAINS = 100
_N_FOLDS = 10


class _Repeater(ErrorSource):
    """No error at all, at the targets or at ``n`` samples."""

    def __init__(self, n: int, draws: Draws) -> None:
        self._n, self._draws = n, draws

    def read(self, X: Any) -> Any:
        return X

    def suits_waves(self, X: Any) -> bool:
        return True

    def scores(self, X: Any, method: str, some: slice, shared: Shared) -> Array:
        zeros = np.zeros((len(X), some.stop - some.start))
        shared.correlated(zeros)  # The later variables count on its turn.
        return zeros

    def errors_at(self, X: Any) -> Errors:
        return SummedErrors(len(X), {})

    def left_out(self, groups: Any, buffer: float | None) -> Iterator[Array]:
        yield stream(self._draws.seed).standard_normal((self._n, self._draws.count))


class Constant(CheckedCCDF):
    """That value, everywhere and for certain."""

    @staticmethod
    def suits(samples: Training) -> bool:
        return samples.censored is None and np.nanmin(samples.values) == np.nanmax(samples.values)

    def _fit(self, samples: Training) -> None:
        self.value_ = float(np.nanmax(samples.values))

    def _predict(self, X: Any, table: Array) -> Distribution:
        return Normal(np.full(len(table), self.value_), 0.0)

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        return self._predict(None, self._samples.table)

    def _errors(self, draws: Draws) -> ErrorSource:
        return _Repeater(len(self._samples.values), draws)

    def _honours_samples(self) -> bool:
        return False  # Its value is theirs already.


class StratifiedCCDF(CheckedCCDF):
    """One copy of an estimator for each domain, such as a rock type, with hard boundaries.

    A target with a label gets its domain's model. Where the label is missing (NaN, or the targets
    lack the column), it is uncertain too: the distribution is a mixture of the domains', by the
    probabilities of indicator kriging, and each realization draws the domain and then the value.

    Parameters
    ----------
    estimator : estimator
        It sees ``X`` without the column of labels.
    by : int or str
        That column, of text or numbers. There may be up to 100 labels.
    min_samples : int, default=10
        A domain with fewer borrows the model of all the samples, with a warning.
    keep_labels : bool, default=True
        Whether a left-out sample's label stays known. Set it to ``False`` if the targets will
        have none; ``loo_distribution`` then refits in ten folds.
    by_domain : mapping from label to estimator, optional
        The estimators of some domains, such as those with a variogram of their own. They take the
        same columns as ``estimator``, which serves the other domains.

    Attributes
    ----------
    estimators_ : dict
        The fitted model of each label.
    borrowed_ : list
        The labels that have the model of all the samples.
    constant_ : list
        The labels whose samples all have one value, which is then taken as certain.
    classifier_ : IndicatorKrigingClassifier
        Of the labels' positions in ``estimators_``. It is fitted when it is first needed.
    variogram_ : Variogram
        That of the domain with the most samples, among those that vary.

    Examples
    --------
    >>> from skgeouq import SimpleKrigingCCDF
    >>> from skgeouq.variogram import Nugget
    >>> X = np.column_stack([np.arange(20), np.arange(20) // 10])
    >>> model = StratifiedCCDF(SimpleKrigingCCDF(Nugget(0.3)), by=1).fit(X, [0, 1] * 5 + [8, 9] * 5)
    >>> model.predict([[9.5, 0], [9.5, 1], [9.5, np.nan]]).round(1).tolist()
    [0.5, 8.5, 4.5]
    """

    by_domain: Mapping[Any, Any] | None = None  # Old pickles have none.

    def __init__(
        self,
        estimator: Any,
        by: int | str,
        *,
        min_samples: int = 10,
        keep_labels: bool = True,
        by_domain: Mapping[Any, Any] | None = None,
    ) -> None:
        self.estimator = estimator
        self.by = by
        self.min_samples = min_samples
        self.keep_labels = keep_labels
        self.by_domain = by_domain

    def _roles(self) -> Roles:
        inner = roles_of(self.estimator)
        return replace(inner, domains=(self.by, *inner.domains))

    def _fit(self, samples: Training) -> None:
        names, n = fitted_columns(self)
        self._column = int(find_coordinates([self.by], names, n, "by")[0])
        self._coords = fitted_coords(self)
        if self._column in self._coords or not len(self._coords):
            raise ValueError(f"by={self.by!r} must be a column of labels beside the coordinates.")
        labels = self._read_labels(samples.table[:, self._column])
        self.__dict__.pop("classifier_", None)
        inner, member = samples.with_X(self._inner_X(samples.X)), self._member(self.estimator)
        members = self._own_members()
        counts = np.bincount(self._codes, ~np.isnan(samples.values))
        is_small = counts < check_count(self.min_samples, "min_samples")
        self.borrowed_ = [label for label, small in zip(labels, is_small, strict=True) if small]
        if self.borrowed_:
            warn(
                f"The domain(s) {listing(map(repr, self.borrowed_))} have fewer than "
                f"{self.min_samples} samples, and borrow the model of all the samples. If they are "
                "richer or poorer than the rest, merge them with a domain that is like them."
            )
        pooled = fit_member(member, inner) if self.borrowed_ else None
        self.estimators_, self.constant_ = {}, []
        for k, label in enumerate(labels):
            own = inner.take(np.flatnonzero(self._codes == k))
            with in_domain(label, "Or merge it with another domain."):
                if is_small[k]:
                    self.estimators_[label] = pooled
                elif Constant.suits(own):
                    self.estimators_[label], counts[k] = fit_member(Constant(), own), 0
                    self.constant_.append(label)
                    value = np.nanmax(own.values)
                    warn(f"Every sample is {value:g}, so that is taken as certain throughout it.")
                else:
                    self.estimators_[label] = fit_member(members.get(self._keys[k], member), own)
        self.variogram_ = fitted_variogram(self.estimators_[labels[counts.argmax()]])

    def _read_labels(self, column: Array) -> list[Any]:
        keys = label_keys(column)
        if len(missing := np.flatnonzero(keys == "")):
            raise ValueError(
                f"The column {self.by!r} has no label in rows {listing(missing)}. Drop those "
                "samples, or give them a label."
            )
        self._keys, first, self._codes = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) > MAX_DOMAINS:
            raise ValueError(
                f"The column {self.by!r} has {len(first):,} labels; the limit is {MAX_DOMAINS}. "
                "Merge them into a few domains."
            )
        return column[first].tolist()

    def _own_members(self) -> dict[str, Any]:
        given = self.by_domain or {}
        keys = label_keys(np.array([*given], dtype=object))
        if len(unseen := np.setdiff1d(keys, self._keys)):
            warn(f"No sample is of the domain(s) {listing(unseen)}, so their models are not used.")
        return dict(zip(keys, map(self._member, given.values()), strict=True))

    def _member(self, estimator: Any) -> Any:
        """The estimator, whose positions of columns count on past the labels."""
        member = clone(estimator)
        self._renumber(member)
        return member

    def _renumber(self, model: Any) -> None:
        for name in ("coords", "covariates", "by"):
            given = np.asarray(getattr(model, name, None))
            if given.dtype.kind == "i":
                columns = given % self.n_features_in_
                model.set_params(**{name: (columns - (columns > self._column)).tolist()})
        is_piped = isinstance(model, Pipeline)
        for part in [step for _, step in model.steps] if is_piped else members_of(model):
            self._renumber(part)

    def _inner_X(self, X: Any) -> Any:
        X = take(X, np.delete(np.arange(self.n_features_in_), self._column), axis=1)
        is_plain = isinstance(X, np.ndarray) and all(isinstance(c, float | int) for c in X[0])
        return X.astype(float) if is_plain else X

    def _domains(self, table: Array) -> Array:
        """Each row's position in ``estimators_``, or -1 if it is not known."""
        keys = label_keys(table[:, self._column])
        is_known = np.isin(keys, self._keys)
        if len(unseen := np.setdiff1d(keys[~is_known], [""])):
            warn(
                f"No sample is of the domain(s) {listing(unseen)}, so those targets may be of any "
                "domain. Check the spelling."
            )
        return np.where(is_known, np.searchsorted(self._keys, keys), -1)

    @cached_property
    def classifier_(self) -> IndicatorKrigingClassifier:
        samples, n_jobs = self._samples, n_jobs_of(self)
        points = read_columns(samples.table, self._coords)
        with muted():  # The estimators have given these warnings.
            classifier = IndicatorKrigingClassifier(n_jobs=n_jobs)
            return classifier.fit(points, self._codes, samples.sample_weight)

    def _probabilities(self, table: Array) -> Array:
        if len(self._keys) == 1:
            return np.ones((len(table), 1))
        with muted():  # These targets have been checked.
            return self.classifier_.predict_proba(read_columns(table, self._coords))

    def _predict(self, X: Any, table: Array) -> Distribution:
        domain, inner = self._domains(table), self._inner_X(X)
        members = list(self.estimators_.values())
        parts: list[Distribution] = []
        for k in np.unique(domain):
            rows = np.flatnonzero(domain == k)
            if k >= 0:
                parts.append(predict_distribution(members[k], take(inner, rows)))
            else:
                each = [predict_distribution(member, take(inner, rows)) for member in members]
                parts.append(Mixture(each, self._probabilities(table[rows]).T))
        return parts[0] if len(parts) == 1 else pool(parts, _places(domain))

    def _held_out_parts(self, groups: Any) -> Iterator[tuple[Any, Any, Array | slice]]:
        """Each domain's model, the groups of that model's rows, and which of those are its own."""
        for k, (label, member) in enumerate(self.estimators_.items()):
            rows = np.flatnonzero(self._codes == k)
            if label in self.borrowed_:
                yield member, groups, rows
            else:
                yield member, None if groups is None else take(groups, rows), slice(None)

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        if not self.keep_labels:
            return self._leave_out_unlabelled(groups, buffer)
        parts, each = [], self._held_out_parts(groups)
        for label, (member, own, rows) in zip(self.estimators_, each, strict=True):
            with in_domain(label):
                parts.append(leave_out(member, own, buffer)[rows])
        return pool(parts, _places(self._codes))

    def _leave_out_unlabelled(self, groups: Any, buffer: float | None) -> Distribution:
        if buffer:
            raise ValueError("keep_labels=False cannot go with a buffer. Give groups or targets.")
        samples, parts = self._samples, []
        fold = fold_labels(samples.sites(self._coords).of_row, groups, _N_FOLDS)
        for is_out in fold == np.unique(fold)[:, None]:
            X = as_left_out(self, take(samples.X, np.flatnonzero(is_out)))
            with muted():
                model = fit_member(self, samples.take(np.flatnonzero(~is_out)))
                parts.append(model._predict(X, as_table(X)))
        return pool(parts, _places(fold))

    def _sampler(self, draws: Draws) -> Sampler:
        strata = StrataSampler(self, draws := self._signed(draws))
        return Copula(self, draws, strata) if is_custom(type(self)) else strata


def as_left_out(model: Any, X: Any) -> Any:
    """Some training rows, without the labels that the model's targets will not have."""
    strata = [part for part in parts_of(model) if isinstance(part, StratifiedCCDF)]
    hidden = Roles(domains=tuple(part.by for part in strata if not part.keep_labels))
    if not hidden.domains:
        return X
    X = flatten(X, roles_of(model).coords)[0]  # As in fit, where the labels got their position.
    X = X if column_names(X) else as_table(X).astype(object)
    for j in hidden.domains_among(*fitted_columns(model)):
        X = with_column(X, j, np.full(len(X), np.nan))
    return X


def _places(label: Array) -> Array:
    """Where each row stands once the rows are sorted by label."""
    return label.argsort(kind="stable").argsort()
