"""Small samples and post-hoc tests, against enumeration, SciPy and published tables."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import pvcore  # noqa: F401
from pvcore_compare.statistics import friedman, nemenyi, problems_needed, runs_needed, tied, wilcoxon

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("seed", range(3))
def test_wilcoxon_with_ties_agrees_with_scipys_permutations(seed):
    a, b = np.random.default_rng(seed).integers([[0], [1]], 6, (2, 6)).astype(float)
    ranks = stats.rankdata([*a, *b])
    expected = stats.permutation_test((ranks[:6], ranks[6:]), lambda x, y, axis: x.sum(axis), vectorized=True)
    assert wilcoxon(a, b, False, exact=True).p_value == pytest.approx(expected.pvalue)
    differences = (a - b)[a != b]
    sums = np.array(list(itertools.product([-1, 1], repeat=differences.size))) @ stats.rankdata(
        abs(differences)
    )
    observed = np.sign(differences) @ stats.rankdata(abs(differences))
    assert wilcoxon(a, b, True, exact=True).p_value == pytest.approx(np.mean(abs(sums) >= abs(observed)))


def test_wilcoxon_without_ties_agrees_with_scipys_exact_form():
    a, b = np.random.default_rng(0).normal([[0], [1]], 1, (2, 25))
    assert wilcoxon(a, b, False, exact=True).p_value == pytest.approx(
        stats.mannwhitneyu(a, b, method="exact").pvalue
    )


def test_friedman_and_nemenyi_agree_with_a_full_enumeration():
    ranks = stats.rankdata([[1, 2, 3, 4], [1, 3, 3, 4], [2, 1, 3, 4]], axis=1)
    sums = np.array(
        [
            sum(rows)
            for rows in itertools.product(*(np.array(list(itertools.permutations(row))) for row in ranks))
        ]
    )
    observed = ranks.sum(axis=0)
    assert friedman(ranks, exact=True).p_value == pytest.approx(
        np.mean((sums**2).sum(axis=1) >= observed @ observed)
    )
    gaps, critical = nemenyi(ranks, exact=True)
    for (first, second), gap in gaps.items():
        assert gap.p_value == pytest.approx(
            np.mean(np.ptp(sums, axis=1) >= abs(observed[first] - observed[second]))
        )
        assert (abs(gap.difference) > critical) == (gap.p_value < 0.05)
    assert gaps[0, 3].p_value < 0.05


def test_sampled_permutations_agree_with_scipys():
    blocks = np.random.default_rng(3).normal(np.linspace(0, 1.5, 8), 1, (6, 8))

    def squares(*columns, axis):
        return sum(column.sum(axis) ** 2 for column in columns)

    options = {
        "permutation_type": "samples",
        "alternative": "greater",
        "n_resamples": 4000,
        "random_state": 1,
    }
    expected = stats.permutation_test(
        stats.rankdata(blocks, axis=1).T, squares, vectorized=True, **options
    ).pvalue
    assert friedman(blocks, exact=True).p_value == pytest.approx(expected, abs=4 * math.sqrt(expected / 4000))


@pytest.mark.parametrize("columns", [3, 4, 9, 30])
def test_large_samples_agree_with_scipy(columns):
    blocks = np.random.default_rng(columns).normal(np.linspace(0, 2, columns), 1, (20, columns)).round(1)
    assert friedman(blocks)[1:] == pytest.approx(tuple(stats.friedmanchisquare(*blocks.T)), rel=1e-9, abs=0)
    gap = nemenyi(blocks)[0][0, 2]
    distance = abs(gap.difference) / math.sqrt(columns * (columns + 1) / (12 * 20))
    assert gap.p_nemenyi == pytest.approx(stats.studentized_range.sf(distance, columns, np.inf), rel=1e-6)


@pytest.mark.parametrize(("columns", "q"), [(2, 1.960), (4, 2.569), (10, 3.164)])
def test_the_critical_difference_is_that_of_demsars_table(columns, q):
    blocks = np.random.default_rng(0).normal(size=(30, columns))
    assert nemenyi(blocks)[1] == pytest.approx(q * math.sqrt(columns * (columns + 1) / (6 * 30)), rel=3e-4)


def test_values_within_the_resolution_tie():
    assert stats.rankdata(tied([0, 3e-16, 9e-9, 2e-8], 1e-8)).tolist() == [2, 2, 2, 4]


@pytest.mark.parametrize("optimizers", [2, 3, 5, 8, 28])
@pytest.mark.parametrize("paired", [False, True])
def test_the_runs_needed_are_the_fewest_that_can_decide(optimizers, paired):
    def least_p(runs):
        low = np.arange(1.0, runs + 1)
        return math.comb(optimizers, 2) * wilcoxon(low, 100 * low, paired, exact=True).p_value

    needed = runs_needed(optimizers, paired)
    assert least_p(needed) < 0.05 <= least_p(needed - 1)


@pytest.mark.parametrize("optimizers", [2, 3, 4, 5, 6])
def test_the_problems_needed_are_the_fewest_that_can_decide(optimizers):
    def can_decide(problems):
        return nemenyi([range(optimizers)] * problems, exact=True)[1] < optimizers - 1

    needed = problems_needed(optimizers)
    assert (can_decide(needed - 1), can_decide(needed)) == (False, True)
