"""The errors that pvcore explains to its user instead of showing a traceback."""

from collections.abc import Iterable, Sequence
from typing import Any


class PvcoreError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(PvcoreError, ValueError):
    """A file, curve or datasheet was refused. The launcher exits with 1."""


class UsageError(PvcoreError, ValueError):
    """An option is unknown or out of range. The launcher exits with 2."""


class PluginError(PvcoreError):
    """A plugin failed to load or raised an exception. The launcher exits with 1."""


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    """A message for a name that is not among ``known``, suggesting the nearest."""
    import difflib

    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    hint = f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""
    choices = f"Choose from: {', '.join(by_lower_case.values())}." if by_lower_case else "There are none."
    return f"Unknown {what} '{name}'.{hint} {choices}"


def choose(
    file: str, items: Sequence[Any], wanted: str, flag: str = "--curve", plural: str = "curves"
) -> Any:
    """The item of this name; else of this number; else the only one with this in its name."""
    found = [item for item in items if item.name == wanted]
    if not found and wanted.isdecimal():
        found = list(items[int(wanted) - 1 : int(wanted)]) if len(wanted) < 10 else []
    elif not found:
        found = [item for item in items if wanted.casefold() in item.name.casefold()]
    if len(found) == 1:
        return found[0]
    choices = found or items
    names = ", ".join(f"'{item.name}'" for item in choices[:8]) + (", ..." if len(choices) > 8 else "")
    raise UsageError(
        f"{file}: {flag} '{wanted}' matches {len(found) or 'no'} {plural}. "
        f"Give a number from 1 to {len(items)}, or a name: {names}"
    )
