"""Small helpers for arrays that are too large, or too ragged, to handle at once."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from ._types import Array

BLOCK = 2**21  # entries in a temporary array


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
    if not 2**16 <= bound < 2**32 or len(values) < 2000:
        return values.astype(np.min_scalar_type(bound)).argsort(kind="stable")
    order = values.astype(np.uint16).argsort(kind="stable")
    return order[order_of_integers((values >> 16).astype(np.uint16)[order], bound >> 16)]


def stable_order(values: Array) -> Array:
    """As a stable argsort of finite numbers, by a radix sort of their leading 32 bits."""
    if len(values) < 2000 or not 1e-290 < (span := np.ptp(values)) < np.inf:
        return values.argsort(kind="stable")
    keys = ((values - values.min()) * ((2**32 - 2) / span)).astype(np.uint32)
    order = order_of_integers(keys, 2**32 - 1)
    keys, equal = keys[order], np.zeros(len(keys) + 1, bool)
    equal[1:-1] = keys[1:] == keys[:-1]
    tied = np.flatnonzero(equal[1:] | equal[:-1])
    order[tied] = order[tied][values[order[tied]].argsort(kind="stable")]
    return order


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
