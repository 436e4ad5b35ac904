"""Keeps an output from replacing a measurement."""

import contextlib
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from pvcore.io import sources
from pvcore.types.errors import PvcoreError, UsageError
from pvcore.types.report import Report
from pvcore.types.source import Source

_SAMPLE_BYTES = 2**16
_OWN_MARK = re.compile(rb'"schema_version"|\bpvcore \d+\.\d')
_OWN_HEADINGS = (
    {"status", "messages"},
    {"extrapolated", "messages"},
    {"codes", "messages"},
    {"modelled_current"},
)


def protect_inputs(
    outputs: Iterable[str | os.PathLike[str]],
    inputs: Iterable[str | os.PathLike[str]],
    report: Report | None = None,
) -> None:
    """Refuse an output that is an input, the redirected standard input, or a measurement like the inputs.

    The last is the slip ``-o *.csv``, where the shell makes the first file the output and the rest the inputs.
    A table with just the columns of ``report`` is an earlier run's.
    """
    existing, sources = [Path(path) for path in outputs if os.path.isfile(path)], list(map(Path, inputs))
    for path in existing:
        for source in sources:
            if source == Path("-") and _is_standard_input(path):
                raise UsageError(
                    f"{path} is the standard input, and -o would overwrite it. Choose another name."
                )
            if source.is_file() and _same(path, source):
                raise UsageError(f"{source} is the input, and -o would overwrite it. Choose another name.")
        if any(source.suffix == path.suffix for source in sources) and _holds_measurements(path, report):
            raise UsageError(
                f"{path} holds measurements, and -o would overwrite it. Put a new name right after -o, or "
                "delete that file first."
            )


def _same(first: Path, second: Path) -> bool:
    # Some network drives give every file the number 0.
    return first.samefile(second) if first.stat().st_ino else first.resolve() == second.resolve()


def _is_standard_input(path: Path) -> bool:
    with contextlib.suppress(AttributeError, OSError, ValueError):
        given = os.fstat(sys.stdin.fileno())
        return given.st_ino != 0 and os.path.samestat(given, path.stat())
    return False


def _holds_measurements(path: Path, report: Report | None) -> bool:
    """Whether a reader finds curves or datasheets in a file that is none of pvcore's own outputs."""
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
        is_lines = b"\0" not in start and start.lstrip()[:1] not in (b"{", b"[")
        content = start + (b"" if is_lines else file.read(sources.MAX_BYTES))
    if is_lines and len(start) == _SAMPLE_BYTES:
        content = start[: start.rfind(b"\n") + 1]
    source = Source(str(path), content)
    if not content.strip() or _OWN_MARK.search(start[:4096]) or _is_own_table(source, report):
        return False
    for read in (sources.read_curves, sources.read_datasheets):
        with contextlib.suppress(PvcoreError):
            return bool(read(source))
    return False


def _is_own_table(source: Source, report: Report | None) -> bool:
    with contextlib.suppress(PvcoreError):
        headings = list(next(iter(sources.read_tables(source)[0].rows), ()))
        if any(own.issubset(headings) for own in _OWN_HEADINGS):
            return True
        return report is not None and headings == list(report.table().columns)
    return False
