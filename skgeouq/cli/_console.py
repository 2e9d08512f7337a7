"""Everything that goes to standard error: warnings and errors."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from skgeouq.exceptions import GeostatWarning

# The library's remedies name its own parameters.
_FLAGS = {
    "n_configurations": "--configurations",
    "n_neighbors": "--neighbors",
    "n_orders": "--orders",
    "n_realizations": "--realizations",
    "lower_tail": "--lower-tail",
    "upper_tail": "--upper-tail",
    "cell_size": "--cell-size",
    "projected crs": "projected --crs",
    "grid_shape": "--grid-shape",
    "sample_weight": "--weight",
    "Raise radius": "Raise --radius",
    "hole as groups": "hole as --group",
    "SpatialBootstrap": "skgeouq bootstrap",
    "NormalScoreCCDF": "--normal-scores",
    "a model, such as Spherical(range=10)": "more samples, or --variogram",
}
_PARAMETER = re.compile(rf"(?<= )({'|'.join(map(re.escape, _FLAGS))})(?=[ ,]|\.( |$))")

_shown: list[str] = []
unwritten: dict[str, str] = {}  # The files that this run has given up, and why.


def _one_line(message: str) -> str:
    return _PARAMETER.sub(lambda found: _FLAGS[found[1]], " ".join(message.split()))


def say(kind: str, message: str) -> None:
    tqdm = sys.modules.get("tqdm")  # If it is not loaded, there is no bar to keep whole.
    with tqdm.tqdm.external_write_mode(file=sys.stderr) if tqdm else nullcontext():
        print(f"{kind}: {_one_line(message)}", file=sys.stderr)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each warning once, though several models raise it, and without its source line."""

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if (line := _one_line(str(message))) not in _shown:
            _shown.append(line)
            say("warning", str(message))

    _shown.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Nothing that a user can mend.
        warnings.simplefilter("always", GeostatWarning)
        warnings.showwarning = show
        yield


def warnings_so_far() -> list[str]:
    return list(_shown)
