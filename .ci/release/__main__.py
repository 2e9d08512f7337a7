"""Run by ``.ci/released``: once under each release to record, then under today's code to check.

A part's ``record(release)`` writes into the unpacked release. Its ``checks(release)`` yields
names, each with a function that raises if that thing no longer works.
"""

import contextlib
import os
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import interface
import manual
import stored

import skgeouq

PARTS = {"interface": interface, "stored": stored, "manual": manual}


def count_failures(part, release):
    outcomes = [passes(name, check) for name, check in PARTS[part].checks(release)]
    print(f"{release.name} {part}: {sum(outcomes)} of {len(outcomes)} checks pass")
    return outcomes.count(False)


def passes(name, check):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try:
            check()
        except Exception as error:
            frames = 0 if isinstance(error, AssertionError) else -3
            print(f"BROKEN {name}", traceback.format_exc(frames), sep="\n")
            return False
    return True


def main(action, release, *parts):
    # An installed copy must not stand in for the code that is meant.
    assert Path(skgeouq.__file__).parents[1].samefile(os.environ["PYTHONPATH"]), skgeouq.__file__
    warnings.simplefilter("ignore")
    if action == "record":
        interface.record(Path(release))
        stored.record(Path(release))
        return 0
    if unknown := set(parts) - set(PARTS):
        return f"There is no part {min(unknown)!r}; choose from {', '.join(PARTS)}."
    return min(1, sum(count_failures(part, Path(release)) for part in parts))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
