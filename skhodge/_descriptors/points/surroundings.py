"""Each point's neighbours, at a bounded cost, in an open cloud or in an infinite crystal."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ..._complexes.filtration import Construction, Filtration
from ..._complexes.geometry import Coordinates, Geometry, Torus
from ..._complexes.levels import Level, sorted_level
from ..._complexes.snapshot import Snapshot
from ..._limits import require_memory
from ..._types import Array

MOST_NEIGHBOURS = 128  # over twice what the top scale reaches in a solid
_FADES_FROM = 2 / 3  # of the cut-off


def fading(lengths: Array, cutoff: Array | float) -> Array:
    """1 for short lengths, falling smoothly to 0 at the cut-off."""
    share = np.minimum(lengths, cutoff) / np.maximum(cutoff, 1e-300)
    step = np.clip((1 - share) / (1 - _FADES_FROM), 0, 1) * (lengths < cutoff)
    return step * step * (3 - 2 * step)


@dataclass(frozen=True)
class Surroundings:
    """The points come first in `patch`; for a crystal, images of them follow.

    The tables have a row for each point and a column for each neighbour, nearest first.
    """

    patch: Geometry
    home: Array  # of which point each in the patch is an image
    cells: Array  # and in which cell, as one number that adds up as the cells do
    neighbours: Array  # in the patch
    lengths: Array  # infinite where there is no neighbour
    cutoffs: Array  # of each pair; less than was asked for where points have too many neighbours

    @classmethod
    def of(cls, geometry: Geometry, cutoff: float, witness_reach: float) -> "Surroundings":
        n = geometry.n_points
        if isinstance(geometry, Torus):
            geometry.refuse_placeholder(cutoff)
            patch, home, cells = _patch(geometry, max(cutoff, witness_reach))
            tree = KDTree(patch.points)
            lengths, neighbours = tree.query(patch.points[:n], MOST_NEIGHBOURS + 2)
            lengths, neighbours = lengths / patch.step, np.minimum(neighbours, len(home) - 1)
            geometry = patch
        else:
            home, cells = np.arange(n), np.zeros(n, np.intp)
            lengths, neighbours = geometry.nearest(min(MOST_NEIGHBOURS + 2, n + 1))
        reach = np.minimum(lengths[:, -1], cutoff)
        cutoffs = np.minimum(reach[:, None], reach[home[neighbours]])
        joined = (lengths < cutoffs) & (neighbours != np.arange(n)[:, None])
        width = int(np.flatnonzero(joined.any(axis=0)).max(initial=0)) + 1
        tables = neighbours, np.where(joined, lengths, np.inf), cutoffs
        return cls(geometry, home, cells, *(table[:, :width] for table in tables))

    def graph(self, scale: float, cutoff: float) -> tuple[Snapshot, Array, Array, Array]:
        """The complex of the pairs within `cutoff`, in units of `scale`.

        With it the row and column of each such pair in the tables, and which edge it is.
        """
        rows, columns = np.nonzero(self.lengths < cutoff)
        ends, size = self.neighbours[rows, columns], len(self.home)
        keys = np.minimum(rows, ends) * size + np.maximum(rows, ends)
        keys, first, edge = np.unique(keys, return_index=True, return_inverse=True)
        pairs = np.column_stack(np.divmod(keys, size))
        is_used = np.arange(size) < len(self.lengths)
        is_used[ends] = True
        vertices, place = np.flatnonzero(is_used)[:, None], is_used.cumsum() - 1
        births = self.lengths[rows, columns][first] / scale
        order, births, facets = sorted_level(np.arange(len(keys)), births, place[pairs[:, ::-1]])
        levels = [
            Level(vertices, np.zeros(len(vertices)), vertices[:, :0]),
            Level(pairs[order], births, facets),
        ]
        position = np.empty_like(order)
        position[order] = np.arange(len(order))
        eps = cutoff / scale
        filtration = Filtration(self.patch.in_unit(scale), levels, [eps, eps], Construction())
        return Snapshot(filtration, eps), rows, columns, position[edge]


def _patch(torus: Torus, reach: float) -> tuple[Coordinates, Array, Array]:
    lattice, reach = torus.lattice, reach * torus.step
    n_cells = np.prod(2 * lattice.margins(reach) + 3)
    require_memory(100 * n_cells * (torus.n_points + torus.n_witnesses), "the images of this cell")
    points, home, cells = lattice.images(torus.points, reach)
    witnesses = None if torus.own_witnesses else lattice.images(torus.witnesses, reach)[0]
    cloud = replace(torus.cloud, points=points, witnesses=witnesses, cell=None, pbc=None)
    base = 4 * int(np.abs(cells).max()) + 1  # two steps stay apart from all other cells
    return Coordinates(cloud, torus.step), home, cells @ base ** np.arange(cells.shape[1])
