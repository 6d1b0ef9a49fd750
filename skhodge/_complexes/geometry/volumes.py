"""Euclidean volumes of simplices from dimension 2. A flat simplex gets exactly 0."""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

from ..._arrays import BLOCK, slices
from ..._types import Array

_EPS = np.finfo(float).eps
Between = Callable[[Array, Array], Array]


def volumes_from_vectors(
    vectors: Between, simplices: Array, n_coordinates: int, blur: Array, unit: float
) -> Array:
    """The product of heights. Heron's formula leaves 1e-8 on a flat simplex, as much as eta.

    `blur` says for each point what height its rounding could explain.
    """
    dim = simplices.shape[1] - 1
    volumes = np.zeros(len(simplices))
    for part in slices(len(simplices) * (dim <= n_coordinates), BLOCK // (dim * n_coordinates)):
        corners = simplices[part].T
        unresolved = blur[corners].max(axis=0)
        product = np.ones(corners.shape[1])
        directions: list[Array] = []
        for corner in corners[1:]:
            edge = vectors(corners[0], corner)
            for direction in directions:
                edge -= np.einsum("ij,ij->i", edge, direction)[:, None] * direction
            height = np.sqrt(np.einsum("ij,ij->i", edge, edge))
            flat = height <= unresolved
            product *= np.where(flat, 0, height / unit)
            if len(directions) < dim - 1:
                directions.append(edge / np.where(flat, 1, height)[:, None])
        volumes[part] = product / math.factorial(dim)
    return volumes


def volumes_from_lengths(lengths: Between, simplices: Array) -> Array:
    """From the Gram matrix of the edges; lengths that no Euclidean simplex has give 0."""
    width = simplices.shape[1]
    volumes = np.empty(len(simplices))
    for part in slices(len(simplices), BLOCK // width**2):
        squares = np.zeros((part.stop - part.start, width, width))
        for a, b in combinations(range(width), 2):
            squares[:, a, b] = squares[:, b, a] = lengths(*simplices[part][:, [a, b]].T) ** 2
        if not np.isfinite(squares).all():
            raise ValueError(
                "a simplex has two vertices whose distance is missing or infinite, so it has no "
                "volume. Give that distance, or use complex_type='rips' or a star without volumes."
            )
        gram = (squares[:, :1, 1:] + squares[:, 1:, :1] - squares[:, 1:, 1:]) / 2
        eigenvalues = np.linalg.eigvalsh(gram)
        rounding = 4 * width * _EPS * squares.max(axis=(1, 2))
        heights = np.sqrt(np.where(eigenvalues > rounding[:, None], eigenvalues, 0))
        volumes[part] = heights.prod(axis=1) / math.factorial(width - 1)
    return volumes
