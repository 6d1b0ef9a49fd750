"""The sparse solver for K x = λ M x. It factorises K − zM, and never inverts M.

Inertia and log-determinants carry over from the case M = I. The trace and the norm of M⁻¹K cannot
be read off, so they are derivatives of log det(M + hK), taken with a complex step.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csc_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from ...._types import Array
from ...operators.boundary import Block
from ...operators.coupled import stiffness
from ...precision import PrecisionError
from .base import FIRST_SHIFT, UNCERTIFIED
from .superlu import SciPyGram

_MARGIN = 1.25  # over a rough estimate of the greatest eigenvalue
_SQUARE_STEP = 1e-3  # of the upper bound: rounding and truncation are then both about 1e-12


class MassGram(SciPyGram):
    moment_error = 1e-12

    def __init__(self, block: Block) -> None:
        assert block.couplings is not None
        self.size, self.rank = block.shape[0], block.rank
        self.kernel, self.order = self.size - self.rank, np.arange(self.size)
        self._set_pencil(stiffness(block), block.couplings.rows)

    @property
    def first_shift(self) -> float:
        """Not from the top of the spectrum, which one thin cell raises by decades."""
        diagonal = self.matrix.diagonal()
        return FIRST_SHIFT * float(np.median(diagonal[diagonal > 0]))

    @cached_property
    def upper_bound(self) -> float:  # type: ignore[override]
        inverse = LinearOperator(self.matrix.shape, self._mass_factors.solve, dtype=float)
        start = np.random.default_rng(0).standard_normal(self.size)
        try:
            [top] = eigsh(self.matrix, 1, self.mass, Minv=inverse, v0=start, tol=1e-2)[0]
        except ArpackError:
            raise PrecisionError(UNCERTIFIED) from None
        if self.count_below(_MARGIN * top)[0] < self.size:
            raise PrecisionError("the greatest eigenvalue could not be bounded")
        return _MARGIN * float(top)

    @cached_property
    def trace(self) -> float:  # type: ignore[override]
        return self._angle(1e-20j) * 1e20 * self.upper_bound

    @cached_property
    def relative_squares(self) -> float:  # type: ignore[override]
        step = _SQUARE_STEP * np.exp(0.25j * np.pi)  # then the fourth power adds nothing
        return -(self._angle(step) + self._angle(-step)) / _SQUARE_STEP**2

    def factorise(self, shift: complex, ordering: str = "NATURAL") -> Any:
        return self._factors(self.matrix.data - shift * self.mass.data, ordering)

    def log_determinants(self, shifts: Array, scales: Array) -> Array:
        return (
            super().log_determinants(shifts, scales) - np.log(self._mass_factors.U.diagonal()).sum()
        )

    def filtered(self, solve: Callable[[Array], Array], vector: Array) -> Array:
        """In the one order of the factors that needs no M⁻¹."""
        return solve(self.matrix @ solve(self.matrix @ solve(vector)))

    def with_mass(self, vectors: Array) -> Array:
        return self.mass @ vectors

    def greatest_pairs(self, operator: Any, count: int, **options: Any) -> tuple[Array, Array]:
        # ARPACK's shift-and-invert mode is the one that takes M with no inverse.
        inverses, vectors = eigsh(self.matrix, count, self.mass, 0.0, OPinv=operator, **options)
        return 1 / inverses, vectors

    def rayleigh_ritz(self, vectors: Array) -> tuple[Array, Array]:
        try:
            values, mixes = eigh(
                vectors.T @ (self.matrix @ vectors), vectors.T @ (self.mass @ vectors)
            )
        except np.linalg.LinAlgError:
            raise PrecisionError(UNCERTIFIED) from None
        return values, vectors @ mixes

    @cached_property
    def _mass_factors(self) -> Any:
        return self._factors(self.mass.data, "NATURAL")

    def _angle(self, step: complex) -> float:
        """Im Σ log(1 + step · λ / upper_bound)."""
        data = self.mass.data + step / self.upper_bound * self.matrix.data
        return float(np.angle(self._factors(data, "NATURAL").U.diagonal()).sum())

    def _renumber(self, order: Array) -> None:
        self._set_pencil(self.matrix[order][:, order], self.mass[order][:, order])

    def _set_pencil(self, matrix: Any, mass: Any) -> None:
        """On one pattern, so that a shift is a sum of two arrays."""
        self._set_matrix(matrix + 1j * mass)
        both, pattern = self.matrix.data, (self.matrix.indices, self.matrix.indptr)
        self.matrix, self.mass = (
            csc_array((part.copy(), *pattern), shape=mass.shape) for part in (both.real, both.imag)
        )
