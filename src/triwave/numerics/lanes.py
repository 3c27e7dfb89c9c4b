"""Vectors of eight numbers for compiled code, in the precision of the array that they come from.

The hot loops, such as those over the coefficients of one cell, are too short for the compiler's own
vectoriser. These operations map to the machine's SIMD registers, whatever their width. They take
flat, contiguous arrays and check no bounds: `load` and `store` touch WIDTH entries.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

from triwave.numerics.types import Array

WIDTH = 8
_LINE = 64  # bytes
_VECTOR, _SINGLES = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.FloatType(), WIDTH)
_INT32 = ir.IntType(32)
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic


def aligned(*shape: int, kind: type = float) -> Array:
    """Zeros, of which no vector straddles two lines of the cache."""
    room: Array = np.zeros(math.prod(shape) + _LINE, kind)
    start = -room.ctypes.data % _LINE // room.itemsize
    return room[start : start - _LINE].reshape(shape)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _SINGLES if kind.dtype == types.float32 else _VECTOR)


register_model(_Lanes)(_LanesModel)
_LANES = _Lanes(types.float64)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The address of args[0][args[1]]."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(data, [context.cast(builder, args[1], signature.args[1], types.intp)])


def _vector_at(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = ir.VectorType(context.get_value_type(signature.args[0].dtype), WIDTH)
    return builder.bitcast(_address(context, builder, signature, args), kind.as_pointer())


def _broadcast(builder: Any, scalar: Any) -> Any:
    empty = ir.VectorType(scalar.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(empty, scalar, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INT32, WIDTH)([0] * WIDTH))


def _first(builder: Any, count: Any) -> Any:
    lanes = ir.VectorType(count.type, WIDTH)(list(range(WIDTH)))
    return builder.icmp_signed("<", lanes, _broadcast(builder, count))


def _call(builder: Any, name: str, returns: Any, *args: Any) -> Any:
    kind = ir.FunctionType(returns, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """`value` in every lane."""
    return _LANES(types.float64), lambda _c, builder, _s, args: _broadcast(builder, args[0])


@intrinsic
def take(_: Any, array: Any, index: Any) -> Any:
    """array[index] in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(builder, builder.load(_address(context, builder, signature, args)))

    return _Lanes(array.dtype)(array, index), emit


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array[index : index + WIDTH]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_vector_at(context, builder, signature, args), align=4)

    return _Lanes(array.dtype)(array, index), emit


@intrinsic
def fetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring array[index] into the cache. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        place = _address(context, builder, signature, args)
        _call(
            builder,
            "llvm.prefetch.p0",
            ir.VoidType(),
            builder.bitcast(place, cgutils.voidptr_t),
            *map(_INT32, (0, 2, 1)),
        )

    return types.void(array, index), emit


@intrinsic
def doubles(_: Any, value: Any) -> Any:
    """`value` in double precision."""
    return _LANES(value), lambda _c, builder, _s, args: builder.fpext(args[0], _VECTOR)


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index : index + WIDTH] = value, rounded to the nearest that the array can hold."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        value = args[2]
        if array.dtype != types.float64:
            value = builder.fptrunc(value, _SINGLES)
        builder.store(value, _vector_at(context, builder, signature, args), align=4)

    return types.void(array, index, _LANES), emit


@intrinsic
def leading(_: Any, value: Any, count: Any) -> Any:
    """The first `count` lanes, and zero in the others."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.select(_first(builder, args[1]), args[0], _VECTOR(None))

    return _LANES(_LANES, types.intp), emit


@intrinsic
def across(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        lanes = [builder.extract_element(args[0], _INT32(i)) for i in range(WIDTH)]
        while len(lanes) > 1:
            lanes = [builder.fadd(*pair) for pair in zip(lanes[::2], lanes[1::2], strict=True)]
        return lanes[0]

    return types.float64(_LANES), emit


@intrinsic
def largest(_: Any, value: Any) -> Any:
    """The largest of the lanes."""
    name = f"llvm.vector.reduce.fmax.v{WIDTH}f64"
    return types.float64(_LANES), lambda _c, builder, _s, args: _call(
        builder, name, ir.DoubleType(), *args
    )


@intrinsic
def add(_: Any, a: Any, b: Any) -> Any:
    """a + b."""
    return _LANES(_LANES, _LANES), lambda _c, builder, _s, args: builder.fadd(*args)


@intrinsic
def larger(_: Any, size: Any, value: Any) -> Any:
    """max(size, |value|)."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        other = _call(builder, f"llvm.fabs.v{WIDTH}f64", _VECTOR, args[1])
        return builder.select(builder.fcmp_ordered(">", args[0], other), args[0], other)

    return _LANES(_LANES, _LANES), emit


@intrinsic
def mul(_: Any, a: Any, b: Any) -> Any:
    """a·b."""
    return a(a, a), lambda _c, builder, _s, args: builder.fmul(*args)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return _call(builder, f"llvm.fmuladd.v{WIDTH}f{a.dtype.bitwidth}", args[0].type, *args)

    return a(a, a, a), emit
