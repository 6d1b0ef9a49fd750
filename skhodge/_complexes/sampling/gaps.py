"""Each point's distance to the nearest chosen point, kept up to date as points are chosen."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..._input.rounding import typical_magnitude
from ..._kernels import switch
from ..._types import Array
from ..geometry import SLACK, Coordinates, Distances, Geometry
from ..geometry.base import ALL, Rows
from ..ties import TIE, finite

# A tree finds the points that a new one is near, once there are many and the gaps are short.
_TREE_POINTS, _TREE_CHOSEN, _TREE_DIMENSIONS = 10_000, 200, 8
_TABLE_POINTS = 200  # all their distances cost less than a call for each point
_KERNEL_WORK = range(50_000, 10**9)  # distances; beyond, the tree wins


class Gaps:
    """`values` are in multiples of `unit`, which keeps the squares of coordinates in range."""

    def __init__(self, geometry: Geometry) -> None:
        self.geometry, self.values = geometry, np.full(geometry.n_points, np.inf)
        self.points: Array | None = None
        self.unit = 1.0
        if type(geometry) is Coordinates and geometry.is_euclidean:
            points = geometry.points
            ordinary = np.abs(points).max(axis=1) <= typical_magnitude(points)
            points = points - points[ordinary.argmax()]
            power = 2.0 ** np.frexp(typical_magnitude(points))[1]  # exact
            self.points, self.unit = points / power, power / geometry.step

    def least(self, spacing: float) -> float:
        """The gap that counts as no more than `spacing`."""
        return max(spacing * SLACK / self.unit, 0.0 if self.points is None else 1e-14)

    def remoteness(self) -> Array:
        """Greatest at the point to start from: the distance to the centre, or to the neighbours."""
        if self.points is not None:
            return cdist(self.points.mean(axis=0, keepdims=True), self.points)[0]
        if type(self.geometry) is Distances:  # the same start as its points would have
            rows = self.geometry.distance_rows()
            roots = np.concatenate([np.hypot.reduce(finite(block), axis=1) for _, block in rows])
            squares = (roots / (roots.max() or 1)) ** 2
            mean = roots.max() / np.sqrt(len(roots))
            return mean * np.sqrt(np.maximum(squares - squares.mean() / 2, 0))
        near = self.geometry.nearest(8)[0]
        return np.where(near < np.inf, near, 0).sum(axis=1)

    def distances(self, point: int, others: Rows = ALL) -> Array:
        if self.points is None:
            return finite(self.geometry.distances(np.array([point]))[0, others])
        if len(self.points) <= _TABLE_POINTS:
            return self._table[point, others]
        return cdist(self.points[point : point + 1], self.points[others])[0]

    def shorten(self, newest: int, n_chosen: int) -> tuple[Rows, Array]:
        """Take in a chosen point. Gives the points that it may be nearest to, and how near."""
        near: Rows = ALL
        if n_chosen > _TREE_CHOSEN and self._tree is not None:
            reach = self.values[newest] * (1 + 2 * TIE)  # no gap is longer
            near = np.array(self._tree.query_ball_point(self._tree.data[newest], reach))
        lengths = self.distances(newest, near)
        self.values[near] = np.minimum(self.values[near], lengths)
        return near, lengths

    def are_compiled(self, count: int) -> bool:
        n = len(self.values)
        is_worth = self.points is not None and n > switch.KERNEL_ROWS and count * n in _KERNEL_WORK
        return is_worth and switch.compiled()

    @cached_property
    def axes(self) -> Array:
        """A row for each coordinate, as the kernels want it."""
        assert self.points is not None
        return np.ascontiguousarray(self.points.T)

    @cached_property
    def _table(self) -> Array:
        return cdist(self.points, self.points)

    @cached_property
    def _tree(self) -> KDTree | None:
        points = self.points
        if points is None or len(points) <= _TREE_POINTS or points.shape[1] > _TREE_DIMENSIONS:
            return None
        return KDTree(points)
