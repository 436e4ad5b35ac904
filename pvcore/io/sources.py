"""Opens what the user named, and hands it to the reader that claims it."""

import json
import logging
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from attrs import evolve, fields_dict

from pvcore.io import datasets
from pvcore.io.output import json_ready
from pvcore.plugin import registry
from pvcore.types.curve import Curve
from pvcore.types.curve_table import CurveTable
from pvcore.types.datasheet import Datasheet
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import InputError, PluginError, PvcoreError, UsageError, choose, unknown_name
from pvcore.types.source import ReadOptions, Source

MAX_BYTES = 256 * 2**20

_log = logging.getLogger("pvcore")


def read_curves(source: Any, **options: Any) -> list[Curve]:
    """Every curve in a file, in standard input (``-``), in a DataFrame, or under a bundled name.

    The options are ``columns``, ``units``, ``sheet``, ``sign``, ``curve`` and the conditions of a Curve.
    """
    given = _options(options).conditions()
    return [
        evolve(curve, **given) if any(getattr(curve, key) != given[key] for key in given) else curve
        for curve in read_columns(source, **options)
    ]


def read_columns(source: Any, **options: Any) -> Sequence[Curve]:
    """The curves as their reader gave them, which may be as a CurveTable."""
    stated = _options(options)
    curves: Sequence[Curve]
    if isinstance(source, str) and source in datasets.catalogue() and not os.path.isfile(source):
        name, curves = source, [datasets.bundled_curve(source)]
    elif _names_a_datasheet(source):
        raise InputError(
            f"{source} names a datasheet, not a curve. Use pvcore datasheet, or fit its three points with "
            "--objective datasheet-rmse."
        )
    else:
        opened = _open(_as_csv(source) if hasattr(source, "to_csv") else source, datasets.catalogue())
        name, curves = opened.name, _read("curves", opened, stated)
    return curves if stated.curve is None else [choose(name, curves, str(stated.curve))]


def _as_csv(frame: Any) -> Source:
    """A DataFrame or a Series as a file, so that the same reader finds its columns, units and conditions."""
    named = any(name is not None for name in frame.index.names) or frame.index.dtype.kind == "f"
    numbered = frame.ndim == 2 and list(frame.columns) == list(range(frame.shape[1]))
    return Source("the DataFrame", frame.to_csv(index=named, header=not numbered).encode())


def read_datasheets(source: Any, **options: Any) -> list[Datasheet]:
    """Every datasheet in a file, in standard input (``-``), under a bundled name, or in a dict, Series or DataFrame.

    ``curve`` chooses one. Among several, an impossible one keeps its place and has a ``refusal``. Alone, it
    raises InputError.
    """
    stated = _options(options)
    if isinstance(source, Mapping) or hasattr(source, "to_dict"):
        source = _as_json(source)
    opened = Source(str(source), b"") if _names_a_datasheet(source) else _open(source)
    sheets = _read("datasheets", opened, stated)
    if stated.curve is not None:
        sheets = [choose(opened.name, sheets, str(stated.curve), plural="modules")]
    if len(sheets) == 1 and sheets[0].refusal:
        raise InputError(sheets[0].refusal)
    return sheets


def _as_json(record: Any) -> Source:
    """A dict, a Series or a DataFrame as a file of JSON, so that one reader knows the names in all of them."""
    if any(axis.has_duplicates for axis in getattr(record, "axes", ())):
        raise InputError("The record repeats a name in its index or its columns. Make the names distinct.")
    fields = dict(record) if isinstance(record, Mapping) else record.to_dict()
    if getattr(record, "ndim", 0) == 1 and isinstance(record.name, str):
        fields.setdefault("name", record.name)
    return Source("the record", json.dumps(json_ready(fields), default=str).encode())


def _names_a_datasheet(source: object) -> bool:
    if not isinstance(source, str) or source == "-" or (os.path.exists(source) and not os.path.isdir(source)):
        return False
    return bool(_claimants("datasheets", Source(source, b""))[0])


def read_tables(source: Source, options: ReadOptions | None = None) -> list[Any]:
    """The cells of a file: one grid for a text, and one for each sheet of a workbook."""
    return _read("tables", source, options or ReadOptions())


def _options(given: dict[str, Any]) -> ReadOptions:
    for key in given.keys() - fields_dict(ReadOptions).keys():
        raise UsageError(unknown_name("option", key, fields_dict(ReadOptions)))
    options = ReadOptions(**given)
    if options.sign not in (None, "positive", "negative"):
        raise UsageError(unknown_name("sign", options.sign or "", ("positive", "negative")))
    if not options.conditions():
        return options
    try:
        checked = Curve((), (), name="Options", **options.conditions())
    except InputError as error:
        raise UsageError(f"--{error.about('Options')}") from None
    return evolve(options, **{key: getattr(checked, key) for key in options.conditions()})


