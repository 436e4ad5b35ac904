"""One table within a grid."""

from attrs import define, field

from pvcore_table.cells import Indices
from pvcore_table.names import Heading

SHORTEST = 4
"""Beside a longer table, one with fewer rows is a summary."""


@define(eq=False)
class Block:
    """``rows`` hold numbers, mostly in the ``core`` columns. The headings take lines ``top`` to ``start``."""

    rows: Indices
    core: list[int]
    top: int = 0
    start: int = 0
    stop: int = 0
    headings: list[Heading] = field(factory=list)
    titles: list[str] = field(factory=list)
    caption: str = ""
    notes: list[str] = field(factory=list)

    def having(self, role: str) -> list[int]:
        return [column for column, heading in enumerate(self.headings) if heading.role == role]
