"""Points with the cell that repeats them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._stored import Stored
from .._types import Array
from .arrays import as_floats
from .column_names import TYPE, axis_of
from .frames import as_table, column_position, id_columns, names_of
from .parameters import check_integer, reject


class PeriodicCloud(Stored):
    """A crystal or a simulation box. It goes wherever a cloud does.

    Distances are the shortest between any two images. A cell too narrow for a scale is repeated
    by the transformers, and refused by the functions, which name the repeat.

    Parameters
    ----------
    points : array-like of shape (n_points, n_coordinates)
        Cartesian coordinates, inside the cell or not. A further column may hold types.
    cell : array-like of shape (n_coordinates, n_coordinates) or (n_coordinates,)
        A lattice vector a row, or the sides of a box. Only the periodic ones matter.
    pbc : bool or sequence of bool, default=True
        Whether the cloud repeats along each lattice vector.

    Examples
    --------
    >>> from skhodge import PeriodicCloud, build_complex
    >>> square_lattice = PeriodicCloud([[0, 0]], cell=[1, 1]).repeat(5)
    >>> build_complex(square_lattice, eps=1.5, max_dim=3).betti_numbers()
    (1, 2, 1, 0)
    """

    _names: tuple[Any, ...] = ()  # of the columns, where `repeat` has made a frame an array

    def __init__(self, points: Any, cell: ArrayLike, pbc: ArrayLike = True) -> None:
        vectors = np.atleast_1d(as_floats(cell, "the lattice vectors in cell"))
        vectors = np.diag(vectors) if vectors.ndim == 1 else vectors.copy()
        if vectors.shape != (len(vectors),) * 2 or not len(vectors):
            reject(
                "cell", "a square array with a lattice vector a row, or the sides of a box", cell
            )
        flags = np.asarray(pbc)
        if flags.shape not in ((), (len(vectors),)) or not np.isin(flags, (0, 1)).all():
            reject("pbc", f"True, False, or one of these for each of the {len(vectors)} axes", pbc)
        flags = np.broadcast_to(flags, len(vectors)).astype(bool)
        if flags.any() and np.linalg.matrix_rank(vectors[flags]) < flags.sum():
            reject("cell", "made of independent, nonzero vectors along the periodic axes", cell)
        if isinstance(points, list | tuple):
            table = np.array(points, dtype=object)
            points = table if any(isinstance(v, str) for v in table.flat) else np.array(points)
        self.points, self.cell, self.pbc = points, vectors, flags

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"<PeriodicCloud of {len(self)} points, pbc={tuple(self.pbc.tolist())}>"

    @property
    def _column_names(self) -> list[Any]:
        """Those of the frame that the points came in, if any."""
        return list(self._names) or names_of(self.points)

    def repeat(
        self, repeats: int | tuple[int, ...], *, type_column: int | str | None = None
    ) -> "PeriodicCloud":
        """A supercell: so many cells along each periodic axis, or a number for each axis.

        The points come first, then their copies cell by cell. Columns of types and ids are found
        by their names or their values; `type_column` settles any doubt.
        """
        counts = np.where(self.pbc, repeats, 1) if np.ndim(repeats) == 0 else np.asarray(repeats)
        if counts.shape != self.pbc.shape or (counts[~self.pbc] != 1).any():
            reject("repeats", "a number, or one for each axis with 1 where pbc is False", repeats)
        shifts = cell_shifts([check_integer("repeats", n, 1) for n in counts.tolist()], self.cell)
        table = as_table(self.points).reshape(len(self), -1 if len(self) else len(self.cell))
        axes = _axes(table, self._column_names, len(self.cell), type_column)
        coordinates = as_floats(table[:, axes], "points")
        copies = np.tile(
            table.astype(float if table.dtype.kind in "biuf" else object), (len(shifts), 1)
        )
        copies[:, axes] = np.concatenate(shifts[:, None] + coordinates)
        supercell = PeriodicCloud(copies, counts[:, None] * self.cell, self.pbc)
        supercell._names = tuple(self._column_names)
        return supercell


def _axes(table: Array, names: list[Any], dim: int, type_column: int | str | None) -> list[int]:
    """The columns of the coordinates: the first that nothing shows to be something else."""
    width = table.shape[1]
    others = {j for j in range(width) if any(isinstance(v, str | bytes) for v in table[:1, j])}
    if type_column is not None:
        others.add(column_position("type_column", type_column, names, width))
    if width > dim:
        others |= {j for j, name in enumerate(names) if TYPE.fullmatch(str(name).casefold())}
        others |= {*id_columns(names, table)}
    axes = [j for j in range(width) if j not in others]
    if len(named := [j for j in axes if names and axis_of(str(names[j]))]) == dim:
        return named
    if len(axes) == dim + 1:  # types are whole numbers
        whole = [j for j in axes if not (as_floats(table[:, j], "points") % 1).any()]
        if whole and axes[-1] not in whole and type_column is None:
            if len(whole) > 1:
                raise ValueError("It is unclear which column holds the types; set type_column.")
            axes.remove(whole[0])
    if len(axes) < dim:
        raise ValueError(f"The cell has {dim} dimensions, but {len(axes)} columns are coordinates.")
    return axes[:dim]


def cell_shifts(counts: Any, vectors: Array) -> Array:
    """The corners of the cells in a supercell, the origin first."""
    return np.indices(tuple(counts)).reshape(len(vectors), -1).T @ vectors
