"""How rank statistics are distributed when the methods do not differ, counted rather than approximated.

Ties are kept as they are, so each distribution holds for the ranks at hand. Ranks are doubled, to be whole.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_MOST_ENUMERATED = 100_000
_SHUFFLES = 20_000


def rank_sum_p(doubled: Integers, size: int) -> float:
    """Two-sided, for the sum of the first ``size`` ranks among all the ways of choosing that many."""
    total = int(doubled.sum())
    ways = np.zeros((size + 1, total + 1))  # by the number chosen and by their sum
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] += ways[:-1, : total + 1 - rank].copy()
    return _two_sided(ways[size], int(doubled[:size].sum()))


def signed_rank_p(doubled: Integers, is_positive: NDArray[np.bool_]) -> float:
    """Two-sided, for the sum of the positive ranks among all choices of signs."""
    ways = np.zeros(doubled.sum() + 1)
    ways[0] = 1
    for rank in doubled:
        ways[rank:] += ways[:-rank].copy()
    return _two_sided(ways, int(doubled[is_positive].sum()))


def _two_sided(ways: Floats, observed: int) -> float:
    return min(1.0, float(2 * min(ways[: observed + 1].sum(), ways[observed:].sum()) / ways.sum()))


def column_sums(doubled: Integers) -> tuple[Integers, Floats]:
    """The sums of the columns, in any order, that shuffling each row can give, and the chance of each.

    Where there are too many to list, they are a fixed sample that includes the observed sums.
    """
    columns = doubled.shape[1]
    sums, chances = doubled[:1], np.ones(1)
    for row in doubled[1:]:
        if len(sums) * math.factorial(columns) > _MOST_ENUMERATED:
            return _sampled_sums(doubled)
        orders = np.array(list(set(itertools.permutations(row))))
        reached = np.sort(sums[:, None] + orders, axis=2).reshape(-1, columns)
        keys = np.ravel_multi_index(tuple(reached.T), [int(reached.max()) + 1] * columns)
        _, first, places = np.unique(keys, return_index=True, return_inverse=True)
        sums, chances = reached[first], np.bincount(places, np.repeat(chances, len(orders))) / len(orders)
    return sums, chances


def _sampled_sums(doubled: Integers) -> tuple[Integers, Floats]:
    rng = np.random.default_rng(0)
    sums = np.zeros((_SHUFFLES, doubled.shape[1]), np.int64)
    for row in doubled:
        sums += rng.permuted(np.broadcast_to(row, sums.shape), axis=1)
    sums[0] = doubled.sum(axis=0)  # so that a p-value is never zero, and never too small
    return sums, np.full(_SHUFFLES, 1 / _SHUFFLES)
