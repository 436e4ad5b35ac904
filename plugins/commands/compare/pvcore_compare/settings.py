"""A comparison as the user states it, in keywords, short texts or a TOML file, checked and in one form."""

import difflib
import math
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pvcore
from pvcore.toolkit.plugins import name_of
from pvcore.toolkit.reading import decode
from pvcore_compare.function_problems import from_file
from pvcore_compare.functions import FUNCTIONS

PLAN_VERSION = 1
MOST_RUNS = 1_000_000  # of all optimizers on all problems
_LARGEST_PLAN = 2**24  # bytes
BUDGETS = ("evaluations", "iterations")
PREPARATION = ("voltage_range", "lead_resistance")
READING = (
    "cells",
    "strings",
    "temperature",
    "irradiance",
    "area",
    "columns",
    "units",
    "sheet",
    "sign",
    "curve",
)

Settings = dict[str, Any]
_SOURCES = str | os.PathLike | pvcore.Curve | pvcore.Datasheet

_KINDS: dict[str, tuple[Any, str]] = {
    "text": (str, "a text"),
    "name": (str | Integral, "a name or a number"),
    "box": (str | pvcore.Box, "the name of a box"),
    "count": (Integral, "a whole number, at least 1"),
    "whole": (Integral, "a whole number, at least 0"),
    "number": (Real, "a number"),
    "switch": (bool, "true or false"),
    "table": (Mapping, "a table of names and values"),
    "any": (object, ""),
}
_SHARED = {
    **dict.fromkeys(("columns", "units", "sign"), "text"),
    **dict.fromkeys(("sheet", "curve"), "name"),
    **dict.fromkeys((*BUDGETS, "cells", "strings", "dimensions"), "count"),
    **dict.fromkeys(("temperature", "irradiance", "area", "resolution", "lead_resistance"), "number"),
    **dict.fromkeys(("polish", "pool", "vectorized"), "switch"),
    **dict.fromkeys(("bound", "fix", "set"), "table"),
    **dict.fromkeys(("model", "objective", "optimizers", "bounds", "voltage_range"), "any"),
    "box": "box",
}
_PLAN = _SHARED | {"title": "text", "runs": "count", "seed": "whole", "shared_starts": "switch"}
_PLAN |= {"tolerance": "number", "problems": "any", "version": "count", "paper": "table"}
_PLAN |= {"against": "text"}
_PROBLEM = _SHARED | {"source": "any", "label": "text", "group": "text", "best_known": "number"}
_PROBLEM |= {"datasheet": "table", "published": "table"}
_OPTIMIZER = {"name": "any", "label": "text", "set": "table"}
_IN_FILE = re.compile(r"(.+?\.py)(:\w+)?(?::(.*))?")


