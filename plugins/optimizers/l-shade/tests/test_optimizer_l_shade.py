import numpy as np
import pytest

import pvcore
import pvcore.testing
import pvcore_l_shade

test_contract = pvcore.testing.contract_tests("optimizer", "l-shade")


def reference(run, population):
    first_size = population or 18 * run.dimensions
    x, values = run.start(first_size)
    memory_f, memory_cr, slot, archive = np.full(5, 0.5), np.full(5, 0.5), 0, []
    for t in range(1, run.iterations + 1):
        size, order, trials = len(x), np.argsort(values, kind="stable"), x.copy()
        f, cr = run.controls(memory_f, memory_cr, size)
        for i in range(size):
            best, r1 = order[run.pick(max(2, int(0.11 * size + 0.5)))], run.pick(size, i)
            rejected = [*x, *archive][run.pick(size + len(archive), i, r1)]
            crosses = (np.arange(run.dimensions) == run.pick(run.dimensions)) | (run.vector() < cr[i])
            trials[i, crosses] = run.midpoint(x[i] + f[i] * (x[best] - x[i] + x[r1] - rejected), x[i])[
                crosses
            ]
        parents, before = x.copy(), values.copy()
        run.select(x, values, trials)
        for parent in parents[values < before]:
            archive += [tuple(parent)] * (tuple(parent) not in archive)
        if (won := (values < before) & np.isfinite(before)).any():
            w, f, cr = before[won] - values[won], f[won], cr[won]
            memory_f[slot] = w @ f**2 / (w @ f)
            memory_cr[slot] = w @ cr**2 / (w @ cr) if cr.any() and not np.isnan(memory_cr[slot]) else np.nan
            slot = (slot + 1) % 5
        x, values = run.shrink(x, values, int(first_size + (4 - first_size) * t / run.iterations + 0.5))
        while len(archive) > int(1.4 * len(x) + 0.5):
            archive[run.pick(len(archive))] = archive[-1]
            archive.pop()


def test_every_point_matches_plain_numpy(replay):
    replay("l-shade", reference, iterations=11)
    replay("l-shade", reference, iterations=41, population=16)


def test_median_on_rtc_france(thirty_runs):
    median, _ = thirty_runs("l-shade", evaluations=50_000)
    assert round(median, 4) == 9.8602


def test_population_shrinks_in_line_with_the_evaluations():
    sizes = []

    def recording(points):
        sizes.append(len(points))
        return (points**2).sum(axis=1)

    pvcore.minimize(recording, [-1] * 5, [2] * 5, optimizer="l-shade", evaluations=5000)
    used = np.cumsum(sizes)
    assert sizes[:2] == [90, 90]
    assert sizes[2:-1] == np.floor(90 - 86 * used[1:-2] / 5000 + 0.5).tolist()
    assert sizes[-2] == 4


@pytest.mark.parametrize(("options", "words"), [({"population": 3}, "at least 4")])
def test_refuses_options_that_do_not_go_together(options, words):
    with pytest.raises(pvcore.UsageError, match=words):
        pvcore.fit("rtc-france", optimizer="l-shade", set=options)


def test_a_slot_whose_successes_never_crossed_stays_terminal():
    memory, before, after = np.full((2, 5), 0.5), np.array([4, 2, np.inf, 1.0]), np.array([1, 1, 0, 1.0])
    controls = np.array([[0.2, 0.6, 0.9, 0.9], [0, 0, 0.9, 0.9]])
    assert pvcore_l_shade._remember(before, after, controls, memory, 4) == 0
    assert memory[:, 4] == pytest.approx([(3 * 0.04 + 0.36) / (3 * 0.2 + 0.6), -1])
    pvcore_l_shade._remember(before, after, np.full((2, 4), 0.7), memory, 4)
    assert memory[:, 4] == pytest.approx([0.7, -1])


def test_the_archive_holds_no_point_twice():
    parents, archive = np.array([[1.0, 2.0], [2.0, 1.0], [1.0, 2.0]]), np.zeros((3, 2))
    held = pvcore_l_shade._archive(parents, np.ones(3), np.zeros(3), archive, np.zeros(3), 0)
    assert archive[:held].tolist() == [[1, 2], [2, 1]]
