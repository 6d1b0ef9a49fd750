"""Exact ranks of boundary matrices at every scale, from one reduction.

A simplex whose boundary is independent of the boundaries before it has a pivot row; any other has
-1. In every prefix the pivots count the rank, and their rows and columns are bases.
"""

import heapq

import numpy as np

from .._arrays import order_of_integers, row_max, slices
from .._kernels import switch
from .._types import Array

# Ranks modulo 2 differ from real ranks under torsion (a projective plane). A complex with
# torsion of this order has to be built on purpose.
_PRIME = 2**31 - 1
_LISTED_EDGES = 4096  # at a time, since the first few join most clouds


def edge_pivots(edges: Array, n_vertices: int, triangles: Array | None, is_large: bool) -> Array:
    """An edge that joins two components has its pivot at the first vertex of the later one."""
    if is_large and switch.compiled():
        from .._kernels.components import joining_pivots

        return joining_pivots(np.ascontiguousarray(edges), n_vertices)
    pivots, may_join = np.full(len(edges), -1), np.ones(len(edges), bool)
    if triangles is not None:
        may_join[row_max(triangles)] = False
    candidates = np.flatnonzero(may_join)
    parent, missing = list(range(n_vertices)), n_vertices - 1
    for part in slices(len(candidates), _LISTED_EDGES):
        own = candidates[part]
        for index, a, b in zip(own.tolist(), *edges[own].T.tolist(), strict=True):
            while parent[a] != a:
                parent[a] = a = parent[parent[a]]
            while parent[b] != b:
                parent[b] = b = parent[parent[b]]
            if a != b:
                parent[max(a, b)], pivots[index] = min(a, b), max(a, b)
                if not (missing := missing - 1):
                    return pivots
    return pivots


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
        from .._kernels.reduction import reduced_pivots

        rows = np.flatnonzero(pending)[::-1].copy()
        return reduced_pivots(np.ascontiguousarray(facets), pivots, rows, n_rows, _PRIME)

    places = order_of_integers(flat, n_rows)
    bounds = [0, *np.bincount(flat, minlength=n_rows).cumsum().tolist()]

    def coboundary(row: int) -> dict[int, int]:
        own = places[bounds[row] : bounds[row + 1]].tolist()
        return {place // width: -1 if place % width & 1 else 1 for place in own}

    reduced: dict[int, dict[int, int]] = {}
    for row in np.flatnonzero(pending)[::-1].tolist():
        chain = coboundary(row)
        heap = sorted(chain)
        while heap:
            pivot = heapq.heappop(heap)
            if pivot not in chain:
                continue
            if (owner := pivots.item(pivot)) < 0:
                pivots[pivot], reduced[pivot] = row, chain
                break
            other = reduced.get(pivot) or coboundary(owner)
            lead = other[pivot]
            factor = chain[pivot] * (lead if lead in (1, -1) else pow(lead, -1, _PRIME))
            for column, entry in other.items():
                if column not in chain:
                    chain[column] = -factor * entry % _PRIME
                    heapq.heappush(heap, column)
                elif value := (chain[column] - factor * entry) % _PRIME:
                    chain[column] = value
                else:
                    del chain[column]
    return pivots
