"""A filtration at one scale: all that the stars and the solvers may ask of a complex."""

from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from .._arrays import read_only
from .._input.parameters import check_integer
from .._types import Array
from .filtration import Filtration
from .levels import Level, empty_level


@cache
def facet_signs(width: int) -> Array:
    return read_only(1.0 - 2.0 * (np.arange(width) & 1))


def facet_matrix(facets: Array, entries: Array, n_rows: int) -> csc_array:
    """The sparse matrix with ``entries[j]`` in the rows ``facets[j]`` of column j."""
    n_columns, width = facets.shape
    pointers = np.arange(n_columns + 1, dtype=np.int32) * width
    data = entries.flatten(), facets.astype(np.int32).ravel(), pointers
    return csc_array(data, shape=(n_rows, n_columns))


class Snapshot:
    """Dimensions up to `max_dim` that the filtration lacks at `eps` are built when asked for."""

    def __init__(self, filtration: Filtration, eps: float, max_dim: int | None = None) -> None:
        self.filtration, self.geometry, self.eps = filtration, filtration.geometry, eps
        self.radius = float(filtration.radius(eps))
        self._counts = [
            int(level.births.searchsorted(self.radius, side="right"))
            for level, built_to in zip(filtration.levels, filtration.scales, strict=True)
            if built_to >= eps
        ]
        self.max_dim = len(self._counts) - 1 if max_dim is None else max_dim
        self.memo: dict[Any, Any] = {}  # what a star has computed at this scale, and needs again

    @property
    def is_built(self) -> bool:
        return self.max_dim < len(self._counts)

    def count(self, dim: int) -> int:
        if check_integer("the dimension", dim, 0) > self.max_dim:
            return 0
        return self._counts[dim] if dim < len(self._counts) else self._deeper.count(dim)

    def level(self, dim: int) -> Level:
        size = self.count(dim)
        if not size:
            return empty_level(dim)
        level = self._holder(dim).levels[dim]
        return Level(level.vertices[:size], level.births[:size], level.facets[:size])

    def pivots(self, dim: int) -> Array:
        size = self.count(dim)
        return self._holder(dim).pivots(dim)[:size] if size else np.empty(0, np.intp)

    def volumes(self, dim: int) -> Array:
        self.require("lengths", "a volume")
        size = self.count(dim)
        return self._holder(dim).volumes(dim)[:size] if size else np.empty(0)

    def rank(self, dim: int) -> int:
        return int(np.count_nonzero(self.pivots(dim) >= 0))

    def betti(self, degree: int) -> int:
        return self.count(degree) - self.rank(degree) - self.rank(degree + 1)

    def diagram(self, degree: int) -> Array:
        size, above = self.count(degree), self.count(degree + 1)
        if not size:
            return np.empty((0, 2))
        return self._holder(degree + bool(above)).diagram(degree, size, above)

    def require(self, ingredient: str, purpose: str) -> None:
        """Refuse, unless the complex has its "lengths", "births" or "witnesses"."""
        is_given = self.filtration.construction.complex_type == "given"
        if is_given and ingredient == "births":
            missing = "" if self.filtration.has_births else "births"
        elif is_given:
            missing = "" if self.geometry.has_lengths else "points"
            if ingredient == "witnesses" and not (missing or self.filtration.has_births):
                missing = "births, whose largest is the scale that witnesses see to"
        elif ingredient != "witnesses" and not self.geometry.has_lengths:
            raise ValueError(
                f"{purpose} needs distances, and a complex built from a relation has none. "
                "Its stars are 'identity', 'witness' and your own."
            )
        if is_given and missing:
            raise ValueError(
                f"{purpose} needs {missing}; give them to complex_from_simplices, or take "
                "star='identity'."
            )

    def _holder(self, dim: int) -> Filtration:
        return self.filtration if dim < len(self._counts) else self._deeper.filtration

    @cached_property
    def _deeper(self) -> "Snapshot":
        """The dimensions that we have are built to the same scales, and so in the same order."""
        scales = [*self.filtration.scales[: len(self._counts)]]
        scales += [self.eps] * (self.max_dim + 1 - len(scales))
        return Snapshot(self.filtration.construction.build(self.geometry, scales), self.eps)
