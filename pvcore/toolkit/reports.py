"""Describing an outcome once for every writer, and writing it safely."""

from pvcore.io.output import atomic_path, check_output, render, strict_json, write
from pvcore.types.report import Block, Chart, Heading, Report, Series, Table

__all__ = [
    "Block",
    "Chart",
    "Heading",
    "Report",
    "Series",
    "Table",
    "atomic_path",
    "check_output",
    "render",
    "spreadsheet_text",
    "strict_json",
    "write",
]


def spreadsheet_text(text: str) -> str:
    """``text`` with an apostrophe in front if a spreadsheet would otherwise run it as a formula."""
    if text.lstrip()[:1] not in ("=", "+", "-", "@") and text[:1] not in ("\t", "\r"):
        return text
    return text if text[0] == "-" and text[1:].replace(".", "", 1).isdecimal() else f"'{text}"
