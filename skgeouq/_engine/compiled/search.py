"""Nearest neighbours in up to three dimensions, each search starting from the last one's answer.

Successive targets are close, so few of the last target's neighbours have to be replaced. Where
they are very close, as on a fine grid, one pool of the points around them serves many in a row.
"""

import numba
import numpy as np
from scipy.spatial import cKDTree

from skgeouq._utils import Array

_LEAF = 8
_STRIDE = 16  # A loop of a multiple of this many turns is all vector instructions.
_SHORT_STEP = 0.2  # From target to target, as a share of the neighbours' reach, for a pool to pay.
_POOL_REACH = 1.45  # As a multiple of the neighbours' reach.
_SAFE = 1 - 1e-9  # Keeps rounding from hiding a point just outside the pool.
_POOL_SIZE = 8  # As a multiple of the number of neighbours; a fuller pool is given up.
_jit = numba.njit(cache=True, nogil=True, error_model="numpy")


class BoxTree:
    """A binary tree of bounding boxes over runs of points, in the order of a k-d tree's leaves.

    Node ``i`` has the children ``2 i`` and ``2 i + 1``; a box is its three lows and three highs.
    """

    def __init__(self, tree: cKDTree) -> None:
        self._order, self._points = tree.indices, _in_space(tree.data[tree.indices])
        starts = np.arange(0, tree.n, _LEAF)
        width = 1 << (len(starts) - 1).bit_length()
        self._boxes = np.tile(np.repeat([np.inf, -np.inf], 3), (2 * width, 1))
        for side, extreme in ((self._boxes[:, :3], np.minimum), (self._boxes[:, 3:], np.maximum)):
            side[width : width + len(starts)] = extreme.reduceat(self._points, starts)
            for first in (width >> shift for shift in range(1, width.bit_length())):
                children = side[2 * first : 4 * first]
                side[first : 2 * first] = extreme(children[::2], children[1::2])

    def query(self, targets: Array, k: int, reach: float) -> tuple[Array, Array]:
        """The same as ``tree.query(targets, k, distance_upper_bound=reach)``."""
        distance, index = np.empty((len(targets), k)), np.empty((len(targets), k), dtype=np.intp)
        tree = self._boxes, self._points, self._order
        _query(*tree, _in_space(targets), reach * reach, distance, index)
        return distance, index


def _in_space(points: Array) -> Array:
    padded = np.zeros((len(points), 3))
    padded[:, : points.shape[1]] = points
    return padded


