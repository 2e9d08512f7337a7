"""The jobs for a value that is a category."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skgeouq._foreign import is_piped, unwrap
from skgeouq._model import columns_named
from skgeouq._utils import Array, Seed, listing, number, table, warn
from skgeouq.estimators import IndicatorKrigingClassifier
from skgeouq.grid import StatementSums, ZoneRows
from skgeouq.io import option
from skgeouq.metrics import brier_score, categorical_log_score
from skgeouq.model_selection import leaving_together
from skgeouq.simulation import IndicatorSimulation
from skgeouq.workflow._assessed import AssessResult
from skgeouq.workflow._data import Ground, Locations
from skgeouq.workflow._limits import MAX_DRAWS, check_limit
from skgeouq.workflow._model import Model
from skgeouq.workflow._realizations import Drawing, on_blocks
from skgeouq.workflow._recipe import SEARCH, Models
from skgeouq.workflow._report.page import Page
from skgeouq.workflow._result import pages
from skgeouq.workflow._simulated import SimulateResult
from skgeouq.workflow._text import Spread, spread, spread_rows, stage, wrap
from skgeouq.workflow._tonnage import Words
from skgeouq.workflow._verdicts import method

_ON_MAP, _PLAIN = "{}, on the map", "without covariates"
_IN_FOLDS = "What the covariates say was learned anew without each of ten folds."
_FOR_NUMBERS = {"trend", "limits", "normal_scores", "calibrate", "variogram", "secondary"}
KEY = (
    "The Brier score is the mean squared error of the probabilities, and the log score the mean "
    "of -log p of the true category; lower is better. Proportions is the guess that ignores "
    "location. On the map, the samples were left out at the distances of the targets."
)


def category_numbers(classes: Array) -> tuple[Array, str]:
    """What stands for each category in a file of numbers, and the key to that if it needs one."""
    if classes.dtype.kind == "i":
        return classes, ""
    key = ", ".join(f"{j} {label}" for j, label in enumerate(classes, 1))
    return np.arange(1, len(classes) + 1), f"Files of numbers have the categories as {key}."


def category_columns(classes: Array, shares: Array) -> dict[str, Array]:
    """The likeliest category and each one's probability, from ``shares`` (n, n_classes)."""
    names = classes if classes.dtype.kind == "i" else classes.astype(object)
    chances = {f"prob_{label}": share for label, share in zip(classes, shares.T, strict=True)}
    return {"category": names[shares.argmax(axis=1)], **chances}


@dataclass(eq=False, repr=False)
class Classified(AssessResult):
    """``mapper`` is the model that can map the ``ground``, and ``on_map`` its left-out guesses."""

    mapper: Model
    ground: Ground
    on_map: Array
    scores: dict[str, dict[str, Any]]
    rows: list[list[str]]

    @property
    def recommended(self) -> str:
        return _advise(self.scores)[0]

    @property
    def advice(self) -> str:
        return _advise(self.scores)[1]

    def method(self) -> list[str]:
        return [method(self._data), _IN_FOLDS] if _PLAIN in self.scores else [method(self._data)]

    def _paragraphs(self) -> list[str]:
        start = wrap(self._data.summary(), *self.method())
        return [start, table(self.rows), wrap(KEY), wrap(self.advice), self.model.describe()]

    def _document(self) -> dict[str, Any]:
        classifier, groups = self.model.estimator, self._data.groups
        own = self.scores["indicator"] | self.model.makeup.document()
        return {
            "n_groups": None if groups is None else len(set(groups)),
            "categories": classifier.classes_,
            "proportions": classifier.proportions_,
            "models": self.scores | {"indicator": own},
            "recommended": self.recommended,
        }

    def _page(self) -> Page:
        return pages("assessment").of_categories(self, KEY)


