"""The alpha complex. A birth is a diameter, so that a Gabriel edge enters at its length."""

import numpy as np

from .._limits import require_simplices
from .._types import Array
from .delaunay import Triangulation, is_flat, triangulate
from .faces import earliest_coface, faces_of, in_order_of_birth
from .geometry import Coordinates, Geometry, Torus
from .levels import Level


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
    vertices = np.arange(geometry.n_points)[:, None]
    levels = [Level(vertices, np.zeros(len(vertices)), vertices[:, :0])]
    if len(vertices) > 1 and len(radii) > 1:
        levels += _upper_levels(triangulate(geometry.points, geometry.precision), geometry)
    for dim in range(len(levels), len(radii)):
        nothing = np.empty((0, dim + 1), np.intp)
        levels.append(Level(nothing, np.empty(0), nothing))
    levels = in_order_of_birth(levels[: len(radii)], radii)
    require_simplices(sum(len(level.births) for level in levels), max_simplices)
    return levels


def _upper_levels(triangulation: Triangulation, geometry: Coordinates) -> list[Level]:
    """From the edges up. A copy hangs on its original by one edge."""
    points, unit, simplices, hull_centres, copies = triangulation
    to_births, levels = 2 * unit / geometry.step, []
    radii = np.zeros(0)
    if simplices.shape[1] > 1:
        with np.errstate(all="ignore"):
            radii = _smallest_spheres(points, simplices)[1]
    if simplices.shape[1] > 2 and len(simplices) > 1:
        flat = is_flat(points, simplices)
        radii[flat] = np.linalg.norm(hull_centres[flat] - points[simplices[flat, 0]], axis=1)
    while simplices.shape[1] > 2:
        faces, facets, _ = faces_of(simplices)
        levels.append(Level(simplices, radii * to_births, facets))
        # A face whose smallest sphere holds another vertex has to wait for its first coface.
        with np.errstate(all="ignore"):
            centres, own = _smallest_spheres(points, faces)
            offsets = points.take(simplices.ravel(), axis=0) - centres.take(facets.ravel(), axis=0)
            inside = np.einsum("ij,ij->i", offsets, offsets) < own[facets.ravel()] ** 2
        own[facets.ravel()[inside]] = np.inf
        simplices, radii = faces, np.fmin(own, earliest_coface(facets, radii, len(faces)))
    copies = np.sort(copies, axis=1)
    edges = np.vstack([simplices, copies]) if simplices.shape[1] == 2 else copies
    lengths = np.linalg.norm(geometry.vectors(*copies.T), axis=1) / geometry.step
    return [Level(edges, np.r_[radii * to_births, lengths], edges[:, ::-1]), *levels[::-1]]


def _smallest_spheres(points: Array, simplices: Array) -> tuple[Array, Array]:
    """Centres and radii of the smallest spheres through the vertices, one edge at a time."""
    origin = points.take(simplices[:, 0], axis=0)
    centre = np.zeros_like(origin)
    normals: list[tuple[Array, Array]] = []
    for corner in simplices.T[1:]:
        edge = normal = points.take(corner, axis=0) - origin
        for earlier, square in normals:
            normal = normal - earlier * (_dots(normal, earlier) / square)[:, None]
        normals.append((normal, _dots(normal, normal)))
        centre += normal * (_dots(edge / 2 - centre, edge) / normals[-1][1])[:, None]
    return origin + centre, np.sqrt(_dots(centre, centre))


def _dots(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second)
