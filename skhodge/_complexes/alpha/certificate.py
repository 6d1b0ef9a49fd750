"""Whether some cells are a Delaunay triangulation, up to the rounding of the input."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..faces import faces_of
from .integers import determinant
from .spheres import Spheres, edge_vectors, spheres_of

_RELATIVE_ERROR = 1e-10  # of a sphere's centre and radius
_DETERMINANT_ERROR = 1e-15  # of the product of the edges' lengths


class Layer(NamedTuple):
    """The simplices of one dimension, from the edges up."""

    simplices: Array
    facets: Array  # places in the layer below; for edges, the vertices
    spheres: Spheres


def layers_of(points: Array, cells: Array) -> list[Layer]:
    """The cells first, the edges last."""
    layers = []
    while cells.shape[1] > 2:
        faces, facets, _ = faces_of(cells)
        layers.append(Layer(cells, facets, spheres_of(points, cells)))
        cells = faces
    return [*layers, Layer(cells, cells[:, ::-1], spheres_of(points, cells))]


def vertices_of(layers: list[Layer]) -> Array:
    return np.flatnonzero(np.bincount(layers[-1].simplices.ravel()))


def depths(above: Layer, below: Layer) -> Array:
    """How far each simplex's centre lies from each of its facets, towards the opposite vertex."""
    _, weights, volumes = above.spheres
    with np.errstate(all="ignore"):
        return weights * (np.abs(volumes)[:, None] / below.spheres.volumes[above.facets])


def is_delaunay(points: Array, layers: list[Layer], tolerance: float) -> bool:
    """The cells tile a convex ball, and no edge of the Voronoi diagram runs backwards."""
    cells, faces = layers[:2]
    radii, weights, volumes = cells.spheres
    counts = [len(layer.simplices) for layer in layers] + [len(vertices_of(layers))]
    if not np.isfinite(radii).all() or sum(counts[::-2]) - sum(counts[-2::-2]) != 1:
        return False

    def by_face(values: Array) -> Array:
        return np.bincount(cells.facets.ravel(), values.ravel())

    sides = np.sign(volumes)[:, None] * (-1.0) ** np.arange(weights.shape[1])
    cofaces, inner_side = np.bincount(cells.facets.ravel()), by_face(sides)
    is_inner = cofaces == 2
    if cofaces.max() > 2 or inner_side[is_inner].any():
        return False
    with np.errstate(invalid="ignore"):
        lengths = by_face(depths(cells, faces) + _RELATIVE_ERROR * radii[:, None])
    if not (lengths[is_inner] >= -tolerance).all():
        return False
    return _is_convex(points, faces, np.flatnonzero(~is_inner), inner_side, tolerance)


def _is_convex(
    points: Array, faces: Layer, outer: Array, inner_side: Array, tolerance: float
) -> bool:
    """Whether the outer faces pair up at their ridges, and none sees its neighbour from outside."""
    ridges = faces.facets[outer].ravel()
    order = ridges.argsort()
    pairs = ridges[order]
    if len(pairs) % 2 or (pairs[::2] != pairs[1::2]).any() or (pairs[1:-1:2] == pairs[2::2]).any():
        return False
    one, other = (outer[order[k::2] // faces.facets.shape[1]] for k in (0, 1))
    apexes = faces.simplices[outer].ravel()[order[1::2]]
    edges = edge_vectors(points, np.column_stack([apexes, faces.simplices[one]]))
    areas = np.maximum(faces.spheres.volumes[one], faces.spheres.volumes[other])
    with np.errstate(all="ignore"):
        error = _DETERMINANT_ERROR * np.linalg.norm(edges, axis=1).prod(axis=0)
        return bool((inner_side[one] * determinant(edges) - error >= -tolerance * areas).all())
