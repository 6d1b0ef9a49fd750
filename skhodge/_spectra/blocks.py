"""Weighted boundary maps A = W_{k-1}^{1/2} ∂ W_k^{-1/2} and their connected blocks.

The nonzero spectrum of a Laplacian is the squared singular values of its two maps, so each map
is solved once and serves two degrees.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components

from .._complexes.simplicial import SimplicialComplex, facet_matrix, facet_signs
from .._stars.weights import Star
from .._types import Array

FORMS = ("chain", "cochain")
_PACKED_ROWS = 32  # smaller components share a block: one LAPACK call costs more than their work
_LARGEST_ENTRY = 1e140  # its square, summed over any complex, stays inside float64


class PrecisionError(ValueError):
    """A solver cannot vouch for its result."""


@contextmanager
def blaming(star: Star) -> Iterator[None]:
    """Tell the user which star a solver failed on, and what to change."""
    try:
        yield
    except PrecisionError as error:
        star.refuse(f"cannot be solved: {error}")


class Block(NamedTuple):
    """``diag(row_scale) ∂ diag(column_scale)``, or a union of its connected components."""

    facets: Array
    entries: Array
    row_scale: Array
    column_scale: Array
    pivots: Array  # each column's pivot row, or negative; they mark bases of rows and columns

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_scale), len(self.column_scale)

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.pivots >= 0))

    def part(self, rows: slice, columns: slice) -> "Block":
        """The columns, which must touch these rows only."""
        facets, pivots = self.facets[columns], self.pivots[columns]
        if rows.start:
            facets, pivots = facets - rows.start, pivots - rows.start
        return Block(
            facets,
            self.entries[columns],
            self.row_scale[rows],
            self.column_scale[columns],
            pivots,
        )

    def reordered(self, rows: Array, columns: Array | slice) -> "Block":
        position = np.full(self.shape[0] + 1, -1)  # the extra entry keeps -1 as it is
        position[rows] = np.arange(len(rows))
        return Block(
            position[self.facets[columns]],
            self.entries[columns],
            self.row_scale[rows],
            self.column_scale[columns],
            position[np.maximum(self.pivots[columns], -1)],
        )

    def sparse(self) -> csc_array:
        return facet_matrix(self.facets, self.entries, self.shape[0])

    def dense(self) -> Array:
        matrix = np.zeros(self.shape, order="F")
        matrix[self.facets, np.arange(self.shape[1])[:, None]] = self.entries
        return matrix

    def wide(self) -> csc_array | csr_array:
        """A or its transpose, whichever has the smaller Gram matrix ``F @ F.T``."""
        return self.sparse() if self.shape[0] <= self.shape[1] else self.sparse().T


def weighted_boundary(
    complex: SimplicialComplex, dim: int, below: Array, above: Array, form: str, star: Star
) -> Block:
    """The map from dimension `dim`, given the weights of dimensions ``dim - 1`` and `dim`."""
    facets = complex._level(dim).facets
    row_scale, column_scale = np.sqrt(below), 1 / np.sqrt(above)
    if form == "cochain":
        row_scale, column_scale = 1 / row_scale, 1 / column_scale
    if not len(facets):
        return Block(facets, np.empty(facets.shape), row_scale, column_scale, np.empty(0, np.intp))
    with np.errstate(over="ignore"):
        sizes = row_scale[facets] * column_scale[:, None]
    if not (sizes.min() > 1 / _LARGEST_ENTRY and sizes.max() < _LARGEST_ENTRY):
        star.refuse(f"gives weights so far apart that the operator overflows in dimension {dim}")
    pivots = complex._filtration.pivots(dim)[: len(facets)]
    return Block(facets, sizes * facet_signs(dim + 1), row_scale, column_scale, pivots)


def in_order_of_use(block: Block) -> tuple[Block, Array]:
    """Rows sorted by the first column that touches them, and that column for each.

    The rows that a prefix of the columns touches are then a prefix too.
    """
    n_rows, n_columns = block.shape
    first_use = np.full(n_rows, n_columns)
    np.minimum.at(
        first_use, block.facets.ravel(), np.arange(n_columns).repeat(block.facets.shape[1])
    )
    order = first_use.argsort(kind="stable")
    return block.reordered(order, slice(None)), first_use[order]


def split(block: Block) -> Iterator[tuple[tuple[int, int] | None, Block]]:
    """Connected blocks, largest first, of a map with no empty row.

    Each comes with a key that names it at every scale at which it is unchanged; a pack of small
    components has none.
    """
    n_rows, n_columns = block.shape
    n_nodes, width = n_rows + n_columns, block.facets.shape[1]
    pointers = np.maximum(np.arange(-n_rows, n_columns + 1, dtype=np.int32), 0) * width
    links = np.ones(block.facets.size), block.facets.astype(np.int32).ravel(), pointers
    count, labels = connected_components(csr_array(links, shape=(n_nodes, n_nodes)), directed=False)
    if count == 1:
        yield (0, n_columns), block
        return
    sizes = np.bincount(labels[:n_rows])
    by_size = np.argsort(-sizes, kind="stable")
    labels, sizes = by_size.argsort()[labels], sizes[by_size]
    columns = labels[n_rows:].argsort(kind="stable")
    block = block.reordered(labels[:n_rows].argsort(kind="stable"), columns)
    row_starts = np.concatenate([[0], sizes.cumsum()])
    column_starts = np.concatenate([[0], np.bincount(labels[n_rows:]).cumsum()])
    cuts = np.flatnonzero(np.diff(row_starts[:-1] // _PACKED_ROWS)) + 1
    for start, stop in pairwise([0, *cuts.tolist(), count]):
        rows = slice(int(row_starts[start]), int(row_starts[stop]))
        chosen = slice(int(column_starts[start]), int(column_starts[stop]))
        key = (
            (int(columns[chosen.start]), chosen.stop - chosen.start) if stop == start + 1 else None
        )
        yield key, block.part(rows, chosen)
