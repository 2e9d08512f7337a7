"""The parameter files of Spatial_Bootstrap and CFD, and the conventions of GSLIB in them."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skgeouq._utils import check_count, check_number
from skgeouq.io._tables.numbers import Notation
from skgeouq.io._text import MAX_SETTINGS_BYTES, FilePath, decode, read_bytes
from skgeouq.variogram import FAMILIES, Nugget, Variogram, nest, reduced_axes

_TYPES = {1: "spherical", 2: "exponential", 3: "gaussian", 5: "hole_effect"}


@dataclass(frozen=True)
class GslibStructure:
    family: str
    contribution: float
    angles: tuple[float, ...]
    ranges: tuple[float, ...]

    def model(self, axes: list[int], nugget: float) -> Variogram:
        ranges, angles = self.ranges[: len(axes)], self.angles if len(axes) == 3 else None
        if axes == [0, 1] and not any(self.angles[1:]):
            angles = self.angles[:1]
        elif len(axes) < 3:
            ranges, angles = self._section(axes)
        isotropic = len(set(ranges)) == 1
        return FAMILIES[self.family]().set_params(
            range=ranges[0] if isotropic else ranges,
            sill=self.contribution + nugget,
            nugget=nugget,
            angles=None if isotropic or not angles else angles if angles[1:] else angles[0],
        )

    def _section(self, axes: list[int]) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """GSLIB holds an absent coordinate constant, which cuts through the ellipsoid."""
        if len(set(self.ranges)) == 1:
            return self.ranges[: len(axes)], ()
        lengths = [length or self.ranges[0] for length in self.ranges]
        _, rates, directions = np.linalg.svd(reduced_axes(lengths, self.angles, 3)[:, axes])
        ranges = tuple((1 / np.maximum(rates[::-1], 1 / max(lengths))).tolist())
        return ranges, (math.degrees(math.atan2(*directions[-1])) % 180,) if axes[1:] else ()


class ParameterLines:
    """The lines after START, read in turn: values first, then a comment."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        text = decode(read_bytes(path, MAX_SETTINGS_BYTES), path, encoding)
        lines = enumerate(text.replace("\xa0", " ").split("\n"), 1)
        self._rest = ((number, line.strip()) for number, line in lines if line.strip())
        self._path, self._place, self._line = path, "", ""
        if not any(re.match(r"(?i)start( of param.*|\W*)$", line) for _, line in self._rest):
            raise ValueError(
                f"{path} has no line 'START OF PARAMETERS:'. Put it above the first parameter."
            )

    def _next(self, what: str) -> str:
        number, self._line = next(self._rest, (0, ""))
        if not number:
            raise ValueError(f"{self._path} ends before {what}. Add the remaining lines.")
        self._place = f"Line {number} of {self._path} should give {what}"
        return self._line

    def _demand(self, condition: object, remedy: str) -> None:
        if not condition:
            raise ValueError(f"{self._place}, but reads {self._line[:80]!r}. {remedy}")

    def file(self, what: str) -> Path:
        line = self._next(what)
        if quoted := re.match(r"""(["'])(.+?)\1""", line):
            name = quoted[2]
        else:  # A name may hold single spaces, and even " - " before its extension.
            name = re.split(r"\t|\s\s", line)[0]
            short = re.match(r"(.*?\.\w+) [-–—\\!#]", name) or re.match(r"(.*?) [-–—\\!#]", name)
            whole = re.search(r"\.\w+$", name) and short and "." not in short[1]
            name = short[1] if short and not whole else name
        numeric = all(Notation().parse(word) is not None for word in name.split())
        self._demand(not numeric and name[0] not in "-–—", "Check for a missing line.")
        return Path(name.replace("\\", "/"))

    def numbers(self, what: str, count: int) -> tuple[float, ...]:
        line, found = self._next(what), []
        for word in re.split(r"[\s,]+", line):
            # A comment may touch the last number.
            number = Notation().parse(re.sub(r"(?<=[\d.])[-\\!](\D.*|$)", "", word))
            if number is None or not math.isfinite(number):
                break
            found.append(number)
        noun = "numbers" if count > 1 else "number"
        self._demand(len(found) >= count, f"Start it with {count} {noun}.")
        self._demand(len(found) == count or not re.search(r"\d,\d", line), "Use decimal points.")
        return tuple(found[:count])

    def integers(self, what: str, *least: int) -> tuple[int, ...]:
        found = self.numbers(what, len(least))
        valid = all(n % 1 == 0 and n >= low for n, low in zip(found, least, strict=True))
        self._demand(valid, f"Give whole numbers of at least {', '.join(map(str, least))}.")
        return tuple(map(int, found))

    def columns(self, what: str, *least: int) -> tuple[int, ...]:
        found = self.integers(what, 0, 0, 0, *least)
        self._demand(any(found[:3]), "Give at least one coordinate column.")
        return found

    def switch(self, what: str) -> bool:
        (found,) = self.numbers(what, 1)
        self._demand(found in (0, 1), "Give 0 for no or 1 for yes.")
        return bool(found)

    def limits(self, what: str, checked: bool = True) -> tuple[float, float]:
        low, high = self.numbers(what, 2)
        self._demand(low < high or not checked, "Give the lower one first.")
        return low, high

    def option(self, what: str, choices: tuple[int, ...]) -> tuple[int, float]:
        choice, parameter = self.numbers(what, 2)
        self._demand(not choices or choice in choices, f"The option is one of {choices}.")
        return int(choice), parameter

    def seed_and_variogram(self, xyz: tuple[int, ...]) -> dict:
        (seed,) = self.integers("the random seed", 0)
        count, nugget = self.numbers("the number of structures and the nugget", 2)
        self._demand(count % 1 == 0 and min(count, nugget) >= 0, "Neither can be negative.")
        structures = tuple(self._structure(xyz) for _ in range(int(count)))
        return {"seed": seed, "_nugget": nugget, "_structures": structures}

    def _structure(self, xyz: tuple[int, ...]) -> GslibStructure:
        kind, contribution, *angles = self.numbers("a structure's type, sill and angles", 5)
        known = "Use 1 (spherical), 2 (exponential), 3 (Gaussian) or 5 (hole effect)."
        self._demand(kind != 4, f"Type 4, the power model, has no covariance. {known}")
        self._demand(kind in _TYPES, known)
        self._demand(contribution >= 0, "The sill cannot be negative.")
        ranges = self.numbers("a structure's three ranges", 3)
        # Files for 2-D data often leave the vertical range at zero.
        needed = ranges if xyz[2] or any(angles[1:]) else ranges[:2]
        self._demand(min(needed) > 0 and ranges[2] >= 0, "Ranges must be above zero.")
        return GslibStructure(_TYPES[int(kind)], contribution, tuple(angles), ranges)


