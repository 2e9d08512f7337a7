"""Write files whole or not at all, and never over an input."""

import os
import secrets
import shutil
import signal
import sys
import textwrap
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, TextIO

from skgeouq.io._text import FilePath

# Left to themselves these end Python at once, with no cleaning up. Windows has no SIGHUP.
_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
# What other programs keep beside a file. Beside a new one, it would show the old contents.
_OF_TIFF, _OF_SQLITE = (".aux.xml", ".ovr", ".msk"), ("-wal", "-shm", "-journal")
_COMPANIONS = {".tif": _OF_TIFF, ".tiff": _OF_TIFF, ".gpkg": _OF_SQLITE}


class Diverted(PermissionError):
    """A file could not be replaced, and what was written is kept under another name."""


def check_output(path: FilePath, inputs: FilePath | Iterable[FilePath] = ()) -> None:
    """Raise ``ValueError`` if ``path`` cannot be written. Call it before long work.

    Parameters
    ----------
    path : str or path-like
    inputs : path or list of paths, optional
        Files that must not be overwritten, under any name or link.

    Examples
    --------
    >>> check_output("a.csv", inputs=["./a.csv"])
    Traceback (most recent call last):
    ValueError: a.csv is an input and would be overwritten. Give the output another name.
    """
    target = _check_name(path, inputs)
    if target.exists():
        try:  # Windows lets nobody write or rename a file that another program holds.
            target.open("r+b").close()
            if sys.platform == "win32":
                target.replace(target)
        except PermissionError:
            raise ValueError(
                f"{path} is open in another program. Close it there, or name another file."
            ) from None


def _check_name(path: FilePath, inputs: FilePath | Iterable[FilePath]) -> Path:
    target = Path(path).resolve()
    for source in map(Path, [inputs] if isinstance(inputs, str | os.PathLike) else inputs):
        linked = target.exists() and source.exists() and target.samefile(source)
        if linked or source.resolve() == target:
            raise ValueError(
                f"{path} is an input and would be overwritten. Give the output another name."
            )
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise ValueError(f"{path} is a folder, a device or read-only. Name another file.")
    if not (target.parent.is_dir() and os.access(target.parent, os.W_OK)):
        raise ValueError(
            f"The folder of {path} does not exist or is read-only. Create it, or use another."
        )
    return target


@contextmanager
def open_output(path: FilePath, inputs: FilePath | Iterable[FilePath] = ()) -> Iterator[TextIO]:
    """Open a UTF-8 text file that replaces ``path`` only if the block succeeds.

    Parameters
    ----------
    path, inputs
        As in :func:`check_output`.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     with open_output(f"{folder}/report.html") as file:
    ...         _ = file.write("<!doctype html>")
    ...     os.listdir(folder)
    ['report.html']
    """
    # A file's name, quoted in a title, need not be valid Unicode.
    with (
        drafting(path, inputs) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        yield file


@contextmanager
def drafting(path: FilePath, inputs: FilePath | Iterable[FilePath] = ()) -> Iterator[Path]:
    """An empty draft to fill, with the checks and guarantees of :func:`open_output`."""
    target = _check_name(path, inputs)
    try:
        with replacing(target) as draft:
            draft.touch(exist_ok=False)
            if target.exists():
                shutil.copymode(target, draft)
            yield draft
            with draft.open("ab") as file:
                os.fsync(file.fileno())
    except OSError as error:
        # A full disk names no file, and the draft's name means nothing to the user.
        if error.errno and (error.filename is None or draft.name in str(error)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from error
        raise
    for ending in _COMPANIONS.get(target.suffix.lower(), ()):
        target.with_name(target.name + ending).unlink(missing_ok=True)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """The path of a draft, which takes the place of ``target`` if the block succeeds."""
    # In the same folder, since a rename is atomic only within a file system.
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    with tidy_if_stopped():
        try:
            yield draft
            _put_in_place(draft, target)
        finally:
            draft.unlink(missing_ok=True)


def _put_in_place(draft: Path, target: Path) -> None:
    try:
        draft.replace(target)
    except PermissionError:
        names = (target.with_stem(f"{target.stem}_{n}") for n in count(2))
        spare = draft.rename(next(name for name in names if not name.exists()))
        raise Diverted(
            f"{target.name} is open in another program, and cannot be replaced. The new file is "
            f"{spare}."
        ) from None


@contextmanager
def tidy_if_stopped() -> Iterator[None]:
    """Let the block clean up, as it would after Ctrl-C, before a signal ends the process."""
    received: list[int] = []

    def unwind(number: int, _: Any) -> None:
        received.append(number)
        if len(received) == 1:  # A second one must not cut the cleaning short.
            raise SystemExit(128 + number)

    # A program's own handlers stay, and only the main thread may set any.
    is_main = threading.current_thread() is threading.main_thread()
    taken = [n for n in _STOPS if is_main and signal.getsignal(n) == signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, unwind)
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


@contextmanager
def library_errors(path: FilePath) -> Iterator[None]:
    """netCDF4 and pyogrio raise ``RuntimeError`` where Python would raise ``OSError``."""
    try:
        yield
    except RuntimeError as error:
        reason = textwrap.shorten(str(error), 100)  # GDAL quotes whole statements of SQL.
        raise OSError(f"Cannot write {path} ({reason}). Check that the disk has room.") from error
