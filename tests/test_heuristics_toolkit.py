"""The random stream, the functions of lanes and the shared operators."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import integrate, stats

import pvcore
from pvcore.toolkit.heuristics import chance, functions, particles, population
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import WIDTH, load, store

COUNT = 200_000
UNLIKELY = 1e-4


@compiled
def _sample(stream, count):
    drawn = np.empty((4, count))
    for start in range(0, count, WIDTH):
        store(drawn[0], start, chance.uniforms(stream))
        store(drawn[1], start, chance.normals(stream))
        store(drawn[2], start, chance.levy(stream))
    for i in range(count):
        drawn[3, i] = chance.uniform(stream)
    return drawn


@pytest.fixture(scope="module")
def drawn():
    return dict(zip(("lanes", "normal", "levy", "single"), _sample(chance.new_stream(0), COUNT)))


def test_generators_give_the_reference_sequence_of_xoshiro256_plus():
    expected = [
        5,
        211106232532999,
        211106635186183,
        9223759065350669058,
        9250833439874351877,
        13862484359527728515,
    ]
    expected = [(bits >> 12) / 2**52 for bits in expected]
    state = np.array([*np.repeat([1, 2, 3, 4], WIDTH), 1, 2, 3, 4], np.uint64)
    found = _sample(state, 2 * WIDTH)
    assert found[3, :6].tolist() == expected
    assert found[0].tolist() == [expected[0]] * WIDTH + [expected[5]] * WIDTH  # two draws each for the others


@pytest.mark.parametrize(("kind", "law"), [("lanes", "uniform"), ("single", "uniform"), ("normal", "norm")])
def test_draws_follow_their_law(drawn, kind, law):
    assert stats.kstest(drawn[kind], law).pvalue > UNLIKELY


@pytest.mark.parametrize("lag", [1, 2, 7, 8, 16])
@pytest.mark.parametrize("kind", ["lanes", "single"])
def test_draws_are_independent_within_and_across_lanes(drawn, kind, lag):
    pairs, _, _ = np.histogram2d(drawn[kind][:-lag], drawn[kind][lag:], 16, [(0, 1), (0, 1)])
    assert stats.chi2_contingency(pairs).pvalue > UNLIKELY


def test_neighbouring_seeds_and_the_first_population_are_unrelated():
    def first_point(seed):
        return pvcore.minimize(
            lambda x: x[:, 0], [0], [1], optimizer="random", evaluations=1, seed=seed
        ).value

    firsts = np.array(
        [[*_sample(chance.new_stream(seed), 1)[[0, 3], 0], first_point(seed)] for seed in range(1000)]
    )
    assert stats.kstest(firsts.ravel(), "uniform").pvalue > UNLIKELY
    assert abs(np.corrcoef(np.hstack([firsts[1:], firsts[:-1]]).T) - np.eye(6)).max() < 0.13


@pytest.mark.parametrize("size", [0.1, 1, 10, 100])
def test_levy_steps_have_the_tail_of_mantegnas_ratio(drawn, size):
    def density(below):
        return 4 * stats.norm.pdf(below) * stats.norm.sf(size * below ** (2 / 3) / 0.69657450)

    beyond = integrate.quad(
        density, 0, 8, points=[size**-1.5 / 10, min(size**-1.5, 4), min(20 * size**-1.5, 6)]
    )[0]
    assert stats.binomtest(int((abs(drawn["levy"]) > size).sum()), COUNT, beyond).pvalue > UNLIKELY


def test_every_permutation_and_every_triple_is_as_likely():
    stream, order, orders = chance.new_stream(1), np.zeros(4, np.int64), Counter()
    for _ in range(6000):
        chance.shuffle(stream, order)
        orders[tuple(order)] += 1
    triples = Counter(chance.pick_three(stream, 5, 2) for _ in range(6000))
    assert set(orders) == set(itertools.permutations(range(4)))
    assert set(triples) == set(itertools.permutations([0, 1, 3, 4], 3))
    assert min(stats.chisquare(list(each.values())).pvalue for each in (orders, triples)) > UNLIKELY


def test_roulette_follows_the_weights_and_skips_zeros():
    stream, weights = chance.new_stream(2), np.array([0, 3, 1, 0, 2, 5, 1, 1, 4, 3, 0.0])
    counts = np.bincount([chance.roulette(stream, weights.cumsum()) for _ in range(20_000)], minlength=11)
    assert not counts[weights == 0].any()
    assert stats.chisquare(counts[weights > 0], 1000 * weights[weights > 0]).pvalue > UNLIKELY


@compiled
def _apply(x):
    out = np.empty((4, x.size))
    for start in range(0, x.size, WIDTH):
        store(out[0], start, functions.log(load(x, start)))
        store(out[1], start, functions.cos_turns(load(x, start)))
        store(out[2], start, functions.sin_turns(load(x, start)))
        store(out[3], start, functions.gather(x, load(x, start)))
    return out


def test_functions_of_lanes_agree_with_numpy():
    positive, turns = (
        np.append(np.geomspace(1e-300, 1e9, 5001), np.linspace(0.5, 2, 5001)),
        np.linspace(-2, 2, 4001),
    )
    np.testing.assert_allclose(_apply(positive)[0], np.log(positive), rtol=1e-15)
    np.testing.assert_allclose(
        _apply(turns)[1:3], [np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)], 0, 3e-15
    )


def test_gather_reads_nothing_outside_its_array():
    assert _apply(np.array([2.9, 0.0, 4.0, 5.0, -1.0]))[3].tolist() == [4.0, 2.9, -1.0, 0.0, 0.0]


@pytest.mark.parametrize("size", [1, 7, 8, 9, 64, 101])
def test_rank_is_a_stable_sort(size):
    values, order = (
        np.random.default_rng(size).choice([-1.5, -0.0, 0.0, 2.0, 3.0, np.inf], size),
        np.empty(size, np.int64),
    )
    population.rank(values, order)
    assert order.tolist() == np.argsort(values, kind="stable").tolist()


@pytest.fixture
def probe(register):
    def run(search, **budget):
        register("probe", pvcore.Optimizer(search=search, counts_iterations=True))
        return pvcore.minimize(lambda x: x[:, 0], [0], [1], optimizer="probe", **budget)

    return run


@pytest.mark.parametrize(
    ("budget", "expected"),
    [
        ({"iterations": 4}, [0.25, 0.5, 0.75, 1]),
        ({"evaluations": 50}, [0, 0.25, 0.5, 0.75]),
        ({"iterations": 4, "evaluations": 1000}, [0.25, 0.5, 0.75, 1]),
        ({"iterations": 1000, "evaluations": 50}, [0.001, 0.25, 0.5, 0.75]),
    ],
)
def test_only_a_schedule_in_iterations_is_shifted(probe, budget, expected):
    schedule = []

    def search(problem):
        points, _ = population.first_population(problem, 10)
        while problem.next_iteration():
            schedule.append(population.progress_at(problem, 1))
            problem.evaluate(points)

    probe(search, **budget)
    assert schedule == expected


def test_a_swarm_is_given_up_only_after_ten_thousand_idle_sweeps_in_a_row(probe):
    def search(problem):
        watch, sweeps = np.zeros(2, np.int64), 0
        while not particles.has_strayed(problem, watch) and problem.next_iteration():
            sweeps += 1
            if sweeps == 9000:
                problem.evaluate_one([0.5])

    assert probe(search, evaluations=10).iterations == 19_000
