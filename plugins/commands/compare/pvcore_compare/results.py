"""What a comparison returns."""

import functools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from attrs import field, frozen

if TYPE_CHECKING:
    import pvcore
    from pvcore_compare.statistics import Floats


@frozen(kw_only=True, eq=False)
class Run:
    """``history`` has rows of evaluations and best value. A failed run has only its ``message``."""

    problem: str
    optimizer: str
    run: int
    seed: int
    value: float = math.nan
    evaluations: int | None = None
    seconds: float = math.nan
    parameters: Mapping[str, float] = field(factory=dict)
    message: str = ""
    history: "Floats" = field(repr=False)

    @property
    def failed(self) -> bool:
        return math.isnan(self.value)


@frozen(kw_only=True)
class Target:
    """A run succeeds at or below ``threshold``. ``origin`` says where ``best_known`` comes from."""

    best_known: float
    threshold: float
    origin: str


@frozen(kw_only=True)
class Summary:
    """One row of summary.csv. The statistics are of the runs that finished; the success rate is of all."""

    problem: str
    optimizer: str
    runs: int
    failed: int
    min: float
    median: float
    mean: float
    max: float
    sd: float
    best_known: float
    successes: int
    success_rate: float
    evaluations_to_success: float
    evaluations: float
    seconds_min: float
    seconds_median: float
    seconds_mean: float
    seconds_max: float
    seconds_sd: float


@frozen(kw_only=True)
class Ranking:
    """Friedman's mean ranks, best first, over ``problems``, or over the runs if there is only one."""

    group: str
    problems: tuple[str, ...]
    ranks: Mapping[str, float]
    statistic: float
    p_value: float


@frozen(kw_only=True)
class PairTest:
    """``effect`` is the chance that a run of ``first`` beats one of ``second``; ``better`` may be empty."""

    problem: str
    first: str
    second: str
    test: str
    p_value: float
    p_holm: float
    effect: float
    better: str


@frozen(kw_only=True, eq=False)
class Comparison:
    """``targets`` and ``best`` go by problem; ``best`` scores the best parameters of each curve and datasheet."""

    runs: tuple[Run, ...] = field(repr=False)
    summary: tuple[Summary, ...]
    rankings: tuple[Ranking, ...]
    tests: tuple[PairTest, ...] = field(repr=False)
    targets: Mapping[str, Target] = field(repr=False)
    best: Mapping[str, "pvcore.FitResult"] = field(repr=False)
    settings: Mapping[str, Any] = field(repr=False)
    versions: Mapping[str, str] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)

    @functools.cached_property
    def _runs_by_problem(self) -> dict[str, list[Run]]:
        found: dict[str, list[Run]] = {}
        for run in self.runs:
            found.setdefault(run.problem, []).append(run)
        return found

    def runs_of(self, problem: str, optimizer: str | None = None) -> list[Run]:
        return [run for run in self._runs_by_problem[problem] if optimizer in (None, run.optimizer)]

    def best_run(self, problem: str, optimizer: str | None = None) -> Run | None:
        finished = [run for run in self.runs_of(problem, optimizer) if not run.failed]
        return min(finished, key=lambda run: run.value, default=None)
