"""Farthest-point sampling."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._input.rounding import typical_magnitude
from .._kernels import switch
from .._types import Array
from .geometry import SLACK, Coordinates, Geometry

_TREE_POINTS = 10_000
_KERNEL_WORK = range(50_000, 10**9)  # distances; beyond, the tree wins
# Distances to the first few points fix a frame, whatever the order and pose. They tilt the gaps
# by far more than rounding does, and by far less than gaps that truly differ.
_FRAME = np.array([1.0, 0.618, 0.377, 0.233]) * 1e-7

Shorten = Callable[[int, float, int], tuple[Any, Array]]


def farthest_points(
    geometry: Geometry, count: int, spacing: float = 0.0, *, settle_ties: bool = True
) -> Array:
    """Indices of up to `count` points more than `spacing` apart, each the farthest from the rest.

    Copies are never taken. The start leaves nothing to the order or the pose of the points.
    """
    if not geometry.n_points:
        return np.empty(0, np.intp)
    frame = _FRAME if settle_ties else _FRAME[:0]
    if settle_ties:
        spacing = max(spacing, geometry.resolution)
    count = min(count, geometry.n_points)
    if type(geometry) is Coordinates and geometry.is_euclidean:
        return _among_coordinates(geometry.points, count, spacing * geometry.step * SLACK, frame)
    near = geometry.nearest(8)[0]
    start = int(np.where(near < np.inf, near, 0).sum(axis=1).argmax())

    def distances(newest: int, gap: float, taken: int) -> tuple[Any, Array]:
        return slice(None), np.minimum(geometry.distances(np.array([newest]))[0], 1e300)

    return _greedy(distances, geometry.n_points, start, count, spacing * SLACK, frame)


def _among_coordinates(points: Array, count: int, spacing: float, frame: Array) -> Array:
    ordinary = np.abs(points).max(axis=1) <= typical_magnitude(points)
    points = points - points[ordinary.argmax()]
    unit = 2.0 ** np.frexp(typical_magnitude(points))[1]  # exact
    points, spacing = points / unit, max(spacing / unit, 1e-14)
    start = int(cdist(points.mean(axis=0, keepdims=True), points).argmax())
    if len(points) > 256 and count * len(points) in _KERNEL_WORK and switch.compiled():
        from .._kernels.sampling import farthest_first

        return farthest_first(np.ascontiguousarray(points.T), start, count, spacing, frame.copy())
    tree = KDTree(points) if len(points) > _TREE_POINTS and points.shape[1] <= 8 else None

    def distances(newest: int, gap: float, taken: int) -> tuple[Any, Array]:
        # Only points nearer to the newest landmark than its own gap can have theirs shortened.
        near: Array | slice = slice(None)
        if tree is not None and taken > 200:
            near = np.array(tree.query_ball_point(points[newest], gap * (1 + 1e-6)))
        return near, cdist(points[newest : newest + 1], points[near])[0]

    return _greedy(distances, len(points), start, count, spacing, frame)


def _greedy(
    distances: Shorten, n_points: int, start: int, count: int, spacing: float, frame: Array
) -> Array:
    gaps, tilt, chosen = np.full(n_points, np.inf), np.ones(n_points), [start]
    priority = gaps.copy()
    while len(chosen) < count:
        near, lengths = distances(chosen[-1], gaps[chosen[-1]], len(chosen))
        if len(chosen) <= len(frame):
            tilt += frame[len(chosen) - 1] * lengths / max(lengths.max(), 1e-300)
        gaps[near] = shortened = np.minimum(gaps[near], lengths)
        priority[near] = shortened * tilt[near]
        farthest = int(priority.argmax())
        if gaps[farthest] <= spacing:
            break
        chosen.append(farthest)
    return np.array(chosen)
