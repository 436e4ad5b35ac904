"""What a command hands to the writers, so that every writer serves every command."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

from attrs import field, frozen


@frozen(eq=False)
class Table:
    """Rows of texts, numbers and None."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    title: str = ""


@frozen(eq=False)
class Series:
    """One trace of a chart. Traces with the same ``group`` share a colour.

    ``mark`` singles out a point, ``steps`` holds each value until the next, ``box`` summarises ``y``
    alone, and ``bars`` takes the bins' edges as ``x``.
    """

    label: str
    x: Any
    y: Any
    style: Literal["line", "points", "mark", "steps", "box", "bars"] = "line"
    group: str | None = None


@frozen(eq=False)
class Chart:
    """One pair of axes. The labels carry the units."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = field(default=False, kw_only=True)
    log_y: bool = field(default=False, kw_only=True)


@frozen
class Heading:
    text: str


Block = Heading | Table | Chart | str


@frozen(kw_only=True, eq=False)
class Report:
    """One outcome in three forms, each made only when a writer asks for it.

    ``document`` is the JSON, ``table`` the flat table, and ``blocks`` the page, whose texts are paragraphs.
    """

    title: str
    document: Callable[[], Mapping[str, Any]]
    table: Callable[[], Table]
    blocks: Callable[[], Iterable[Block]]
