import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from skgeouq.grid import Grid
from skgeouq.io import open_output, write_grid, write_points, write_table

resource = pytest.importorskip("resource")

XY = np.random.default_rng(0).uniform(0, 1000, (3000, 2))
STOPPED = """
import signal
from skgeouq.io import open_output
with open_output("a.txt") as outer, open_output("b.txt") as inner:
    signal.raise_signal(signal.SIGTERM)
"""


def write(path):
    if path.suffix == ".csv":
        write_table(path, {"v": XY[:, 0]})
    elif path.suffix in (".gpkg", ".geojson"):
        write_points(path, XY, {"v": XY[:, 0]}, crs=28992)
    else:
        write_grid(path, Grid((100, 30), 5, 10), {"v": XY})


@pytest.mark.parametrize("share", [0.2, 0.9])
@pytest.mark.parametrize("name", ["a.csv", "a.gpkg", "a.geojson", "a.tif", "a.nc", "a.vti"])
def test_a_full_disk_names_the_file_and_keeps_the_old_one(tmp_path, name, share):
    pytest.importorskip("geopandas")
    write(path := tmp_path / name)
    old, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * len(old)), limits[1]))
    try:
        with pytest.raises(OSError, match=name):
            write(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (path.read_bytes(), os.listdir(tmp_path)) == (old, [name])


def test_another_file_s_error_keeps_its_name(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"), open_output(tmp_path / "a.txt"):
        (tmp_path / "absent").read_text()


def test_a_terminated_run_leaves_no_draft(tmp_path):
    assert subprocess.run([sys.executable, "-c", STOPPED], cwd=tmp_path).returncode == -15
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN])
def test_a_program_keeps_its_handlers(tmp_path, handler):
    before = signal.signal(signal.SIGTERM, handler)
    try:
        with open_output(tmp_path / "a.txt"):
            assert (signal.getsignal(signal.SIGTERM) == handler) == (handler == signal.SIG_IGN)
    finally:
        assert signal.signal(signal.SIGTERM, before) == handler
