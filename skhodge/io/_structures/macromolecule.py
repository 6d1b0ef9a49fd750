"""What PDB and mmCIF share: the crystal that an entry's models lie in."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._types import Array
from .._common import FileProblem, Frame, Options
from .crystal import cell_vectors, operations_named, whole_cell
from .sites import Sites, periodic_cell

_SAME_PLACE = 0.1  # ångströms


@dataclass(frozen=True)
class Crystal:
    parameters: list[float] = field(default_factory=lambda: [0.0] * 6)  # a, b, c, α, β, γ
    space_group: str = ""
    to_fractions: Array | None = None  # 3 × 4; it tells if the entry has a frame of its own
    copies: list[Array] = field(default_factory=list)  # 3 × 4, for molecules that are not listed

    def frame(self, sites: Sites, options: Options) -> Frame:
        """Of the listed atoms, or of the whole cell if that is kept."""
        lengths, degrees = self.parameters[:3], self.parameters[3:]
        if not all(self.parameters) or np.allclose(lengths, 1):  # so says an entry of no crystal
            return sites.frame(options)
        vectors, origin = self._axes(cell_vectors(lengths, degrees))
        if options.periodic:
            sites = self._with_copies(sites)
            operations = operations_named(self.space_group, degrees, options)
            if len(operations) > 1:
                whole = whole_cell(
                    replace(sites, points=sites.points - origin), vectors, operations, options
                )
                sites = replace(whole, points=whole.points + origin)
        return sites.frame(options, periodic_cell(vectors))

    def _axes(self, standard: Array) -> tuple[Array, Array]:
        """The lattice vectors and their origin. The standard ones have more digits."""
        if self.to_fractions is None or not np.linalg.det(self.to_fractions[:, :3]):
            return standard, np.zeros(3)
        vectors = np.linalg.inv(self.to_fractions[:, :3]).T
        tolerance = 0.01 * np.abs(standard).max()
        if not np.allclose(vectors @ vectors.T, standard @ standard.T, 0, 100 * tolerance**2):
            return standard, np.zeros(3)  # left over from another cell
        vectors = standard if np.allclose(vectors, standard, 0, tolerance) else vectors
        return vectors, -self.to_fractions[:, 3] @ vectors

    def _with_copies(self, sites: Sites) -> Sites:
        moved = [sites.points @ matrix[:, :3].T + matrix[:, 3] for matrix in self.copies]
        moved = [
            points for points in moved if not np.allclose(points, sites.points, 0, _SAME_PLACE)
        ]
        copies = sites.take(np.tile(np.arange(len(sites.points)), 1 + len(moved)))
        return replace(copies, points=np.vstack([sites.points, *moved]))


def require_whole_models(sizes: list[int]) -> None:
    if len(set(sizes[:-1])) == 1 and sizes[-1] < sizes[0]:
        raise FileProblem(f"it is cut short: its last model has {sizes[-1]} of {sizes[0]} atoms")
