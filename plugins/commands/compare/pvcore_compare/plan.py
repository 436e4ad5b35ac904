"""Every run of a comparison, settled and checked before the first begins."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from attrs import evolve, frozen

import pvcore
from pvcore_compare.cases import Case, cases_of
from pvcore_compare.settings import Settings, suggestion

DEFAULT_RUNS = 30
DEFAULT_TOLERANCE = 1e-4
_MOST_DOUBTS = 10


@frozen(kw_only=True, eq=False)
class Cell:
    """One optimizer on one problem. ``set`` has every option, and ``fault`` says why it cannot start."""

    case: Case
    label: str
    optimizer: str
    set: Mapping[str, Any]
    group: str
    fault: str = ""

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

    @property
    def cases(self) -> list[Case]:
        return list(dict.fromkeys(cell.case for cell in self.cells))

    def cells_of(self, case: Case) -> list[Cell]:
        return [cell for cell in self.cells if cell.case is case]

    def seed_of(self, cell: Cell, run: int) -> int:
        """It depends on nothing else in the plan, so adding a problem or an optimizer changes no other run."""
        names = [self.seed, cell.case.name, None if self.shared_starts else cell.label, run]
        return int.from_bytes(hashlib.sha256(json.dumps(names).encode()).digest()[:4]) >> 1

    def notes(self) -> Iterator[str]:
        """What was assumed, and what goes beyond the budget."""
        assumed: dict[tuple[str, ...], dict[str, None]] = {}
        for case in self.cases:
            if case.defaults and case.subject is not None:
                assumed.setdefault(case.defaults, {})[case.subject.name] = None
        for defaults, names in assumed.items():
            some = ", ".join(list(names)[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
            yield f"Using {' and '.join(defaults)} for {some}, as the papers do."
        doubts: dict[str, str] = {}
        for subject in (case.subject for case in self.cases if case.subject is not None):
            for warning in subject.warnings:
                doubts.setdefault(warning, subject.name)
        yield from [f"{name}: {warning}" for warning, name in doubts.items()][:_MOST_DOUBTS]
        if any(case.options.get("polish") for case in self.cases):
            yield "Each run is polished by least squares, beyond its budget."


def make_plan(settings: Settings) -> Plan:
    found = [(case, problem) for problem in settings["problems"] for case in cases_of(problem)]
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
    return Plan(
        title=settings.get("title", "Comparison of optimizers"),
        cells=tuple(cells),
        runs=settings.get("runs", DEFAULT_RUNS),
        seed=settings.get("seed", 0),
        shared_starts=settings.get("shared_starts", False),
        tolerance=settings.get("tolerance", DEFAULT_TOLERANCE),
    )


def _distinct(cases: list[Case]) -> list[str]:
    """Namesakes are told apart by the first of these in which they differ: file, place in it, box."""
    labels = [case.label for case in cases]
    for detail in (
        lambda case: case.source,
        lambda case: case.reading.get("curve"),
        lambda case: box if isinstance(box := case.options.get("box"), str) else "",
    ):
        variants = Counter(label for label, _ in set(zip(labels, map(detail, cases))))
        labels = [
            f"{label} ({detail(case)})" if variants[label] > 1 and detail(case) else label
            for case, label in zip(cases, labels)
        ]
    for case, label in zip(cases, labels):
        if labels.count(label) > 1:
            raise pvcore.UsageError(
                f"The problem {case.label} is entered twice. Keep one, or give each its own label in a plan."
            )
    return labels


def _cell(case: Case, entry: Settings, problem: Settings) -> Cell:
    name = entry["name"]
    cell = Cell(case=case, label=entry["label"], optimizer=name, set={}, group=problem.get("group", ""))
    try:
        declared = list(pvcore.load("optimizer", name).options)
        if case.subject is not None:
            declared += pvcore.load("objective", case.options["objective"]).options
        shared = problem.get("set", {})
        given = {each.name: shared[each.name] for each in declared if each.name in shared} | entry["set"]
        pvcore.fit_all([], optimizer=name, set=given, **case.options)
    except pvcore.PluginError as error:
        return evolve(cell, fault=str(error))
    if case.subject is not None:
        for option in pvcore.load("objective", case.options["objective"]).options:
            if option.name in entry["set"]:
                raise pvcore.UsageError(
                    f"{option.name} is an option of the objective, which all optimizers must share. Use --set."
                )
    options = {
        each.name: each.parse(given[each.name]) if each.name in given else each.default for each in declared
    }
    return evolve(cell, set=options)
