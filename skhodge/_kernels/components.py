"""The connected components of a boundary map's rows."""

import numpy as np

from .._types import Array
from .jit import kernel


def components(facets: Array, n_rows: int) -> tuple[int, Array]:
    """Their number, and for each row its own, numbered in order of their first rows."""
    labels = np.arange(n_rows)
    return _label(facets, labels), labels


def joining_pivots(edges: Array, n_vertices: int) -> Array:
    """For each edge in turn, the first vertex of the later of the components it joins, or -1."""
    _join(edges, np.arange(n_vertices), pivots := np.full(len(edges), -1))
    return pivots


@kernel
def _label(facets: Array, parent: Array) -> int:
    for column in range(len(facets)):
        for slot in range(1, facets.shape[1]):
            a, b = facets[column, 0], facets[column, slot]
            while parent[a] != parent[b]:  # Rem's method: a parent never comes after its child
                if parent[a] < parent[b]:
                    a, b = b, a
                above, parent[a] = parent[a], parent[b]
                a = above
    count = 0
    for row in range(len(parent)):
        is_root = parent[row] == row
        parent[row] = count if is_root else parent[parent[row]]
        count += is_root
    return count


@kernel
def _join(edges: Array, parent: Array, pivots: Array) -> None:
    missing = len(parent) - 1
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
