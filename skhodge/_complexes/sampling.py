"""Farthest-point sampling."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._types import Array
from .geometry import SLACK

_TREE_POINTS = 10_000


def farthest_points(points: Array, count: int, spacing: float) -> Array:
    """Indices of up to `count` points more than `spacing` apart, each the farthest from the rest.

    Starting farthest from the centroid leaves nothing to the order or the pose of the points.
    """
    if not len(points):
        return np.empty(0, np.intp)
    points = points - points[0]
    unit = 2.0 ** np.frexp(np.abs(points).max())[1]  # exact, and keeps squares inside float64
    points, spacing = points / unit, max(spacing / unit * SLACK, 1e-14)
    tree = KDTree(points) if len(points) > _TREE_POINTS else None
    gaps = np.full(len(points), np.inf)
    chosen = [int(cdist(points.mean(axis=0, keepdims=True), points).argmax())]
    while len(chosen) < count:
        newest = chosen[-1]
        # Only points nearer to the newest landmark than its own gap can have theirs shortened.
        near: Array | slice = slice(None)
        if tree is not None and len(chosen) > 200:
            near = np.array(tree.query_ball_point(points[newest], gaps[newest] * SLACK))
        gaps[near] = np.minimum(gaps[near], cdist(points[[newest]], points[near])[0])
        farthest = int(gaps.argmax())
        if gaps[farthest] <= spacing:
            break
        chosen.append(farthest)
    return np.array(chosen)
