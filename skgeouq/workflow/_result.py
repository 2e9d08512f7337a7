"""What every job gives: findings, text, JSON, a table and a report."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field
from functools import wraps
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, ParamSpec, TypeVar

import numpy as np

from skgeouq._inputs import frame_of
from skgeouq._utils import Array, recorded, require, warn
from skgeouq.io import FilePath, open_output, worded
from skgeouq.workflow._data import Dataset
from skgeouq.workflow._report.page import Page
from skgeouq.workflow._text import as_json, paragraphs, stage, wrap


@dataclass(frozen=True)
class Finding:
    """A check that failed. The text, the JSON, the report and a warning all show it.

    Attributes
    ----------
    check : str
        Its short name, such as ``"totals"`` or ``"halo"``.
    message : str
        What is wrong and what to do about it, for a user of Python.
    command_message : str
        The same, with the flags of the commands.
    """

    check: str
    message: str
    command_message: str

    def __str__(self) -> str:
        return worded(self.message, self.command_message)


def finding(check: str, fault: str, remedy: str = "", in_flags: str | None = None) -> Finding:
    flags = remedy if in_flags is None else in_flags
    return Finding(check, f"{fault} {remedy}".strip(), f"{fault} {flags}".strip())


def told(findings: Iterable[Finding]) -> list[Finding]:
    """Warn of each as soon as it is known, since the rest of the job may take long."""
    found = list(findings)
    for each in found:
        warn(str(each))
    return found


@dataclass(eq=False, repr=False)
class Result(ABC):
    """What a job gives. It prints as its summary, and a notebook shows it as its report.

    Attributes
    ----------
    findings : list of Finding
        The checks that failed.
    warnings : list of str
        All that the job warned of.
    files : list of str
        The files that were written.
    """

    _data: Dataset
    _: KW_ONLY
    findings: list[Finding] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    _seed: Any = 0

    @abstractmethod
    def table(self) -> dict[str, Array]:
        """The main results, as columns by name."""

    @abstractmethod
    def _paragraphs(self) -> Sequence[str]: ...

    @abstractmethod
    def _document(self) -> dict[str, Any]: ...

    @abstractmethod
    def _page(self) -> Page: ...

    def to_frame(self) -> Any:
        """:meth:`table` as a data frame of pandas, or else of polars or pyarrow."""
        return frame_of({name: _filled(column) for name, column in self.table().items()})

    def summary(self) -> str:
        """The text that the command prints."""
        doubts = [wrap(f"Take care: {each}") for each in self.findings]
        return paragraphs(*self._paragraphs(), *doubts)

    def to_dict(self) -> dict[str, Any]:
        """The object that the command prints with ``--json``."""
        ending = {"findings": [*map(asdict, self.findings)], "files": self.files}
        return as_json(self._data.counts() | self._document() | ending)

    def to_html(
        self,
        path: FilePath | None = None,
        *,
        command: str | None = None,
        inputs: Iterable[FilePath] = (),
    ) -> str | None:
        """The report, as one page that needs no network. Needs the ``plot`` extra.

        Parameters
        ----------
        path : str or path-like, optional
            Where to write it. Without one, it is returned.
        command : str, optional
            The command or the code that made the result, for the record at its end.
        inputs : list of paths, optional
            Files whose sizes and SHA-256 go on that record.
        """
        inputs = list(inputs)
        page = self._drawn()
        html = page.document(self._content(page, command, inputs))
        if path is None:
            return html
        with open_output(path, inputs) as file:
            file.write(html)
        self.files.append(str(path))
        return None

    def _drawn(self) -> Page:
        if "_drawn_page" not in vars(self):
            with recorded(self.warnings), stage("Drawing the report"):
                self._drawn_page = self._page()
        return self._drawn_page

    def _content(self, page: Page, command: str | None, inputs: Sequence[FilePath]) -> str:
        doubts = [*map(str, self.findings)]
        others = [text for text in dict.fromkeys(self.warnings) if text not in doubts]
        return page.content(self._data.summary(), doubts, others, self._seed, command, inputs)

    def _repr_html_(self) -> str | None:
        return self._content(self._drawn(), None, ()) if find_spec("matplotlib") else None

    def __repr__(self) -> str:
        return self.summary()


def pages(name: str) -> ModuleType:
    """A module that draws reports. It is imported late, as it needs matplotlib."""
    require("matplotlib", "plot")
    return import_module(f"skgeouq.workflow._report.{name}")


def _filled(column: Any) -> Array:
    if not np.ma.is_masked(column):
        return np.asarray(column)
    return column.astype(float if column.dtype.kind in "iuf" else object).filled(np.nan)


P = ParamSpec("P")
R = TypeVar("R", bound=Result)


def keeping_warnings(job: Callable[P, R]) -> Callable[P, R]:
    """The job's result gets its warnings, for the report."""

    @wraps(job)
    def run(*args: P.args, **options: P.kwargs) -> R:
        heard: list[str] = []
        with recorded(heard):
            result = job(*args, **options)
        result.warnings = heard
        return result

    return run
