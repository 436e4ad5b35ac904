"""The tables in a JSON file as grids of cells: lists of numbers side by side, or a list of points."""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import Grid, ReadOptions, Source, decode, parse_number

PVCORE_API = 1

MAX_TABLES = 20_000
MAX_DEPTH = 20
_SHORTEST = 3  # entries in a column; a shorter list is a range or a size
_START = re.compile(r'\s*(\{\s*"|\[\s*(\{|\[\s*[-\d"{\[]))')
_NAME_KEY = re.compile(
    r"((curve|sweep|sample|module|device)[_ ]?)?(name|id)|curve|label|title", re.IGNORECASE
)
_UNIT_KEY = re.compile(r"(.+?)[_ ]?units?|units?[_ ](.+)", re.IGNORECASE)
_VALUE_KEYS = ("value", "values", "data")
_SPACE = re.compile(r"\s*")


class _Value(NamedTuple):
    """A single value, with the key of the object that holds it."""

    section: str
    key: str
    text: str
    is_number: bool


class _Context(NamedTuple):
    """What the enclosing objects say about a table: where it is, its name, values, and columns that it shares."""

    path: str = ""
    section: str = ""
    name: str = ""
    values: tuple[_Value, ...] = ()
    columns: tuple[tuple[str, Sequence[Any]], ...] = ()
    units: tuple[tuple[str, str], ...] = ()
    depth: int = 0


def claims(source: Source) -> int:
    return 5 * bool(_START.match(decode(source.content[:400]) or ""))


def read(source: Source, options: ReadOptions) -> list[Grid]:
    if options.sheet is not None:
        text = f"{source.name} is JSON, not a workbook. Leave --sheet out."
        raise pvcore.UsageError(Diagnostic.error("bad-reading-option", text))
    document = _parsed(source)
    if document is None:
        return list(pvcore.load("reader", "text").read(source, options))
    grids = list(itertools.islice(_grids(source.name, document, _Context()), MAX_TABLES + 1))
    if len(grids) > MAX_TABLES:
        text = f"{source.name} has more than the limit of {MAX_TABLES:,} tables. Split it, or save it as one CSV table."
        raise pvcore.InputError(Diagnostic.error("file-too-large", text))
    return grids or [Grid(source.name, [], format="JSON")]


def _parsed(source: Source) -> Any:
    """The document, or a list of several; None for a text that only begins like JSON."""
    text, decoder = decode(source.content) or "", json.JSONDecoder(parse_int=_whole, strict=False)
    documents: list[Any] = []
    at = 0
    try:
        while (at := next(_SPACE.finditer(text, at)).end()) < len(text):
            if text[at] not in "{[":
                return None  # a line of settings in JSON, above a table
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
    except (json.JSONDecodeError, RecursionError) as error:
        if not re.match(r"[\s\[]*\{", text):
            return None
        place = (
            f", line {error.lineno}, column {error.colno}" if isinstance(error, json.JSONDecodeError) else ""
        )
        message = f"{source.name}{place}: this is not valid JSON. Check that the file was saved in full."
        raise pvcore.InputError(Diagnostic.error("damaged-file", message)) from None
    return documents[0] if len(documents) == 1 else documents


def _whole(digits: str) -> int | float:
    return int(digits) if len(digits) < 100 else float(digits)


