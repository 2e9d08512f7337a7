"""Public data of GSLIB and the Centre for Computational Geostatistics (CCG)."""

import numpy as np
from sklearn.utils import Bunch

from skgeouq.datasets._download import Pinned, locate
from skgeouq.datasets._synthetic import cell_centres
from skgeouq.io import FilePath, read_table

CLUSTER = Pinned(
    "cluster.dat", 4020, "e8187fa642cde5111104254cfe4cc4859f8bcaa5c29fd5bc849a593ecb35ac59"
)
TRUE = Pinned("true.dat", 30082, "1982731756ade01976da7f2bfc8b29bc1a5796d6b3241bab286ae786550507e2")
OILSANDS = Pinned(
    "oilsands.dat", 319531, "b5268a8ac24a30313f420e1b78a8800a45699bb38c696c917b60f19d5cbca1ef"
)

_GSLIB = "Deutsch and Journel, GSLIB: Geostatistical Software Library and User's Guide"
_CCG = "Centre for Computational Geostatistics, University of Alberta"
_VIA = "; distributed with CcgAlberta/pygeostat under the MIT licence."
_TRUE_SHAPE = (50, 50)
_MISSING = -9


def fetch_cluster(*, data_home: FilePath | None = None, download_if_missing: bool = True) -> Bunch:
    """GSLIB's 140 clustered, skewed samples in 2-D, by Deutsch and Journel.

    The file comes from a fixed commit of CcgAlberta/pygeostat (MIT licence), and its SHA-256
    checksum is verified at every call. If the environment variable ``SKGEOUQ_DATA`` names a
    folder, the file is read from there, and nothing is downloaded or written.

    Parameters
    ----------
    data_home : str or path-like, optional
        The cache, which overrides ``SKGEOUQ_DATA``. By default ``skgeouq`` in
        ``XDG_CACHE_HOME`` or in ``~/.cache``.
    download_if_missing : bool, default=True

    Returns
    -------
    Bunch
        - ``X`` : ndarray of shape (140, 2).
        - ``y, secondary`` : ndarray of shape (140,).
        - ``sample_weight`` : ndarray of shape (140,).
          Declustering weights.
        - ``path`` : Path.
        - ``credit`` : str.

    Raises
    ------
    OSError
        If the file cannot be had, or is not the published one.

    Examples
    --------
    >>> fetch_cluster().X.shape  # doctest: +SKIP
    (140, 2)
    """
    path = locate(CLUSTER, data_home, download_if_missing)
    table = read_table(path).numbers()
    return Bunch(
        X=table[:, :2],
        y=table[:, 2],
        secondary=table[:, 3],
        sample_weight=table[:, 4],
        path=path,
        credit=_GSLIB + _VIA,
    )


def fetch_true(*, data_home: FilePath | None = None, download_if_missing: bool = True) -> Bunch:
    """The 50 × 50 grid from which Deutsch and Journel drew :func:`fetch_cluster`'s samples.

    Parameters
    ----------
    data_home, download_if_missing
        As for :func:`fetch_cluster`.

    Returns
    -------
    Bunch
        - ``X`` : ndarray of shape (2500, 2).
          The cells' centres, from 0.5; x runs fastest.
        - ``y, secondary`` : ndarray of shape (2500,).
        - ``grid_shape`` : tuple of int.
        - ``path`` : Path.
        - ``credit`` : str.

    Examples
    --------
    >>> fetch_true().grid_shape  # doctest: +SKIP
    (50, 50)
    """
    path = locate(TRUE, data_home, download_if_missing)
    primary, secondary = read_table(path).numbers().T
    return Bunch(
        X=cell_centres(_TRUE_SHAPE),
        y=primary,
        secondary=secondary,
        grid_shape=_TRUE_SHAPE,
        path=path,
        credit=_GSLIB + _VIA,
    )


def fetch_oilsands(*, data_home: FilePath | None = None, download_if_missing: bool = True) -> Bunch:
    """Bitumen in 5,808 drillhole samples, from the Centre for Computational Geostatistics.

    Parameters
    ----------
    data_home, download_if_missing
        As for :func:`fetch_cluster`.

    Returns
    -------
    Bunch
        - ``X`` : ndarray of shape (5808, 3).
          East, north and elevation.
        - ``y`` : ndarray of shape (5808,).
          Bitumen.
        - ``groups`` : ndarray of int, of shape (5808,).
          The drillhole of each sample.
        - ``fines, chlorides, facies`` : ndarray of shape (5808,).
          NaN where the file has its missing-value code, -9.
        - ``path`` : Path.
        - ``credit`` : str.

    Examples
    --------
    >>> fetch_oilsands().X.shape  # doctest: +SKIP
    (5808, 3)
    """
    path = locate(OILSANDS, data_home, download_if_missing)
    table = read_table(path).numbers()
    bitumen, fines, chlorides, facies = np.where(table == _MISSING, np.nan, table)[:, 4:].T
    return Bunch(
        X=table[:, 1:4],
        y=bitumen,
        groups=table[:, 0].astype(int),
        fines=fines,
        chlorides=chlorides,
        facies=facies,
        path=path,
        credit=_CCG + _VIA,
    )
