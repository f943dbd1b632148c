"""Explicit SIMD for Numba kernels.

`Lanes` is a short vector of float64 that LLVM maps onto whatever registers the CPU has. Numba's own
vectoriser leaves `exp` scalar, and needs fastmath to vectorise a sum. Here every operation and its
order are written down, so the result does not depend on the register width.

Lanes support `+ - * /`, and a float may stand in for either operand. Offsets are counted
in elements of a C-contiguous float64 array, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# (2**r - 1) / r on [-1/2, 1/2], highest power first: a Chebyshev fit, good to about two ulps.
_EXP2_SERIES = (
    7.070977866508138e-09,
    1.0205905413765595e-07,
    1.3215451633221434e-06,
    1.5252672924850737e-05,
    0.00015403530424776529,
    0.0013333558200794592,
    0.009618129107618665,
    0.05550410866465167,
    0.24022650695910075,
    0.6931471805599462,
)
# Adding this rounds to a whole number, and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**52


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _vector(kind.width))


def _vector(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


def _broadcast(builder: Any, value: Any, width: int) -> Any:
    first = ir.Constant(ir.IntType(32), 0)
    single = builder.insert_element(ir.Constant(_vector(width), ir.Undefined), value, first)
    pattern = ir.Constant(ir.VectorType(ir.IntType(32), width), None)
    return builder.shuffle_vector(single, single, pattern)


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer into the array that is the first argument, at the offset that is the second."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(data, [values[1]])


def _address(context: Any, builder: Any, signature: Any, values: Any, width: int) -> Any:
    first = _element(context, builder, signature, values)
    return builder.bitcast(first, _vector(width).as_pointer())


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, offset: Any, width: Any) -> Any:
    """`width` elements from `offset` on. The width must be a constant."""
    if not (_is_flat(array) and isinstance(width, types.IntegerLiteral)):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, width.literal_value)
        return builder.load(address, align=8, typ=_vector(width.literal_value))

    return Lanes(width.literal_value)(array, types.intp, width), emit


@intrinsic(prefer_literal=True)
def strided(_: Any, array: Any, offset: Any, stride: Any, width: Any) -> Any:
    """`width` elements that lie `stride` apart."""
    if not (_is_flat(array) and isinstance(width, types.IntegerLiteral)):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = ir.Constant(_vector(width.literal_value), ir.Undefined)
        at = _element(context, builder, signature, values)
        for lane in range(width.literal_value):
            value = builder.load(at)
            lanes = builder.insert_element(lanes, value, ir.Constant(ir.IntType(32), lane))
            at = builder.gep(at, [values[2]])
        return lanes

    return Lanes(width.literal_value)(array, types.intp, types.intp, width), emit


@intrinsic
def item(_: Any, array: Any, offset: Any) -> Any:
    """One element, without the test for a negative index that `array[offset]` makes."""
    if not _is_flat(array):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_element(context, builder, signature, values))

    return types.float64(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    if not _is_flat(array):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, lanes.width)
        builder.store(values[2], address, align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, lanes), emit


@intrinsic(prefer_literal=True)
def filled(_: Any, value: Any, width: Any) -> Any:
    """`value` in each of `width` lanes."""
    if not isinstance(width, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _broadcast(builder, values[0], width.literal_value)

    return Lanes(width.literal_value)(types.float64, width), emit


def _lanewise(build: Callable[..., Any], *kinds: Any) -> Any:
    """The signature and code of `build(builder, *operands)`, with floats spread over the lanes."""
    lanes = next((kind for kind in kinds if isinstance(kind, Lanes)), None)
    if lanes is None:
        return None
    taken = [lanes if isinstance(kind, Lanes) else types.float64 for kind in kinds]

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [
            value if isinstance(kind, Lanes) else _broadcast(builder, value, lanes.width)
            for kind, value in zip(taken, values)
        ]
        return build(builder, *operands)

    return lanes(*taken), emit


def _unary(build: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a: _lanewise(build, a))


def _binary(build: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a, b: _lanewise(build, a, b))


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, *operands: Any) -> Any:
        kind = operands[0].type
        shape = ir.FunctionType(kind, [kind] * len(operands))
        function = cgutils.get_or_insert_function(
            builder.module, shape, f"llvm.{name}.v{kind.count}f64"
        )
        return builder.call(function, operands)

    return build


def _constant(like: Any, value: float) -> Any:
    return ir.Constant(like.type, [value] * like.type.count)


def _exp2(builder: Any, x: Any) -> Any:
    shifted = builder.fadd(x, _constant(x, _ROUNDER))
    rest = builder.fsub(x, builder.fsub(shifted, _constant(x, _ROUNDER)))
    square, fused = builder.fmul(rest, rest), _llvm("fmuladd")
    # The odd and the even powers are two chains, each half as long as Horner's one.
    odd, even = (_constant(x, coefficient) for coefficient in _EXP2_SERIES[:2])
    for first, second in zip(_EXP2_SERIES[2::2], _EXP2_SERIES[3::2]):
        odd = fused(builder, odd, square, _constant(x, first))
        even = fused(builder, even, square, _constant(x, second))
    value = fused(builder, fused(builder, odd, rest, even), rest, _constant(x, 1.0))
    bits = ir.VectorType(ir.IntType(64), x.type.count)
    exponent = builder.shl(builder.bitcast(shifted, bits), ir.Constant(bits, [52] * bits.count))
    return builder.bitcast(builder.add(builder.bitcast(value, bits), exponent), x.type)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _below(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), _constant(a, 1.0), _constant(a, 0.0))


exp2 = _unary(_exp2)  # 2**x for |x| < 1000
magnitude = _unary(_llvm("fabs"))
sqrt = _unary(_llvm("sqrt"))
larger = _binary(_larger)
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
below = _binary(_below)  # 1 where a < b, else 0
multiply_add = intrinsic(lambda _, a, b, c: _lanewise(_llvm("fmuladd"), a, b, c))  # a * b + c


def _reduction(combine: Callable[..., Any]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = values[0]
        while lanes.type.count > 1:
            half = lanes.type.count // 2
            pattern = ir.VectorType(ir.IntType(32), half)
            parts = [ir.Constant(pattern, list(range(at, at + half))) for at in (0, half)]
            lanes = combine(builder, *(builder.shuffle_vector(lanes, lanes, p) for p in parts))
        return builder.extract_element(lanes, ir.Constant(ir.IntType(32), 0))

    return intrinsic(lambda _, lanes: (types.float64(lanes), emit))


total = _reduction(ir.IRBuilder.fadd)
largest = _reduction(_larger)


def _define_operator(symbol: Any, build: Callable[..., Any]) -> None:
    @type_callable(symbol)
    def infer(_: Any) -> Any:
        return lambda a, b: next((kind for kind in (a, b) if isinstance(kind, Lanes)), None)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _lanewise(build, *signature.args)[1](context, builder, signature, values)

    for operands in (Lanes, Lanes), (Lanes, types.float64), (types.float64, Lanes):
        lower_builtin(symbol, *operands)(emit)


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
_define_operator(operator.truediv, ir.IRBuilder.fdiv)
