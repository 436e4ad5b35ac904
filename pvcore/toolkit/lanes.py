"""Eight doubles as one value in compiled code.

LLVM's own vectoriser leaves a 26-point curve mostly to its scalar tail, and numba has no vector ``exp``.
Lanes take + - * /, ``abs`` and comparisons, mixed with plain numbers. They become one AVX-512 register,
two of AVX2 or four of NEON.
"""

from pvcore.jit.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    at_least,
    at_most,
    exp,
    expm1,
    first_lanes,
    load,
    splat,
    store,
    total,
    where,
)

__all__ = [
    "WIDTH",
    "Lanes",
    "any_lane",
    "at_least",
    "at_most",
    "exp",
    "expm1",
    "first_lanes",
    "load",
    "splat",
    "store",
    "total",
    "where",
]
