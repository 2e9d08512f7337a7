"""What each realization is drawn from, and what it is conditioned on."""

from collections.abc import Sequence
from dataclasses import dataclass

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.search import Sites
from skgeouq._model.data import GaussianData
from skgeouq._model.draws.conditioning import misses
from skgeouq._utils import Array
from skgeouq.distributions import ScoreTable


@dataclass(frozen=True)
class Ensemble:
    """Realization ``r`` is a Gaussian field that goes through item ``r`` of ``tables``.

    Its covariance is item ``r`` of ``variants``, and it is conditioned by kriging with
    ``covariance``. Too few items are reused in turn, and with no tables it stays Gaussian. Its
    mean is an unknown combination of drift columns, of which the sites' are ``drift``.
    """

    key: tuple[int, ...]  # A seed and a purpose.
    count: int
    sites: Sites
    covariance: Covariance
    variants: Sequence[Covariance]
    tables: Sequence[ScoreTable] = ()
    data: GaussianData | None = None
    drift: Array | None = None
    is_swept: bool = True  # Whether the frequencies of its waves vary across the samples.
    is_direct: bool = False  # One factor of data and targets, whatever their number and layout.
    # Whether its structures share one set of waves, and its kriging may go by patches. One that
    # 0.3 stored keeps its numbers.
    is_quick: bool = False

    @property
    def n_data(self) -> int:
        return 0 if self.data is None else len(self.sites)

    @property
    def is_plain(self) -> bool:
        """Whether there is one model with a mean of zero, and the data, if any, are exact."""
        is_exact = self.data is None or not self.data.noise.any()
        return is_exact and self.drift is None and len(self.variants) == 1

    def variant(self, number: int) -> Covariance:
        return self.variants[number % len(self.variants)]

    def misses(self, field: Array, some: slice) -> Array:
        """What ``some`` unconditional realizations at the sites miss the data by."""
        assert self.data is not None
        return misses(self.data, field, self.tables, self.key, some)

    def to_values(self, number: int, scores: Array) -> Array:
        return self.tables[number % len(self.tables)].to_values(scores) if self.tables else scores
