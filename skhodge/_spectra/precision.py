"""What happens when float64 is not enough."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._stars.weights import Star
from .._types import Array

EPS = np.finfo(float).eps
_SINGULAR_RANGE = 1e-10  # least over greatest singular value that still has six digits


class PrecisionError(ValueError):
    """A solver cannot vouch for its result."""


def resolved_squares(singular: Array, problem: str) -> Array:
    """Eigenvalues from descending singular values, unless the least is mostly rounding."""
    if singular[-1] < _SINGULAR_RANGE * singular[0]:
        raise PrecisionError(problem)
    return singular**2


@contextmanager
def blaming(star: Star) -> Iterator[None]:
    """Tell the user which star a solver failed on, and what to change."""
    try:
        yield
    except PrecisionError as error:
        star.refuse(f"cannot be solved: {error}")
