"""What the two resamplers and the simulator have in common."""

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skgeouq import ConditionalFiniteDomain, SpatialBootstrap
from skgeouq._engine.parallel import map_chunks
from skgeouq.simulation import GaussianSimulation, IndicatorSimulation
from skgeouq.variogram import Exponential
from tests.helpers import simulate

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not settled")

MODEL = Exponential(range=30, nugget=0.1)
X, Y = simulate(MODEL, 40, seed=0)
TARGETS = np.random.default_rng(1).uniform(0, 100, (50, 2))
MANY = {"n_realizations": 300, "random_state": 0}
TRANSFORMERS = [
    SpatialBootstrap(MODEL, **MANY),
    ConditionalFiniteDomain(MODEL, n_configurations=4, n_orders=2, random_state=0),
    GaussianSimulation(MODEL, **MANY),
    SpatialBootstrap(MODEL, method="sparse", n_neighbors=8, **MANY),
    GaussianSimulation(MODEL, method="sequential", n_neighbors=8, **MANY),
    IndicatorSimulation(MODEL, thresholds=3, **MANY),
]
every = pytest.mark.parametrize("transformer", TRANSFORMERS, ids=lambda t: type(t).__name__)


def run(transformer, **options):
    return clone(transformer).set_params(**options).fit(X, Y).transform(TARGETS)


@pytest.fixture(scope="module")
def dask_client():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster, distributed.Client(cluster):
        yield


@pytest.mark.parametrize("backend", ["threading", "loky", "dask"])
def test_one_seed_gives_one_result_on_every_backend(backend, request):
    if backend == "dask":
        request.getfixturevalue("dask_client")
    for transformer in TRANSFORMERS:
        with parallel_config(backend=backend):
            parallel = run(transformer, n_jobs=2)
        assert_allclose(parallel, run(transformer), atol=1e-10)


class Parcel:
    """Counts how often it is packed for a worker."""

    sent = 0

    def __reduce__(self):
        Parcel.sent += 1
        return getattr, (np, "negative")


def test_work_travels_once_a_worker():
    assert map_chunks(Parcel(), range(50), n_jobs=2, prefer="processes") == list(range(0, -50, -1))
    assert Parcel.sent == 2


@every
def test_chunk_size_row_order_and_pipelines_change_nothing(transformer, monkeypatch):
    expected = run(transformer)
    monkeypatch.setattr("skgeouq.simulation._realizations._CHUNK_VALUES", 700)
    monkeypatch.setattr("skgeouq._engine.fields.factors._BLOCK_ROWS", 7)
    pipeline = make_pipeline(StandardScaler(with_std=False), clone(transformer))
    assert_allclose(
        pipeline.fit(X[::-1], Y[::-1]).transform(TARGETS[::-1])[::-1], expected, atol=1e-9
    )
    assert not np.allclose(run(transformer, random_state=1), expected)


@every
@pytest.mark.parametrize(
    ("y", "weights", "message"),
    [(Y, -np.ones(40), "negative"), (Y, np.zeros(40), "zero"), (np.ones(40), None, "constant")],
)
def test_bad_samples(transformer, y, weights, message):
    with pytest.raises(ValueError, match=message):
        clone(transformer).fit(X, y, weights)


def expected_failures(transformer):
    if isinstance(transformer, SpatialBootstrap):
        reason = "A realization is one joint draw, which depends on the whole set of locations."
        return {"check_methods_subset_invariance": reason}
    reason = "A declustering weight is no count of rows: a sample of weight zero still conditions."
    return {"check_sample_weight_equivalence_on_dense_data": reason}


@pytest.mark.filterwarnings("ignore::skgeouq.exceptions.GeostatWarning")
@parametrize_with_checks(
    [
        SpatialBootstrap(MODEL, n_realizations=5),
        TRANSFORMERS[1],
        GaussianSimulation(MODEL, n_realizations=5),
    ],
    expected_failed_checks=expected_failures,
)
def test_estimator_checks(estimator, check):
    check(estimator)
