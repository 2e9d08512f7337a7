"""The speed cases: ours, the peers', and the ratios to reach."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

import skgeouq as sg
from benchmarks.common import DATA, run_gstat
from benchmarks.race import Contestant, Timed, timed
from skgeouq._utils import Array
from skgeouq.distributions import Distribution, Normal, Overlap
from skgeouq.io import read_table
from skgeouq.metrics import accuracy_scores
from skgeouq.variogram import Exponential, Spherical

MODEL = Spherical(range=150, nugget=0.2)
JOBS = 2


class Target(NamedTuple):
    """The time of ``slower`` over that of ``faster`` should be at least, or at most, ``bound``."""

    slower: str
    faster: str
    bound: float | None = None
    at_most: bool = False


class Case(NamedTuple):
    title: str
    contestants: dict[str, Contestant]
    targets: list[Target]


@cache
def samples(n: int) -> tuple[Array, Array]:
    """Uniform points with a synthetic field: random waves plus noise, of variance one."""
    rng = np.random.default_rng(0)
    waves = zip(rng.normal(0, 0.02, (40, 2)), rng.uniform(0, 2 * np.pi, 40), strict=True)
    X = rng.uniform(0, 1000, (n, 2))
    return X, 0.2 * sum(np.cos(X @ k + phase) for k, phase in waves) + rng.normal(0, 0.2**0.5, n)


@cache
def grid(side: int, shuffled: bool = False) -> Array:
    axis = (np.arange(side) + 0.5) * 1000 / side
    points = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    return np.random.default_rng(1).permutation(points) if shuffled else points


def moments(model: sg.OrdinaryKrigingCCDF, n: int, targets: Array) -> Array:
    distribution = model.fit(*samples(n)).predict_distribution(targets)
    return np.array([distribution.mean(), distribution.var()])


def plain_covariance(X: Array) -> Array:
    r = np.minimum(cdist(X, X) / 150, 1)
    return np.asfortranarray(0.8 * (1 - 1.5 * r + 0.5 * r**3) + 0.2 * (r == 0))


# Leave-one-out


def loo() -> Array:
    scores = sg.loo_scores(sg.SimpleKrigingCCDF(MODEL, mean=0), *samples(2000))
    return np.array([scores.goodness, scores.uncertainty])


def loo_answer(y: Array, error: Array, std: Array) -> Array:
    scores = accuracy_scores(y, Normal(y + error, std))
    return np.array([scores.goodness, scores.uncertainty])


def loo_lapack() -> Timed:
    X, y = samples(2000)
    matrix, options = plain_covariance(X), {"lower": True}
    inverse, seconds = timed(
        lambda: lapack.dtrtri(
            lapack.dpotrf(matrix, overwrite_a=True, **options)[0], overwrite_c=True, **options
        )[0]
    )
    precision = (inverse**2).sum(axis=0)
    return Timed(loo_answer(y, -inverse.T @ (inverse @ y) / precision, precision**-0.5), seconds)


def gstlearn_inputs(n: int) -> tuple:
    import gstlearn as gl

    X, y = samples(n)
    data = gl.Db.create()
    data["x1"], data["x2"], data["z"] = X[:, 0].copy(), X[:, 1].copy(), y
    data.setLocators(["x1", "x2"], gl.ELoc.X)
    data.setLocator("z", gl.ELoc.Z)
    model = gl.Model.createFromParam(gl.ECov.SPHERICAL, range=150, sill=0.8)
    model.addCovFromParam(gl.ECov.NUGGET, sill=0.2)
    return gl, data, model


def loo_gstlearn() -> Timed:
    gl, data, model = gstlearn_inputs(2000)
    seconds = timed(lambda: gl.xvalid(data, model, gl.NeighUnique.create(), False, 1, -1)).seconds
    return Timed(loo_answer(samples(2000)[1], data["*esterr"], data["*stdev"]), seconds)


# Moving neighbourhood


def local(shuffled: bool) -> Array:
    model = sg.OrdinaryKrigingCCDF(MODEL, n_neighbors=24, n_jobs=JOBS)
    return moments(model, 10_000, grid(500, shuffled))


def local_krigekit(shuffled: bool) -> Array:
    import krigekit

    model = {"vtype": "sph", "nugget": 0.2, "sill": 0.8, "a_major": 150}
    targets = grid(500, shuffled)
    result = krigekit.ordinary_kriging(*samples(10_000), targets, model, nmax=24, nthread=JOBS)
    return np.reshape(result, (2, -1))


def local_gstat() -> Timed:
    """gstat has one thread, so each core gets half of the targets."""
    code = f"""
    part <- function(t) krige(z ~ 1, ~x + y, data, t, vgm(0.8, "Sph", 150, 0.2), nmax=24,
                              debug.level=0)
    halves <- split(targets, sort(rep_len(1:{JOBS}, nrow(targets))))
    seconds <- system.time(k <- parallel::mclapply(halves, part, mc.cores={JOBS}))[3]
    k <- do.call(rbind, k)
    result <- rbind(cbind(k$var1.pred, k$var1.var), seconds)
    """
    X, y = samples(10_000)
    data, targets = (dict(zip("xy", a.T, strict=True)) for a in (X, grid(500)))
    result = run_gstat(code, data=data | {"z": y}, targets=targets)
    return Timed(result[:-1].T, result[-1, 0])


def local_case(title: str, shuffled: bool, bounds: tuple[float, float]) -> Case:
    contestants = {
        "skgeouq": Contestant(partial(local, shuffled)),
        "skgeouq[fast]": Contestant(partial(local, shuffled), fast=True, tolerance=1e-10),
        "krigekit": Contestant(partial(local_krigekit, shuffled), "krigekit", tolerance=1e-5),
    }
    targets = [
        Target("krigekit", "skgeouq", bounds[0]),
        Target("krigekit", "skgeouq[fast]", bounds[1]),
    ]
    if not shuffled:
        contestants["gstat"] = Contestant(local_gstat, "gstat")
        targets.append(Target("gstat", "skgeouq"))
    return Case(title, contestants, targets)


# All data


@cache
def scattered(n: int) -> Array:
    return np.random.default_rng(2).uniform(0, 1000, (n, 2))


def dense() -> Array:
    model = sg.SimpleKrigingCCDF(Exponential(range=150, nugget=0.2), mean=0, n_jobs=JOBS)
    return moments(model, 2000, scattered(50_000))


def dense_gaussian_process() -> Array:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    kernel = 0.8 * kernels.Matern(50, nu=0.5) + kernels.WhiteKernel(0.2)
    model = GaussianProcessRegressor(kernel, optimizer=None).fit(*samples(2000))
    mean, std = model.predict(scattered(50_000), return_std=True)
    return np.array([mean, std**2])


def dense_pykrige() -> Timed:
    """PyKrige has no simple kriging, so it is checked against our ordinary kriging here."""
    from pykrige import OrdinaryKriging

    (X, y), targets = samples(2000), scattered(50_000)
    model = {"sill": 1.0, "range": 150.0, "nugget": 0.2}
    answer, seconds = timed(
        lambda: OrdinaryKriging(*X.T, y, "exponential", model).execute("points", *targets.T)
    )
    ours = moments(sg.OrdinaryKrigingCCDF(Exponential(range=150, nugget=0.2)), 2000, targets[:500])
    np.testing.assert_allclose(np.array(answer)[:, :500], ours, atol=1e-6)
    return Timed(None, seconds)


# Resampling. Random answers agree to within their sampling error.


def bootstrap() -> Array:
    fitted = sg.SpatialBootstrap(MODEL, random_state=0, n_jobs=JOBS).fit(*samples(5000))
    return np.log([fitted.mean_std_ / fitted.variance_**0.5])


def bootstrap_lapack() -> Timed:
    matrix = plain_covariance(samples(5000)[0])
    white = np.random.default_rng(0).standard_normal((1000, 5000)).T
    fields, seconds = timed(lambda: lapack.dpotrf(matrix, lower=True, overwrite_a=True)[0] @ white)
    return Timed(np.log([fields.mean(axis=0).std()]), seconds)


def bootstrap_gstools() -> Timed:
    """Its cost is the same for every realization, so 20 are timed and stand for 1,000."""
    import gstools

    gstools.config.NUM_THREADS = JOBS
    field = gstools.SRF(gstools.Spherical(dim=2, var=0.8, len_scale=150, nugget=0.2))
    seconds = timed(lambda: [field(samples(5000)[0].T, seed=i) for i in range(20)]).seconds
    return Timed(None, 50 * seconds)


def finite_domain(n_jobs: int) -> Array:
    from threadpoolctl import threadpool_limits

    model = sg.ConditionalFiniteDomain(MODEL, random_state=0, n_jobs=n_jobs)
    with threadpool_limits(1):
        return model.fit(*samples(500)).means_


# Overlap


def kriged() -> Distribution:
    model = sg.OrdinaryKrigingCCDF(MODEL, n_neighbors=24, n_jobs=JOBS)
    return model.fit(*samples(10_000)).predict_distribution(grid(1000))


def overlap_kriging() -> None:
    kriged()


@cache
def overlap_members() -> list:
    other = sg.InverseDistanceCCDF(MODEL, n_jobs=JOBS).fit(*samples(10_000))
    return [kriged(), other.predict_distribution(grid(1000))]


def overlap() -> Timed:
    def summarise(pair: list) -> None:
        both = Overlap(pair)
        both.mean(), both.var(), both.quantiles([0.1, 0.5, 0.9])

    return timed(partial(summarise, overlap_members()))


# Drillholes


def drillholes(by_hole: bool) -> Timed:
    data = read_table(DATA / "oilsands.dat").numbers([1, 2, 3, 4, 5])
    data = data[data[:, 4] >= 0]
    variogram = Spherical((900, 900, 30), sill=26, nugget=4)
    model, groups = sg.OrdinaryKrigingCCDF(variogram, n_jobs=JOBS), data[:, 0] if by_hole else None
    lap = timed(lambda: sg.loo_scores(model, data[:, 1:4], data[:, 4], groups=groups))
    return Timed(None, lap.seconds)


CASES = {
    "loo": Case(
        "`loo_scores`, 2,000 samples, all data",
        {
            "skgeouq": Contestant(loo),
            "LAPACK": Contestant(loo_lapack),
            "gstlearn": Contestant(loo_gstlearn, "gstlearn"),
        },
        [Target("gstlearn", "skgeouq", 40), Target("skgeouq", "LAPACK", 2, at_most=True)],
    ),
    "grid": local_case("10,000 samples to a 500 × 500 grid, 24 neighbours", False, (1.2, 5)),
    "shuffled": local_case("The same with shuffled targets", True, (1, 1)),
    "dense": Case(
        "2,000 samples to 50,000 targets, all data",
        {
            "skgeouq": Contestant(dense),
            "GaussianProcessRegressor": Contestant(dense_gaussian_process),
            "PyKrige": Contestant(dense_pykrige, "pykrige"),
        },
        [Target("GaussianProcessRegressor", "skgeouq", 1.2), Target("PyKrige", "skgeouq")],
    ),
    "bootstrap": Case(
        "Bootstrap, 5,000 samples × 1,000 realizations",
        {
            "skgeouq": Contestant(bootstrap),
            # Three standard errors of the difference of two log deviations from 1,000 draws.
            "LAPACK": Contestant(bootstrap_lapack, tolerance=3 / 1000**0.5),
            "GSTools": Contestant(bootstrap_gstools, "gstools"),
        },
        [Target("skgeouq", "LAPACK", 1.6, at_most=True), Target("GSTools", "skgeouq")],
    ),
    "cfd": Case(
        "CFD, 500 samples, 100 × 100",
        {
            "two jobs": Contestant(partial(finite_domain, 2)),
            "one thread": Contestant(partial(finite_domain, 1)),
        },
        [Target("one thread", "two jobs", 1.6)],
    ),
    "overlap": Case(
        "Overlap of two normals at 1,000,000 places",
        {
            "overlap": Contestant(overlap),
            "kriging": Contestant(overlap_kriging),
            "kriging[fast]": Contestant(overlap_kriging, fast=True),
        },
        [Target("kriging", "overlap", 1), Target("kriging[fast]", "overlap", 1)],
    ),
}
if (DATA / "oilsands.dat").exists():
    CASES["holes"] = Case(
        "Leave-one-out on `oilsands.dat`",
        {
            "by hole": Contestant(partial(drillholes, True)),
            "by sample": Contestant(partial(drillholes, False)),
        },
        [Target("by hole", "by sample", 3, at_most=True)],
    )
