"""A curve as the file has it, before units, sign and checks."""

import itertools
from collections.abc import Sequence

from attrs import define, field

from pvcore_table.cells import Cells, Floats, Indices
from pvcore_table.fact import Fact
from pvcore_table.names import Heading

Pair = tuple[int, int]
"""The columns of a voltage and of its current."""


@define(eq=False)
class Trace:
    """``axes`` head its voltage and current. ``problem`` is why it cannot be used, beginning with the place.

    ``sweep`` and ``direction`` tell it from the other sweeps in the same columns. ``guessed`` means that only
    their order told voltage from current, and ``turned`` that the currents were put in reverse order.
    ``sources`` holds each condition that the file gives, with its place.
    """

    voltage: Floats
    current: Floats
    axes: tuple[Heading, Heading]
    origin: dict[str, str]
    name: str = ""
    sweep: str = ""
    direction: str = ""
    pair: Pair | None = None
    guessed: bool = False
    turned: bool = False
    is_density: bool = False
    problem: str = ""
    units: str = ""
    voltage_factor: float = 1.0
    current_factor: float = 1.0
    sources: tuple[tuple[str, str], ...] = ()
    facts: list[Fact] = field(factory=list)
    labels: dict[str, str] = field(factory=dict)
    notes: list[str] = field(factory=list)
    warnings: list[str] = field(factory=list)


def describe_column(column: int, heading: Heading) -> str:
    return f"column {column + 1}" + (f" '{heading.text}'" if heading.text else "")


def describe_place(cells: Cells, rows: Indices) -> dict[str, str]:
    first, last = int(rows.min()), int(rows.max())
    if cells.grid.paths:
        return {
            "place": cells.grid.line(first).rpartition(", ")[0] or "the top level",
            "last_line": str(last + 1),
        }
    place = f"{'rows' if cells.grid.sheet else 'lines'} {first + 1} to {last + 1}"
    return {"place": place, "first_line": str(first + 1), "last_line": str(last + 1)}


def zone_starts(pairs: Sequence[Pair]) -> list[int]:
    """The first column of each curve, or of each voltage with its currents, where they stand side by side."""
    groups: dict[int, list[int]] = {}
    for voltage, current in pairs:
        groups.setdefault(voltage, [voltage]).append(current)
    spans = sorted((min(columns), max(columns)) for columns in groups.values())
    if len(spans) == 1 or any(low <= high for (_, high), (low, _) in itertools.pairwise(spans)):
        return sorted({current for _, current in pairs})
    # The columns before the first voltage, such as a time, are taken to stand before every other too.
    margin = spans[0][0]
    return [0] + [max(low - margin, high + 1) for (_, high), (low, _) in itertools.pairwise(spans)]
