"""A table's cells as a reader should see them, for the writers that typeset tables."""

import math
import re
from collections.abc import Sequence
from itertools import zip_longest
from numbers import Integral, Real
from typing import Any, NamedTuple

from pvcore.types.report import Table

__all__ = ["Cell", "Column", "MeanAndSd", "Symbol", "mean_and_sd", "readable_columns", "rounded", "symbol"]


class Cell(NamedTuple):
    """A number's text is like ``-0.25``, ``9.860219e-4`` or ``inf``. An unknown value's text is None."""

    text: str | None
    is_number: bool = False


class Column(NamedTuple):
    heading: str
    cells: list[Cell]
    is_numeric: bool


class Symbol(str):
    """A heading such as ``Rs (Ω)``, with the parts that a writer needs to typeset it."""

    letter: str
    subscript: str
    unit: str


class MeanAndSd(str):
    """A cell such as ``9.8602e-4 ± 2.1e-7 +``. Its numbers are texts as in a Cell, and ``sd`` may be empty."""

    mean: str
    sd: str
    marks: str


_SYMBOLS = {
    "photocurrent": ("I", "ph"),
    "saturation_current": ("I", "0"),
    "ideality": ("n", ""),
    "resistance_series": ("R", "s"),
    "resistance_shunt": ("R", "sh"),
}


def symbol(parameter: str, unit: str = "") -> str:
    """A parameter's heading: the field's symbol for it if there is one, or else its name in words."""
    name = re.sub(r"_\d+$", "", parameter)
    in_unit = f" ({unit})" if unit else ""
    if name not in _SYMBOLS:
        return parameter.replace("_", " ") + in_unit
    letter, subscript = _SYMBOLS[name]
    subscript += parameter[len(name) + 1 :]
    heading = Symbol(letter + subscript + in_unit)
    heading.letter, heading.subscript, heading.unit = letter, subscript, unit
    return heading


def mean_and_sd(mean: float, sd: float, marks: str = "") -> MeanAndSd:
    """The mean to five significant digits and its deviation to two, followed by ``marks``."""
    numbers = _scientific(mean, 5), "" if math.isnan(sd) else _scientific(sd, 2)
    cell = MeanAndSd(f"{' ± '.join(filter(None, numbers))} {marks}".rstrip())
    cell.mean, cell.sd, cell.marks = *numbers, marks
    return cell


def _scientific(value: float, digits: int) -> str:
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}" if int(exponent) else mantissa


def rounded(value: float | None, digits: int = 5) -> float:
    """To so many significant digits, for a table that should show fewer than seven."""
    return math.nan if value is None else float(f"{value:.{digits}g}")


def readable_columns(table: Table) -> list[Column]:
    """The table by columns, with whole numbers in full and others to seven significant digits."""
    columns = []
    for heading, *raw in zip_longest(table.columns, *table.rows):
        values = [_plain(value) for value in raw]
        scientific = _all_small(values)
        cells = [_cell(value, scientific) for value in values]
        numbers = sum(cell.is_number or isinstance(cell.text, MeanAndSd) for cell in cells)
        words = sum(bool(cell.text) for cell in cells) - numbers
        columns.append(Column("" if heading is None else _text(heading), cells, numbers >= words))
    return columns


def _plain(value: Any) -> Any:
    is_numpy_number = getattr(getattr(value, "dtype", None), "kind", None) in ("b", "i", "u", "f")
    return value.tolist() if is_numpy_number else value


def _all_small(values: Sequence[Any]) -> bool:
    """Whether the column is one of small errors, which are compared best in a single notation."""
    sizes = [abs(value) for value in values if isinstance(value, float) and 0 < abs(value) < math.inf]
    return bool(sizes) and min(sizes) < 1e-3 and max(sizes) < 0.1


def _cell(value: Any, scientific: bool) -> Cell:
    if isinstance(value, list | tuple):
        return Cell("; ".join(_cell(_plain(item), False).text or "–" for item in value))
    if value is None or value != value:
        return Cell(None)
    if isinstance(value, bool):
        return Cell("yes" if value else "no")
    if isinstance(value, Integral):
        return Cell(str(value), True)
    if isinstance(value, Real):
        return Cell(_number(float(value), scientific), True)
    return Cell(_text(value))


def _text(value: Any) -> str:
    return value if isinstance(value, Symbol | MeanAndSd) else str(value)


def _number(value: float, scientific: bool) -> str:
    if value == 0:
        return "0"
    # Trailing zeros stay only where they are digits of a longer number.
    is_short = math.isclose(float(f"{value:.6e}"), value, rel_tol=1e-13)
    if math.isinf(value) or (not scientific and 1e-3 <= abs(value) < 9_999_999.5):
        return f"{value:.7g}" if is_short else f"{value:#.7g}".rstrip(".")
    mantissa, exponent = f"{value:.6e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.') if is_short else mantissa}e{int(exponent)}"
