"""What a comparison returns."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from attrs import Factory, field, frozen

import pvcore
from pvcore.toolkit.diagnostics import diagnostics_of
from pvcore.toolkit.frames import Displayed
from pvcore.toolkit.reports import Block, Report, Table

if TYPE_CHECKING:
    from pvcore_compare.statistics import Floats

Row = TypeVar("Row")


def _also_dataclass(kind: type[Row]) -> type[Row]:
    """``pandas.DataFrame(rows)`` makes columns of the fields of dataclasses only."""
    return dataclasses.dataclass(init=False, repr=False, eq=False)(kind)


@_also_dataclass
@frozen(kw_only=True, eq=False)
class Run:
    """``history`` has rows of evaluations and best value. A failed run has only its ``message``.

    ``status`` is ok, warning or failed, and ``budget_spent`` is a share of the budget.
    """

    problem: str
    optimizer: str
    run: int
    seed: int = field(repr=False)
    value: float = math.nan
    evaluations: int | None = None
    seconds: float = field(default=math.nan, repr=False)
    parameters: Mapping[str, float] = field(factory=dict, repr=False)
    diagnostics: tuple[pvcore.Diagnostic, ...] = field(default=(), repr=False)
    message: str = field(default=Factory(lambda run: " ".join(run.diagnostics), takes_self=True), repr=False)
    status: str = field(init=False)
    budget_spent: float = field(default=math.nan, repr=False)
    evaluations_to_success: int | None = field(default=None, repr=False)
    history: "Floats" = field(repr=False)

    @status.default
    def _status(self) -> str:
        return "failed" if self.failed else "warning" if self.message else "ok"

    @property
    def failed(self) -> bool:
        return math.isnan(self.value)


@frozen(kw_only=True)
class Published:
    """A value as it was printed. It is ``impossible`` if it lies below the proven bound, however it was rounded."""

    source: str
    value: str
    impossible: bool


@frozen(kw_only=True)
class Target:
    """A run succeeds at or below ``threshold``. ``origin`` says where ``best_known`` comes from.

    Values within ``resolution`` tie. No parameters in the box give less than ``lower_bound``, if one is proven.
    """

    best_known: float
    threshold: float
    origin: str
    resolution: float = 0.0
    lower_bound: float | None = None
    published: tuple[Published, ...] = field(default=(), repr=False)

    @property
    def is_proven(self) -> bool:
        """Whether the best known value is the least possible, to one part in 100,000."""
        return (
            self.lower_bound is not None and 0 <= self.best_known - self.lower_bound <= 1e-5 * self.best_known
        )


@_also_dataclass
@frozen(kw_only=True)
class Summary:
    """One row of summary.csv. The statistics are of the runs that finished; the success rate is of all.

    ``verdict`` is better, undecided or worse: how this optimizer did beside the one in ``against``.
    """

    problem: str
    optimizer: str
    runs: int
    failed: int
    min: float
    median: float
    mean: float
    max: float
    sd: float
    best_known: float = field(repr=False)
    successes: int
    success_rate: float = field(repr=False)
    evaluations_to_success: float = field(repr=False)
    evaluations: float = field(repr=False)
    seconds_min: float = field(repr=False)
    seconds_median: float = field(repr=False)
    seconds_mean: float = field(repr=False)
    seconds_max: float = field(repr=False)
    seconds_sd: float = field(repr=False)
    ert: float = field(default=math.inf, repr=False)
    best_mean: bool = field(default=False, repr=False)
    against: str = field(default="", repr=False)
    verdict: str = field(default="", repr=False)
    budget_spent: float = field(default=math.nan, repr=False)
    underspent: bool = field(default=False, repr=False)
    reconstruction: bool = field(default=False, repr=False)


@_also_dataclass
@frozen(kw_only=True)
class Ranking:
    """Friedman's mean ranks, best first, over ``problems``, or over the runs if there is only one.

    Over several problems, two ranks differ if they are more than ``critical_difference`` apart.
    """

    group: str
    problems: tuple[str, ...] = field(repr=False)
    ranks: Mapping[str, float]
    statistic: float
    p_value: float
    critical_difference: float = math.nan
    underspent: tuple[str, ...] = ()
    reconstructions: tuple[str, ...] = ()


@_also_dataclass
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


@_also_dataclass
@frozen(kw_only=True)
class PostHocTest:
    """Two mean ranks over ``problems``. ``p_value`` is Nemenyi's, exact for few problems, and decides ``better``.

    ``p_nemenyi`` is its large-sample form, and ``p_holm`` that of the normal test with Holm's correction.
    """

    group: str
    problems: tuple[str, ...] = field(repr=False)
    first: str
    second: str
    difference: float
    p_value: float
    p_nemenyi: float
    p_holm: float
    better: str


class Rows(tuple[Row, ...], Displayed):
    """A tuple of rows of one ``kind``, which is also the table of its CSV file."""

    kind: type

    @classmethod
    def of(cls, kind: type[Row], rows: Iterable[Row]) -> "Rows[Row]":
        made = cls(rows)
        made.kind = kind
        return made

    def __repr__(self) -> str:
        return f"<{len(self):,} row{'s' * (len(self) != 1)} of {self.kind.__name__}>"

    def table(self) -> Table:
        from pvcore_compare.tables import flat_table

        return flat_table(self)

    def report(self) -> Report:
        table = self.table()
        return Report(
            title=self.kind.__name__,
            document=lambda: {"rows": [dict(zip(table.columns, row)) for row in table.rows]},
            table=lambda: table,
            blocks=lambda: [table],
        )


@frozen(kw_only=True, eq=False, repr=False)
class Comparison(Displayed):
    """``targets`` and ``best`` go by problem; ``best`` scores the best parameters of each curve and datasheet."""

    runs: Rows[Run]
    summary: Rows[Summary]
    rankings: Rows[Ranking]
    tests: Rows[PairTest]
    post_hoc: Rows[PostHocTest]
    targets: Mapping[str, Target]
    best: Mapping[str, "pvcore.FitResult"]
    settings: Mapping[str, Any]
    versions: Mapping[str, str]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        counts = {
            "problem": len(self.targets),
            "optimizer": len({row.optimizer for row in self.summary}),
            "run": len(self.runs),
            "failure": sum(row.failed for row in self.summary),
            "warning": len(self.warnings),
        }
        parts = (f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items() if count)
        return f"<Comparison: {', '.join(parts)}>"

    @property
    def messages(self) -> tuple[str, ...]:
        return (*self.warnings, *self.notes)

    @property
    def diagnostics(self) -> tuple[pvcore.Diagnostic, ...]:
        return diagnostics_of(self.messages, len(self.warnings))

    @functools.cached_property
    def _runs_by_problem(self) -> dict[str, list[Run]]:
        found: dict[str, list[Run]] = {}
        for run in self.runs:
            found.setdefault(run.problem, []).append(run)
        return found

    @functools.cached_property
    def _summary_by_problem(self) -> dict[str, list[Summary]]:
        found: dict[str, list[Summary]] = {}
        for row in self.summary:
            found.setdefault(row.problem, []).append(row)
        return found

    def runs_of(self, problem: str, optimizer: str | None = None) -> list[Run]:
        return [run for run in self._runs_by_problem[problem] if optimizer in (None, run.optimizer)]

    def summary_of(self, problem: str) -> list[Summary]:
        return list(self._summary_by_problem[problem])

    def best_run(self, problem: str, optimizer: str | None = None) -> Run | None:
        finished = [run for run in self.runs_of(problem, optimizer) if not run.failed]
        return min(finished, key=lambda run: run.value, default=None)

    def report(self) -> Report:
        """The JSON document, the summary as the flat table, and the page of report.html."""
        from pvcore_compare import page, tables

        return Report(
            title=self.settings["title"],
            document=lambda: tables.document(self),
            table=self.summary.table,
            blocks=lambda: page.report(self),
        )

    def _repr_html_(self) -> str:
        from pvcore_compare import page

        return _Page(page.overview(self))._repr_html_()


@frozen
class _Page(Displayed):
    blocks: Iterable[Block]

    def report(self) -> Report:
        return Report(title="", document=dict, table=lambda: Table([], []), blocks=lambda: self.blocks)
