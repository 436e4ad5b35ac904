"""Descriptive statistics and rank tests. Lower values are better, and +∞ is the worst.

The tests give SciPy's p-values, and with ``exact`` they count where SciPy would approximate. They do not call
SciPy's, which have no exact form for ties and take longer to import than a short comparison takes to run.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvcore_compare import permutations

Floats = NDArray[np.float64]

SIGNIFICANCE = 0.05
TIE = 1e-9  # runs that end in one minimum differ by less, through rounding alone
# Samples up to these sizes are always counted exactly.
_MOST_EXACT_UNTIED_RUNS = 8
_MOST_EXACT_TIED_PAIRS = 13
_MOST_EXACT_UNTIED_PAIRS = 50
_MOST_EXACT_SIGNS = 1000


class Spread(NamedTuple):
    min: float
    median: float
    mean: float
    max: float
    sd: float


class Friedman(NamedTuple):
    ranks: tuple[float, ...]
    statistic: float
    p_value: float


class RankGap(NamedTuple):
    """Two columns of a Friedman test. ``p_value`` is Nemenyi's, exact where ``p_nemenyi`` is approximate."""

    difference: float
    p_value: float
    p_nemenyi: float
    p_holm: float


class Wilcoxon(NamedTuple):
    """``p_value`` is two-sided. ``effect`` is the chance that the first is lower, a tie counting half."""

    p_value: float
    effect: float
    favours_first: bool


def spread(values: ArrayLike) -> Spread:
    """What cannot be known, such as the sample deviation of one value, is NaN."""
    sample = np.asarray(values, dtype=float)
    if not sample.size:
        return Spread(*[math.nan] * 5)
    low, high = float(sample.min()), float(sample.max())
    if not (math.isfinite(low) and math.isfinite(high)):
        return Spread(low, float(np.median(sample)), low + high, high, math.nan)
    if low == high:
        return Spread(low, low, low, low, 0.0 if sample.size > 1 else math.nan)
    # Values of 1e-200 are common on test functions, and their squares would underflow.
    scale = 2.0 ** (math.frexp(max(-low, high))[1] - 1)
    scaled = sample / scale
    mean = min(max(float(scaled.mean()) * scale, low), high)
    return Spread(low, float(np.median(sample)), mean, high, float(scaled.std(ddof=1)) * scale)


def tied(values: ArrayLike, resolution: float = 0.0) -> Floats:
    """The values, with those made equal that differ by rounding or by no more than ``resolution``."""
    array = np.array(values, dtype=float)
    flat, level = array.reshape(-1), math.nan
    for index in np.argsort(flat):
        if not math.isclose(flat[index], level, rel_tol=TIE, abs_tol=resolution):
            level = flat[index]
        flat[index] = level
    return array


def _doubled_ranks(values: Floats) -> NDArray[np.int64]:
    """Twice the ranks, of which equal values share the mean."""
    ordered = np.sort(values)
    return np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right") + 1


def _ranks_by_row(blocks: ArrayLike) -> NDArray[np.int64]:
    return np.array([_doubled_ranks(tied(row)) for row in np.asarray(blocks, dtype=float)])


def _normal_p(distance: float, variance: float) -> float:
    return min(1.0, math.erfc(distance / math.sqrt(2 * variance)))


