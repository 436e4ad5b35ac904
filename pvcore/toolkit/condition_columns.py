"""Tables with one row for each condition: which column holds what, and in which unit."""

import functools
import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pvcore.io.sources import _open
from pvcore.toolkit.reading import Grid, ReadOptions, Source, read_tables
from pvcore.types.errors import InputError, UsageError

__all__ = ["Column", "columns_named", "grids_of", "is_summary", "opened"]

_AT_MAXIMUM = "(?:mpp?|pmax|pmpp?|(?:max|maximum|peak)power(?:point)?)"
_TEMPERATURE = "(?:temp(?:erature?|eratura)?|t)"
_DEVICE = "(?:cells?|module?|modul|mod|panel|device|dut|junction|pv|back|bom|zell|[cmj])"
_AIR = "(?:air|amb|ambient|drybulb|a)"
_PLANE = "(?:poa|planeofarray|inplane|effective|eff|incident|tilted)"
_NAMES = {
    "i_sc": "(?:[ij]sc|icc|shortcircuitcurrent(?:density)?|kurzschlussstrom)+",
    "v_oc": "(?:[vu]oc|opencircuitvoltage|leerlaufspannung)+",
    "i_mp": f"(?:[ij](?:mpp?|pm(?:ax)?|m|max)|{_AT_MAXIMUM}current|currentat{_AT_MAXIMUM}|mppstrom)+",
    "v_mp": f"(?:[vu](?:mpp?|pm(?:ax)?|m|max)|{_AT_MAXIMUM}voltage|voltageat{_AT_MAXIMUM}|mppspannung)+",
    "p_mp": "(?:p(?:mpp?|max|m)|(?:max|maximum|peak|mpp)power)+",
    "irradiance": f"(?:{_PLANE}?(?:irr(?:ad(?:iance|iation)?)?|[ge]){_PLANE}?)+|poa(?:global)?|gti|gi|suns?"
    "|(?:light)?intensity|einstrahlung|bestrahlungsstarke|irradiancia",
    "temperature": f"(?:{_DEVICE}?{_TEMPERATURE}{_DEVICE}?)+",
    "air_temperature": f"{_AIR}{_TEMPERATURE}|{_TEMPERATURE}{_AIR}|drybulb|t2m",
    "cells": "(?:n|no|num|number)?(?:of)?(?:series)?cells(?:in)?(?:series)?|ns|ncels|nser|cellcount",
    "technology": "(?:cell)?(?:technology|technol|tech|material)|celltype",
    "module": "(?:module|model|sample|device|panel)(?:name|id)?|name|serial(?:number|no)?",
    "voltage": "voltage|volts?|[vu]",
    "current": "current|amps?|[ij]",
}
# Words that tell columns of one quantity apart. Corrected values are meant before plain or raw ones.
_CORRECTED = r"corrected(?: to)?|corr|translated(?: to)?|normali[sz]ed(?: to)?"
_NOMINAL = r"nominal|nom|target|set ?point|set"
_MEASURED = r"measured|meas|actual|raw|uncorrected"
_QUALIFIERS = {"corrected": _CORRECTED, "nominal": _NOMINAL, "measured": _MEASURED, "": "mean|average|avg"}
_SUMMARIES = {"mean", "average", "median", "total", "totals", "sum", "summe", "min", "max", "std", "sd"}
_CURRENT = {"a": (1.0, 0.0), "ma": (1e-3, 0.0), "μa": (1e-6, 0.0), "ua": (1e-6, 0.0), "macm2": (1e-3, 0.0)}
_VOLTAGE = {"v": (1.0, 0.0), "mv": (1e-3, 0.0)}
_DEGREES = {
    **dict.fromkeys(("c", "0c", "oc", "degc", "degreesc", "celsius"), (1.0, 0.0)),
    **dict.fromkeys(("k", "kelvin"), (1.0, -273.15)),
    **dict.fromkeys(("f", "degf", "fahrenheit"), (5 / 9, -160 / 9)),
}
_UNITS: dict[str, Mapping[str, tuple[float, float]]] = {
    **dict.fromkeys(("i_sc", "i_mp", "current"), _CURRENT),
    **dict.fromkeys(("v_oc", "v_mp", "voltage"), _VOLTAGE),
    **dict.fromkeys(("temperature", "air_temperature"), _DEGREES),
    "p_mp": {"w": (1.0, 0.0), "wp": (1.0, 0.0), "mw": (1e-3, 0.0), "kw": (1e3, 0.0), "mwcm2": (1e-3, 0.0)},
    "irradiance": {"wm2": (1.0, 0.0), "kwm2": (1e3, 0.0), "mwcm2": (10.0, 0.0)}
    | dict.fromkeys(("sun", "suns"), (1e3, 0.0)),
}


