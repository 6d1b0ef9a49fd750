"""Several float64 as one value. LLVM maps it on whatever vector units the processor has.

Numba's own vectoriser gives up on short, fixed loops, so the kernels spell the vectors out.
Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import models, register_model

from .._types import Array
from .jit import helper
from .pointers import data_of, intrinsic

WIDTH = 8  # doubles in the widest vector register
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


def _vector(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _vector(kind.width))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, width: int) -> Any:
    data = data_of(context, builder, signature.args[0], arguments[0])
    return builder.bitcast(builder.gep(data, [arguments[1]]), _vector(width).as_pointer())


def makers(width: int) -> tuple[Any, Any]:
    """`load(array, start)` and `spread(number)`, which give values of this width."""

    @intrinsic
    def load(typing: Any, array: Any, start: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, width), align=8)

        return _Lanes(width)(array, types.intp), emit

    @intrinsic
    def spread(typing: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first = builder.insert_element(_vector(width)(ir.Undefined), arguments[0], _INDEX(0))
            return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, width)([0] * width))

        return _Lanes(width)(types.float64), emit

    return load, spread


load, spread = makers(WIDTH)


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, value.width)
        builder.store(arguments[2], address, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), emit


@intrinsic
def total(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, half = arguments[0], value.width // 2
        while half:
            halves = (ir.VectorType(_INDEX, half)([*range(k, k + half)]) for k in (0, half))
            sums = builder.fadd(*(builder.shuffle_vector(sums, sums, each) for each in halves))
            half //= 2
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(value), emit


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    @extending.type_callable(symbol)
    def result_type(context: Any) -> Any:
        return lambda left, right: left if isinstance(left, _Lanes) and left == right else None

    @extending.lower_builtin(symbol, _Lanes, _Lanes)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=("contract",))  # may fuse


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@helper
def padded(count: int) -> int:
    return (count + WIDTH - 1) // WIDTH * WIDTH


def aligned(size: int) -> Array:
    """Uninitialised, and starting on a cache line, so that no vector straddles two."""
    room = np.empty(size + WIDTH)
    start = -room.ctypes.data // 8 % WIDTH
    return room[start : start + size]