@dataclass(frozen=True)
class _Parameters:
    data_file: Path
    value: int
    weight: int | None
    trim: tuple[float, float]
    seed: int
    _xyz: tuple[int, ...]
    _nugget: float
    _structures: tuple[GslibStructure, ...]

    @property
    def coords(self) -> tuple[int, ...]:
        """The coordinate columns that the file names, from 1."""
        return tuple(column for column in self._xyz if column)

    def variogram(self, n_dims: int | None = None) -> Variogram:
        """The model for the columns in ``coords``, or for the first ``n_dims`` of x, y, z."""
        axes = [axis for axis, column in enumerate(self._xyz) if column]
        if n_dims is not None and n_dims != len(axes):
            check_number(n_dims, "n_dims", high=3)
            axes = list(range(check_count(n_dims, "n_dims")))
        models = [
            structure.model(axes, 0.0 if i else self._nugget)
            for i, structure in enumerate(self._structures)
        ]
        return nest(models) if models else Nugget(self._nugget)


@dataclass(frozen=True)
class BootstrapParameters(_Parameters):
    """A Spatial_Bootstrap parameter file. ``variogram()`` builds its model.

    Attributes
    ----------
    data_file : Path
        The file of the reference distribution.
    value, weight : int
        Its columns, from 1; ``weight`` is ``None`` for equal weights.
    trim : (float, float)
    locations_file : Path
    coords : tuple of int
        The columns of ``locations_file``.
    realizations_file : Path or None
        ``None`` if the realizations are not to be saved.
    statistics_file : Path
    cutoff : float
    n_realizations, seed : int
    """

    locations_file: Path
    realizations_file: Path | None
    statistics_file: Path
    cutoff: float
    n_realizations: int


@dataclass(frozen=True)
class CFDParameters(_Parameters):
    """A conditional finite domain parameter file. ``variogram()`` builds its model.

    Attributes
    ----------
    data_file : Path
    coords : tuple of int
    value, weight : int
        Columns, from 1; ``weight`` is ``None`` for equal weights.
    trim : (float, float)
    limits : (float, float) or None
        The least and greatest possible values; ``None`` for tails found from the data.
    lower_tail, upper_tail : (int, float) or None
        GSLIB's option (1 linear, 2 power, 4 hyperbolic) and its parameter; ``None`` likewise.
    n_configurations, n_orders, seed : int
    rotate : bool
    translation : "spacing", "domain" or float
    translation_fraction : float
        1 if ``translation`` is the size of the window.
    configurations_file, means_file, orders_file, report_file : Path
        For the configurations, the means by configuration and order, the uncertainty by
        order, and the summary.
    """

    limits: tuple[float, float] | None
    lower_tail: tuple[int, float] | None
    upper_tail: tuple[int, float] | None
    n_configurations: int
    rotate: bool
    translation: str | float
    translation_fraction: float
    configurations_file: Path
    means_file: Path
    orders_file: Path
    report_file: Path
    n_orders: int


