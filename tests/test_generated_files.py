"""A short run of benchmarks/reading.py."""

import collections
import runpy
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def generator():
    benchmarks = Path(__file__).parents[1] / "benchmarks"
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(benchmarks)
        return runpy.run_path(str(benchmarks / "reading.py"))


def test_generated_files_are_read_rightly_or_not_in_silence(generator):
    outcomes = {seed: generator["outcome"](seed) for seed in range(250)}
    assert {layout for layout, _ in outcomes.values()} == set(generator["LAYOUTS"])
    assert not [seed for seed, (_, verdict) in outcomes.items() if verdict == "silently wrong"]
    assert collections.Counter(verdict for _, verdict in outcomes.values())["right"] >= 0.95 * len(outcomes)
