"""What makes a result at home in a notebook. pandas is imported only when a DataFrame is asked for."""

import html
import itertools
import os
from collections.abc import Iterable, Mapping
from typing import Any

from pvcore.io.output import write
from pvcore.toolkit.cells import readable_columns
from pvcore.types.errors import UsageError, with_keywords
from pvcore.types.report import Block, Chart, Heading, Report, Table

__all__ = ["Displayed", "data_frame", "is_frame"]

_MOST_ROWS = 20
_MOST_BLOCKS = 16


def is_frame(value: object) -> bool:
    """Whether this is a pandas DataFrame. It does not import pandas."""
    return hasattr(value, "iloc") and hasattr(value, "columns")


def data_frame(table: Table | Mapping[str, Any]) -> Any:
    """A report's Table, or a dict of columns, as a pandas DataFrame."""
    try:
        import pandas
    except ImportError:
        raise UsageError("A DataFrame needs pandas. Install it with: pip install pandas") from None
    if isinstance(table, Table):
        return pandas.DataFrame(list(table.rows), columns=list(table.columns))
    return pandas.DataFrame(table)


class Displayed:
    """A base for results. One that defines ``report`` can be saved, tabulated and shown in a notebook."""

    __slots__ = ()

    def report(self) -> Report:
        """The result as the writers take it."""
        raise NotImplementedError

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file, as ``-o`` does. The extension picks the format."""
        write(self.report(), path)

    def to_dataframe(self) -> Any:
        """The flat table, as in a CSV file."""
        return data_frame(self.report().table())

    def _repr_html_(self) -> str:
        return as_html(self.report().blocks())


def as_html(blocks: Iterable[Block]) -> str:
    """The first headings, paragraphs and tables of a page, for a notebook's cell."""
    shown = itertools.islice((block for block in blocks if not isinstance(block, Chart)), _MOST_BLOCKS)
    return f"<div>{''.join(map(_element, shown))}</div>"


def _element(block: Block) -> str:
    if isinstance(block, Heading):
        return f"<h4>{_escaped(block.text)}</h4>"
    if not isinstance(block, Table):
        return f"<p>{_escaped(with_keywords(str(block)))}</p>"
    columns = readable_columns(Table(block.columns, block.rows[:_MOST_ROWS]))
    head = "".join(f"<th>{_escaped(column.heading)}</th>" for column in columns)
    rows = zip(*([f"<td>{_escaped(cell.text or '')}</td>" for cell in column.cells] for column in columns))
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    rest = len(block.rows) - _MOST_ROWS
    more = f"<p>There are {rest:,} more rows.</p>" if rest > 0 else ""
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{more}"


def _escaped(text: str) -> str:
    # A notebook would typeset whatever stands between two dollar signs, unless they are in separate elements.
    return html.escape(text).replace("$", "<span>$</span>")
