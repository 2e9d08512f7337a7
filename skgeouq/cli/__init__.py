"""The command line: ``skgeouq assess|predict|simulate|plan|bootstrap|cfd|rank|composite``."""

from skgeouq.cli._main import main

__all__ = ["main"]
