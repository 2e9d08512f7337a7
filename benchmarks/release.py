"""A release, taken from git, as a contestant.

This module must not import skgeouq: a contestant's process loads it first, to choose which.
"""

import atexit
import io
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from functools import cache
from pathlib import Path

LAST = "b50c6ff"  # Version 0.3.


@cache
def unpacked() -> str | None:
    """A temporary folder with the release's package; ``None`` without git or its history."""
    if not shutil.which("git"):
        return None
    command = ["git", "archive", "--format=zip", LAST, "skgeouq"]
    archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
    if archive.returncode:
        return None
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    return folder


def prefer(folder: str | None) -> None:
    """Make this process and its children import skgeouq from ``folder``, if there is one."""
    if folder is not None:
        if "skgeouq" in sys.modules:
            raise RuntimeError("skgeouq is already imported, so the release cannot take its place.")
        sys.path.insert(0, folder)
        os.environ["PYTHONPATH"] = folder
