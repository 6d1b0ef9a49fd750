"""What later stages may ask about a cloud. No answer needs an n × n array when it is large."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import BLOCK, order_of_integers, slices
from ..._input.cloud import Cloud
from ..._input.rounding import DOUBLE, precision_of, typical_magnitude
from ..._limits import require_simplices
from ..._types import Array
from .volumes import volumes_from_lengths

SLACK = 1 + 1e-9  # "within eps" forgives at least this, so rotating a lattice changes nothing
ALL = slice(None)
_UNGROUPED_PAIRS = 2**17  # of a point and a witness; so few cost less than a search
GROUP = 64  # neighbouring points whose simplices share one list of witnesses
_MOST_SLACK = 1.01  # however coarse the rounding
_FEW_POINTS = 8  # too few to show whether lengths repeat
LARGEST = np.finfo(float).max / 2  # no radius reaches an infinite distance
_COPY = 1e-9  # of the cloud's extent
ROUNDINGS = 16  # that a length or a height may have been through
_TIED_SHARE = 50  # in a lattice, at least one in so many nearest distances is the same

Rows = Array | slice


class WitnessBlock(NamedTuple):
    """Distances from the vertices of some simplices to some witnesses."""

    which: Rows  # the simplices
    vertices: Array  # their vertices, as rows of `distances`
    distances: Array
    masses: Array | None  # of the witnesses; None is the counting measure
    shared: bool = True  # whether a column is the same witness in every row


class Geometry:
    """A cloud with its metric. Every length it takes or gives is a multiple of `unit`.

    A subclass supplies `measure_block`, and overrides whatever it can answer faster.
    """

    has_lengths = True
    has_coordinates = False
    kept_entries = 2**18  # a distance matrix up to this size is computed once and kept

    def __init__(self, cloud: Cloud, unit: float) -> None:
        self.cloud, self.unit = cloud, unit
        self.measure: Array | None = None
        self.own_witnesses = cloud.witnesses is None
        self.n_points = self.n_witnesses = cloud.size
        if cloud.witnesses is not None:
            self.n_witnesses = cloud.witnesses.shape[int(not self.has_coordinates)]

    def measure_block(self, rows: Rows, columns: Rows, to_witnesses: bool) -> Array:
        """From some points to some points or witnesses; columns are ascending."""
        raise NotImplementedError

    def subset(self, chosen: Array) -> "Geometry":
        """Some of the points, with all the witnesses."""
        subset = self.rebuilt(self._cloud_of(chosen), self.unit)
        subset.measure = self.measure
        return subset

    def only(self, chosen: Array) -> "Geometry":
        """As if the cloud had no other points. Separate witnesses stay."""
        cloud = self._cloud_of(chosen)
        cloud = replace(cloud, witnesses=None) if self.own_witnesses else cloud
        return self.rebuilt(cloud, self.unit)

    def rebuilt(self, cloud: Cloud, unit: float) -> "Geometry":
        """The same kind and metric, on another cloud or in another unit."""
        return type(self)(cloud, unit)

    def in_unit(self, unit: float) -> "Geometry":
        """With lengths divided by `unit` once more."""
        return self.rebuilt(self.cloud, self.unit * unit)

    def with_room(self, girth: float, max_simplices: int) -> "Geometry":
        """Repeated, if need be, so that no way round a torus is as short as `girth`."""
        return self

    def require_room(self, girth: float) -> None:
        """Refuse what `with_room` would repeat."""

    @property
    def points_in_one_cloud(self) -> int:
        return self.n_points

    def most_in_one_cloud(self, simplices: Array) -> int:
        return len(simplices)

    def radius(self, scales: Any) -> Any:
        """The greatest length that counts as ≤ each scale, given the rounding of the input."""
        scales = np.minimum(scales, LARGEST)
        if scales.min(initial=np.inf) >= self.exact_from or not self._has_ties:
            return scales * SLACK
        widened = scales + self._rounding(scales)
        return np.minimum(np.maximum(widened, scales * SLACK), scales * _MOST_SLACK)

    @cached_property
    def exact_from(self) -> float:
        """The scale from which the fixed slack covers the rounding of the input."""
        return 0.0 if self.precision <= DOUBLE else np.inf

    def witness_radius(self, scale: float) -> Any:
        """`radius`, in a shape that the distances of a witness block can be compared with."""
        return self.radius(scale)

    def distances(self, rows: Rows = ALL) -> Array:
        """From some points to all points."""
        if self.n_points**2 <= self.kept_entries:
            return self._kept_distances[rows]
        return self.measure_block(rows, ALL, to_witnesses=False)

    def witness_distances(self, rows: Rows = ALL, columns: Rows = ALL) -> Array:
        if self.n_points * self.n_witnesses <= self.kept_entries:
            return self._kept_witness_distances[rows][:, columns]
        return self.measure_block(rows, columns, to_witnesses=not self.own_witnesses)

    def distance_rows(self) -> Iterator[tuple[slice, Array]]:
        """The distance matrix, a few rows at a time."""
        for rows in slices(self.n_points, BLOCK // max(self.n_points, 1)):
            yield rows, self.distances(rows)

    def lengths(self, first: Array, second: Array) -> Array:
        """The distance between ``first[i]`` and ``second[i]``."""
        if self.n_points**2 <= self.kept_entries:
            return self._kept_distances[first, second]
        result = np.empty(len(first))
        for rows, block in self.distance_rows():
            here = (first >= rows.start) & (first < rows.stop)
            result[here] = block[first[here] - rows.start, second[here]]
        return result

    def squares_among(self, groups: Array) -> Array:
        """The squared distances within each row of points."""
        first, second = np.broadcast_arrays(groups[:, :, None], groups[:, None])
        return self.lengths(first.ravel(), second.ravel()).reshape(first.shape) ** 2

    def volumes(self, simplices: Array) -> Array:
        """Euclidean volumes. A flat simplex gets exactly 0."""
        if simplices.shape[1] == 1 or not len(simplices):
            return np.ones(len(simplices))
        if simplices.shape[1] == 2:
            return self.lengths(simplices[:, 0], simplices[:, 1])
        return self._higher_volumes(simplices)

    def close_pairs(self, radius: float, max_simplices: int) -> tuple[Array, Array]:
        """The pairs i < j within `radius` of each other, and their distances."""
        n = self.n_points
        found, found_lengths, count = [np.empty((0, 2), np.intp)], [np.empty(0)], n
        for rows, block in self.distance_rows():
            close = (block <= radius) & (np.arange(n) > np.arange(rows.start, rows.stop)[:, None])
            cells = np.flatnonzero(close)
            count += len(cells)
            require_simplices(count, max_simplices)
            first = cells // n
            found.append(np.column_stack([first + rows.start, cells - first * n]))
            found_lengths.append(block.take(cells))
        return np.concatenate(found), np.concatenate(found_lengths)

    def nearest(self, count: int) -> tuple[Array, Array]:
        """Ascending distances to each point's nearest, itself first, and which those are.

        Where there are too few, the distance is infinite and the index means nothing.
        """
        distances, indices = self._nobody_near(count)
        k = min(count, self.n_points)
        for rows, block in self.distance_rows():
            each = np.arange(len(block))[:, None]
            if self.n_points > 2 * k:
                near = block.argpartition(k - 1, axis=1)[:, :k]
                near = near[each, block[each, near].argsort(axis=1)]
            else:
                near = block.argsort(axis=1)[:, :k]
            indices[rows, :k], distances[rows, :k] = near, block[each, near]
        return distances, indices

    def nearest_witnesses(self, count: int) -> Array:
        """Ascending distances from each point to its nearest witnesses."""
        found = self._nobody_near(count)[0]
        for block in self.witness_blocks(np.arange(self.n_points)[:, None], np.inf):
            both = np.hstack([found[block.which], block.distances[block.vertices[:, 0]]])
            found[block.which] = np.sort(both, axis=1)[:, :count]
        return found

    @cached_property
    def resolution(self) -> float:
        """Points no farther apart than this are copies of each other."""
        n = self.n_points
        sample = self.distances(np.array([0, n // 2, n - 1])) if n else np.zeros((1, 0))
        extents = sorted(map(typical_magnitude, sample))
        return _COPY * extents[len(sample) // 2]  # one row may be a sentinel's

    def first_copies(self) -> Array:
        """For each point, the first that it is a copy of, or itself."""
        first = [(block <= self.resolution).argmax(axis=1) for _, block in self.distance_rows()]
        return np.concatenate([np.empty(0, np.intp), *first])

    def witness_blocks(self, simplices: Array, radius: float) -> Iterator[WitnessBlock]:
        """Pair each simplex once with every witness within `radius` of one of its vertices.

        Farther witnesses may be included. A simplex may appear in several blocks, so callers
        accumulate.
        """
        for which, rows, vertices, nearby in self.witness_groups(simplices, radius):
            for part in slices(len(nearby), BLOCK // len(rows)):
                columns = nearby[part]
                masses = None if self.measure is None else self.measure[columns]
                is_whole = len(rows) == self.n_points and len(columns) == self.n_witnesses
                table = self.witness_distances(*((ALL, ALL) if is_whole else (rows, columns)))
                yield WitnessBlock(which, vertices, table, masses)

    def witness_groups(
        self, simplices: Array, radius: float
    ) -> Iterator[tuple[Rows, Array, Array, Array]]:
        """Groups of simplices: which, their points, their vertices among those, their witnesses."""
        n, width = self.n_points, simplices.shape[1]
        if not len(simplices) or not self.n_witnesses:
            return
        if n * self.n_witnesses <= _UNGROUPED_PAIRS or (width == 2 and len(simplices) > n * n / 16):
            yield ALL, np.arange(n), simplices, np.arange(self.n_witnesses)
            return
        groups = self._groups()[simplices[:, 0]]
        order, place = order_of_integers(groups, n // GROUP), np.empty(n, np.intp)
        for which in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            vertices = simplices.take(which, axis=0)
            place[vertices] = places = np.arange(vertices.size).reshape(vertices.shape)
            rows = np.sort(vertices[place[vertices] == places])  # one of each, with no long sort
            place[rows] = np.arange(len(rows))
            yield which, rows, place[vertices], self._witnesses_near(rows, radius)

    def _groups(self) -> Array:
        return np.arange(self.n_points) // GROUP

    def _witnesses_near(self, rows: Array, radius: float) -> Array:
        return np.arange(self.n_witnesses)

    def _higher_volumes(self, simplices: Array) -> Array:
        return volumes_from_lengths(self.lengths, simplices)

    def _cloud_of(self, chosen: Array) -> Cloud:
        cloud = self.cloud.with_rows(chosen)
        witnesses = cloud.points if cloud.witnesses is None else cloud.witnesses
        if self.has_coordinates:
            return replace(cloud, points=cloud.points[chosen], witnesses=witnesses)
        return replace(cloud, points=cloud.points[chosen][:, chosen], witnesses=witnesses[chosen])

    def _rounding(self, scales: Any) -> Any:
        """How far rounding in the input may have moved lengths of this size."""
        return ROUNDINGS * self.precision * scales

    @cached_property
    def _has_ties(self) -> bool:
        """Whether lengths repeat, as in a lattice. Otherwise one just over ε is so by chance."""
        if self.n_points <= _FEW_POINTS:
            return True
        nearest = np.sort(self.nearest(2)[0][:, 1])
        nearest = nearest[(nearest > 0) & (nearest < np.inf)]
        run = max(3, len(nearest) // _TIED_SHARE)  # a pair of points shares one by itself
        if len(nearest) < run:
            return True
        low, high = nearest[: 1 - run], nearest[run - 1 :]
        return bool((high - low <= 2 * self._rounding(high) + (SLACK - 1) * high).any())

    @cached_property
    def precision(self) -> float:
        """The relative rounding that the input came with."""
        return precision_of(self._given_numbers(), self.cloud.precision)

    def _given_numbers(self) -> Array:
        return self.cloud.points

    def _nobody_near(self, count: int) -> tuple[Array, Array]:
        shape = self.n_points, count
        return np.full(shape, np.inf), np.zeros(shape, np.intp)

    @cached_property
    def _kept_distances(self) -> Array:
        return self.measure_block(ALL, ALL, to_witnesses=False)

    @cached_property
    def _kept_witness_distances(self) -> Array:
        if self.own_witnesses:
            return self._kept_distances
        return self.measure_block(ALL, ALL, to_witnesses=True)
