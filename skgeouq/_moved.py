"""Private modules that released pickles name, and where their classes are now."""

import sys
from importlib import import_module
from types import ModuleType

_HOMES = {
    "skgeouq._fitting": "skgeouq.simulation",
    "skgeouq._fitting.realizations": "skgeouq.simulation",
    "skgeouq.model_selection._auto": "skgeouq.estimators",
}


class _Forwarder(ModuleType):
    """Stands for a module that has moved, and imports the new home on first use."""

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):  # Tools that scan sys.modules must not set off an import.
            raise AttributeError(name)
        return getattr(import_module(_HOMES[self.__name__]), name)


def forward_moved_modules() -> None:
    for name in _HOMES:
        sys.modules.setdefault(name, _Forwarder(name))
