"""Key points by condition, as in an IEC 61853-1 matrix, found among whatever else a laboratory's file holds."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from attrs import define, field

from pvcore.toolkit.condition_columns import Column, columns_named, is_summary
from pvcore.toolkit.physics import Floats
from pvcore.toolkit.reading import Grid
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import InputError

__all__ = ["QUANTITIES", "Matrix", "find_matrices", "holds_matrix"]

QUANTITIES = ("irradiance", "temperature", "i_sc", "v_oc", "i_mp", "v_mp", "p_mp")
_REQUIRED = QUANTITIES[:-1]
_DETAILS = ("module", "technology", "cells")
_SEARCHED_ROWS = 500  # after the last table, or from the top
_STATED = re.compile(r"[#\-\s]*(?:pv[ _])?([^:=]{1,40}?)\s*[:=]\s*(.*)", re.IGNORECASE)

Row = Sequence[str]


@define(eq=False)
class Matrix:
    """One module's rows. Each holds the ``QUANTITIES`` in W/m², °C, A, V and W, with NaN for an empty cell.

    ``places`` say where each row stands. If ``densities``, currents and powers are for each cm².
    """

    name: str
    is_named: bool = False
    rows: list[list[float]] = field(factory=list)
    places: list[str] = field(factory=list)
    cells: float | None = None
    technology: str | None = None
    densities: bool = False
    notes: list[Diagnostic] = field(factory=list)

    @property
    def values(self) -> Floats:
        return np.array(self.rows, dtype=float).reshape(-1, len(QUANTITIES))

    def conditions(self) -> set[tuple[float, float]]:
        return {(row[0], row[1]) for row in self.rows if math.isfinite(row[0] + row[1])}


@define(eq=False)
class _Table:
    """``details`` are what the lines above it state of the module."""

    grid: Grid
    start: int
    columns: dict[str, Column]
    details: dict[str, str]
    rows: list[tuple[int, Row]] = field(factory=list)


def holds_matrix(grids: Sequence[Grid]) -> bool:
    """Whether some module has key points at three or more conditions that really differ."""
    try:
        found = [np.array(list(matrix.conditions())) for matrix in find_matrices(grids)]
    except InputError:
        return False
    return any(
        len(each) > 2 and (each[:, 0].max() > 1.3 * each[:, 0].min() or np.ptp(each[:, 1]) > 10)
        for each in found
    )


def find_matrices(grids: Sequence[Grid]) -> list[Matrix]:
    """A matrix for each module. Of tables with different headings, those with most rows are taken."""
    tables = [table for grid in grids for table in (*_tables(grid), *_crossed_tables(grid)) if table.rows]
    kinds: dict[tuple[Any, ...], list[_Table]] = {}
    for table in tables:
        kinds.setdefault(tuple((key, each.qualifier) for key, each in table.columns.items()), []).append(
            table
        )
    kept = max(kinds.values(), key=lambda kind: sum(len(table.rows) for table in kind), default=[])
    matrices: dict[str, Matrix] = {}
    for table in kept:
        for matrix in _matrices(table):
            _merge(matrices, matrix, table.grid)
    for table, matrix in itertools.product(tables, matrices.values()):
        if table not in kept:
            text = (
                f"{table.grid.place(table.start)}: a smaller table of key points, with {len(table.rows)} rows, is "
                "passed over."
            )
            matrix.notes.append(Diagnostic.note("table-passed-over", text))
    return list(matrices.values())


def _merge(matrices: dict[str, Matrix], new: Matrix, grid: Grid) -> None:
    """Sheets without a module's name are parts of one matrix, unless they repeat its conditions."""
    old = matrices.get(new.name)
    if old and grid.sheet and not new.is_named and old.conditions() & new.conditions():
        new.name, new.is_named, old = grid.sheet, True, None
    if old is None:
        matrices[new.name] = new
    else:
        old.rows += new.rows
        old.places += new.places


def _cell(row: Row, column: Column) -> str:
    return row[column.place] if column.place < len(row) else ""


def _take_detail(row: Row, details: dict[str, str]) -> None:
    """A line such as ``Technology: CdTe``, in one cell or in two."""
    texts = [cell for cell in row if cell]
    if not 0 < len(texts) < 4:
        return
    match = _STATED.fullmatch(" ".join(texts))
    key, value = match.groups() if match else (texts[0], " ".join(texts[1:]) * (len(texts) == 2))
    for detail in columns_named([key]).keys() & set(_DETAILS):
        if value.strip("'\" "):
            details[detail] = value.strip("'\" ")


def _tables(grid: Grid) -> Iterator[_Table]:
    table: _Table | None = None
    details: dict[str, str] = {}
    units: dict[str, str] = {}
    last = 0
    for index, row in enumerate(grid.rows):
        if index > last + _SEARCHED_ROWS:
            return
        if not any(row) or (table is not None and row[0].startswith("#")):
            continue
        if table and _is_data(table, row):
            table.rows.append((index, row))
            last = index
        elif (named := columns_named(row)).keys() >= set(_REQUIRED):
            if named.keys() >= {"voltage", "current"}:  # whole curves, with their key points beside them
                return
            table = _Table(grid, index, _distinct(grid, index, named), dict(details))
            _take_units(table, {key: units.get(row[each.place], "") for key, each in table.columns.items()})
            yield table
        elif table and not table.rows:
            _take_units(table, {key: _cell(row, each) for key, each in table.columns.items()})
        else:
            if (
                table
                and sum(bool(_cell(row, table.columns[key])) for key in _REQUIRED) > 2
                and not any(map(grid.number, row))
            ):
                table = None  # the headings of some other table
            _take_detail(row, details)
            units[row[0]] = row[-1]  # a list of columns, each with its unit last


