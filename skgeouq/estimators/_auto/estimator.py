"""The default model: a weighted average of candidates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from skgeouq._engine.parallel import single_blas_thread, tracked
from skgeouq._engine.sizes import REFIT_UP_TO
from skgeouq._foreign import fit_member, fold_labels, refit_in_folds
from skgeouq._inputs import Columns, Roles, Training, coordinate_columns, named_covariates
from skgeouq._model import Covariates, check_degree
from skgeouq._model.draws import Draws, ErrorSource
from skgeouq._utils import Array, check_choice, encode_groups, is_auto, muted, warn
from skgeouq.distributions import Distribution, Mixture
from skgeouq.estimators._auto.candidates import Candidate, Candidates, weights_of
from skgeouq.estimators._auto.forest import ForestCCDF
from skgeouq.estimators._auto.terms import REGRESSIONS
from skgeouq.estimators._base import errors_of
from skgeouq.estimators._checked import WrapperCCDF
from skgeouq.estimators._known import KnownValues, honour
from skgeouq.estimators._neighbors import warn_of_row_counts
from skgeouq.variogram import VariogramLike, is_default, template_of

_MAX_CANDIDATES = 4, 7  # Without covariates, and with.
_OF_TREES = "forest", "boosting"
_N_FOLDS = 10
_FEWEST_TO_FIT = 3


class AutoCCDF(WrapperCCDF):
    """A weighted average of kriging and of machine learning, all chosen from the data.

    The candidates are kriging of the values, of their logarithms and of their normal scores,
    and a forest that predicts indicators. Each kriging averages over fitted variograms, follows
    a plain trend, and scales its variance by the errors nearby. With covariates there is also a
    Gaussian process that shrinks their effects, or beyond 1,000 samples boosting on a kriged
    estimate. A candidate's weight is ``exp(−(CRPS / least CRPS − 1) / 0.05)``, by leave-one-out;
    with covariates, ``1.5 / √n`` replaces the 0.05 where it is larger.

    Up to 500 sample locations, ``loo_distribution`` makes the whole choice again in ten folds,
    so that no sample judges a model that it helped to choose.

    Parameters
    ----------
    coords : sequence of int or str, optional
        The coordinate columns; by default all.
    n_neighbors, n_jobs
        As for :class:`SimpleKrigingCCDF`.
    covariates : sequence of int or str, or "all", optional
        Other columns that may explain the value, and that the targets have too. Text and a
        data frame's categorical type are categories. They may hold dates and gaps. By default
        other columns are ignored.
    combine : {"average", "best"}, default="average"
        ``"best"`` keeps the candidate with the least CRPS alone.
    trend : int or "auto", default="auto"
        The degree, from 0 to 5, of a polynomial of the coordinates. ``"auto"`` takes a linear
        one where the data leave no doubt of it.
    variogram : Variogram, family name or "auto", default="auto"
        What is known of it, for the kriging candidates. Families, ranges and angles are held
        unless ``"auto"``. Sills are always fitted, since each candidate has its own units; so is a
        nugget, unless it is a share.
    limits : (low, high), optional
        The least and greatest possible values; either may be ``None``. Data that are never
        negative get a lower limit of zero, which ``-numpy.inf`` lifts.
    radius, max_per_octant, max_per_group, verbose, exact
        As for :class:`SimpleKrigingCCDF`.
    regressors : list of regressors, optional
        Your own, each of which becomes a candidate as the trend of a
        :class:`RegressionKrigingCCDF`. They see the covariates, and the values in their own units.

    Attributes
    ----------
    results_ : list of dict
        Every candidate's ``model``, ``transform``, ``variogram``, ``crps``, ``goodness``,
        ``weight`` and ``drift`` (in words, or ``None``), best first. These scores took part in the
        choice, so they flatter a little.
    refits_ : bool
        Whether ``loo_distribution`` refits in folds.
    estimator_ : estimator
        The leading member.
    variogram_ : Variogram
        Its leading variogram, in the units of its transform. The forest's is that of the normal
        scores.

    Examples
    --------
    >>> X = np.random.default_rng(0).uniform(0, 10, size=(80, 2))
    >>> model = AutoCCDF().fit(X, np.exp(3 * np.sin(X[:, 0]) * np.cos(X[:, 1])))
    >>> model.results_[0]["transform"]
    'logarithm'
    """

    regressors: Sequence[Any] | None = None  # Old pickles have none.

    def __init__(
        self,
        *,
        coords: Columns = None,
        n_neighbors: int | str | None = "auto",
        n_jobs: int | None = None,
        covariates: Sequence[int] | Sequence[str] | str | None = None,
        combine: str = "average",
        trend: int | str = "auto",
        variogram: VariogramLike = "auto",
        limits: tuple[float | None, float | None] | None = None,
        radius: float | None = None,
        max_per_octant: int | None = None,
        max_per_group: int | None = None,
        verbose: bool = False,
        exact: bool | str = "auto",
        regressors: Sequence[Any] | None = None,
    ) -> None:
        self.coords = coords
        self.n_neighbors = n_neighbors
        self.n_jobs = n_jobs
        self.covariates = covariates
        self.combine = combine
        self.trend = trend
        self.variogram = variogram
        self.limits = limits
        self.radius = radius
        self.max_per_octant = max_per_octant
        self.max_per_group = max_per_group
        self.verbose = verbose
        self.exact = exact
        self.regressors = regressors

    def _roles(self) -> Roles:
        return Roles(self.coords, self.covariates, exact=self.exact)

    def _fit(self, samples: Training) -> None:
        check_choice(self.combine, "combine", ("average", "best"))
        if not is_auto(self.trend):
            check_degree(self.trend, "trend")
        if _holds_variances(self.variogram):
            warn(
                "AutoCCDF fits every sill and nugget, since each of its candidates has its own "
                "units, so a search cannot tell values of those apart. Give the nugget as a share, "
                "such as '20%'."
            )
        self._sites = sites = samples.sites(coordinate_columns(self))
        sites.warn_of_twins()
        warn_of_row_counts(samples.weights)
        self._covariates = Covariates(self, samples, named_covariates(self))
        options = self.get_params(deep=False)
        for name in ("combine", "verbose", "limits", "exact", "regressors"):
            del options[name]
        candidates = Candidates(samples, sites, self.limits, options)
        fitting = candidates.fit(self._covariates.n_features, _check_regressors(self.regressors))
        with muted(), single_blas_thread(len(sites)):
            total = _MAX_CANDIDATES[self.covariates is not None] + len(self.regressors or ())
            self._weigh(list(tracked(fitting, total)))
        values = sites.average(samples.values, samples.noise)[sites.of_row]
        self._known = KnownValues(self.coords, sites, samples, values)
        self._held_out: dict[bytes, Distribution] = {}
        self.refits_ = len(sites) <= REFIT_UP_TO

    def _weigh(self, candidates: list[Candidate]) -> None:
        ranked = sorted(candidates, key=lambda candidate: candidate.crps)
        # Without covariates the candidates err alike, so few samples tell them apart well enough.
        n_sites = len(self._sites) if self._covariates.n_features else np.inf
        weights = weights_of([candidate.crps for candidate in ranked], n_sites)
        if self.combine == "best":
            weights = np.eye(len(ranked))[0]
        self.results_: list[dict[str, Any]] = [
            candidate._asdict() | {"weight": float(weight)}
            for candidate, weight in zip(ranked, weights, strict=True)
        ]
        estimators = [result.pop("estimator") for result in self.results_]
        self._weights = weights[weights > 0]
        self._members = estimators[: len(self._weights)]
        self.estimator_ = self._members[0]
        self._kriging = next(each.estimator for each in ranked if each.model not in _OF_TREES)

    def _pool(self, parts: list[Distribution], weights: Array) -> Distribution:
        return parts[0] if self.combine == "best" else Mixture(parts, weights)

    def _predict(self, X: Any, table: Array) -> Distribution:
        if not self._members:
            return super()._predict(X, table)
        return self._covariates.over_labels(self._average, X, table)

    def _average(self, X: Any, table: Array) -> Distribution:
        known = self._known.at(X)
        parts = [honour(member._predict(X, table), known) for member in self._members]
        return self._pool(parts, self._weights)

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        if not self._members:
            return super()._leave_out(groups, buffer)
        if buffer is not None:
            return self._leave_out_with_buffer(groups, buffer)
        key = self._partition(groups)
        if key not in self._held_out:
            self._held_out = {key: self._leave_out_unseen(groups)}
        return self._held_out[key]

    def _errors(self, draws: Draws) -> ErrorSource | None:
        """The errors of trees correlate too, so the best kriging stands in for them."""
        return errors_of([self._kriging], draws)

    def _partition(self, groups: Any) -> bytes:
        n = len(self._samples.values)
        return b"" if groups is None else encode_groups(groups, n).tobytes()

    def _leave_out_unseen(self, groups: Any) -> Distribution:
        samples = self._samples
        if not self.refits_:
            members = self._members
            if self._partition(groups) != self._partition(samples.groups):
                with muted():  # Their bags and folds must go by the groups.
                    regrouped = replace(self.estimator_._samples, groups=groups)
                    each = zip(members, self.results_, strict=False)
                    members = [fit_member(m, regrouped) if _remembers(r) else m for m, r in each]
            return self._pool([m._leave_out(groups, None) for m in members], self._weights)
        fold = fold_labels(self._sites.of_row, groups, _N_FOLDS)
        splits = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]
        if min(len(np.unique(self._sites.of_row[train])) for train, _ in splits) < _FEWEST_TO_FIT:
            return self._leave_out_flattered(groups, None, "too few samples are left to refit it")
        quiet = clone(self).set_params(verbose=False)
        with muted():
            return refit_in_folds(
                quiet, samples.X, samples.values, splits, samples.metadata, self.n_jobs
            )

    def _leave_out_with_buffer(self, groups: Any, buffer: float) -> Distribution:
        why = "it is not refitted for a buffer; use cross_val_distribution with BufferedLeaveOneOut"
        return self._leave_out_flattered(groups, buffer, why)

    def _leave_out_flattered(self, groups: Any, buffer: float | None, why: str) -> Distribution:
        """Kriging forgets the samples, and trees do not; a forest alone has no kriging."""
        kept = [i for i, m in enumerate(self._members) if not isinstance(m, ForestCCDF)] or [0]
        with muted():
            parts = [self._members[i]._leave_out(groups, buffer) for i in kept]
        warn(f"The left-out samples had a part in choosing the model, which flatters it: {why}.")
        return self._pool(parts, self._weights[kept])

    def summary(self) -> str:
        """A table of what was tried, best first."""
        lines = [f"  {'weight':<7} {'CRPS':<10} {'G':<6} {'transform':<14} variogram"]
        for rank, r in enumerate(self.results_):
            model = "(a forest)" if r["transform"] == "indicators" else f"{r['variogram']:.3g}"
            model += f" about {r['drift']}" if r.get("drift") else ""
            lines.append(
                f"{' ' if rank else '*'} {r.get('weight', float(not rank)):<7.2f} "
                f"{r['crps']:<10.4g} {r['goodness']:<6.3f} {r['transform']:<14} {model}"
            )
        return "\n".join(lines)


def _holds_variances(variogram: Any) -> bool:
    """Whether ``set_params`` gave a default variogram a sill or a nugget in the data's units."""
    return is_default(variogram) and not is_auto(variogram) and template_of(variogram) != variogram


def _check_regressors(regressors: Any) -> Sequence[Any]:
    if regressors is None:
        return []
    if not isinstance(regressors, list | tuple) or not all(hasattr(r, "fit") for r in regressors):
        raise TypeError(f"regressors must be a list such as [Ridge()]; got {regressors!r}.")
    return regressors


def _remembers(result: dict[str, Any]) -> bool:
    """Whether a candidate holds trees or a regressor, which cannot forget a sample."""
    if result["transform"] == "indicators" or REGRESSIONS["forest"] in (result["drift"] or ""):
        return True
    return result.get("model") in ("boosting", "regression kriging")
