"""Delimited text as a grid of cells. The content decides the separator and the decimal mark."""

import csv
import itertools
import re
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import Grid, ReadOptions, Source, decimal_mark, decode, parse_number

PVCORE_API = 1

MAX_LINES = 5_000_000
MAX_LINE_LENGTH = 20_000_000
_WORTH_COMPILING = 1000  # lines at a time, where numba has been loaded anyway
_SEARCHED_LINES = 200
_MOST_ALIGNED = 50_000  # lines; a longer file was not aligned for the eye
_BARE_LIST = re.compile(
    r"(?:[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?+(?:[;|] *| +)){7}|(?:[-+]?[\d.]++(?:[eE][-+]?\d+)?, *){7}"
)
_SEPARATORS = "\t;|, "
_LIST = re.compile(r"\[\s*[-+]?[\d.][^\[\]]*\]")
_POINTS = re.compile(r'"[(\[]{2}[^"]*"')
_READING = re.compile(r"[-+−]?[\d.,]+(e[-+]?\d+)? ?[mµμunk]?[VA](/\S+)?", re.IGNORECASE)
_FLOAT = re.compile(r"[-+]?[\d.]+([eE][-+]?\d+)?")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_WHOLLY_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_NAMED_LIST = re.compile(
    r"([^\W\d][^:=,;\t]{0,40}?) *[:=]\s*\[?\s*((?:[-+]?[\d.][\d.eE+-]*+[,;\s]++){7,}+[\d.eE+-]*+)\s*\]?;?\s*"
)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return _split_at_spaces(line)
    if '"' in line:
        cells = _split_quoted(line, separator)
    elif "[" in line and _LIST.search(line):
        hidden = _LIST.sub(lambda match: match[0].replace(separator, "\0"), line)
        cells = [cell.replace("\0", separator) for cell in hidden.split(separator)]
    else:
        cells = line.split(separator)
    cells = list(map(str.strip, cells))
    return cells if any(cells) else []


