"""A report's tables as booktabs tables, for ``\\input``."""

from collections.abc import Iterator

import pvcore
from pvcore.toolkit.cells import Cell, Column, MeanAndSd, Symbol, readable_columns
from pvcore.toolkit.reports import Report, Table
from pvcore_latex.escaping import LETTER_MACRO, escape
from pvcore_latex.splitting import PROSE_WIDTH, Part, parts_of, wraps

PVCORE_API = 1

_FLOATS_IN_WAITING = 12  # LaTeX stops when too many floats wait for a place

_PREAMBLE = r"""% Needs \usepackage{booktabs}. A wide table shrinks to the text's width; other engines than pdfLaTeX
% need \usepackage{graphicx} for that.
\providecommand{\pvcorefit}[1]{\sbox0{#1}\ifdim\wd0>\linewidth\sbox0{\setlength{\tabcolsep}{3pt}#1}\fi
  \ifdim\wd0>\linewidth\ifdefined\resizebox\resizebox{\linewidth}{!}{\usebox0}\else\ifdefined\pdfsetmatrix
  \edef\pvcorescale{\csname strip@pt\expandafter\endcsname\dimexpr1pt*\linewidth/\wd0\relax}%
  \raisebox{0pt}[\pvcorescale\ht0][\pvcorescale\dp0]{\makebox[\linewidth][l]{%
  \pdfsave\pdfsetmatrix{\pvcorescale\space0 0 \pvcorescale}\rlap{\usebox0}\pdfrestore}}%
  \else\makebox[\linewidth]{\usebox0}\fi\fi\else\usebox0\fi}"""


def _render(report: Report) -> bytes:
    tables = [block for block in report.blocks() if isinstance(block, Table)] or [report.table()]
    floats = [part for table in tables for part in _floats(table, table.title or report.title)]
    if not floats:
        raise pvcore.InputError(
            "This result has no table to write in a .tex file. Write it as .html or .json."
        )
    body = "".join(
        ("\n\\clearpage\n" if number and number % _FLOATS_IN_WAITING == 0 else "") + f"\n{part}\n"
        for number, part in enumerate(floats)
    )
    macros = f"{_PREAMBLE}\n{LETTER_MACRO}" if r"\pvcoreletter" in body else _PREAMBLE
    return f"{macros}\n{body}".encode()


def _floats(table: Table, title: str) -> Iterator[str]:
    """The table in as many parts as it takes to fit on pages."""
    columns, bold = readable_columns(table), set(table.bold)
    parts = parts_of(table, columns)
    for number, part in enumerate(parts, 1):
        caption = f"{title} (part {number} of {len(parts)})" if len(parts) > 1 else title
        # The list of tables is typeset before this file's macros exist.
        listed = "" if escape(caption, plain=True) == escape(caption) else f"[{escape(caption, plain=True)}]"
        note = rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize\raggedright {escape(table.note)}}}"
        shown = [columns[index] for index in part.columns]
        yield "\n".join(
            [
                r"\begin{table}[htbp]",
                r"\centering\small",
                rf"\caption{listed}{{{escape(caption)}}}",
                r"\smallskip",
                rf"\pvcorefit{{\begin{{tabular}}{{{''.join(map(_alignment, shown))}}}",
                r"\toprule",
                _row([_heading(column.heading) for column in shown]),
                r"\midrule",
                *(line for row in part.rows for line in _lines(columns, bold, part, row)),
                r"\bottomrule",
                r"\end{tabular}}",
                *([note] if table.note else []),
                r"\end{table}",
            ]
        )


def _alignment(column: Column) -> str:
    if any(isinstance(cell.text, MeanAndSd) for cell in column.cells):
        return "l"
    if wraps(column):
        return f"p{{{PROSE_WIDTH // 2}em}}"
    return "r" if column.is_numeric else "l"


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _heading(text: str) -> str:
    if not isinstance(text, Symbol):
        return escape(text)
    subscript = rf"_{{\mathrm{{{text.subscript}}}}}" if text.subscript else ""
    return f"${text.letter}{subscript}$" + (f" ({escape(text.unit)})" if text.unit else "")


def _lines(columns: list[Column], bold: set[tuple[int, int]], part: Part, row: int) -> Iterator[str]:
    """One line, or a second one for the deviations where they go under their means."""
    upper, lower = [], []
    for index in part.columns:
        first, second = _typeset(columns[index].cells[row])
        pieces = [first, second] if part.is_stacked else [f"{first} {second}".rstrip(), ""]
        if (row, index) in bold:
            pieces = [piece and rf"{{\bfseries\boldmath {piece}}}" for piece in pieces]
        upper.append(pieces[0])
        lower.append(pieces[1])
    yield _row(upper)
    if any(lower):
        yield _row(lower) + r"[2pt]" * (row != part.rows[-1])


def _typeset(cell: Cell) -> tuple[str, str]:
    text = cell.text
    if text is None:
        return "--", ""
    if isinstance(text, MeanAndSd):
        marks = f" {escape(text.marks)}" if text.marks else ""
        mean, sd = (_number(each).replace(r" \times ", r"{\times}") for each in (text.mean, text.sd))
        return (f"${mean}$", rf"$\pm\,{sd}${marks}") if sd else (f"${mean}${marks}", "")
    return f"${_number(text)}$" if cell.is_number else escape(text), ""


def _number(text: str) -> str:
    mantissa, _, exponent = text.replace("inf", r"\infty").partition("e")
    return rf"{mantissa} \times 10^{{{exponent}}}" if exponent else mantissa


@pvcore.hookimpl
def pvcore_writer() -> pvcore.Writer:
    return pvcore.Writer(render=_render)
