"""From arguments to an exit status."""

import importlib
import io
import json
import os
import sys
from argparse import Namespace
from collections.abc import Sequence

from skgeouq.cli._console import plain_warnings, say, unwritten
from skgeouq.cli._parser import parse
from skgeouq.exceptions import INPUT_ERRORS, describe_error


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command.

    Parameters
    ----------
    argv : list of str, optional
        The words after ``skgeouq``; by default those of this process.

    Returns
    -------
    int
        The exit status: 0, or 2 for bad input.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A column's name may not suit the console.
            stream.reconfigure(errors="backslashreplace")
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        # A file or a pipe gets every letter, which the system's code page may not have.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    unwritten.clear()
    try:
        _run(parse(argv))
    except SystemExit as stop:  # After --help or --version.
        return int(stop.code or 0)
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        say("error", "Interrupted.")
        return 130
    except INPUT_ERRORS as error:
        for fault in describe_error(error).split("\n\n"):
            say("error", fault)
        return 2
    for message in unwritten.values():
        say("error", message)
    return 2 if unwritten else 0


def _run(args: Namespace) -> None:
    # Imported only now, so that help and usage errors need not wait for the numerical stack.
    from skgeouq._engine.parallel import single_blas_thread
    from skgeouq.io import named_as_flags
    from skgeouq.workflow import as_json, showing_stages

    command = importlib.import_module(f"skgeouq.cli._commands.{args.command}")
    # --jobs alone sets the cores; on a busy machine BLAS's threads slow small solves badly.
    with named_as_flags(), plain_warnings(), showing_stages(), single_blas_thread():
        document, text = command.run(args)
    if args.json:
        text = json.dumps(as_json(document), indent=2, allow_nan=False)
    sys.stdout.write(text and f"{text}\n")
    sys.stdout.flush()
