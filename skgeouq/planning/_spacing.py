"""What regular patterns of new samples would do for blocks and totals."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from sklearn.base import clone
from sklearn.isotonic import isotonic_regression

from skgeouq._engine.parallel import map_fits
from skgeouq._foreign import fit_member
from skgeouq._inputs import (
    Training,
    as_table,
    coords_in,
    fitted_columns,
    named_table,
    read_columns,
    read_coordinates,
    roles_of,
)
from skgeouq._model.draws import Draws, Shared
from skgeouq._utils import (
    Array,
    Seed,
    check_count,
    check_finite,
    check_number,
    check_output_size,
    distinct_rows,
    draw_seed,
    encode_groups,
    muted,
    number,
    stream,
    table,
)
from skgeouq.distributions import Empirical
from skgeouq.estimators import in_units_of, locate, sampler_of
from skgeouq.grid import BlockModel, Grid, block_average, read_tonnage
from skgeouq.planning._picks import check_grid

MAX_NEW_SAMPLES = 100_000


@dataclass(frozen=True)
class SpacingStudy:
    """What :func:`spacing_study` gives. The first entry, whose spacing is infinite, is today.

    Attributes
    ----------
    spacings : ndarray of shape (n_spacings + 1,)
    n_holes, n_samples : ndarray
        The new locations in plan, and the new samples.
    block_std : ndarray
        The mean standard deviation of a block.
    total_std : ndarray
        The standard deviation of the domain's mean.
    share_within : ndarray
        The share of the blocks that are ``within`` of their estimate with this ``confidence``.
    within, confidence : float
    """

    spacings: Array
    n_holes: Array
    n_samples: Array
    block_std: Array
    total_std: Array
    share_within: Array
    within: float
    confidence: float

    def table(self) -> dict[str, Array]:
        """The arrays, as columns."""
        names = "n_holes", "n_samples", "block_std", "total_std", "share_within"
        return {"spacing": np.ma.masked_invalid(self.spacings)} | {n: vars(self)[n] for n in names}

    def rows(self) -> list[list[str]]:
        """The cells of :meth:`summary`."""
        sure = f"blocks within {self.within:.0%} at {self.confidence:.0%}"
        rows = [["spacing", "new places", "new samples", "std of a block", "of the mean", sure]]
        for spacing, *counts, block, total, share in zip(*self.table().values(), strict=True):
            name = "today" if spacing is np.ma.masked else number(spacing)
            rows.append(
                [name, *(f"{n:,.0f}" for n in counts), number(block), number(total), f"{share:.0%}"]
            )
        return rows

    def summary(self) -> str:
        """The study as a table."""
        return table(self.rows(), left=())


def spacing_study(
    model: Any,
    targets: Any,
    spacings: ArrayLike,
    *,
    block: int | Sequence[int] | None = None,
    grid: Grid | BlockModel | None = None,
    within: float = 0.15,
    confidence: float = 0.9,
    n_truths: int = 4,
    n_realizations: int = 100,
    random_state: Seed = 0,
    n_jobs: int | None = None,
) -> SpacingStudy:
    """The uncertainty that would be left by a square pattern of new samples, at each spacing.

    A few realizations serve as truths. Each is sampled on the pattern, the model is fitted anew
    to those samples and the old ones, and its realizations give the uncertainty that is left. The
    samples are the targets nearest to the pattern; in 3-D, columns of them, as vertical holes.

    Parameters
    ----------
    model : fitted estimator
        As for :func:`next_samples`.
    targets : array-like, Grid, BlockModel or GeoDataFrame
    spacings : array-like of shape (n_spacings,)
        None may be closer than the targets are.
    block : int or sequence of int, optional
        As for :func:`~skgeouq.grid.block_average`. By default each target is a block.
    grid : Grid or BlockModel, optional
        The cells or blocks, if ``targets`` is a table of their points with covariates or domains.
    within, confidence : float, default=0.15 and 0.9
    n_truths : int, default=4
    n_realizations : int, default=100
    random_state : int or Generator, default=0
    n_jobs : int, optional

    Returns
    -------
    SpacingStudy

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.variogram import Spherical
    >>> model = OrdinaryKrigingCCDF(Spherical(range=30)).fit([[0, 0], [9, 9]], [4.0, 6.0])
    >>> study = spacing_study(model, Grid((12, 12), first=0.5, size=1), [6, 3], block=4, n_truths=1)
    >>> study.n_samples.tolist(), bool((np.diff(study.block_std) < 0).all())
    ([0.0, 4.0, 16.0], True)
    """
    sizes, seed = np.unique(check_finite(spacings, "spacings"))[::-1], draw_seed(random_state)
    if not sizes.size or sizes[-1] <= 0:
        raise ValueError(f"spacings must be one or more numbers above zero; got {spacings!r}.")
    if grid is None and isinstance(targets, Grid | BlockModel):
        grid = targets
        targets = targets.refine(block) if block and isinstance(targets, BlockModel) else targets
    if block and grid is None:
        raise ValueError("block needs a Grid or a BlockModel, as targets or as grid.")
    n_truths = check_count(n_truths, "n_truths")
    outer = sampler_of(model, Draws())
    X, fitted = outer.read(targets), outer.model
    if locate(fitted) is None:
        raise TypeError(
            f"{type(fitted).__name__} does not keep its samples, to which a spacing study adds. "
            "Wrap it in CalibratedCCDF, and fit that."
        )
    if not (block and isinstance(grid, BlockModel)):
        check_grid(grid, len(X))
    count = check_count(n_realizations, "n_realizations", 10)
    judge = _Judge(model, X, grid, block, count, within, confidence)
    is_cells = isinstance(targets, Grid | BlockModel)
    plan = targets.points if is_cells else read_coordinates(targets, coords_in(model, targets))
    shifts = stream(seed).random((n_truths, 2))
    patterns = [[_pattern(plan, size, shift) for shift in shifts] for size in sizes]
    if not any(len(rows) for rows, _ in patterns[0]):
        raise ValueError(
            f"A spacing of {sizes[0]:g} puts no sample among the targets. Check its unit, or use "
            "closer spacings."
        )
    sampler, shared = sampler_of(fitted, _draws(seed, n_truths)), Shared({})
    truths = sampler.tile(X, sampler.method_for(X), slice(0, n_truths), shared)
    cells, labels, jobs = as_table(X), sampler.labels(shared), []
    for row in patterns:
        for k, (rows, holes) in enumerate(row):
            new = cells[rows], truths[rows, k], [column[rows, k] for column in labels], holes
            jobs.append((_with_more(fitted, *new), seed + 1 + k, rows))
    found = map_fits(partial(_after, judge, clone(fitted)), jobs, n_jobs)
    after = np.reshape(found, (len(sizes), n_truths, 3))
    counts = np.mean(
        [[(len({*holes}), len(rows)) for rows, holes in row] for row in patterns], axis=1
    )
    today, left = judge(fitted, seed), after.mean(axis=1)
    for j in (0, 1):  # More samples cannot add to the deviation that is expected, but chance can.
        left[:, j] = isotonic_regression(left[:, j], y_max=today[j], increasing=False)
    rows = np.vstack([[0, 0, *today], np.hstack([counts, left])])
    return SpacingStudy(np.append(np.inf, sizes), *rows.T, within, confidence)  # type: ignore[call-arg]


def _pattern(points: Array, spacing: float, shift: Array) -> tuple[Array, Array]:
    """The rows nearest to a square pattern in plan, one at each level, and the node of each."""
    plan = points[:, :2]
    tree = KDTree(places := plan[distinct_rows(plan)[0]])
    step = float(np.median(tree.query(places, [2])[0])) if len(places) > 1 else 0.0
    if spacing < step * (1 - 1e-9):
        raise ValueError(
            f"A spacing of {spacing:g} is closer than the targets, which are {step:g} apart. Use "
            "smaller cells, or wider spacings."
        )
    origin = places.min(axis=0) - step / 2 + spacing * shift[: plan.shape[1]]
    nodes = np.unique(np.round((places - origin) / spacing), axis=0) * spacing + origin
    # A node is inside the domain if it is within half a diagonal of a cell's centre.
    sides = tree.query(places[tree.query(nodes)[1]], [min(len(places), 2 * plan.shape[1])])[0]
    near = KDTree(plan).query_ball_point(nodes, sides[:, 0] / np.sqrt(2))
    node, rows = np.repeat(np.arange(len(nodes)), [*map(len, near)]), np.hstack(near).astype(int)
    order = np.lexsort((*points[rows].T, np.linalg.norm(plan[rows] - nodes[node], axis=1)))
    levels = np.column_stack([node, points[rows, 2:]])[order]
    kept = order[np.unique(levels, axis=0, return_index=True)[1]]
    kept = kept[np.unique(rows[kept], return_index=True)[1]]
    if len(kept) > MAX_NEW_SAMPLES:
        raise ValueError(
            f"A spacing of {spacing:g} takes {len(kept):,} samples; the limit is "
            f"{MAX_NEW_SAMPLES:,}. Study a typical part of the domain."
        )
    return rows[kept], node[kept]


def _draws(seed: int, count: int) -> Draws:
    return Draws(seed, count, is_uncertain=True, own_seed=seed % 2**32)


def _with_more(
    fitted: Any, new: Array, values: Array, labels: list[Array], holes: Array
) -> Training:
    """The model's samples and new, exact ones, which show their domains too."""
    located: Any = locate(fitted)
    (old, coords), (names, n_columns) = located, fitted_columns(fitted)
    n, whole = len(old.values), np.vstack([old.table, new])
    if whole.dtype == object:  # Dates and numbers cannot share a column.
        whole[:, coords] = np.vstack([read_columns(old.table, coords), read_columns(new, coords)])
    for j, column in zip(roles_of(fitted).domains_among(names, n_columns), labels, strict=False):
        is_drawn = np.not_equal(column, np.array(None))
        whole[n + np.flatnonzero(is_drawn), j] = column[is_drawn]
    weights = groups = None
    if (given := old.sample_weight) is not None:
        # A pattern needs no declustering, and the old samples count as Kish's effective number.
        weights = np.append(given * given.sum() / (given @ given), np.ones(len(new)))
    if old.groups is not None or len(set(holes)) < len(holes):
        groups = np.append(
            np.arange(n) if old.groups is None else encode_groups(old.groups, n), n + holes
        )
    noise = None if old.noise is None else np.append(old.noise, np.zeros(len(new)))
    bounds = None if old.censored is None else np.vstack([old.censored, np.tile(values, (2, 1)).T])
    X = named_table(whole, names, old.X)
    return Training(X, as_table(X), np.append(old.values, values), weights, noise, groups, bounds)


