"""A Sphinx extension that gives each name in api.md a page of its own.

api.md is a plain list, in which each name has an anchor, so that links to it work on GitHub. Here
the pages are written from the docstrings, and those links are turned towards them.
"""

import inspect
import re
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).parent
ROW = re.compile(r'^\| <a id="([\w-]+)"></a>`(\w+)` \| (.*) \|$', re.M)
# What an inherited docstring gets wrong about a subclass.


class Entry(NamedTuple):
    anchor: str
    name: str
    summary: str
    module: str

    @property
    def value(self):
        return getattr(import_module(self.module), self.name)


@cache
def entries():
    _, *parts = re.split(r"^## (\S+)$", (DOCS / "api.md").read_text("utf-8"), flags=re.M)
    sections = zip(parts[::2], parts[1::2], strict=True)
    return [Entry(*row, module) for module, text in sections for row in ROW.findall(text)]


@cache
def public_classes():
    return {e.value: f"{e.module}.{e.name}" for e in entries() if inspect.isclass(e.value)}


def members(cls):
    """Each public method or property, and the class of ours whose docstring describes it."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("skgeouq")]
    for name in sorted({name for base in ours for name in vars(base)}):
        member = inspect.getattr_static(cls, name)
        is_property = isinstance(member, property | cached_property)
        if name.startswith("_") or name.endswith("_request") or name == "set_output":
            continue
        if is_property and f"{name} :" in cls.__doc__:  # The class describes it among its own.
            continue
        if is_property or inspect.isroutine(member):
            owners = [base for base in ours if name in vars(base) and vars(base)[name].__doc__]
            if owners:
                yield name, "property" if is_property else "method", owners[0]


def first_sentence(member):
    paragraph = " ".join(inspect.getdoc(member).split("\n\n")[0].split())
    return re.split(r"(?<=\.) (?=[A-Z])", paragraph)[0]


def describe_class(entry):
    """What a class inherits from a public one is only linked, so that its text stands once."""
    cls, name = entry.value, entry.name
    is_result = "Attributes\n" in cls.__doc__ and "Parameters\n" not in cls.__doc__
    is_result = is_result and not hasattr(cls, "fit")
    lines = [f".. autoclass:: {name}{'()' if is_result else ''}", ""]
    rows, details = [], []
    for member, kind, owner in members(cls):
        home = next((base for base in reversed(cls.__mro__) if is_home(base, owner)), cls)
        summary = first_sentence(getattr(owner, member))
        if home is cls:
            details += [f".. auto{kind}:: {name}.{member}", ""]
        rows += [f"   * - :py:obj:`~{public_classes()[home]}.{member}`", f"     - {summary}"]
    if rows:
        lines += [".. rubric:: Methods and properties", "", ".. list-table::", "", *rows, ""]
    return lines + details


def is_home(base, owner):
    return base in public_classes() and owner in base.__mro__


def page(entry):
    lines = [":orphan:", "", entry.name, "=" * len(entry.name), ""]
    lines += [f".. currentmodule:: {entry.module}", ""]
    if inspect.isclass(entry.value):
        lines += describe_class(entry)
    elif inspect.isfunction(entry.value):
        lines += [f".. autofunction:: {entry.name}", ""]
    else:
        lines += [f".. data:: {entry.name}", "", "   " + entry.summary.replace("`", "``"), ""]
        if callable(entry.value):
            lines += ["   " + line for line in inspect.getdoc(entry.value).splitlines()] + [""]
    return "\n".join([*lines, "The :doc:`/api` lists all the names.", ""])


def write_pages(app):
    folder = DOCS / "reference"
    folder.mkdir(exist_ok=True)
    pages = {folder / f"{entry.anchor}.rst": page(entry) for entry in entries()}
    for stale in set(folder.glob("*.rst")) - set(pages):
        stale.unlink()
    for path, text in pages.items():
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")


def link_to_pages(app, name, source):
    anchors = "|".join(entry.anchor for entry in entries())
    text = re.sub(rf"\(api\.md#({anchors})\)", r"(reference/\1.rst)", source[0])
    source[0] = ROW.sub(r"| [`\2`](reference/\1.rst) | \3 |", text)


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("source-read", link_to_pages)
    return {"parallel_read_safe": True}
