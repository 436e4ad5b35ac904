"""A table with one module in each row, or one in each column as makers print them."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import islice, zip_longest
from pathlib import PurePath
from typing import Any

from attrs import evolve

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.diagnostics import diagnostics_of
from pvcore.toolkit.reading import Grid, ReadOptions, Source, read_tables
from pvcore.toolkit.sheets import Quantity, build_datasheet, plain_unit
from pvcore.toolkit.technology import technology_of
from pvcore_sheet_files.labels import (
    COEFFICIENTS,
    KEY_VALUES,
    Label,
    is_blank,
    is_sam_variable,
    label_of,
    labels_of,
    value_of,
)

Row = Sequence[str]

MAX_MODULES, MAX_COLUMNS = 200_000, 10_000
_HEADING_ROWS, _HEADING_COLUMNS = 200, 300  # how far the headings are looked for
_OTHER_LIGHT = re.compile(r"(?<![\d.,])[1-9]00 ?W ?/ ?m", re.IGNORECASE)
_LIKE_A_COEFFICIENT = re.compile(r"coef|koef|alpha|beta|gamma|[%AV] ?/ ?°?[CK]\b", re.IGNORECASE)
_NOCT = re.compile(r"NOCT|NMOT")
_REMARKS = re.compile(
    r"(remarks?|notes?|comments?|toleran\w+|(test )?conditions?|description|source|(be|an)merkung\w*|备注)\W*",
    re.IGNORECASE,
)
_SUMMARIES = ("total", "totals", "sum", "summe", "average", "mean", "median")
_TAKEN_AS_STANDARD = (
    "but the values are taken as at 1000 W/m² and 25 °C. If not, give --irradiance and --temperature."
)
_log = logging.getLogger("pvcore")


def _key_values_in(cells: Row) -> set[str]:
    labels = filter(None, map(label_of, cells[:_HEADING_COLUMNS]))
    return {label.field for label in labels} & set(KEY_VALUES)


class _Table:
    """The modules of one grid. If ``turned``, each of ``rows`` is a column of the file."""

    def __init__(
        self, grid: Grid, rows: Sequence[Row], start: int, turned: bool, options: ReadOptions
    ) -> None:
        self.grid, self.rows, self.start, self.turned, self.options = grid, rows, start, turned, options
        self._take_headings(start)

    def _place(self, index: int) -> str:
        return self.grid.place(column=index) if self.turned else self.grid.place(index)

    def _take_headings(self, index: int) -> None:
        self.headings = headings = self.rows[index]
        self.labels: dict[int, Label] = {}
        self.technology_columns: list[int] = []
        names, unused, is_at_noct = [], [], False
        for column, (heading, label) in enumerate(
            zip(headings, labels_of(tuple(headings[:_HEADING_COLUMNS])))
        ):
            if label is None:
                is_at_noct |= bool(_NOCT.search(heading)) and len(_key_values_in(headings[:column])) == len(
                    KEY_VALUES
                )
                unused += [f"'{heading}'"] if _LIKE_A_COEFFICIENT.search(heading) else []
            elif label.field == "name":
                names.append(column)
            elif label.field == "technology":
                self.technology_columns.append(column)
            elif not (is_at_noct and self.turned and label.field in KEY_VALUES):
                self._add(index, column, label)
        first = min(self.labels)
        names = sorted(names, key=lambda column: headings[column].casefold() in ("id", "type", "typ"))
        self.name_column = names[0] if names else self._unlabelled_names(first)
        self.warnings: list[str] = []
        if unused and not {label.field for label in self.labels.values()} >= COEFFICIENTS.keys():
            self.warnings.append(
                Diagnostic.warning(
                    "coefficient-heading-unknown",
                    f"Not understood, and left out: {', '.join(unused[:4])}. Coefficients are read under "
                    "alpha_sc, beta_voc and gamma_pmp.",
                )
            )
        above = " ".join(
            cell for row in islice(self.grid.rows, first if self.turned else index) for cell in row
        )
        self.light_is_stated = self.options.irradiance or any(
            label.field == "irradiance" for label in self.labels.values()
        )
        if not self.light_is_stated and (light := _OTHER_LIGHT.search(above)):
            self.warnings.append(
                Diagnostic.warning(
                    "datasheet-not-at-stc", f"The title speaks of {light[0][:3]} W/m², {_TAKEN_AS_STANDARD}"
                )
            )

    def _unlabelled_names(self, first: int) -> int | None:
        """Makers print the names above the values, and pandas writes them first, under no heading of ours."""
        below = self.rows[self.start + 1 : self.start + 5]
        for column in sorted(range(first), key=self.technology_columns.__contains__):
            if any(any(map(str.isalpha, row[column])) for row in below if column < len(row)):
                return column
        return None

    def _add(self, index: int, column: int, label: Label) -> None:
        for other, known in self.labels.items():
            if known.field == label.field == "p_mp":  # serves only as a check
                return
            if known.field == label.field:
                raise pvcore.InputError(
                    Diagnostic.error(
                        "value-given-twice",
                        f"{self._place(index)}: '{self.headings[other]}' and '{self.headings[column]}' both give "
                        f"{label.field}. Keep one, and remove or rename the other.",
                    )
                )
        self.labels[column] = label

    def _cells(self, row: Row) -> dict[int, str]:
        return {
            column: row[column] for column in self.labels if column < len(row) and not is_blank(row[column])
        }

    def _is_units(self, row: Row) -> bool:
        return any(plain_unit(cell) for cell in self._cells(row).values())

    def _above(self, row: Row) -> Row:
        """The texts at the head of a module's column."""
        return row[: min(self.labels)] if self.turned else ()

    def _is_remarks(self, row: Row) -> bool:
        return any(map(_REMARKS.fullmatch, self._above(row)))

    def _take_units(self, index: int, row: Row) -> None:
        for column, cell in self._cells(row).items():
            field, unit = self.labels[column].field, plain_unit(cell)
            if unit is None and field != "cells":
                raise pvcore.InputError(
                    Diagnostic.error(
                        "datasheet-unit-unknown",
                        f"{self._place(index)}: the unit '{cell}' of '{self.headings[column]}' is not known. "
                        "Use A, mA, V, mV, W, °C, A/K, mA/K, V/K, mV/K or %/K.",
                    )
                )
            self.labels[column] = Label(field, unit or "")

    def _is_about_the_table(self, index: int, row: Row) -> bool:
        """Takes in a row that has no key values, unless it is a module whose values are missing or unreadable."""
        cells = self._cells(row).values()
        if cells and all(map(is_sam_variable, cells)) and not any(map(is_sam_variable, self.headings)):
            pass  # the third heading row of SAM's lists, which would undo the units of the second
        elif len(_key_values_in(row)) == len(KEY_VALUES):
            if not self.turned:  # there, it is a column of symbols
                self._take_headings(index)
        elif self._is_units(row):
            self._take_units(index, row)
        elif not any(map(str.isalnum, "".join(row))):
            pass
        elif sum(map(bool, row)) == 1 or (self.turned and len(cells) < len(KEY_VALUES)):
            _log.warning(f"Note: {self._place(index)} holds no module, and is passed over.")
        else:
            return False
        return True

    def _in_reading_order(self) -> Iterable[tuple[int, Row]]:
        """The rows below the headings. Where units stand to the right of their values, each is taken first."""
        rows = enumerate(islice(self.rows, self.start + 1, None), self.start + 1)
        if not self.turned:
            return rows
        waiting: list[tuple[int, Row]] = []
        ordered, trailing = [], None
        for index, row in rows:
            if self._is_units(row):
                if trailing is None:
                    trailing = any(
                        cell[0].isdigit() for _, each in waiting for cell in self._cells(each).values()
                    )
                ordered += [(index, row), *waiting] if trailing else [*waiting, (index, row)]
                waiting = []
            else:
                waiting.append((index, row))
        return ordered + waiting

    def _misaligned(self, row: Row) -> bool:
        width = len(self.headings)
        if self.turned or self.grid.sheet:
            return False
        return len(row) != width if self.grid.separator == " " else any(row[width:])

    def _column_readers(self) -> list[tuple[int, str, Callable[[str], Any]]]:
        """A list of modules repeats most of its values, so each text in a column is read once."""
        return [
            (column, label.field, cache(partial(value_of, label=label, decimal=self.grid.decimal)))
            for column, label in self.labels.items()
        ]

    def sheets(self) -> Iterator[pvcore.Datasheet]:
        count, previous = 0, ""
        spanning: dict[str, Any] | None = None
        columns = self._column_readers()
        for index, row in self._in_reading_order():
            if not any(row) or (row[0].startswith("#") and not row[0][1:2].isdigit()):
                continue
            size = len(row)
            values = {field: value(row[column]) for column, field, value in columns if column < size}
            if self.turned and self._is_remarks(row):
                _log.warning(f"Note: {self._place(index)} holds remarks, and is passed over.")
                continue
            has_numbers = any(isinstance(values.get(key), float | Quantity) for key in KEY_VALUES)
            if not has_numbers and self._is_about_the_table(index, row):
                columns = self._column_readers()  # the row may have changed the headings or units
                continue
            name = row[self.name_column] if self.name_column is not None and self.name_column < size else ""
            if name.casefold().rstrip(":") in _SUMMARIES:
                _log.warning(f"Note: {self._place(index)} is the table's '{name}', and is passed over.")
                continue
            count += 1
            light = next(filter(_NOCT.search, self._above(row)), "") if self.turned else ""
            if light and light != name:
                name = f"{name or previous} {light}".strip()
            else:
                previous = name
            notes: list[str] = []
            if self.turned and spanning is None:
                spanning = self._spanning(index)
            elif spanning:
                values |= spanning
                shared = ", ".join(spanning)
                notes = [
                    Diagnostic.note(
                        "value-shared-by-modules",
                        f"The table gives one value of {shared}, which is taken to hold for every module.",
                    )
                ]
            if name.casefold() in ("", "value"):
                name = f"{PurePath(self.grid.name).stem} {count}"
            sheet = self._sheet(name, row, values, notes)
            if sheet.refusal:
                (reason,) = diagnostics_of([sheet.refusal], 1, failed=True)
                sheet = evolve(sheet, refusal=reason.with_text(f"{self._place(index)}: {reason}"))
            yield sheet

    def _spanning(self, first: int) -> dict[str, Any]:
        """What a maker prints once for a whole range: it stands under the first module, in a merged cell."""
        others = [row for row in self.rows[first + 1 :] if not (self._is_units(row) or self._is_remarks(row))]
        return {
            self.labels[at].field: value_of(text, self.labels[at], self.grid.decimal)
            for at, text in self._cells(self.rows[first]).items()
            if self.labels[at].field not in (*KEY_VALUES, "p_mp") and not any(row[at] for row in others)
        }

    def _sheet(self, name: str, row: Row, values: dict[str, Any], notes: list[str]) -> pvcore.Datasheet:
        if self._misaligned(row):
            return pvcore.Datasheet.refused(
                name,
                Diagnostic.error(
                    "datasheet-row-misaligned",
                    f"It has {len(row)} cells under {len(self.headings)} headings. Put quotes around a text or a "
                    "number that holds the separator.",
                ),
            )
        warnings = self.warnings
        if _NOCT.search(name) and not self.light_is_stated:
            warnings = [
                *warnings,
                Diagnostic.warning("datasheet-not-at-stc", f"It is named for NOCT, {_TAKEN_AS_STANDARD}"),
            ]
        for column in self.technology_columns:
            if column < len(row) and (technology := technology_of(row[column])):
                values["technology"] = technology
                break
        return build_datasheet(name, values, self.options, notes=notes, warnings=warnings)


