"""Pastes what the manual's code prints below it: python docs/outputs.py [PAGE...]

It fills each block that opens with "```text output". Numbers after that choose paragraphs, from
0, or from the end if negative. "2:6" is the first six lines of paragraph 2.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

from skgeouq.cli import main

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```(python|sh|text output[^\n]*)\n(.*?)^```", re.M | re.S)


def run(language, code, variables):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        if language == "python":
            exec(code, variables)
        else:
            for command in re.findall(r"^skgeouq (.*)", code.replace("\\\n", ""), re.M):
                assert main(shlex.split(command)) == 0, command
    return "\n".join(line.rstrip() for line in printed.getvalue().splitlines())


def excerpt(printed, choices):
    paragraphs, kept = printed.split("\n\n"), []
    for choice in choices:
        number, _, count = choice.partition(":")
        lines = paragraphs[int(number)].splitlines()
        kept.append("\n".join([*lines[: int(count)], "..."] if count else lines))
    return "\n\n".join(kept or paragraphs)


def refresh(page):
    variables, printed = {"__name__": "__main__"}, ""

    def replace(block):
        nonlocal printed
        kind, code = block.groups()
        if kind in ("python", "sh"):
            printed = run(kind, code, variables)
            return block[0]
        return f"```{kind}\n{excerpt(printed, kind.split()[2:])}\n```"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "examples", "examples")
        page.write_text(BLOCK.sub(replace, page.read_text("utf-8")), "utf-8")
    plt.close("all")


if __name__ == "__main__":
    plt.switch_backend("agg")
    given = [Path(name).resolve() for name in sys.argv[1:]]
    for page in given or [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        if "```text output" in page.read_text("utf-8"):
            refresh(page)
