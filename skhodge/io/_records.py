"""Binary tables with named columns, which follow the same rules as text."""

import io
from typing import Any

import numpy as np

from .._input.arrays import as_floats, as_matrix
from .._input.column_names import axis_of, has_axes
from .._input.containers import depth, unwrap
from .._types import Array
from ._columns import choose_columns, split_clouds
from ._common import FileProblem, Frame, Options, option
from ._frames import library
from ._table import Row, Table

_SAMPLE = 2000  # rows that the roles of the columns are judged by


def read_parquet(content: bytes, options: Options) -> list[Frame]:
    table = library("pyarrow.parquet").ParquetFile(io.BytesIO(content)).read()
    while (flat := table.flatten()).column_names != table.column_names:  # structs
        table = flat
    names = [name for name in table.column_names if not name.startswith("__index_level_")]
    return frames_from_columns({name: _as_array(table[name]) for name in names}, options)


def _as_array(column: Any) -> Array:
    if library("pyarrow").types.is_dictionary(column.type):  # whose gaps would become a category
        column = column.cast(column.type.value_type)
    return column.to_numpy()


def frames_from_columns(columns: dict[str, Array], options: Options) -> list[Frame]:
    try:
        nested = [name for name, column in columns.items() if len(column) and depth(column) > 2]
        if nested:
            return _one_cloud_a_row(columns, nested, options)
        return _one_point_a_row(_flattened(columns), options)
    except ValueError as error:
        raise FileProblem(str(error).rstrip(".")) from None


def _one_cloud_a_row(columns: dict[str, Array], nested: list[str], options: Options) -> list[Frame]:
    key = options.key or nested[0]
    if key not in nested or (len(nested) > 1 and options.key is None):
        raise FileProblem(f"choose the clouds among {', '.join(nested)} with {option('key')}")
    if (
        options.types
        or options.value_columns
        or (options.columns, options.cloud_column) != (None, None)
    ):
        raise FileProblem(f"column {key!r} holds whole clouds, which have no columns to choose")
    return [
        Frame(as_matrix(unwrap(cloud).values, f"the points of row {k}"))
        for k, cloud in enumerate(columns[key])
    ]


def _flattened(columns: dict[str, Array]) -> dict[str, Array]:
    """A column of vectors becomes a column for each entry; the position's are x, y and z."""
    vectors = [name for name, column in columns.items() if len(column) and depth(column) == 2]
    positions = [name for name in vectors if axis_of(f"{name}_x") or name.casefold() == "xyz"]
    if len(vectors) == 1 and vectors[0].casefold().startswith(("pos", "coord", "xyz", "point")):
        positions = positions or vectors * (not has_axes(list(columns)))
    is_sole = len(positions) == 1 and not has_axes(list(columns))
    flat = {}
    for name, column in columns.items():
        if name not in vectors:
            flat[name] = column
            continue
        if len({np.shape(entry) for entry in column}) > 1:
            if name in positions:
                raise FileProblem(f"column {name!r} has a missing vector, or several lengths")
            continue
        entries = np.array(column.tolist()).T
        names = [f"{name}{k}" for k in range(len(entries))]
        if name in positions and len(entries) <= 3:
            names = [axis if is_sole else f"{name}_{axis}" for axis in "xyz"[: len(entries)]]
        flat |= zip(names, entries, strict=True)
    return flat


def _one_point_a_row(columns: dict[str, Array], options: Options) -> list[Frame]:
    names, values = list(columns), list(columns.values())
    if not values or not (size := len(values[0])):
        raise FileProblem("it holds no rows")
    sample = np.arange(size) if size <= _SAMPLE else np.r_[:_SAMPLE, _SAMPLE : size : size // 500]
    texts = zip(*(_texts(column[sample]) for column in values), strict=True)
    table = Table(names, [Row(0, list(row)) for row in texts])
    chosen, typed, grouped = choose_columns(table, options, scan=False)
    cloud = np.column_stack([as_floats(values[j], f"the values of {names[j]!r}") for j in chosen])
    types, groups = (None if j is None else _texts(values[j]) for j in (typed, grouped))
    return split_clouds(cloud, types, groups, [0] * size)


def _texts(column: Array) -> list[str]:
    return [*map(_text, column.tolist())]


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None or value != value else str(value)