def _find(grid: Grid, options: ReadOptions) -> tuple[_Table | None, set[str]]:
    """The grid's table, or else the most key values that any one row or column names."""
    top = [row[:_HEADING_COLUMNS] for row in islice(grid.rows, _HEADING_ROWS)]
    most: set[str] = set()
    for index, row in enumerate(top):
        if len(most := max(most, _key_values_in(row), key=len)) == len(KEY_VALUES):
            return _Table(grid, grid.rows, index, False, options), most
    for index, column in enumerate(islice(zip_longest(*top, fillvalue=""), 5)):
        if len(most := max(most, _key_values_in(column), key=len)) == len(KEY_VALUES):
            rows = list(islice(grid.rows, _HEADING_ROWS))
            if max(map(len, rows)) > MAX_COLUMNS:
                raise pvcore.InputError(
                    Diagnostic.error(
                        "too-many-modules",
                        f"{grid.place()} has more than the limit of {MAX_COLUMNS:,} columns. "
                        "Put one module in each row.",
                    )
                )
            columns = list(zip_longest(*rows, fillvalue=""))
            return _Table(grid, columns, index, True, options), most
    return None, most


def read(source: Source, options: ReadOptions) -> list[pvcore.Datasheet]:
    found = [_find(grid, options) for grid in read_tables(source, options)]
    tables = [table for table, _ in found if table]
    if not tables:
        most = max((named for _, named in found), key=len)
        missing = ", ".join(key for key in KEY_VALUES if key not in most)
        raise pvcore.InputError(
            Diagnostic.error(
                "no-datasheet",
                f"{source.name}: no heading was found for {missing}. A table of datasheets needs the headings Isc, "
                f"Voc, Imp, Vmp and cells.{'' if most else ' For a measured curve, use pvcore fit.'}",
            )
        )
    sheets = list(islice((sheet for table in tables for sheet in table.sheets()), MAX_MODULES + 1))
    if len(sheets) > MAX_MODULES:
        raise pvcore.InputError(
            Diagnostic.error(
                "too-many-modules",
                f"{source.name} has more than the limit of {MAX_MODULES:,} modules. Split it.",
            )
        )
    return sheets
