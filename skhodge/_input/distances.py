"""Checks of precomputed distances, dense or sparse. Infinity and a missing entry never join."""

from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, issparse

from .._types import Array
from .arrays import as_floats, as_matrix
from .rounding import typical_magnitude

# Noise forgiven, as shares of the typical distance. Computed in float32, 1 − cosine is a little
# negative and asymmetric, and the root of |x|² + |y|² − 2x·y leaves far more on the diagonal.
_ASYMMETRY, _NEGATIVE, _DIAGONAL = 1e-5, 1e-4, 2e-3
_SINGLE_NOISE = 1e-6  # of 1 − cosine, however small the distances are


def check_distances(distances: Any) -> Any:
    """A symmetric matrix with a zero diagonal; a sparse one stores no diagonal."""
    read: Any = _entries if issparse(distances) else partial(as_matrix, infinite=True)
    matrix = read(distances, "distances")
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"the distance matrix is not square: shape {matrix.shape}.")
    return _checked_sparse(matrix) if issparse(matrix) else _checked_dense(matrix)


def check_witness_distances(distances: Any, n_points: int) -> Any:
    name = "witness distances"
    if issparse(distances):
        entries = _entries(distances, name)
        cross = _joined(entries.row, entries.col, entries.data, entries.shape)
        values = entries.data
    else:
        cross = values = as_matrix(distances, name, infinite=True)
    if cross.shape == (0, 0):
        return np.empty((n_points, 0))
    negative = values.min(initial=0) < 0
    if cross.shape[0] != n_points or (negative and values.min() < -_noise(values, _NEGATIVE)):
        raise ValueError(
            "with metric='precomputed', witnesses must be non-negative distances of shape "
            f"({n_points}, n_witnesses); got shape {cross.shape}."
        )
    return np.maximum(cross, 0) if negative and not issparse(cross) else cross


def asymmetry(forward: Array, backward: Array) -> tuple[float, float] | None:
    """Two values, one from each direction, that differ by more than rounding."""
    differ = forward != backward
    if not differ.any():
        return None
    first, second = forward[differ], backward[differ]
    allowed = np.maximum(_ASYMMETRY * np.minimum(first, second), _noise(forward, _ASYMMETRY))
    bad = np.flatnonzero(np.abs(first - second) > allowed)
    return (float(first[bad[0]]), float(second[bad[0]])) if len(bad) else None


def _noise(values: Array, share: float) -> float:
    typical = typical_magnitude(values.ravel())
    return max(share * typical, min(_SINGLE_NOISE, _DIAGONAL * typical))


def _refuse_more_than_noise(forward: Array, backward: Array, diagonal: Array) -> None:
    least = min(forward.min(initial=0), diagonal.min(initial=0))
    # With no distance to go by, as for a single point, only the noise of 1 − cosine is forgiven.
    floor = 0 if (np.abs(forward) > _SINGLE_NOISE).any() else _SINGLE_NOISE * (forward.size < 2)
    if least < 0 and least < -max(_noise(forward, _NEGATIVE), floor):
        raise ValueError("the distance matrix has a negative entry; it must be non-negative.")
    if pair := asymmetry(forward, backward):
        raise ValueError(
            f"the distance matrix is not symmetric: it has {pair[0]:g} one way and {pair[1]:g} "
            "the other."
        )
    if diagonal.any() and diagonal.max() > max(_noise(forward, _DIAGONAL), floor):
        raise ValueError("the distance matrix has a nonzero diagonal; is it a similarity?")


def _checked_dense(matrix: Array) -> Array:
    if matrix.min(initial=0) >= 0 and not matrix.diagonal().any() and (matrix == matrix.T).all():
        return matrix
    apart = ~np.eye(len(matrix), dtype=bool)
    _refuse_more_than_noise(matrix[apart], matrix.T[apart], matrix.diagonal())
    return np.where(apart, np.maximum(matrix / 2 + matrix.T / 2, 0), 0)


def _entries(matrix: Any, name: str) -> coo_array:
    """Stored zeros stay: they are copies of a point."""
    entries = coo_array(matrix.tocsr() if matrix.format in ("bsr", "dia") else matrix, copy=True)
    if matrix.format in ("bsr", "dia"):  # these pad with zeros that nobody stored
        entries.eliminate_zeros()
    entries.data = as_floats(entries.data, name, infinite=True)
    return entries


def _checked_sparse(entries: coo_array) -> csr_array:
    """A pair listed one way only, as among nearest neighbours, is joined."""
    n, apart = entries.shape[0], entries.row != entries.col
    rows, columns = entries.row[apart].astype(np.intp), entries.col[apart].astype(np.intp)
    keys = np.minimum(rows, columns) * n + np.maximum(rows, columns)
    keys, first, pair = np.unique(keys, return_index=True, return_inverse=True)
    values = entries.data[apart]
    _refuse_more_than_noise(values, values[first][pair], entries.data[~apart])
    means = np.bincount(pair, values, len(keys)) / np.bincount(pair, minlength=len(keys))
    low, high = np.divmod(keys, max(n, 1))
    return _joined(np.r_[low, high], np.r_[high, low], np.r_[means, means], (n, n))


def _joined(rows: Array, columns: Array, values: Array, shape: tuple[int, ...]) -> csr_array:
    kept = values < np.inf
    return csr_array((np.maximum(values[kept], 0), (rows[kept], columns[kept])), shape=shape)
