"""A complex built once at its largest scale, with what all smaller scales share."""

from collections.abc import Sequence

import numpy as np

from .._types import Array
from .geometry import SLACK, Geometry
from .levels import build_levels
from .ranks import edge_pivots, higher_pivots
from .volumes import simplex_volumes


class Filtration:
    """Simplices of dimension k up to ``scales[k]``, in the geometry's unit."""

    def __init__(
        self,
        geometry: Geometry,
        scales: list[float],
        complex_type: str,
        flag_order: int,
        max_simplices: int,
    ) -> None:
        self.geometry, self.scales, self.complex_type = geometry, scales, complex_type
        self.levels = build_levels(geometry, scales, complex_type, flag_order, max_simplices)
        self._pivots = [np.full(len(self.levels[0].births), -1)]
        self._volumes: dict[int, Array] = {}

    def size(self, dim: int, scale: float) -> int:
        """`sizes` at one scale, without the arrays whose cost shows on small clouds."""
        return int(self.levels[dim].births.searchsorted(scale * SLACK, side="right"))

    def sizes(self, dim: int, scales: Sequence[float] | Array) -> Array:
        """How many simplices of this dimension there are at each scale."""
        if not 0 <= dim < len(self.levels):
            return np.zeros(len(scales), np.intp)
        return self.levels[dim].births.searchsorted(np.multiply(scales, SLACK), side="right")

    def pivots(self, dim: int) -> Array:
        """Each simplex's pivot row, or -1 if its boundary does not raise the rank."""
        while len(self._pivots) <= dim:
            facets, below = self.levels[len(self._pivots)].facets, self._pivots[-1]
            if facets.shape[1] == 2:
                self._pivots.append(edge_pivots(facets, len(below)))
            else:
                self._pivots.append(higher_pivots(facets, below))
        return self._pivots[dim]

    def rank(self, dim: int, sizes: Array) -> Array:
        """The rank of the boundary map on the first `sizes` simplices of this dimension."""
        if not 0 < dim < len(self.levels):
            return np.zeros_like(sizes)
        return (self.pivots(dim) >= 0).nonzero()[0].searchsorted(sizes)

    def betti(self, degree: int, scales: Sequence[float]) -> Array:
        sizes, above = self.sizes(degree, scales), self.sizes(degree + 1, scales)
        return sizes - self.rank(degree, sizes) - self.rank(degree + 1, above)

    def volumes(self, dim: int) -> Array:
        if dim not in self._volumes:
            self._volumes[dim] = simplex_volumes(self.geometry, self.levels[dim].vertices)
        return self._volumes[dim]
