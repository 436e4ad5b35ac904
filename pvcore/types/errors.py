"""The errors that pvcore explains to its user instead of showing a traceback."""

import re
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from typing import Any

from pvcore.types.diagnostic import Diagnostic

ON_COMMAND_LINE = ContextVar("on_command_line", default=False)
# A flag, with its value where that is surely one. A whole command, such as `pvcore fit --debug`, stays as it is.
_FLAG = re.compile(
    r"\b(?:pvcore|pip|dask) [a-z-]+(?: [^\s.,;:]+){0,4}? --[a-z-]+"
    r"|(?<![\w/'-])--(?!debug|help|json)([a-z]+(?:-[a-z]+)*)"
    r"(?: (-?\d[\d.e-]*(?<=\d)(?![\w:%/]|[.,]\S))| ([a-z][\w-]*(?=[.,;)]|$| (?:would|withstands|to|and|or|if|for)\b)))?"
)
_TAKE_NAMES = ("model", "objective", "optimizer", "law", "box", "sign", "convention")
_PVLIB_SPELLING = str.maketrans(dict.fromkeys(' -.()[]:+/",', "_"))  # of a module's name
_SWITCHES = ("paired", "polish", "pool", "quick")


def with_keywords(text: str) -> str:
    """A message as a Python caller needs it: ``--cells 60`` becomes ``cells=60``."""

    def keyword(match: re.Match[str]) -> str:
        flag, number, word = match.groups()
        if flag is None:
            return match[0]
        name = flag.replace("-", "_")
        if word and flag in _TAKE_NAMES:
            return f'{name}="{word}"'
        value = "True" if flag in _SWITCHES else number or ""
        return f"{name}={value}{f' {word}' if word else ''}"

    return _FLAG.sub(keyword, text)


class PvcoreError(Exception):
    """Base of every error whose message is meant for the user.

    Write the message with the command line's flags. In Python, ``str(error)`` names the keywords instead.
    """

    _fallback = Diagnostic.error("failed", "")

    @property
    def message(self) -> Diagnostic:
        """The message as it was written, with its code: the form to put in a result or in another message."""
        given = self.args[0] if len(self.args) == 1 else None
        return given if isinstance(given, Diagnostic) else self._fallback.with_text(super().__str__())

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        if "--" in self.message and str(self) != self.message:
            sentences = re.split(r"(?<=[.?]) (?=[A-Z-])", self.message)
            self.add_note(" ".join(["On the command line:", *(each for each in sentences if "--" in each)]))

    def __str__(self) -> str:
        return self.message.text if ON_COMMAND_LINE.get() else with_keywords(self.message.text)

    def about(self, name: str) -> Diagnostic:
        """The message without ``name`` in front, for a result that already bears that name."""
        return self.message.with_text(self.message.removeprefix(f"{name}: "))


class InputError(PvcoreError, ValueError):
    """A file, curve or datasheet was refused. The launcher exits with 1."""

    _fallback = Diagnostic.error("bad-input", "")


class UsageError(PvcoreError, ValueError):
    """An option is unknown or out of range. The launcher exits with 2."""

    _fallback = Diagnostic.error("bad-option", "")


class PluginError(PvcoreError):
    """A plugin failed to load or raised an exception. The launcher exits with 1."""

    _fallback = Diagnostic.error("plugin-fault", "")


def nearest_name(name: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest of ``known``, with a space in front; empty if none is near."""
    import difflib

    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    return f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    """A message for a name that is not among ``known``, suggesting the nearest."""
    names = list(dict.fromkeys(known))
    choices = f"Choose from: {', '.join(names)}." if names else "There are none."
    return f"Unknown {what} '{name}'.{nearest_name(name, names)} {choices}"


def choose(
    file: str, items: Sequence[Any], wanted: str, flag: str = "--curve", plural: str = "curves"
) -> Any:
    """The item of this name; else of this number; else the only one with this in its name."""
    spelled = wanted.translate(_PVLIB_SPELLING)
    found = [item for item in items if item.name == wanted]
    found = found or [item for item in items if item.name.translate(_PVLIB_SPELLING) == spelled]
    if not found and wanted.isdecimal():
        found = list(items[int(wanted) - 1 : int(wanted)]) if len(wanted) < 10 else []
    elif not found:
        found = [item for item in items if wanted.casefold() in item.name.casefold()]
        found = found or [
            item for item in items if spelled.casefold() in item.name.translate(_PVLIB_SPELLING).casefold()
        ]
    if len(found) == 1:
        return found[0]
    choices = found or items
    names = ", ".join(f"'{item.name}'" for item in choices[:8]) + (", ..." if len(choices) > 8 else "")
    raise UsageError(
        f"{file}: {flag} '{wanted}' matches {len(found) or 'no'} {plural}. "
        f"Give a number from 1 to {len(items)}, or a name: {names}"
    )
