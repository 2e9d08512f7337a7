"""The steps of a job, as a terminal shows them."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from importlib.util import find_spec

from skgeouq._engine.parallel import progress_bar
from skgeouq._utils import holding

_is_shown = ContextVar("is_shown", default=False)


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
