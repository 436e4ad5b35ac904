import math
import statistics as exact

import numpy as np
import pytest
from scipy import stats

import pvcore  # noqa: F401
from pvcore_compare.statistics import friedman, holm, spread, tied, wilcoxon

pytestmark = pytest.mark.filterwarnings("error")
INF = math.inf


@pytest.mark.parametrize("scale", [1, 1e-230, 1e300])
def test_spread_agrees_with_exact_arithmetic_at_any_scale(scale):
    values = (np.random.default_rng(0).lognormal(size=30) * scale).tolist()
    expected = min(values), exact.median(values), exact.mean(values), max(values), exact.stdev(values)
    assert spread(values) == pytest.approx(expected, rel=1e-14, abs=0)


def test_spread_of_few_identical_and_infinite_values():
    np.testing.assert_equal(spread([]), [math.nan] * 5)
    np.testing.assert_equal(spread([2.0]), [2, 2, 2, 2, math.nan])
    assert spread([0.1] * 30) == (0.1, 0.1, 0.1, 0.1, 0)
    np.testing.assert_equal(spread([1, 2, INF]), [1, 2, INF, INF, math.nan])


def test_only_rounding_makes_a_tie():
    values = tied([9.860218778916579e-4, 9.86021877891517e-4, 9.86022e-4, 0, 1e-300, INF, INF])
    assert stats.rankdata(values).tolist() == [3.5, 3.5, 5, 1, 2, 6.5, 6.5]


def test_friedman_on_a_worked_example():
    # Rank sums 5, 8 and 11 over four blocks: 12/(4·3·4)·210 − 48 = 4.5, with two degrees of freedom.
    ranks, statistic, p_value = friedman([[1, 2, 3], [1, 5, 9], [2, 1, 3], [0.1, 0.3, 0.2]])
    assert ranks == (1.25, 2, 2.75)
    assert (statistic, p_value) == pytest.approx((4.5, math.exp(-2.25)))


def test_friedman_with_ties_and_failures_agrees_with_scipy():
    blocks = np.random.default_rng(2).integers(4, size=(12, 5)).astype(float)
    expected = stats.friedmanchisquare(*blocks.T)
    assert friedman(np.where(blocks == 3, INF, blocks))[1:] == pytest.approx(tuple(expected))


def test_friedman_where_scipy_has_no_answer():
    assert friedman([[1, 1, 1]] * 4) == ((2, 2, 2), 0, 1)
    assert friedman([[1, 2]] * 6 + [[3, 3]]).p_value == pytest.approx(2 / 2**6)
    np.testing.assert_equal(friedman([[2, 1, 3]]), ((2, 1, 3), math.nan, math.nan))
    np.testing.assert_equal(friedman([[1], [2]]), ((1,), math.nan, math.nan))


@pytest.mark.parametrize("size", [5, 30, 60])
@pytest.mark.parametrize("digits", [0, 9])
def test_wilcoxon_agrees_with_scipy(size, digits):
    a, b = (np.random.default_rng(size).normal([[0], [1]], 2, (2, size))).round(digits)
    unpaired, paired = wilcoxon(a, b, False), wilcoxon(a, b, True)
    assert unpaired.p_value == pytest.approx(stats.mannwhitneyu(a, b).pvalue)
    assert unpaired.effect == pytest.approx(np.mean([(x < y) + (x == y) / 2 for x in a for y in b]))
    assert paired.p_value == pytest.approx(stats.wilcoxon((a - b)[a != b]).pvalue)


@pytest.mark.parametrize(("paired", "p_value"), [(True, 2 / 2**6), (False, 2 / math.comb(12, 6))])
def test_wilcoxon_at_the_extremes(paired, p_value):
    low, high = [1, 2, 3, 4, 5, 6], [10, 20, 30, 40, 50, INF]
    assert wilcoxon(low, high, paired) == (pytest.approx(p_value), 1, True)
    assert wilcoxon(high, low, paired) == (pytest.approx(p_value), 0, False)
    for same in ([1.0] * 30, [INF] * 30, low, [1.0]):
        assert wilcoxon(same, same, paired) == (1, 0.5, False)
    assert wilcoxon([1], [2], paired) == (1, 1, True)


def test_holm_on_a_worked_example():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.9]) == [1, 1]
    assert holm([]) == []
