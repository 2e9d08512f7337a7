"""The parameter files of the Fortran programs Spatial_Bootstrap and CFD."""

from dataclasses import dataclass
from pathlib import Path

from skgeouq._utils import check_count, check_number
from skgeouq.io._settings.parameter_lines import GslibStructure, ParameterLines
from skgeouq.io._text import FilePath
from skgeouq.variogram import Nugget, Variogram, nest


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
