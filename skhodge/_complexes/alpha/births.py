"""From a Delaunay triangulation to the scale at which each of its simplices is born."""

import numpy as np

from ..._limits import require_simplices
from ..faces import earliest_coface, in_order_of_birth
from ..geometry import Coordinates, Geometry, Torus
from ..levels import Level, empty_level, vertex_level
from .certificate import depths
from .delaunay import Triangulation, triangulate

# Of the radius. Where rounding could hide that a vertex is inside a sphere, the face waits. That
# delays it by the square of this at most, while coming too early would open a false hole.
_ON_THE_SPHERE = 1e-6


def has_alpha_complex(geometry: Geometry) -> bool:
    return type(geometry) is Coordinates and geometry.is_euclidean and geometry.points.shape[1] <= 3


def alpha_levels(
    geometry: Geometry, radii: list[float], flag_order: int, max_simplices: int
) -> list[Level]:
    if isinstance(geometry, Torus):
        raise ValueError(
            "complex_type='alpha' cannot be periodic; use 'rips' for a periodic cloud."
        )
    if not (isinstance(geometry, Coordinates) and has_alpha_complex(geometry)):
        raise ValueError(
            "complex_type='alpha' needs coordinates in 1 to 3 dimensions and the Euclidean metric; "
            "use 'rips'."
        )
    levels = [vertex_level(np.arange(geometry.n_points))]
    if geometry.n_points > 1 and len(radii) > 1:
        triangulation = triangulate(geometry.points, geometry.precision, max_simplices)
        levels += _upper_levels(triangulation, geometry)
    levels += map(empty_level, range(len(levels), len(radii)))
    levels = in_order_of_birth(levels[: len(radii)], radii)
    require_simplices(sum(len(level.births) for level in levels), max_simplices)
    return levels


def _upper_levels(triangulation: Triangulation, geometry: Coordinates) -> list[Level]:
    """From the edges up. A copy hangs on its original by one edge."""
    layers, unit, copies = triangulation
    levels: list[Level] = []
    for k, (simplices, facets, spheres) in enumerate(layers):
        births = spheres.radii * (2 * unit / geometry.step)
        if k:  # a face whose smallest sphere holds another vertex has to wait for its first coface
            above = layers[k - 1]
            are_held = depths(above, layers[k]) < _ON_THE_SPHERE * spheres.radii[above.facets]
            births[above.facets[are_held | (above.spheres.weights < 0)]] = np.inf
            births = np.fmin(births, earliest_coface(above.facets, levels[-1].births, len(births)))
        levels.append(Level(simplices, births, facets))
    edges = np.sort(copies, axis=1)
    births = np.linalg.norm(geometry.vectors(*edges.T), axis=1) / geometry.step
    if levels:
        last = levels.pop()
        edges, births = np.vstack([last.vertices, edges]), np.r_[last.births, births]
    return [Level(edges, births, edges[:, ::-1]), *levels[::-1]]
