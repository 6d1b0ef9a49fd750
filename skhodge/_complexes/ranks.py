"""Exact ranks of boundary matrices at every scale, from one reduction.

Each function marks the simplices whose boundary is independent of the boundaries before it. The
rank at a scale is the number of marks in that prefix.
"""

import heapq

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from .._types import Array

# Ranks modulo 2 differ from real ranks under torsion (a projective plane). A complex with
# torsion of this order has to be built on purpose.
_PRIME = 2**31 - 1


def spanning_forest(edges: Array, n_vertices: int) -> Array:
    """Which edges join two components when edges arrive in order."""
    joins = np.zeros(len(edges), bool)
    if len(edges) > 2000:
        ends = edges[:, 0].astype(np.int32), edges[:, 1].astype(np.int32)
        graph = csr_array((np.arange(1.0, len(edges) + 1), ends), shape=(n_vertices, n_vertices))
        joins[minimum_spanning_tree(graph).data.astype(np.intp) - 1] = True
        return joins
    # SciPy's fixed cost per call is more than this whole loop on a small graph.
    parent, missing = list(range(n_vertices)), n_vertices - 1
    for index, (a, b) in enumerate(edges.tolist()):
        while parent[a] != a:
            parent[a] = a = parent[parent[a]]
        while parent[b] != b:
            parent[b] = b = parent[parent[b]]
        if a != b:
            parent[a], joins[index] = b, True
            missing -= 1
            if not missing:
                break
    return joins


def independent_columns(facets: Array, independent_below: Array) -> Array:
    """Which simplices have a boundary independent of those before them.

    Reduces the coboundary matrix, where rows that were independent one dimension down are known
    to vanish, and nearly all others already have their pivot in place.
    """
    n_columns, width = facets.shape
    n_rows = len(independent_below)
    if not n_columns:
        return np.zeros(0, bool)
    flat = facets.ravel()
    oldest_coface = np.full(n_rows, n_columns)
    np.minimum.at(oldest_coface, flat, np.arange(n_columns).repeat(width))
    youngest_facet = facets.max(axis=1)
    independent = oldest_coface[youngest_facet] == np.arange(n_columns)
    pending = (oldest_coface < n_columns) & ~independent_below
    pending[youngest_facet[independent]] = False
    if not pending.any():
        return independent

    cofaces, slot = np.divmod(flat.argsort(kind="stable"), width)
    signs = 1 - 2 * (slot & 1)
    bounds = [0, *np.bincount(flat, minlength=n_rows).cumsum().tolist()]

    def coboundary(row: int) -> dict[int, int]:
        part = slice(bounds[row], bounds[row + 1])
        return dict(zip(cofaces[part].tolist(), signs[part].tolist(), strict=True))

    reduced: dict[int, dict[int, int]] = {}
    for row in np.flatnonzero(pending)[::-1].tolist():
        chain = coboundary(row)
        heap = list(chain)
        while heap:
            pivot = heapq.heappop(heap)
            if pivot not in chain:
                continue
            if not independent[pivot]:
                independent[pivot], reduced[pivot] = True, chain
                break
            other = reduced.get(pivot) or coboundary(youngest_facet[pivot])
            factor = chain[pivot] * pow(other[pivot], -1, _PRIME)
            for column, entry in other.items():
                if column not in chain:
                    chain[column] = -factor * entry % _PRIME
                    heapq.heappush(heap, column)
                elif value := (chain[column] - factor * entry) % _PRIME:
                    chain[column] = value
                else:
                    del chain[column]
    return independent
