"""The Gram matrix of a boundary map, where two rows, or two columns, meet at most once."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .jit import kernel
from .pointers import bare


class Gram(NamedTuple):
    pointers: Array
    neighbours: Array
    entries: Array  # off the diagonal
    diagonal: Array


def gram_of(facets: Array, entries: Array, n_rows: int, on_rows: bool) -> Gram:
    """A Aᵀ or AᵀA, by rows."""
    flat, values = facets.ravel().astype(np.intp), entries.flatten()
    columns = np.arange(len(facets)).repeat(facets.shape[1])
    outer, inner, size = (flat, columns, n_rows) if on_rows else (columns, flat, len(facets))
    counts = np.bincount(inner)
    starts, pointers = np.zeros(len(counts) + 1, np.intp), np.zeros(size + 1, np.intp)
    counts[:-1].cumsum(out=starts[2:])
    np.bincount(outer, counts[inner] - 1, size)[:-1].cumsum(out=pointers[2:], dtype=np.intp)
    length = counts @ counts - len(inner)
    gram = Gram(pointers, np.empty(length, np.int32), np.empty(length), np.zeros(size))
    _fill_sparse(outer, inner, values, starts, np.empty_like(inner), *gram)
    return gram


@kernel
def fill_dense(facets: Array, entries: Array, upper: Array) -> None:
    """Put the upper triangle of A Aᵀ in a matrix of zeros."""
    diagonal = np.zeros(len(upper))
    for column in range(len(facets)):
        for slot in range(facets.shape[1]):
            row, entry = facets[column, slot], entries[column, slot]
            diagonal[row] += entry * entry
            for earlier in range(slot):
                other = facets[column, earlier]
                upper[min(row, other), max(row, other)] = entry * entries[column, earlier]
    for row in range(len(upper)):
        upper[row, row] = diagonal[row]


@kernel
def _fill_sparse(
    outer: Array,
    inner: Array,
    values: Array,
    starts: Array,
    grouped: Array,
    pointers: Array,
    neighbours: Array,
    entries: Array,
    diagonal: Array,
) -> None:
    """`starts` and `pointers` come one place late, and move up as their runs are filled."""
    count = len(inner)
    outer, inner, values, starts, grouped = bare(outer, inner, values, starts, grouped)
    pointers, neighbours, entries, diagonal = bare(pointers, neighbours, entries, diagonal)
    for k in range(count):
        grouped[starts[inner[k] + 1]] = k
        starts[inner[k] + 1] += 1
    for k in range(count):
        row, value = outer[k], values[k]
        diagonal[row] += value * value
        free = pointers[row + 1]
        for place in range(starts[inner[k]], starts[inner[k] + 1]):
            other = grouped[place]
            if other != k:
                neighbours[free], entries[free] = outer[other], value * values[other]
                free += 1
        pointers[row + 1] = free
