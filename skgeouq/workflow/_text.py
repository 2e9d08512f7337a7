"""What a job prints: its steps, and its results as wrapped text, cells of tables and JSON."""

import math
import sys
import textwrap
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from typing import Any

import numpy as np

from skgeouq._engine.parallel import progress_bar
from skgeouq._utils import Array, holding, number

_is_shown = ContextVar("is_shown", default=False)
Spread = dict[str, float]


def showing_stages() -> AbstractContextManager[None]:
    return holding(_is_shown, sys.stderr.isatty())


@contextmanager
def stage(label: str) -> Iterator[None]:
    """Show a step of the work, with a bar while the library reports progress."""
    has_bar = _is_shown.get() and find_spec("tqdm") is not None
    if _is_shown.get() and not has_bar:
        print(f"{label}...", file=sys.stderr)
    with progress_bar(label, has_bar):
        yield


def as_json(value: Any) -> Any:
    """JSON knows neither arrays nor infinity, and its keys are text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def wrap(*sentences: str) -> str:
    """Each on lines of its own."""
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    return "\n".join(textwrap.fill(text, 88, **options) for text in sentences if text)


def paragraphs(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def spread(draws: Array, std: float | None = None) -> Spread:
    """The summary of a resampled statistic; masked draws do not count."""
    kept = np.ma.compressed(draws)
    kept = kept if kept.size else np.array([np.nan])
    p10, p50, p90 = np.quantile(kept, [0.1, 0.5, 0.9]).tolist()
    deviation = float(kept.std()) if std is None else std
    return {"mean": float(kept.mean()), "std": deviation, "P10": p10, "P50": p50, "P90": p90}


def spread_rows(heading: str, spreads: dict[str, Spread]) -> list[list[str]]:
    rows = [
        [name, *(_to_precision(value, row["std"]) for value in row.values())]
        for name, row in spreads.items()
    ]
    return [[heading, *next(iter(spreads.values()))], *rows]


def _to_precision(value: float, std: float) -> str:
    """As many decimals as give the spread three digits, however large the mean is."""
    if not std > 1e-9:
        return number(value)
    decimals = 2 - int(np.floor(np.log10(std)))
    return f"{round(value, decimals):,.{max(0, decimals)}f}"


def describe_variogram(model: Any, units: str = "normal_scores") -> str:
    subject = {"data": "values", "normal_scores": "normal scores"}.get(units, units)
    return f"{model:.3g} of the {subject}"
