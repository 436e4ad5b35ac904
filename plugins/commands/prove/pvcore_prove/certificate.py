"""A proof as a file: the statement, and the tree of cuts with each cell's hints. docs/proofs.md has the format."""

import hashlib
import json
import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pvcore
from pvcore.toolkit.jobs import progress_bar
from pvcore.toolkit.reports import atomic_path

FORMAT, VERSION = "pvcore-certificate", 1
StrPath = str | os.PathLike[str]


def _text(value: Any) -> str:
    return json.dumps(value, allow_nan=False, sort_keys=True, separators=(",", ":"))


def _cells(examiner: Any) -> Iterator[dict[str, Any]]:
    """Each cell's hints, depth first, with the lower half of a cut before the upper."""
    waiting = [examiner.root]
    while waiting:
        _, side, rest = examiner.examine(waiting.pop())
        if rest is None:
            yield examiner.hints
            continue
        # With the residual, an open cell hands nothing on to its halves.
        yield (examiner.hints if examiner.statement.solved else {}) | {"cut": [side, rest.cut(side)]}
        waiting += reversed(list(examiner.halves(rest, side)))


def write_certificate(
    fit: pvcore.FitResult, bound: float, path: StrPath, on_cell: Callable[[], object]
) -> None:
    """Repeat a search that has proved ``bound`` for this fit, and store its steps as they are taken."""
    from pvcore_prove.cells import Examiner
    from pvcore_prove.statement import statement_of

    statement = statement_of(fit)
    examiner = Examiner(statement, statement.norm(bound), records=True)
    bounds = {name: [None if end == math.inf else end for end in ends] for name, ends in fit.bounds.items()}
    head = {
        "format": FORMAT,
        "version": VERSION,
        "statement": {
            "name": fit.name,
            "model": fit.model,
            "objective": fit.objective,
            "lower_bound": bound,
            "bounds": bounds,
            "cells": fit.conditions["cells"],
            "temperature": fit.conditions["temperature"],
            "voltage": statement.voltage.tolist(),
            "current": statement.current.tolist(),
        },
        "reference": statement.reference.tolist() if statement.solved else None,
        "shapes": examiner.shapes,
        "root": examiner.root.sides.tolist(),
        "group_size": examiner.group_size,
    }
    digest = hashlib.sha256(_text(head).encode())
    with atomic_path(path) as draft, draft.open("w", encoding="ascii") as file:
        file.write(
            "{" + "".join(f'"{key}": {json.dumps(value)},\n' for key, value in head.items()) + '"cells": ['
        )
        for number, hints in enumerate(map(_text, _cells(examiner))):
            digest.update(hints.encode())
            file.write((",\n" if number else "\n") + hints)
            on_cell()
        file.write(f'\n],\n"sha256": "{digest.hexdigest()}"}}\n')


def checksum(certificate: dict[str, Any]) -> str:
    head = {key: value for key, value in certificate.items() if key not in ("cells", "sha256")}
    digest = hashlib.sha256(_text(head).encode())
    for hints in certificate["cells"]:
        digest.update(_text(hints).encode())
    return digest.hexdigest()


def _unreadable(path: StrPath, fault: str) -> pvcore.InputError:
    text = f"{path} {fault}. Give a file written by pvcore prove --certificate FILE."
    return pvcore.InputError(pvcore.Diagnostic.error("certificate-unreadable", text))


def _rejected(path: StrPath, fault: str) -> pvcore.InputError:
    text = f"{path} is rejected: {fault}. It proves nothing; write it again with pvcore prove --certificate FILE."
    return pvcore.InputError(pvcore.Diagnostic.error("certificate-rejected", text))


def _read(path: StrPath) -> dict[str, Any]:
    try:
        certificate = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise _unreadable(path, f"cannot be read ({error.strerror})") from error
    except (ValueError, RecursionError) as error:
        raise _unreadable(path, f"is not JSON ({error})") from error
    if not isinstance(certificate, dict) or certificate.get("format") != FORMAT:
        raise _unreadable(path, "is not a certificate")
    if certificate.get("version") != VERSION:
        text = (
            f"{path} has the version {certificate.get('version')}, not {VERSION}. Upgrade pvcore to check it."
        )
        raise pvcore.InputError(pvcore.Diagnostic.error("certificate-unreadable", text))
    return certificate


def verify(path: StrPath) -> dict[str, Any]:
    """Check a certificate in interval arithmetic, and return the statement that it proves.

    A file that does not prove its statement raises InputError. This needs mpmath.
    """
    certificate = _read(path)
    try:
        from pvcore_prove.checker import Rejected, check
    except ImportError as error:
        text = "Checking a certificate needs mpmath. Install it with: pip install mpmath"
        raise pvcore.UsageError(pvcore.Diagnostic.error("needs-mpmath", text)) from error
    try:
        if certificate["sha256"] != checksum(certificate):
            raise Rejected("it was altered after it was written")
        with progress_bar("Checking", len(certificate["cells"])) as advance:
            check(certificate, advance)
    except Rejected as error:
        raise _rejected(path, str(error)) from error
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise _rejected(path, f"a part is missing or malformed ({type(error).__name__}: {error})") from error
    return certificate["statement"]
