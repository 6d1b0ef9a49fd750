"""The lowest eigenvalues of one map with their vectors."""

from contextlib import suppress

import numpy as np

from ..._limits import require_memory
from ..._types import Array
from ..operators.boundary import Block
from ..precision import PrecisionError, resolved_squares
from .choice import suits_lanczos
from .dense import lowest_coupled
from .sparse.mass import MassGram
from .sparse.superlu import SciPyGram, lowest_pairs

UNRESOLVED = "the weights range too widely for float64 to resolve the eigenvectors"


def lowest_eigenpairs(block: Block, count: int, on_rows: bool) -> tuple[Array, Array]:
    """The lowest nonzero eigenpairs of A Aᵀ (`on_rows`) or of AᵀA."""
    factor = block.sparse() if on_rows else block.sparse().T
    count = min(count, block.rank)
    if not count:
        return np.empty(0), np.empty((factor.shape[0], 0))
    if block.couplings is not None:
        values, vectors = _with_mass(block, count)
        return values, vectors if on_rows else factor @ vectors / np.sqrt(values)
    if suits_lanczos(block, count):
        factor = factor.tocsr()
        used = np.flatnonzero(np.diff(factor.indptr))
        gram = SciPyGram(factor[used], block.rank)
        with suppress(PrecisionError):
            values, found = lowest_pairs(gram, count)
            vectors = np.zeros((factor.shape[0], count))
            vectors[used[gram.order]] = found
            return values, vectors
    require_memory(
        48 * block.shape[0] * block.shape[1], f"the eigenvectors of {factor.shape[0]:,} rows"
    )
    left, singular, _ = np.linalg.svd(factor.toarray(), full_matrices=False)
    values = resolved_squares(singular[: block.rank], UNRESOLVED)
    return values[::-1][:count], left[:, : block.rank][:, ::-1][:, :count]


def _with_mass(block: Block, count: int) -> tuple[Array, Array]:
    if suits_lanczos(block, count):
        with suppress(PrecisionError):
            values, vectors = lowest_pairs(gram := MassGram(block), count)
            return values, vectors[gram.order.argsort()]
    return lowest_coupled(block, count)