def _is_data(table: _Table, row: Row) -> bool:
    known = sum(table.grid.number(_cell(row, table.columns[key])) is not None for key in _REQUIRED)
    return known >= 2 and not is_summary(row)


def _distinct(grid: Grid, index: int, named: dict[str, list[Column]]) -> dict[str, Column]:
    for key in _REQUIRED:
        if len(named[key]) > 1:
            first, second = (grid.rows[index][column.place] for column in named[key][:2])
            raise InputError(
                f"{grid.place(index)}: '{first}' and '{second}' both give {key}. Keep one, and rename the other."
            )
    return {key: named[key][0] for key in (*QUANTITIES, *_DETAILS) if key in named}


def _take_units(table: _Table, texts: dict[str, str]) -> None:
    for key, text in texts.items():
        table.columns[key] = table.columns[key].with_unit(text) or table.columns[key]


def _matrices(table: _Table) -> list[Matrix]:
    grid, columns = table.grid, table.columns
    matrices: dict[str, Matrix] = {}
    details = dict(table.details)
    for index, row in table.rows:
        # An empty cell under a module's name, as a merged cell leaves, continues that module.
        details |= {key: text for key in _DETAILS if key in columns and (text := _cell(row, columns[key]))}
        name = details.get("module") or PurePath(grid.name).stem
        if name not in matrices:
            cells = re.match(r"[\d.]*", details.get("cells", ""))
            matrices[name] = Matrix(
                name,
                "module" in details,
                cells=grid.number(cells[0]) if cells else None,
                technology=details.get("technology"),
                densities=columns["i_sc"].unit.endswith("cm2"),
            )
        if any(row[len(grid.rows[table.start]) :]) and not grid.sheet:
            raise InputError(
                f"{grid.place(index)} has more cells than there are headings. Put quotes around a text or a number "
                "that holds the separator."
            )
        numbers = [
            _number(grid, index, row, columns[key]) if key in columns else math.nan for key in QUANTITIES
        ]
        matrices[name].rows.append(numbers)
        matrices[name].places.append(grid.place(index))
    if len(matrices) == len(table.rows) > 2 and "module" in columns and _name_rows(table):
        del columns["module"]
        return _matrices(table)
    return list(matrices.values())


def _name_rows(table: _Table) -> bool:
    """Whether a column of names, all different, names the measurements and not modules."""
    heading = table.grid.rows[table.start][table.columns["module"].place]
    return heading.casefold() == "name"


def _number(grid: Grid, index: int, row: Row, column: Column) -> float:
    cell = _cell(row, column)
    number = grid.number(cell)
    if number is None and (match := re.fullmatch(r"(.*\d)\s*([^\d\s.,].*)", cell[:40])):
        own = column.with_unit(match[2])
        number, column = (grid.number(match[1]), own) if own else (None, column)
    if number is None and any(map(str.isdigit, cell)):
        raise InputError(f"{grid.place(index, column.place)}: '{cell[:30]}' is not a number. Correct it.")
    return math.nan if number is None else column.converted(number)


def _crossed_tables(grid: Grid) -> Iterator[_Table]:
    """The standard's own layout: a block for each key point, with irradiances down and temperatures across."""
    blocks: dict[str, dict[tuple[float, float], tuple[int, float]]] = {}
    details: dict[str, str] = {}
    column: Column | None = None
    across: dict[int, float] = {}
    start, densities = 0, False
    for index, row in enumerate(itertools.islice(grid.rows, _SEARCHED_ROWS)):
        filled = [at for at, cell in enumerate(row) if cell]
        if not filled:
            continue
        first = _condition(grid, row[filled[0]])
        if column and across and first is not None and filled[0] < min(across):
            for at in across.keys() & filled:
                if (number := grid.number(row[at])) is not None:
                    entry = blocks.setdefault(column.quantity, {})
                    entry[first, across[at]] = index, column.converted(number)
            continue
        _take_detail(row, details)
        if titles := [
            each[0] for key, each in columns_named(row[filled[0] :][:1]).items() if key in QUANTITIES[2:]
        ]:
            column, across, start = titles[0], {}, start or index
            densities |= column.unit.endswith("cm2")
        headings = {at: value for at in filled if (value := _condition(grid, row[at])) is not None}
        if len(headings) > 1 and len(headings) >= len(filled) - 1 and not across:
            across = headings
    if not blocks.keys() >= set(_REQUIRED[2:]):
        return
    pairs = list(blocks["i_sc"])
    order = (
        1 if max(down for down, _ in pairs) > max(side for _, side in pairs) else -1
    )  # which is the irradiance
    cells: list[Row] = [QUANTITIES] * (start + 1)
    columns = {key: Column(at, key) for at, key in enumerate(QUANTITIES)}
    table = _Table(Grid(grid.name, cells, sheet=grid.sheet), start, columns, details)
    scale = 1e3 if densities else 1.0
    if densities:
        columns |= {key: columns[key]._replace(unit="macm2") for key in ("i_sc", "i_mp")}
    for pair in pairs:
        values = [blocks.get(key, {}).get(pair, (0, math.nan))[1] for key in QUANTITIES[2:]]
        values[0], values[2] = scale * values[0], scale * values[2]
        table.rows.append((blocks["i_sc"][pair][0], [str(value) for value in (*pair[::order], *values)]))
    yield table


def _condition(grid: Grid, cell: str) -> float | None:
    return grid.number(
        re.sub(r"\s*([°º⁰]\s*C|deg\s*C|℃|C|W\s*/\s*m\^?[2²])$", "", cell[:40], flags=re.IGNORECASE)
    )