def assess_categories(
    models: Models, names: Sequence[str], ground: Ground, seed: Seed
) -> AssessResult:
    data = models.data
    others = {"by": data.by, "noise": data.noise, "censored": data.censored}
    idle = sorted(models.recipe.given & _FOR_NUMBERS)
    idle += [name for name, value in others.items() if value is not None]
    if models.own or set(names) - {"indicator"}:
        idle.append("models")
    if idle:
        raise ValueError(f"{data.name!r} holds categories, so leave out {listing(idle)}.")
    fitted = {"indicator": (model := models.fit("indicator"))}
    if data.covariates:
        fitted[_PLAIN] = models.without_covariates().fit("indicator")
    plain, guesses = fitted.get(_PLAIN, model), {}
    X, labels, _ = plain.features.training()
    with stage("Checking"):
        places = plain.places(ground.targets)
        folds = leaving_together(plain.estimator, X, labels, data.groups, places)
        for name, each in fitted.items():
            guesses[name] = held_out = each.estimator.loo_proba(data.groups)
            on_map = held_out if folds is data.groups else each.estimator.loo_proba(folds)
            guesses[_ON_MAP.format(name)] = on_map
    classes = model.estimator.classes_
    guesses["proportions"] = np.tile(model.estimator.proportions_, (len(labels), 1))
    scores: dict[str, dict[str, Any]] = {
        name: {
            "brier": brier_score(labels, shares, classes),
            "log_score": categorical_log_score(labels, shares, classes),
            "correct": np.mean(classes[shares.argmax(axis=1)] == labels),
        }
        for name, shares in guesses.items()
    }
    rows = [["model", "Brier", "log score", "correct"]] + [
        [name, f"{row['brier']:.4f}", f"{row['log_score']:.4f}", f"{row['correct']:.0%}"]
        for name, row in scores.items()
    ]
    for name in fitted:
        scores[name]["on_map"] = scores.pop(_ON_MAP.format(name))
        scores[name]["skill"] = 1 - scores[name]["brier"] / scores["proportions"]["brier"]
    mapper = model if set(data.covariates) <= set(ground.targets.others) else plain
    chosen = plain if _advise(scores)[0] == _PLAIN else model
    on_map = guesses[_ON_MAP.format("indicator")]
    return Classified(data, chosen, mapper, ground, on_map, scores, rows, _seed=seed)


def _advise(scores: dict[str, dict[str, Any]]) -> tuple[str, str]:
    """The name with the least Brier score on the map, and the words for that."""
    brier = {name: found.get("on_map", found)["brier"] for name, found in scores.items()}
    best = min(reversed(brier), key=brier.__getitem__)  # The simpler one wins a tie.
    if best == "proportions":
        return best, "Indicator kriging does no better than the proportions: location tells little."
    gain = 1 - brier[best] / brier["proportions"]
    advice = (
        f"On the map, indicator kriging's Brier score is {gain:.0%} below that of the proportions."
    )
    if best == _PLAIN:
        advice += " That is without the covariates, which do not help: leave them out."
    elif _PLAIN in brier:
        advice += f" The covariates lower it by {1 - brier[best] / brier[_PLAIN]:.0%}."
    return best, advice


@dataclass(frozen=True)
class Shares:
    """Each category's ``amount`` in each zone and realization, and the zones' ``totals``."""

    zones: list[Any]
    categories: Array
    amounts: Array
    totals: Array

    def spreads(self, zone: int) -> dict[str, Spread]:
        each = zip(self.categories, self.amounts[:, zone] / self.totals[zone], strict=True)
        return {str(label): spread(shares) for label, shares in each}

    def table(self) -> dict[str, Array]:
        """Columns with a row for each zone and category."""
        rows = [
            (zone, label, *found.values(), found["mean"] * self.totals[j])
            for j, zone in enumerate(self.zones)
            for label, found in self.spreads(j).items()
        ]
        shares = (f"share_{key}" for key in ("mean", "std", "P10", "P50", "P90"))
        names = "zone", "category", *shares, "tonnage_mean"
        columns = (
            np.array(c, dtype=float if j > 1 else object)
            for j, c in enumerate(zip(*rows, strict=True))
        )
        return dict(zip(names, columns, strict=True))

    def rows(self, measure: str = "tonnage") -> list[list[str]]:
        rows = [["zone", "category", "share", "P10", "P90", measure]]
        for zone, label, mean, _, low, _, high, amount in zip(*self.table().values(), strict=True):
            shares = (f"{share:.1%}" for share in (mean, low, high))
            rows.append([str(zone), label, *shares, number(amount)])
        return rows


class DrawnCategories(NamedTuple):
    """A position among the classes for each cell and realization, and their share of each block."""

    codes: Array
    shares: Array
    tonnage: Array
    by_zone: Shares


