"""The code in the README and the manual runs as printed, one page at a time."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from skgeouq.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "")
    return re.findall(r"(?:^|/)skgeouq (.*)", lines, re.M)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "examples").mkdir()
    shutil.copy(ROOT / "examples/synthetic_samples.csv", tmp_path / "examples")
    shutil.copytree(ROOT / "examples/synthetic_deposit", tmp_path / "examples/synthetic_deposit")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.stem)
def test_python(page):
    variables = {"__name__": "__main__"}
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), variables)
    assert len(variables) > 2


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda p: p.stem)
def test_commands(page, capsys):
    for command in commands(page):
        assert main(shlex.split(command)) == 0
        assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
