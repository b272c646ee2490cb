"""Numbers that hold `WIDTH` cases side by side, for compiled code.

They are LLVM vectors, so every operation is a vector instruction by construction, not by the optimiser's choice. Real
lanes live in arrays shaped `[row, lane]` and complex ones in `[row, RE or IM, lane]`. Scalars broadcast.
"""

import operator
from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8  # doubles in a cache line and in the widest vector register; LLVM splits them for narrower ones
RE, IM = 0, 1
_ALIGNMENT = 8  # bytes: that of one double, which is all that numpy promises
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
Parts = list[ir.Value]  # the vector at RE, and the one at IM if the number is complex
_Lowered = tuple[Signature, Callable[..., ir.Value]]  # what numba wants of an intrinsic: its types, and its generator


class Lanes(types.Type):
    """One real or complex number for each lane."""

    def __init__(self, parts: int) -> None:
        self.parts = parts
        super().__init__(name=f"Lanes{parts}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.ArrayType(_VECTOR, lanes.parts))


def _part_count(kind: types.Type) -> int:
    return kind.parts if isinstance(kind, Lanes) else 1 + isinstance(kind, types.Complex)


def _unpack(builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> Parts:
    if isinstance(kind, Lanes):
        return list(cgutils.unpack_tuple(builder, value, kind.parts))
    scalars = [builder.extract_value(value, part) for part in (RE, IM)] if isinstance(kind, types.Complex) else [value]
    first = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
    blank = ir.Constant(_VECTOR, ir.Undefined)
    return [builder.shuffle_vector(builder.insert_element(blank, s, ir.IntType(32)(0)), blank, first) for s in scalars]


def _generator(emit: Callable[..., Parts]) -> Callable[..., ir.Value]:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Parts) -> ir.Value:
        unpacked = (_unpack(builder, kind, value) for kind, value in zip(signature.args, values, strict=True))
        return cgutils.pack_array(builder, emit(builder, *unpacked))

    return generate


def _lower(emit: Callable[..., Parts], operands: Sequence[types.Type], parts: int) -> _Lowered:
    return Lanes(parts)(*operands), _generator(emit)


def _unary(emit: Callable[..., Parts], parts: int) -> Callable[..., Lanes]:
    return intrinsic(lambda typing, a: _lower(emit, (a,), parts))


def _binary(emit: Callable[..., Parts]) -> Callable[..., Lanes]:
    return intrinsic(lambda typing, a, b: _lower(emit, (a, b), max(_part_count(a), _part_count(b))))


def _operator(symbol: Callable[..., object], emit: Callable[..., Parts]) -> None:
    def result(a: types.Type, b: types.Type) -> Lanes | None:
        has_lanes = isinstance(a, Lanes) or isinstance(b, Lanes)
        return Lanes(max(_part_count(a), _part_count(b))) if has_lanes else None

    type_callable(symbol)(lambda typing: result)
    for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(symbol, *operands)(_generator(emit))


def _multiply(builder: ir.IRBuilder, a: Parts, b: Parts) -> Parts:
    products = [builder.fmul(x, y) for x in a for y in b]
    if len(a) == 1 or len(b) == 1:
        return products
    re_re, re_im, im_re, im_im = products
    return [builder.fsub(re_re, im_im), builder.fadd(re_im, im_re)]


def _square_root(builder: ir.IRBuilder, a: Parts) -> Parts:
    name = f"llvm.sqrt.v{WIDTH}f64"
    return [builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), name), a)]


_operator(operator.add, lambda builder, a, b: [builder.fadd(x, y) for x, y in zip(a, b, strict=True)])
_operator(operator.sub, lambda builder, a, b: [builder.fsub(x, y) for x, y in zip(a, b, strict=True)])
_operator(operator.mul, _multiply)
_operator(operator.truediv, lambda builder, a, b: [builder.fdiv(*a, *b)])  # of real lanes

spread = intrinsic(lambda typing, scalar: _lower(lambda builder, a: a, (scalar,), _part_count(scalar)))
conj = _unary(lambda builder, a: [a[RE], builder.fneg(a[IM])], 2)
squared = _unary(lambda builder, a: [builder.fadd(*(builder.fmul(x, x) for x in a))], 1)  # |a|² of complex lanes
real = _unary(lambda builder, a: [a[RE]], 1)
imag = _unary(lambda builder, a: [a[IM]], 1)
joined = intrinsic(lambda typing, a, b: _lower(lambda builder, re, im: [*re, *im], (a, b), 2))  # a + jb
sqrt = _unary(_square_root, 1)
larger = _binary(lambda builder, a, b: [builder.select(builder.fcmp_ordered(">", *a, *b), *a, *b)])


@intrinsic
def where(typing: Context, flag: Lanes, a: Lanes, b: Lanes) -> _Lowered:
    """`a` in the lanes whose `flag` is positive, `b` in the others."""

    def emit(builder: ir.IRBuilder, flags: Parts, chosen: Parts, other: Parts) -> Parts:
        mask = builder.fcmp_ordered(">", flags[RE], ir.Constant(_VECTOR, None))
        return [builder.select(mask, x, y) for x, y in zip(chosen, other, strict=True)]

    return _lower(emit, (flag, a, b), _part_count(a))


def _addresses(context: BaseContext, builder: ir.IRBuilder, kind: types.Type, array: ir.Value, row: ir.Value) -> Parts:
    data = builder.bitcast(context.make_array(kind)(context, builder, array).data, _VECTOR.as_pointer())
    parts = kind.ndim - 1
    first = builder.mul(row, row.type(parts))
    return [builder.gep(data, [builder.add(first, row.type(part))]) for part in range(parts)]


@intrinsic
def get(typing: Context, array: types.Array, row: types.Integer) -> _Lowered:
    """The lanes of one row of a contiguous array."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Parts) -> ir.Value:
        addresses = _addresses(context, builder, array, *values)
        return cgutils.pack_array(builder, [builder.load(address, align=_ALIGNMENT) for address in addresses])

    return Lanes(array.ndim - 1)(array, types.intp), generate


@intrinsic
def put(typing: Context, array: types.Array, row: types.Integer, value: types.Type) -> _Lowered:
    """Store lanes, or one scalar in every lane, in a row of a contiguous array."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Parts) -> ir.Value:
        *place, stored = values
        addresses = _addresses(context, builder, array, *place)
        for vector, address in zip(_unpack(builder, value, stored), addresses, strict=True):
            builder.store(vector, address, align=_ALIGNMENT)
        return context.get_dummy_value()

    return types.void(array, types.intp, value), generate
