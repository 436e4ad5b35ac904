"""A table with one module in each row, or one in each column as makers print them."""

import logging
import re
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from pathlib import PurePath

import pvcore
from pvcore.toolkit.reading import Grid, ReadOptions, Source, read_tables
from pvcore.toolkit.sheets import build_datasheet, plain_unit
from pvcore_sheet_files.labels import COEFFICIENTS, KEY_VALUES, Label, is_blank, label_of, value_of

Row = Sequence[str]

MAX_MODULES = 500_000
_HEADING_ROWS, _HEADING_COLUMNS = 200, 300  # how far the headings are looked for
_OTHER_LIGHT = re.compile(r"(?<![\d.,])[1-9]00 ?W ?/ ?m", re.IGNORECASE)
_LIKE_A_COEFFICIENT = re.compile(r"coef|koef|alpha|beta|gamma|[%AV] ?/ ?°?[CK]\b", re.IGNORECASE)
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
        names, unused = [], []
        for column, heading in enumerate(headings[:_HEADING_COLUMNS]):
            label = label_of(heading)
            if label is None:
                unused += [f"'{heading}'"] if _LIKE_A_COEFFICIENT.search(heading) else []
            elif label.field == "name":
                names.append(column)
            else:
                self._add(index, column, label)
        first = min(self.labels)
        # Makers print the names above the values, and pandas writes them first, under no heading of ours.
        names = sorted(names, key=lambda column: headings[column].casefold() in ("id", "type", "typ"))
        self.name_column = names[0] if names else self._unlabelled_names(first)
        self.warnings = []
        if unused and not {label.field for label in self.labels.values()} >= COEFFICIENTS.keys():
            self.warnings.append(
                f"Not understood, and left out: {', '.join(unused[:4])}. Coefficients are read under "
                "alpha_sc, beta_voc and gamma_pmp."
            )
        above = " ".join(
            cell for row in islice(self.grid.rows, first if self.turned else index) for cell in row
        )
        stated = self.options.irradiance or any(label.field == "irradiance" for label in self.labels.values())
        if not stated and (light := _OTHER_LIGHT.search(above)):
            self.warnings.append(
                f"The title speaks of {light[0][:3]} W/m², but the values are taken as at 1000 W/m² and 25 °C. "
                "If they are not, give --irradiance and --temperature."
            )

    def _unlabelled_names(self, first: int) -> int | None:
        before = reversed(range(first)) if self.turned else range(first)
        below = self.rows[self.start + 1 : self.start + 5]
        return next(
            (column for column in before if any(column < len(row) and row[column] for row in below)), None
        )

    def _add(self, index: int, column: int, label: Label) -> None:
        for other, known in self.labels.items():
            if known.field == label.field == "p_mp":  # serves only as a check
                return
            if known.field == label.field:
                raise pvcore.InputError(
                    f"{self._place(index)}: '{self.headings[other]}' and '{self.headings[column]}' both give "
                    f"{label.field}. Keep one, and remove or rename the other."
                )
        self.labels[column] = label

    def _is_about_the_table(self, index: int, row: Row) -> bool:
        """Takes in a row that holds no numbers, unless it is a module whose values are unreadable."""
        cells = {
            column: row[column] for column in self.labels if column < len(row) and not is_blank(row[column])
        }
        units = {column: plain_unit(cell) for column, cell in cells.items()}
        if len(_key_values_in(row)) == len(KEY_VALUES) and row[0] != "[0]":
            self._take_headings(index)
        elif any(units.values()):
            for column, unit in units.items():
                if unit is None and self.labels[column].field != "cells":
                    raise pvcore.InputError(
                        f"{self._place(index)}: the unit '{cells[column]}' of '{self.headings[column]}' is not "
                        "known. Use A, mA, V, mV, W, °C, A/K, mA/K, V/K, mV/K or %/K."
                    )
                self.labels[column] = Label(self.labels[column].field, unit or "")
        elif row[0] == "[0]" or not any(character.isalnum() for cell in row for character in cell):
            pass  # SAM's row of variable names, or a rule
        elif (
            sum(map(bool, row)) == 1
            or (self.turned and not cells)
            or set(cells.values()) <= set(self.headings)
        ):
            _log.warning(f"Note: {self._place(index)} holds no values, and is passed over.")
        else:
            return False
        return True

    def _misaligned(self, row: Row) -> bool:
        width = len(self.headings)
        if self.turned or self.grid.sheet:
            return False
        return len(row) != width if self.grid.separator == " " else any(row[width:])

    def sheets(self) -> Iterator[pvcore.Datasheet]:
        decimal, count = self.grid.decimal, 0
        for index, row in enumerate(islice(self.rows, self.start + 1, None), self.start + 1):
            if not any(row):
                continue
            size = len(row)
            values = {
                label.field: value_of(row[column], label, decimal)
                for column, label in self.labels.items()
                if column < size
            }
            numberless = all(value is None or type(value) is str for value in values.values())
            if row[0].startswith("#") and (numberless or not row[0][1:2].isdigit()):
                continue
            if numberless and self._is_about_the_table(index, row):
                continue
            count += 1
            name = row[self.name_column] if self.name_column is not None and self.name_column < size else ""
            name = name or f"{PurePath(self.grid.name).stem} {count}"
            if self._misaligned(row):
                sheet = pvcore.Datasheet.refused(
                    name,
                    f"It has {size} cells under {len(self.headings)} headings. Put quotes around a text or a "
                    "number that holds the separator.",
                )
            else:
                sheet = build_datasheet(name, values, self.options, warnings=self.warnings)
            yield (
                pvcore.Datasheet.refused(name, f"{self._place(index)}: {sheet.refusal}")
                if sheet.refusal
                else sheet
            )


def _find(grid: Grid, options: ReadOptions) -> tuple[_Table | None, set[str]]:
    """The grid's table, or else the most key values that any one row or column names."""
    top = [row[:_HEADING_COLUMNS] for row in islice(grid.rows, _HEADING_ROWS)]
    most: set[str] = set()
    for index, row in enumerate(top):
        if len(most := max(most, _key_values_in(row), key=len)) == len(KEY_VALUES):
            return _Table(grid, grid.rows, index, False, options), most
    for index, column in enumerate(islice(zip_longest(*top, fillvalue=""), 5)):
        if len(most := max(most, _key_values_in(column), key=len)) == len(KEY_VALUES):
            columns = list(zip_longest(*islice(grid.rows, _HEADING_ROWS), fillvalue=""))
            return _Table(grid, columns, index, True, options), most
    return None, most


def read(source: Source, options: ReadOptions) -> list[pvcore.Datasheet]:
    found = [_find(grid, options) for grid in read_tables(source, options)]
    tables = [table for table, _ in found if table]
    if not tables:
        most = max((named for _, named in found), key=len)
        missing = ", ".join(key for key in KEY_VALUES if key not in most)
        raise pvcore.InputError(
            f"{source.name}: no heading was found for {missing}. A table of datasheets needs the headings Isc, "
            f"Voc, Imp, Vmp and cells.{'' if most else ' For a measured curve, use pvcore fit.'}"
        )
    sheets = list(islice((sheet for table in tables for sheet in table.sheets()), MAX_MODULES + 1))
    if len(sheets) > MAX_MODULES:
        raise pvcore.InputError(
            f"{source.name} has more than the limit of {MAX_MODULES:,} modules. Split it."
        )
    return sheets
