"""Numba types for eight real or complex numbers at once, which the processor adds in one instruction.

Numba vectorises only long loops, and a cell has about a dozen users or antennas. Each lane gets exactly the
result of scalar code, on any processor. Kernels write + - * / on lanes, or on lanes and a number; a divisor
is real. They fetch lanes from an array's last axis with `load`, or keep them in an array from `scratch`.
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any, cast

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

LANES = 8
Lanes = Any  # they exist only inside kernels
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_Parts = list[Any]  # a vector of real parts and, for a complex value, one of imaginary parts


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_real, _complex = _LanesType("Lanes"), _LanesType("ComplexLanes")
extending.register_model(_LanesType)(
    lambda manager, kind: extending.models.PrimitiveModel(
        manager, kind, _PAIR if kind == _complex else _VECTOR
    )
)


def _lanes_of(*kinds: Any) -> Any:
    return _complex if any(kind == _complex or isinstance(kind, types.Complex) for kind in kinds) else _real


def _constant(kind: Any, values: Any) -> Any:
    return ir.Constant(ir.VectorType(kind, len(values)), list(values))


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(
        ir.VectorType(number.type, LANES)(ir.Undefined), number, cgutils.int32_t(0)
    )
    return builder.shuffle_vector(first, first, _constant(cgutils.int32_t, [0] * LANES))


def _parts(context: Any, builder: Any, value: Any, kind: Any) -> _Parts:
    if kind == _complex:
        return [builder.extract_value(value, part) for part in (0, 1)]
    if kind == _real:
        return [value]
    if isinstance(kind, types.Complex):
        value = context.cast(builder, value, kind, types.complex128)
        return [_repeated(builder, builder.extract_value(value, part)) for part in (0, 1)]
    return [_repeated(builder, context.cast(builder, value, kind, types.float64))]


def _joined(builder: Any, parts: _Parts) -> Any:
    return parts[0] if len(parts) == 1 else cgutils.make_anonymous_struct(builder, parts, _PAIR)


def _lowered(formula: Callable[..., _Parts]) -> Callable[..., Any]:
    """The formula gets a code builder and the parts of each argument."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = (_parts(context, builder, *given) for given in zip(values, signature.args, strict=True))
        return _joined(builder, formula(builder, *arguments))

    return build


def _widened(parts: _Parts, like: _Parts) -> _Parts:
    return parts + [_VECTOR(None)] * (len(like) - len(parts))


def _sum(builder: Any, left: _Parts, right: _Parts) -> _Parts:
    return [*map(builder.fadd, left, right), *left[len(right) :], *right[len(left) :]]


def _difference(builder: Any, left: _Parts, right: _Parts) -> _Parts:
    return _sum(builder, left, list(map(builder.fneg, right)))


def _product(builder: Any, left: _Parts, right: _Parts) -> _Parts:
    terms = [builder.fmul(*pair) for pair in product(left, right)]
    return terms if len(terms) < 4 else [builder.fsub(terms[0], terms[3]), builder.fadd(terms[1], terms[2])]


def _quotient(builder: Any, left: _Parts, right: _Parts) -> _Parts:
    (divisor,) = right
    return [builder.fdiv(part, divisor) for part in left]


def _result_type(left: Any, right: Any) -> Any:
    return _lanes_of(left, right) if isinstance(left, _LanesType) or isinstance(right, _LanesType) else None


for _name, _formula in {"add": _sum, "sub": _difference, "mul": _product, "truediv": _quotient}.items():
    for _operation in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        extending.type_callable(_operation)(lambda _: _result_type)
        for _pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
            extending.lower_builtin(_operation, *_pair)(_lowered(_formula))


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Lanes]:
    """The definition gets a context and the arguments' types. It returns a signature and a code builder."""
    return cast(Callable[..., Lanes], extending.intrinsic(definition))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _lanes_of(number)(number), _lowered(lambda _, parts: parts)


@_intrinsic
def real(_: Any, value: Any) -> Any:
    return _real(value), _lowered(lambda _, parts: parts[:1])


@_intrinsic
def conjugate(_: Any, value: Any) -> Any:
    """Of complex lanes or a complex number."""
    return _complex(value), _lowered(lambda builder, parts: [parts[0], builder.fneg(parts[1])])


@_intrinsic
def power(_: Any, value: Any) -> Any:
    """|z|^2, of complex lanes or of one complex number."""

    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        parts = [builder.extract_value(values[0], part) for part in (0, 1)]
        return builder.fadd(*map(builder.fmul, parts, parts))

    return (_real(value) if value == _complex else types.float64(types.complex128)), build


