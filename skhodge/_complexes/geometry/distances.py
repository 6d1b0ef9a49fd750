"""Clouds known by their distances alone, dense or sparse, and bare relations."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, issparse

from ..._arrays import runs
from ..._input.cloud import Cloud
from ..._limits import require_simplices
from ..._types import Array
from .base import Geometry, Rows


class Distances(Geometry):
    def measure_block(self, rows: Rows, columns: Rows, to_witnesses: bool) -> Array:
        matrix = self.cloud.witnesses if to_witnesses else self.cloud.points
        return matrix[rows][:, columns] / self.unit

    def lengths(self, first: Array, second: Array) -> Array:
        return self.cloud.points[first, second] / self.unit


class SparseDistances(Geometry):
    """A pair with no entry is infinitely far apart. Stored zeros are distances."""

    kept_entries = 2**12

    def __init__(self, cloud: Cloud, unit: float) -> None:
        super().__init__(cloud, unit)
        self._among = _stored(cloud.points, with_diagonal=True)
        self._across = self._among if self.own_witnesses else _stored(cloud.witnesses)

    def measure_block(self, rows: Rows, columns: Rows, to_witnesses: bool) -> Array:
        part = (self._across if to_witnesses else self._among)[rows]
        if isinstance(columns, slice):
            columns = np.arange(part.shape[1])[columns]
        block = np.full((part.shape[0], len(columns)), np.inf)
        if block.size:
            places = np.minimum(columns.searchsorted(part.indices), len(columns) - 1)
            hit = columns[places] == part.indices
            block[_rows_of(part)[hit], places[hit]] = part.data[hit] / self.unit
        return block

    def lengths(self, first: Array, second: Array) -> Array:
        wanted = first * self.n_points + second
        places = np.minimum(self._keys.searchsorted(wanted), len(self._keys) - 1)
        return np.where(self._keys[places] == wanted, self._among.data[places], np.inf) / self.unit

    def close_pairs(self, radius: float, max_simplices: int) -> tuple[Array, Array]:
        first, second = np.divmod(self._keys, max(self.n_points, 1))
        lengths = self._among.data / self.unit
        close = (first < second) & (lengths <= radius)
        require_simplices(self.n_points + int(close.sum()), max_simplices)
        return np.column_stack([first[close], second[close]]), lengths[close]

    def nearest(self, count: int) -> tuple[Array, Array]:
        distances, indices = self._nobody_near(count)
        counts = np.diff(self._among.indptr)
        rows, places = _rows_of(self._among), runs(np.zeros_like(counts), counts)
        kept = places < count
        order, where = np.lexsort((self._among.data, rows))[kept], (rows[kept], places[kept])
        distances[where] = self._among.data[order] / self.unit
        indices[where] = self._among.indices[order]
        return distances, indices

    def first_copies(self) -> Array:
        first = np.arange(self.n_points)
        same = self._among.data / self.unit <= self.resolution
        np.minimum.at(first, _rows_of(self._among)[same], self._among.indices[same])
        return first

    def _witnesses_near(self, rows: Array, radius: float) -> Array:
        return np.unique(self._across[rows].indices).astype(np.intp)

    def _cloud_of(self, chosen: Array) -> Cloud:
        position = np.full(self.n_points, -1)
        position[chosen] = np.arange(len(chosen))
        part = self._among[chosen]
        rows, columns = _rows_of(part), position[part.indices]
        kept = columns >= 0
        among = csr_array((part.data[kept], (rows[kept], columns[kept])), (len(chosen),) * 2)
        return replace(self.cloud.with_rows(chosen), points=among, witnesses=self._across[chosen])

    def _given_numbers(self) -> Array:
        return self._among.data

    @cached_property
    def _keys(self) -> Array:
        return _rows_of(self._among) * self.n_points + self._among.indices


class Relation(SparseDistances):
    """Who sees whom, and no lengths: a related witness is there from scale 0, any other never."""

    has_lengths = False

    def __init__(self, related: csr_array, measure: Array | None = None) -> None:
        births = csr_array((np.zeros(related.nnz), related.indices, related.indptr), related.shape)
        super().__init__(Cloud(csr_array((related.shape[0],) * 2), births), 1.0)
        self.measure = measure


def _rows_of(matrix: csr_array) -> Array:
    return np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))


def _stored(matrix: Any, with_diagonal: bool = False) -> csr_array:
    if issparse(matrix):
        entries = coo_array(matrix)
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        rows, columns = np.nonzero(matrix < np.inf)
        values = matrix[rows, columns]
    if with_diagonal:
        own = np.arange(matrix.shape[0])
        rows, columns, values = np.r_[rows, own], np.r_[columns, own], np.r_[values, 0.0 * own]
    stored = csr_array((values, (rows, columns)), shape=matrix.shape)
    stored.sort_indices()
    return stored
