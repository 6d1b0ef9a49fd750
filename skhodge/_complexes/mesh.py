"""A listed complex as a mesh: the shapes of its cells, and what is wrong with it as a mesh."""

import math
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert

from .._types import Array
from .faces import distinct_rows
from .geometry.base import Geometry
from .levels import Level

# The least squared height of a cell over its greatest. A flatter one is given this height, and
# then ties the values at its vertices together, as it does in the limit.
_FLAT = 1e-9
_CLEAN = "skhodge.complex_from_mesh(vertices, faces)"


class Cells(NamedTuple):
    """The simplices of one dimension, from their edge lengths alone, so in any space."""

    volumes: Array
    gradients: Array  # the products of the gradients of the barycentric coordinates
    centres: Array  # the barycentric coordinates of the circumcentre
    is_flat: Array


class Mesh:
    """All of a listed complex, whatever scale it is cut at."""

    def __init__(self, geometry: Geometry, levels: list[Level]) -> None:
        self.geometry, self.levels, self.dim = geometry, levels, len(levels) - 1
        self._cells: dict[int, Cells] = {}

    def faces(self, dim: int, corners: tuple[int, ...]) -> Array:
        """For each simplex of dimension `dim`, the place of the face with these of its vertices."""
        places = np.arange(len(self.levels[dim].births))
        for left_out in sorted({*range(dim + 1)} - {*corners}, reverse=True):
            places, dim = self.levels[dim].facets[places, left_out], dim - 1
        return places

    def cells(self, dim: int) -> Cells:
        if dim not in self._cells:
            squares = np.zeros((len(self.levels[dim].births), dim + 1, dim + 1))
            for a, b in combinations(range(dim + 1), 2):
                squares[:, a, b] = squares[:, b, a] = self.lengths[self.faces(dim, (a, b))] ** 2
            self._cells[dim] = _cells(squares, float(np.mean(self.lengths**2)))
        return self._cells[dim]

    @cached_property
    def lengths(self) -> Array:
        return self.geometry.volumes(self.levels[1].vertices)

    @cached_property
    def fault(self) -> str | None:
        """Why it has no inner product of forms, with the remedy."""
        if not self.dim or not self.lengths.any():
            return "it has no edge of any length"
        for below, above in pairwise(self.levels):
            for lone in np.flatnonzero(_coface_counts(below, above) == 0)[:1]:
                return (
                    f"the simplex {below.vertices[lone].tolist()} lies in no cell of dimension "
                    f"{self.dim}. Leave it out or, for polygons, use {_CLEAN}"
                )
        cells, rim = self.levels[-1], _coface_counts(*self.levels[-2:]) == 1
        is_mostly_flat = self.cells(self.dim).is_flat.mean() > 0.5
        share_edges = self.dim == 3 and len(self.levels[1].births) < 6 * len(cells.births)
        if self.dim > 2 and (is_mostly_flat or (share_edges and rim.all())):
            return (
                f"faces such as {cells.vertices[0].tolist()} look like polygons, but were taken "
                f"for simplices of dimension {self.dim}. Split them with {_CLEAN}"
            )
        if is_mostly_flat:
            flat = cells.vertices[self.cells(self.dim).is_flat][0].tolist()
            return f"most of its cells, such as {flat}, are flat. Check the points and the indices"
        return self._seam(rim)

    def _seam(self, is_rim: Array) -> str | None:
        """Two pieces of the rim at one place: the vertices were repeated, as in STL."""
        rim = np.flatnonzero(is_rim)
        if not len(rim):
            return None
        corners = self.levels[-2].vertices[rim]
        used, corners = np.unique(corners, return_inverse=True)
        places = self.geometry.subset(used).first_copies()[corners.reshape(len(rim), -1)]
        places.sort(axis=1)
        twins = distinct_rows(places)[1]
        is_twin = (np.bincount(twins)[twins] > 1) & (np.diff(places) > 0).all(axis=1)
        if not is_twin.any():
            return None
        cell = (self.levels[-1].facets == rim[is_twin.argmax()]).any(axis=1).argmax()
        return (
            f"the face {self.levels[-1].vertices[cell].tolist()} meets a neighbour without "
            f"sharing its vertices. Merge repeated vertices with {_CLEAN}"
        )


def _coface_counts(below: Level, above: Level) -> Array:
    return np.bincount(above.facets.ravel(), minlength=len(below.births))


def _cells(squares: Array, usual_square: float) -> Cells:
    """Classical scaling of each cell, in which no vertex has a special part."""
    dim = squares.shape[1] - 1
    centring = helmert(dim + 1)
    extents, axes = np.linalg.eigh(-0.5 * centring @ squares @ centring.T)
    least = _FLAT * np.maximum(extents[:, -1:], _FLAT * usual_square)
    is_flat = extents[:, 0] < least[:, 0]
    extents, axes = np.maximum(extents, least), centring.T @ axes
    gradients = (axes / extents[:, None]) @ axes.swapaxes(1, 2)
    centres = 1 / (dim + 1) + np.einsum("nij,nj->ni", gradients, squares.mean(axis=2)) / 2
    volumes = np.sqrt(dim + 1) * np.sqrt(extents).prod(axis=1) / math.factorial(dim)
    return Cells(volumes, gradients, centres, is_flat)