@_jit
def _to_point(points: Array, i: int, x: float, y: float, z: float) -> float:
    return (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2


@_jit
def _to_box(boxes: Array, i: int, x: float, y: float, z: float) -> float:
    return (
        max(boxes[i, 0] - x, x - boxes[i, 3], 0.0) ** 2
        + max(boxes[i, 1] - y, y - boxes[i, 4], 0.0) ** 2
        + max(boxes[i, 2] - z, z - boxes[i, 5], 0.0) ** 2
    )


@_jit
def _insert(squares: Array, found: Array, place: int, square: float, point: int) -> None:
    """Put a point into the sorted list, at ``place`` or before."""
    while place and squares[place - 1] > square:
        squares[place], found[place] = squares[place - 1], found[place - 1]
        place -= 1
    squares[place], found[place] = square, point


@_jit
def _descend(
    boxes: Array,
    points: Array,
    x: float,
    y: float,
    z: float,
    most: float,
    best: tuple,
    stack: tuple,
) -> None:
    """Turn the last target's ``best`` points into this one's, by a walk down the tree."""
    (squares, found, is_found), (nodes, gaps) = best, stack
    n, k, first_leaf = len(points), len(found), len(boxes) // 2
    for j in range(k):
        is_found[found[j]] = True
        square = _to_point(points, found[j], x, y, z) if found[j] < n else np.inf
        _insert(squares, found, j, square, found[j])
    bound = min(squares[k - 1], most)
    nodes[0], gaps[0], depth = 1, 0.0, 1
    while depth:
        depth -= 1
        node, gap = nodes[depth], gaps[depth]
        while gap < bound and node < first_leaf:  # Go down the nearer side; keep the other.
            left, right = _to_box(boxes, 2 * node, x, y, z), _to_box(boxes, 2 * node + 1, x, y, z)
            nodes[depth], gaps[depth] = 2 * node + (left <= right), max(left, right)
            depth += gaps[depth] < bound
            node, gap = 2 * node + (left > right), min(left, right)
        if gap < bound:
            start = (node - first_leaf) * _LEAF
            for i in range(start, min(start + _LEAF, n)):
                square = _to_point(points, i, x, y, z)
                if (square < bound) & ~is_found[i]:
                    is_found[found[k - 1]], is_found[i] = False, True
                    _insert(squares, found, k - 1, square, i)
                    bound = min(squares[k - 1], most)
    for j in range(k):
        is_found[found[j]] = False


@_jit
def _gather(
    boxes: Array,
    points: Array,
    x: float,
    y: float,
    z: float,
    most: float,
    pool: Array,
    nodes: Array,
) -> int:
    """Pool the points up to the squared distance ``most``; their count, or zero if too many."""
    nodes[0], depth, count, first_leaf = 1, 1, 0, len(boxes) // 2
    while depth:
        depth -= 1
        node = nodes[depth]
        if node < first_leaf:
            for child in (2 * node, 2 * node + 1):
                nodes[depth] = child
                depth += _to_box(boxes, child, x, y, z) <= most
        elif count + _LEAF > len(pool):
            return 0
        else:
            start = (node - first_leaf) * _LEAF
            for i in range(start, min(start + _LEAF, len(points))):
                pool[count] = i
                count += _to_point(points, i, x, y, z) <= most
    return count


@_jit
def _keep_nearest(near: Array, which: Array, count: int, squares: Array, found: Array) -> None:
    """Sort by counting the smaller entries, which has no branch to mispredict."""
    padded = -(-count // _STRIDE) * _STRIDE
    near[count:padded] = np.inf
    found[:] = -1
    for i in range(count):
        rank, square = 0, near[i]
        for j in range(padded):
            rank += near[j] < square
        while rank < len(found) and found[rank] >= 0:  # A tie.
            rank += 1
        if rank < len(found):
            squares[rank], found[rank] = square, which[i]


@_jit
def _query(
    boxes: Array,
    points: Array,
    order: Array,
    targets: Array,
    most: float,
    distance: Array,
    index: Array,
) -> None:
    """Fill in the nearest points whose squared distance is below ``most``."""
    n, k = len(points), index.shape[1]
    squares, found = np.full(k, np.inf), np.full(k, n)
    best = squares, found, np.zeros(n + 1, dtype=np.bool_)
    stack = np.empty(64, dtype=np.intp), np.empty(64)
    pool, n_pooled, centre, radius = np.empty(_POOL_SIZE * k + _LEAF, dtype=np.intp), 0, 0, 0.0
    near, which = np.empty(len(pool) + _STRIDE), np.empty(len(pool) + 1, dtype=np.intp)
    for t in range(len(targets)):
        x, y, z = targets[t, 0], targets[t, 1], targets[t, 2]
        step = _to_point(targets, max(t - 1, 0), x, y, z)
        is_close, bound = squares[k - 1] < most and step < _SHORT_STEP**2 * squares[k - 1], 0.0
        if is_close:
            for j in range(k):  # The last neighbours show how far the new ones can be.
                bound = max(bound, _to_point(points, found[j], x, y, z))
            if np.sqrt(bound) + np.sqrt(_to_point(targets, centre, x, y, z)) >= radius * _SAFE:
                centre, radius = t, _POOL_REACH * np.sqrt(bound)
                n_pooled = _gather(boxes, points, x, y, z, radius**2, pool, stack[0])
        if is_close and n_pooled:
            count = 0
            for i in pool[:n_pooled]:
                near[count], which[count] = _to_point(points, i, x, y, z), i
                count += near[count] <= bound
            _keep_nearest(near, which, count, squares, found)
        else:
            _descend(boxes, points, x, y, z, most, best, stack)
        for j in range(k):
            is_near = squares[j] < most
            distance[t, j] = np.sqrt(squares[j]) if is_near else np.inf
            index[t, j] = order[found[j]] if is_near else n
