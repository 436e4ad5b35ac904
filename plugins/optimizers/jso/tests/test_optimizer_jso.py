import numpy as np
import pytest

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("optimizer", "jso")


def reference(run, population):
    first_size = population or int(25 * np.sqrt(run.dimensions) * np.log(run.dimensions) + 0.5)
    x, values = run.start(first_size)
    memory_f, memory_cr, slot, archive, p = np.full(5, 0.3), np.full(5, 0.8), 0, [], 0.25
    for t in range(1, run.iterations + 1):
        s, size, order, trials = t / run.iterations, len(x), np.argsort(values, kind="stable"), x.copy()
        means = np.append(memory_f[:4], 0.9), np.append(memory_cr[:4], 0.9)
        f, cr = run.controls(*means, size)
        f, cr = (
            np.minimum(f, 0.7 if s < 0.6 else 1),
            np.maximum(cr, np.select([s < 0.25, s < 0.5], [0.7, 0.6])),
        )
        c = np.select([s < 0.2, s < 0.4], [0.7, 0.8], 1.2)
        for i in range(size):
            while (best := order[run.pick(max(2, int(p * size + 0.5)))]) == i and s < 0.5:
                pass
            r1 = run.pick(size, i)
            rejected = [*x, *archive][run.pick(size + len(archive), i, r1)]
            crosses = (np.arange(run.dimensions) == run.pick(run.dimensions)) | (run.vector() < cr[i])
            v = x[i] + c * f[i] * (x[best] - x[i]) + f[i] * (x[r1] - rejected)
            trials[i, crosses] = run.midpoint(v, x[i])[crosses]
        parents, before = x.copy(), values.copy()
        run.select(x, values, trials, np.less_equal)
        for parent in parents[values < before]:
            if len(archive) < size:
                archive.append(parent)
            else:
                archive[run.pick(size)] = parent
        if (won := (values < before) & np.isfinite(before)).any():
            w, f, cr = before[won] - values[won], f[won], cr[won]
            memory_f[slot] = (memory_f[slot] + w @ f**2 / (w @ f)) / 2
            memory_cr[slot] = (memory_cr[slot] + (w @ cr**2 / (w @ cr) if cr.any() else -1)) / 2
            slot = (slot + 1) % 5
        x, values = run.shrink(x, values, int(first_size + (4 - first_size) * s + 0.5))
        if len(x) < size:
            archive, p = archive[: len(x)], 0.25 * (1 - s / 2)


def test_every_point_matches_plain_numpy(replay):
    replay("jso", reference, iterations=7)
    replay("jso", reference, iterations=41, population=16)


def test_median_on_rtc_france(thirty_runs):
    median, _ = thirty_runs("jso", evaluations=50_000)
    assert round(median, 4) == 9.8602


def test_refuses_too_small_a_population():
    with pytest.raises(pvcore.UsageError, match="at least 4"):
        pvcore.fit("rtc-france", optimizer="jso", set={"population": 3})
