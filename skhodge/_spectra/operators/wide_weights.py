"""Weighted projections that keep their accuracy on every simplex, however wide the weights.

The subspace is unweighted, so it can be given a basis with the identity on its heaviest independent
rows. The normal equations, each divided by the weight of its own row, then have bounded entries and
a bounded inverse (Vavasis, "Stable numerical algorithms for equilibrium systems", 1994).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ..._limits import fits_in_memory
from ..._types import Array

_MOST_ROWS = 6000  # the elimination is dense, and takes about a minute here


def fits_echelon(n_rows: int) -> bool:
    return n_rows <= _MOST_ROWS and fits_in_memory(40 * n_rows**2)


def echelon(matrix: Array, order: Array) -> tuple[Array, Array]:
    """Another basis for the columns' span, and the rows, first in `order`, where it is I.

    The entries must be small whole numbers.
    """
    columns = np.array(matrix.T, order="C")
    rows = np.full(len(columns), -1)
    for row in order.tolist():
        touched = np.flatnonzero(columns[:, row])
        free = touched[rows[touched] < 0]
        if len(free):
            pivot, support = free[0], np.flatnonzero(columns[free[0]])
            entries = columns[pivot, support] / columns[pivot, row]
            where = np.ix_(touched, support)
            updated = columns[where] - np.outer(columns[touched, row], entries)
            columns[where] = np.where(np.abs(updated) < 1e-9, 0, updated)
            columns[pivot, support], rows[pivot] = entries, row
    return columns[rows >= 0].T, rows[rows >= 0]


def null_basis(matrix: Array, order: Array) -> tuple[Array, Array]:
    """A basis of the kernel of the transpose, and the rows, last in `order`, where it is I."""
    reduced, bound = echelon(matrix, order)
    free = np.setdiff1d(np.arange(len(matrix)), bound)
    basis = np.zeros((len(matrix), len(free)))
    basis[free, np.arange(len(free))], basis[bound] = 1, -reduced[free].T
    return basis, free


def image_projector(matrix: Any, sqrt_weights: Array) -> Callable[[Array], Array]:
    """On the span of a sparse matrix's columns, under the weights ``sqrt_weights**2``."""
    order = np.argsort(-sqrt_weights, kind="stable")
    return _projector(*echelon(matrix.toarray(), order), sqrt_weights)


def coimage_projector(matrix: Any, sqrt_weights: Array) -> Callable[[Array], Array]:
    """On what is orthogonal to the kernel of its transpose."""
    order = np.argsort(sqrt_weights, kind="stable")
    on_kernel = _projector(*null_basis(matrix.toarray(), order), sqrt_weights)
    return lambda signals: signals - on_kernel(signals)


def _projector(basis: Array, rows: Array, sqrt_weights: Array) -> Callable[[Array], Array]:
    if not len(rows):
        return np.zeros_like
    # No column has an entry on a row heavier than its own.
    shares = np.minimum(sqrt_weights[:, None], sqrt_weights[rows]) / sqrt_weights[rows]
    tests = basis * shares**2
    factors = lu_factor(tests.T @ basis)
    return lambda signals: basis @ lu_solve(factors, tests.T @ signals)
