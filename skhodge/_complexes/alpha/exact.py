"""A Delaunay triangulation in exact arithmetic, for the clouds that defeat Qhull's rounding.

The cells are the lower facets of the hull of the points lifted to a paraboloid. With one more
vertex straight up at infinity, every facet is a row of whole numbers whose product with a lifted
point is negative just when the point lies beyond it. Points go in one at a time.
"""

from collections import deque
from operator import mul

import numpy as np
from scipy.spatial import KDTree

from ..._limits import require_simplices
from ..._types import Array
from .integers import as_integers, determinant

Row = tuple[int, ...]


class _Facet:
    __slots__ = ("neighbours", "plane", "tested", "value", "vertices")

    def __init__(self, vertices: list[int], plane: Row) -> None:
        self.vertices, self.plane = vertices, plane
        self.neighbours = [self] * len(vertices)  # opposite each vertex
        self.tested, self.value = -1, 0  # the last point that was tried, and its product


def exact_cells(points: Array, order: Array, max_simplices: int) -> Array:
    """Of distinct points that span their space. Where points are cospherical, `order` decides."""
    n, dim = points.shape
    integers = as_integers(points[order])[0].tolist()
    lifted = [(*row, sum(map(mul, row, row)), 1) for row in integers] + [(*[0] * dim, 1, 0)]
    first = _spanning(lifted, dim)
    hull = _Hull(lifted, [*first, n])
    for point, nearby in enumerate(_nearby_earlier(points[order])):
        if point not in first:
            hull.insert(point, nearby)
            require_simplices(len(hull.facets), max_simplices)
    cells = [f.vertices for f in hull.facets if f.plane[dim] > 0]
    for facet in hull.facets:
        facet.neighbours.clear()  # or the cycles would wait for the garbage collector
    return np.unique(np.sort(order[np.array(cells)], axis=1), axis=0)


class _Hull:
    def __init__(self, lifted: list[Row], simplex: list[int]) -> None:
        self.lifted, size = lifted, len(simplex)
        facets = []
        for apex in simplex:
            vertices = [vertex for vertex in simplex if vertex != apex]
            axes = np.eye(size, dtype=int).tolist()
            plane = [determinant([axis, *(lifted[v] for v in vertices)]) for axis in axes]
            sign = 1 if sum(map(mul, plane, lifted[apex])) > 0 else -1
            facets.append(_Facet(vertices, tuple(sign * entry for entry in plane)))
        for facet in facets:
            facet.neighbours = [facets[simplex.index(vertex)] for vertex in facet.vertices]
        self.facets = set(facets)
        self.facet_at = {vertex: facet for facet in facets for vertex in facet.vertices}

    def insert(self, point: int, nearby: int) -> None:
        """Replace the facets that the point lies beyond by a cone from it to their rim."""
        row, lifted = self.lifted[point], self.lifted
        beyond = [self._first_beyond(point, self.facet_at[nearby])]
        unmatched: dict[frozenset[int], tuple[_Facet, int]] = {}
        self.facets.remove(beyond[0])
        for facet in beyond:
            for k, other in enumerate(facet.neighbours):
                if other.tested != point:
                    other.tested, other.value = point, sum(map(mul, other.plane, row))
                if other.value < 0:
                    if other in self.facets:
                        self.facets.remove(other)
                        beyond.append(other)
                    continue
                # The plane through the shared ridge and the point. Sylvester's identity makes the
                # division exact, which keeps the numbers from growing.
                back, a, b = other.neighbours.index(facet), other.value, facet.value
                divisor = sum(map(mul, facet.plane, lifted[other.vertices[back]]))
                pairs = zip(facet.plane, other.plane, strict=True)
                new = _Facet(
                    facet.vertices.copy(), tuple([(a * f - b * g) // divisor for f, g in pairs])
                )
                new.vertices[k], new.neighbours[k], other.neighbours[back] = point, other, new
                self._link(new, k, unmatched)
        for facet in beyond:
            facet.neighbours.clear()

    def _link(
        self, new: _Facet, apex: int, unmatched: dict[frozenset[int], tuple[_Facet, int]]
    ) -> None:
        self.facets.add(new)
        vertices = frozenset(new.vertices)
        for k, vertex in enumerate(new.vertices):
            self.facet_at[vertex] = new
            if k != apex:
                mate, back = unmatched.setdefault(vertices - {vertex}, (new, k))
                new.neighbours[k], mate.neighbours[back] = mate, new

    def _first_beyond(self, point: int, start: _Facet) -> _Facet:
        """There is one, since every lifted point is a corner of the hull."""
        queue = deque([start])
        while True:
            facet = queue.popleft()
            if facet.tested != point:
                facet.tested, facet.value = point, sum(map(mul, facet.plane, self.lifted[point]))
                if facet.value < 0:
                    return facet
                queue.extend(facet.neighbours)


def _spanning(lifted: list[Row], dim: int) -> list[int]:
    """The first points that are affinely independent."""
    chosen = [0]
    edges: list[list[int]] = []
    for point, row in enumerate(lifted[:-1]):
        trial = [*edges, [row[axis] - lifted[0][axis] for axis in range(dim)]]
        if determinant([[sum(map(mul, a, b)) for a in trial] for b in trial]):
            chosen, edges = [*chosen, point], trial
            if len(edges) == dim:
                return chosen
    raise ValueError("the alpha complex cannot be certified on these points; use 'rips'.")


def _nearby_earlier(points: Array) -> list[int]:
    """For each point a near one among those before it, where the search for its place starts."""
    nearby = [0]
    while (done := len(nearby)) < len(points):
        found = KDTree(points[:done]).query(points[done : done + done // 2 + 1])[1]
        nearby += np.minimum(found, done - 1).tolist()
    return nearby
