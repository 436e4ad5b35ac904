"""A finished batch, which stays in the checkpoint and is read a job's rows at a time."""

import collections
from collections.abc import Iterator

from attrs import define, field

from pvcore.toolkit.checkpoints import Checkpoint
from pvcore_batch.frames import Groups
from pvcore_batch.inputs import Input
from pvcore_batch.planning import Section
from pvcore_batch.repeats import RepeatedNames
from pvcore_batch.rows import Rows
from pvcore_batch.settings import Settings


@define(eq=False)
class Results:
    """``labels`` are the label columns of all the inputs, in the order in which they first occur."""

    settings: Settings
    inputs: list[Input]
    store: Checkpoint
    groups: Groups | None = None
    sections: list[Section] = field(factory=list)
    repeats: dict[Section, RepeatedNames] = field(factory=dict)
    labels: list[str] = field(factory=list)

    @property
    def columns(self) -> list[str]:
        return [*self.settings.columns, *self.labels]

    def stored(self, section: Section) -> Iterator[Rows]:
        return (Rows.from_bytes(self.store[key]) for key in section.keys)

    def __iter__(self) -> Iterator[Rows]:
        for section in self.sections:
            seen: collections.Counter[str] = collections.Counter()
            for rows in self.stored(section):
                if section in self.repeats:
                    rows = self.repeats[section].mended(self.settings, rows, seen)
                yield rows if self.groups is None else self.groups.named(rows)