def suggestion(name: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(name, list(known), n=1)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def listed(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _checked(given: Mapping[str, Any], kinds: Mapping[str, str], place: str, folder: Path) -> Settings:
    settings = {}
    for key, value in given.items():
        if key not in kinds:
            hint = suggestion(str(key), kinds) or f" Choose from: {', '.join(sorted(kinds))}."
            raise pvcore.UsageError(f"{place}: unknown setting '{key}'.{hint}")
        if value is None:
            continue
        least = {"count": 1, "whole": 0}.get(kinds[key])
        if least is not None and isinstance(value, float) and value.is_integer():
            value = int(value)
        kind, wanted = _KINDS[kinds[key]]
        fits = isinstance(value, kind) and (kind in (bool, object) or not isinstance(value, bool))
        if not fits or (kind is Real and not math.isfinite(value)) or (least is not None and value < least):
            raise pvcore.UsageError(f"{place}: {key} must be {wanted}, not {value!r}.")
        settings[key] = value if least is None else int(value)
    if not all(isinstance(model, str | pvcore.Model) for model in listed(settings.get("model"))):
        raise pvcore.UsageError(f"{place}: model must be a name or a list of names.")
    if "model" in settings:
        settings["model"] = [name_of("model", model) for model in listed(settings["model"])]
    if "objective" in settings:
        settings["objective"] = name_of("objective", settings["objective"])
    if settings.get("resolution", 0) < 0:
        raise pvcore.UsageError(
            f"{place}: the resolution cannot be negative. Give a difference such as 1e-8."
        )
    if "optimizers" in settings:
        settings["optimizers"] = [_optimizer(each, place, folder) for each in listed(settings["optimizers"])]
    return settings


def _optimizer(given: Any, place: str, folder: Path) -> Settings:
    """From ``NAME``, ``NAME:KEY=VALUE,...``, a table, a component or a search function."""
    if isinstance(given, Mapping):
        entry = _checked(given, _OPTIMIZER, f"{place}, in an optimizer", folder)
        if "name" not in entry:
            raise pvcore.UsageError(f'{place}: an optimizer has no name. Add one, such as name = "gwo".')
    else:
        entry = _optimizer_in_text(given) if isinstance(given, str) else {"name": given}
    shown = entry["name"]
    if not isinstance(shown, str):
        entry["name"] = name = name_of("optimizer", shown)
        # Defining a function again gives it a new number, which must not change its label and so its seeds.
        stem = getattr(getattr(shown, "search", shown), "__name__", "").strip("<>_") or "custom"
        shown = stem if re.fullmatch(rf"{re.escape(stem)}-\d+", name) else name
        entry["is_unnamed"] = "label" not in entry
    elif folder != Path() and _IN_FILE.fullmatch(shown):
        entry["name"] = os.fspath(folder / shown)
    own = ",".join(f"{key}={value}" for key, value in entry.setdefault("set", {}).items())
    return {"label": f"{shown}:{own}" if own else shown} | entry


def _optimizer_in_text(given: str) -> Settings:
    name, _, options = given.partition(":")
    if in_file := _IN_FILE.fullmatch(given):
        name, options = in_file[1] + (in_file[2] or ""), in_file[3]
    chosen: dict[str, str] = {}
    for text in options.split(",") if options else ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals) or key in chosen:
            raise pvcore.UsageError(
                f"An optimizer is NAME or NAME:KEY=VALUE,... with each key once, not '{given}'."
            )
        chosen[key] = value
    return {"name": name.strip(), "set": chosen}


def _numbered(entries: list[Settings]) -> list[Settings]:
    """Different functions of one name, as a factory makes them, become NAME, NAME-2 and so on."""
    owners: dict[str, list[str]] = {}
    for entry in sorted(entries, key=lambda entry: entry.get("is_unnamed", False)):
        owners.setdefault(entry["label"], []).append(entry["name"])
    places = [entry.get("is_unnamed") and owners[entry["label"]].index(entry["name"]) for entry in entries]
    return [
        entry | {"label": f"{entry['label']}-{place + 1}"} if place else entry
        for entry, place in zip(entries, places)
    ]


def _split(text: str, folder: Path) -> Settings:
    """``SOURCE[:MODEL[:BOX]]`` or ``FUNCTION[:DIMENSIONS]``. A file's own name may hold colons."""
    drive, rest = os.path.splitdrive(text)
    parts = rest.split(":")
    parts[0] = drive + parts[0]
    ends = range(len(parts), 0, -1)
    end = next((end for end in ends if os.path.isfile(folder / ":".join(parts[:end]))), 1)
    source, after = ":".join(parts[:end]), parts[end:]
    if not source or len(after) > 2:
        raise pvcore.UsageError(f"A problem is SOURCE[:MODEL[:BOX]] or FUNCTION[:DIMENSIONS], not '{text}'.")
    if source.endswith(".py") and os.path.isfile(folder / source):
        name = ":".join(after)
        return {"source": from_file(folder / source, name), "name": name}
    if after and source in FUNCTIONS:
        if len(after) > 1 or not after[0].isdecimal():
            raise pvcore.UsageError(
                f"{source} is a test function, and takes only its dimensions: {source}:10"
            )
        return {"source": source, "dimensions": int(after[0])}
    stated = {key: value for key, value in zip(("model", "box"), after) if value}
    return {"source": source, **stated} | ({"suffix": f":{stated['box']}"} if "box" in stated else {})


def _is_function_with_bounds(given: Any) -> bool:
    if not (isinstance(given, tuple) and len(given) == 2 and callable(given[0])):
        return False
    other = given[1]
    return not (isinstance(other, _SOURCES | Mapping) or callable(other) or _is_function_with_bounds(other))


def _problems(given: Any, place: str, folder: Path) -> list[Settings]:
    problems = []
    for number, item in enumerate([given] if _is_function_with_bounds(given) else listed(given), 1):
        here = f"{place}, problem {number}"
        if _is_function_with_bounds(item):
            item = {"source": item[0], "bounds": item[1]}
        table = _checked(item, _PROBLEM, here, folder) if isinstance(item, Mapping) else {"source": item}
        if "datasheet" in table:
            table["source"] = [*listed(table.get("source")), _datasheet(table.pop("datasheet"), here)]
        if not listed(table.get("source")):
            raise pvcore.UsageError(f'{here} has no source. Add one, such as source = "rtc-france".')
        for source in listed(table["source"]):
            if not (isinstance(source, _SOURCES) or callable(source)):
                raise pvcore.UsageError(
                    f"{here}: a source is a name, a path, a Curve, a Datasheet or a function with bounds."
                )
            own: Settings = _split(source, folder) if isinstance(source, str) else {"source": source}
            if isinstance(own["source"], str) and folder != Path() and _is_path(own["source"], folder):
                own["source"] = folder / own["source"]
            problems.append(table | own)
    return problems


def _is_path(source: str, folder: Path) -> bool:
    """Whether a plan means a file beside it, so that one of that name in the working folder is never taken."""
    return os.path.isfile(folder / source) or os.path.isfile(source)


def _datasheet(values: Mapping[str, Any], place: str) -> pvcore.Datasheet:
    try:
        return pvcore.Datasheet(**values)
    except TypeError as error:
        raise pvcore.UsageError(
            f"{place}: a datasheet takes i_sc, v_oc, i_mp, v_mp and cells, and may have a name, an irradiance "
            f"and a temperature ({error})."
        ) from error


def _read(path: Path) -> Settings:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_PLAN + 1)
        if len(content) > _LARGEST_PLAN:
            raise ValueError(f"it is larger than {_LARGEST_PLAN >> 20} MB")
        if (text := decode(content)) is None:
            raise ValueError("it is not text")
        return tomllib.loads(text)
    except OSError as error:
        cure = "Give a TOML plan here, and curves with --problem."
        raise pvcore.InputError(f"{path}: {error.strerror}. {cure}") from error
    except ValueError as error:
        cure = "Correct it, or give a curve with --problem."
        raise pvcore.InputError(f"{path} is not a TOML plan: {error}. {cure}") from error


