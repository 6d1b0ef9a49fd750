"""The parts of a map that can be solved apart: prefixes and connected components."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..._arrays import order_of_integers
from ..._kernels import switch
from ..._types import Array
from .boundary import Block

_PACKED_ROWS = 32  # smaller components share a block: one LAPACK call costs more than their work


def in_order_of_use(block: Block) -> tuple[Block, Array]:
    """Rows sorted by the first column that touches them, and that column for each.

    The rows that a prefix of the columns touches are then a prefix too.
    """
    n_rows, n_columns = block.shape
    # A column that touches a new row raises the rank, so the others need no look.
    basis, first_use = np.flatnonzero(block.pivots >= 0), np.full(n_rows, n_columns)
    np.minimum.at(first_use, block.facets[basis].ravel(), basis.repeat(block.facets.shape[1]))
    order = order_of_integers(first_use, n_columns)
    return block.reordered(order, slice(None)), first_use[order]


class Parts(NamedTuple):
    """Runs of a map's columns, each with the run of rows that it touches."""

    first_row: Array
    n_rows: Array
    first_column: Array
    n_columns: Array
    rank: Array

    def chosen(self, which: Array) -> "Parts":
        return Parts._make(field[which] for field in self)

    def slices(self) -> Iterator[tuple[slice, slice]]:
        """The rows and the columns of each."""
        fields = (field.tolist() for field in self[:4])
        for row, n_rows, column, n_columns in zip(*fields, strict=True):
            yield slice(row, row + n_rows), slice(column, column + n_columns)


class Components(NamedTuple):
    """A map reordered so that its connected components are runs, the largest first."""

    block: Block
    parts: Parts
    rows: Array  # where its rows and columns were
    columns: Array


def components_of(block: Block) -> Components | None:
    """Of a map with no empty row; None if it is connected."""
    # A boundary that is a sum of others lies within one of their components.
    basis, n_rows = block.facets.take(np.flatnonzero(block.pivots >= 0), axis=0), block.shape[0]
    if basis.shape[1] == 2 and len(basis) == n_rows - 1:
        return None
    count, labels = _labels(basis, n_rows)
    if count == 1:
        return None
    sizes, place = np.bincount(labels), np.empty(count, np.intp)
    by_size = order_of_integers(n_rows - sizes, n_rows)
    place[by_size] = np.arange(count)
    labels, sizes = place[labels], sizes[by_size]
    column_labels = labels[block.facets[:, 0]]
    rows, columns = order_of_integers(labels, count), order_of_integers(column_labels, count)
    lengths, ranks = np.bincount(column_labels), np.bincount(labels[basis[:, 0]])
    parts = Parts(sizes.cumsum() - sizes, sizes, lengths.cumsum() - lengths, lengths, ranks)
    return Components(block.reordered(rows, columns), parts, rows, columns)


def _labels(facets: Array, n_rows: int) -> tuple[int, Array]:
    """The number of components, and for each row its own, in order of their first rows."""
    if n_rows >= switch.KERNEL_ROWS and switch.compiled():
        from ..._kernels.components import components

        return components(facets, n_rows)
    n_columns, width = facets.shape
    pointers = np.maximum(np.arange(-n_rows, n_columns + 1, dtype=np.int32), 0) * width
    links = np.ones(facets.size), facets.astype(np.int32).ravel(), pointers
    graph = csr_array(links, shape=(n_rows + n_columns,) * 2)
    count, labels = connected_components(graph, directed=False)
    return count, labels[:n_rows]


class Piece(NamedTuple):
    """Some connected components of a map."""

    block: Block
    rows: Array  # where its rows and columns are in the map
    columns: Array | slice


def pieces_of(block: Block) -> Iterator[Piece]:
    """The connected blocks of any map, largest first; small ones come in packs."""
    if not block.rank:
        return
    used = np.flatnonzero(np.bincount(block.facets.ravel()))
    block = block.reordered(used, slice(None))
    if (found := components_of(block)) is None:
        yield Piece(block, used, slice(block.shape[1]))
        return
    firsts = np.flatnonzero(np.diff(found.parts.first_row // _PACKED_ROWS, prepend=-1))
    row_cuts = [*found.parts.first_row[firsts].tolist(), block.shape[0]]
    column_cuts = [*found.parts.first_column[firsts].tolist(), block.shape[1]]
    for row_ends, column_ends in zip(pairwise(row_cuts), pairwise(column_cuts), strict=True):
        rows, columns = slice(*row_ends), slice(*column_ends)
        yield Piece(found.block.part(rows, columns), used[found.rows[rows]], found.columns[columns])


def pattern_of(facets: Array, n_rows: int) -> Block:
    """A stand-in for a map whose weights and rank are not yet known, good for its sizes."""
    return Block(facets, np.ones(facets.shape), np.ones(n_rows), np.ones(len(facets)), facets[:, 0])
