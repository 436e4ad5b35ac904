"""Turns the bytes of a file into text, whichever program saved it."""

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A byte that is no part of a UTF-8 character was most likely typed in the Western code page.
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_SAMPLE = 1 << 16


def decode(content: bytes) -> str | None:
    """The text, with ``\\n`` for every line end and no byte-order mark; None if the bytes are not text."""
    text = _decoded(content).rstrip("\0\x1a").replace("\ufeff", "")
    start = text[:_SAMPLE]
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", start)) > len(start) / 100:
        return None
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _decoded(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    start = content[:_SAMPLE].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return content.decode("utf-16-le" if odd > even else "utf-16-be", errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        from pvcore.toolkit.code_pages import likeliest_encoding

    if start.count(0) > 2:
        return content.decode("latin-1")
    encoding = "utf-8" if content.startswith(codecs.BOM_UTF8) else likeliest_encoding(content)
    if encoding == "utf-8":
        return content.decode(encoding, errors="surrogateescape").translate(_STRAY_BYTES)
    return content.decode(encoding, errors="replace")
