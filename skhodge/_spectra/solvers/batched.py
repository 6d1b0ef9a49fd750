"""Hundreds of small maps at once: their Gram matrices are laid out in NumPy, for LAPACK."""

from itertools import combinations_with_replacement, pairwise

import numpy as np

from ..._arrays import runs
from ..._types import Array
from ..operators.boundary import Block
from ..operators.components import Parts
from .dense import DEFLATED_SHARE, GRAM_RANGE, deflated_eigenvalues, symmetric_eigenvalues

_CELL = np.uint16  # a place in the largest matrix that is batched
_TINY_ROWS = 24  # up to here a call from Python costs a good part of the solve
_PADDING = 4  # tiny matrices grow to a multiple of this, so that many have one size


def batched_eigenvalues(block: Block, parts: Parts) -> tuple[Array, Array]:
    """The nonzero eigenvalues of each part, end to end, and whether each part's can be trusted."""
    ends = parts.rank.cumsum()
    values, is_tiny = np.empty(parts.rank.sum()), parts.n_rows <= _TINY_ROWS
    pairs = np.array([*combinations_with_replacement(range(block.facets.shape[1]), 2)])
    products = np.empty((block.shape[1], len(pairs)))
    for k, (a, b) in enumerate(pairs):
        np.multiply(block.entries[:, a], block.entries[:, b], out=products[:, k])
    for which, solve in ((is_tiny, _solve_tiny), (~is_tiny, _solve_each)):
        if which.any():
            chosen = parts.chosen(which)
            values[runs(ends[which] - chosen.rank, chosen.rank)] = solve(block, chosen, products)
    return values, values[ends - parts.rank] > GRAM_RANGE * values[ends - 1]


def _solve_tiny(block: Block, parts: Parts, products: Array) -> Array:
    """One call for all of a size. LAPACK passes quickly over the rows of zeros that come first."""
    sizes = -(-parts.n_rows // _PADDING) * _PADDING
    order = sizes.argsort(kind="stable")
    parts, sizes = parts.chosen(order), sizes[order]
    columns = runs(parts.first_column, parts.n_columns)
    offsets = (sizes - parts.n_rows - parts.first_row).repeat(parts.n_columns)
    starts = np.append(0, (sizes**2).cumsum())
    facets = [slot[columns] + offsets for slot in block.facets.T]
    cells = _cells(facets, sizes.repeat(parts.n_columns))
    cells += starts[:-1].repeat(parts.n_columns)[:, None]
    flat = np.bincount(cells.ravel(), products.take(columns, axis=0).ravel(), starts[-1])
    cuts = np.append(np.flatnonzero(np.diff(sizes, prepend=0)), len(sizes)).tolist()
    found = [
        np.linalg.eigvalsh(
            flat[starts[low] : starts[high]].reshape(-1, sizes[low], sizes[low]).swapaxes(1, 2)
        ).ravel()
        for low, high in pairwise(cuts)
    ]
    back = order.argsort()
    return np.concatenate(found)[runs((sizes.cumsum() - parts.rank)[back], parts.rank[back])]


def _solve_each(block: Block, parts: Parts, products: Array) -> Array:
    """Rows that span a part's Gram matrix go first, so that its kernel can be removed."""
    n_rows, n_columns = parts.n_rows, parts.n_columns
    basis, pivot_of = np.flatnonzero(block.pivots >= 0), np.full(block.shape[0], block.shape[1])
    pivot_of[block.pivots[basis]] = basis
    ends = parts.first_column + n_columns
    spans = pivot_of[runs(parts.first_row, n_rows)] < ends.repeat(n_rows)
    rows_before, spanning_before = n_rows.cumsum() - n_rows, parts.rank.cumsum() - parts.rank
    spanning = spans.cumsum() - spanning_before.repeat(n_rows)
    others = np.arange(len(spans)) - spanning + (parts.rank - rows_before).repeat(n_rows)
    position = np.where(spans, spanning - 1, others).astype(_CELL)
    columns = runs(parts.first_column, n_columns)
    offsets = (rows_before - parts.first_row).repeat(n_columns)
    facets = [position.take(slot[columns] + offsets) for slot in block.facets.T]
    cells, width = _cells(facets, n_rows.astype(_CELL).repeat(n_columns)).ravel(), products.shape[1]
    terms, found, start = products.ravel(), [], 0
    fields = n_rows, parts.first_column * width, n_columns * width, parts.rank
    for size, first, count, rank in np.column_stack(fields).tolist():
        summands = cells[start : start + count], terms[first : first + count], size * size
        start, values = start + count, None
        if rank < DEFLATED_SHARE * size:
            values = deflated_eigenvalues(np.bincount(*summands).reshape(size, size).T, rank)
        if values is None:
            values = symmetric_eigenvalues(np.bincount(*summands).reshape(size, size).T)[-rank:]
        found.append(values)
    return np.concatenate(found)


def _cells(facets: list[Array], sizes: Array) -> Array:
    """Where each product of two entries of a column goes, in lower triangles stored by columns."""
    pairs = [*combinations_with_replacement(facets, 2)]
    cells = np.empty((len(sizes), len(pairs)), sizes.dtype)
    for k, (a, b) in enumerate(pairs):
        low, high = (a, a) if a is b else (np.minimum(a, b), np.maximum(a, b))
        np.add(low * sizes, high, out=cells[:, k])
    return cells