def draw_categories(
    model: Model, targets: Locations, drawing: Drawing, zones: ZoneRows | None = None
) -> DrawnCategories:
    cells, count = targets.cells(drawing.block), drawing.count
    check_limit(len(cells) * count, MAX_DRAWS // 2, "values drawn", "Ask for fewer realizations.")
    classes, codes = model.estimator.classes_, _codes(model, cells, drawing)
    shares, amounts = [], []
    for code in range(len(classes)):
        batches = ((column == code)[:, None] * 1.0 for column in codes.T)
        parts, tonnage = on_blocks(batches, targets, drawing.block)
        sums, share = StatementSums(["share"], (), tonnage, None, zones), np.zeros(len(tonnage))
        for batch, part in enumerate(parts):
            rows, values = part if drawing.block else (slice(None), part)
            sums.add(rows, 0 if drawing.block else batch, values)
            share[rows] += values.sum(axis=1) / count
        statement = sums.result(1.0, 0.0)
        shares.append(share)
        amounts.append(statement.metal[0, :, 0])
    by_zone = Shares(statement.zones, classes, np.array(amounts), statement.tonnage[:, 0, 0])
    return DrawnCategories(codes, np.column_stack(shares), tonnage, by_zone)


def _codes(model: Model, cells: Locations, drawing: Drawing) -> Array:
    features = model.features
    classifier = model.estimator if is_piped(model.estimator) else unwrap(model.estimator)[0]
    if not isinstance(classifier, IndicatorKrigingClassifier):
        raise TypeError(
            "Realizations of categories need an IndicatorKrigingClassifier in no pipeline; got "
            f"{type(classifier).__name__}. Its probabilities come from predict, without block."
        )
    defaults = IndicatorKrigingClassifier().get_params()
    if given := [key for key in SEARCH if getattr(classifier, key) != defaults[key]]:
        names = (option(key.removeprefix("n_").replace("_", "-"), key) for key in given)
        warn(f"Realizations of categories have their own search, and ignore {listing(names)}.")
    simulation = IndicatorSimulation(
        classifier.variogram_,
        n_realizations=drawing.count,
        global_proportions="uncertain" if drawing.is_uncertain else "fixed",
        random_state=drawing.random_state,
        n_jobs=drawing.n_jobs,
        exact=classifier.exact,
        coords=classifier.coords,
        covariates=classifier.covariates,
    )
    X, labels, given_too = features.training()
    with stage("Simulating"), columns_named(features.names):
        simulation.fit(X, labels, given_too.get("sample_weight"), given_too.get("groups"))
        return np.hstack(list(simulation.batches(features.of(cells), encoded=True)))


@dataclass(eq=False, repr=False, kw_only=True)
class Proportions(SimulateResult):
    """Of categories. ``codes`` are the realizations as positions among the classes."""

    codes: Array
    shares: Array

    @property
    def job(self) -> str:
        return self.drawing.describe(self.cells.cells(self.drawing.block), self.targets)

    def tables(self) -> list[list[list[str]]]:
        whole = spread_rows("share of", self.statement.spreads(-1))
        if len(self.statement.zones) == 1 and not self.words.is_resource:
            return [whole]
        return [whole, self.statement.rows(self.words.measure or "targets")]

    def _paragraphs(self) -> list[str]:
        start = wrap(self._data.summary(), self.job)
        return [start, self.model.describe(), *map(table, self.tables())]

    def _document(self) -> dict[str, Any]:
        own = {"categories": self.statement.categories, "proportions": self.statement.spreads(-1)}
        return super()._document() | own

    def _page(self) -> Page:
        return pages("results").simulated_categories(self)


def simulate_categories(
    model: Model,
    cells: Locations,
    drawing: Drawing,
    zones: ZoneRows | None,
    words: Words,
    keep: Collection[str],
    extra: dict[str, Array],
) -> SimulateResult:
    drawn, classes = draw_categories(model, cells, drawing, zones), model.estimator.classes_
    return Proportions(
        model.data,
        model,
        cells.blocks(drawing.block),
        category_columns(classes, drawn.shares) | extra,
        classes[drawn.codes] if "realizations" in keep else None,
        drawn.tonnage,
        cells=cells,
        drawing=drawing,
        statement=drawn.by_zone,
        words=words,
        codes=drawn.codes,
        shares=drawn.shares,
        _seed=drawing.random_state,
    )
