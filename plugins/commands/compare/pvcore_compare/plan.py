"""Every run of a comparison, settled and checked before the first begins."""

import functools
import hashlib
import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

from attrs import evolve, frozen

import pvcore
from pvcore_compare.cases import Case, cases_of
from pvcore_compare.settings import Settings, check_size, suggestion

DEFAULT_RUNS = 30
DEFAULT_TOLERANCE = 1e-4


@frozen(kw_only=True, eq=False)
class Cell:
    """One optimizer on one problem. ``set`` has every option, and ``fault`` says why it cannot start."""

    case: Case
    label: str
    optimizer: str
    set: Mapping[str, Any]
    is_reconstruction: bool = False
    fault: pvcore.Diagnostic | None = None

    @property
    def plugins(self) -> list[tuple[str, str]]:
        used = [
            (kind, self.case.options[kind]) for kind in ("model", "objective") if kind in self.case.options
        ]
        polisher = [("optimizer", "least-squares")] if self.case.options.get("polish") else []
        return [*used, ("optimizer", self.optimizer), *polisher]


@frozen(kw_only=True, eq=False)
class Plan:
    title: str
    cells: tuple[Cell, ...]
    runs: int
    seed: int
    shared_starts: bool
    tolerance: float
    against: str

    @functools.cached_property
    def _cells_by_case(self) -> dict[Case, list[Cell]]:
        found: dict[Case, list[Cell]] = {}
        for cell in self.cells:
            found.setdefault(cell.case, []).append(cell)
        return found

    @property
    def cases(self) -> list[Case]:
        return list(self._cells_by_case)

    def cells_of(self, case: Case) -> list[Cell]:
        return self._cells_by_case[case]

    @functools.cached_property
    def contests(self) -> dict[tuple[str, frozenset[str]], list[Case]]:
        """The problems that are ranked together, because they share their group and their optimizers."""
        found: dict[tuple[str, frozenset[str]], list[Case]] = {}
        for case, cells in self._cells_by_case.items():
            found.setdefault((case.group, frozenset(cell.label for cell in cells)), []).append(case)
        return found

    @functools.cached_property
    def _first_optimizers(self) -> dict[str, str]:
        return {cell.case.group: cell.label for cell in reversed(self.cells)}

    def against_in(self, case: Case) -> str:
        """The optimizer that the others are judged against: the one chosen, or the first of the group."""
        return self.against or self._first_optimizers[case.group]

    def seed_of(self, cell: Cell, run: int) -> int:
        """It depends on nothing else in the plan, so adding a problem or an optimizer changes no other run."""
        names = [self.seed, cell.case.name, None if self.shared_starts else cell.label, run]
        return int.from_bytes(hashlib.sha256(json.dumps(names).encode()).digest()[:4]) >> 1


def make_plan(settings: Settings) -> Plan:
    found = [(case, problem) for problem in settings["problems"] for case in cases_of(problem)]
    runs = settings.get("runs", DEFAULT_RUNS)
    check_size(runs * sum(len(problem["optimizers"]) for _, problem in found))
    labels = _distinct([case for case, _ in found])
    cells = []
    for (case, problem), label in zip(found, labels):
        named = evolve(case, label=label)
        entries = problem["optimizers"]
        for twin, count in Counter(entry["label"] for entry in entries).items():
            if count > 1:
                raise pvcore.UsageError(
                    f"The optimizer {twin} is entered twice. Keep one, or give one of them its own options "
                    "(gwo:population=50) or label."
                )
        cells += [_cell(named, entry, problem) for entry in entries]
    offered = {key for cell in cells for key in cell.set}
    for key in {key: None for problem in settings["problems"] for key in problem.get("set", ())}:
        if key not in offered and not any(cell.fault for cell in cells):
            raise pvcore.UsageError(
                f"No optimizer or objective here has the option '{key}'.{suggestion(key, offered)}"
            )
    entered, against = dict.fromkeys(cell.label for cell in cells), settings.get("against", "")
    if against and against not in entered:
        raise pvcore.UsageError(
            f"--against must name an optimizer of this comparison, not '{against}'. Choose from: {', '.join(entered)}."
        )
    return Plan(
        title=settings.get("title", "Comparison of optimizers"),
        cells=tuple(cells),
        runs=runs,
        against=against,
        seed=settings.get("seed", 0),
        shared_starts=settings.get("shared_starts", False),
        tolerance=settings.get("tolerance", DEFAULT_TOLERANCE),
    )


def _distinct(cases: list[Case]) -> list[str]:
    """Problems of one name are told apart by the first of these that differs: file, place in it, box, order."""
    labels = [case.label for case in cases]
    for detail in (
        lambda case: case.source,
        lambda case: case.reading.get("curve"),
        lambda case: box if isinstance(box := case.options.get("box"), str) else "",
        lambda case: case.function and not case.function.is_standard and cases.index(case) + 1,
    ):
        variants = Counter(label for label, _ in set(zip(labels, map(detail, cases))))
        labels = [
            f"{label} ({detail(case)})" if variants[label] > 1 and detail(case) else label
            for case, label in zip(cases, labels)
        ]
    counts = Counter(labels)
    for case, label in zip(cases, labels):
        if counts[label] > 1:
            raise pvcore.UsageError(
                f"The problem {case.label} is entered twice. Keep one, or give each its own label in a plan."
            )
    return labels


def _cell(case: Case, entry: Settings, problem: Settings) -> Cell:
    name = entry["name"]
    cell = Cell(case=case, label=entry["label"], optimizer=name, set={})
    try:
        optimizer = pvcore.load("optimizer", name)
        declared = [*optimizer.options, *case.shared_options]
        shared = problem.get("set", {})
        given = {each.name: shared[each.name] for each in declared if each.name in shared} | entry["set"]
        pvcore.fit_all([], optimizer=name, set=given, **case.options)
    except pvcore.PluginError as error:
        return evolve(cell, fault=error.message)
    for option in case.shared_options:
        if option.name in entry["set"]:
            raise pvcore.UsageError(
                f"{option.name} is an option of the objective or the model, which all optimizers must share. "
                "Use --set."
            )
    options = {
        each.name: each.parse(given[each.name]) if each.name in given else each.default for each in declared
    }
    return evolve(cell, set=options, is_reconstruction=optimizer.reconstruction)
