"""Clouds with a type for each point."""

from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._types import Array
from .arrays import as_matrix
from .containers import has_elements, unwrap
from .frames import as_table, column_position, id_columns, names_of
from .parameters import as_items, reject
from .periodic import PeriodicCloud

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


def split_types(
    cloud: Any, type_column: Column, columns: Sequence[Column] | None
) -> tuple[Any, Array]:
    """The coordinates (a `PeriodicCloud` if the cloud is one), and the name of each type."""
    if has_elements(cloud):
        type_column = -1
    names = cloud._column_names if isinstance(cloud, PeriodicCloud) else names_of(cloud)
    cloud = unwrap(cloud, types=True)
    if isinstance(cloud, PeriodicCloud):
        points, types = _split_table(as_table(cloud.points), names, type_column, columns)
        return PeriodicCloud(points, cloud.cell, cloud.pbc), types
    return _split_table(as_table(cloud), names, type_column, columns)


def _split_table(
    table: Array, names: list[Any], type_column: Column, columns: Sequence[Column] | None
) -> tuple[Array, Array]:
    if table.shape == (0,):
        return np.empty((0, 0)), np.empty(0, str)
    if table.ndim != 2 or table.shape[1] < 2:
        raise ValueError(
            f"a typed cloud must be a table of coordinates and a type column; "
            f"got shape {table.shape}."
        )
    typed = column_position("type_column", type_column, names, table.shape[1])
    if columns is None:
        kept = sorted({*range(table.shape[1])} - {typed, *id_columns(names, table)})
    else:
        kept = [
            column_position("columns", j, names, table.shape[1])
            for j in as_items("columns", columns)
        ]
    labels = table[:, typed].tolist()
    spelling = {label: type_name(label) for label in set(labels)}
    fractional = next((v for v in spelling if isinstance(v, float) and not v.is_integer()), None)
    if fractional is not None:
        raise ValueError(
            f"type_column={type_column!r} holds {fractional:g}, which looks like a coordinate; "
            "numeric types must be whole numbers. Set type_column to the column of types."
        )
    coordinates = table[:, kept]
    if table.dtype.kind in "US":  # stacking numbers beside strings turns them all into text
        coordinates = coordinates.astype(float)
    return as_matrix(coordinates, "coordinates"), np.array([spelling[v] for v in labels], str)


def select(points: Any, which: Array) -> Any:
    if isinstance(points, PeriodicCloud):
        return PeriodicCloud(points.points[which], points.cell, points.pbc)
    return points[which]


def sorted_types(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (0, int(name), "") if name.isdecimal() else (1, 0, name))
