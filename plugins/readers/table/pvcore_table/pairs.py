"""Chooses a table's voltage and current columns."""

import re
from collections.abc import Iterable

import numpy as np

import pvcore
from pvcore import Diagnostic
from pvcore_table.block import SHORTEST, Block
from pvcore_table.cells import Cells, Floats
from pvcore_table.extras import empty_columns
from pvcore_table.names import named_conditions
from pvcore_table.sweeps import bend
from pvcore_table.traces import Pair, describe_column


def given_pairs(cells: Cells, block: Block, given: str) -> list[Pair]:
    """The columns that ``--columns V,I`` or ``V,I1,I2,...`` names."""
    wanted = [part.strip() for part in given.split(",")]
    if len(wanted) < 2 or not all(wanted):
        raise pvcore.UsageError(
            Diagnostic.error(
                "bad-reading-option",
                f"--columns takes the voltage, then the current, such as 2,1; not '{given}'.",
            )
        )
    voltage, *currents = (_find(cells, block, name) for name in wanted)
    if voltage in currents:
        raise pvcore.UsageError(
            Diagnostic.error(
                "bad-reading-option",
                f"--columns {given} names one column twice. Give the voltage, then the current.",
            )
        )
    return [(voltage, current) for current in currents]


def _find(cells: Cells, block: Block, name: str) -> int:
    texts = [heading.text for heading in block.headings]
    bare = [re.split(r"\s*[(\[/,]| in ", text)[0].casefold() for text in texts]
    if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= len(texts):
        return int(name) - 1
    for names, wanted in (
        (texts, name),
        ([text.casefold() for text in texts], name.casefold()),
        (bare, name.casefold()),
    ):
        if names.count(wanted) == 1:
            return names.index(wanted)
    problem = "several columns are named" if name.casefold() in bare else "there is no column"
    raise pvcore.UsageError(
        Diagnostic.error(
            "bad-reading-option",
            f"{cells.grid.place(block.top)}: {problem} '{name}'. Give --columns from: {_choices(block)}.",
        )
    )


