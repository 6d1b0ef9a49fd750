"""Eigenvalues that span more than float64 can hold in one matrix.

Elimination with complete pivoting writes the map as X D Yᵀ with X and Y well conditioned, and
Jacobi's method then finds each singular value to a small relative error (Demmel and others,
"Computing the singular value decomposition with high relative accuracy"). The elimination must
not cancel, so it runs on the unweighted matrix, or for a graph uses no subtraction.
"""

import numpy as np
from scipy.linalg import lapack, qr

from ..._arrays import slices
from ..._limits import require_memory
from ..._types import Array
from ..operators.boundary import Block
from ..precision import PrecisionError

_UNRESOLVED = "the weights span too wide a range for float64 to resolve the eigenvalues"


def graded_eigenvalues(block: Block) -> Array:
    n_rows, n_columns = block.shape
    is_graph = block.facets.shape[1] == 2
    require_memory(
        48 * n_rows * (n_rows if is_graph else n_columns),
        f"resolving eigenvalues that span over 1e16 on {n_rows:,} rows",
        "A larger eta or t brings the weights closer together.",
    )
    factor = _graph_factor(block) if is_graph else _general_factor(block)
    values, _, _, work, _, info = lapack.dgejsv(factor, joba=2, jobu=3, jobv=3, jobr=0, jobp=0)
    values = np.sort(values) ** 2
    if info or work[0] != work[1] or not (values[0] > 0 and np.isfinite(values[-1])):
        raise PrecisionError(_UNRESOLVED)
    return values


def graph_root(block: Block) -> Array:
    """A triangular R with RᵀR = A Aᵀ, each entry to a small relative error; not pivoted."""
    conductance, balance = _conductances(block)
    size = len(conductance)
    links, diagonal = np.zeros((size, size)), np.zeros(size)
    for panel in slices(size, 64):
        for row in range(panel.start, panel.stop):
            earlier, later = slice(panel.start, row), slice(row + 1, size)
            through = conductance[row, later] + links[earlier, row] @ links[earlier, later]
            diagonal[row] = np.sqrt(through.sum())
            links[row, later] = through / (diagonal[row] or 1.0)
        rest = slice(panel.stop, size)
        conductance[rest, rest] += links[panel, rest].T @ links[panel, rest]
    return (np.diag(diagonal) - links) * (balance * block.row_scale)


def _conductances(block: Block) -> tuple[Array, float]:
    conductance = np.zeros((block.shape[0],) * 2)
    first, second = block.facets.T
    balance = block.column_scale.max()  # keeps the squares inside float64
    conductance[first, second] = conductance[second, first] = (block.column_scale / balance) ** 2
    return conductance, balance


def _graph_factor(block: Block) -> Array:
    """A Cholesky factor, each pivot being a sum of conductances."""
    size, scale = block.shape[0], block.row_scale
    conductance, balance = _conductances(block)
    factor = np.zeros((size, block.rank), order="F")
    left = np.arange(size)
    for step in range(block.rank):
        degrees = conductance.sum(axis=1)
        pivot = int(np.argmax(scale[left] * np.sqrt(degrees)))
        if degrees[pivot] < np.finfo(float).tiny:
            raise PrecisionError(_UNRESOLVED)
        links = conductance[pivot] / np.sqrt(degrees[pivot])
        factor[left, step] = -links * balance * scale[left]
        factor[left[pivot], step] = np.sqrt(degrees[pivot]) * balance * scale[left[pivot]]
        # The last vertex takes the pivot's place, so what is left stays a leading square.
        conductance[pivot] = conductance[-1]
        conductance[:, pivot] = conductance[:, -1]
        links[pivot], left[pivot] = links[-1], left[-1]
        conductance, links, left = conductance[:-1, :-1], links[:-1], left[:-1]
        conductance += np.outer(links, links)
        np.fill_diagonal(conductance, 0)
    return factor


def _general_factor(block: Block) -> Array:
    row_scale, column_scale = block.row_scale, block.column_scale
    columns = np.ascontiguousarray(np.sign(block.dense()).T)
    heaviest = np.abs(block.entries).max(axis=1)
    left = np.empty((block.shape[0], block.rank))
    right = np.empty((block.rank, block.shape[1]))
    for step in range(block.rank):
        column = int(heaviest.argmax())
        if not heaviest[column]:
            raise PrecisionError(_UNRESOLVED)
        boundary = columns[column].copy()
        row = int(np.argmax(np.abs(boundary) * row_scale))
        multiples = columns[:, row] / boundary[row]
        left[:, step] = boundary * row_scale * column_scale[column]
        right[step] = multiples * column_scale / column_scale[column]
        touched = np.flatnonzero(multiples)
        updated = columns[touched] - np.outer(multiples[touched], boundary)
        updated[np.abs(updated) < 1e-9] = 0  # entries are ratios of small integers
        columns[touched] = updated
        heaviest[touched] = (np.abs(updated) * row_scale).max(axis=1) * column_scale[touched]
    if heaviest.any():
        raise PrecisionError(_UNRESOLVED)
    triangle, order = qr(left, mode="r", pivoting=True)
    return (triangle[: block.rank] @ right[order]).T
