"""From the ``method`` parameter to a simulator."""

from typing import Any

from skgeouq._engine.fields import has_spectrum, is_gridded
from skgeouq._engine.sizes import SPECTRAL_FROM
from skgeouq._utils import Array, check_choice, check_count
from skgeouq.simulation._ensemble import Ensemble
from skgeouq.simulation._factors import MAX_SEQUENTIAL_WEIGHTS, SEQUENTIAL_NEIGHBORS, neighbors_for
from skgeouq.simulation._simulators import Simulator, factor_simulator
from skgeouq.simulation._spectral import SpectralSimulator

_TARGETS_A_SAMPLE = 4  # Waves at a scattered sample cost as much as this many rows of a factor.


def check_method(method: Any, n_neighbors: Any) -> None:
    check_choice(method, "method", ("auto", "dense", "sequential", "spectral"))
    check_count(n_neighbors, "n_neighbors")


def choose_method(ensemble: Ensemble, targets: Array, n_neighbors: int) -> str:
    """``"spectral"`` where waves are cheaper than a factor; otherwise still ``"auto"``."""
    if not has_spectrum(ensemble.covariance):
        return "auto"
    if (len(targets) + ensemble.n_data) * n_neighbors > MAX_SEQUENTIAL_WEIGHTS:
        return "spectral"
    is_large = len(targets) >= max(SPECTRAL_FROM, _TARGETS_A_SAMPLE * ensemble.n_data)
    is_cheaper = (is_large or len(ensemble.variants) > 1) and is_gridded(targets)
    return "spectral" if is_cheaper else "auto"


def make_simulator(
    ensemble: Ensemble,
    method: str,
    n_jobs: int | None,
    n_neighbors: int = SEQUENTIAL_NEIGHBORS,
    n_points: int = 0,
) -> Simulator:
    """``n_points`` counts the data and the targets, which a factor must hold."""
    if method != "spectral":
        k = neighbors_for(method, "sequential", n_neighbors, n_points)
        return factor_simulator(ensemble, k, n_jobs)
    if not has_spectrum(ensemble.covariance):
        raise ValueError(
            "Spectral simulation needs a built-in variogram family in at most three dimensions, "
            "and a hole effect along one direction only. Use method='sequential'."
        )
    return SpectralSimulator(ensemble, n_jobs)
