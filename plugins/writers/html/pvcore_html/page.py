"""Turning a report's blocks into what the template shows."""

import logging
import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

import pvcore
from pvcore.toolkit.cells import Cell, Column, MeanAndSd, Symbol, readable_columns
from pvcore.toolkit.reports import Block, Chart, Heading, Report, Table
from pvcore_html.charts import inline_svg

_FOLD_ABOVE = 40  # rows
_PREVIEW_ROWS = 15
_PROSE_ABOVE = 32  # characters in a cell
_CONTENTS_FROM = 4  # headings
_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")


def page(report: Report) -> str:
    parts = list(_parts(list(report.blocks())))
    headings = [part for part in parts if part["kind"] == "heading"]
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    text = templates.get_template("page.html").render(
        title=report.title,
        parts=parts,
        contents=headings if len(headings) >= _CONTENTS_FROM else [],
        version=pvcore.__version__,
    )
    return _CONTROLS.sub("\ufffd", text)


def _parts(blocks: Sequence[Block]) -> Iterator[dict[str, Any]]:
    can_draw = any(info.name == "svg" for info in pvcore.plugins("writer"))
    if not can_draw and any(isinstance(block, Chart) for block in blocks):
        logging.getLogger("pvcore").warning(
            "The page has no charts: install the figures plugin to draw them."
        )
    anchors: set[str] = set()
    for are_charts, run in groupby(enumerate(blocks), lambda item: can_draw and isinstance(item[1], Chart)):
        charts = []
        for number, block in run:
            if isinstance(block, Chart) and are_charts:
                charts.append(inline_svg(block, f"chart{number}_"))
            elif isinstance(block, Chart):
                yield {"kind": "text", "text": f"The chart “{block.title}” needs the figures plugin."}
            elif isinstance(block, Heading):
                yield {"kind": "heading", "text": block.text, "anchor": _new_anchor(block.text, anchors)}
            elif isinstance(block, Table):
                yield _table(block)
            else:
                yield {"kind": "text", "text": block}
        if charts:
            yield {"kind": "charts", "charts": charts}


def _new_anchor(heading: str, taken: set[str]) -> str:
    anchor = stem = "-".join(re.findall("[a-z0-9]+", heading.lower())) or "section"
    repeat = 1
    while anchor in taken:
        repeat += 1
        anchor = f"{stem}-{repeat}"
    taken.add(anchor)
    return anchor


def _table(table: Table) -> dict[str, Any]:
    columns = readable_columns(table)
    kinds = [_kind(column) for column in columns]
    rows = [list(zip(map(_shown, cells), kinds)) for cells in zip(*(column.cells for column in columns))]
    for row, column in table.bold:
        rows[row][column] = Markup("<strong>{}</strong>").format(rows[row][column][0]), kinds[column]
    return {
        "kind": "table",
        "title": table.title,
        "note": table.note,
        "headings": [(_heading(column.heading), kind) for column, kind in zip(columns, kinds)],
        "breadth": _breadth(columns),
        "rows": rows,
        "preview": rows[:_PREVIEW_ROWS] if len(rows) > _FOLD_ABOVE else None,
    }


def _breadth(columns: Sequence[Column]) -> str:
    """The style class that fits the table across a printed page."""
    longest = [max((len(cell.text or "") for cell in column.cells), default=0) for column in columns]
    characters = sum(2 + min(max(length, 6), _PROSE_ABOVE) for length in longest)
    return "narrow" if characters <= 80 else "wide" if characters <= 145 else "widest"


def _kind(column: Column) -> str:
    """The style class of a column. Numbers, the commonest, need none."""
    if any(isinstance(cell.text, MeanAndSd) for cell in column.cells):
        return "means"
    if any(len(cell.text or "") > _PROSE_ABOVE for cell in column.cells):
        return "prose"
    return "" if column.is_numeric else "text"


def _heading(text: str) -> str:
    if not isinstance(text, Symbol):
        return text
    return Markup("<i>{}</i><sub>{}</sub>{}").format(
        text.letter, text.subscript, text.unit and f" ({text.unit})"
    )


def _shown(cell: Cell) -> str:
    if cell.text is None:
        return "–"
    if isinstance(cell.text, MeanAndSd) and cell.text.sd:  # it may break before the ±, and nowhere else
        return Markup("<span>{}</span> <span>{}</span>").format(*cell.text.split(" ", 1))
    # The hyphen stays, so that a number can be pasted into a program.
    return cell.text.replace("inf", "∞") if cell.is_number else cell.text
