"""Options: how a message names one, as a keyword or a flag, and how a name in one is matched."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from pathlib import Path

from skgeouq._utils import holding, listing

_OF_ONE_FILE = ("encoding", "decimal", "header", "sheet", "coords")

_prefix: ContextVar[str] = ContextVar("prefix", default="")


def named_as_flags(prefix: str = "--") -> AbstractContextManager[None]:
    """A command's second file has flags of its own, which start with another ``prefix``."""
    return holding(_prefix, prefix)


def option(name: str, in_python: str | None = None) -> str:
    """The flag within :func:`named_as_flags`, and otherwise the keyword or other words."""
    if not (prefix := _prefix.get()):
        return in_python or name
    return (prefix if name in _OF_ONE_FILE else "--") + name


def worded(in_python: str, in_flags: str) -> str:
    """The second words within :func:`named_as_flags`, and otherwise the first."""
    return in_flags if _prefix.get() else in_python


def fold(name: str) -> str:
    """A name without its case, its spacing, or the apostrophe that guards a formula."""
    return re.sub(r"[\s_']", "", unicodedata.normalize("NFKC", name).casefold())


def choose_part(path: Path, names: Sequence[str], wanted: str | int | None, kind: str) -> int:
    """The position of a sheet, a layer or a packed file, given by name or by number from 1."""
    key = fold(wanted) if isinstance(wanted, str) else None
    found = [i for i, name in enumerate(names) if fold(name) == key]
    found = found or [i for i in range(len(names)) if str(i + 1) == str(wanted)]
    if len(found) == 1:
        return found[0]
    problem = f"several {kind}s" if wanted is None else f"no one {kind} {wanted!r}"
    flag = option("sheet", "sheet (of an outline, layer)" if kind == "layer" else None)
    known = listing((f"{i} {name!r}" for i, name in enumerate(names, 1)), most=30)
    raise ValueError(f"{path} has {problem}. Give {flag} as a name or a number: {known}.")
