"""Pieces of an HTML page. Each escapes the text that it is given."""

import base64
import hashlib
import shlex
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from html import escape
from pathlib import Path
from typing import Concatenate, ParamSpec

import skgeouq
from skgeouq.cli._console import describe, unwritten, warnings_so_far
from skgeouq.cli._files.outputs import input_files
from skgeouq.io import open_output

_STYLE = """
:root { color-scheme: only light }
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; margin: 0 }
main { max-width: 1080px; margin: auto; padding: 1rem 1.25rem 3rem; overflow-wrap: anywhere }
h1 { font-size: 1.7rem; line-height: 1.2 }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #d5dae1 }
p, li { max-width: 52rem }
.advice { background: #e8f2f9; border-left: 4px solid #0072b2; padding: .7rem 1rem }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .3rem .8rem; text-align: right; border-bottom: 1px solid #d5dae1 }
tr > :first-child { text-align: left }
.chosen { background: #e8f2f9; font-weight: 600 }
.figures { display: flex; flex-wrap: wrap; gap: 1rem; margin: 1rem 0; align-items: start }
figure { flex: 1 1 400px; max-width: 560px; margin: 0; break-inside: avoid }
img { width: 100%; max-height: 420px; object-fit: contain; display: block }
figcaption { font-weight: 600; text-align: center }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"

P = ParamSpec("P")


def sparing_the_results(
    write: Callable[Concatenate[Namespace, P], None],
) -> Callable[Concatenate[Namespace, P], None]:
    """For the writer of a report: if it fails, the command prints its results before the error."""

    @wraps(write)
    def guarded(args: Namespace, /, *parts: P.args, **options: P.kwargs) -> None:
        try:
            write(args, *parts, **options)
        except Exception as error:  # It also sets the exit status.
            unwritten[args.report] = f"{args.report} was not written. {describe(error)}"

    return guarded


def write_page(args: Namespace, title: str, summary: str, headline: str, parts: list[str]) -> None:
    """Write ``--report``, with the answer and any warnings before the ``parts``."""
    top = [element("p", summary), element("p", headline, "advice")]
    if warnings := warnings_so_far():
        top += [*section("Warnings"), bullets(warnings)]
    made = f"Made by skgeouq {skgeouq.__version__} with seed {args.seed or 0}, by this command:"
    inputs = filter(Path.exists, map(Path, input_files(args)))
    files = [["input", "bytes", "SHA-256"], *map(_fingerprint, inputs)]
    command = element("code", shlex.join(["skgeouq", *args.words]))
    origin = [*section("Record", made), command, table(files)]
    head = (
        '<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        element("title", title),
        f"<style>{_STYLE}</style>",
    )
    start = ("<!doctype html>", '<html lang="en">', "<head>", *head, "</head>", "<body><main>")
    lines = [*start, element("h1", title), *top, *parts, *origin, "</main></body>", "</html>", ""]
    with open_output(args.report) as file:
        file.write("\n".join(lines))


def _fingerprint(path: Path) -> list[str]:
    if not path.is_file():  # Such as a pipe, which has been read.
        return [str(path), "", ""]
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return [str(path), f"{path.stat().st_size:,}", digest]


def section(heading: str, *sentences: str) -> list[str]:
    text = " ".join(filter(None, sentences))
    return [element("h2", heading), *[element("p", text)] * bool(text)]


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
