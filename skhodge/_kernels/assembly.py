"""The Gram matrix of a boundary map, where two rows, or two columns, meet at most once."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .jit import kernel


class Gram(NamedTuple):
    pointers: Array
    neighbours: Array
    entries: Array  # off the diagonal
    diagonal: Array


def gram_of(facets: Array, entries: Array, n_rows: int, on_rows: bool) -> Gram:
    """A Aᵀ or AᵀA, by rows."""
    flat, values = facets.ravel().astype(np.intp), entries.flatten()
    columns = np.arange(len(facets)).repeat(facets.shape[1])
    if on_rows:
        return Gram(*_gram(flat, columns, values, n_rows, len(facets)))
    return Gram(*_gram(columns, flat, values, len(facets), n_rows))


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
def _gram(
    outer: Array, inner: Array, values: Array, size: int, n_inner: int
) -> tuple[Array, Array, Array, Array]:
    ends, pointers = np.zeros(n_inner + 2, np.intp), np.zeros(size + 2, np.intp)
    for k in range(len(inner)):
        ends[inner[k] + 2] += 1
    for k in range(len(inner)):
        pointers[outer[k] + 2] += ends[inner[k] + 2] - 1
    for k in range(n_inner):
        ends[k + 2] += ends[k + 1]
    for k in range(size):
        pointers[k + 2] += pointers[k + 1]
    grouped = np.empty(len(inner), np.intp)
    for k in range(len(inner)):
        grouped[ends[inner[k] + 1]] = k
        ends[inner[k] + 1] += 1
    neighbours, entries = np.empty(pointers[-1], np.int32), np.empty(pointers[-1])
    diagonal = np.zeros(size)
    for k in range(len(inner)):
        row = outer[k]
        diagonal[row] += values[k] * values[k]
        for place in range(ends[inner[k]], ends[inner[k] + 1]):
            other = grouped[place]
            if other != k:
                neighbours[pointers[row + 1]] = outer[other]
                entries[pointers[row + 1]] = values[k] * values[other]
                pointers[row + 1] += 1
    return pointers[:-1], neighbours, entries, diagonal
