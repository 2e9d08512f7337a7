"""Pieces of an HTML page. Each escapes the text that it is given."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import skgeouq

# Every rule is confined to the report, which a notebook shows among its own cells.
_RULES = {
    "": "font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; "
    "color-scheme: only light; max-width: 1080px; margin: auto; padding: 1rem 1.25rem 3rem; "
    "overflow-wrap: anywhere",
    "h1": "font-size: 1.7rem; line-height: 1.2",
    "h2": "font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #d5dae1",
    ":is(p, li)": "max-width: 52rem",
    ".advice": "background: #e8f2f9; border-left: 4px solid #0072b2; padding: .7rem 1rem",
    ".doubt": "background: #fdf0e7; border-left: 4px solid #d55e00; padding: .7rem 1rem",
    ".scroll": "overflow-x: auto",
    "table": "border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap",
    ":is(th, td)": "padding: .3rem .8rem; text-align: right; border-bottom: 1px solid #d5dae1",
    "tr > :first-child": "text-align: left",
    ".chosen": "background: #e8f2f9; font-weight: 600",
    ".figures": "display: flex; flex-wrap: wrap; gap: 1rem; margin: 1rem 0; align-items: start",
    "figure": "flex: 1 1 400px; max-width: 560px; margin: 0; break-inside: avoid",
    "img": "width: 100%; max-height: 420px; object-fit: contain; display: block",
    "figcaption": "font-weight: 600; text-align: center",
}
_STYLE = "".join(f".skgeouq {selector} {{ {rule} }}\n" for selector, rule in _RULES.items())
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Page(NamedTuple):
    """The ``headline`` is the answer, and the ``parts`` are HTML."""

    title: str
    headline: str
    parts: list[str]

    def content(
        self,
        summary: str,
        doubts: Sequence[str],
        warnings: Sequence[str],
        seed: Any,
        command: str | None,
        inputs: Sequence[Any],
    ) -> str:
        """The answer, what casts doubt on it, the parts, and the record of how it was made."""
        top = [
            element("h1", self.title),
            element("p", summary),
            element("p", self.headline, "advice"),
        ]
        top += [element("p", doubt, "doubt") for doubt in doubts]
        if warnings:
            top += [*section("Warnings"), bullets(warnings)]
        made = f"Made by skgeouq {skgeouq.__version__} with seed {seed}, "
        record = section("Record", made + ("by this command:" if command else "in Python."))
        if command:
            record.append(element("code", command))
        if paths := [path for path in map(Path, inputs) if path.exists()]:
            record.append(table([["input", "bytes", "SHA-256"], *map(_fingerprint, paths)]))
        start = f'<div class="skgeouq"><style>{_STYLE}</style>'
        return "\n".join([start, *top, *self.parts, *record, "</div>"])

    def document(self, content: str) -> str:
        head = (
            '<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            element("title", self.title),
            "<style>body { margin: 0; background: #fff }</style>",
        )
        start = ("<!doctype html>", '<html lang="en">', "<head>", *head, "</head>", "<body><main>")
        return "\n".join([*start, content, "</main></body>", "</html>", ""])


def _fingerprint(path: Path) -> list[str]:
    if not path.is_file():  # Such as a pipe, which has been read.
        return [str(path), "", ""]
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return [str(path), f"{path.stat().st_size:,}", digest]


def section(heading: str, *sentences: str) -> list[str]:
    text = " ".join(filter(None, sentences))
    return [element("h2", heading), element("p", text)] if text else [element("h2", heading)]


def element(tag: str, text: str, style: str = "") -> str:
    return f"<{tag}{_class(style)}>{escape(text)}</{tag}>"


def _class(style: str) -> str:
    return style and f' class="{style}"'


def bullets(items: Iterable[str]) -> str:
    return f"<ul>{''.join(element('li', item) for item in items)}</ul>"


def table(rows: Sequence[Sequence[str]], chosen: str | None = None) -> str:
    """The first row is the heading, and the row that starts with ``chosen`` stands out."""
    lines = (
        f"<tr{_class('chosen' if row[0] == chosen else '')}>"
        f"{''.join(element('td' if i else 'th', cell) for cell in row)}</tr>"
        for i, row in enumerate(rows)
    )
    return f'<div class="scroll"><table>{"".join(lines)}</table></div>'


def figure(svg: bytes, caption: str) -> str:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    image = f'<img alt="{escape(caption)}" src="{source}">'
    return f"<figure>{element('figcaption', caption)}{image}</figure>"


def absent_figure(reason: str, caption: str) -> str:
    note = element("p", f"Not drawn. {reason}")
    return f"<figure>{element('figcaption', caption)}{note}</figure>"


def side_by_side(figures: Iterable[str]) -> str:
    return f'<div class="figures">{"".join(figures)}</div>'
