"""Opens what the user named, and hands it to the reader that claims it."""

import logging
import os
import sys
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from pvcore import datasets, registry
from pvcore.curve import CONDITION_LIMITS, Curve
from pvcore.errors import InputError, PluginError
from pvcore.sheet import Datasheet

_log = logging.getLogger("pvcore")


@frozen
class Source:
    """The bytes of a file, and the name by which messages call it."""

    name: str
    content: bytes


@frozen(kw_only=True)
class ReadOptions:
    """What the user states about a file. Each overrides the file's own word and every guess."""

    cells: int | None = None
    strings: int | None = None
    temperature: float | None = None
    irradiance: float | None = None
    area: float | None = None
    columns: str | None = None
    units: str | None = None
    sheet: str | None = None
    sign: str | None = None
    curve: str | None = None

    def conditions(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in CONDITION_LIMITS if getattr(self, key) is not None}


def read_curves(source: str | os.PathLike[str] | Source, **options: Any) -> list[Curve]:
    """Every curve in a file, in standard input (``-``), or under a bundled name."""
    stated = ReadOptions(**options)
    if isinstance(source, str) and source in datasets.catalogue() and not os.path.isfile(source):
        curves = [datasets.bundled_curve(source)]
    else:
        curves = _read("curves", _open(source), stated)
    return [evolve(curve, **stated.conditions()) for curve in curves] if stated.conditions() else curves


def read_datasheets(source: str | os.PathLike[str] | Source, **options: Any) -> list[Datasheet]:
    """Every datasheet in a file, in standard input (``-``), or under a bundled name."""
    return _read("datasheets", _open(source), ReadOptions(**options))


def _open(source: str | os.PathLike[str] | Source) -> Source:
    if isinstance(source, Source):
        return source
    if source == "-":
        return Source("standard input", sys.stdin.buffer.read())
    try:
        return Source(os.fspath(source), Path(source).read_bytes())
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}. Check the path.") from error


def _read(gives: str, source: Source, options: ReadOptions) -> list[Any]:
    claims = []
    for name in {info.name for info in registry.plugins("reader")}:
        try:
            reader = registry.load("reader", name)
        except PluginError as error:
            _log.warning(str(error))
            continue
        if reader.gives == gives and (claim := reader.claims(source)) > 0:
            claims.append((claim, name))
    if not claims:
        raise InputError(f"{source.name}: no installed reader finds {gives} in it. See: pvcore plugins list")
    name = max(claims)[1]
    try:
        return list(registry.load("reader", name).read(source, options))
    except Exception as error:
        raise registry.blame("reader", name, error) from error.__cause__ or error
