"""Maps under a star that is not diagonal. No inverse of a mass matrix is formed sparsely.

Vectors are cochains times the square root of the star's diagonal, so their inner product is the
coupling C. Only the symmetric Laplacian needs a root of the mass matrix, and is dense.
"""

import numpy as np
from scipy.linalg import cholesky, solve, solve_triangular
from scipy.sparse import csc_array, csr_array

from ..._limits import require_memory
from ..._types import Array
from ..precision import PrecisionError
from .boundary import Block
from .subspaces import Projector, cocycles, gradient_basis, sparse_projector

_ROOT_RANGE = 1e-13  # least over greatest mass; beyond, the least is mostly rounding


def stiffness(block: Block) -> csr_array:
    """K = A C Aᵀ, on the rows."""
    assert block.couplings is not None
    matrix = block.sparse()
    return csr_array(matrix @ block.couplings.columns @ matrix.T)


def orthonormal_map(block: Block) -> tuple[Array, Array]:
    """The map between orthonormal bases, dense, and the Cholesky factor of its rows' coupling."""
    assert block.couplings is not None
    _require_dense(max(block.shape))
    below, above = (cholesky(side.toarray(), lower=True) for side in block.couplings)
    return solve_triangular(below, block.sparse() @ above, lower=True), below


def mass_root(block: Block, on_rows: bool) -> Array:
    """The symmetric square root of the star's own matrix."""
    assert block.couplings is not None
    scale = 1 / block.row_scale if on_rows else block.column_scale
    _require_dense(len(scale))
    masses, axes = np.linalg.eigh(scale[:, None] * block.couplings[not on_rows].toarray() * scale)
    if len(masses) and masses[0] < _ROOT_RANGE * masses[-1]:
        raise PrecisionError("its matrix is too near singular to have a square root")
    return (axes * np.sqrt(masses)) @ axes.T


def symmetric_laplacian(down: Block, up: Block) -> tuple[Array, Array]:
    """M^(1/2) L M^(−1/2) for the mass matrix M and the Laplacian L on cochains, and M^(1/2)."""
    half, scale = mass_root(up, on_rows=True), 1 / up.row_scale
    outer = np.linalg.inv(half) * scale
    laplacian = outer @ (stiffness(up) @ outer.T)
    if down.couplings is not None and down.rank:
        image = down.sparse() @ (half / scale[:, None])
        laplacian += image.T @ solve(down.couplings.rows.toarray(), image, assume_a="pos")
    return (laplacian + laplacian.T) / 2, half


def gradient_part(down: Block, coupling: csr_array) -> Projector:
    """The projector on the image of A_kᵀ that is orthogonal under the coupling."""
    if not down.rank:
        return np.zeros_like
    return sparse_projector(csc_array(gradient_basis(down)), coupling)


def harmonic_cochains(down: Block, up: Block) -> Array:
    """A basis of the kernel that is orthonormal under the coupling."""
    assert up.couplings is not None
    basis, coupling = cocycles(down, up), up.couplings.rows
    if basis.size:
        on_gradients = gradient_part(down, coupling)
        for _ in range(2):  # the second round removes the rounding of the first
            basis = basis - on_gradients(basis)
            basis = solve_triangular(cholesky(basis.T @ (coupling @ basis)), basis.T, trans=1).T
    return basis


def _require_dense(size: int) -> None:
    advice = "Eigenvalues and a few eigenvectors have a sparse path; see also star_matrix."
    require_memory(56 * size**2, f"a root of a mass matrix of {size:,} rows", advice)
