"""Taking the filtration of a stack of small clouds apart again, for the solver."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from .._arrays import order_of_integers, places_in_runs
from .._complexes.filtration import Filtration
from .._complexes.geometry.stack import Stack
from .._types import Array
from .blocks import Block, in_order_of_use
from .dense import symmetric_eigenvalues, trusted
from .solve import NOTHING, Request, Spectrum, solve_prefixes

_SMALL_ROWS = 130
_TINY_ROWS = 24  # up to here, finding the smaller Gram matrix costs more than it saves


class Prefixes(NamedTuple):
    """Parts of the stack's map: each is one cloud's map at one scale."""

    first_row: Array
    n_rows: Array
    first_column: Array
    n_columns: Array
    rank: Array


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
    ) -> dict[tuple[int, float], list[Spectrum]]:
        """The spectrum of each cloud's part of a map, by dimension and scale."""
        owners = self._owners[dim][: block.shape[1]]
        by_cloud = order_of_integers(owners, self._count)
        block, first_use = in_order_of_use(block.reordered(np.arange(block.shape[0]), by_cloud))
        first_column = np.r_[0, np.bincount(owners, minlength=self._count).cumsum()[:-1]]
        first_row = np.asarray(first_use.searchsorted(first_column))
        sizes, ranks = self._sizes_and_ranks(dim, scales)
        n_rows = first_use.searchsorted(first_column[:, None] + sizes) - first_row[:, None]
        is_new = np.diff(sizes, prepend=0) > 0  # the scales ascend
        cloud = is_new.nonzero()[0]
        prefixes = Prefixes(
            first_row[cloud], n_rows[is_new], first_column[cloud], sizes[is_new], ranks[is_new]
        )
        spectra = [NOTHING, *_solve_all(block, prefixes, request)]
        which = np.where(sizes > 0, is_new.cumsum().reshape(is_new.shape), 0).T.tolist()
        return {
            (dim, eps): [spectra[k] for k in some] for eps, some in zip(scales, which, strict=True)
        }

    def _sizes_and_ranks(self, dim: int, scales: list[float]) -> tuple[Array, Array]:
        if dim >= len(self._owners):
            return (np.zeros((self._count, len(scales)), np.intp),) * 2
        births = self.filtration.levels[dim].births
        ends = births.searchsorted(self._stack.radii(tuple(scales)), side="right")
        starts = np.arange(self._count)[:, None] * (len(births) + 1)
        keys, is_pivot = self._keys[dim]
        sizes, ranks = (
            some.searchsorted(starts + ends) - some.searchsorted(starts)
            for some in (keys, keys[is_pivot])
        )
        return sizes, ranks

    def _sorted_keys(self, dim: int) -> tuple[Array, Array]:
        """A number for each simplex that ascends by cloud and birth, and whether it has a pivot."""
        owners = self._owners[dim]
        order = order_of_integers(owners, self._count)
        return owners[order] * (len(owners) + 1) + order, self.filtration.pivots(dim)[order] >= 0


def _solve_all(block: Block, prefixes: Prefixes, request: Request) -> list[Spectrum]:
    """Small prefixes take one LAPACK call each and nothing else; the rest go the general way."""
    is_small = np.minimum(prefixes.n_rows, prefixes.n_columns) <= _SMALL_ROWS
    on_rows = is_small & (prefixes.n_rows <= np.maximum(prefixes.n_columns, _TINY_ROWS))
    grams = iter(_row_grams(block, Prefixes(*(part[on_rows] for part in prefixes))))
    spectra, start, products = [], -1, np.empty((0, 0))
    kinds = zip(
        is_small.tolist(), on_rows.tolist(), *(part.tolist() for part in prefixes), strict=True
    )
    # Backwards, so that each cloud's longest prefix comes first: its AᵀA holds the others'.
    for small, by_rows, row, n_rows, column, n_columns, rank in [*kinds][::-1]:
        rows, columns = slice(row, row + n_rows), slice(column, column + n_columns)
        if small and not by_rows and column != start:
            start, matrix = column, block.part(rows, columns).dense()
            products = blas.dsyrk(1.0, matrix, 0.0, None, 1, 1)
        if small:
            gram = next(grams) if by_rows else products[:n_columns, :n_columns].copy(order="F")
            values = symmetric_eigenvalues(gram)[-rank:]
        if small and trusted(values):
            spectra.append(Spectrum(values))
        else:
            spectra.append(
                solve_prefixes(block.part(rows, columns), [n_columns], request)[n_columns]
            )
    return spectra[::-1]


def _row_grams(block: Block, prefixes: Prefixes) -> list[Array]:
    """The lower triangle of each prefix's A Aᵀ, the last first, all filled in at once."""
    sizes, counts = prefixes.n_rows, prefixes.n_columns
    ends = (sizes**2).cumsum()
    columns = places_in_runs(counts) + prefixes.first_column.repeat(counts)
    facets = block.facets.take(columns, axis=0).T - prefixes.first_row.repeat(counts)
    entries = block.entries.take(columns, axis=0).T
    starts, strides = (ends - sizes**2).repeat(counts), sizes.repeat(counts)
    diagonal = starts + facets * (strides + 1)
    flat = np.bincount(diagonal.T.ravel(), (entries**2).T.ravel(), int(ends.max(initial=0)))
    for a, b in combinations(range(len(facets)), 2):  # two facets share at most one simplex
        low, high = np.minimum(facets[a], facets[b]), np.maximum(facets[a], facets[b])
        flat[starts + low * strides + high] = entries[a] * entries[b]
    pairs = zip(ends.tolist()[::-1], sizes.tolist()[::-1], strict=True)
    return [flat[end - size * size : end].reshape(size, size).T for end, size in pairs]
