"""Bare pointers into contiguous arrays, for kernels.

Indexing one compiles in half the time that indexing an array does, and runs faster: it has no
length, counts no references, and takes -1 for the place before its start.
"""

from collections.abc import Callable
from typing import Any

from numba import extending, types

intrinsic: Callable[..., Any] = extending.intrinsic  # callers leave out the typing context


def data_of(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The address in an array or a pointer."""
    if isinstance(kind, types.CPointer):
        return value
    return context.make_array(kind)(context, builder, value).data


@intrinsic
def bare(typing: Any, *arrays: Any) -> Any:
    """A pointer to each array."""
    kinds = types.StarArgTuple.from_types(arrays)
    if any(kind.layout != "C" for kind in kinds):
        return None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [builder.extract_value(arguments[0], k) for k in range(len(kinds))]
        starts = [data_of(context, builder, *pair) for pair in zip(kinds, values, strict=True)]
        return context.make_tuple(builder, signature.return_type, starts)

    return types.Tuple([types.CPointer(kind.dtype) for kind in kinds])(kinds), emit


@intrinsic
def rows_of(typing: Any, table: Any, count: Any) -> Any:
    """A pointer to each of the first rows of a table. Their number must be a constant."""
    if not isinstance(count, types.IntegerLiteral) or table.layout != "C":
        return None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(table)(context, builder, arguments[0])
        starts, length = [array.data], builder.extract_value(array.shape, 1)
        for _ in range(1, count.literal_value):
            starts.append(builder.gep(starts[-1], [length]))
        return context.make_tuple(builder, signature.return_type, starts)

    return types.UniTuple(types.CPointer(table.dtype), count.literal_value)(table, count), emit
