"""The models in a report, and their names in another program's file."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import InputError
from pvcore.types.report import Report

Entry = Mapping[str, Any]
Item = TypeVar("Item")

_log = logging.getLogger("pvcore")
_MOST_NAMED = 3


def models_in(report: Report, what: str, objection: Callable[[Entry], str]) -> list[Entry]:
    """The entries of ``fits``, or a simulation's one model, that can go into ``what``, such as "a PAN file".

    ``objection`` gives the reason why an entry cannot, or an empty text. Those are left out with a warning, and
    if none remains, InputError is raised.
    """
    document = report.document()
    has_own_model = any(key.startswith("calcparams_") for key in document)
    entries = document.get("fits") or [document] * has_own_model
    # The entries of a batch are flat rows, with the conditions as columns.
    if not entries or any("temperature" in entry for entry in entries[:1]):
        reason = (
            f"This result holds no model that {what} could take. Export from pvcore fit, datasheet or calibrate, "
            "or from a simulation of one diode."
        )
        raise InputError(Diagnostic.error("nothing-to-export", reason))
    reasons = (
        "Its fit failed." if entry.get("status") == "failed" else objection(entry) for entry in entries
    )
    kept = unopposed([(entry, entry["name"], reason) for entry, reason in zip(entries, reasons)], what)
    if has_own_model and document.get("series", 1) * document.get("parallel", 1) > 1:
        _log.warning(f"Note: {what} holds one module, not the array.")
    return kept


def unopposed(candidates: Sequence[tuple[Item, str, str]], what: str) -> list[Item]:
    """Of items that each come with a name and an objection, those whose objection is empty."""
    refused = [
        f"{one_line(name)} cannot go into {what}. {reason}" for _, name, reason in candidates if reason
    ]
    if len(refused) == len(candidates):
        raise InputError(Diagnostic.error("model-not-exportable", refused[0]))
    for text in refused[:_MOST_NAMED]:
        _log.warning(f"Warning: {text}")
    if len(refused) > _MOST_NAMED:
        _log.warning(f"Warning: {len(refused) - _MOST_NAMED:,} more are left out of {what}.")
    return [item for item, _, reason in candidates if not reason]


def one_line(text: object) -> str:
    """Without line breaks or control characters, by which a name could pass for a file's own syntax."""
    return " ".join("".join(each if each.isprintable() else " " for each in str(text)).split())


def distinct(names: Iterable[str], key: Callable[[str], str]) -> list[str]:
    """The names, with a number after each that would repeat an earlier one in the form ``key`` gives it."""
    found: dict[str, str] = {}
    counts: dict[str, int] = {}
    for name in names:
        candidate, stem = name, key(name)
        while key(candidate) in found:
            counts[stem] = counts.get(stem, 1) + 1
            candidate = f"{name}_{counts[stem]}"
        found[key(candidate)] = candidate
    return list(found.values())
