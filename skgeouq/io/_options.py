"""How a message names an option: as a keyword in Python, as a flag on the command line."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_OF_ONE_FILE = ("encoding", "decimal", "header", "sheet", "coords")

_prefix: ContextVar[str] = ContextVar("prefix", default="")


@contextmanager
def named_as_flags(prefix: str = "--") -> Iterator[None]:
    """A command's second file has flags of its own, which start with another ``prefix``."""
    token = _prefix.set(prefix)
    try:
        yield
    finally:
        _prefix.reset(token)


def option(name: str, in_python: str | None = None) -> str:
    """The flag within :func:`named_as_flags`, and otherwise the keyword or other words."""
    if not (prefix := _prefix.get()):
        return in_python or name
    return (prefix if name in _OF_ONE_FILE else "--") + name
