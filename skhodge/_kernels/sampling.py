"""Farthest-point sampling on Euclidean coordinates."""

import math

import numpy as np

from .._types import Array
from .jit import kernel


@kernel
def farthest_first(axes: Array, start: int, count: int, spacing: float, frame: Array) -> Array:
    """`axes` has a row for each coordinate; `frame` tilts the gaps, to settle ties."""
    n = axes.shape[1]
    gaps, tilt, lengths = np.full(n, np.inf), np.full(n, 1.0), np.empty(n)
    bits = lengths.view(np.int64)  # ordered as the numbers are, and their maximum vectorises
    chosen = np.empty(count, np.intp)
    chosen[0] = start
    for taken in range(1, count):
        for i in range(n):
            lengths[i] = 0
        for axis in range(len(axes)):
            origin = axes[axis, chosen[taken - 1]]
            for i in range(n):
                lengths[i] += (axes[axis, i] - origin) ** 2
        if taken <= len(frame):
            longest = 1e-300
            for i in range(n):
                longest = max(longest, math.sqrt(lengths[i]))
            for i in range(n):
                tilt[i] += frame[taken - 1] * math.sqrt(lengths[i]) / longest
        for i in range(n):
            gaps[i] = min(gaps[i], math.sqrt(lengths[i]))
            lengths[i] = gaps[i] * tilt[i]
        most, farthest = 0, 0
        for i in range(n):
            most = max(most, bits[i])
        while bits[farthest] != most:
            farthest += 1
        if gaps[farthest] <= spacing:
            return chosen[:taken]
        chosen[taken] = farthest
    return chosen
