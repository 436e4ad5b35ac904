"""Descriptive statistics and rank tests. Lower values are better, and +∞ is the worst."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

TIE = 1e-9  # runs that end in one minimum differ by less, through rounding alone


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


def tied(values: ArrayLike) -> Floats:
    """The values, with those that differ only by rounding made equal."""
    array = np.array(values, dtype=float)
    flat, level = array.reshape(-1), math.nan
    for index in np.argsort(flat):
        if not math.isclose(flat[index], level, rel_tol=TIE):
            level = flat[index]
        flat[index] = level
    return array


def friedman(blocks: ArrayLike) -> Friedman:
    """Mean ranks of the columns over the rows. Two columns get the sign test, which is the exact form."""
    from scipy import stats

    ranks = stats.rankdata([tied(row) for row in np.asarray(blocks, dtype=float)], axis=1)
    means = tuple(ranks.mean(axis=0).tolist())
    if min(ranks.shape) < 2:
        return Friedman(means, math.nan, math.nan)
    if (ranks == ranks[:, :1]).all():
        return Friedman(means, 0.0, 1.0)
    if ranks.shape[1] == 2:
        wins, losses = int((ranks[:, 0] == 1).sum()), int((ranks[:, 0] == 2).sum())
        p_value = stats.binomtest(wins, wins + losses).pvalue
        return Friedman(means, (wins - losses) ** 2 / (wins + losses), float(p_value))
    statistic, p_value = stats.friedmanchisquare(*ranks.T)
    return Friedman(means, float(statistic), float(p_value))


def wilcoxon(first: ArrayLike, second: ArrayLike, paired: bool) -> Wilcoxon:
    """The signed-rank test for paired samples, with the effect taken over the pairs.

    Otherwise the rank-sum test, with Vargha and Delaney's A as the effect.
    """
    from scipy import stats

    a, b = np.split(tied(np.concatenate([first, second])), [np.size(first)])
    if not paired:
        ranked = stats.mannwhitneyu(b, a)
        effect = float(ranked.statistic) / (a.size * b.size)
        all_alike = (a == a[0]).all() and (b == a[0]).all()
        return Wilcoxon(1.0 if all_alike else float(ranked.pvalue), effect, effect > 0.5)
    effect = float(np.mean((a < b) + 0.5 * (a == b)))
    differences = a[a != b] - b[a != b]
    if not differences.size:
        return Wilcoxon(1.0, effect, False)
    # Ranks in place of the differences give the same test, and are finite.
    signed = np.sign(differences) * stats.rankdata(np.abs(differences))
    return Wilcoxon(float(stats.wilcoxon(signed).pvalue), effect, bool(signed.sum() < 0))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment, in the given order."""
    adjusted, floor = [math.nan] * len(p_values), 0.0
    for place, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        adjusted[index] = floor = min(1.0, max(floor, (len(p_values) - place) * p_values[index]))
    return adjusted
