"""Small helpers for arrays that are too large, or too ragged, to handle at once."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from ._types import Array

BLOCK = 2**21  # entries in a temporary array


def slices(length: int, step: int) -> Iterator[slice]:
    step = max(step, 1)
    return (slice(start, min(start + step, length)) for start in range(0, length, step))


def places_in_runs(counts: Array) -> Array:
    """0, 1, … within each of consecutive runs of these lengths."""
    return np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)


def row_max(narrow: Array) -> Array:
    """As ``max(axis=1)``, which is slow on rows of a few entries."""
    return reduce(np.maximum, narrow.T)


def order_of_integers(values: Array, bound: int) -> Array:
    """A stable argsort of integers from 0 to `bound`; NumPy sorts short ones in linear time."""
    return values.astype(np.min_scalar_type(bound)).argsort(kind="stable")


def stable_order(values: Array) -> Array:
    """As a stable argsort of finite numbers, by a radix sort of their leading 32 bits."""
    if len(values) < 2000 or not 1e-290 < (span := np.ptp(values)) < np.inf:
        return values.argsort(kind="stable")
    keys = ((values - values.min()) * ((2**32 - 2) / span)).astype(np.uint32)
    order = keys.astype(np.uint16).argsort(kind="stable")
    order = order[(keys >> 16).astype(np.uint16)[order].argsort(kind="stable")]
    keys = keys[order]
    equal = keys[1:] == keys[:-1]
    tied = np.flatnonzero(np.r_[equal, False] | np.r_[False, equal])
    order[tied] = order[tied][values[order[tied]].argsort(kind="stable")]
    return order


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