@_intrinsic
def sqrt(_: Any, value: Any) -> Any:
    return _real(_real), _lowered(lambda to, parts: [_call(to, f"llvm.sqrt.v{LANES}f64", _VECTOR, *parts)])


@_intrinsic
def log1p(_: Any, value: Any) -> Any:
    """For x >= 0. With 1 + x = 2^e (1 + f), it is e ln 2 + 2 atanh(f / (2 + f)), whose series is short."""

    def formula(to: Any, parts: _Parts) -> _Parts:
        whole = ir.VectorType(ir.IntType(64), LANES)
        bits, root_of_half = to.bitcast(to.fadd(parts[0], _VECTOR(1.0)), whole), whole(0x3FE6A09E667F3BCD)
        exponent = to.ashr(to.sub(bits, root_of_half), whole(52))
        fraction = to.fsub(to.bitcast(to.sub(bits, to.shl(exponent, whole(52))), _VECTOR), _VECTOR(1.0))
        fraction = to.select(to.icmp_signed("==", exponent, whole(0)), parts[0], fraction)
        ratio = to.fdiv(fraction, to.fadd(fraction, _VECTOR(2.0)))
        terms, step = [_VECTOR(2 / (2 * term + 1)) for term in range(10)], to.fmul(ratio, ratio)
        while len(terms) > 1:  # in pairs, so that the sums need not wait for each other
            pairs = [to.fadd(a, to.fmul(b, step)) for a, b in zip(terms[::2], terms[1::2], strict=False)]
            terms, step = pairs + terms[2 * len(pairs) :], to.fmul(step, step)
        octaves = to.fmul(to.sitofp(exponent, _VECTOR), _VECTOR(0.6931471805599453))
        return [to.fadd(octaves, to.fmul(terms[0], ratio))]

    return _real(_real), _lowered(formula)


@_intrinsic
def where_above(_: Any, value: Any, limit: Any, above: Any, otherwise: Any) -> Any:
    """In each lane: `above` if value > limit, else `otherwise`."""

    def formula(builder: Any, value: _Parts, limit: _Parts, above: _Parts, otherwise: _Parts) -> _Parts:
        is_above = builder.fcmp_ordered(">", *value, *limit)
        pairs = zip(_widened(above, otherwise), _widened(otherwise, above), strict=True)
        return [builder.select(is_above, *pair) for pair in pairs]

    return _lanes_of(above, otherwise)(value, limit, above, otherwise), _lowered(formula)


@_intrinsic
def any_above(_: Any, value: Any, limit: Any) -> Any:
    def formula(builder: Any, value: _Parts, limit: _Parts) -> _Parts:
        bits = builder.bitcast(builder.fcmp_ordered(">", *value, *limit), ir.IntType(LANES))
        return [builder.icmp_unsigned("!=", bits, bits.type(0))]

    return types.boolean(value, limit), _lowered(formula)


@_intrinsic
def only_lane(_: Any, place: Any) -> Any:
    """1 in the lane of this number, if there is one, and 0 in the others."""

    def formula(builder: Any, place: _Parts) -> _Parts:
        is_it = builder.fcmp_ordered("==", *place, _constant(ir.DoubleType(), range(LANES)))
        return [builder.uitofp(is_it, _VECTOR)]

    return _real(place), _lowered(formula)


