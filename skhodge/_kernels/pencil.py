"""The narrow interface to the factorisations: one symmetric matrix, and any number of shifts."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from .._types import Array
from . import krylov, real, shifted
from .assembly import Gram
from .fronts import analyse
from .lanes import WIDTH, aligned
from .shifted import ENTRY, PANEL, SHIFTS, STRIP

Stepper = Callable[[Array, int, int, Array], None]


class Pencil:
    """G − zI. Vectors are in the order of elimination, `order`."""

    def __init__(self, gram: Gram) -> None:
        self.order, self._fronts, self._stack = analyse(gram)
        self.size = len(self.order)
        self._own, self._sizes = np.diff(self._fronts.first), np.diff(self._fronts.row_start)
        self._widest = int(self._sizes.max())
        sizes = self._sizes.astype(float)
        self.work = float((sizes**3 - (sizes - self._own) ** 3).sum() / 6)  # multiplications
        self.fill = int(self._own @ (2 * self._sizes - self._own - 1)) // 2
        self.n_bytes = 8 * ENTRY * (self._widest**2 // 2 + self._stack + self.size) + 48 * self.fill

    def inertia(self, threshold: float) -> tuple[int, float]:
        """The negative pivots of G − τI, and how far its factors grew."""
        factor, pivots = self._real_factor(threshold)
        real.add_growth(*self._fronts[:3], factor, pivots, sums := np.abs(pivots))
        return int(np.count_nonzero(pivots < 0)), sums.max() if np.isfinite(sums).all() else np.inf

    def stepper(self, shift: float, has_kernel: bool) -> Stepper:
        """Lanczos steps on G(G + σ)⁻², or with no kernel on (G + σ)⁻¹."""
        first, n_panels = self._fronts.first, -(-self.size // WIDTH)
        panels_met = (first[1:] - 1) // WIDTH - first[:-1] // WIDTH + 1
        most = int(panels_met @ self._sizes) + (WIDTH + 2) * n_panels
        start, rows = np.empty(n_panels + 1, np.intp), np.empty(most, np.uint32)
        tiles = krylov.Tiles(start, rows, aligned(most * WIDTH))
        scratch = np.zeros(self.size + WIDTH, np.intp), np.zeros(WIDTH * WIDTH)
        krylov.lay_out(*self._fronts[:3], *self._real_factor(-shift), *scratch, tiles)
        return partial(krylov.lanczos, tiles, shift * has_kernel)

    def basis(self, n_rows: int) -> Array:
        """Room for vectors. A row's entries past `size` must be 0; a step copies them on."""
        length = -(-self.size // WIDTH) * WIDTH
        return aligned(n_rows * length).reshape(n_rows, length)

    def log_determinants(self, shifts: Array) -> Array:
        """Σ log(λ − z) for each z in the upper half plane; NaN where rounding spoilt it."""
        results, logs = [np.empty(0, complex)], np.empty(ENTRY)
        for pivots in self._complex_factors(shifts, np.empty(0)):
            sound = shifted.log_products(pivots, logs)
            results.append(logs[:SHIFTS] + 1j * logs[SHIFTS:] if sound else np.full(SHIFTS, np.nan))
        return np.concatenate(results)[: len(shifts)]

    def inverse_diagonals(self, shifts: Array) -> Array:
        """The diagonal of (G − zI)⁻¹, a column for each z off the real axis."""
        factor, columns = aligned(self.fill * ENTRY), []
        path, column = aligned(self._longest_path * ENTRY), aligned(self._widest * ENTRY)
        for pivots in self._complex_factors(shifts, factor):
            shifted.invert(self._fronts, factor, pivots, path, column)
            parts = pivots.reshape(-1, 2, SHIFTS)
            columns.append(parts[:, 0] + 1j * parts[:, 1])
        return np.hstack(columns)[:, : len(shifts)]

    @property
    def inversion_bytes(self) -> int:
        return self.n_bytes + 8 * ENTRY * (self.fill + self._longest_path)

    @cached_property
    def _longest_path(self) -> int:
        entries = [*(self._sizes * (self._sizes + 1) // 2).tolist(), 0]
        for front, parent in reversed([*enumerate(self._fronts.parent.tolist())]):
            entries[front] += entries[parent]
        return int(max(entries))

    def _real_factor(self, shift: float) -> tuple[Array, Array]:
        heights = -(-self._sizes // WIDTH) * WIDTH
        factor, pivots = aligned(int(self._own @ heights)), np.empty(self.size)
        front = aligned((self._widest + WIDTH) ** 2)
        front[:] = 0  # its spare entries are computed with, and junk may be slow to multiply
        scratch = aligned(self._stack + WIDTH), np.empty_like(self._own), np.zeros(4 * real.PANEL)
        real.factorise(self._fronts, shift, front, *scratch, factor, pivots)
        return factor, pivots

    def _complex_factors(self, shifts: Array, factor: Array) -> Iterator[Array]:
        top = self._widest * (self._widest + 1) // 2 * ENTRY
        front, pivots = aligned(top + self._stack * ENTRY), aligned(self.size * ENTRY)
        panel = aligned((self._widest + 1 + STRIP) * PANEL * ENTRY)
        groups = shifts.take(np.arange(-(-len(shifts) // SHIFTS) * SHIFTS), mode="clip")
        groups, waiting = groups.reshape(-1, SHIFTS), np.empty_like(self._own)
        for lanes in np.hstack([groups.real, groups.imag]):
            shifted.factorise(self._fronts, lanes, front, top, panel, waiting, pivots, factor)
            yield pivots
