"""Messages as diagnostics, for a command's own results."""

from pvcore.types.diagnostic import codes_of, diagnostics_of

__all__ = ["codes_of", "diagnostics_of"]
