"""The smallest sphere through the vertices of each simplex, right even for a sliver."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from .integers import as_integers, determinant, quotients

# Each edge's length over its height above the edges before it multiplies the rounding error.
# Under this product a radius is good to 1e-10, well inside the slack of "≤ ε".
_WORST_CONDITION = 1e5


class Spheres(NamedTuple):
    radii: Array  # NaN for a flat simplex
    weights: Array  # barycentric, of the centre; a negative one puts it beyond the opposite facet
    volumes: Array  # of the edges' parallelepiped; signed if the simplex spans the space


def spheres_of(points: Array, simplices: Array) -> Spheres:
    with np.errstate(all="ignore"):
        spheres, condition = _rounded(points, simplices)
    doubtful = np.flatnonzero(~(condition < _WORST_CONDITION) | ~np.isfinite(spheres.radii))
    if len(doubtful):
        for array, exact in zip(spheres, _exact(points, simplices[doubtful]), strict=True):
            array[doubtful] = exact
    return spheres


def edge_vectors(points: Array, simplices: Array) -> list[Array]:
    """From the first vertex to each other one: a row for each axis, a column for each simplex."""
    origin, *corners = (points.T.take(corner, axis=1) for corner in simplices.T)
    return [corner - origin for corner in corners]


def _rounded(points: Array, simplices: Array) -> tuple[Spheres, Array]:
    """By Gram–Schmidt: the centre moves along each new normal until it suits the new vertex."""
    edges = edge_vectors(points, simplices)
    centre, (condition, volumes) = np.zeros_like(edges[0]), np.ones((2, len(simplices)))
    normals: list[Array] = []
    squares: list[Array] = []
    steps, shadows = [], []
    for edge in edges:
        normal, shadow = edge, []
        for earlier, square in zip(normals, squares, strict=True):
            shadow.append(_dots(normal, earlier) / square)
            normal = normal - earlier * shadow[-1]
        square, length = _dots(normal, normal), _dots(edge, edge)
        step = (length / 2 - _dots(centre, edge)) / square
        centre += normal * step
        condition, volumes = condition * length / square, volumes * np.sqrt(square)
        normals.append(normal)
        squares.append(square)
        steps.append(step)
        shadows.append(shadow)
    for later in range(len(edges) - 1, 0, -1):  # from steps along the normals to along the edges
        for k, shadow_on_k in enumerate(shadows[later]):
            steps[k] = steps[k] - steps[later] * shadow_on_k
    if len(edges) == points.shape[1]:
        volumes = volumes * np.sign(determinant(normals))
    weights = np.column_stack([1 - sum(steps), *steps])
    is_in_range = (np.abs(volumes) > 1e-140) & (np.abs(volumes) < 1e140)
    spheres = Spheres(np.sqrt(_dots(centre, centre)), weights, volumes)
    return spheres, np.where(is_in_range, np.sqrt(condition), np.inf)


def _exact(points: Array, simplices: Array) -> Spheres:
    """By Cramer's rule: the edges' Gram matrix takes the weights to half its diagonal."""
    used, places = np.unique(simplices, return_inverse=True)
    integers, scale = as_integers(points[used])
    edges = edge_vectors(integers, places.reshape(simplices.shape))
    dim = len(edges)
    products = {(i, j): (edges[i] * edges[j]).sum(0) for i in range(dim) for j in range(i + 1)}
    gram = [[products[max(i, j), min(i, j)] for j in range(dim)] for i in range(dim)]
    squares, whole = [gram[i][i] for i in range(dim)], determinant(gram)
    twice = [determinant([*gram[:i], squares, *gram[i + 1 :]]) for i in range(dim)]
    diameters = (np.array(twice) * np.array(squares)).sum(axis=0)
    volumes = np.sqrt(quotients(whole, scale ** (2 * dim)))
    if dim == points.shape[1]:
        volumes *= np.sign(determinant(edges)).astype(float)
    return Spheres(
        np.sqrt(quotients(diameters, 4 * scale**2 * whole)),
        quotients(np.column_stack([2 * whole - sum(twice), *twice]), 2 * whole[:, None]),
        volumes,
    )


def _dots(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->j", first, second)
