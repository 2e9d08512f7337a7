"""The code and the commands in the release's README and manual, one page at a time."""

import contextlib
import io
import re
import shlex
import shutil
from functools import partial

from skgeouq.cli import main


def checks(release):
    for page in [release / "README.md", *sorted(release.glob("docs/*.md"))]:
        if blocks(page, "python") or commands(page):
            yield page.name, partial(run, page, release)


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    return "\n".join(found)


def commands(page):
    return re.findall(r"(?:^|/)skgeouq (.*)", blocks(page, "sh").replace("\\\n", ""), re.M)


def run(page, release):
    shutil.copytree(release / "examples", "examples")
    errors = io.StringIO()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(errors):
        exec(compile(blocks(page, "python"), page.name, "exec"), {"__name__": "__main__"})
        for command in commands(page):
            assert main(shlex.split(command)) == 0, f"skgeouq {command}\n{errors.getvalue()}"
