"""Exact arithmetic on coordinates, in arrays of Python's integers."""

from typing import Any

import numpy as np

from ..._types import Array

_LARGEST = 10**300  # a quotient that float64 still holds


def as_integers(values: Array) -> tuple[Array, int]:
    """Whole numbers, and the power of two that they are `values` times."""
    fractions, exponents = np.frexp(values)
    exponents = np.where(values == 0, 53, exponents) - 53
    lowest = int(exponents.min(initial=0))
    mantissas = np.ldexp(fractions, 53).astype(np.int64).astype(object)
    return mantissas << (exponents - lowest).astype(object), 1 << -lowest


def determinant(rows: Any) -> Any:
    """Of a small matrix given as rows; its entries may be arrays, for many matrices at once."""
    first, *rest = map(list, rows)
    if not rest:
        return first[0]
    minors = (determinant([row[:j] + row[j + 1 :] for row in rest]) for j in range(len(first)))
    total = first[0] * next(minors)
    for j, minor in enumerate(minors, 1):
        total = total - first[j] * minor if j & 1 else total + first[j] * minor
    return total


def quotients(numerators: Array, denominators: Any) -> Array:
    """Rounded once, and cut off at 1e300; NaN where the denominator, never negative, is 0."""
    denominators = np.broadcast_to(np.asarray(denominators, object), numerators.shape)
    is_zero = denominators == 0
    bound = denominators * _LARGEST
    ratios = np.minimum(np.maximum(numerators, -bound), bound) / np.where(is_zero, 1, denominators)
    return np.where(is_zero, np.nan, ratios.astype(float))
