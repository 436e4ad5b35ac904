"""A message that programs can tell apart by its code."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

Severity = Literal["note", "warning", "error"]
UNCLASSIFIED = "unclassified"


class Diagnostic(str):
    """A message with a stable ``code`` and a ``severity``. It is a ``str``, and goes wherever a message goes.

    Make one with ``Diagnostic.note``, ``.warning`` or ``.error``. docs/diagnostics.md lists the standard codes.
    """

    __slots__ = ("code", "severity")
    code: str
    severity: Severity

    def __new__(cls, code: str, severity: Severity, text: str) -> "Diagnostic":
        self = str.__new__(cls, text)
        self.code, self.severity = code, severity
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Diagnostic, (self.code, self.severity, self.text)

    @classmethod
    def note(cls, code: str, text: str) -> "Diagnostic":
        """Something worth knowing, which casts no doubt on the result."""
        return cls(code, "note", text)

    @classmethod
    def warning(cls, code: str, text: str) -> "Diagnostic":
        """A reason to doubt the result."""
        return cls(code, "warning", text)

    @classmethod
    def error(cls, code: str, text: str) -> "Diagnostic":
        """The reason why there is no result."""
        return cls(code, "error", text)

    @property
    def text(self) -> str:
        return str(self)

    def with_text(self, text: str) -> "Diagnostic":
        return Diagnostic(self.code, self.severity, text)

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "severity": self.severity, "text": self.text}


def with_severity(message: str, severity: Severity) -> Diagnostic:
    """Any message as a Diagnostic of this severity. A plain text gets the code ``unclassified``."""
    if isinstance(message, Diagnostic) and message.severity == severity:
        return message
    return Diagnostic(getattr(message, "code", UNCLASSIFIED), severity, message)


def diagnostics_of(messages: Sequence[str], warnings: int, failed: bool = False) -> tuple[Diagnostic, ...]:
    """A result's messages as Diagnostics. The first ``warnings`` are no notes, and a failure's last is its error."""
    severities: list[Severity] = ["warning" if at < warnings else "note" for at in range(len(messages))]
    if failed and messages:
        severities[min(warnings, len(messages)) - 1] = "error"
    return tuple(map(with_severity, messages, severities))


def codes_of(diagnostics: Iterable[str]) -> str:
    """The text of a table's ``codes`` column: each message's code, in order and separated by spaces."""
    return " ".join([getattr(each, "code", UNCLASSIFIED) for each in diagnostics])
