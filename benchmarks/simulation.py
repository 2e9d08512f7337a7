"""Conditional simulation beside the release and the peers."""

from functools import partial

from benchmarks.common import run_gstat
from benchmarks.race import Contestant, Timed, timed
from benchmarks.speed import JOBS, MODEL, Case, Target, grid, gstlearn_inputs, samples
from skgeouq.simulation import GaussianSimulation

N_SAMPLES, SIDE, COUNT = 2_000, 500, 100
_NEIGHBORS = 32  # For the peers' kriging, as for ours.


def ours(count: int = COUNT, side: int = SIDE) -> None:
    simulation = GaussianSimulation(MODEL, n_realizations=count, random_state=0, n_jobs=JOBS)
    simulation.fit(*samples(N_SAMPLES)).transform(grid(side))


def turning_bands(side: int = SIDE) -> Timed:
    """gstlearn's default of 100 bands, with a moving neighbourhood."""
    gl, data, model = gstlearn_inputs(N_SAMPLES)
    step = 1000 / side
    cells = gl.DbGrid.create([side, side], [step, step], [step / 2, step / 2])
    near = gl.NeighMoving.create(False, _NEIGHBORS)
    status, seconds = timed(lambda: gl.simtub(data, cells, model, near, nbsimu=COUNT))
    if status:
        raise RuntimeError("gstlearn's simtub failed.")
    return Timed(None, seconds)


def sequential_gstat(side: int = SIDE) -> Timed:
    """gstat has one thread, so each core gets half of the realizations."""
    code = f"""
    part <- function(n) ncol(krige(z ~ 1, ~x + y, data, targets, vgm(0.8, "Sph", 150, 0.2),
                                   nmax={_NEIGHBORS}, beta=0, nsim=n, debug.level=0))
    seconds <- system.time(k <- parallel::mclapply(rep({COUNT // JOBS}, {JOBS}), part,
                                                   mc.cores={JOBS}))[3]
    stopifnot(sum(unlist(k) - 2) == {COUNT})
    result <- seconds
    """
    X, y = samples(N_SAMPLES)
    data, targets = (dict(zip("xy", a.T, strict=True)) for a in (X, grid(side)))
    return Timed(None, float(run_gstat(code, data=data | {"z": y}, targets=targets)))


def randomization_gstools(side: int = 100) -> Timed:
    """Timed on fewer cells, and scaled: it kriges once, and then sums waves for each field."""
    import gstools

    gstools.config.NUM_THREADS = JOBS
    X, y = samples(N_SAMPLES)
    model = gstools.Spherical(dim=2, var=0.8, len_scale=150, nugget=0.2)
    field = gstools.CondSRF(gstools.krige.Simple(model, X.T, y, mean=0, exact=True))
    field.set_pos(grid(side).T)
    first, later = (timed(partial(field, seed=seed)).seconds for seed in (0, 1))
    # Part of a field's time goes to drawing its frequencies, whatever the number of cells.
    fixed = timed(partial(gstools.SRF(model), X[:1].T, seed=2)).seconds
    scale = (SIDE / side) ** 2
    return Timed(None, scale * (first - later) + COUNT * (fixed + scale * max(later - fixed, 0)))


CASES = {
    "simulate": Case(
        "Conditional simulation, 2,000 samples, 500 × 500, 100 realizations",
        {
            "skgeouq": Contestant(ours),
            "skgeouq[fast]": Contestant(ours, fast=True),
            "ten": Contestant(partial(ours, 10)),
            "ten[fast]": Contestant(partial(ours, 10), fast=True),
            "release": Contestant(ours, released=True),
            "release[fast]": Contestant(ours, fast=True, released=True),
        },
        [
            Target("skgeouq", "release", 1.3, at_most=True),
            Target("skgeouq[fast]", "release[fast]", 1.3, at_most=True),
            Target("ten", "skgeouq"),
            Target("ten[fast]", "skgeouq[fast]"),
        ],
    ),
    "simulate-peers": Case(
        "The same beside other packages",
        {
            "skgeouq": Contestant(ours),
            "gstlearn": Contestant(turning_bands, "gstlearn"),
            "gstat": Contestant(sequential_gstat, "gstat"),
            "GSTools": Contestant(randomization_gstools, "gstools"),
        },
        [Target(peer, "skgeouq") for peer in ("gstlearn", "gstat", "GSTools")],
    ),
}
