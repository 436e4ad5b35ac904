"""Hands reports to the writers, and puts files in place atomically."""

import contextlib
import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pvcore.plugin import registry
from pvcore.types.errors import InputError, UsageError
from pvcore.types.report import Report

StrPath = str | os.PathLike[str]
_encode = json.JSONEncoder(allow_nan=False, check_circular=False).encode


def strict_json(document: Mapping[str, Any]) -> str:
    """JSON at full precision, with null in place of NaN and infinity.

    A long list at the top gets one line for each entry, since indenting takes the slow encoder and much memory.
    """
    if not any(map(_is_long, document.values())):
        return json.dumps(json_ready(document), indent=2, allow_nan=False) + "\n"
    pieces: list[str] = []
    for key, value in document.items():
        text = (
            ["[\n    ", ",\n    ".join(map(_one_line, value)), "\n  ]"]
            if _is_long(value)
            else [_one_line(value)]
        )
        pieces += [",\n  " if pieces else "{\n  ", json.dumps(key), ": ", *text]
    return "".join([*pieces, "\n}\n"])


def _is_long(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 1000


def _one_line(value: Any) -> str:
    try:
        return _encode(value)
    except (TypeError, ValueError):
        return _encode(json_ready(value))


def json_ready(value: Any) -> Any:
    """Plain lists and dicts, with None in place of NaN and infinity."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return json_ready(value.tolist()) if hasattr(value, "tolist") else value


def render(report: Report, extension: str) -> bytes:
    """The report as the bytes of a file with this extension, such as ``svg``."""
    writer = registry.load("writer", extension)
    try:
        return writer.render(report)
    except Exception as error:
        raise registry.blame("writer", extension, error) from error.__cause__ or error


def check_output(path: StrPath) -> str:
    """The extension of an output file, refused now if it could not be written after the work."""
    target = Path(path)
    known = [info.name for info in registry.plugins("writer")]
    endings = [name for name in known if target.name.lower().endswith(f".{name}")]
    extension = max(endings, key=len, default=target.suffix[1:].lower())
    if known and extension not in known:
        raise UsageError(f"{path}: no writer makes such a file. End the name in .{', .'.join(known)}.")
    registry.load("writer", extension)
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist. Create it first.")
    if target.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    return extension


def write(report: Report, path: StrPath) -> None:
    """Write the report with the writer that the file's extension picks."""
    content = render(report, check_output(path))
    with atomic_path(path) as draft:
        draft.write_bytes(content)


@contextlib.contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """A scratch file to write, which replaces ``path`` only when the block ends without an error."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        cure = "Free some space or choose another place."
        if isinstance(error, PermissionError):
            cure = "Close any program that has it open, such as Excel, or choose another place."
        raise InputError(f"{path} could not be written: {error.strerror or error}. {cure}") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