def _choices(block: Block, columns: Iterable[int] | None = None) -> str:
    names = [
        describe_column(at, block.headings[at]).removeprefix("column ")
        for at in (range(len(block.headings)) if columns is None else columns)
    ]
    return ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def unclear(cells: Cells, block: Block, why: str) -> pvcore.InputError:
    """The error for a table whose columns the user must choose. It offers only those that hold numbers."""
    counts = cells.numeric[block.rows[:: 1 + len(block.rows) // 2000], : len(block.headings)].sum(axis=0)
    usable = np.flatnonzero(counts >= min(SHORTEST, counts.max(initial=1))).tolist()
    place = cells.grid.place(block.top)
    if counts.max(initial=0) < 3:
        found = " | ".join(cells.grid.rows[int(block.rows[0])][:8])[:120]
        text = (
            f"{place}: {why}, and too few rows hold numbers to make a curve. The first is '{found}'. Save the "
            "points in two columns, named voltage and current."
        )
        return pvcore.InputError(Diagnostic.error("no-curve", text))
    text = f"{place}: {why}. Choose with --columns V,I, by name or number, from: {_choices(block, usable)}."
    if len(usable) > max(2 * SHORTEST, len(block.rows)) and block.top == block.start:
        text = f"{place}: {why}. If the points run along the rows, begin each row with V or I. Else give --columns V,I."
    return pvcore.InputError(Diagnostic.error("unclear-columns", text))


def unnamed_pair(cells: Cells, block: Block) -> Pair:
    """The only two columns of numbers, the voltage first unless the current is named."""
    columns = [column for column in block.core if block.headings[column].role in ("", "current")]
    sample = cells.values[block.rows[:: 1 + len(block.rows) // 200]].T[columns]
    unused = [
        at for at in columns if len(columns) > 2 and not np.nan_to_num(cells.values[block.rows, at]).any()
    ]
    if unused:
        columns, sample = [at for at in columns if at not in unused], sample[~np.isin(columns, unused)]
        block.notes.append(empty_columns(block, unused))
    if len(columns) == 3 and _proportional(sample[0] * sample[1], sample[2]):
        del columns[2]  # the power
    if len(columns) != 2:
        raise unclear(cells, block, "no heading tells which columns are the voltage and the current")
    first, second = (block.headings[column] for column in columns)
    if first.role and not second.role and first.text != "A":
        return columns[1], columns[0]
    return columns[0], columns[1]


def named_pairs(cells: Cells, block: Block) -> list[Pair]:
    """Each current with its voltage: side by side, all voltages before all currents, or one for many."""
    filled = cells.filled(block.rows)
    voltages = [column for column in block.having("voltage") if filled[column]]
    currents = _preferred(cells, block, block.having("current"))
    lettered = [at for at in block.core if re.search(r"(^|[ _])[A-Ha-h]$", block.headings[at].text)]
    lettered = [at for at in lettered if at not in voltages]
    letters = "".join(block.headings[at].text[-1] for at in lettered).upper()
    # Pixels A to H, and not amperes or an irradiance G.
    if (len(letters) > 2 or letters == "AB") and set(currents) <= set(lettered):
        currents = [at for at in lettered if block.headings[at].role not in ("empty", "steady")]
    if not any(filled[currents]):
        unknown = [
            at for at, part in enumerate(block.headings) if not part.role or named_conditions(part.text)
        ]
        unknown = [column for column in unknown if filled[column] and column > voltages[0]]
        named = [column for column in unknown if block.headings[column].text]
        currents = (
            named or [column for column in unknown or block.having("") if column in block.core] or currents
        )
        currents = _preferred(cells, block, currents)
        if len(currents) > len(voltages) and not all(
            _like_current(cells, block, voltages, at) for at in currents
        ):
            raise unclear(cells, block, "no heading tells which column is the current")
    if not currents:
        raise unclear(cells, block, "no column is named as a current")
    if len(voltages) == len(currents) or len(block.having("voltage")) == len(currents) > 1:
        voltages = voltages if len(voltages) == len(currents) else block.having("voltage")
        return list(zip(voltages, currents))
    voltages = _preferred(cells, block, voltages)
    if len(voltages) > len(currents):
        sample = cells.values[block.rows[:200]]
        voltages = [at for at in voltages if np.fmax.reduce(sample[:, at]) > np.fmin.reduce(sample[:, at])]
        if voltages and (sample[:, voltages] == sample[:, voltages[:1]]).all():
            del voltages[1:]  # a simulator's source, and the node that it drives
    titles = {block.headings[at].title for at in currents}
    if len(alike := [at for at in voltages if block.headings[at].title in titles]) == len(currents) == 1:
        voltages = alike  # Voltage beside Current, and not the Diode voltage
    if len(voltages) == len(currents):
        return list(zip(voltages, currents))
    if len(voltages) == 1:
        return [(voltages[0], current) for current in currents]
    if voltages and voltages[0] < currents[0]:
        pairs = [(max(at for at in voltages if at < current), current) for current in currents]
        if {voltage for voltage, _ in pairs} == set(voltages):
            return pairs
    raise unclear(cells, block, "it is unclear which voltage goes with which current")


def _preferred(cells: Cells, block: Block, columns: list[int]) -> list[int]:
    """Without means, set points, row numbers, parts of a total, and repeats in a different unit."""
    headings = block.headings
    sample = cells.values[block.rows[:200]]
    columns = [at for at in columns if not headings[at].secondary] or columns
    columns = [at for at in columns if headings[at].title.lower() in ("tot", "total", "ext")] or columns
    columns = [at for at in columns if len(sample) < 3 or not (np.diff(sample[:, at]) == 1).all()] or columns
    kept: list[int] = []
    for column in sorted(columns, key=lambda at: (not headings[at].unit, headings[at].density)):
        form = headings[column].unit, headings[column].density
        others = [at for at in kept[:64] if (headings[at].unit, headings[at].density) != form]
        if not any(_proportional(sample[:, column], sample[:, at]) for at in others):
            kept.append(column)
    return sorted(kept)


def _proportional(one: Floats, other: Floats) -> bool:
    both = ~np.isnan(one + other)
    one, other = one[both], other[both]
    return len(one) > 1 and bool((one @ other) ** 2 > 0.9999 * (one @ one) * (other @ other))


def _like_current(cells: Cells, block: Block, voltages: list[int], column: int) -> bool:
    """Whether a column runs one way with the voltage, as a power, a clock or a thermometer does not."""
    voltage = max((at for at in voltages if at < column), default=voltages[0])
    points = cells.values[block.rows[:: 1 + len(block.rows) // 2000]][:, [voltage, column]]
    points = points[~np.isnan(points).any(axis=1)]
    if len(points) < SHORTEST or block.headings[column].text[:1].isdecimal():
        return True
    values = points[np.argsort(points[:, 0]), 1]
    return bool(abs(values[-1] - values[0]) > 0.7 * np.ptp(values) > 0.2 * np.abs(values).max())


def note_other_curves(cells: Cells, block: Block, pairs: list[Pair]) -> None:
    """Tells of columns that no heading names as a current, though they have the shape of another curve."""
    used = {column for pair in pairs for column in pair}
    unknown = [at for at in block.having("")[:64] if at in block.core and at not in used]
    sample = cells.values[block.rows[: 200 * bool(unknown)]]
    for column in unknown:
        voltage, current = max((pair for pair in pairs if pair[0] < column), default=pairs[0])
        points = sample[:, [voltage, column]][~np.isnan(sample[:, [voltage, column]]).any(axis=1)]
        is_curve = (
            len(points) >= 2 * SHORTEST and bend(*points.T) > 0.2 and len(set(points[:, 1])) > len(points) / 2
        )
        if (
            is_curve
            and _like_current(cells, block, [voltage], column)
            and not _proportional(sample[:, column], sample[:, current])
        ):
            text = (
                f"Left out: {describe_column(column, block.headings[column])}, which no heading names as a current, "
                f"though it looks like one. --columns {voltage + 1},{current + 1},{column + 1} reads it too."
            )
            block.notes.append(Diagnostic.note("other-columns", text))
            return


def describe_unused(block: Block, used: set[int]) -> str:
    unused = [describe_column(at, block.headings[at]) for at in block.core if at not in used]
    return ", ".join(unused[:12]) + (", ..." if len(unused) > 12 else "")
