"""Several spectra in one array, so that each descriptor is a few NumPy calls for all of them.

Sums run over one Laplacian at a time, in order, so that no bit depends on the others.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._arrays import places_in_runs
from .._spectra.solve import Spectrum
from .._types import Array


class Spectra:
    """For each Laplacian its Betti number, the parts of its nonzero spectrum and its local heat."""

    def __init__(
        self,
        betti: Array,
        parts: Sequence[Sequence[Spectrum]],
        diagonals: Sequence[Array],
        n_eigenvalues: int,
        heat_times: tuple[float, ...],
        relative_times: tuple[float, ...],
    ) -> None:
        self.betti, self.diagonals, self.n_eigenvalues = betti, diagonals, n_eigenvalues
        self.times, self.relative_times = np.array(heat_times), np.array(relative_times)
        flat = [part for some in parts for part in some]
        per_row = len(flat) // len(parts)
        self.tails = [(k // per_row, tail) for k, part in enumerate(flat) for tail in part.tails]
        self.counts = np.array([len(part.values) for part in flat]).reshape(-1, per_row).sum(axis=1)
        self.rows = np.arange(len(parts)).repeat(self.counts)
        self.places = places_in_runs(self.counts)
        table = np.full((len(parts), max(self.counts.max(), n_eigenvalues + 1)), np.inf)
        table[self.rows, self.places] = np.concatenate([part.values for part in flat])
        table.sort(axis=1, kind="stable")  # a merge of a few ascending runs
        self.values = table[self.rows, self.places]  # ascending within each row
        lowest = table[:, : n_eigenvalues + 1]
        self.lowest = np.where(lowest < np.inf, lowest, 0)

    def total(self, terms: Array) -> Array:
        """The sum for each Laplacian of a term for each listed eigenvalue."""
        return np.bincount(self.rows, terms, len(self.counts)).astype(float, copy=False)

    @cached_property
    def mean(self) -> tuple[Array, Array]:
        """Of the nonzero eigenvalues, and their number (at least 1)."""
        count, total = self.counts.copy(), self.total(self.values)
        for row, tail in self.tails:
            count[row] += tail.size
            total[row] += tail.size * tail.mean
        return total / np.maximum(count, 1), np.maximum(count, 1)

    @cached_property
    def heat_sums(self) -> tuple[Array, Array, Array]:
        """The least eigenvalue λ*, and with u = s(λ − λ*): Σ exp(−u) − 1 and Σ u exp(−u).

        Leaving out the first term, which is 1, keeps a tiny entropy accurate.
        """
        has_kernel = self.betti > 0
        least = np.where(has_kernel, 0, self.lowest[:, 0])
        with np.errstate(over="ignore"):
            scaled = self.times[:, None] * (self.values - least[self.rows])
        # Beyond this exp is slow, and its value under every threshold.
        counted = ((self.places > 0) | has_kernel[self.rows]) & (scaled < 705)
        scaled = np.minimum(scaled, 705)
        decay = np.exp(-scaled) * counted
        rest = np.column_stack([*map(self.total, decay)]) + np.maximum(self.betti - 1, 0)[:, None]
        energy = np.column_stack([*map(self.total, scaled * decay)])
        for row, tail in self.tails:
            offset = np.minimum(self.times * (tail.origin - least[row]), 1e4)
            rest[row] += np.exp(-offset) * tail.heat
            energy[row] += np.exp(-offset) * (tail.energy + offset * tail.heat)
        return least, rest, energy