def _open(source: str | os.PathLike[str] | Source, bundled: Iterable[str] = ()) -> Source:
    if isinstance(source, Source):
        opened = source
    elif not isinstance(source, str | os.PathLike):
        raise UsageError(f"Cannot read a {type(source).__name__}. Give the path of a file.")
    elif source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe a file in, or give its name.")
        opened = _drain("standard input", sys.stdin.buffer)
    else:
        name = os.fspath(source)
        if os.path.isdir(name):
            raise InputError(f"{name} is a folder. Give the name of a file in it.")
        try:
            with open(name, "rb") as stream:
                _check_size(name, os.fstat(stream.fileno()).st_size)
                opened = _drain(name, stream)
        except FileNotFoundError:
            raise InputError(f"{name}: no such file. {_nearest(Path(name), bundled)}") from None
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}. Check the path and its permissions.") from error
    _check_size(opened.name, len(opened.content))
    if not opened.content or opened.content.isspace():
        raise InputError(f"{opened.name} is empty. Check that it was saved in full.")
    return opened


def _drain(name: str, stream: BinaryIO) -> Source:
    """Reads in pieces, because a pipe or a device tells no size and may never end."""
    pieces, size = [], 0
    while piece := stream.read(2**22):
        pieces.append(piece)
        size += len(piece)
        _check_size(name, size)
    return Source(name, b"".join(pieces))


def _check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            Diagnostic.error(
                "file-too-large",
                f"{name} is larger than the limit of {MAX_BYTES >> 20} MB. Split it, or use pvcore batch for a "
                "table of many curves.",
            )
        )


def _nearest(path: Path, bundled: Iterable[str]) -> str:
    import difflib
    import itertools

    try:
        with os.scandir(path.parent) as entries:
            files = [entry.name for entry in itertools.islice(entries, 5000) if entry.is_file()]
    except OSError:
        return f"Check the folder {path.parent}."
    known = {name.lower(): name for name in bundled}
    known |= {name.lower(): str(path.parent / name) for name in files}
    near = difflib.get_close_matches(path.name.lower(), known, n=1, cutoff=0.7)
    near = near or [
        name for name in sorted(known) if len(path.name) > 2 and name.startswith(path.name.lower())
    ]
    return f"Did you mean '{known[near[0]]}'?" if near else "Check the path."


def _claimants(gives: str, source: Source) -> tuple[list[str], PvcoreError | None]:
    """The readers that claim the source, strongest first, and the first refusal made while judging it."""
    claims, refusal = [], None
    for name in dict.fromkeys(info.name for info in registry.plugins("reader")):
        try:
            reader = registry.load("reader", name)
            if reader.gives == gives and (claim := reader.claims(source)) > 0:
                claims.append((claim, name))
        except (InputError, UsageError) as error:
            refusal = refusal or error
        except Exception as error:
            _warn_once(f"{registry.blame('reader', name, error)} It is skipped.")
    return [name for _, name in sorted(claims, reverse=True)], refusal


_warned: set[str] = set()


def _warn_once(message: str) -> None:
    if message not in _warned:
        _warned.add(message)
        _log.warning(message)


def _read(gives: str, source: Source, options: ReadOptions) -> Any:
    names, refusal = _claimants(gives, source)
    crash = None
    for name in names:
        try:
            found = registry.load("reader", name).read(source, options)
            found = found if isinstance(found, CurveTable) and gives == "curves" else list(found)
            kind = {"curves": Curve, "datasheets": Datasheet}.get(gives, object)
            if isinstance(found, list) and not all(isinstance(item, kind) for item in found):
                raise TypeError(f"read must return a list of pvcore.{kind.__name__}")
        except (InputError, UsageError):
            if crash is None:
                raise
            break
        except Exception as error:
            crash = crash or registry.blame("reader", name, error)
            continue
        if crash:
            _warn_once(f"{crash} The reader '{name}' is used instead.")
        if not found:
            raise InputError(f"{source.name} holds no {gives}. Check that it is the right file.")
        return found
    if problem := crash or refusal:
        raise problem
    if not registry.plugins("reader"):
        raise PluginError(f"No reader plugin is installed, so {source.name} cannot be read. Install one.")
    raise InputError(
        f"{source.name}: no installed reader finds {gives} in it. Save it as CSV or xlsx, or see the readers "
        "in: pvcore plugins list"
    )
