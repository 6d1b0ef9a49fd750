"""Distances within a cloud, without an n × n array when the cloud is large."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._input.cloud import Cloud
from .._limits import require_simplices
from .._types import Array, Metric

SLACK = 1 + 1e-9  # "within eps" forgives this much, so rotating a lattice changes nothing
BLOCK = 2**21  # entries in a temporary array
_KEPT = 2**18  # a distance matrix up to this many entries is computed once and kept
_GROUP = 64  # neighbouring points whose simplices share one list of witnesses
_MINKOWSKI_P = {"euclidean": 2, "minkowski": 2, "cityblock": 1, "chebyshev": np.inf}
_ALL = slice(None)


def slices(length: int, step: int) -> Iterator[slice]:
    step = max(step, 1)
    return (slice(start, min(start + step, length)) for start in range(0, length, step))


class WitnessBlock(NamedTuple):
    """Distances from the vertices of some simplices to some witnesses."""

    which: Array | slice  # the simplices
    vertices: Array  # their vertices, as rows of `distances`
    distances: Array
    masses: Array | None  # of the witnesses; None is the counting measure


class Geometry:
    """A cloud with its metric. Every length it takes or gives is a multiple of `unit`."""

    has_lengths = True

    def __init__(
        self, cloud: Cloud, metric: Metric, unit: float = 1.0, measure: Array | None = None
    ) -> None:
        self.cloud, self.metric, self.measure = cloud, metric, measure
        self.precomputed = metric == "precomputed"
        self.own_witnesses = cloud.witnesses is None
        self.p = _MINKOWSKI_P.get(metric) if isinstance(metric, str) else None
        self.points = cloud.points
        self.witnesses = cloud.points if cloud.witnesses is None else cloud.witnesses
        self.n_points = len(self.points)
        self.n_witnesses = self.witnesses.shape[int(self.precomputed)]
        self.unit = self.data_unit = unit
        self.magnitude = float(np.abs(self.points).max(initial=0)) if self.p else 0.0
        if self.magnitude and not 1e-100 < self.magnitude < 1e100:
            # Squares would leave float64. Scaling by a power of two is exact.
            factor = 2.0 ** -np.frexp(self.magnitude)[1]
            self.points, self.witnesses = self.points * factor, self.witnesses * factor
            self.unit, self.magnitude = unit * factor, self.magnitude * factor

    @property
    def uses_tree(self) -> bool:
        return self.p is not None and self.n_points**2 > _KEPT

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def witness_tree(self) -> KDTree:
        return self.tree if self.own_witnesses else KDTree(self.witnesses)

    def distances(self, rows: Array | slice = _ALL) -> Array:
        """From some points to all points."""
        if self.n_points**2 <= _KEPT:
            return self._kept_distances[rows]
        return self._measure(rows, self.points, _ALL, zero_diagonal=True)

    def witness_distances(self, rows: Array | slice = _ALL, columns: Array | slice = _ALL) -> Array:
        if self.n_points * self.n_witnesses <= _KEPT:
            return self._kept_witness_distances[rows][:, columns]
        return self._measure(rows, self.witnesses, columns, zero_diagonal=self.own_witnesses)

    def distance_rows(self) -> Iterator[tuple[slice, Array]]:
        """The distance matrix, a few rows at a time."""
        for rows in slices(self.n_points, BLOCK // max(self.n_points, 1)):
            yield rows, self.distances(rows)

    def lengths(self, first: Array, second: Array) -> Array:
        """The distance between ``first[i]`` and ``second[i]``."""
        if self.n_points**2 <= _KEPT:
            return self._kept_distances[first, second]
        if self.precomputed:
            return self.points[first, second] / self.unit
        result = np.empty(len(first))
        if self.p is not None:
            for part in slices(len(first), BLOCK // self.points.shape[1]):
                differences = self.points[first[part]] - self.points[second[part]]
                result[part] = np.linalg.norm(differences, self.p, axis=1) / self.unit
            return result
        for rows, block in self.distance_rows():
            here = (first >= rows.start) & (first < rows.stop)
            result[here] = block[first[here] - rows.start, second[here]]
        return result

    def close_pairs(self, radius: float, max_simplices: int) -> tuple[Array, Array]:
        """The pairs i < j within `radius` of each other, and their distances."""
        n = self.n_points
        if self.uses_tree:
            reach = radius * self.unit * (1 + 1e-12)
            if n * (n + 1) // 2 > max_simplices:
                self._count_pairs(reach, max_simplices)
            pairs = self.tree.query_pairs(reach, p=self.p, output_type="ndarray").astype(np.intp)
            lengths = self.lengths(pairs[:, 0], pairs[:, 1])
            require_simplices(n + len(pairs), max_simplices)
            return pairs[lengths <= radius], lengths[lengths <= radius]
        found, found_lengths, count = [np.empty((0, 2), np.intp)], [np.empty(0)], n
        for rows, block in self.distance_rows():
            later = np.arange(n) > np.arange(rows.start, rows.stop)[:, None]
            first, second = np.nonzero((block <= radius) & later)
            count += len(first)
            require_simplices(count, max_simplices)
            found.append(np.column_stack([first + rows.start, second]))
            found_lengths.append(block[first, second])
        return np.concatenate(found), np.concatenate(found_lengths)

    def witness_blocks(self, simplices: Array, radius: float) -> Iterator[WitnessBlock]:
        """Pair each simplex once with every witness within `radius` of one of its vertices.

        Farther witnesses may be included. A simplex may appear in several blocks, so callers
        accumulate.
        """
        for which, rows, vertices, nearby in self.witness_groups(simplices, radius):
            for part in slices(len(nearby), BLOCK // len(rows)):
                columns = nearby[part]
                masses = None if self.measure is None else self.measure[columns]
                yield WitnessBlock(which, vertices, self.witness_distances(rows, columns), masses)

    def witness_groups(
        self, simplices: Array, radius: float
    ) -> Iterator[tuple[Array | slice, Array, Array, Array]]:
        """Groups of simplices: which, their points, their vertices among those, their witnesses."""
        n, everyone = self.n_points, np.arange(self.n_witnesses)
        if not len(simplices) or not self.n_witnesses:
            return
        if n * self.n_witnesses <= _KEPT // 4 or (
            simplices.shape[1] == 2 and len(simplices) > n * n / 16
        ):
            yield _ALL, np.arange(n), simplices, everyone
            return
        group_of = np.arange(n) // _GROUP
        if self.p is not None:  # the tree's order keeps neighbours together
            group_of[self.tree.indices] = group_of.copy()
        groups = group_of[simplices[:, 0]]
        order = np.argsort(groups, kind="stable")
        for which in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            rows, vertices = np.unique(simplices[which], return_inverse=True)
            nearby = everyone
            if self.p is not None and np.isfinite(radius):
                nearby = self._witnesses_near(rows, radius)
            yield which, rows, vertices.reshape(len(which), -1), nearby

    def _witnesses_near(self, rows: Array, radius: float) -> Array:
        points = self.points[rows]
        low, high = points.min(axis=0), points.max(axis=0)
        centre, reach = (low + high) / 2, radius * self.unit * SLACK
        spread = np.linalg.norm(points - centre, self.p, axis=1).max()
        ball = self.witness_tree.query_ball_point(centre, (spread + reach) * SLACK, p=self.p)
        nearby = np.sort(np.array(ball, dtype=np.intp))
        candidates = self.witnesses[nearby]
        outside_box = np.maximum(np.maximum(low - candidates, candidates - high), 0)
        return nearby[np.linalg.norm(outside_box, self.p, axis=1) <= reach]

    def _count_pairs(self, reach: float, max_simplices: int) -> None:
        """Refuse too many edges as soon as that is certain, without listing any."""
        n, ends, start = self.n_points, 0, 0
        while start < n:
            stop = min(n, 2 * start + 64)
            counts = self.tree.query_ball_point(
                self.points[start:stop], reach, p=self.p, return_length=True
            )
            ends += int(counts.sum()) - len(counts)
            require_simplices(n + ends // 2, max_simplices, n + ends / 2 * n / stop)
            start = stop

    @cached_property
    def _kept_distances(self) -> Array:
        return self._measure(_ALL, self.points, _ALL, zero_diagonal=True)

    @cached_property
    def _kept_witness_distances(self) -> Array:
        if self.own_witnesses:
            return self._kept_distances
        return self._measure(_ALL, self.witnesses, _ALL, zero_diagonal=False)

    @cached_property
    def _metric_options(self) -> dict[str, Any]:
        """SciPy would estimate these from each call's arguments, so anew for every block."""
        if self.metric in ("seuclidean", "se", "s", "mahalanobis", "mahal", "mah"):
            dim = self.points.shape[1]
            covariance = (
                np.cov(self.points.T).reshape(dim, dim) if self.n_points > 1 else np.eye(dim)
            )
            if str(self.metric).startswith("s"):
                return {"V": covariance.diagonal().copy()}
            if np.linalg.matrix_rank(covariance) < dim:
                raise ValueError("metric='mahalanobis' needs points that span every coordinate.")
            return {"VI": np.linalg.inv(covariance)}
        return {}

    def _measure(
        self, rows: Array | slice, targets: Array, columns: Array | slice, zero_diagonal: bool
    ) -> Array:
        if self.precomputed:
            return targets[rows][:, columns] / self.unit
        sources, ends = self.points[rows], targets[columns]
        if not len(sources) or not len(ends):
            return np.zeros((len(sources), len(ends)))
        block = cdist(sources, ends, self.metric, **self._metric_options)
        if self.p is None:
            if zero_diagonal:  # cosine and its kin leave rounding error or NaN there
                ids = np.arange(self.n_points)
                block[ids[rows][:, None] == ids[columns]] = 0
            if not (np.isfinite(block) & (block >= 0)).all():
                raise ValueError(
                    f"metric={self.metric!r} gives a distance that is NaN, infinite or negative."
                )
        block /= self.unit
        return block


class Relation(Geometry):
    """A bare relation, posing as distances 0 (related) and 1 to be read at scale 0."""

    has_lengths = False

    def __init__(self, related: Array, measure: Array | None) -> None:
        cloud = Cloud(np.empty((len(related), 0)), np.where(related, 0.0, 1.0))
        super().__init__(cloud, "precomputed", measure=measure)
