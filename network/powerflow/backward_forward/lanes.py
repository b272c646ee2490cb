"""Numbers that hold `WIDTH` cases side by side, for compiled code.

They are LLVM vectors, so every operation is a vector instruction by construction, not by the optimiser's choice. Real
lanes live in arrays shaped `[row, lane]` and complex ones in `[row, real or imaginary, lane]`. Scalars broadcast.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
Parts = list[Any]  # the real vector, then the imaginary one if there is any


class _Lanes(types.Type):
    def __init__(self, parts: int) -> None:
        self.parts = parts
        super().__init__(name=f"Lanes{parts}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.ArrayType(_VECTOR, lanes.parts))


def _part_count(kind: Any) -> int:
    return kind.parts if isinstance(kind, _Lanes) else 1 + isinstance(kind, types.Complex)


def _unpack(builder: Any, kind: Any, value: Any) -> Parts:
    if isinstance(kind, _Lanes):
        return list(cgutils.unpack_tuple(builder, value, kind.parts))
    scalars = [builder.extract_value(value, part) for part in (0, 1)] if isinstance(kind, types.Complex) else [value]
    first = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
    blank = ir.Constant(_VECTOR, ir.Undefined)
    return [builder.shuffle_vector(builder.insert_element(blank, s, ir.IntType(32)(0)), blank, first) for s in scalars]


def _lower(emit: Callable[..., Parts], operands: tuple[Any, ...], parts: int) -> tuple[Any, Callable[..., Any]]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = (_unpack(builder, kind, value) for kind, value in zip(signature.args, values, strict=True))
        return cgutils.pack_array(builder, emit(builder, *unpacked))

    return _Lanes(parts)(*operands), generate


def _unary(emit: Callable[..., Parts], parts: int) -> Any:
    return intrinsic(lambda typing, a: _lower(emit, (a,), parts))


def _binary(emit: Callable[..., Parts]) -> Any:
    return intrinsic(lambda typing, a, b: _lower(emit, (a, b), max(_part_count(a), _part_count(b))))


def _operator(symbol: Any, emit: Callable[..., Parts]) -> None:
    apply = _binary(emit)

    @overload(symbol, jit_options={"_nrt": False})
    def choose(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 (numba compares the two signatures)
        return (lambda a, b: apply(a, b)) if isinstance(a, _Lanes) or isinstance(b, _Lanes) else None


def _multiply(builder: Any, a: Parts, b: Parts) -> Parts:
    products = [builder.fmul(x, y) for x in a for y in b]
    if len(products) < 4:
        return products
    return [builder.fsub(products[0], products[3]), builder.fadd(products[1], products[2])]


def _square_root(builder: Any, a: Parts) -> Parts:
    name = f"llvm.sqrt.v{WIDTH}f64"
    return [builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), name), a)]


_operator(operator.add, lambda builder, a, b: [builder.fadd(x, y) for x, y in zip(a, b, strict=True)])
_operator(operator.sub, lambda builder, a, b: [builder.fsub(x, y) for x, y in zip(a, b, strict=True)])
_operator(operator.mul, _multiply)
_operator(operator.truediv, lambda builder, a, b: [builder.fdiv(*a, *b)])  # of real lanes

spread = intrinsic(lambda typing, scalar: _lower(lambda builder, a: a, (scalar,), _part_count(scalar)))
conj = _unary(lambda builder, a: [a[0], builder.fneg(a[1])], 2)
squared = _unary(lambda builder, a: [builder.fadd(*(builder.fmul(x, x) for x in a))], 1)  # |a|² of complex lanes
sqrt = _unary(_square_root, 1)
larger = _binary(lambda builder, a, b: [builder.select(builder.fcmp_ordered(">", *a, *b), *a, *b)])


@intrinsic
def where(typing: Any, flag: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes whose `flag` is positive, `b` in the others."""

    def emit(builder: Any, flags: Parts, chosen: Parts, other: Parts) -> Parts:
        mask = builder.fcmp_ordered(">", flags[0], ir.Constant(_VECTOR, None))
        return [builder.select(mask, x, y) for x, y in zip(chosen, other, strict=True)]

    return _lower(emit, (flag, a, b), _part_count(a))


def _addresses(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> list[Any]:
    data = builder.bitcast(context.make_array(kind)(context, builder, array).data, _VECTOR.as_pointer())
    parts = kind.ndim - 1
    first = builder.mul(row, row.type(parts))
    return [builder.gep(data, [builder.add(first, row.type(part))]) for part in range(parts)]


@intrinsic
def get(typing: Any, array: Any, row: Any) -> Any:
    """The lanes of one row of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, array, *values)
        return cgutils.pack_array(builder, [builder.load(address, align=8) for address in addresses])

    return _Lanes(array.ndim - 1)(array, types.intp), generate


@intrinsic
def put(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """Store lanes, or one scalar in every lane, in a row of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, array, *values[:2])
        for vector, address in zip(_unpack(builder, value, values[2]), addresses, strict=True):
            builder.store(vector, address, align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, value), generate
