"""Binary tables with named columns, which follow the same rules as text."""

import numpy as np

from .._input.arrays import as_floats, as_matrix
from .._input.batch import depth
from .._input.containers import unwrap, with_types
from .._types import Array
from ._columns import choose_columns, grouped_rows
from ._common import FileProblem, Frame, Options, as_type, option
from ._table import Row, Table

_SAMPLE = 2000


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
    if options.types or options.columns is not None or options.cloud_column is not None:
        raise FileProblem(f"column {key!r} holds whole clouds, which have no columns to choose")
    return [
        Frame(as_matrix(unwrap(cloud), f"the points of row {k}"))
        for k, cloud in enumerate(columns[key])
    ]


def _flattened(columns: dict[str, Array]) -> dict[str, Array]:
    """A column of vectors becomes a column for each entry; a position's are x, y and z."""
    flat = {}
    for name, column in columns.items():
        if not len(column) or depth(column) < 2:
            flat[name] = column
            continue
        vectors = np.array(column.tolist())
        is_position = name.casefold().startswith(("pos", "coord", "xyz", "point"))
        for k, entries in enumerate(vectors.T):
            flat["xyz"[k] if is_position and vectors.shape[1] <= 3 else f"{name}{k}"] = entries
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
    if typed is not None:
        cloud = with_types(cloud, [as_type(text, 0) for text in _texts(values[typed])])
    if grouped is None:
        return [Frame(cloud)]
    return [Frame(cloud[rows]) for rows in grouped_rows(_texts(values[grouped]), [0] * size)]


def _texts(column: Array) -> list[str]:
    return [
        value.decode(errors="replace")
        if isinstance(value, bytes)
        else str(value)
        if value is not None and value == value
        else ""
        for value in column.tolist()
    ]