class Column(NamedTuple):
    """``unit`` is empty if none is stated. A density's ends in ``cm2``."""

    place: int
    quantity: str
    unit: str = ""
    qualifier: str = ""

    def with_unit(self, text: str) -> "Column | None":
        """The column in the unit that ``text`` spells; None if its quantity has no such unit."""
        unit = "".join(word for word in _words(text) if word not in ("in", "per"))
        return self._replace(unit=unit) if unit in _UNITS.get(self.quantity, ()) else None

    def converted(self, numbers: Any) -> Any:
        """In A, V, W, W/m² or °C. A density stays one, for each cm²."""
        scale, offset = _UNITS[self.quantity].get(self.unit, (1.0, 0.0))
        return numbers * scale + offset


def _words(text: str) -> list[str]:
    plain = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return re.findall(r"[^\W_]+", plain.casefold())


@functools.lru_cache(maxsize=4096)
def _column(heading: str) -> Column | None:
    if len(heading) > 80 or not any(map(str.isalpha, heading)):
        return None
    text, qualifier = " ".join(_words(heading)), ""
    for kind, pattern in _QUALIFIERS.items():
        text, count = re.subn(rf"\b(?:{pattern})\b", "", text)
        qualifier = qualifier or kind * bool(count)
    words = text.split()
    # The split comes first, so that "T (K)" is a temperature in kelvin, and "I_sc" no current in "sc".
    for cut in (*range(1, len(words)), len(words)):
        name = "".join(words[:cut])
        for quantity, pattern in _NAMES.items():
            if re.fullmatch(pattern, name):
                column = Column(0, quantity, "suns" * name.startswith("sun"), qualifier)
                if name[0] == "j" and quantity in ("i_sc", "i_mp"):
                    column = column._replace(unit="macm2")
                if found := column if cut == len(words) else column.with_unit(" ".join(words[cut:])):
                    return found
    return None


def columns_named(headings: Sequence[str]) -> dict[str, list[Column]]:
    """For each quantity that a heading names, the columns with the best claim to it: one, unless it is in doubt.

    The quantities are ``irradiance``, ``temperature``, ``air_temperature``, the key points, ``voltage``,
    ``current``, ``cells``, ``technology`` and ``module``.
    """
    found: dict[str, list[Column]] = {}
    for place, heading in enumerate(headings[:300]):
        if column := _column(heading):
            found.setdefault(column.quantity, []).append(column._replace(place=place))
    order = ["", "measured", "corrected", "nominal"]
    if any(column.qualifier == "corrected" for column in found.get("i_sc", ())):
        order = ["corrected", "nominal", "", "measured"]
    for quantity, columns in found.items():
        best = min(order.index(column.qualifier) for column in columns)
        found[quantity] = [column for column in columns if column.qualifier == order[best]]
    return found


def is_summary(row: Sequence[str]) -> bool:
    """Whether a row calls itself a total, a mean or the like, and so is no condition."""
    return any(cell.casefold().rstrip(":") in _SUMMARIES for cell in row[:3])


def opened(path: str | os.PathLike[str]) -> Source:
    """The bytes of a file, or of standard input (``-``), for a caller that may read them in two ways."""
    return _open(path)


def grids_of(source: Any, sheet: str | None = None) -> list[Grid]:
    """The cells of a file, a Source, a DataFrame or a dict of columns."""
    if isinstance(source, str | os.PathLike | Source):
        return read_tables(source if isinstance(source, Source) else opened(source), ReadOptions(sheet=sheet))
    if not hasattr(source, "items"):
        raise UsageError(
            f"Cannot read a {type(source).__name__}. Give a path, a DataFrame or a dict of columns."
        )
    columns = [(str(name), _texts(values)) for name, values in source.items()]
    size = max((len(texts) for _, texts in columns), default=0)
    for name, texts in columns:
        if len(texts) not in (1, size):
            raise InputError(
                f"The column {name} has {len(texts)} values, and another {size}. Make them equal."
            )
    rows = zip(*(texts * (size // len(texts)) for _, texts in columns)) if size else ()
    return [Grid("table", [[name for name, _ in columns], *rows])]


def _texts(values: Any) -> list[str]:
    values = values.tolist() if hasattr(values, "tolist") else values
    listed = values if isinstance(values, list | tuple | range) else [values]
    return ["" if value is None else str(value) for value in listed]
