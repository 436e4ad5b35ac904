"""A finished batch, which stays in the checkpoint and is read a job's rows at a time."""

import collections
from collections.abc import Iterator

from attrs import define, field

from pvcore.toolkit.checkpoints import Checkpoint
from pvcore_batch.inputs import Input
from pvcore_batch.namesakes import Namesakes
from pvcore_batch.planning import Section
from pvcore_batch.recipe import Recipe
from pvcore_batch.rows import Rows


@define(eq=False)
class Results:
    """``labels`` are the label columns of all the inputs, in the order in which they first occur."""

    recipe: Recipe
    inputs: list[Input]
    store: Checkpoint
    sections: list[Section] = field(factory=list)
    namesakes: dict[Section, Namesakes] = field(factory=dict)
    labels: list[str] = field(factory=list)

    @property
    def columns(self) -> list[str]:
        return [*self.recipe.columns, *self.labels]

    def stored(self, section: Section) -> Iterator[Rows]:
        return (Rows.from_bytes(self.store[key]) for key in section.keys)

    def __iter__(self) -> Iterator[Rows]:
        for section in self.sections:
            seen: collections.Counter[str] = collections.Counter()
            for rows in self.stored(section):
                yield (
                    self.namesakes[section].mended(self.recipe, rows, seen)
                    if section in self.namesakes
                    else rows
                )
