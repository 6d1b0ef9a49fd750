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


def stable_order(values: Array) -> Array:
    """As a stable argsort, at the speed of the vectorised one where few values tie."""
    if len(values) < 2000:
        return values.argsort(kind="stable")
    order = values.argsort()
    ordered = values[order]
    equal = ordered[1:] == ordered[:-1]
    tied = np.flatnonzero(np.r_[equal, False] | np.r_[False, equal])
    order[tied] = order[tied][np.lexsort((order[tied], ordered[tied]))]
    return order


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
