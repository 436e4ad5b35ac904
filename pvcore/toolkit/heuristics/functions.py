"""Functions of lanes that random moves need, accurate to about 1e-15."""

import math
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from pvcore.jit.lanes import _DOUBLES, _INTEGERS, WIDTH, Lanes, _broadcast, _call, lanes_type, mask_type
from pvcore.toolkit.jit import compiled

__all__ = ["cos_turns", "counting", "first_set", "floor", "gather", "lane", "log", "sin_turns", "sqrt"]


def _native(name: str) -> Any:
    def function(typing: Any, x: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _call(builder, f"llvm.{name}.v8f64", _DOUBLES, *arguments)

        return lanes_type(lanes_type), lower

    return intrinsic(function)


sqrt, floor, _nearest = _native("sqrt"), _native("floor"), _native("rint")


@intrinsic
def counting(typing: Any) -> Any:
    """0, 1, … 7."""
    return lanes_type(), lambda *_: ir.Constant(_DOUBLES, [float(index) for index in range(WIDTH)])


@intrinsic
def lane(typing: Any, x: Any, index: Any) -> Any:
    """One of the eight numbers."""
    return types.float64(lanes_type, types.intp), lambda _, builder, __, given: builder.extract_element(
        *given
    )


@intrinsic
def first_set(typing: Any, mask: Any) -> Any:
    """The index of a mask's first true lane, or 8."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = builder.cttz(builder.bitcast(arguments[0], ir.IntType(WIDTH)), ir.IntType(1)(0))
        return builder.zext(zeros, _INTEGERS.element)

    return types.int64(mask_type), lower


@intrinsic
def gather(typing: Any, array: Any, places: Any) -> Any:
    """Elements of a contiguous array, counted as if flat. Places round down, and give zero past its end."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(array)(context, builder, arguments[0])
        indices = builder.fptosi(arguments[1], _INTEGERS)
        inside = builder.icmp_unsigned("<", indices, _broadcast(builder, source.nitems))
        first = _broadcast(builder, builder.ptrtoint(source.data, _INTEGERS.element))
        addresses = builder.add(first, builder.shl(indices, ir.Constant(_INTEGERS, [3] * WIDTH)))
        pointers = builder.inttoptr(addresses, ir.VectorType(source.data.type, WIDTH))
        alignment, zeros = ir.IntType(32)(8), ir.Constant(_DOUBLES, None)
        return _call(builder, "llvm.masked.gather.v8f64.v8p0", _DOUBLES, pointers, alignment, inside, zeros)

    suits = isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64
    return (lanes_type(array, lanes_type), lower) if suits else None


@intrinsic
def _split(typing: Any, x: Any) -> Any:
    """A whole k and an m between √½ and √2, with x = m·2^k."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits, shift = builder.bitcast(arguments[0], _INTEGERS), ir.Constant(_INTEGERS, [52] * WIDTH)
        root_of_half = ir.Constant(_INTEGERS, [0x3FE6A09E667F3BCD] * WIDTH)
        k = builder.ashr(builder.sub(bits, root_of_half), shift)
        m = builder.bitcast(builder.sub(bits, builder.shl(k, shift)), _DOUBLES)
        return context.make_tuple(builder, signature.return_type, [builder.sitofp(k, _DOUBLES), m])

    return types.UniTuple(lanes_type, 2)(lanes_type), lower


@intrinsic
def _series(typing: Any, x: Any, coefficients: Any) -> Any:
    """The polynomial with these coefficients, lowest power first, by Estrin's scheme for a short latency."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        power, flags = arguments[0], ["contract"]
        terms = [
            _broadcast(builder, builder.extract_value(arguments[1], k)) for k in range(len(coefficients))
        ]
        while len(terms) > 1:
            pairs = [
                builder.fadd(builder.fmul(high, power, flags=flags), low, flags=flags)
                for low, high in zip(terms[::2], terms[1::2])
            ]
            terms, power = pairs + terms[2 * len(pairs) :], builder.fmul(power, power)
        return terms[0]

    return lanes_type(lanes_type, coefficients), lower


_AREA_TANGENT = tuple(2.0 / (2 * k + 1) for k in range(10))
_SINE = tuple((-1) ** k * math.tau ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(10))


@compiled(inline=True)
def log(x: Lanes) -> Lanes:
    """The natural logarithm of a positive number. Zero gives -709."""
    k, m = _split(x)
    ratio = (m - 1.0) / (m + 1.0)
    return k * 0.6931471805599453 + ratio * _series(ratio * ratio, _AREA_TANGENT)


@compiled(inline=True)
def cos_turns(x: Lanes) -> Lanes:
    """cos(2πx)."""
    angle = 0.25 - abs(x - _nearest(x))
    return angle * _series(angle * angle, _SINE)


@compiled(inline=True)
def sin_turns(x: Lanes) -> Lanes:
    """sin(2πx)."""
    return cos_turns(x - 0.25)
