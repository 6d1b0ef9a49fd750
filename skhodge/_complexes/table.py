"""The complex types. A new one is a function and an entry in `COMPLEX_TYPES`."""

import sys
from collections.abc import Callable
from typing import NamedTuple

from .alpha import alpha_levels
from .geometry import Geometry
from .levels import Level, dowker_rips_levels


class ComplexType(NamedTuple):
    # From a geometry, the radius of each dimension, the flag order and the most simplices.
    build: Callable[[Geometry, list[float], int, int], list[Level]]
    # In radii, how long the way round a torus must be for edges, and for higher simplices.
    girths: tuple[int, int]
    flag_order: int | None = 0  # the lowest dimension that needs no witness; None for the user's
    can_crowd: bool = True  # whether a dense cloud gives it ever more neighbours a point

    @property
    def witnessed(self) -> bool:
        """Whether witnesses decide which simplices there are."""
        return self.flag_order != 0

    def girth(self, radii: list[float]) -> float:
        lengths = (self.girths[dim > 0] * radius for dim, radius in enumerate(radii[1:]))
        return max(lengths, default=0.0)


COMPLEX_TYPES = {
    "rips": ComplexType(dowker_rips_levels, (2, 3)),
    "dowker": ComplexType(dowker_rips_levels, (4, 4), flag_order=sys.maxsize),
    "dowker_rips": ComplexType(dowker_rips_levels, (4, 6), flag_order=None),
    "alpha": ComplexType(alpha_levels, (0, 0), can_crowd=False),
}
