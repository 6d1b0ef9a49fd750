"""The soft witness support: Gaussians of distances, and sums of their products."""

import math

import numpy as np

from .._types import Array
from .jit import fused_helper, fused_kernel, kernel
from .lanes import WIDTH, load, spread, total

_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the last bits
_LOG2_HIGH = 0.6931471803691238  # short enough for its multiples to be exact
_LOG2_LOW = 1.9082149292705877e-10
_TAYLOR = tuple(1 / math.factorial(k) for k in range(12, -1, -1))


@fused_kernel
def gaussians(
    points: Array, axes: Array, periods: Array, rate: float, floor: float, out: Array
) -> None:
    """exp(max(−rate · d², floor)) from each row of `points` to each column of `axes`."""
    for point in range(len(points)):
        row = out[point]
        for i in range(len(row)):
            row[i] = 0
        for axis in range(len(axes)):
            origin, ends, period = points[point, axis], axes[axis], periods[axis]
            for i in range(len(row)):
                gap = abs(ends[i] - origin)
                gap = min(gap, period - gap)  # both lie in one cell, which may be infinite
                row[i] += gap * gap
        decay(row, rate, floor)


@fused_helper
def decay(row: Array, rate: float, floor: float) -> None:
    """x becomes exp(max(−rate · x, floor)).

    Numba's own exp is not vectorised, nor is NumPy's without AVX-512. This one is good to two
    units in the last place, for a floor over −700.
    """
    for i in range(len(row)):
        exponent = max(-rate * row[i], floor)
        rounded = exponent * (1 / math.log(2)) + _ROUNDER
        power = rounded - _ROUNDER
        rest, value = exponent - power * _LOG2_HIGH - power * _LOG2_LOW, 0.0
        for coefficient in _TAYLOR:
            value = value * rest + coefficient
        bits = np.float64(value).view(np.int64) + (np.float64(rounded).view(np.int64) << 52)
        row[i] = np.int64(bits).view(np.float64)


@kernel
def sums_of_products(weighted: Array, factors: Array, vertices: Array, out: Array) -> None:
    """For each simplex, Σ over the columns of its first vertex's row of `weighted` times the
    others' rows of `factors`."""
    length = factors.shape[1]
    whole = length // (2 * WIDTH) * (2 * WIDTH)
    for simplex in range(len(vertices)):
        first, last = vertices[simplex, 0], vertices[simplex, -1]
        even = odd = spread(0.0)
        for i in range(0, whole, 2 * WIDTH):
            a, b = load(weighted, first * length + i), load(weighted, first * length + i + WIDTH)
            for slot in range(1, vertices.shape[1] - 1):
                at = vertices[simplex, slot] * length + i
                a, b = a * load(factors, at), b * load(factors, at + WIDTH)
            at = last * length + i
            even, odd = even + a * load(factors, at), odd + b * load(factors, at + WIDTH)
        out[simplex] = total(even + odd)
        for i in range(whole, length):
            product = weighted[first, i]
            for slot in range(1, vertices.shape[1]):
                product *= factors[vertices[simplex, slot], i]
            out[simplex] += product


@fused_kernel
def near_sums(
    axes: Array, middles: Array, limits: Array, rates: Array, floor: float, sums: Array
) -> None:
    """Σ exp(−rate · d²) over the columns of `axes` whose d² to a middle is under its limit.

    `rates` and `sums` have a row for each middle; a rate of 0 is not wanted.
    """
    squares, near = np.empty(axes.shape[1]), np.empty(axes.shape[1] + 1)
    for middle in range(len(middles)):
        for i in range(len(squares)):
            squares[i] = 0
        for axis in range(len(axes)):
            origin, ends = middles[middle, axis], axes[axis]
            for i in range(len(squares)):
                squares[i] += (ends[i] - origin) * (ends[i] - origin)
        count = 0
        for square in squares:
            near[count] = square
            count += square < limits[middle]
        for k in range(rates.shape[1]):
            terms, whole = squares[: count * (rates[middle, k] > 0)], 0.0
            for i in range(len(terms)):
                terms[i] = near[i]
            decay(terms, rates[middle, k], floor)
            for term in terms:
                whole += term
            sums[middle, k] = whole


@fused_kernel
def decay_in_place(values: Array, rate: float, floor: float) -> None:
    decay(values, rate, floor)
