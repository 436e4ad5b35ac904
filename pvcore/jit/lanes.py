"""Eight doubles as one value in compiled code. ``pvcore.toolkit.lanes`` gives them to plugins."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from pvcore.jit import interpreter
from pvcore.jit.compiler import compiled

WIDTH = 8
Lanes = Any
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(_INT64, WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)


class LanesType(types.Type):
    pass


class MaskType(types.Type):
    pass


lanes_type, mask_type = LanesType("pvcore.Lanes"), MaskType("pvcore.Mask")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT32, WIDTH), order))


def _broadcast(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), None)
    return _shuffle(builder, builder.insert_element(empty, scalar, _INT32(0)), [0] * WIDTH)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == lanes_type:
        return value
    return _broadcast(builder, context.cast(builder, value, kind, types.float64))


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _define(operation: Any, returns: Any, emit: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        fits = all(isinstance(kind, LanesType | types.Number) for kind in (left, right))
        return returns if fits and lanes_type in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(_as_lanes(context, builder, *pair) for pair in zip(arguments, signature.args)))

    type_callable(operation)(lambda context: typer)
    for kinds in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(operation, *kinds)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, instruction)(left, right, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), lanes_type, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), lanes_type, _arithmetic(_instruction))
for _name, _symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
    _define(getattr(operator, _name), mask_type, _comparison(_symbol))


def _define_on(kind: Any, operation: Any, operands: int, emit: Callable[..., Any]) -> None:
    def unary(value: Any) -> Any:
        return kind if value == kind else None

    def binary(left: Any, right: Any) -> Any:
        return kind if left == right == kind else None

    type_callable(operation)(lambda context: unary if operands == 1 else binary)
    lower_builtin(operation, *[type(kind)] * operands)(lambda _, builder, __, values: emit(builder, *values))


_define_on(lanes_type, operator.neg, 1, lambda builder, value: builder.fneg(value))
_define_on(lanes_type, abs, 1, lambda builder, value: _call(builder, "llvm.fabs.v8f64", _DOUBLES, value))
_define_on(mask_type, operator.invert, 1, lambda builder, mask: builder.not_(mask))
_define_on(mask_type, operator.and_, 2, lambda builder, left, right: builder.and_(left, right))
_define_on(mask_type, operator.or_, 2, lambda builder, left, right: builder.or_(left, right))


def _first(builder: Any, count: Any) -> Any:
    return builder.icmp_signed("<", ir.Constant(_INTEGERS, list(range(WIDTH))), _broadcast(builder, count))


def _place(context: Any, builder: Any, kind: Any, value: Any, start: Any) -> tuple[Any, Any]:
    """The address of element ``start`` of a contiguous array, and how many elements follow."""
    array = context.make_array(kind)(context, builder, value)
    address = builder.bitcast(builder.gep(array.data, [start]), _DOUBLES.as_pointer())
    return address, builder.sub(array.nitems, start)


def _holds_doubles(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.layout == "C" and kind.dtype == types.float64


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """Eight elements of a contiguous array, counted as if flat, with zeros past its end."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, left = _place(context, builder, array, *arguments)
        mask, zeros = _first(builder, left), ir.Constant(_DOUBLES, None)
        return _call(builder, "llvm.masked.load.v8f64.p0", _DOUBLES, address, _INT32(8), mask, zeros)

    return (lanes_type(array, types.intp), lower) if _holds_doubles(array) else None


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """Write lanes into a contiguous array, counted as if flat, dropping those past its end."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, left = _place(context, builder, array, *arguments[:2])
        with builder.if_else(builder.icmp_signed(">=", left, _INT64(WIDTH)), likely=True) as (whole, tail):
            with whole:
                builder.store(arguments[2], address, align=8)
            with tail:
                masked = arguments[2], address, _INT32(8), _first(builder, left)
                _call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), *masked)
        return context.get_dummy_value()

    return (types.none(array, types.intp, lanes_type), lower) if _holds_doubles(array) else None


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """One number in every lane."""
    return lanes_type(types.float64), lambda _, builder, __, arguments: _broadcast(builder, arguments[0])


@intrinsic
def first_lanes(typing: Any, count: Any) -> Any:
    """The mask of the first ``count`` lanes."""
    return mask_type(types.intp), lambda _, builder, __, arguments: _first(builder, arguments[0])


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choices = (_as_lanes(context, builder, *pair) for pair in zip(arguments[1:], signature.args[1:]))
        return builder.select(arguments[0], *choices)

    return lanes_type(mask_type, chosen, otherwise), lower


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.icmp_unsigned("!=", builder.bitcast(arguments[0], ir.IntType(8)), ir.IntType(8)(0))

    return types.boolean(mask_type), lower


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes, added in the same order on every processor."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        for distance in (4, 2, 1):
            sums = builder.fadd(sums, _shuffle(builder, sums, [lane ^ distance for lane in range(WIDTH)]))
        return builder.extract_element(sums, _INT32(0))

    return types.float64(lanes_type), lower


@intrinsic
def _as_exponent(typing: Any, value: Any) -> Any:
    """The doubles whose exponent fields are the low bits of ``value``."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.shl(builder.bitcast(arguments[0], _INTEGERS), ir.Constant(_INTEGERS, [52] * WIDTH))
        return builder.bitcast(bits, _DOUBLES)

    return lanes_type(lanes_type), lower


@compiled(inline=True)
def at_most(value: Lanes, limit: Any) -> Lanes:
    """The lesser of the two; a NaN in ``value`` stays."""
    return where(value > limit, limit, value)


@compiled(inline=True)
def at_least(value: Lanes, limit: Any) -> Lanes:
    """The greater of the two; a NaN in ``value`` stays."""
    return where(value < limit, limit, value)


# Adding it leaves the nearest integer, plus the exponent bias, in the low bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
_LARGEST_EXPONENT = 700.0


@compiled(inline=True)
def _split_exp(x: Lanes) -> tuple[Lanes, Lanes]:
    """A power of two and a small rest, with exp(x) = power·(1 + rest)."""
    x = at_least(at_most(x, _LARGEST_EXPONENT), -_LARGEST_EXPONENT)
    rounded = x * 1.4426950408889634 + _ROUNDER
    doublings = rounded - _ROUNDER
    r = x - doublings * 0.6931471803691238 - doublings * 1.9082149292705877e-10
    # (exp(r) - 1 - r)/r², interpolated at Chebyshev points, in even and odd halves that run side by side.
    r2 = r * r
    even = 2.7620088445409746e-07 * r2 + 2.4801521295954376e-05
    even = (even * r2 + 0.0013888888917213717) * r2 + 0.04166666666662413
    even = even * r2 + 0.5000000000000001
    odd = 2.510038549551032e-08 * r2 + 2.7557268459997064e-06
    odd = (odd * r2 + 0.00019841269863053618) * r2 + 0.008333333333330062
    odd = odd * r2 + 0.16666666666666669
    return _as_exponent(rounded), (odd * r + even) * r2 + r


@compiled(inline=True)
def exp(x: Lanes) -> Lanes:
    """e to the x, within 3e-16. The argument is limited to ±700, so the result is finite."""
    power, rest = _split_exp(x)
    return power * rest + power


@compiled(inline=True)
def expm1(x: Lanes) -> Lanes:
    """exp(x) - 1, accurate near zero too."""
    power, rest = _split_exp(x)
    return power * rest + (power - 1.0)


for _name, _stand_in in interpreter.LANE_STAND_INS.items():
    interpreter.stands_in_for(globals()[_name])(_stand_in)
