"""The curves of a whole file, which may have several sheets."""

import re

import numpy as np

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import Grid, ReadOptions, Source, decode, read_tables
from pvcore_table.block import SHORTEST
from pvcore_table.cells import Cells
from pvcore_table.fact import Standing
from pvcore_table.finishing import finish
from pvcore_table.layouts import find_traces, stated_conditions
from pvcore_table.traces import Trace

_MOST_SETTINGS = 400  # rows on a sheet of settings
_MARKUP = re.compile(r"""\s*(\[?\s*\{\s*"|<\?xml|<!doctype|<html|<\w+>\s*<)""", re.IGNORECASE)
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


def read_workbook(source: Source, options: ReadOptions) -> list[pvcore.Curve]:
    grids = read_tables(source, options)
    found: list[tuple[Grid, list[Trace]]] = []
    refusals: list[tuple[Grid, pvcore.PvcoreError]] = []
    with np.errstate(all="ignore"):  # any numbers at all may come, and what they overflow is refused later
        for grid in grids:
            try:
                if traces := find_traces(Cells(grid), options):
                    found.append((grid, traces))
            except (pvcore.InputError, pvcore.UsageError) as error:
                refusals.append((grid, error))
        if (
            not found
            and not (refusals and grids[0].format)
            and _MARKUP.match(decode(source.content[:200]) or "")
        ):
            text = (
                f"{source.name} is JSON, XML or HTML in which no curve was found. Save the points as CSV, or as "
                'JSON in the form {"voltage": [...], "current": [...]}.'
            )
            raise pvcore.InputError(Diagnostic.error("unknown-format", text))
        if not found and refusals:
            raise max(refusals, key=lambda refusal: len(refusal[0].rows))[1]
        if not found:
            raise pvcore.InputError(
                Diagnostic.error(
                    "no-curve",
                    f"{grids[0].place() if len(grids) == 1 else source.name}: no row has two numbers. A curve "
                    "needs a column of voltages and one of currents, separated by commas, semicolons, tabs or spaces.",
                )
            )
        return finish(source.name, _from_sheets(grids, found, dict(refusals)), options)


def _from_sheets(
    grids: list[Grid], found: list[tuple[Grid, list[Trace]]], refusals: dict[Grid, pvcore.PvcoreError]
) -> list[Trace]:
    """The traces of the sheets that clearly hold curves, with a note on the other sheets."""
    found = [part for part in found if any(len(trace.voltage) >= SHORTEST for trace in part[1])] or found[:1]
    found = [part for part in found if not part[1][0].guessed] or found
    for grid, traces in found:
        form = (
            f"sheet '{grid.sheet}'" if grid.sheet else f"text separated by {_SEPARATORS.get(grid.separator)}"
        )
        for trace in traces:
            trace.origin["format"] = grid.format or form + ", with decimal commas" * (grid.decimal == ",")
            if len(found) > 1:
                trace.name = f"{grid.sheet} {trace.name}".strip()
    used = [grid for grid, _ in found]
    notes = found[0][1][0].notes
    notes += [
        Diagnostic.note("other-sheet", f"Left out: {error.message}")
        for error in refusals.values()
        if isinstance(error, pvcore.InputError)
    ]
    if unused := [
        f"'{grid.sheet}'"
        for grid in grids
        if grid not in (*used, *refusals) and any(grid.rows) and grid.sheet
    ]:
        notes.append(
            Diagnostic.note(
                "other-sheet", f"No curve was read from sheet {', '.join(unused)}. --sheet reads one alone."
            )
        )
    everything = [trace for _, traces in found for trace in traces]
    _borrow_conditions(
        [grid for grid in grids if grid.sheet and grid not in used and len(grid.rows) < _MOST_SETTINGS],
        everything,
    )
    return everything


def _borrow_conditions(grids: list[Grid], traces: list[Trace]) -> None:
    """A condition on which the other sheets agree holds for the curves that lack it."""
    stated = [(grid, fact) for grid in grids for fact in stated_conditions(Cells(grid))]
    for grid, fact in stated:
        if all(other.values[0] == fact.values[0] for _, other in stated if other.role == fact.role):
            for trace in traces:
                if all(own.role != fact.role or own.standing is Standing.MENTION for own in trace.facts):
                    trace.facts.append(fact._replace(place=f"sheet '{grid.sheet}', {fact.place}"))
                    trace.notes.append(
                        Diagnostic.note(
                            "borrowed-condition",
                            f"Sheet '{grid.sheet}' gives '{fact.name}'. --{fact.role} overrides it.",
                        )
                    )
