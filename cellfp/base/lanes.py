"""A Numba type for several reals at once, which the processor adds or multiplies in one instruction.

Numba vectorises only long loops, and a cell has about a dozen users. With one user in each lane, each gets
exactly the result of scalar code, on any processor. Kernels write + - * / on lanes, or on lanes and a number.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

LANES = 8
Lanes = Any  # they exist only inside kernels
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("Lanes")
extending.register_model(_LanesType)(lambda *known: extending.models.PrimitiveModel(*known, _VECTOR))


@extending.lower_cast(types.Number, _lanes)  # type: ignore[untyped-decorator]
def _broadcast(context: Any, builder: Any, kind: Any, _: Any, number: Any) -> Any:
    real = context.cast(builder, number, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), real, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [context.cast(builder, *given, _lanes) for given in zip(values, signature.args, strict=True)]


def _define(operation: Any, instruction: str) -> None:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_vectors(context, builder, signature, values))

    extending.type_callable(operation)(
        lambda _: lambda left, right: _lanes if _lanes in (left, right) else None
    )
    for pair in ((_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)):
        extending.lower_builtin(operation, *pair)(build)


for _operation in (operator.add, operator.iadd):
    _define(_operation, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Lanes]:
    """The definition gets a context and the arguments' types. It returns a signature and a code builder."""
    return cast(Callable[..., Lanes], extending.intrinsic(definition))


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _lanes(number), lambda *call: _vectors(*call)[0]


@_intrinsic
def negative(_: Any, value: Any) -> Any:
    return _lanes(_lanes), lambda _, builder, __, values: builder.fneg(values[0])


@_intrinsic
def sqrt(_: Any, value: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        name, kind = f"llvm.sqrt.v{LANES}f64", ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return _lanes(_lanes), build


@_intrinsic
def where_above(_: Any, value: Any, limit: Any, above: Any, otherwise: Any) -> Any:
    """In each lane: `above` if value > limit, else `otherwise`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, limit, above, otherwise = _vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(">", value, limit), above, otherwise)

    return _lanes(value, limit, above, otherwise), build


@_intrinsic
def any_above(_: Any, value: Any, limit: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.fcmp_ordered(">", *_vectors(context, builder, signature, values))
        bits = builder.bitcast(flags, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(value, limit), build


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array[index], for a contiguous array whose last axis has LANES reals. No bound is checked."""
    signature = _lanes(array, types.UniTuple(types.intp, array.ndim - 1))
    return signature, lambda context, builder, *call: builder.load(_row(context, builder, *call), align=8)


@_intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row(context, builder, signature, values), align=8)

    return types.void(array, types.UniTuple(types.intp, array.ndim - 1), _lanes), build


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    assert kind.dtype == types.float64 and kind.layout == "C"
    array = context.make_array(kind)(context, builder, values[0])
    index = [*cgutils.unpack_tuple(builder, values[1]), cgutils.intp_t(0)]
    first = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(first, _VECTOR.as_pointer())
