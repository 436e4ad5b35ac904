"""What a reader is given: a file, and what the user states about it."""

from typing import Any

from attrs import frozen

from pvcore.types.curve import CONDITION_LIMITS


@frozen
class Source:
    """The bytes of a file, and the name by which messages call it."""

    name: str
    content: bytes


@frozen(kw_only=True)
class ReadOptions:
    """What the user states about a file. Each overrides the file's own word and every guess."""

    cells: int | None = None
    strings: int | None = None
    temperature: float | None = None
    irradiance: float | None = None
    area: float | None = None
    columns: str | None = None
    units: str | None = None
    sheet: str | None = None
    sign: str | None = None
    curve: str | None = None

    def conditions(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in CONDITION_LIMITS if getattr(self, key) is not None}
