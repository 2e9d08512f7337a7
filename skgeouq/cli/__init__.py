"""The command line: ``skgeouq assess|predict|bootstrap|cfd|rank``."""

from skgeouq.cli._main import main

__all__ = ["main"]
