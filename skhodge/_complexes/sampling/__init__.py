"""Farthest-point sampling."""

from ..._types import Array
from ..geometry import Geometry
from ..ties import has_ties
from .settled import farthest_points
from .strict import strictly_farthest

__all__ = ["farthest_points", "strictly_farthest", "thinned_order"]


def thinned_order(
    geometry: Geometry, count: int, spacing: float = 0.0, *, tilted: bool = True
) -> Array:
    """Farthest points, with a slack only if the cloud has ties. Any other keeps the exact order."""
    if geometry.n_points and has_ties(geometry):
        return farthest_points(geometry, count, spacing)
    return strictly_farthest(geometry, count, spacing, tilted=tilted)
