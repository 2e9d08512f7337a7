"""When the compiled kernels serve, and what happens when numba cannot."""

import os
from contextlib import AbstractContextManager
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from skgeouq._utils import holding, is_muted, warn

_COMPILE_FROM = 2e7  # Matrix entries in a job that repays importing numba.
_is_wanted = ContextVar("is_wanted", default=False)
_untold: list[str] = []  # Why numba failed, until the user has been told.


def is_worth_compiling(n_entries: float) -> bool:
    """Whether numba is allowed, worth loading for matrices of so many entries, and working."""
    setting = os.environ.get("SKGEOUQ_FAST", "auto")
    if setting == "0" or (setting != "1" and n_entries < _COMPILE_FROM):
        return False
    is_working = compiled() is not None
    if _untold and not is_muted():
        warn(
            f"numba is installed but cannot be used ({_untold.pop()}), so the slower numpy code "
            "runs instead, with the same results. If it has nowhere to keep its cache, set "
            "NUMBA_CACHE_DIR to a writable folder. SKGEOUQ_FAST=0 silences this."
        )
    return is_working


def compiling(is_wanted: bool) -> AbstractContextManager[None]:
    """Let the searches and covariances inside use the compiled kernels.

    The job decides, and not what its process happens to have loaded, so that the last digits are
    the same on every backend.
    """
    return holding(_is_wanted, is_wanted)


def kernels_in_use() -> ModuleType | None:
    """The compiled kernels, inside :func:`compiling`."""
    return compiled() if _is_wanted.get() else None


@cache
def compiled() -> ModuleType | None:
    """The module of compiled kernels, if it loads and runs in this process."""
    try:
        if find_spec("numba") is None:
            return None
        module = import_module("skgeouq._engine.compiled")
        module.warm_up()
    except Exception as error:  # Importing, compiling and caching each fail in many ways.
        _untold[:] = [f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"]
        return None
    return module
