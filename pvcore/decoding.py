"""Turns the bytes of a file into text, whichever program saved it."""

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp850", "mac_roman", "cp932", "gb18030", "big5", "cp949")
# A table of numbers has too few words for statistics, but these give its code page away.
_CUES = r"[µμ]A|°[CF]|℃|m²|напряжение|ток\b|电压|电流|電圧|電壓|電流|전압|전류|prąd|napięcie|napětí"
_SAMPLE = 1 << 16


def decode(content: bytes) -> str | None:
    """The text, with ``\\n`` for every line end and no byte-order mark; None if the bytes are not text."""
    text = content.decode(_encoding(content), errors="replace").rstrip("\0\x1a").replace("\ufeff", "")
    start = text[:_SAMPLE]
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", start)) > len(start) / 100:
        return None
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:_SAMPLE].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        if not content.isascii():
            content.decode("utf-8")
    except UnicodeDecodeError:
        return "latin-1" if start.count(0) > 2 else _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    lines = (content[:_SAMPLE] + b"\n" + content[_SAMPLE:][-_SAMPLE:]).splitlines()
    words = b"\n".join(line for line in lines if not line.isascii())[:4096]
    pages = ("utf-8", *_CODE_PAGES)  # UTF-8 with a damaged byte is still UTF-8
    cues = {page: len(re.findall(_CUES, words.decode(page, errors="replace"), re.I)) for page in pages}
    if any(cues.values()):
        return max(cues, key=cues.__getitem__)
    if re.search(rb"[\x80-\xff]{3}", words):
        import charset_normalizer

        if guess := charset_normalizer.from_bytes(words, cp_isolation=list(_CODE_PAGES)).best():
            return guess.encoding
    return "cp1252"
