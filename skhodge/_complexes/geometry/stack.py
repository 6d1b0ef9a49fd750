"""Small clouds of one size side by side, so that one pass builds and weighs them all."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..._input.cloud import Cloud
from ..._types import Array
from .base import ALL, LARGEST, SLACK, Geometry, WitnessBlock
from .coordinates import Coordinates
from .volumes import volumes_from_vectors

_SUMMED_TERMS = 4000  # timed: for more squared differences a cloud, a call of SciPy each is faster


def distances_within(members: list[Geometry]) -> Array:
    """The distance matrix of each of some clouds of one shape."""
    plain = [m for m in members if isinstance(m, Coordinates) and m.is_euclidean]
    if not plain or members[0].n_points ** 2 * plain[0].points.shape[1] > _SUMMED_TERMS:
        return np.array([member.distances() for member in members])
    axes = np.array([member.points for member in plain]).transpose(2, 0, 1).copy()
    squares = sum((axis[:, :, None] - axis[:, None]) ** 2 for axis in axes)
    return np.sqrt(squares) / np.array([member.step for member in plain])[:, None, None]


class Stack(Geometry):
    """A disjoint union. Point i belongs to member ``i // size``, and sees only its witnesses.

    Every number computed for a member depends on that member alone, to the last bit.
    """

    def __init__(self, members: list[Geometry]) -> None:
        self.members, self.size = members, members[0].n_points
        super().__init__(Cloud(np.empty((len(members) * self.size, 0))), members[0].unit)
        self._among = distances_within(members)
        self._exact_from = np.array([member.exact_from for member in members])
        self._radii: dict[tuple[float, ...], Array] = {}

    @property
    def points_in_one_cloud(self) -> int:
        return self.size

    def in_unit(self, unit: float) -> Geometry:
        return Stack([member.in_unit(unit) for member in self.members])

    def nearest(self, count: int) -> tuple[Array, Array]:
        """Every point of the same member, however few are asked for."""
        table = self._among.reshape(-1, self.size)
        order = table.argsort(axis=1, kind="stable")
        firsts = np.arange(self.n_points) // self.size * self.size
        return np.take_along_axis(table, order, axis=1), order + firsts[:, None]

    def squares_among(self, groups: Array) -> Array:
        return (self._among**2).take(groups[:, :, None] * self.size + (groups % self.size)[:, None])

    def most_in_one_cloud(self, simplices: Array) -> int:
        return int(np.bincount(simplices[:, 0] // self.size).max(initial=0))

    def radii(self, scales: tuple[float, ...]) -> Array:
        """A row for each member."""
        if scales not in self._radii:
            wanted = np.array(scales)
            radii = np.tile(np.minimum(wanted, LARGEST) * SLACK, (len(self.members), 1))
            for k in np.flatnonzero(wanted.min() < self._exact_from).tolist():
                radii[k] = self.members[k].radius(wanted)
            self._radii[scales] = radii
        return self._radii[scales]

    def radius(self, scales: Any) -> Any:
        return self.radii(tuple(np.ravel(scales).tolist())).max(axis=0).reshape(np.shape(scales))

    def witness_radius(self, scale: float) -> Any:
        return self.radii((scale,)).repeat(self.size, axis=0)

    def lengths(self, first: Array, second: Array) -> Array:
        return self._among.reshape(-1, self.size)[first, second % self.size]

    def close_pairs(self, radius: float, max_simplices: int) -> tuple[Array, Array]:
        own = np.arange(self.size)
        close = (self._among <= radius) & (own > own[:, None])
        cells = np.flatnonzero(close)
        first = cells // self.size
        second = cells - first * self.size + first // self.size * self.size
        return np.column_stack([first, second]), self._among.take(cells)

    def witness_blocks(self, simplices: Array, radius: float) -> Iterator[WitnessBlock]:
        if len(simplices) and self.members[0].n_witnesses:
            yield WitnessBlock(ALL, simplices, self._across, None, shared=False)

    def _higher_volumes(self, simplices: Array) -> Array:
        members = [m for m in self.members if isinstance(m, Coordinates) and m.is_euclidean]
        if not members:
            return super()._higher_volumes(simplices)
        points = np.concatenate([member.points for member in members])
        return volumes_from_vectors(
            lambda first, second: points.take(second, axis=0) - points.take(first, axis=0),
            simplices,
            points.shape[1],
            np.concatenate([member.blur for member in members]),
            members[0].step,
        )

    @cached_property
    def _across(self) -> Array:
        if self.members[0].own_witnesses:
            return self._among.reshape(-1, self.size)
        return np.concatenate([member.witness_distances() for member in self.members])
