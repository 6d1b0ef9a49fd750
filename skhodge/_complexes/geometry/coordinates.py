"""Points with coordinates under a norm, which a k-d tree can search."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..._arrays import BLOCK, runs, slices
from ..._input.cloud import Cloud
from ..._input.rounding import DOUBLE, EXACT, SINGLE, typical_magnitude
from ..._limits import require_simplices
from ..._types import Array
from .base import GROUP, ROUNDINGS, SLACK, Geometry, Rows
from .metrics import NORM_ORDERS
from .volumes import volumes_from_vectors

_FAR = 1e150  # squares stay inside float64
_TREE_POINTS, _TREE_DIMENSIONS = 200, 16  # timed: where a tree finds the nearest sooner
_DENSE_SHARE = 0.15  # timed: of the pairs, from which comparing all beats a tree
# Which boxes, given by their corners as columns, may come within reach of some points.
BoxTest = Callable[[Array, Array], Array]


class Coordinates(Geometry):
    has_coordinates = True

    def __init__(self, cloud: Cloud, unit: float, metric: str = "euclidean") -> None:
        super().__init__(cloud, unit)
        self.metric, self.norm_order = metric, NORM_ORDERS[metric]
        self.points = cloud.points
        self.witnesses = cloud.points if cloud.witnesses is None else cloud.witnesses
        self.factor = 1.0  # by which the points here differ from the cloud's
        if not cloud.is_of_ordinary_size:  # scaling by a power of two is exact
            self.factor = 2.0 ** -int(np.frexp(typical_magnitude(self.points))[1])
            with np.errstate(over="ignore"):
                self.points, self.witnesses = (
                    np.clip(part * self.factor, -_FAR, _FAR)
                    for part in (self.points, self.witnesses)
                )
        self.step = unit * self.factor  # the unit, as the points here measure it
        self._largest = min(cloud.largest * self.factor, _FAR)

    @property
    def is_euclidean(self) -> bool:
        return self.norm_order == 2

    @cached_property
    def periods(self) -> Array | None:
        """Of each axis, if a squared distance is a sum over the axes; infinite for an open one."""
        return np.full(self.points.shape[1], np.inf) if self.is_euclidean else None

    @property
    def uses_tree(self) -> bool:
        return self.n_points**2 > self.kept_entries

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def witness_tree(self) -> KDTree:
        return self.tree if self.own_witnesses else KDTree(self.witnesses)

    @cached_property
    def blur(self) -> Array:
        """For each point, the height of a simplex that its rounding could explain.

        That of float32 counts only in a lattice. Elsewhere a simplex is so flat by chance.
        """
        given: Geometry = self
        if self.cloud.precision == EXACT:  # which speaks of the scales alone
            given = self.rebuilt(replace(self.cloud, precision=DOUBLE), self.unit)
        precision = SINGLE if given.precision == SINGLE and given._has_ties else DOUBLE
        magnitudes = np.maximum(np.abs(self.points).max(axis=1, initial=0), self._magnitude)
        return ROUNDINGS * precision * magnitudes

    def rebuilt(self, cloud: Cloud, unit: float) -> Geometry:
        return type(self)(cloud, unit, self.metric)

    @cached_property
    def exact_from(self) -> float:
        if self.precision > DOUBLE:
            return np.inf
        return self._relative_rounding * self._largest / self.step / (SLACK - 1)

    def vectors(self, first: Array, second: Array) -> Array:
        """From each of `first` to each of `second`, in the scale of `points`."""
        return self.points.take(second, axis=0) - self.points.take(first, axis=0)

    def measure_block(self, rows: Rows, columns: Rows, to_witnesses: bool) -> Array:
        sources = self.points[rows]
        ends = (self.witnesses if to_witnesses else self.points)[columns]
        if not len(sources) or not len(ends):
            return np.zeros((len(sources), len(ends)))
        block = self._between(sources, ends)
        block /= self.step
        return block

    def lengths(self, first: Array, second: Array) -> Array:
        if not self.uses_tree:
            return super().lengths(first, second)
        result = np.empty(len(first))
        for part in slices(len(first), 2**16 // self.points.shape[1]):
            vectors = self.vectors(first[part], second[part])
            if self.is_euclidean:
                result[part] = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
            else:
                result[part] = np.linalg.norm(vectors, self.norm_order, axis=1)
        return result / self.step

    def close_pairs(self, radius: float, max_simplices: int) -> tuple[Array, Array]:
        n, reach = self.n_points, float(radius) * self.step * (1 + 1e-12)
        if not self.uses_tree or self._is_dense(reach):
            return super().close_pairs(radius, max_simplices)
        if n * (n + 1) // 2 > max_simplices and n * n > BLOCK:
            self._refuse_too_many(reach, max_simplices)
        pairs = self._pairs_within(reach)
        lengths = self.lengths(pairs[:, 0], pairs[:, 1])
        require_simplices(n + len(pairs), max_simplices)
        return pairs[lengths <= radius], lengths[lengths <= radius]

    def squares_among(self, groups: Array) -> Array:
        if not self.is_euclidean:
            return super().squares_among(groups)
        origins = groups[:, 0].repeat(groups.shape[1])
        vectors = self.vectors(origins, groups.ravel()).reshape(*groups.shape, -1) / self.step
        norms = np.einsum("ijk,ijk->ij", vectors, vectors)
        products = vectors @ vectors.swapaxes(1, 2)
        return np.maximum(norms[:, :, None] + norms[:, None] - 2 * products, 0)

    def nearest(self, count: int) -> tuple[Array, Array]:
        if self.n_points < _TREE_POINTS or self.points.shape[1] > _TREE_DIMENSIONS:
            return super().nearest(count)
        distances, indices = self.tree.query(self.points, [*range(1, count + 1)], p=self.norm_order)
        return distances / self.step, np.minimum(indices, self.n_points - 1)

    def nearest_witnesses(self, count: int) -> Array:
        if self.n_points * self.n_witnesses <= self.kept_entries:
            return super().nearest_witnesses(count)
        ranks = [*range(1, count + 1)]
        return self.witness_tree.query(self.points, ranks, p=self.norm_order)[0] / self.step

    @cached_property
    def resolution(self) -> float:
        return max(super().resolution, 1e-14 * self._magnitude / self.step)

    def first_copies(self) -> Array:
        if not self.uses_tree:
            return super().first_copies()
        # A tree is slow on many equal points. The cells are so small that few cut through copies.
        cells = np.round(self.points / (8 * self.resolution * self.step or 1.0)) + 0.0
        _, first, cell = np.unique(cells, axis=0, return_index=True, return_inverse=True)
        return first[cell.ravel()]

    def _between(self, sources: Array, ends: Array) -> Array:
        return cdist(sources, ends, self.metric)

    def _higher_volumes(self, simplices: Array) -> Array:
        if not self.is_euclidean:
            return super()._higher_volumes(simplices)
        width = self.points.shape[1]
        return volumes_from_vectors(self.vectors, simplices, width, self.blur, self.step)

    def _rounding(self, scales: Any) -> Any:
        """An edge of length ε has the rounding of the largest coordinate with another within ε."""
        values, gaps = self._gaps_above
        magnitude = values[gaps.searchsorted(scales * 1.01, side="right")]
        return self._relative_rounding * np.maximum(magnitude, scales)

    @cached_property
    def _relative_rounding(self) -> float:
        return 3 * self.precision * max(self.points.shape[1], 1) ** (1 / self.norm_order)

    @cached_property
    def _gaps_above(self) -> tuple[Array, Array]:
        """Ascending sizes of coordinates, and the least gap between any from each size on."""
        both = self.points if self.own_witnesses else np.vstack([self.points, self.witnesses])
        values = np.unique(np.abs(both)) / self.step
        gaps = np.minimum.accumulate((values[1:] - values[:-1])[::-1])[::-1]
        return np.concatenate([[0], values[1:]]), gaps

    @cached_property
    def _magnitude(self) -> float:
        return typical_magnitude(self.points)

    def _is_dense(self, reach: float) -> bool:
        """Whether so many pairs are close that comparing all of them beats the tree."""
        n = self.n_points
        if n * n > 2 * BLOCK:
            return False
        sample = self.distances(slice(0, n, n // 16)) * self.step
        return bool(np.mean(sample <= reach) > _DENSE_SHARE)

    def _pairs_within(self, reach: float) -> Array:
        pairs = self.tree.query_pairs(reach, p=self.norm_order, output_type="ndarray")
        return pairs.astype(np.intp)

    def _search_tree(self, reach: float) -> KDTree:
        return self.tree

    def _refuse_too_many(self, reach: float, max_simplices: int) -> None:
        """Refuse too many edges as soon as that is certain, without listing any."""
        n, tree = self.n_points, self._search_tree(reach)
        count = partial(tree.query_ball_point, r=reach, p=self.norm_order, return_length=True)
        # No knot of points can hide from a sample in tree order. A crowd ends its count early.
        sample = self.points[self.tree.indices[::GROUP]]
        sums = accumulate(count(sample[part]).sum() for part in slices(len(sample), 64))
        if all(ends * GROUP <= BLOCK for ends in sums):  # so few are safe to list
            return
        ends = start = 0
        while start < n:
            stop = min(n, 2 * start + 64, start + 4096)
            ends += int(count(self.points[start:stop]).sum()) - (stop - start)
            require_simplices(n + ends // 2, max_simplices, n + ends / 2 * n / stop)
            start = stop

    def _groups(self) -> Array:
        groups = np.empty(self.n_points, np.intp)
        groups[self.tree.indices] = np.arange(self.n_points) // GROUP  # keeps neighbours together
        return groups

    def _witnesses_near(self, rows: Array, radius: float) -> Array:
        if not radius < _FAR or self.n_witnesses < 4 * GROUP:
            return np.arange(self.n_witnesses)
        are_near = self._near_test(rows, float(radius) * self.step * SLACK)
        axes, starts, lows, highs = self._witness_boxes
        starts = starts[are_near(lows, highs)]
        places = runs(starts, np.minimum(GROUP, self.n_witnesses - starts))
        candidates = axes.take(places, axis=1)
        return np.sort(self.witness_tree.indices[places[are_near(candidates, candidates)]])

    def _near_test(self, rows: Array, reach: float) -> BoxTest:
        points = self.points[rows].T.copy()
        low, high = points.min(axis=1)[:, None], points.max(axis=1)[:, None]

        def are_near(lows: Array, highs: Array) -> Array:
            gaps = np.maximum(np.maximum(low - highs, lows - high), 0)
            return np.linalg.norm(gaps, self.norm_order, axis=0) <= reach

        return are_near

    @cached_property
    def _witness_boxes(self) -> tuple[Array, Array, Array, Array]:
        """Coordinates in tree order, a row an axis; where each group starts, and its corners."""
        axes = self.witnesses[self.witness_tree.indices].T.copy()
        starts = np.arange(0, self.n_witnesses, GROUP)
        lows, highs = (bound.reduceat(axes, starts, axis=1) for bound in (np.minimum, np.maximum))
        return axes, starts, lows, highs