def _is_single(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return " ".join(value.split())
    return "" if value is None or not _is_single(value) else repr(value)


def _column(value: Any) -> Sequence[Any] | None:
    """The entries of a list of single values, or of pandas' object with the row numbers as keys."""
    if isinstance(value, dict) and value and all(key.isdecimal() for key in value):
        value = list(value.values())
    is_column = isinstance(value, list) and len(value) >= _SHORTEST and all(map(_is_single, value))
    return value if is_column else None


def _is_numeric(column: Sequence[Any]) -> bool:
    return any(parse_number(_text(value)) is not None for value in column[:200])


def _is_points(value: Any) -> bool:
    """Whether this is a list of rows, each a list or an object of single values."""
    if (
        not isinstance(value, list)
        or len(value) < 2
        or len({type(row) for row in value}) > 1
        or _is_single(value[0])
    ):
        return False
    return all(all(map(_is_single, row.values() if isinstance(row, dict) else row)) for row in value)


def _grids(file: str, node: Any, context: _Context) -> Iterator[Grid]:
    if context.depth > MAX_DEPTH:
        return
    context = context._replace(depth=context.depth + 1)
    if isinstance(node, dict) and len(node) >= _SHORTEST and all(key.isdecimal() for key in node):
        node = list(node.values()) if _is_points(list(node.values())) else node
    if _is_points(node):
        yield _grid(file, context, _point_columns(node, context))
    elif isinstance(node, list):
        for number, entry in enumerate(node):
            if not _is_single(entry):
                yield from _grids(file, entry, context._replace(path=f"{context.path}[{number}]"))
    elif isinstance(node, dict):
        yield from _object_grids(file, node, context)


def _object_grids(file: str, node: dict[str, Any], context: _Context) -> Iterator[Grid]:
    units = dict(context.units) | _units(node)
    for axis in "xy":  # as a plot's data are saved
        if isinstance(label := node.get(f"{axis}label", node.get(f"{axis}_label")), str):
            node = {label if key == axis else key: value for key, value in node.items()}
    members = dict(
        _with_unit(key, value, units) for key, value in node.items() if not _states_unit(key, value)
    )
    columns = {key: column for key, value in members.items() if (column := _column(value))}
    headings = next((column for key, column in columns.items() if not _is_numeric(column)), None)
    numeric = [key for key, column in columns.items() if _is_numeric(column) and key != "index"]
    values = [
        value
        for key, member in members.items()
        if key not in columns
        for value in _values(context.section, key, member)
    ]
    own = {_bare(value.key) for value in values if value.section == context.section}
    name = next(
        (_text(value) for key, value in node.items() if _NAME_KEY.fullmatch(key) and _is_single(value)), ""
    )
    context = context._replace(
        name=name or context.name,
        values=(*values, *(value for value in context.values if _bare(value.key) not in own)),
        units=tuple(units.items()),
    )
    children = {key: value for key, value in members.items() if key not in columns and _holds_table(value)}
    if len(numeric) == 1:  # one voltage for several currents
        length = len(columns[numeric[0]])
        for key, rows in list(children.items()):
            if _is_points(rows) and all(isinstance(row, list) and len(row) == length for row in rows):
                columns |= {_numbered(key, number): row for number, row in enumerate(children.pop(key), 1)}
                numeric.append(key)
    inherited = [(key, column) for key, column in context.columns if key not in columns]
    if len(numeric) > 1 or (numeric and inherited):
        columns.pop("index", None)
        yield _grid(file, context, [*(inherited if len(numeric) == 1 else ()), *columns.items()])
    elif numeric:
        context = context._replace(columns=((numeric[0], columns[numeric[0]]),))
    for key, child in children.items():
        inner = context._replace(path=f"{context.path}.{key}".lstrip("."), section=key)
        if len(children) > 1:
            inner = inner._replace(name=f"{name} {key}".strip())
        names = headings or node.get("columns") or node.get("headers")
        if (
            _is_points(child)
            and isinstance(child[0], list)
            and isinstance(names, list)
            and len(names) == len(child[0])
        ):
            named = [_with_unit(_text(text), None, units)[0] for text in names]
            yield _grid(file, inner, list(zip(named, itertools.zip_longest(*child))))
        else:
            yield from _grids(file, child, inner)


def _holds_table(value: Any, depth: int = 0) -> bool:
    if _is_single(value) or depth > MAX_DEPTH:
        return False
    members = list(value.values()) if isinstance(value, dict) else value
    is_table = _column(value) or (
        _is_points(members) and (isinstance(value, list) or all(map(str.isdecimal, value)))
    )
    return bool(is_table) or any(_holds_table(member, depth + 1) for member in members)


def _states_unit(key: str, value: Any) -> bool:
    return bool(_UNIT_KEY.fullmatch(key) and isinstance(value, str)) or (
        key.lower() == "units" and isinstance(value, dict)
    )


def _units(node: dict[str, Any]) -> dict[str, str]:
    """The units in ``{"current_unit": "mA"}`` or ``{"units": {"current": "mA"}}``, by key in small letters."""
    found = {}
    for key, value in node.items():
        if isinstance(value, str) and (match := _UNIT_KEY.fullmatch(key)):
            found[(match[1] or match[2]).lower()] = value
        elif isinstance(value, dict) and key.lower() == "units":
            found |= {name.lower(): unit for name, unit in value.items() if isinstance(unit, str)}
        elif (
            isinstance(value, dict)
            and not _holds_table(value)
            and not any(map(value.__contains__, _VALUE_KEYS))
        ):
            found |= _units({name: each for name, each in value.items() if _states_unit(name, each)})
    return found


def _with_unit(key: str, value: Any, units: dict[str, str]) -> tuple[str, Any]:
    """The key with its unit in brackets, and the value, which may have stood beside its unit in an object."""
    unit = units.get(key.lower()) or units.get(key.lower().removesuffix("s"))
    if isinstance(value, dict) and isinstance(own := value.get("unit", value.get("units")), str):
        inner = next((name for name in _VALUE_KEYS if name in value), None)
        value, unit = (value[inner], own) if inner else (value, unit)
    return f"{key} ({unit})" if unit else key, value


def _bare(key: str) -> str:
    return key.partition(" (")[0].lower()


def _numbered(key: str, number: int) -> str:
    name, bracket, unit = key.partition(" (")
    return f"{name} {number}{bracket}{unit}"


def _values(section: str, key: str, member: Any, depth: int = 0) -> Iterator[_Value]:
    """The single values in a member that holds no table."""
    if _is_single(member) and (text := _text(member)):
        yield _Value(section, key, text, parse_number(text) is not None)
    elif isinstance(member, dict) and depth < MAX_DEPTH and not _holds_table(member):
        units = _units(member)
        for name, each in member.items():
            if not _states_unit(name, each):
                yield from _values(key, *_with_unit(name, each, units), depth + 1)
    elif key.lower() == "units" and isinstance(member, list):
        yield _Value(section, key, ", ".join(map(_text, member)), False)


def _point_columns(points: list[Any], context: _Context) -> list[tuple[str, Sequence[Any]]]:
    if isinstance(points[0], dict):
        keys = dict.fromkeys(key for point in points for key in point)
        units = dict(context.units)
        return [(_with_unit(key, None, units)[0], [point.get(key) for point in points]) for key in keys]
    is_transposed = len(points) <= _SHORTEST < len(points[0])
    columns = points if is_transposed else list(itertools.zip_longest(*points))
    if all(isinstance(column[0], str) and parse_number(column[0]) is None for column in columns if column):
        return [(column[0], column[1:]) for column in columns if column]
    return [("", column) for column in columns]


def _grid(file: str, context: _Context, columns: list[tuple[str, Sequence[Any]]]) -> Grid:
    """The values as a preamble under their sections' names, then the columns, with the texts as labels."""
    length = max((len(column) for _, column in columns if _is_numeric(column)), default=0)
    columns = [(key, column) for key, column in columns if 2 * len(column) > length or len(columns) == 2]
    where = f"{context.path}, " if context.path else ""
    if len(lengths := {len(column) for _, column in columns}) > 1 and len(columns) == 2:
        counts = " and ".join(f"'{key}' has {len(column)}" for key, column in columns)
        text = f"{file}: {where}the lists differ in length: {counts}. Make them equally long."
        raise pvcore.InputError(Diagnostic.error("unequal-lists", text))
    rows: list[list[str]] = []
    paths: list[str] = []
    for section, group in itertools.groupby(context.values, key=lambda value: value.section):
        lines = [[], [section or "Top"], *([value.key, value.text] for value in group)]
        rows += lines
        paths += [f"the object '{section}', key" if section else "the key"] * len(lines)
    labels = {
        value.key if value.section in ("", context.section) else f"{value.section}.{value.key}": value.text
        for value in reversed(context.values)
        if not value.is_number and len(value.text) < 100 and not _NAME_KEY.fullmatch(value.key)
    }
    labels = {"curve": context.name} | labels if context.name else labels
    is_named = any(key for key, _ in columns)
    labels = {key: text for key, text in labels.items() if is_named and key not in dict(columns)}
    rows += [[], [*(key for key, _ in columns), *labels] if is_named else []]
    paths += [context.path or "the top level"] * 2
    for entries in itertools.zip_longest(*(column for _, column in columns)):
        rows.append([*map(_text, entries), *labels.values()])
    paths += [f"{where}point {number}" for number in range(1, max(lengths, default=0) + 1)]
    return Grid(file, [row if any(row) else [] for row in rows], format="JSON", paths=paths)


@pvcore.hookimpl
def pvcore_reader() -> pvcore.Reader:
    return pvcore.Reader(gives="tables", claims=claims, read=read)
