"""Small helpers for arrays that are too large, or too ragged, to handle at once."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from ._types import Array

BLOCK = 2**21  # entries in a temporary array
_PLAINLY_SORTED = 2000  # values; on fewer, packing them costs more than it saves


def slices(length: int, step: int) -> Iterator[slice]:
    step = max(step, 1)
    return (slice(start, min(start + step, length)) for start in range(0, length, step))


def runs(starts: Array, counts: Array) -> Array:
    """start, start + 1, … for each of some runs, end to end."""
    ends = counts.cumsum()
    return np.arange(ends[-1] if len(ends) else 0) + (starts - ends + counts).repeat(counts)


def row_max(narrow: Array) -> Array:
    """As ``max(axis=1)``, which is slow on rows of a few entries."""
    return reduce(np.maximum, narrow.T)


def order_of_integers(values: Array, bound: int) -> Array:
    """A stable argsort of integers from 0 to `bound`; NumPy sorts 16 bits in linear time."""
    if not 2**16 <= bound <= _most_beside_places(len(values)):
        return values.astype(np.min_scalar_type(bound)).argsort(kind="stable")
    return _sorted_with_places(values)[1]


def stable_order(values: Array) -> Array:
    """As a stable argsort of finite numbers, by a sort of their leading bits."""
    if len(values) < _PLAINLY_SORTED or not 1e-290 < (span := np.ptp(values)) < np.inf:
        return values.argsort(kind="stable")
    stretch = _most_beside_places(len(values)) / span
    keys, order = _sorted_with_places((values - values.min()) * stretch)
    equal = np.zeros(len(keys) + 1, bool)
    equal[1:-1] = keys[1:] == keys[:-1]
    tied = np.flatnonzero(equal[1:] | equal[:-1])
    order[tied] = order[tied][values[order[tied]].argsort(kind="stable")]
    return order


def _most_beside_places(length: int) -> int:
    return 1 << (62 - length.bit_length())


def _sorted_with_places(values: Array) -> tuple[Array, Array]:
    """Each integer carries its place in its low bits: NumPy's sort is vectorised, and so much
    faster than its stable argsort."""
    keys, bits = values.astype(np.int64), len(values).bit_length()
    keys <<= bits
    keys |= np.arange(len(keys))
    keys.sort()
    places = (keys & ((1 << bits) - 1)).astype(np.intp, copy=False)
    keys >>= bits
    return keys, places


def with_int32_indices(matrix: Any) -> Any:
    """In place. SuperLU and SciPy's graph routines take no others."""
    matrix.indices = matrix.indices.astype(np.intc, copy=False)
    matrix.indptr = matrix.indptr.astype(np.intc, copy=False)
    return matrix


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