def check_size(runs: int) -> None:
    if runs > MOST_RUNS:
        raise pvcore.UsageError(
            f"That makes {runs:,} runs, and a comparison holds at most {MOST_RUNS:,}. Lower --runs, or divide "
            "the problems among several comparisons."
        )


def merged(weaker: Settings, stronger: Settings) -> Settings:
    """Tables of options are joined, and a budget replaces the whole of another."""
    replaces_budget = any(key in stronger for key in BUDGETS)
    kept = {key: value for key, value in weaker.items() if not (replaces_budget and key in BUDGETS)}
    joined = {
        key: {**kept[key], **stronger[key]}
        for key in ("bound", "fix", "set")
        if key in kept and key in stronger
    }
    return kept | stronger | joined


def gather(plan: Mapping[str, Any] | str | os.PathLike[str] | None, keywords: Mapping[str, Any]) -> Settings:
    """The plan-wide settings, whose ``problems`` each hold all that applies to them.

    Keywords add their problems and optimizers to a plan's, and otherwise override it.
    """
    place, folder = "The plan", Path()
    if isinstance(plan, str | os.PathLike):
        place, folder, plan = os.fspath(plan), Path(plan).parent, _read(Path(plan))
    version = (plan or {}).get("version", PLAN_VERSION)
    if isinstance(version, int) and version > PLAN_VERSION:
        raise pvcore.InputError(
            f"{place} has version {version}, from a later pvcore. Upgrade pvcore to run it."
        )
    stored, stated = _checked(plan or {}, _PLAN, place, folder), _checked(keywords, _PLAN, "compare", Path())
    everywhere = [*stored.pop("optimizers", ()), *stated.pop("optimizers", ())]
    from_plan = _problems(stored.pop("problems", None), place, folder)
    from_keywords = _problems(stated.pop("problems", None), "compare", Path())
    whole = merged(stored, stated)
    check_size(whole.get("runs", 1))
    problems = [merged(merged(stored, own), stated) for own in from_plan]
    problems += [merged(whole, own) for own in from_keywords]
    if not problems:
        raise pvcore.UsageError("There is no problem to solve. Give one, such as --problem rtc-france:sdm")
    for problem in problems:
        problem["optimizers"] = _numbered(everywhere + problem.get("optimizers", []))
        if not problem["optimizers"]:
            raise pvcore.UsageError("There is no optimizer to compare. Give some, such as --optimizer gwo")
    if whole.get("tolerance", 0) < 0:
        raise pvcore.UsageError("The tolerance cannot be negative. Give a share such as 1e-4.")
    return whole | {"problems": problems}
