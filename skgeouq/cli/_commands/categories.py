"""``assess``, ``predict`` and ``simulate`` for a value that is a category."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

from skgeouq._model import columns_named
from skgeouq._utils import Array, listing, table, warn
from skgeouq.cli import _tonnage as tonnage
from skgeouq.cli._console import stage
from skgeouq.cli._extrapolation import as_column, check_reach
from skgeouq.cli._files.ground import Ground
from skgeouq.cli._files.inputs import Dataset, cartesian
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._files.outputs import Outputs
from skgeouq.cli._limits import MAX_DRAWS, check_limit
from skgeouq.cli._model import Features, Model
from skgeouq.cli._models import SEARCH, given_flags, search_options
from skgeouq.cli._realizations import count_realizations
from skgeouq.cli._result import Result, paragraphs, spread, spread_rows, wrap
from skgeouq.cli._statistics import check_size
from skgeouq.cli._verdicts import method
from skgeouq.estimators import IndicatorKrigingClassifier
from skgeouq.grid import block_average, grade_tonnage
from skgeouq.metrics import brier_score, categorical_log_score
from skgeouq.model_selection import leaving_together
from skgeouq.simulation import IndicatorSimulation

_MOST_CATEGORIES = 100
_ON_MAP, _PLAIN = "{}, on the map", "without covariates"
_FOR_NUMBERS = (
    *("cutoff", "trend", "limits", "normal_scores", "calibrate"),
    *("variogram", "save_variogram", "density", "by", "zones", "statement", "grade_unit"),
    *("target_size", "within"),
)
_IN_FOLDS = "What the covariates say was learned anew without each of ten folds."
KEY = (
    "The Brier score is the mean squared error of the probabilities, and the log score the mean "
    "of -log p of the true category; lower is better. Proportions is the guess that ignores "
    "location. On the map, the samples were left out at the distances of the targets."
)


def check_flags(args: Namespace, data: Dataset) -> None:
    flags = given_flags(args, _FOR_NUMBERS)
    if vars(args).get("model") not in (None, "indicator", ["indicator"]):
        flags.append("--model")
    if args.command == "predict" and args.block:
        raise ValueError("For the share of each category in blocks, run skgeouq simulate.")
    if flags:
        name = data.samples.value_name
        raise ValueError(f"Column {name!r} holds categories, so leave out {listing(flags)}.")
    remedy = "If the value is a quantity, leave out --categorical; otherwise merge some."
    check_limit(len(set(data.y)), _MOST_CATEGORIES, "categories", remedy)


def _labels(data: Dataset) -> Array:
    """The categories, as whole numbers if that is what they are, so that they sort as such."""
    is_whole = all(label.removeprefix("-").isdecimal() for label in set(data.y))
    numbers = data.y.astype(float).astype(np.int64) if is_whole else data.y
    return numbers if (numbers.astype(str) == data.y).all() else data.y


def _columns_of(features: Features) -> dict[str, Any]:
    """The parameters that say what the columns are for."""
    if features.kind == "coordinates":
        return {}
    return {"coords": list(range(features.data.X.shape[1])), "covariates": "all"}


def fit(args: Namespace, data: Dataset, is_plain: bool = False) -> Model:
    """The classifier, with the covariates unless it ``is_plain``."""
    names = () if is_plain else data.samples.covariate_names
    features = Features(data, "covariates" if names else "coordinates")
    X, _, given = features.training()
    with stage("Fitting"), columns_named([*range(data.X.shape[1]), *names]):
        classifier = IndicatorKrigingClassifier(**_columns_of(features), **search_options(args))
        classifier.fit(X, _labels(data), **given)
    return Model("indicator", classifier, features, classifier.variogram_[0], "indicators")


def _numbers(classes: Array) -> tuple[Array, str]:
    """What stands for each category in a file of numbers, and the key to that if it needs one."""
    if classes.dtype.kind == "i":
        return classes, ""
    key = ", ".join(f"{j} {label}" for j, label in enumerate(classes, 1))
    return np.arange(1, len(classes) + 1), f"Files of numbers have the categories as {key}."


def columns(classes: Array, shares: Array, format: str | None = None) -> dict[str, Array]:
    """The likeliest category and each one's probability, from ``shares`` (n, n_classes)."""
    is_numeric = format in ("gslib", "grid") or classes.dtype.kind == "i"
    names = _numbers(classes)[0] if is_numeric else classes.astype(object)
    chances = {f"prob_{label}": share for label, share in zip(classes, shares.T, strict=True)}
    return {"category": names[shares.argmax(axis=1)], **chances}


def predict(
    args: Namespace, data: Dataset, targets: Locations, format: str | None
) -> tuple[Model, dict[str, Array], str]:
    """The model, the results, and the key to their numbers if they need one."""
    check_size(args, targets, len(set(data.y)) + 1, format)
    model = fit(args, data)
    with stage("Predicting"):
        shares = model.estimator.predict_proba(model.features.of(targets))
    classes = model.estimator.classes_
    key = _numbers(classes)[1] if format in ("gslib", "grid") else ""
    return model, columns(classes, shares, format), key


