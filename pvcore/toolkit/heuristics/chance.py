"""A stream of random numbers: nine xoshiro256+ generators, eight in lanes and one for single numbers.

The generator is that of Blackman and Vigna 2021, ACM Trans. Math. Softw. 47(4), 36.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from pvcore.engine.accounting import scramble
from pvcore.jit.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    exp,
    first_lanes,
    lanes_type,
    load,
    splat,
    total,
    where,
)
from pvcore.toolkit.heuristics.functions import cos_turns, counting, first_set, floor, log, sin_turns, sqrt
from pvcore.toolkit.jit import compiled
from pvcore.types.curve import Floats

__all__ = [
    "Indices",
    "Stream",
    "levy",
    "new_stream",
    "normals",
    "pick",
    "pick_other",
    "pick_three",
    "pick_two",
    "picks",
    "rank_wheel",
    "roulette",
    "roulettes",
    "shuffle",
    "tournament",
    "uniform",
    "uniforms",
]

Stream = NDArray[np.uint64]
Indices = NDArray[np.int64]
_WORDS = 4 * (WIDTH + 1)
_LEVY_SIGMA = 0.6965745025576967  # Mantegna's scale for an exponent of 1.5


@compiled
def new_stream(seed: int) -> Stream:
    """The state of all the generators, filled by SplitMix64."""
    room = np.empty(_WORDS + WIDTH, np.uint64)
    first = -np.int64(room.ctypes.data) % 64 // 8  # on a cache line, or every draw straddles two
    stream = room[first : first + _WORDS]
    counter = scramble(np.uint64(seed))
    for word in range(_WORDS):
        counter += np.uint64(0x9E3779B97F4A7C15)
        stream[word] = scramble(counter)
    return stream


def _draw(context: Any, builder: Any, kind: Any, stream: Any, first: int, width: int) -> Any:
    """Advance the generators whose state starts at word ``first``, for doubles on [0, 1)."""
    words, doubles = ir.IntType(64), ir.DoubleType()
    if width > 1:
        words, doubles = ir.VectorType(words, width), ir.VectorType(doubles, width)

    def constant(number: float, of: Any = words) -> Any:
        return ir.Constant(of, [number] * width if width > 1 else number)

    data = context.make_array(kind)(context, builder, stream).data
    starts = [builder.gep(data, [ir.IntType(64)(first + width * word)]) for word in range(4)]
    places = [builder.bitcast(start, words.as_pointer()) for start in starts]
    a, b, c, d = (builder.load(place, align=8) for place in places)
    bits, carried = builder.add(a, d), builder.shl(b, constant(17))
    c, d = builder.xor(c, a), builder.xor(d, b)
    rotated = builder.or_(builder.shl(d, constant(45)), builder.lshr(d, constant(19)))
    for place, word in zip(places, (builder.xor(a, d), builder.xor(b, c), builder.xor(c, carried), rotated)):
        builder.store(word, place, align=8)
    one_to_two = builder.or_(builder.lshr(bits, constant(12)), constant(0x3FF << 52))
    return builder.fsub(builder.bitcast(one_to_two, doubles), constant(1.0, doubles))


@intrinsic
def uniform(typing: Any, stream: Any) -> Any:
    """One number on [0, 1)."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _draw(context, builder, stream, arguments[0], 4 * WIDTH, 1)

    return (types.float64(stream), lower) if stream == types.uint64[::1] else None


@intrinsic
def uniforms(typing: Any, stream: Any) -> Any:
    """An independent number on [0, 1) in each lane."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _draw(context, builder, stream, arguments[0], 0, WIDTH)

    return (lanes_type(stream), lower) if stream == types.uint64[::1] else None


@compiled(allocates=False, inline=True)
def _normal_pair(stream: Stream) -> tuple[Lanes, Lanes]:
    """The Box-Muller transform."""
    radius, angle = sqrt(-2.0 * log(1.0 - uniforms(stream))), uniforms(stream)
    return radius * cos_turns(angle), radius * sin_turns(angle)


@compiled(allocates=False, inline=True)
def normals(stream: Stream) -> Lanes:
    """A standard normal number in each lane."""
    return _normal_pair(stream)[0]


@compiled(allocates=False, inline=True)
def levy(stream: Stream) -> Lanes:
    """A Lévy step in each lane, by Mantegna's method: σ·normal / |normal|^(1/1.5)."""
    above, below = _normal_pair(stream)
    return _LEVY_SIGMA * above * exp(log(abs(below)) * (-1.0 / 1.5))


@compiled(allocates=False, inline=True)
def pick(stream: Stream, count: int) -> int:
    """One of 0 … count - 1."""
    return int(uniform(stream) * count)


@compiled(allocates=False, inline=True)
def picks(stream: Stream, count: int) -> Lanes:
    """One of 0 … count - 1 in each lane."""
    return floor(uniforms(stream) * count)


@compiled(allocates=False, inline=True)
def pick_other(stream: Stream, count: int, taken: int, also: int = -1, third: int = -1) -> int:
    """One of 0 … count - 1 that is none of those given, by drawing until it is."""
    while True:
        drawn = pick(stream, count)
        if (drawn != taken) & (drawn != also) & (drawn != third):
            return drawn


@compiled(allocates=False, inline=True)
def pick_two(stream: Stream, count: int, taken: int) -> tuple[int, int]:
    """Two different numbers below ``count``, neither being ``taken``."""
    a = pick_other(stream, count, taken)
    return a, pick_other(stream, count, taken, a)


@compiled(allocates=False, inline=True)
def pick_three(stream: Stream, count: int, taken: int) -> tuple[int, int, int]:
    """Three different numbers below ``count``, none being ``taken``."""
    a, b = pick_two(stream, count, taken)
    return a, b, pick_other(stream, count, taken, a, b)


@compiled(allocates=False)
def shuffle(stream: Stream, order: Indices) -> None:
    """Fill ``order`` with a random permutation of 0 … size - 1."""
    for i in range(order.size):
        k = pick(stream, i + 1)
        order[i] = order[k]
        order[k] = i


@compiled(allocates=False, inline=True)
def roulette(stream: Stream, wheel: Floats) -> int:
    """An index, with a chance in proportion to its weight. ``wheel`` holds the running sums of the weights."""
    last = wheel.size - 1
    mark, passed = uniform(stream) * wheel[last], splat(0.0)
    for start in range(0, last, WIDTH):
        passed += where((load(wheel, start) <= mark) & first_lanes(last - start), 1.0, 0.0)
    return int(total(passed))


@compiled(allocates=False, inline=True)
def roulettes(stream: Stream, wheel: Floats, order: Indices, wanted: Lanes) -> Lanes:
    """In each ``wanted`` lane, the member of ``order`` at the place that its own roulette gives."""
    members = splat(0.0)
    while any_lane(wanted):
        here = counting() == first_set(wanted)
        members, wanted = where(here, order[roulette(stream, wheel)], members), wanted & ~here
    return members


@compiled
def rank_wheel(size: int, power: float) -> Floats:
    """The wheel for places from best to worst that weigh ((size - rank)/size)^power, with ranks from 1."""
    wheel, running = np.empty(size), 0.0
    for place in range(size):
        running += ((size - 1 - place) / size) ** power
        wheel[place] = running
    return wheel


@compiled(allocates=False, inline=True)
def tournament(stream: Stream, values: Floats) -> int:
    """The better of two members drawn with replacement."""
    a, b = pick(stream, values.size), pick(stream, values.size)
    return a if values[a] < values[b] else b
