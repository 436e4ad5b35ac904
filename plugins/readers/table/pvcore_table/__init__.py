"""I-V curves from any table: one general reader, which finds the table instead of knowing the instrument."""

import numpy as np

import pvcore
from pvcore.toolkit.reading import Grid, ReadOptions, Source, read_tables
from pvcore_table.block import SHORTEST
from pvcore_table.cells import Cells
from pvcore_table.finishing import finish
from pvcore_table.layouts import find_traces
from pvcore_table.traces import Trace

PVCORE_API = 1

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


def read(source: Source, options: ReadOptions) -> list[pvcore.Curve]:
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
        if not found and refusals:
            raise max(refusals, key=lambda refusal: len(refusal[0].rows))[1]
        if not found:
            raise pvcore.InputError(
                f"{grids[0].place() if len(grids) == 1 else source.name}: no row has two numbers. A curve "
                "needs a column of voltages and one of currents, separated by commas, semicolons, tabs or spaces."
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
            trace.origin["format"] = form + ", with decimal commas" * (grid.decimal == ",")
            if len(found) > 1:
                trace.name = f"{grid.sheet} {trace.name}".strip()
    used = [grid for grid, _ in found]
    notes = found[0][1][0].notes
    notes += [f"Left out: {error}" for error in refusals.values() if isinstance(error, pvcore.InputError)]
    if unused := [f"'{grid.sheet}'" for grid in grids if grid not in (*used, *refusals) and any(grid.rows)]:
        notes.append(f"No curve was read from sheet {', '.join(unused)}. --sheet reads one alone.")
    return [trace for _, traces in found for trace in traces]


@pvcore.hookimpl
def pvcore_reader() -> pvcore.Reader:
    # The weakest claim, so that a reader written for one format goes first.
    return pvcore.Reader(gives="curves", claims=lambda source: 1, read=read)
