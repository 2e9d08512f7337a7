"""The code in the README and the manual runs as printed, one page at a time."""

import pkgutil
import re
import shlex
import shutil
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest

import skgeouq
from skgeouq.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "")
    return re.findall(r"(?:^|/)skgeouq (.*)", lines, re.M)


def has_code(page):
    return blocks(page, "python") or commands(page)


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)


@cache
def anchors(page):
    """Those of the headings, as GitHub makes them, and those that are written out."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    slugs = {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}
    return slugs | set(re.findall(r'<a id="(.*?)">', prose(page)))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "examples").mkdir()
    shutil.copy(ROOT / "examples/synthetic_samples.csv", tmp_path / "examples")
    shutil.copytree(ROOT / "examples/synthetic_deposit", tmp_path / "examples/synthetic_deposit")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [p for p in PAGES if has_code(p)], ids=lambda p: p.stem)
@pytest.mark.usefixtures("folder")
def test_code_runs(page, capsys):
    """A page's commands may read the files that its Python writes."""
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "__main__"})
    for command in commands(page):
        capsys.readouterr()
        assert main(shlex.split(command)) == 0
        assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_links_lead_to_files_and_anchors(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_outputs_are_filled_in(page):
    assert not re.search(r"```text output.*\n+```", page.read_text("utf-8"))


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs/api.md").read_text("utf-8")
    rows = re.findall(r'<a id="([\w-]+)"></a>`(\w+)`', text)
    names = [m.name for m in pkgutil.iter_modules(skgeouq.__path__) if not m.name.startswith("_")]
    modules = [import_module(f"skgeouq.{name}") for name in names if name != "cli"]
    public = {name for module in modules for name in getattr(module, "__all__", [])}
    assert sorted(name for _, name in rows) == sorted(public | {"GeostatWarning"})
    assert len(dict(rows)) == len(rows)


def test_the_readme_and_the_index_list_every_page_in_one_order():
    trees = re.findall(r"```\{toctree\}(.*?)```", (ROOT / "docs/index.md").read_text("utf-8"), re.S)
    in_index = re.findall(r"^([\w-]+)$", "".join(trees), re.M)
    assert re.findall(r"^\| \[.*?\]\(docs/([\w-]+)\.md\)", prose(PAGES[0]), re.M) == in_index
    assert {page.stem for page in PAGES} == {"README", "index", *in_index}
