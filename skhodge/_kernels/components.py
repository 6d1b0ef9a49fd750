"""The connected components of a boundary map's rows."""

import numpy as np

from .._types import Array
from .jit import kernel


@kernel
def components(facets: Array, n_rows: int) -> tuple[int, Array]:
    """Their number, and for each row its own, numbered in order of their first rows."""
    parent = np.empty(n_rows, np.intp)
    for row in range(n_rows):
        parent[row] = row
    for column in range(len(facets)):
        for slot in range(1, facets.shape[1]):
            a, b = facets[column, 0], facets[column, slot]
            while parent[a] != parent[b]:  # Rem's method: a parent never comes after its child
                if parent[a] < parent[b]:
                    a, b = b, a
                above, parent[a] = parent[a], parent[b]
                a = above
    count = 0
    for row in range(n_rows):
        is_root = parent[row] == row
        parent[row] = count if is_root else parent[parent[row]]
        count += is_root
    return count, parent


@kernel
def joining_pivots(edges: Array, n_vertices: int) -> Array:
    """For each edge in turn, the first vertex of the later of the components it joins, or -1."""
    parent, pivots = np.empty(n_vertices, np.intp), np.full(len(edges), -1)
    for vertex in range(n_vertices):
        parent[vertex] = vertex
    missing = n_vertices - 1
    for edge in range(len(edges)):
        a, b = edges[edge, 0], edges[edge, 1]
        while parent[a] != a:
            parent[a] = a = parent[parent[a]]
        while parent[b] != b:
            parent[b] = b = parent[parent[b]]
        if a != b:
            parent[max(a, b)], pivots[edge] = min(a, b), max(a, b)
            missing -= 1
            if not missing:
                break
    return pivots
