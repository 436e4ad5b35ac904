"""Making any text drawable: cleaning, measuring, wrapping and finding fonts for it."""

import contextlib
import logging
import re
from functools import lru_cache

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

FONT = "DejaVu Sans"
SIZE = 10
SMALL = 9
TITLE = 11

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def clean(text: str) -> str:
    """One line, without the characters that XML forbids."""
    return _UNPRINTABLE.sub("\ufffd", " ".join(str(text).split()))


@lru_cache(maxsize=4096)
def _advance(character: str) -> float:
    font = FontProperties(family=FONT, size=100)
    if not _has(font_manager.findfont(font), character):
        return 1.15
    # Between two bars, so that a space has a width too.
    framed, frame = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{character}|", "||")
    )
    return (framed - frame) / 100


def width(text: str, size: float) -> float:
    """In inches, at ``size`` points."""
    return sum(map(_advance, text)) * size / 72


def shorten(text: str, room: float, size: float) -> str:
    """``text`` within ``room`` inches. The middle goes, as names in a set tend to differ at their ends."""
    if width(text, size) <= room:
        return text
    kept = min(len(text) // 2, 100)
    while kept > 1 and width(f"{text[:kept]}…{text[-kept:]}", size) > room:
        kept -= 1
    return f"{text[:kept]}…{text[-kept:]}"


def wrap(text: str, room: float, size: float, most: int = 3) -> list[str]:
    """At most ``most`` lines of ``room`` inches."""
    lines: list[str] = []
    for word in clean(text).split():
        if lines and (len(lines) == most or width(f"{lines[-1]} {word}", size) <= room):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return [shorten(line, room, size) for line in lines]


def _has(font_path: str, character: str) -> bool:
    return bool(font_manager.get_font(font_path).get_char_index(ord(character)))


def families_for(text: str) -> list[str]:
    """The standard font, then installed ones that have the letters of ``text`` which it lacks."""
    standard = font_manager.findfont(FontProperties(family=FONT))
    missing = {character for character in set(clean(text)) if not _has(standard, character)}
    families = [FONT]
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name, font.fname)):
        if not missing:
            break
        if font.style != "normal" or font.weight != 400 or font.name.startswith("Last Resort"):
            continue
        with contextlib.suppress(OSError, RuntimeError):  # removed since it was listed, or unreadable
            if found := {character for character in missing if _has(font.fname, character)}:
                families.append(font.name)
                missing -= found
    if missing:
        logging.getLogger("pvcore").warning(
            "No installed font has the letters %s, so the figure shows boxes for them. "
            "Install such a font, or write .svg or .html.",
            "".join(sorted(missing)[:10]),
        )
    return families
