"""A curve as the file has it, before units, sign and checks."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import define, field

from pvcore import Diagnostic
from pvcore_table.cells import Cells, Floats, Indices, fillers
from pvcore_table.facts import Fact
from pvcore_table.names import CONDITIONS, STATED, Heading
from pvcore_table.units import parse_quantity


@define(eq=False)
class Trace:
    """``axes`` head its voltage and current. ``problem`` is why it cannot be used, beginning with the place.

    ``guessed`` means that only their order told voltage from current, and ``turned`` that the currents were
    put in reverse order.
    """

    voltage: Floats
    current: Floats
    axes: tuple[Heading, Heading]
    origin: dict[str, str]
    name: str = ""
    sweep: str = ""
    guessed: bool = False
    turned: bool = False
    is_density: bool = False
    problem: str = ""
    units: str = ""
    voltage_factor: float = 1.0
    current_factor: float = 1.0
    facts: list[Fact] = field(factory=list)
    labels: dict[str, str] = field(factory=dict)
    notes: list[str] = field(factory=list)
    warnings: list[str] = field(factory=list)


def describe_column(column: int, heading: Heading) -> str:
    return f"column {column + 1}" + (f" '{heading.text}'" if heading.text else "")


def describe_place(cells: Cells, rows: Indices) -> dict[str, str]:
    first, last = str(rows.min() + 1), str(rows.max() + 1)
    place = f"{'rows' if cells.grid.sheet else 'lines'} {first} to {last}"
    return {"place": place, "first_line": first, "last_line": last}


def attach_columns(
    cells: Cells, columns: dict[int, Heading], rows: Indices, starts: Indices, traces: Sequence[Trace]
) -> dict[str, str]:
    """Gives each trace the conditions and labels in ``columns``. Its rows begin at its entry in ``starts``.

    Returns the entries of the curves' origin that say which columns those were.
    """
    taken, unconverted, labelling = set(), [], []
    for column, heading in columns.items():
        keys = cells.keys(rows, column)
        lows, highs = np.fmin.reduceat(keys, starts), np.fmax.reduceat(keys, starts)
        is_clock = heading.text == "T" and not heading.unit and (highs - lows > 0.3 * np.abs(highs)).any()
        if heading.role in (*CONDITIONS, *STATED) and heading.role not in taken and not heading.strange:
            if not is_clock and (heading.text != "E" or heading.unit or (lows == highs).all()):
                taken.add(heading.role)
                for trace, fact in zip(traces, _means(cells, column, heading, rows, starts, traces)):
                    trace.facts += fact
                if _is_unconverted(heading, highs):
                    unconverted.append(f"{heading.role}:{column}")
            continue
        # Of a time that runs during the sweep, the first is kept.
        kept = (lows == highs) | ((highs > 1e99) & (heading.role == "time"))
        filled = np.flatnonzero(~np.isnan(keys))
        firsts = rows[filled[np.searchsorted(filled, starts[kept])]]
        for index, row in zip(np.flatnonzero(kept).tolist(), firsts.tolist()):
            traces[index].labels[heading.text] = cells.text(row, column)
        labelling += [str(column)] * bool(kept.any())
    return {"condition_columns": ",".join(unconverted), "label_columns": ",".join(labelling)}


def _is_unconverted(heading: Heading, highs: Floats) -> bool:
    """Whether the column's numbers are the curves' conditions as they stand, and draw no note."""
    if heading.role not in CONDITIONS or (highs > 1e99).any():
        return False
    if heading.unit:
        return heading.unit.factor == 1 and not heading.unit.offset
    if heading.role == "temperature":
        return not (highs > 200).any()
    if heading.role == "irradiance":
        return heading.text.lower().startswith(("irr", "g", "poa", "eff"))
    return heading.role != "area"


def _means(
    cells: Cells, column: int, heading: Heading, rows: Indices, starts: Indices, traces: Sequence[Trace]
) -> Iterator[list[Fact]]:
    values = cells.values[rows, column]
    if (unreal := fillers(values)).any():  # a curve that has nothing else keeps them, and says so
        has_real = np.logical_or.reduceat(~unreal & ~np.isnan(values), starts)
        values[starts[0] :][unreal[starts[0] :] & np.repeat(has_real, np.diff(starts, append=len(rows)))] = (
            np.nan
        )
    known = ~np.isnan(values)
    lows, highs = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    means = np.add.reduceat(np.where(known, values, 0), starts) / np.add.reduceat(
        known, starts, dtype=int
    ).clip(1)
    for trace, row, low, high, mean in zip(
        traces, *(part.tolist() for part in (rows[starts], lows, highs, means))
    ):
        if low <= high:
            if heading.role == "irradiance" and high - low > 0.05 * abs(high) > 1:
                trace.warnings.append(
                    Diagnostic.warning(
                        "unsteady-irradiance",
                        f"'{heading.text}' moves from {low:g} to {high:g} within this curve.",
                    )
                )
            unit = None if cells.codes[row, column] < 0 else heading.unit
            yield [Fact(heading.role, [low if low == high else mean], unit, heading.text, row)]
        elif quantity := parse_quantity(cells.text(row, column), cells.grid.decimal):
            yield [Fact(heading.role, [quantity[0]], quantity[1], heading.text, row)]
        else:
            yield []
