"""Farthest-point sampling on Euclidean coordinates."""

import math

import numpy as np

from .._types import Array
from .jit import helper, kernel


@kernel
def farthest_first(axes: Array, start: int, count: int, spacing: float, frame: Array) -> Array:
    """`axes` has a row for each coordinate; `frame` tilts the gaps, to settle ties."""
    n = axes.shape[1]
    gaps, tilt, lengths = np.full(n, np.inf), np.full(n, 1.0), np.empty(n)
    bits = lengths.view(np.int64)  # ordered as the numbers are, and their maximum vectorises
    chosen = np.empty(count, np.intp)
    chosen[0] = start
    for taken in range(1, count):
        _squares_from(axes, chosen[taken - 1], lengths)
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


@kernel
def take_until_tied(
    axes: Array,
    gaps: Array,
    anchors: Array,
    chosen: Array,
    taken: int,
    least: float,
    tie: float,
    looks_closely: bool,
) -> int:
    """Fill `chosen` on from `taken`, up to a tie that the anchors do not settle; say how far."""
    n = axes.shape[1]
    squares, tied, bits = np.empty(n), np.empty(n, np.intp), gaps.view(np.int64)
    most = np.empty(1, np.int64)
    while taken < len(chosen):
        top = 0
        for i in range(n):
            top = max(top, bits[i])
        most[0] = top
        greatest = most.view(np.float64)[0]
        if greatest <= least:
            break
        slack, n_tied = tie * greatest, 0
        floor = max(greatest - slack, least)
        for i in range(n):
            if gaps[i] >= floor:
                tied[n_tied] = i
                n_tied += 1
        for anchor in range(len(anchors)):
            farthest, kept = 0.0, 0
            for k in range(n_tied):
                farthest = max(farthest, anchors[anchor, tied[k]])
            for k in range(n_tied):
                if farthest - anchors[anchor, tied[k]] <= slack:
                    tied[kept] = tied[k]
                    kept += 1
            n_tied = kept
        newest = tied[0]
        for k in range(n_tied):
            if gaps[tied[k]] > gaps[newest]:
                newest = tied[k]
        _squares_from(axes, newest, squares)
        for k in range(n_tied):
            if tied[k] != newest and (looks_closely or math.sqrt(squares[tied[k]]) > slack):
                return taken
        for i in range(n):
            gaps[i] = min(gaps[i], math.sqrt(squares[i]))
        chosen[taken] = newest
        taken += 1
    return taken


@helper
def _squares_from(axes: Array, point: int, squares: Array) -> None:
    for i in range(len(squares)):
        squares[i] = 0
    for axis in range(len(axes)):
        origin = axes[axis, point]
        for i in range(len(squares)):
            squares[i] += (axes[axis, i] - origin) ** 2
