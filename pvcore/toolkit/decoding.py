"""Turns the bytes of a file into text, whichever program saved it."""

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1254",
    "cp850",
    "mac_roman",
    "cp932",
    "gb18030",
    "big5",
    "cp949",
)
# A table of numbers has too few words for statistics, but these give its code page away.
_CUES = (
    r"[µμ]A|°[CF]|℃|m²|напряжение|ток\b|电压|电流|電圧|電壓|電流|전압|전류|prąd|napięcie|napětí"
    r"|(?-i:[Aa]kım|ıcaklık|\bм[ВА]\b)"
)
_SPELLINGS = {
    "cp1251": r"((?:[А-ЯЁ]++|[А-ЯЁ]?[а-яё]++|[мк][А-Я]т?)(?: |$))+",
    "cp949": r"[가-힣 ]+",
    "gb18030": r"[一-鿿 ]+",
}
_PLAIN_FINALS = (0, 1, 4, 8, 16, 17, 19, 21)  # how nearly all Korean syllables end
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
    spelled = _by_spelling(words)
    if spelled or any(cues.values()):
        return max(cues, key=lambda page: (cues[page], page == spelled))
    if re.search(rb"[\x80-\xff]{3}", words):
        import charset_normalizer

        if guess := charset_normalizer.from_bytes(words, cp_isolation=list(_CODE_PAGES)).best():
            return guess.encoding
    return "cp1252"


def _by_spelling(words: bytes) -> str | None:
    """The code page in which even one short name is ordinary Russian, Korean or Chinese."""
    for page, pattern in _SPELLINGS.items():
        foreign = " ".join(re.findall(r"[^\0-\x7f°²µ±№℃（），：]+", words.decode(page, errors="replace")))
        if re.fullmatch(pattern, foreign) and all(
            _is_common(letter, page) for letter in foreign.replace(" ", "")
        ):
            return page if re.search(rb"(?<![A-Za-z])[\x80-\xff]{3}|[\x80-\xff]{4}", words) else None
    return None


def _is_common(letter: str, page: str) -> bool:
    if page == "cp1251":
        return True
    lead, *trail = letter.encode(page)
    is_simple = page != "cp949" or (ord(letter) - ord("가")) % 28 in _PLAIN_FINALS
    return 0xB0 <= lead <= 0xD7 and trail[0] > 0xA0 and is_simple
