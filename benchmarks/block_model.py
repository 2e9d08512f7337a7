"""The time and the peak memory of ``skgeouq simulate`` on a block model, as a whole process."""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time

from benchmarks import release
from benchmarks.common import DATA, print_table

_BOX = (500, 3500), (5000, 6000), (145, 140)  # The start and length of each axis of the holes.
_SHAPES = (100, 200, 100), (250, 400, 200)  # 2 and 20 million cells.


def simulate(shape: tuple[int, ...], n_realizations: int, n_jobs: int) -> tuple[float, float, dict]:
    """Seconds, megabytes, and what the command prints."""
    grid = [
        number
        for n, (start, length) in zip(shape, _BOX, strict=True)
        for number in (n, start + length / n / 2, length / n)
    ]
    flags = ["--coords", "East", "North", "Elevation", "--value", "Bitumen", "--grid", *grid]
    flags += ["--block", 5, 5, 4, "--cutoff", 7, "--realizations", n_realizations, "--jobs", n_jobs]
    command = [sys.executable, "-m", "skgeouq", "simulate", DATA / "oilsands.dat", *flags, "--json"]
    with tempfile.TemporaryDirectory() as folder:
        words, start = [*map(str, command), "-o", f"{folder}/blocks.csv"], time.perf_counter()
        printed = subprocess.run(words, stdout=subprocess.PIPE, check=True, cwd=folder).stdout
        seconds = time.perf_counter() - start
    # The greatest of all children so far, so the runs go from small to large.
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), json.loads(printed)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.block_model", description=__doc__)
    parser.add_argument("--realizations", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--coarsen", type=int, default=1, help="divide each side's cells by this")
    parser.add_argument("--release", action="store_true", help="also time the release's larger job")
    options, rows, times = parser.parse_args(), [], []
    for shape in _SHAPES:
        cells = tuple(n // options.coarsen for n in shape)
        seconds, megabytes, found = simulate(cells, options.realizations, options.jobs)
        times.append(seconds)
        sizes = (
            f"{size:,.0f}" for size in (found["n_cells"], found["n_targets"], seconds, megabytes)
        )
        rows.append([*sizes, f"{found['mean']['mean']:.2f}"])
    print_table(["Cells", "Blocks", "Seconds", "Peak MB", "Mean bitumen"], rows)
    print(f"\nTime ratio {times[1] / times[0]:.1f}; the targets are at most 13, and 4,000 MB.")
    if options.release and (folder := release.unpacked()):
        os.environ["PYTHONPATH"] = folder
        seconds = simulate(cells, options.realizations, options.jobs)[0]
        print(f"The release takes {seconds:,.0f} s: a ratio of {times[1] / seconds:.2f}, for 0.35.")


if __name__ == "__main__":
    main()