@_intrinsic
def lane(_: Any, value: Any, place: Any) -> Any:
    """The number in lane `place` modulo LANES."""
    kind = types.complex128 if value == _complex else types.float64

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        at = builder.and_(values[1], cgutils.intp_t(LANES - 1))
        numbers = [builder.extract_element(part, at) for part in _parts(context, builder, values[0], value)]
        return numbers[0] if len(numbers) == 1 else cgutils.make_anonymous_struct(builder, numbers)

    return kind(value, types.intp), build


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The elements from array[index] on, along the last axis; zeros past its end.

    No other bound is checked.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, mask, suffix = _span(context, builder, signature, values)
        kind, count = pointer.type.pointee, mask.type.count
        numbers = _call(
            builder, f"llvm.masked.load.{suffix}", kind, pointer, cgutils.int32_t(4), mask, kind(None)
        )
        if kind.element != _VECTOR.element:
            numbers = builder.fpext(numbers, ir.VectorType(_VECTOR.element, count))
        places = [range(part, count, count // LANES) for part in range(count // LANES)]
        return _joined(
            builder,
            [builder.shuffle_vector(numbers, numbers, _constant(cgutils.int32_t, own)) for own in places],
        )

    return _lanes_of(array.dtype)(array, types.UniTuple(types.intp, array.ndim)), build


@_intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer, mask, suffix = _span(context, builder, signature, values)
        parts = _parts(context, builder, values[2], signature.args[2])
        places = [place + LANES * part for place in range(LANES) for part in range(len(parts))]
        numbers = builder.shuffle_vector(parts[0], parts[-1], _constant(cgutils.int32_t, places))
        if numbers.type != pointer.type.pointee:
            numbers = builder.fptrunc(numbers, pointer.type.pointee)
        _call(
            builder, f"llvm.masked.store.{suffix}", ir.VoidType(), numbers, pointer, cgutils.int32_t(4), mask
        )

    return types.void(array, types.UniTuple(types.intp, array.ndim), _lanes_of(array.dtype)), build


@_intrinsic
def gather(_: Any, array: Any, first: Any, column: Any) -> Any:
    """A column of a complex array (rows, columns), from row `first` on.

    The last row fills the lanes past it.
    """

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        rows, parts = context.make_array(array)(context, builder, values[0]), [_VECTOR(ir.Undefined)] * 2
        last = builder.sub(builder.extract_value(rows.shape, 0), cgutils.intp_t(1))
        for place in map(cgutils.intp_t, range(LANES)):
            row = _call(builder, "llvm.smin.i64", last.type, builder.add(values[1], place), last)
            number = builder.load(cgutils.get_item_pointer(context, builder, array, rows, [row, values[2]]))
            parts = [
                builder.insert_element(parts[i], builder.extract_value(number, i), place) for i in (0, 1)
            ]
        return _joined(builder, parts)

    return _complex(array, types.intp, types.intp), build


@_intrinsic
def prefetch(_: Any, array: Any, place: Any) -> Any:
    """Ask for the element at this place of the flattened array, which may lie past its end, to be cached."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        element = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        to_read_soon = map(cgutils.int32_t, (0, 3, 1))
        _call(
            builder,
            "llvm.prefetch.p0",
            ir.VoidType(),
            builder.bitcast(element, cgutils.voidptr_t),
            *to_read_soon,
        )

    return types.void(array, types.intp), build


def _span(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any, str]:
    """Where the lanes' reals lie, which of them are within the array, and LLVM's name for their type."""
    kind = signature.args[0]
    number, parts = (kind.dtype.underlying_float, 2) if _lanes_of(kind.dtype) == _complex else (kind.dtype, 1)
    assert isinstance(number, types.Float) and kind.layout == "C"
    array, index = (
        context.make_array(kind)(context, builder, values[0]),
        cgutils.unpack_tuple(builder, values[1]),
    )
    first = cgutils.get_item_pointer(context, builder, kind, array, index)
    left = builder.trunc(
        builder.sub(builder.extract_value(array.shape, kind.ndim - 1), index[-1]), cgutils.int32_t
    )
    lefts = _repeated(builder, left)
    lefts = builder.shuffle_vector(lefts, lefts, _constant(cgutils.int32_t, [0] * parts * LANES))
    mask = builder.icmp_signed(">", lefts, _constant(cgutils.int32_t, sorted([*range(LANES)] * parts)))
    vector = ir.VectorType(context.get_value_type(number), parts * LANES)
    return builder.bitcast(first, vector.as_pointer()), mask, f"v{parts * LANES}f{number.bitwidth}.p0"


@_intrinsic
def scratch(_: Any, shape: Any, like: Any) -> Any:
    """An array for a kernel's own use, of lanes or numbers of this one's type.

    It compiles faster than np.empty.
    """
    kind = types.Array(types.unliteral(like), len(shape), "C")

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        item = context.get_data_type(kind.dtype)
        sizes, strides = (
            cgutils.unpack_tuple(builder, values[0]),
            [cgutils.intp_t(context.get_abi_sizeof(item))],
        )
        for size in reversed(sizes):
            strides.insert(0, builder.mul(strides[0], size))
        memory = context.nrt.meminfo_alloc_aligned_unchecked(builder, strides[0], 8 * LANES)
        cgutils.guard_memory_error(context, builder, memory, "a kernel found no memory for its work")
        array = context.make_array(kind)(context, builder)
        data = builder.bitcast(context.nrt.meminfo_data(builder, memory), item.as_pointer())
        context.populate_array(
            array, data=data, shape=sizes, strides=strides[1:], itemsize=strides[-1], meminfo=memory
        )
        return array._getvalue()

    return kind(types.UniTuple(types.intp, len(shape)), like), build
