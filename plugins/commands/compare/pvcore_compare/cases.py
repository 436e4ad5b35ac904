"""From a stated problem to what is solved: a curve, a datasheet or a test function, with its options."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from attrs import evolve, frozen

import pvcore
from pvcore.toolkit.references import best_known
from pvcore_compare.functions import FUNCTIONS
from pvcore_compare.settings import BUDGETS, READING, Settings, listed, suggestion

DEFAULT_EVALUATIONS = 50_000
_DEFAULT_DIMENSIONS = 30
_MOST_DIMENSIONS = 10_000
_CONDITIONS = ("cells", "strings", "temperature", "irradiance", "area")

Subject = pvcore.Curve | pvcore.Datasheet


@frozen(kw_only=True, eq=False)
class Case:
    """One problem. Without a ``subject`` it is the test function that ``source`` names.

    ``name`` settles its seeds, and ``label`` is what the user sees. ``options`` go to ``pvcore.fit_all``;
    with ``reading``, they repeat a run from ``source``.
    """

    name: str
    label: str
    source: str
    subject: Subject | None = None
    dimensions: int = 0
    options: Mapping[str, Any]
    reading: Mapping[str, Any]
    best_known: float | None = None
    defaults: tuple[str, ...] = ()

    @property
    def budget(self) -> dict[str, int]:
        return {key: self.options[key] for key in BUDGETS if key in self.options}


def cases_of(problem: Settings) -> list[Case]:
    source = problem["source"]
    budget = {key: problem[key] for key in BUDGETS if key in problem} or {"evaluations": DEFAULT_EVALUATIONS}
    if isinstance(source, str) and source in FUNCTIONS and not os.path.isfile(source):
        cases = [_function(problem, budget)]
    else:
        cases = list(_fits(problem, budget))
    if "label" not in problem:
        return cases
    if len(cases) > 1:
        return [evolve(case, label=f"{problem['label']} {case.label}") for case in cases]
    return [evolve(cases[0], label=problem["label"])]


def _function(problem: Settings, budget: Settings) -> Case:
    source, dimensions = problem["source"], problem.get("dimensions", _DEFAULT_DIMENSIONS)
    if not 2 <= dimensions <= _MOST_DIMENSIONS:
        raise pvcore.UsageError(f"{source} takes 2 to {_MOST_DIMENSIONS:,} dimensions, not {dimensions}.")
    if problem.get("polish"):
        raise pvcore.UsageError(f"{source} has no residuals to polish. Leave out --polish.")
    name = source if dimensions == _DEFAULT_DIMENSIONS else f"{source}:{dimensions}"
    known = problem.get("best_known", 0.0)
    return Case(
        name=name,
        label=name,
        source=source,
        dimensions=dimensions,
        options=budget,
        reading={},
        best_known=known,
    )


def _fits(problem: Settings, budget: Settings) -> Iterator[Case]:
    source = problem["source"]
    reading = {key: problem[key] for key in READING if key in problem}
    subjects = _subjects(source, problem.get("objective"), reading)
    if problem.get("pool"):
        pooled = pvcore.fit_all(subjects, pool=True, evaluations=1)[0].curve
        subjects, reading = [pooled or subjects[0]], reading | {"pool": True}
    is_bundled = (
        isinstance(source, str) and source != "-" and (os.path.isdir(source) or not os.path.exists(source))
    )
    for number, subject in enumerate(subjects, 1):
        is_curve = isinstance(subject, pvcore.Curve)
        chosen = {"objective": "rmse-residual" if is_curve else "datasheet-rmse"}
        chosen |= {"box": "literature"} if is_bundled else {}
        defaults = {key: value for key, value in chosen.items() if key not in problem}
        stated = {
            key: problem[key] for key in ("objective", "box", "bound", "fix", "polish") if problem.get(key)
        }
        for model in listed(problem.get("model")) or ["sdm"]:
            if model == "auto":
                raise pvcore.UsageError(
                    "A comparison needs one model for each problem. Name it, such as sdm."
                )
            options = {"model": model, "box": "auto"} | chosen | stated | budget
            name = f"{subject.name}:{model}"
            known = _tabulated(subject, options, problem) if is_bundled else None
            yield Case(
                name=name,
                label=name + problem.get("suffix", ""),
                source=os.fspath(source) if isinstance(source, str | os.PathLike) else "",
                subject=subject,
                options=options,
                reading=reading | ({"curve": number} if len(subjects) > 1 else {}),
                best_known=problem.get("best_known", known),
                defaults=tuple(f"--{key} {value}" for key, value in defaults.items()),
            )


def _subjects(source: Any, objective: str | None, reading: Settings) -> Sequence[Subject]:
    if isinstance(source, Subject):
        stated = {key: reading[key] for key in _CONDITIONS if key in reading and hasattr(source, key)}
        takes = "curves" if isinstance(source, pvcore.Curve) else "datasheets"
        if objective is not None and pvcore.load("objective", objective).takes != takes:
            raise pvcore.UsageError(f"{objective} does not take {takes}. Choose another objective.")
        return [evolve(source, **stated)]
    if objective is None:
        takes_sheets = _holds_datasheets(source, reading)
    else:
        takes_sheets = pvcore.load("objective", objective).takes == "datasheets"
    if takes_sheets:
        return pvcore.read_datasheets(source, **reading)
    try:
        return pvcore.read_curves(source, **reading)
    except pvcore.InputError as error:
        if isinstance(source, str) and not os.path.exists(source) and (hint := suggestion(source, FUNCTIONS)):
            raise pvcore.InputError(f"{source}: no such file or test function.{hint}") from error
        raise


def _holds_datasheets(source: Any, reading: Settings) -> bool:
    """Asked before reading curves, because a table of datasheets has columns that would pass for one."""
    if source == "-" or (os.path.exists(source) and not os.path.isfile(source)):  # a pipe is read only once
        return False
    log = logging.getLogger("pvcore")
    disabled, log.disabled = log.disabled, True  # what a reader says of the wrong kind of file would mislead
    try:
        return any(not sheet.refusal for sheet in pvcore.read_datasheets(source, **reading))
    except pvcore.PvcoreError:
        return False
    finally:
        log.disabled = disabled


def _tabulated(subject: Subject, options: Settings, problem: Settings) -> float | None:
    """The best known value, which holds only while the curve, its conditions and the box are untouched."""
    if not isinstance(subject, pvcore.Curve) or "bound" in options or "fix" in options:
        return None
    original = pvcore.read_curves(problem["source"])[0]
    if (subject.cells, subject.temperature) != (original.cells, original.temperature):
        return None
    return best_known(subject.name, options["model"], options["objective"], options["box"])
