"""Vector values for the kernels: one number per snapshot, for `LANES` snapshots at a time.

They are LLVM vectors, so each operator becomes the widest instruction the processor has, whatever
the auto-vectoriser would have made of a loop. Real and complex vectors mix with scalars as usual.
In memory a real vector is a row of an array (rows, LANES); a complex one, of (rows, 2, LANES).
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, lower_getattr, models, register_model, type_callable

from gridbrace.arrays import Floats

LANES = 16

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which mypy cannot know

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(ir.IntType(64), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_FUSE = ("contract",)  # multiply-add may fuse; nothing is reordered, and NaN stays NaN


class _Vector(types.Type):
    pass


REAL, COMPLEX, MASK = _Vector("real_lanes"), _Vector("complex_lanes"), _Vector("mask_lanes")
_STORAGE = {REAL: _DOUBLES, COMPLEX: ir.LiteralStructType([_DOUBLES, _DOUBLES]), MASK: _BITS}


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _STORAGE[kind])


def workspace(*shape: int) -> Floats:
    """Zeros of shape (*shape, LANES) that start on a cache line."""
    size = math.prod(shape) * LANES
    memory = np.zeros(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(*shape, LANES)


def padded(values: Floats) -> Floats:
    """The array in C order, with its last axis filled up to whole vectors by repeating the end."""
    missing = -values.shape[-1] % LANES
    if missing:
        values = np.concatenate([values, values[..., -1:].repeat(missing, axis=-1)], axis=-1)
    return np.require(values, np.float64, ["C", "W"])


def _spread(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(ir.Constant(_DOUBLES, None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _is_complex(kind: Any) -> bool:
    return kind is COMPLEX or isinstance(kind, types.Complex)


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """A scalar or vector as [real] or [real, imaginary] vectors."""
    if not isinstance(kind, _Vector) and not _is_complex(kind):
        value = context.cast(builder, value, kind, types.float64)
    parts = [builder.extract_value(value, side) for side in (0, 1)] if _is_complex(kind) else [value]
    return parts if isinstance(kind, _Vector) else [_spread(builder, part) for part in parts]


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[list[Any]]:
    return [_parts(context, builder, *pair) for pair in zip(signature.args, values, strict=True)]


def _joined(builder: Any, parts: list[Any]) -> Any:
    return parts[0] if len(parts) == 1 else cgutils.make_anonymous_struct(builder, parts)


def _binary(symbols: list[Any], emit: Callable[..., list[Any]], result: _Vector | None = None) -> None:
    def typer(left: Any, right: Any) -> _Vector | None:
        if not isinstance(left, _Vector) and not isinstance(right, _Vector):
            return None
        return result or (COMPLEX if _is_complex(left) or _is_complex(right) else REAL)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _joined(builder, emit(builder, *_operands(context, builder, signature, values)))

    for symbol in symbols:
        type_callable(symbol)(lambda context: typer)
        for pair in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
            lower_builtin(symbol, *pair)(lower)


def _add(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return [builder.fadd(x, y, flags=_FUSE) for x, y in zip(a, b, strict=False)] + a[len(b) :] + b[len(a) :]


def _subtract(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return _add(builder, a, [builder.fneg(y) for y in b])


def _multiply(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    products = [builder.fmul(x, y, flags=_FUSE) for x in a for y in b]
    if len(products) < 4:
        return products
    return _add(builder, products[:2], [builder.fneg(products[3]), products[2]])


def _divide(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    (divisor,) = b  # real
    return [builder.fdiv(x, divisor) for x in a]


_binary([operator.add, operator.iadd], _add)
_binary([operator.sub, operator.isub], _subtract)
_binary([operator.mul, operator.imul], _multiply)
_binary([operator.truediv], _divide)
_binary([operator.lt], lambda builder, a, b: [builder.fcmp_ordered("<", *a, *b)], MASK)
_binary([operator.gt], lambda builder, a, b: [builder.fcmp_ordered(">", *a, *b)], MASK)
_binary([operator.and_, operator.iand], lambda builder, a, b: [builder.and_(*a, *b)], MASK)


@infer_getattr
class _ComplexParts(AttributeTemplate):
    key = COMPLEX

    def generic_resolve(self, kind: Any, name: str) -> Any:  # type: ignore[override]
        return REAL if name in ("real", "imag") else None


lower_getattr(COMPLEX, "real")(lambda context, builder, kind, value: builder.extract_value(value, 0))
lower_getattr(COMPLEX, "imag")(lambda context, builder, kind, value: builder.extract_value(value, 1))


def _operation(result: Any, emit: Callable[..., list[Any]], *kinds: Any) -> tuple[Any, Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _joined(builder, emit(builder, *_operands(context, builder, signature, values)))

    return result(*kinds), lower


def _call(builder: Any, name: str, vector: Any) -> list[Any]:
    shape = ir.FunctionType(_DOUBLES, [_DOUBLES])
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}f64")
    return [builder.call(function, [vector])]


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _operation(COMPLEX if _is_complex(value) else REAL, lambda builder, parts: parts, value)


@intrinsic
def conj(typing: Any, value: Any) -> Any:
    return _operation(COMPLEX, lambda builder, z: [z[0], builder.fneg(z[1])], value)


@intrinsic
def phasor(typing: Any, real: Any, imag: Any) -> Any:
    return _operation(COMPLEX, lambda builder, x, y: x + y, real, imag)


@intrinsic
def squared(typing: Any, value: Any) -> Any:
    """The squared magnitude of a complex vector."""
    return _operation(
        REAL, lambda builder, z: _add(builder, *(_multiply(builder, [x], [x]) for x in z)), value
    )


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    return _operation(REAL, lambda builder, x: _call(builder, "sqrt", *x), value)


@intrinsic
def magnitude(typing: Any, value: Any) -> Any:
    """The absolute value of a real vector."""
    return _operation(REAL, lambda builder, x: _call(builder, "fabs", *x), value)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    def emit(builder: Any, bits: list[Any], a: list[Any], b: list[Any]) -> list[Any]:
        return [builder.select(*bits, x, y) for x, y in zip(a, b, strict=True)]

    return _operation(COMPLEX if _is_complex(chosen) else REAL, emit, mask, chosen, other)


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def emit(builder: Any, bits: list[Any]) -> list[Any]:
        word = ir.IntType(LANES)
        return [builder.icmp_unsigned("!=", builder.bitcast(*bits, word), word(0))]

    return _operation(types.boolean, emit, mask)


@intrinsic
def split_float(typing: Any, value: Any) -> Any:
    """A positive x = m * 2**e, with m in [sqrt(1/2), sqrt(2)), as the complex vector m + ie."""

    def emit(builder: Any, x: list[Any]) -> list[Any]:
        def word(number: int) -> Any:
            return ir.Constant(_WORDS, [number] * LANES)

        bits = builder.bitcast(*x, _WORDS)
        root_half = int(np.float64(math.sqrt(0.5)).view(np.int64))
        exponent = builder.ashr(builder.sub(bits, word(root_half)), word(52))
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, word(52))), _DOUBLES)
        small = builder.trunc(exponent, ir.VectorType(ir.IntType(32), LANES))  # AVX2 converts only these
        return [mantissa, builder.sitofp(small, _DOUBLES)]

    return _operation(COMPLEX, emit, value)


def _pointers(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> list[Any]:
    data = builder.bitcast(context.make_array(kind)(context, builder, array).data, _DOUBLES.as_pointer())
    sides = kind.ndim - 1
    first = builder.mul(row, row.type(sides))
    return [builder.gep(data, [builder.add(first, row.type(side))]) for side in range(sides)]


def _holds_vectors(array: Any) -> bool:
    return bool(array.dtype == types.float64 and array.layout == "C" and array.ndim in (2, 3))


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _pointers(context, builder, array, *values)
        return _joined(builder, [builder.load(pointer, align=8) for pointer in pointers])

    return ((REAL, COMPLEX)[array.ndim - 2](array, types.int64), lower) if _holds_vectors(array) else None


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _pointers(context, builder, array, *values[:2])
        for pointer, part in zip(pointers, _parts(context, builder, value, values[2]), strict=True):
            builder.store(part, pointer, align=8)
        return context.get_dummy_value()

    return (types.none(array, types.int64, value), lower) if _holds_vectors(array) else None


def _cells(context: Any, builder: Any, kind: Any, array: Any, first_row: Any, column: Any) -> list[Any]:
    """A pointer per lane, down one column. Lanes past the last row all point at it."""
    matrix = context.make_array(kind)(context, builder, array)
    rows, columns = cgutils.unpack_tuple(builder, matrix.shape)
    last, cells = builder.sub(rows, rows.type(1)), []
    for lane in range(LANES):
        row = builder.add(first_row, rows.type(lane))
        row = builder.select(builder.icmp_signed("<", row, last), row, last)
        cells.append(builder.gep(builder.gep(matrix.data, [builder.mul(row, columns)]), [column]))
    return cells


@intrinsic
def load_column(typing: Any, matrix: Any, first_row: Any, column: Any) -> Any:
    """From an ordinary C-ordered matrix of floats, with a snapshot in each row."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.Constant(_DOUBLES, None)
        for lane, cell in enumerate(_cells(context, builder, matrix, *values)):
            vector = builder.insert_element(vector, builder.load(cell), ir.IntType(32)(lane))
        return vector

    return REAL(matrix, types.int64, types.int64), lower


@intrinsic
def store_column(typing: Any, matrix: Any, first_row: Any, column: Any, value: Any) -> Any:
    """Into such a matrix of complex numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = _parts(context, builder, value, values[3])
        for lane, cell in enumerate(_cells(context, builder, matrix, *values[:3])):
            pair = builder.shuffle_vector(
                *parts, ir.Constant(ir.VectorType(ir.IntType(32), 2), [lane, LANES + lane])
            )
            builder.store(pair, builder.bitcast(cell, pair.type.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(matrix, types.int64, types.int64, value), lower
