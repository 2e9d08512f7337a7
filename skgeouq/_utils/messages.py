"""Warnings, and the wording that messages share: lists, numbers and tables."""

import importlib
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from itertools import islice
from types import FrameType, ModuleType

from skgeouq.exceptions import GeostatWarning

_is_muted = ContextVar("is_muted", default=False)
_subject = ContextVar("subject", default="")
_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


@contextmanager
def holding(variable: ContextVar, value: object) -> Iterator[None]:
    """Give a context variable this value for the length of a block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def is_muted() -> bool:
    return _is_muted.get()


def muted(active: bool = True) -> AbstractContextManager[None]:
    """Silence :func:`warn` in this thread alone; ``warnings.catch_warnings`` is process-wide."""
    return holding(_is_muted, active or is_muted())


@contextmanager
def in_domain(label: object, remedy: str = "") -> Iterator[None]:
    """Name the domain in the warnings and the errors of a model that knows of no others."""
    subject = f"In the domain {label!r}: "
    try:
        with holding_subject(subject):
            yield
    except ValueError as error:
        raise ValueError(f"{subject}{error} {remedy}".strip()) from None


def holding_subject(subject: str) -> AbstractContextManager[None]:
    """Start each warning with these words."""
    return holding(_subject, _subject.get() + subject)


def recorded(messages: list[str]) -> AbstractContextManager[None]:
    """Add what :func:`warn` says in this thread to a list, whatever filters hide it."""
    return holding(_heard, messages)


def warn(message: str) -> None:
    """Raise a ``GeostatWarning`` that points at the caller's own line."""
    if is_muted():
        return
    message = _subject.get() + message
    if (heard := _heard.get()) is not None:
        heard.append(message)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("skgeouq."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GeostatWarning, stacklevel=level)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with the '{extra}' extra. "
            f'Install it with: pip install "skgeouq[{extra}]" '
            f'(in a clone: pip install ".[{extra}]").'
        ) from error


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, for a message."""
    shown = [str(item) for item in islice(items, most + 1)]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def number(value: float) -> str:
    """Four significant digits, with no exponent for the sizes that people read without one."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e13 else f"{value:.4g}"


def table(rows: Sequence[Sequence[str]], left: Iterable[int] = (0,)) -> str:
    """Aligned columns; those not in ``left`` are set to the right."""
    widths, flush_left = [max(map(len, column)) for column in zip(*rows, strict=True)], set(left)
    lines = (
        "  ".join(
            cell.ljust(widths[j]) if j in flush_left else cell.rjust(widths[j])
            for j, cell in enumerate(row)
        )
        for row in rows
    )
    return "\n".join(map(str.rstrip, lines))
