"""From the ``method`` parameter to a simulator."""

from typing import Any

from skgeouq._engine.fields import has_spectrum, is_gridded
from skgeouq._engine.sizes import SPECTRAL_FROM
from skgeouq._model.draws.ensemble import Ensemble
from skgeouq._model.draws.factors import MAX_SEQUENTIAL_WEIGHTS, SEQUENTIAL_NEIGHBORS, neighbors_for
from skgeouq._model.draws.simulators import Simulator, factor_simulator
from skgeouq._model.draws.spectral import SpectralSimulator
from skgeouq._utils import Array, check_choice, check_count

_TARGETS_A_SAMPLE = 4  # Waves at a scattered sample cost as much as this many rows of a factor.


def check_method(method: Any, n_neighbors: Any) -> None:
    check_choice(method, "method", ("auto", "dense", "sequential", "spectral"))
    check_count(n_neighbors, "n_neighbors")


def choose_method(
    ensemble: Ensemble, targets: Array, n_neighbors: int, on_any_grid: bool = False
) -> str:
    """``"spectral"`` where waves are cheaper than a factor; otherwise still ``"auto"``."""
    if ensemble.is_direct or not has_spectrum(ensemble.covariance):
        return "auto"
    if (len(targets) + ensemble.n_data) * n_neighbors > MAX_SEQUENTIAL_WEIGHTS:
        return "spectral"
    is_large = len(targets) >= max(SPECTRAL_FROM, _TARGETS_A_SAMPLE * ensemble.n_data)
    is_cheaper = (is_large or on_any_grid or len(ensemble.variants) > 1) and is_gridded(targets)
    return "spectral" if is_cheaper else "auto"


def make_simulator(
    ensemble: Ensemble,
    method: str,
    n_jobs: int | None,
    n_neighbors: int = SEQUENTIAL_NEIGHBORS,
    n_targets: int = 0,
) -> Simulator:
    """A factor must hold the data and ``n_targets``, and waves need not know of them."""
    if method != "spectral" and ensemble.covariance.structures:  # A nugget alone needs no factor.
        k = neighbors_for(method, "sequential", n_neighbors, ensemble.n_data + n_targets)
        return factor_simulator(ensemble, k, n_jobs)
    if not has_spectrum(ensemble.covariance):
        raise ValueError(
            "Spectral simulation needs a built-in variogram family in at most three dimensions, "
            "and a hole effect along one direction only. Use method='sequential'."
        )
    return SpectralSimulator(ensemble, n_jobs)
