"""The complex types. A new one is a function and an entry in `COMPLEX_TYPES`."""

from collections.abc import Callable
from typing import NamedTuple

from .alpha import alpha_levels
from .geometry import Geometry
from .levels import Level, dowker_levels, dowker_rips_levels, rips_levels


class ComplexType(NamedTuple):
    # From a geometry, the radius of each dimension, the flag order and the most simplices.
    build: Callable[[Geometry, list[float], int, int], list[Level]]
    # In radii, how long the way round a torus must be for edges, and for higher simplices.
    girths: tuple[int, int]
    witnessed: bool = False  # whether witnesses decide which simplices there are
    can_crowd: bool = True  # whether a dense cloud gives it ever more neighbours a point
    uses_flag_order: bool = False

    def girth(self, radii: list[float]) -> float:
        lengths = (self.girths[dim > 0] * radius for dim, radius in enumerate(radii[1:]))
        return max(lengths, default=0.0)


COMPLEX_TYPES = {
    "rips": ComplexType(rips_levels, (2, 3)),
    "dowker": ComplexType(dowker_levels, (4, 4), witnessed=True),
    "dowker_rips": ComplexType(dowker_rips_levels, (4, 6), witnessed=True, uses_flag_order=True),
    "alpha": ComplexType(alpha_levels, (0, 0), can_crowd=False),
}