def assess(args: Namespace, data: Dataset, ground: Ground, outputs: Outputs) -> Result:
    model, labels, groups = fit(args, data), _labels(data), data.samples.groups
    classes, proportions = model.estimator.classes_, model.estimator.proportions_
    models, plain = {"indicator": model}, model
    if data.samples.covariate_names:
        models[_PLAIN] = plain = fit(args, data, is_plain=True)
    guesses = {}
    with stage("Checking"):
        places = cartesian(ground.targets.coords, data.lonlat)
        folds = leaving_together(plain.estimator, data.X, labels, groups, places)
        for name, each in models.items():
            guesses[name] = held_out = each.estimator.loo_proba(groups)
            on_map = held_out if folds is groups else each.estimator.loo_proba(folds)
            guesses[_ON_MAP.format(name)] = on_map
    guesses["proportions"] = np.tile(proportions, (len(labels), 1))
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
    for name in models:
        scores[name]["on_map"] = scores.pop(_ON_MAP.format(name))
        scores[name]["skill"] = 1 - scores[name]["brier"] / scores["proportions"]["brier"]
    recommended, advice = _advise(scores)
    words = [method(data), _IN_FOLDS] if _PLAIN in models else [method(data)]
    if args.report is not None:
        from skgeouq.cli._report.categories import write_assessment

        with stage("Drawing the report"):
            mapped = model if ground.data.samples.covariate_names else plain
            on_map = guesses[_ON_MAP.format("indicator")]
            write_assessment(args, mapped, ground, labels, on_map, advice, [*words, KEY], rows)
    document = data.counts() | {
        "n_groups": None if groups is None else len(set(groups)),
        "categories": classes,
        "proportions": proportions,
        "models": scores | {"indicator": scores["indicator"] | model.document()},
        "recommended": recommended,
        "files": outputs.paths,
    }
    ending = "\n".join(filter(None, [wrap(advice), model.describe(), wrap(outputs.summary())]))
    return Result(
        document, paragraphs(wrap(data.summary(), *words), table(rows), wrap(KEY), ending)
    )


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


def simulate(args: Namespace, data: Dataset, cells: Locations, outputs: Outputs) -> Result:
    count, places = count_realizations(args), cells.blocks(args.block)
    check_limit(len(cells) * count, MAX_DRAWS // 2, "values drawn", "Ask for fewer realizations.")
    format = args.output and outputs.format_of(args.output)
    if format:
        check_size(args, places, len(set(data.y)) + 1, format)
    if args.save_realizations is not None:
        outputs.check_realizations(args.save_realizations, cells, count)
    model = fit(args, data)
    beyond = as_column(args, check_reach(args, model, cells), cells)
    classes, codes = _draw(args, model, cells, count)

    def indicators(code: int) -> Iterator[Array]:
        return ((column == code)[:, None] for column in codes.T)

    spreads = {
        str(label): spread(grade_tonnage(indicators(code), [], grid=cells.grid).mean)
        for code, label in enumerate(classes)
    }
    shares = np.column_stack([sum(indicators(code)) / count for code in range(len(classes))])
    if args.block and cells.grid is not None:
        shares = np.asarray(block_average(shares, cells.grid, args.block))
    name, (numbers, key) = data.samples.value_name, _numbers(classes)
    if args.output is not None:
        title = f"{name} simulated by skgeouq. {key}"
        outputs.places(args.output, places, columns(classes, shares, format) | beyond, title)
    if args.save_realizations is not None:
        outputs.realizations(args.save_realizations, cells, numbers[codes], name)
    job, rows = tonnage.describe_job(args, cells, places, count), spread_rows("share of", spreads)
    if args.report is not None:
        from skgeouq.cli._report.categories import write_simulation

        with stage("Drawing the report"):
            write_simulation(args, data, places, classes, shares, job, rows)
    document: dict[str, Any] = data.counts() | {
        "n_realizations": count,
        "n_cells": len(cells),
        "n_targets": len(places),
        "grid": places.document(),
        "categories": classes,
        **model.document(),
        "proportions": spreads,
        "files": outputs.paths,
    }
    needs_key = args.save_realizations is not None or format in ("gslib", "grid")
    ending = wrap(key * needs_key, outputs.summary())
    return Result(
        document, paragraphs(wrap(data.summary(), job), model.describe(), table(rows), ending)
    )


def _draw(args: Namespace, model: Model, cells: Locations, count: int) -> tuple[Array, Array]:
    """The categories, and a position among them for each cell and realization, in one byte."""
    data = model.features.data
    if flags := given_flags(args, SEARCH):
        warn(f"Realizations of categories have their own search, and ignore {listing(flags)}.")
    simulation = IndicatorSimulation(
        model.estimator.variogram_,
        n_realizations=count,
        global_proportions="fixed" if args.parameter_uncertainty is False else "uncertain",
        random_state=args.seed or 0,
        n_jobs=args.jobs,
        exact=model.estimator.exact,
        **_columns_of(model.features),
    )
    X, _, given = model.features.training()
    with (
        stage("Simulating"),
        columns_named([*range(data.X.shape[1]), *data.samples.covariate_names]),
    ):
        simulation.fit(X, _labels(data), **given)
        batches = simulation.batches(model.features.of(cells), encoded=True)
        return simulation.classes_, np.hstack(list(batches))
