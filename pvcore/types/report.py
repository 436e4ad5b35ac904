"""What a command hands to the writers, so that every writer serves every command."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Literal

from attrs import field, frozen


@frozen(eq=False)
class Table:
    """Rows of texts, numbers and None.

    Where a table is typeset, the cells whose (row, column) is in ``bold`` stand out and ``note`` goes under
    it. A ``whole`` table is shrunk to the page's width, where another would be split.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    title: str = ""
    bold: Collection[tuple[int, int]] = field(default=frozenset(), kw_only=True)
    note: str = field(default="", kw_only=True)
    whole: bool = field(default=False, kw_only=True)


@frozen(eq=False)
class Series:
    """One trace of a chart. Traces with the same ``group`` share a colour.

    ``mark`` singles out a point, ``steps`` holds each value until the next, ``box`` summarises ``y``
    alone, and ``bars`` takes the bins' edges as ``x``. ``map`` colours its points by ``values``, on a scale
    that diverges from zero and bears the label.

    A critical-difference diagram has only ``y``: a ``rank`` for each method, a ``tie`` with the two ends of
    each set of ranks that do not differ, and a ``ruler`` with the critical difference.
    """

    label: str
    x: Any
    y: Any
    style: Literal["line", "points", "mark", "steps", "box", "bars", "map", "rank", "tie", "ruler"] = "line"
    group: str | None = None
    values: Any = field(default=None, kw_only=True)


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
    ``figure_size`` is the width and height of a figure file, in inches. An empty title is not drawn.
    """

    title: str
    document: Callable[[], Mapping[str, Any]]
    table: Callable[[], Table]
    blocks: Callable[[], Iterable[Block]]
    figure_size: tuple[float, float] | None = None