def read_bootstrap_parameters(
    path: FilePath, *, encoding: str | None = None
) -> BootstrapParameters:
    """Read a parameter file of Spatial_Bootstrap.

    Parameters
    ----------
    path : str or path-like
        The paths in it are returned as written, so they start at the working directory.
    encoding : str, optional
        As in :func:`read_table`.

    Returns
    -------
    BootstrapParameters

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> lines = ["START", "a.dat", "3 0", "-1e21 1e21", "a.dat", "1 2 0", "0", "all.out",
    ...          "my means.out  - statistics", "0.5", "100", "69069",
    ...          "1 0.25", "1 0.75 0 0 0", "10 10 10"]
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "run.par").write_text("\\n".join(lines))
    ...     parameters = read_bootstrap_parameters(f"{folder}/run.par")
    >>> parameters.statistics_file.name, parameters.variogram()
    ('my means.out', Spherical(nugget=0.25, range=10.0))
    """
    lines = ParameterLines(Path(path), encoding)
    data_file = lines.file("the data file")
    value, weight = lines.integers("the value and weight columns", 1, 0)
    trim = lines.limits("the trimming limits")
    locations_file = lines.file("the file of locations")
    xyz = lines.columns("the X, Y and Z columns")
    save = lines.switch("whether to save the realizations")
    realizations_file = lines.file("the file for the realizations")
    return BootstrapParameters(
        data_file=data_file,
        value=value,
        weight=weight or None,
        trim=trim,
        locations_file=locations_file,
        _xyz=xyz,
        realizations_file=realizations_file if save else None,
        statistics_file=lines.file("the file for the statistics"),
        cutoff=lines.numbers("the cutoff", 1)[0],
        n_realizations=lines.integers("the number of realizations", 1)[0],
        **lines.seed_and_variogram(xyz),
    )


def read_cfd_parameters(path: FilePath, *, encoding: str | None = None) -> CFDParameters:
    """Read a parameter file of the conditional finite domain program.

    Parameters
    ----------
    path, encoding
        As in :func:`read_bootstrap_parameters`.

    Returns
    -------
    CFDParameters

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> lines = ["START", "a.dat", "1 2 0 3 0", "-1e21 1e21", "1", "0 15", "1 0", "1 15", "50",
    ...          "0", "1 0.2", "0", "c.out", "m.out", "o.out", "r.out", "100", "69069", "0 1"]
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "run.par").write_text("\\n".join(lines))
    ...     parameters = read_cfd_parameters(f"{folder}/run.par")
    >>> parameters.coords, parameters.translation, parameters.translation_fraction
    ((1, 2), 'domain', 0.2)
    """
    lines = ParameterLines(Path(path), encoding)
    data_file = lines.file("the data file")
    columns = lines.columns("the X, Y, Z, value and weight columns", 1, 0)
    trim = lines.limits("the trimming limits")
    automatic = lines.switch("whether to find the tails from the data")
    limits = lines.limits("the least and greatest values", checked=not automatic)
    lower = lines.option("the lower tail's option and parameter", () if automatic else (1, 2))
    upper = lines.option("the upper tail's option and parameter", () if automatic else (1, 2, 4))
    (n_configurations,) = lines.integers("the number of configurations", 1)
    rotate = lines.switch("whether to rotate")
    mode, fraction = lines.option("the kind of translation and its fraction", (0, 1, 2))
    (window,) = lines.numbers("the size of the window", 1)
    return CFDParameters(
        data_file=data_file,
        _xyz=columns[:3],
        value=columns[3],
        weight=columns[4] or None,
        trim=trim,
        limits=None if automatic else limits,
        lower_tail=None if automatic else lower,
        upper_tail=None if automatic else upper,
        n_configurations=n_configurations,
        rotate=rotate,
        translation=window if mode == 2 else ("spacing", "domain")[mode],
        translation_fraction=1.0 if mode == 2 else fraction,
        configurations_file=lines.file("the file for the configurations"),
        means_file=lines.file("the file for the means"),
        orders_file=lines.file("the file for the uncertainty by order"),
        report_file=lines.file("the file for the summary"),
        n_orders=lines.integers("the number of orders", 1)[0],
        **lines.seed_and_variogram(columns[:3]),
    )
