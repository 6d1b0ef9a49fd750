"""Exact ranks of boundary matrices at every scale, from one reduction.

A simplex whose boundary is independent of the boundaries before it has a pivot row; any other has
-1. In every prefix the pivots count the rank, and their rows and columns are bases.
"""

import heapq

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from .._arrays import order_of_integers, row_max
from .._kernels import switch
from .._types import Array

# Ranks modulo 2 differ from real ranks under torsion (a projective plane). A complex with
# torsion of this order has to be built on purpose.
_PRIME = 2**31 - 1


def edge_pivots(edges: Array, n_vertices: int) -> Array:
    """An edge that joins two components has its pivot at the first vertex of the later one."""
    pivots = np.full(len(edges), -1)
    candidates = np.arange(len(edges))
    if len(edges) > 2000:  # on a small graph SciPy costs more than the loop
        candidates = _spanning_forest(edges[: 30 * n_vertices], n_vertices)
        if len(candidates) < n_vertices - 1 and len(edges) > 30 * n_vertices:
            candidates = _spanning_forest(edges, n_vertices)
    parent, missing = list(range(n_vertices)), n_vertices - 1
    for index, (a, b) in zip(candidates.tolist(), edges[candidates].tolist(), strict=True):
        while parent[a] != a:
            parent[a] = a = parent[parent[a]]
        while parent[b] != b:
            parent[b] = b = parent[parent[b]]
        if a != b:
            if a > b:
                a, b = b, a
            parent[b], pivots[index] = a, b
            missing -= 1
            if not missing:
                break
    return pivots


def _spanning_forest(edges: Array, n_vertices: int) -> Array:
    ends = edges[:, 0].astype(np.int32), edges[:, 1].astype(np.int32)
    graph = csr_array((np.arange(1.0, len(edges) + 1), ends), shape=(n_vertices, n_vertices))
    return np.sort(minimum_spanning_tree(graph).data).astype(np.intp) - 1


def higher_pivots(facets: Array, pivots_below: Array, is_large: bool) -> Array:
    """The pivots in dimension 2 and up.

    Reduces the coboundary matrix, where rows that had a pivot one dimension down are known to
    vanish, and nearly all others already have their pivot in place.
    """
    n_columns, width = facets.shape
    n_rows = len(pivots_below)
    if not n_columns:
        return np.zeros(0, np.intp)
    flat = facets.ravel()
    oldest_coface = np.full(n_rows, n_columns)
    np.minimum.at(oldest_coface, flat, np.arange(n_columns).repeat(width))
    youngest_facet = row_max(facets)
    in_place = oldest_coface[youngest_facet] == np.arange(n_columns)
    pivots = np.where(in_place, youngest_facet, -1)
    pending = (oldest_coface < n_columns) & (pivots_below < 0)
    pending[youngest_facet[in_place]] = False
    if not pending.any():
        return pivots
    if is_large and switch.compiled():
        from .._kernels.reduction import reduce_rows

        rows = np.flatnonzero(pending)[::-1].copy()
        reduce_rows(np.ascontiguousarray(facets), pivots, rows, n_rows, _PRIME)
        return pivots

    cofaces, slot = np.divmod(order_of_integers(flat, n_rows), width)
    signs = 1 - 2 * (slot & 1)
    bounds = [0, *np.bincount(flat, minlength=n_rows).cumsum().tolist()]

    def coboundary(row: int) -> dict[int, int]:
        part = slice(bounds[row], bounds[row + 1])
        return dict(zip(cofaces[part].tolist(), signs[part].tolist(), strict=True))

    reduced: dict[int, dict[int, int]] = {}
    for row in np.flatnonzero(pending)[::-1].tolist():
        chain = coboundary(row)
        heap = sorted(chain)
        while heap:
            pivot = heapq.heappop(heap)
            if pivot not in chain:
                continue
            if pivots[pivot] < 0:
                pivots[pivot], reduced[pivot] = row, chain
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
    return pivots
