"""Clouds with a type for each point."""

from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from .._types import Array
from .arrays import as_matrix
from .containers import Table, with_types
from .frames import as_table, column_position, id_columns
from .parameters import as_items, reject

Column = int | str


def type_name(value: Any) -> str:
    """One spelling for 6, 6.0 and "6", since an array's dtype decides which of them it holds."""
    if isinstance(value, bytes):
        value = value.decode()
    if isinstance(value, str):
        text = value.strip()
        whole, dot, zeros = text.partition(".")
        if text:
            return whole if dot and whole.lstrip("-").isdigit() and not zeros.strip("0") else text
    elif isinstance(value, Real | np.bool_) and np.isfinite(float(value)):
        return str(int(float(value))) if float(value).is_integer() else str(value)
    raise ValueError(f"a point's type must be a number or a string; got {value!r}.")


def type_names(name: str, types: Any) -> list[str]:
    items = as_items(name, sorted(types, key=str) if isinstance(types, set | frozenset) else types)
    try:
        return list(dict.fromkeys(map(type_name, items)))
    except ValueError:
        reject(name, "a type (a number or a string) or a sequence of types", types)


def check_columns(type_column: Any, columns: Any) -> None:
    if not isinstance(type_column, Integral | str):
        reject("type_column", "a position or a column name", type_column)
    if columns is not None and not all(
        isinstance(column, Integral | str) for column in as_items("columns", columns)
    ):
        reject("columns", "None or a sequence of positions or column names", columns)


class Roles(NamedTuple):
    """Which columns of a cloud are not its coordinates."""

    type_column: Column | None = None
    columns: Sequence[Column] | None = None  # the coordinates; by default all the others


ONLY_COORDINATES = Roles()


def split_columns(table: Table, roles: Roles) -> tuple[Any, Array | None]:
    """The coordinates, not yet checked, and the name of each point's type."""
    rows, names = table.values, list(table.names)
    if roles.type_column is None:
        if ids := id_columns(names, rows):
            return np.delete(as_table(rows), ids, axis=1), None
        return structured_to_unstructured(rows) if _is_records(rows) else rows, None
    cells, type_column = as_table(rows), roles.type_column
    if table.elements is not None:
        cells, type_column = with_types(cells, table.elements), -1
    if cells.shape == (0,):
        return np.empty((0, 0)), np.empty(0, str)
    if cells.ndim != 2 or cells.shape[1] < 2:
        raise ValueError(
            f"a typed cloud must be a table of coordinates and a type column; "
            f"got shape {cells.shape}."
        )
    width = cells.shape[1]
    typed = column_position("type_column", type_column, names, width)
    if roles.columns is None:
        kept = sorted({*range(width)} - {typed, *id_columns(names, cells)})
    else:
        given = as_items("columns", roles.columns)
        kept = [column_position("columns", j, names, width) for j in given]
    types = _type_names(cells[:, typed].tolist(), type_column)
    # Stacking numbers beside strings turns them all into text.
    coordinates = cells[:, kept].astype(float) if cells.dtype.kind in "US" else cells[:, kept]
    return as_matrix(coordinates, "coordinates"), types


def _is_records(rows: Any) -> bool:
    return isinstance(rows, np.ndarray) and bool(rows.dtype.names) and rows.ndim == 1


def _type_names(labels: list[Any], type_column: Column) -> Array:
    spelling = {label: type_name(label) for label in set(labels)}
    fractional = next((v for v in spelling if isinstance(v, float) and not v.is_integer()), None)
    if fractional is not None:
        raise ValueError(
            f"type_column={type_column!r} holds {fractional:g}, which looks like a coordinate; "
            "numeric types must be whole numbers. Set type_column to the column of types."
        )
    return np.array([spelling[label] for label in labels], str)


def sorted_types(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (0, int(name), "") if name.isdecimal() else (1, 0, name))
