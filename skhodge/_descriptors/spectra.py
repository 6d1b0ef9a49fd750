"""Several spectra in one array, so that each descriptor is a few NumPy calls for all of them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._spectra.solve import Spectrum
from .._types import Array


class Spectra:
    """One row a Laplacian: its Betti number, and the parts of its nonzero spectrum."""

    def __init__(
        self,
        betti: Array,
        parts: Sequence[Sequence[Spectrum]],
        n_eigenvalues: int,
        heat_times: tuple[float, ...],
    ) -> None:
        self.betti, self.n_eigenvalues, self.times = betti, n_eigenvalues, np.array(heat_times)
        self.tails = [
            (row, tail) for row, some in enumerate(parts) for part in some for tail in part.tails
        ]
        counts = np.array([sum(len(part.values) for part in some) for some in parts])
        self.listed = np.arange(max(counts.max(), n_eigenvalues + 1)) < counts[:, None]
        values = np.full(self.listed.shape, np.inf)
        values[self.listed] = np.concatenate([part.values for some in parts for part in some])
        values.sort(axis=1)
        self.values = np.where(self.listed, values, 0)  # ascending, then zeros as padding

    @cached_property
    def heat_sums(self) -> tuple[Array, Array, Array]:
        """The least eigenvalue λ*, and with u = s(λ − λ*): Σ exp(−u) − 1 and Σ u exp(−u).

        Leaving out the first term, which is 1, keeps a tiny entropy accurate.
        """
        has_kernel = self.betti > 0
        least = np.where(has_kernel, 0, self.values[:, 0])
        counted = self.listed.copy()
        counted[:, 0] &= has_kernel
        with np.errstate(over="ignore"):
            scaled = self.times[:, None, None] * (self.values - least[:, None])
        scaled = np.minimum(np.maximum(scaled, 0), 1e4)
        decay = np.exp(-scaled) * counted
        rest = decay.sum(axis=2).T + np.maximum(self.betti - 1, 0)[:, None]
        energy = (scaled * decay).sum(axis=2).T
        for row, tail in self.tails:
            offset = np.minimum(self.times * (tail.origin - least[row]), 1e4)
            rest[row] += np.exp(-offset) * tail.heat
            energy[row] += np.exp(-offset) * (tail.energy + offset * tail.heat)
        return least, rest, energy