def _split_quoted(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a cell beyond the module's size limit, such as a whole curve
        parts = line.split('"')
        parts[1::2] = [part.replace(separator, "\0") for part in parts[1::2]]
        return [cell.replace("\0", separator) for cell in "".join(parts).split(separator)]


def _split_at_spaces(line: str) -> list[str]:
    if '"' in line:
        return [(quoted or bare).strip() for quoted, bare in _WORD.findall(line)]
    words = line.split()
    if sum(word[-1].isdigit() for word in words) < 2:
        # A line of names, which may hold single spaces themselves.
        names = re.split(r"\s{2,}|\t", line.strip())
        return names if len(names) > 1 else words
    return words


class _Rows(Sequence[Sequence[str]]):
    """Lines that are split only when asked for, since most of a large file goes through ``bulk``."""

    def __init__(self, lines: list[str], separator: str, decimal: str) -> None:
        self.lines, self.separator, self.decimal = lines, separator, decimal

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[list[str]]:
        return (_split(line, self.separator) for line in self.lines)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [_split(line, self.separator) for line in self.lines[index]]
        return _split(self.lines[index], self.separator)

    def bulk(self, start: int, stop: int) -> list[NDArray[Any]] | None:
        lines = self.lines[start:stop]
        text, first = "\n".join(lines), self[start]
        if len(lines) < 16 or not first or "[" in text:
            return None
        is_worth_it = len(lines) >= _WORTH_COMPILING and "numba" in sys.modules
        if is_worth_it and self.separator not in (" ", self.decimal) and '"' not in text:
            from pvcore_text_scan import scan

            if columns := scan(text, len(lines), len(first), self.separator, self.decimal):
                return columns
        if ' "' in text or self.separator * (len(first) - 1) in lines:
            return None
        is_number = [bool(_FLOAT.fullmatch(cell)) for cell in first]
        if self.decimal == ",":
            is_number = [False] * len(first)
        if self.separator == " " and sum(bool(cell[-1:].isdigit()) for cell in first) < 2:
            return None
        delimiter = self.separator.strip(" ") or None
        for kinds in (is_number, [False] * len(first))[: 1 + any(is_number)]:
            fields = np.dtype([(str(at), float if kind else object) for at, kind in enumerate(kinds)])
            try:
                table = np.loadtxt(lines, fields, comments=None, delimiter=delimiter, ndmin=1, quotechar='"')
            except ValueError:
                continue
            return [table[str(at)] for at in range(len(first))] if len(table) == len(lines) else None
        return None


def _sample(lines: list[str]) -> list[str]:
    """The first lines, and lines from all over the rest."""
    chosen = lines[:20] + lines[20 :: max(1, len(lines) // 40)]
    if not any(chosen[20:]):
        chosen = [line for line in lines if line][:80]
    return [_LIST.sub("0", _POINTS.sub("0", line[:100_000]))[:400] for line in chosen if line.strip()]


def _evidence(lines: list[str], separator: str) -> tuple[float, float]:
    """How many lines this separator splits into numbers, and how purely."""
    weight = purity = 0.0
    for line in lines:
        if separator in line or (separator == " " and "\t" in line):
            cells = [cell for cell in _split(line, separator)[:24] if cell]
            numbers = sum(parse_number(cell) is not None or bool(_READING.fullmatch(cell)) for cell in cells)
            if len(cells) > 1:
                weight += (0.1, 1, 10)[min(numbers, 2)]
                purity += numbers / len(cells)
    return weight, purity


def _separator(lines: list[str]) -> str:
    evidence = {separator: _evidence(lines, separator) for separator in _SEPARATORS}
    best = max(weight for weight, _ in evidence.values())
    likely = [separator for separator, (weight, _) in evidence.items() if weight >= 0.7 * best]
    # Commas and spaces also occur inside cells, so the other separators go first.
    if likely[0] == "\t" and evidence[" "][0] > evidence["\t"][0] and _padded_with_tabs(lines):
        return " "
    return likely[0] if likely[0] not in ", " else max(likely, key=lambda separator: evidence[separator][1])


def _padded_with_tabs(lines: list[str]) -> bool:
    """Whether some lines of numbers have spaces where others have tabs."""
    return any(
        "\t" not in line and len(words := line.split()) > 1 and None not in map(parse_number, words)
        for line in lines
    )


def _around_lists(lines: list[str]) -> str | None:
    """The separator of a table whose cells hold lists that are parted by another, as in ``a,0;1;2,9;9;8``."""
    for line in [line for line in lines[:_SEARCHED_LINES] if len(line) > 40][: _SEARCHED_LINES // 4]:
        for separator in _SEPARATORS.strip(" "):
            if separator in line and (line.count(separator) < len(line) / 8 or '"' in line):
                cells = _split(line[:100_000], separator)
                if sum(bool(_BARE_LIST.match(cell[:400])) for cell in cells) > 1:
                    return separator
    return None


def _close_up_tabs(lines: list[str]) -> None:
    """Removes tabs that only align the columns, in each table whose lines all have equally many values."""
    filled = {at: [cell for cell in line.split("\t") if cell.strip()] for at, line in enumerate(lines)}
    header: list[int] = []
    for has_numbers, group in itertools.groupby(
        (at for at, cells in filled.items() if len(cells) > 1),
        key=lambda at: sum(parse_number(cell) is not None for cell in filled[at][:4]) > 1,
    ):
        table = list(group)
        if not has_numbers:
            header = table[-2:]
            continue
        width, names = len(filled[table[0]]), filled[header[-1]] if header else []
        patterns = {tuple(bool(cell.strip()) for cell in lines[at].rstrip().split("\t")) for at in table}
        # A heading that is left empty, as that of an index, may be the voltage's.
        is_unnamed = bool(header) and lines[header[-1]][0] == "\t" != lines[table[0]][0]
        is_even = len(table) > 3 and all(len(filled[at]) == width for at in table)
        if len(patterns) > 1 and is_even and len(names) + is_unnamed <= width:
            for at in (*header, *table):
                lines[at] = "\t".join(filled[at]) if len(filled[at]) == width else lines[at]


def _join_quoted(lines: list[str]) -> None:
    """Moves the rest of a quoted cell that spans lines up to its first, so that line numbers stay true."""
    odd = iter([index for index, line in enumerate(lines) if line.count('"') % 2])
    first = next(odd, None)
    for last in odd:
        opens = first is not None and re.search(r'(^|[,;\t|])"[^"]*$', lines[first][-2000:])
        if first is not None and opens and re.match(r'[^"]*"($|[,;\t|])', lines[last].replace('""', "")):
            lines[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
            first = None
        else:
            first = last


def _unwrap(lines: list[str]) -> None:
    """Opens rows that a spreadsheet has saved as one quoted cell each, and lists such as ``V = [0, 1, ...]``."""
    sample = _sample(lines)
    quoted = [
        line for line in sample if _WHOLLY_QUOTED.fullmatch(line) and re.search(r"[;\t]|\d\.\d.*,", line)
    ]
    if 2 * len(quoted) > len(sample):
        lines[:] = [
            match[1].replace('""', '"') if (match := _WHOLLY_QUOTED.fullmatch(line)) else line
            for line in lines
        ]
    lists = {at: match for at, line in enumerate(lines[:200]) if (match := _NAMED_LIST.fullmatch(line))}
    for at, match in lists.items() if len(lists) > 1 else ():
        if "." in match[2]:  # so that no comma is a decimal mark
            lines[at] = ",".join([match[1], *re.split(r"[,;\s]+", match[2].strip())])


def _decimal(rows: list[list[str]]) -> str:
    """The decimal mark. Where a column runs on from 940 to 1.020, that mark groups thousands instead."""
    cells = [cell for row in rows for cell in row]
    mark = decimal_mark(cells)
    grouped = re.compile(rf"-?[1-9]\d{{0,2}}[{mark}]\d{{3}}")
    plain = [row for row in rows if not any(map(str.isalpha, "".join(row)))]
    if all(grouped.fullmatch(cell) for row in plain for cell in row if mark in cell):
        for row, below in itertools.pairwise(plain):
            for pair in zip(row, below):
                small, large = sorted((cell.lstrip("-") for cell in pair), key=len)
                if re.fullmatch(rf"[3-9]\d\d [12][{mark}]\d{{3}}", f"{small} {large}"):
                    return ".,".replace(mark, "")
    return mark


def claims(source: Source) -> int:
    return int(bool(source.content) and decode(source.content[:4096]) is not None)


def read(source: Source, options: ReadOptions) -> list[Grid]:
    if options.sheet is not None:
        raise pvcore.UsageError(
            Diagnostic.error(
                "bad-reading-option", f"{source.name} is text, not a workbook. Leave --sheet out."
            )
        )
    text = decode(source.content)
    if text is None:
        raise pvcore.InputError(
            Diagnostic.error("damaged-file", f"{source.name} is not text throughout. Save it again as CSV.")
        )
    lines = text.split("\n", MAX_LINES + 1)
    if len(lines) > MAX_LINES + 1:
        raise pvcore.InputError(
            Diagnostic.error(
                "file-too-large",
                f"{source.name} has more than the limit of {MAX_LINES:,} lines. Split it, or use pvcore batch.",
            )
        )
    if len(text) > MAX_LINE_LENGTH and max(map(len, lines)) > MAX_LINE_LENGTH:
        raise pvcore.InputError(
            Diagnostic.error(
                "file-too-large",
                f"{source.name} has a line beyond the limit of {MAX_LINE_LENGTH:,} characters. "
                "Save it with one point on each line.",
            )
        )
    if not lines[-1]:
        lines.pop()
    if '"' in text:
        _join_quoted(lines)
    _unwrap(lines)
    sample = _sample(lines)
    if lines and (declared := re.fullmatch(r'"?sep=([\t;|, ])"?', lines[0], re.I)):
        separator, lines[0] = declared[1], ""
    else:
        separator = _around_lists(lines) or _separator(sample)
    if separator == "\t" and len(lines) < _MOST_ALIGNED and ("\t\t" in text or "\n\t" in text):
        _close_up_tabs(lines)
    decimal = _decimal([_split(line, separator)[:24] for line in sample])
    rows = _Rows(lines, separator, decimal)
    return [Grid(source.name, rows, decimal=decimal, separator=separator, bulk=rows.bulk)]


def _warm_up() -> None:
    from pvcore_text_scan import scan

    scan("0.5,1.5,a\n0.6,1.4,a", 2, 3, ",", ".")


@pvcore.hookimpl
def pvcore_reader() -> pvcore.Reader:
    return pvcore.Reader(gives="tables", claims=claims, read=read, warm_up=_warm_up)
