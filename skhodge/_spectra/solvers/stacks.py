"""Taking the filtration of a stack of small clouds apart again, for the solver."""

from itertools import groupby
from operator import itemgetter

import numpy as np

from ..._arrays import order_of_integers
from ..._complexes.filtration import Filtration
from ..._complexes.geometry.stack import Stack
from ..._types import Array
from ..operators.boundary import Block
from ..operators.components import Parts, in_order_of_use
from .batched import batched_eigenvalues
from .choice import STACKED_ROWS
from .interface import Request, SpectrumList
from .scales import solve_prefixes


class Members:
    """Arrays have a row for each cloud and a column for each scale."""

    def __init__(self, filtration: Filtration, stack: Stack) -> None:
        self.filtration, self._stack, self._count = filtration, stack, len(stack.members)
        self._owners = [level.vertices[:, 0] // stack.size for level in filtration.levels]
        self._keys = [self._sorted_keys(dim) for dim in range(len(self._owners))]

    def betti(self, degree: int, scales: list[float]) -> Array:
        sizes, ranks = self._sizes_and_ranks(degree, scales)
        return sizes - ranks - self._sizes_and_ranks(degree + 1, scales)[1]

    def solve(
        self, dim: int, scales: list[float], block: Block, request: Request
    ) -> tuple[SpectrumList, Array]:
        """The spectra of the clouds' parts of a map, and the place of each among them, or -1."""
        owners = self._owners[dim][: block.shape[1]]
        by_cloud = order_of_integers(owners, self._count)
        block, first_use = in_order_of_use(block.reordered(np.arange(block.shape[0]), by_cloud))
        first_column = np.append(0, np.bincount(owners, minlength=self._count).cumsum()[:-1])
        first_row = np.asarray(first_use.searchsorted(first_column))
        sizes, ranks = self._sizes_and_ranks(dim, scales)
        n_rows = first_use.searchsorted(first_column[:, None] + sizes) - first_row[:, None]
        is_new = np.diff(sizes, prepend=0) > 0  # the scales ascend
        cloud = is_new.nonzero()[0]
        prefixes = Parts(
            first_row[cloud], n_rows[is_new], first_column[cloud], sizes[is_new], ranks[is_new]
        )
        spectra, places = _solve_all(block, prefixes, request)
        latest = is_new.cumsum().reshape(is_new.shape) * (sizes > 0)
        return spectra, np.append(-1, places)[latest]

    def _sizes_and_ranks(self, dim: int, scales: list[float]) -> tuple[Array, Array]:
        if dim >= len(self._owners):
            return (np.zeros((self._count, len(scales)), np.intp),) * 2
        births = self.filtration.levels[dim].births
        ends = births.searchsorted(self._stack.radii(tuple(scales)), side="right")
        starts = np.arange(self._count)[:, None] * (len(births) + 1)
        keys, is_pivot = self._keys[dim]
        sizes, ranks = (
            listed.searchsorted(starts + ends) - listed.searchsorted(starts)
            for listed in (keys, keys[is_pivot])
        )
        return sizes, ranks

    def _sorted_keys(self, dim: int) -> tuple[Array, Array]:
        """A number for each simplex that ascends by cloud and birth, and whether it has a pivot."""
        owners = self._owners[dim]
        order = order_of_integers(owners, self._count)
        return owners[order] * (len(owners) + 1) + order, self.filtration.pivots(dim)[order] >= 0


def _solve_all(block: Block, prefixes: Parts, request: Request) -> tuple[SpectrumList, Array]:
    """Small prefixes go together; the others, and the ill-conditioned, go the general way."""
    small = np.flatnonzero(prefixes.n_rows <= STACKED_ROWS)
    values, is_trusted = batched_eigenvalues(block, prefixes.chosen(small))
    places = np.full(len(prefixes.rank), -1)
    places[small[is_trusted]] = np.flatnonzero(is_trusted)
    left = np.flatnonzero(places < 0)
    places[left] = len(small) + np.arange(len(left))
    others = []
    rows = zip(*(field.tolist() for field in prefixes.chosen(left)), strict=True)
    for (row, column), group in groupby(rows, itemgetter(0, 2)):  # by cloud
        _, n_rows, _, sizes, _ = zip(*group, strict=True)
        own = block.part(slice(row, row + n_rows[-1]), slice(column, column + sizes[-1]))
        solved = solve_prefixes(own, list(sizes), request)
        others += [solved[size] for size in sizes]
    together = SpectrumList(values, prefixes.rank[small], {})
    return together.followed_by(SpectrumList.of(others)), places
