"""Taking the filtration of a stack of small clouds apart again, for the solver."""

import numpy as np

from .._complexes.filtration import Filtration
from .._complexes.geometry.stack import Stack
from .._types import Array
from .blocks import Block, in_order_of_use
from .solve import Request, Spectrum, solve_ordered


class Members:
    """Arrays have a row for each cloud and a column for each scale."""

    def __init__(self, filtration: Filtration, stack: Stack) -> None:
        self.filtration, self._stack, self._count = filtration, stack, len(stack.members)
        self._owners = [level.vertices[:, 0] // stack.size for level in filtration.levels]

    def betti(self, degree: int, scales: list[float]) -> Array:
        sizes, ranks = self._sizes_and_ranks(degree, scales)
        return sizes - ranks - self._sizes_and_ranks(degree + 1, scales)[1]

    def solve(
        self, dim: int, scales: list[float], block: Block, request: Request
    ) -> dict[tuple[int, float], list[Spectrum]]:
        """The spectrum of each cloud's part of a map, by dimension and scale."""
        owners = self._owners[dim][: block.shape[1]]
        by_cloud = owners.astype(np.uint16).argsort(kind="stable")
        block, first_use = in_order_of_use(block.reordered(np.arange(block.shape[0]), by_cloud))
        columns = np.r_[0, np.bincount(owners, minlength=self._count).cumsum()]
        rows = first_use.searchsorted(columns)
        sizes, ranks = self._sizes_and_ranks(dim, scales)
        row_counts = first_use.searchsorted(columns[:-1, None] + sizes) - rows[:-1, None]
        shapes = zip(sizes.tolist(), row_counts.tolist(), ranks.tolist(), strict=True)
        first_row, first_column, solved = rows.tolist(), columns.tolist(), []
        for k, shape in enumerate(shapes):
            part = block.part(slice(*first_row[k : k + 2]), slice(*first_column[k : k + 2]))
            spectra = solve_ordered(part, *shape, request)
            solved.append([spectra[size] for size in shape[0]])
        return {(dim, scale): [cloud[k] for cloud in solved] for k, scale in enumerate(scales)}

    def _sizes_and_ranks(self, dim: int, scales: list[float]) -> tuple[Array, Array]:
        if dim >= len(self._owners):
            return (np.zeros((self._count, len(scales)), np.intp),) * 2
        births, owners = self.filtration.levels[dim].births, self._owners[dim]
        ends = births.searchsorted(self._stack.radii(tuple(scales)), side="right")
        starts = np.arange(self._count)[:, None] * (len(births) + 1)
        keys = owners * (len(births) + 1) + np.arange(len(births))
        sizes, ranks = (
            some.searchsorted(starts + ends) - some.searchsorted(starts)
            for some in (np.sort(keys), np.sort(keys[self.filtration.pivots(dim) >= 0]))
        )
        return sizes, ranks