class _Judge:
    """From a fitted model to the deviations of blocks and of the mean, and the share within."""

    def __init__(
        self,
        model: Any,
        X: Any,
        grid: Any,
        block: Any,
        count: int,
        within: float,
        confidence: float,
    ) -> None:
        self._in_units = partial(in_units_of, model)
        self._X, self._grid, self._block, self._count = X, grid, block, count
        self._within = check_number(within, "within", 0)
        self._confidence = check_number(confidence, "confidence", 0, 1)
        check_output_size(len(X), 1 if block else count, "Give block, or use larger cells.")

    def __call__(self, fitted: Any, seed: int, sampled: Any = ()) -> list[float]:
        sampler = self._in_units(sampler_of(fitted, _draws(seed, self._count)))
        if self._block:
            values: Any = block_average(sampler.tiles(self._X), self._grid, self._block)
        else:
            values = sampler.draw(self._X)
        weights = np.broadcast_to(
            read_tonnage(values, None if self._block else self._grid, None), len(values)
        )
        shares, blocks = weights / weights.sum(), Empirical(values := np.asarray(values))
        is_sure = blocks.within(self._within) >= self._confidence - 1e-9
        rest = shares.copy()
        if len(values) == len(self._X) > len(sampled) > 0:
            rest[sampled] = 0  # A sampled point is exact, but the ground that it stands for is not.
        rest /= rest.sum()
        return [rest @ blocks.std(), np.std(shares @ values), min(rest @ is_sure, 1.0)]


def _after(judge: _Judge, estimator: Any, job: tuple[Training, int, Array]) -> list[float]:
    with muted():
        return judge(fit_member(estimator, job[0]), *job[1:])
