"""Other libraries' containers, recognised by what they offer, so that none has to be imported."""

from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from .._types import Array
from .periodic import PeriodicCloud


def is_atoms(value: Any) -> bool:
    return hasattr(value, "get_chemical_symbols") and hasattr(value, "positions")


def is_cloud_object(value: Any) -> bool:
    """ASE's atoms, a mesh or a periodic cloud: one cloud, whatever its `len` and `shape` say."""
    if isinstance(value, np.ndarray | list | tuple) or hasattr(value, "columns"):
        return False
    return isinstance(value, PeriodicCloud) or is_atoms(value) or _is_mesh(value)


def with_types(points: Array, types: Any) -> Array:
    table = np.empty((len(points), points.shape[1] + 1), dtype=object)
    table[:, :-1], table[:, -1] = points, types
    return table


def unwrap(value: Any, *, types: bool = False) -> Any:
    """One cloud as a table, or as a `PeriodicCloud`; `types` keeps the elements of atoms."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return value
    if is_atoms(value):
        table = value.positions
        if types:
            table = with_types(table, value.get_chemical_symbols())
        return PeriodicCloud(table, value.cell[:], value.pbc) if value.pbc.any() else table
    if is_cloud_object(value):
        return value if isinstance(value, PeriodicCloud) else np.asarray(value.vertices)
    if isinstance(value, np.ndarray) and value.dtype.names and value.ndim == 1:
        return np.array(value.tolist(), object) if types else structured_to_unstructured(value)
    rows = column_items(value)
    return value if rows is None else rows


def column_items(value: Any) -> list[Any] | None:
    """The items of a column of lists from pandas, polars or Arrow; None for anything else."""
    if hasattr(value, "to_pylist") and not hasattr(value, "columns"):
        items = value.to_pylist()
    elif hasattr(value, "to_list") and not hasattr(value, "columns"):
        items = value.to_list()
    elif isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1:
        items = list(value)
    else:
        return None
    nested = any(hasattr(item, "__len__") and not isinstance(item, str | bytes) for item in items)
    return items if nested or any(map(is_cloud_object, items)) else None


def _is_mesh(value: Any) -> bool:
    # Asked of the class, since a mesh computes its properties when they are read.
    return hasattr(type(value), "vertices")
