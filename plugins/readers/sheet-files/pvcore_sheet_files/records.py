"""TOML and JSON: one module's values by name, or any list or mapping of such."""

import json
import re
import tomllib
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.diagnostics import diagnostics_of
from pvcore.toolkit.reading import ReadOptions, Source, decode
from pvcore.toolkit.sheets import build_datasheet
from pvcore.toolkit.technology import technology_of
from pvcore_sheet_files.labels import (
    COEFFICIENTS,
    KEY_VALUES,
    is_listed_beside,
    label_of,
    labels_of,
    value_of,
)

_JSON = re.compile(r"\s*(\{|\[\s*(\{|\]\s*$))")
_JSON_FURTHER_DOWN = re.compile(r"^[ \t]*[{\[]", re.MULTILINE)  # under a comment, which the parser then names
_ASSIGNED = re.compile(r"""(?:^|\{)[ \t]{0,40}(?:"([^"\n]{1,80})"|([\w-]{1,80}))[ \t]*=""", re.MULTILINE)
_DEEPEST = 6
_MOST_FIELDS = 300  # a mapping with more keys than this is one of modules
_LONGEST_SECTION = 30  # a longer key is a name, not the title of a section such as NOCT


def _field(key: str) -> str:
    label = label_of(key)
    return label.field if label else ""


def syntax_of(source: Source) -> str | None:
    text = decode(source.content[:16384]) or ""
    if _JSON.match(text) or (source.name.lower().endswith(".json") and _JSON_FURTHER_DOWN.search(text)):
        return "JSON"
    keys = {_field(quoted or bare) for quoted, bare in _ASSIGNED.findall(text)}
    return "TOML" if keys & set(KEY_VALUES) or (keys and source.name.lower().endswith(".toml")) else None


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record:
            raise ValueError(f"the key '{key}' occurs twice")
        record[key] = value
    return record


def _coefficients_in(key: str, section: dict[str, Any]) -> dict[str, Any]:
    """The values of a section such as ``[temperature_coefficients]``; none if it is a module or a part of one."""
    if any(_field(inner) in ("i_mp", "v_mp") for inner in section):
        return {}
    found = {}
    for inner, value in section.items():
        spelled = next((each for each in (f"{key} {inner}", inner) if _field(each) in COEFFICIENTS), None)
        if spelled:
            found[spelled] = value
        elif _field(inner) in KEY_VALUES:
            return {}
    return found


def _split(record: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A record's own values, and its sections that may hold modules."""
    own, sections = {}, {}
    for key, value in record.items():
        if isinstance(value, dict) and value.keys() == {"value", "unit"}:
            own[key] = f"{value['value']} {value['unit']}"
        elif isinstance(value, dict) and (coefficients := _coefficients_in(key, value)):
            own |= coefficients
        elif isinstance(value, dict | list):
            sections[key] = value
        else:
            own[key] = value
    return own, sections


def _by_module(node: Any) -> Any:
    """A table stored by its columns, as pandas does, as a list of its rows; anything else as it is."""
    if not isinstance(node, dict) or len(node) > _MOST_FIELDS:
        return node
    fields = {_field(key) for key in node}
    if not fields >= set(KEY_VALUES):
        return node
    columns = {key: dict(enumerate(each)) if isinstance(each, list) else each for key, each in node.items()}
    rows = next(iter(columns.values()))
    if not all(isinstance(each, dict) and each.keys() == rows.keys() for each in columns.values()):
        return node
    if rows.keys() == {"value", "unit"} or (
        len(rows) <= 3 and any(_field(str(row)) == "noct" for row in rows)
    ):
        return node  # one module's units, or its values at STC and at NOCT
    is_named_by_index = "name" not in fields and not all(str(row).isdecimal() for row in rows)
    return [
        ({"name": row} if is_named_by_index else {}) | {key: column[row] for key, column in columns.items()}
        for row in rows
    ]


def _modules(
    node: Any, name: str, shared: dict[str, Any], depth: int = 0
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each record that holds key values, with what the records around it state for all."""
    node = _by_module(node)
    if isinstance(node, list) and depth < _DEEPEST:
        for number, item in enumerate(node, 1):
            found = list(_modules(item, f"{name} {number}", shared, depth + 1))
            yield from found or ([(f"{name} {number}", item)] if isinstance(item, dict) else [])
    elif isinstance(node, dict) and depth < _DEEPEST:
        own, sections = _split(node)
        fields = {_field(key) for key in own}
        stated = {key: value for key, value in shared.items() if _field(key) not in {*fields, ""}} | own
        if fields & set(KEY_VALUES):
            yield name, stated | {f"[{key}]": "" for key in sections if not _field(key)}
            return
        for key, section in sections.items():
            if len(key) > _LONGEST_SECTION or _field(key) != "noct":  # the same module again, in weaker light
                own_name = key if isinstance(section, dict) and key.casefold() != "stc" else name
                yield from _modules(section, own_name, stated, depth + 1)


def _sheet(file: str, name: str, record: dict[str, Any], options: ReadOptions) -> pvcore.Datasheet:
    values: dict[str, Any] = {}
    names: list[tuple[bool, int, str]] = []
    unknown, refusal = [], ""
    for (key, value), label in zip(record.items(), labels_of(tuple(record))):
        if label is None:
            unknown += [] if is_listed_beside(key) else [key]
        elif label.field == "name":
            if value is not None:
                names.append((key.casefold() in ("id", "type", "typ"), len(names), str(value)))
        elif label.field == "technology":
            values["technology"] = values.get("technology") or technology_of(str(value))
        elif label.field in values:
            refusal = Diagnostic.error(
                "value-given-twice", f"{label.field} is given twice, the second time as '{key}'. Keep one."
            )
        else:
            values[label.field] = value_of(str(value).strip(), label)
    name = (min(names)[2] if names else "") or name
    listed = ", ".join(unknown[:8]) + ", ..." * (len(unknown) > 8)
    notes = [Diagnostic.note("unused-keys", f"Keys that were not used: {listed}.")] if unknown else []
    sheet = build_datasheet(name, values, options, notes=notes)
    if refusal := refusal or sheet.refusal:
        (reason,) = diagnostics_of([refusal], 1, failed=True)
        return pvcore.Datasheet.refused(name, reason.with_text(" ".join([f"{file}: {reason}", *notes])))
    return sheet


def read(source: Source, options: ReadOptions) -> list[pvcore.Datasheet]:
    syntax, text = syntax_of(source), decode(source.content) or ""
    try:
        document = json.loads(text, object_pairs_hook=_once_each) if syntax == "JSON" else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        reason = (
            f"{source.name} is not valid {syntax}: {error}. Write numbers with a decimal point, and put quotes "
            'around texts and around numbers with units, as in "-0.27%/K".'
        )
        raise pvcore.InputError(Diagnostic.error("bad-record-syntax", reason)) from error
    if (
        isinstance(document, dict)
        and "schema_version" in document
        and document.keys() & {"fits", "simulations"}
    ):
        reason = f"{source.name} is a result, not a datasheet. Give it to pvcore simulate."
        raise pvcore.InputError(Diagnostic.error("no-datasheet", reason))
    modules = _modules(document, PurePath(source.name).stem, {})
    sheets = [_sheet(source.name, name, record, options) for name, record in modules]
    if not sheets:
        reason = f"{source.name} holds no datasheet. Give it the keys i_sc, v_oc, i_mp, v_mp and cells."
        raise pvcore.InputError(Diagnostic.error("no-datasheet", reason))
    return sheets