def _chi_square_p(statistic: float, freedom: int) -> float:
    """The closed form for a whole number of degrees of freedom."""
    if (half := statistic / 2) == 0:
        return 1.0
    powers = np.arange(freedom % 2 / 2, freedom / 2 - 0.25)
    terms = (math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return min(1.0, freedom % 2 * math.erfc(math.sqrt(half)) + sum(terms))


def friedman(blocks: ArrayLike, exact: bool = False) -> Friedman:
    """Mean ranks of the columns over the rows. Two columns get the sign test, which is the exact form."""
    doubled = _ranks_by_row(blocks)
    rows, columns = doubled.shape
    means = tuple((doubled.mean(axis=0) / 2).tolist())
    if min(rows, columns) < 2:
        return Friedman(means, math.nan, math.nan)
    centred = doubled - (columns + 1)
    if not centred.any():
        return Friedman(means, 0.0, 1.0)
    statistic = float((columns - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum())
    if columns == 2 and rows <= _MOST_EXACT_SIGNS:
        signs = centred[centred[:, 0] != 0, 0]
        return Friedman(means, statistic, permutations.signed_rank_p(np.abs(signs), signs > 0))
    if not exact:
        return Friedman(means, statistic, _chi_square_p(statistic, columns - 1))
    sums, chances = permutations.column_sums(doubled)
    as_extreme = (sums**2).sum(axis=1) >= (doubled.sum(axis=0) ** 2).sum()
    return Friedman(means, statistic, min(1.0, float(chances[as_extreme].sum())))


def _range_p(distance: float, count: int) -> float:
    """The chance that ``count`` standard normal values span at least ``distance``."""
    lowest, step = np.linspace(-9 - distance, 9, 200, retstep=True)
    above, beyond = (
        np.array([math.erfc(z) / 2 for z in each / math.sqrt(2)]) for each in (lowest, lowest + distance)
    )
    with np.errstate(divide="ignore"):
        some_beyond = -np.expm1((count - 1) * np.log1p(-(beyond / above).clip(max=1)))
    density = count * np.exp(-(lowest**2) / 2) / math.sqrt(2 * math.pi) * above ** (count - 1)
    return min(1.0, float(step * (density * some_beyond).sum()))


def nemenyi(blocks: ArrayLike, exact: bool = False) -> tuple[dict[tuple[int, int], RankGap], float]:
    """Tests on each pair of the columns' mean ranks, and the difference that a pair must exceed to be decided."""
    doubled = _ranks_by_row(blocks)
    rows, columns = doubled.shape
    totals, error = doubled.sum(axis=0), math.sqrt(columns * (columns + 1) / (12 * rows))
    pairs = list(itertools.combinations(range(columns), 2))
    gaps = [int(totals[first] - totals[second]) for first, second in pairs]
    sizes = [abs(gap) / (2 * rows) / error for gap in gaps]
    approximate = [_range_p(size, columns) for size in sizes]
    if exact:
        sums, chances = permutations.column_sums(doubled)
        at_least = np.bincount(np.ptp(sums, axis=1), chances)[::-1].cumsum()[::-1].clip(max=1)
        p_values = [float(at_least[abs(gap)]) for gap in gaps]
        critical = np.flatnonzero(at_least >= SIGNIFICANCE - 1e-12)[-1] / (2 * rows)
    else:
        low, high = 0.0, 12.0
        while high - low > 1e-10:
            middle = (low + high) / 2
            low, high = (middle, high) if _range_p(middle, columns) >= SIGNIFICANCE else (low, middle)
        p_values, critical = approximate, low * error
    adjusted = holm([_normal_p(size, 2) for size in sizes])
    tests = map(RankGap, (gap / (2 * rows) for gap in gaps), p_values, approximate, adjusted)
    return dict(zip(pairs, tests)), float(critical)


def wilcoxon(
    first: ArrayLike, second: ArrayLike, paired: bool, resolution: float = 0.0, exact: bool = False
) -> Wilcoxon:
    """The signed-rank test for paired samples, with the effect taken over the pairs.

    Otherwise the rank-sum test, with Vargha and Delaney's A as the effect.
    """
    a, b = np.split(tied(np.concatenate([first, second]), resolution), [np.size(first)])
    return (_signed_rank if paired else _rank_sum)(a, b, exact)


def _rank_sum(a: Floats, b: Floats, exact: bool) -> Wilcoxon:
    doubled, count = _doubled_ranks(np.concatenate([a, b])), a.size + b.size
    centred = (doubled - (count + 1)) / 2
    lead = -float(centred[: a.size].sum())
    effect = 0.5 + lead / (a.size * b.size)
    if not centred.any():
        p_value = 1.0
    elif exact or (max(a.size, b.size) <= _MOST_EXACT_UNTIED_RUNS and np.unique(doubled).size == count):
        p_value = permutations.rank_sum_p(doubled, a.size)
    else:
        p_value = _normal_p(abs(lead) - 0.5, a.size * b.size * (centred**2).sum() / (count * (count - 1)))
    return Wilcoxon(p_value, effect, lead > 0)


def _signed_rank(a: Floats, b: Floats, exact: bool) -> Wilcoxon:
    effect = float(np.mean((a < b) + 0.5 * (a == b)))
    differences = a[a != b] - b[a != b]
    if not differences.size:
        return Wilcoxon(1.0, effect, False)
    doubled = _doubled_ranks(np.abs(differences))
    lead = -float((np.sign(differences) * doubled).sum())
    has_ties = np.unique(doubled).size < doubled.size
    if exact or doubled.size <= (_MOST_EXACT_TIED_PAIRS if has_ties else _MOST_EXACT_UNTIED_PAIRS):
        return Wilcoxon(permutations.signed_rank_p(doubled, differences > 0), effect, lead > 0)
    return Wilcoxon(_normal_p(abs(lead), float((doubled.astype(float) ** 2).sum())), effect, lead > 0)


def runs_needed(optimizers: int, paired: bool) -> int:
    """The fewest runs with which the clearest possible outcome decides a pair, after Holm's correction."""
    pairs = math.comb(optimizers, 2)
    runs = 1
    while 2 * pairs / (2**runs if paired else math.comb(2 * runs, runs)) >= SIGNIFICANCE:
        runs += 1
    return runs


def problems_needed(optimizers: int) -> int:
    """The fewest problems with which Nemenyi's test parts an optimizer always first from one always last."""
    return 2 + math.floor(math.log(1 / SIGNIFICANCE) / math.log(optimizers * (optimizers - 1)) + 1e-9)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment, in the given order."""
    adjusted, floor = [math.nan] * len(p_values), 0.0
    for place, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        adjusted[index] = floor = min(1.0, max(floor, (len(p_values) - place) * p_values[index]))
    return adjusted
