"""Keeps an output from replacing a measurement."""

import contextlib
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from pvcore.types.errors import PvcoreError, UsageError
from pvcore.types.source import Source

_SAMPLE_BYTES = 2**16


def protect_inputs(
    outputs: Iterable[str | os.PathLike[str]], inputs: Iterable[str | os.PathLike[str]]
) -> None:
    """Refuse an output that is an input, the redirected standard input, or a measurement like the inputs.

    The last is the slip ``-o *.csv``, where the shell makes the first file the output and the rest the inputs.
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
        if any(source.suffix == path.suffix for source in sources) and _holds_measurements(path):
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


def _holds_measurements(path: Path) -> bool:
    """Whether a reader finds curves or datasheets in a file that is none of pvcore's own outputs."""
    from pvcore.io import sources

    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
        is_text = b"\0" not in start
        content = start[: start.rfind(b"\n") + 1] if is_text and len(start) == _SAMPLE_BYTES else start
        if not is_text or start.lstrip()[:1] in (b"{", b"["):
            content += start[len(content) :] + file.read(sources.MAX_BYTES)
    source = Source(str(path), content)
    if not content.strip() or b'"schema_version"' in start[:200] or _is_result_table(source):
        return False
    for read in (sources.read_curves, sources.read_datasheets):
        with contextlib.suppress(PvcoreError):
            return bool(read(source))
    return False


def _is_result_table(source: Source) -> bool:
    from pvcore.io import sources

    with contextlib.suppress(PvcoreError):
        headings = set(next(iter(sources.read_tables(source)[0].rows), ()))
        return bool(headings & {"status", "codes", "modelled_current"}) and len(headings) > 4
    return False
