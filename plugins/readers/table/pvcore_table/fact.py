"""One statement of a file, such as a temperature or its own Voc."""

import enum
from typing import NamedTuple

from pvcore_table.names import named_conditions
from pvcore_table.subjects import mentions_other_subject
from pvcore_table.units import Unit


class Standing(enum.IntEnum):
    """How surely a statement is about the device's own curve. Of several, the lowest counts."""

    COLUMN = 0
    DEVICE = 1  # its key or its section names the device
    KEY = 2
    DOUBTFUL = 3  # among lines that may be about something else
    SENTENCE = 4
    MENTION = 5  # never used, but quoted if nothing better is stated


class Fact(NamedTuple):
    """One value, or one for each curve. ``name`` and ``row`` say where it stands, and ``columns`` each value.

    ``place`` tells the user the same. ``owner`` is the title that makes it another thing's, or may. ``is_repeated``
    means that its name stands again on its line, and ``is_cold`` that the lines around it speak of a cryostat.
    """

    role: str
    values: list[float]
    unit: Unit | None
    name: str
    row: int
    columns: tuple[int, ...] = ()
    standing: Standing = Standing.KEY
    place: str = ""
    owner: str = ""
    is_repeated: bool = False
    is_cold: bool = False


def facts_in_name(name: str, row: int, place: str) -> list[Fact]:
    """The conditions in a curve's own name, such as ``800 W/m², 45 °C``."""
    return [
        Fact(unit.kind, [value], unit, name, row, (), Standing.COLUMN, place)
        for value, unit in named_conditions(name)
        if not mentions_other_subject(name)
    ]
