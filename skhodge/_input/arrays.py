"""From whatever holds numbers to checked float64 arrays."""

from typing import Any

import numpy as np
from scipy.sparse import issparse

from .._types import Array


class NotNumericError(ValueError, TypeError):
    """A bad value by this package's contract, a bad type by scikit-learn's."""


def as_floats(values: Any, name: str, *, infinite: bool = False) -> Array:
    """A finite C-ordered float64 array. It may be the caller's own, so it is never written to."""
    if issparse(values):
        raise ValueError(
            f"{name} must be dense, not a sparse matrix. For sparse distances pass "
            "metric='precomputed'; for sparse coordinates call .toarray()."
        )
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} contain masked values; drop those rows.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} have rows of different lengths (mixed dimension).") from None
    if array.dtype.kind in "OUS":
        text = next((v for v in array.flat if isinstance(v, str | bytes)), None)
        if text is not None:
            raise NotNumericError(
                f"{name} contain text ({str(text)!r}) where numbers belong. "
                "For a column of point types use skhodge.TypeSelector."
            )
    elif array.dtype.kind not in "biuf":
        raise NotNumericError(f"{name} must be real numbers, not {array.dtype}.")
    try:
        array = np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise NotNumericError(f"{name} contain a missing or non-numeric value: {error}") from None
    valid = array > -np.inf if infinite else np.isfinite(array)
    if not valid.all():
        where = np.argwhere(~np.atleast_1d(valid))[0]
        value = np.atleast_1d(array)[tuple(where)]
        kind = "NaN" if np.isnan(value) else "negative infinity" if infinite else "infinity"
        raise ValueError(f"{name} contain {kind} (row {where[0]}).")
    return array


def as_matrix(values: Any, name: str, *, infinite: bool = False) -> Array:
    array = as_floats(values, name, infinite=infinite)
    if array.shape == (0,):
        return array.reshape(0, 0)
    if array.ndim != 2:
        raise ValueError(
            f"{name} must be a 2-D array with one row a point; got shape {array.shape}. "
            "For points on a line use .reshape(-1, 1)."
        )
    return array
