"""Weighted boundary maps A = W_{k-1}^{1/2} ∂ W_k^{-1/2}.

The nonzero spectrum of a Laplacian is the squared singular values of its two maps, so each map
is solved once and serves two degrees.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from ..._complexes.snapshot import Snapshot, facet_matrix
from ..._input.parameters import check_choice, check_integer
from ..._stars.weights import Star, diagonal_matrix
from ..._types import Array

FORMS = ("chain", "cochain")
_LARGEST_ENTRY = 1e140  # its square, summed over any complex, stays inside float64


class Couplings(NamedTuple):
    """The matrices of a star that is not diagonal, scaled so that their diagonals are 1."""

    rows: csr_array
    columns: csr_array


class Block(NamedTuple):
    """``diag(row_scale) ∂ diag(column_scale)``, or a union of its connected components.

    With couplings C, the eigenvalues are those of the pencil (A C_columns Aᵀ, C_rows).
    """

    facets: Array
    entries: Array
    row_scale: Array
    column_scale: Array
    pivots: Array  # each column's pivot row, or negative; they mark bases of rows and columns
    couplings: Couplings | None = None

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
        couplings = self.couplings
        if couplings is not None:
            couplings = Couplings(couplings.rows[rows, rows], couplings.columns[columns, columns])
        scales = self.row_scale[rows], self.column_scale[columns]
        return Block(facets, self.entries[columns], *scales, pivots, couplings)

    def reordered(self, rows: Array, columns: Array | slice) -> "Block":
        assert self.couplings is None, "a coupled map is solved whole"
        position = np.full(self.shape[0] + 1, -1)  # the extra entry keeps -1 as it is
        position[rows] = np.arange(len(rows))
        facets, entries = (
            part[columns] if isinstance(columns, slice) else part.take(columns, axis=0)
            for part in (self.facets, self.entries)
        )
        scales = self.row_scale[rows], self.column_scale[columns]
        pivots = position[np.maximum(self.pivots[columns], -1)]
        return Block(position.take(facets), entries, *scales, pivots)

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
    complex: Snapshot, dim: int, below: Array, above: Array, form: str, star: Star
) -> Block:
    """The map from dimension `dim`, given the weights of dimensions ``dim - 1`` and `dim`."""
    facets = complex.level(dim).facets
    row_scale, column_scale = np.sqrt(below), 1 / np.sqrt(above)
    if star.acting_form(form) == "cochain":
        row_scale, column_scale = 1 / row_scale, 1 / column_scale
    couplings = None
    if not star.is_diagonal:
        couplings = Couplings(_coupling(complex, dim - 1, star), _coupling(complex, dim, star))
    if not len(facets):
        entries, pivots = np.empty(facets.shape), np.empty(0, np.intp)
        return Block(facets, entries, row_scale, column_scale, pivots, couplings)
    with np.errstate(over="ignore"):
        sizes = row_scale.take(facets)
        for column in sizes.T:
            column *= column_scale
    if not (sizes.min() > 1 / _LARGEST_ENTRY and sizes.max() < _LARGEST_ENTRY):
        star.refuse_overflow(dim)
    sizes[:, 1::2] *= -1
    return Block(facets, sizes, row_scale, column_scale, complex.pivots(dim), couplings)


def _coupling(complex: Snapshot, dim: int, star: Star) -> csr_array:
    matrix = star.matrix(complex, dim)
    scaling = diagonal_matrix(matrix.diagonal() ** -0.5)
    return csr_array(scaling @ matrix @ scaling)


def adjacent_maps(
    complex: Snapshot, degree: int, star: Star, form: str
) -> tuple[Block, Block, Array]:
    """A_k, A_{k+1}, and the factor that takes a signal to the basis in which they act."""
    check_integer("degree", degree, 0)
    check_choice("form", form, FORMS)
    here = star.weights(complex, degree)
    up = weighted_boundary(complex, degree + 1, here, star.weights(complex, degree + 1), form, star)
    if degree:
        below = star.weights(complex, degree - 1)
        down = weighted_boundary(complex, degree, below, here, form, star)
    else:
        nothing = np.empty((len(here), 0), np.intp)
        down = Block(nothing, np.empty(nothing.shape), np.empty(0), here, np.full(len(here), -1))
    return down, up, np.sqrt(here if star.acting_form(form) == form else 1 / here)
