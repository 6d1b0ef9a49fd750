"""Checks of one cloud: its points, its witnesses and their measure."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .._types import Array


class NotNumericError(ValueError, TypeError):
    """A bad value by this package's contract, a bad type by scikit-learn's."""


@dataclass(frozen=True)
class Cloud:
    """Coordinates, or with a precomputed metric point-point and point-witness distances."""

    points: Array
    witnesses: Array | None = None

    @property
    def ambient_dim(self) -> int | None:
        """The number of coordinates, unless there is no point to tell."""
        for array in (self.points, self.witnesses):
            if array is not None and len(array):
                return array.shape[1]
        return None


def as_floats(values: Any, name: str) -> Array:
    """A finite C-ordered float64 array. It may be the caller's own, so it is never written to."""
    if issparse(values):
        raise ValueError(f"{name} must be dense, not a sparse matrix; call .toarray().")
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} contain masked values; drop those rows.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} have rows of different lengths (mixed dimension).") from None
    if array.dtype.kind in "OUS":
        text = next((v for v in array.flat if isinstance(v, str | bytes)), None)
        if text is not None:
            raise NotNumericError(
                f"{name} contain text ({str(text)!r}) where numbers belong. "
                "For a column of point types use skhodge.TypeSelector."
            )
    elif array.dtype.kind not in "biuf":
        raise NotNumericError(f"{name} must be real numbers, not {array.dtype}.")
    try:
        array = np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise NotNumericError(f"{name} contain a missing or non-numeric value: {error}") from None
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        kind = "NaN" if np.isnan(np.atleast_1d(array)[tuple(where)]) else "infinity"
        raise ValueError(f"{name} contain {kind} (row {where[0]}).")
    return array


def as_matrix(values: Any, name: str) -> Array:
    array = as_floats(values, name)
    if array.shape == (0,):
        return array.reshape(0, 0)
    if array.ndim != 2:
        raise ValueError(
            f"{name} must be a 2-D array with one row a point; got shape {array.shape}. "
            "For points on a line use .reshape(-1, 1)."
        )
    return array


def check_cloud(points: Any, witnesses: Any = None, *, precomputed: bool = False) -> Cloud:
    if precomputed:
        return _check_distances(points, witnesses)
    points = _check_coordinates(points, "points")
    if witnesses is None:
        return Cloud(points)
    witnesses = _check_coordinates(witnesses, "witnesses")
    if not len(witnesses):
        witnesses = np.empty((0, points.shape[1]))
    elif not len(points):
        points = np.empty((0, witnesses.shape[1]))
    elif points.shape[1] != witnesses.shape[1]:
        raise ValueError(
            f"points have ambient dimension {points.shape[1]} but witnesses {witnesses.shape[1]}."
        )
    return Cloud(points, witnesses)


def check_measure(measure: Any, n_witnesses: int) -> Array | None:
    if measure is None:
        return None
    masses = as_floats(measure, "the masses in witness_measure").copy()
    if masses.shape != (n_witnesses,) or (masses < 0).any():
        raise ValueError(
            f"witness_measure must hold one mass >= 0 for each of the {n_witnesses} witnesses."
        )
    return masses


def _check_coordinates(values: Any, name: str) -> Array:
    array = as_matrix(values, name)
    if len(array) and not array.shape[1]:
        raise ValueError(f"{name} have no coordinates (shape {array.shape}).")
    return array


def _check_distances(distances: Any, to_witnesses: Any) -> Cloud:
    matrix = as_matrix(distances, "distances")
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"the distance matrix is not square: shape {matrix.shape}.")
    if (matrix < 0).any():
        raise ValueError("the distance matrix has a negative entry; it must be non-negative.")
    rounding = 1e-6 * matrix.max(initial=0)  # admits matrices computed in float32
    if not np.array_equal(matrix, matrix.T) or matrix.diagonal().any():
        if np.abs(matrix - matrix.T).max() > rounding:
            raise ValueError("the distance matrix is not symmetric.")
        if matrix.diagonal().max() > rounding:
            raise ValueError("the distance matrix has a nonzero diagonal; is it a similarity?")
        matrix = (matrix + matrix.T) / 2
        np.fill_diagonal(matrix, 0)
    if to_witnesses is None:
        return Cloud(matrix)
    cross = as_matrix(to_witnesses, "witness distances")
    if cross.shape == (0, 0):
        cross = np.empty((len(matrix), 0))
    if len(cross) != len(matrix) or (cross < 0).any():
        raise ValueError(
            "with metric='precomputed', witnesses must be non-negative distances of shape "
            f"({len(matrix)}, n_witnesses); got shape {cross.shape}."
        )
    return Cloud(matrix, cross)
