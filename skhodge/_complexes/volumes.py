"""Euclidean volumes of simplices. A flat simplex gets exactly 0."""

import math
from itertools import combinations

import numpy as np

from .._types import Array
from .geometry import BLOCK, Geometry, slices

_EPS = np.finfo(float).eps


def simplex_volumes(geometry: Geometry, simplices: Array) -> Array:
    dim = simplices.shape[1] - 1
    if dim == 0 or not len(simplices):
        return np.ones(len(simplices))
    if dim == 1:
        return geometry.lengths(simplices[:, 0], simplices[:, 1])
    if geometry.p == 2:
        method, width = _from_coordinates, dim * geometry.points.shape[1]
    else:
        method, width = _from_distances, dim * dim
    parts = [method(geometry, simplices[part]) for part in slices(len(simplices), BLOCK // width)]
    return np.concatenate(parts) / math.factorial(dim)


def _from_coordinates(geometry: Geometry, simplices: Array) -> Array:
    """The product of heights. Heron's formula leaves 1e-8 on a flat simplex, as much as eta."""
    points, dim = geometry.points, simplices.shape[1] - 1
    if dim > points.shape[1]:
        return np.zeros(len(simplices))
    rounding = 8 * _EPS * geometry.magnitude  # a height the coordinates cannot resolve
    origin = points[simplices[:, 0]]
    product = np.ones(len(simplices))
    directions: list[Array] = []
    for column in range(1, dim + 1):
        edge = points[simplices[:, column]] - origin
        for direction in directions:
            edge -= np.einsum("ij,ij->i", edge, direction)[:, None] * direction
        height = np.sqrt(np.einsum("ij,ij->i", edge, edge))
        flat = height <= rounding
        product *= np.where(flat, 0, height / geometry.unit)
        if column < dim:
            directions.append(edge / np.where(flat, 1, height)[:, None])
    return product


def _from_distances(geometry: Geometry, simplices: Array) -> Array:
    """From the Gram matrix of the edges; lengths that no Euclidean simplex has give 0."""
    width = simplices.shape[1]
    squares = np.zeros((len(simplices), width, width))
    for a, b in combinations(range(width), 2):
        squares[:, a, b] = squares[:, b, a] = (
            geometry.lengths(simplices[:, a], simplices[:, b]) ** 2
        )
    gram = (squares[:, :1, 1:] + squares[:, 1:, :1] - squares[:, 1:, 1:]) / 2
    eigenvalues = np.linalg.eigvalsh(gram)
    rounding = 4 * width * _EPS * squares.max(axis=(1, 2))
    return np.sqrt(np.where(eigenvalues > rounding[:, None], eigenvalues, 0)).prod(axis=1)
