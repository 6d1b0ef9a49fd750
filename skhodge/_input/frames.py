"""Tables whose columns have names: pandas, polars, Arrow and NumPy's records."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from .._types import Array
from .column_names import INDEX

_keeps_ids = ContextVar("keeps_ids", default=False)


def names_of(table: Any) -> list[Any]:
    """Of its columns; none if it is a bare array."""
    if isinstance(table, np.ndarray):
        return list(table.dtype.names or ())
    # In Arrow, `columns` holds the data.
    is_arrow = hasattr(type(table), "column_names")
    return list(table.column_names if is_arrow else getattr(table, "columns", ()))


def as_table(table: Any) -> Array:
    """In 2-D, and of objects if its columns are of several kinds."""
    if hasattr(type(table), "column_names"):
        return np.array([column.to_pylist() for column in table.columns], object).T
    if isinstance(table, np.ndarray) and table.dtype.names and table.ndim == 1:
        return np.array(table.tolist(), object).reshape(len(table), -1)
    return np.asarray(table, dtype=object if isinstance(table, list | tuple) else None)


def column_position(parameter: str, column: int | str, names: list[Any], width: int) -> int:
    if isinstance(column, str) and column in names:
        return names.index(column)
    if not isinstance(column, str) and -width <= column < width:
        return column % width
    raise ValueError(
        f"{parameter} names column {column!r}, but the columns are {names or list(range(width))}."
    )


def id_columns(names: list[Any], table: Any) -> list[int]:
    """Named as in a file, and with no fractions. Beside `col`, `row` is a coordinate."""
    folded = [name.casefold() if isinstance(name, str) else None for name in names]
    found = [j for j, name in enumerate(folded) if name is not None and INDEX.fullmatch(name)]
    if not found or len(found) == len(names) or _keeps_ids.get():
        return []
    is_pixel, values = bool({"col", "column"} & {*folded}), as_table(table)
    return [
        j
        for j in found
        if not (is_pixel and folded[j] == "row") and not any(map(_is_fraction, values[:, j]))
    ]


@contextmanager
def keeping_ids(choice: bool) -> Iterator[None]:
    """For a model that was fitted when an id counted as a coordinate."""
    token = _keeps_ids.set(choice)
    try:
        yield
    finally:
        _keeps_ids.reset(token)


def _is_fraction(value: Any) -> bool:
    return isinstance(value, float | np.floating) and bool(value % 1 > 0)
