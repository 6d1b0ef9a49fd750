"""Checks of one cloud: its points, its witnesses and their measure."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .._types import Array
from .._warnings import warn
from .arrays import as_floats, as_matrix
from .containers import Table, unwrap
from .distances import check_distances, check_witness_distances
from .periodic import PeriodicCloud
from .polygons import is_coarse
from .roles import ONLY_COORDINATES, Roles, split_columns
from .rounding import DOUBLE, HALF


@dataclass(frozen=True)
class Cloud:
    """Coordinates, or with a precomputed metric point-point and point-witness distances."""

    points: Any  # an array; distances may be sparse
    witnesses: Any = None
    cell: Array | None = None  # only where some axis is periodic
    pbc: Array | None = None
    precision: float = DOUBLE  # where the dtype said more than the values can
    types: Array | None = None  # the name of each point's
    values: Array | None = None  # a row for each point
    unused_elements: frozenset[str] = frozenset()  # of atoms that were read without their types
    crowded_degrees: tuple[int, ...] = ()  # those in which it was judged to need thinning
    complex: Any = None  # the `ComplexSample` that it stands for, if the user gave one
    is_coarse_mesh: bool = False  # the vertices of a mesh that they sample badly

    @property
    def size(self) -> int:
        return self.points.shape[0]

    @property
    def ambient_dim(self) -> int | None:
        """The number of coordinates, unless there is no point to tell."""
        for array in (self.points, self.witnesses):
            if array is not None and array.shape[0]:
                return array.shape[1]
        return None

    @cached_property
    def largest(self) -> float:
        """The greatest absolute coordinate."""
        parts = [part for part in (self.points, self.witnesses) if part is not None]
        return max(float(np.abs(part).max(initial=0)) for part in parts)

    @property
    def is_of_ordinary_size(self) -> bool:
        """Whether squares of the coordinates stay inside float64."""
        return not self.largest or 1e-100 < self.largest < 1e100

    def with_rows(self, rows: Array) -> "Cloud":
        """With the values of these points, for a caller that replaces the points themselves."""
        return self if self.values is None else replace(self, values=self.values[rows])

    def copy(self) -> "Cloud":
        """A complex measures lazily, so it must not see later edits to the caller's arrays."""
        return copy.deepcopy(self)

    def content(self) -> list[Array]:
        """Arrays that tell this cloud from any other."""
        if self.complex is not None:
            return list(self.complex.content())
        arrays = [np.array([self.precision])]
        parts: Any = self.points, self.witnesses, self.cell, self.pbc, self.types, self.values
        for part in parts:
            if issparse(part):
                arrays += [np.array(part.shape), part.indptr, part.indices, part.data]
            else:
                arrays.append(np.empty(0) if part is None else part)
        return arrays

    def as_given(self, points: Array) -> Any:
        """Some of the points, in the form that a later step reads as this one did."""
        points = points.astype(np.float16) if self.precision == HALF else points
        if self.cell is None or self.pbc is None:
            return points
        return PeriodicCloud(points, self.cell, self.pbc)


def check_cloud(
    points: Any,
    witnesses: Any = None,
    *,
    precomputed: bool = False,
    roles: Roles = ONLY_COORDINATES,
) -> Cloud:
    """Each container is unwrapped here, once. `roles` are those of the points' columns."""
    tables = [unwrap(points), *([] if witnesses is None else [unwrap(witnesses)])]
    cell, pbc = _common_cell(tables)
    if precomputed and cell is not None:
        raise ValueError("a periodic cloud has coordinates, so metric cannot be 'precomputed'.")
    if precomputed and roles == ONLY_COORDINATES:  # no column of distances is an id
        tables = [table._replace(names=()) for table in tables]
    points, types, values = split_columns(tables[0], roles)
    if witnesses is not None:
        witnesses = split_columns(tables[1], ONLY_COORDINATES)[0]
    precision = HALF if getattr(points, "dtype", None) is np.dtype(np.float16) else DOUBLE
    if precomputed:
        points = check_distances(points)
        if witnesses is not None:
            witnesses = check_witness_distances(witnesses, points.shape[0])
        return Cloud(points, witnesses, precision=precision, types=types, values=values)
    points = _check_coordinates(points, "points", cell)
    if witnesses is not None:
        witnesses = _check_coordinates(witnesses, "witnesses", cell)
        if not len(witnesses):
            witnesses = np.empty((0, points.shape[1]))
        elif not len(points):
            points = np.empty((0, witnesses.shape[1]))
        elif points.shape[1] != witnesses.shape[1]:
            raise ValueError(
                f"points have ambient dimension {points.shape[1]} but witnesses "
                f"{witnesses.shape[1]}."
            )
    unused = frozenset(tables[0].elements or ()) if types is None else frozenset()
    faces = tables[0].faces
    coarse = faces is not None and is_coarse(points, faces)
    known = precision, types, values, unused
    return Cloud(points, witnesses, cell, pbc, *known, is_coarse_mesh=coarse)


def check_measure(measure: Any, n_witnesses: int) -> Array | None:
    if measure is None:
        return None
    masses = as_floats(measure, "the masses in witness_measure").copy()
    if masses.shape != (n_witnesses,) or (masses < 0).any():
        raise ValueError(
            f"witness_measure must hold one mass >= 0 for each of the {n_witnesses} witnesses."
        )
    return masses


def warn_if_colours(points: Array, source: str, remedy: str) -> None:
    """Six columns are read as six coordinates, but the last three seldom are."""
    if points.shape[1] != 6 or len(points) < 3:
        return
    first, last = points[:, :3], points[:, 3:]
    within = [((last >= 0) & (last <= top)).all() for top in (1, 65535)]
    whole, counts = ((part == part.round()).all() for part in (first, last))
    spills = ((first < 0) | (first > 1)).any() and len(points) > 5
    if np.allclose(np.linalg.norm(last, axis=1), 1, atol=0.01):
        kind = "normals"
    elif last.any() and ((within[1] and counts and not whole) or (within[0] and spills)):
        kind = "colours"
    else:
        return
    warn(
        f"{source}: the last three of its six columns look like {kind}, but are read as "
        f"coordinates. To leave them out, {remedy}."
    )


def _common_cell(tables: list[Table]) -> tuple[Array | None, Array | None]:
    given: list[Any] = [table for table in tables if table.cell is not None]
    if not any(part.pbc.any() for part in given):
        return None, None
    first, last = given[0], given[-1]
    if not (np.array_equal(first.pbc, last.pbc) and np.array_equal(first.cell, last.cell)):
        raise ValueError("points and witnesses must have the same cell and pbc.")
    return first.cell, first.pbc


def _check_coordinates(values: Any, name: str, cell: Array | None) -> Array:
    array = as_matrix(values, name)
    if len(array) and not array.shape[1]:
        raise ValueError(f"{name} have no coordinates (shape {array.shape}).")
    if cell is not None and array.shape[1] != len(cell):
        if not len(array):
            return np.empty((0, len(cell)))
        raise ValueError(
            f"{name} have {array.shape[1]} columns, but the cell has {len(cell)} dimensions. "
            "For a column of point types use skhodge.TypeSelector or type_column."
        )
    return array
