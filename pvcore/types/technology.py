"""One name for each cell technology, whatever a file calls it."""

import functools
import re

THIN_FILMS = ("CdTe", "CIGS", "a-Si", "thin film")
# The first match wins: heterojunction cells are described as amorphous on crystalline silicon.
_SPELLINGS = {
    "HIT": r"\b(mt)?hit\b|\bhjt\b|\bshj\b|hetero|amorphous.*(?<![a-z])(mono)?crystalline|\ba ?si (mono|c si)",
    "CdTe": r"cd ?te|cadmium",
    "CIGS": r"\b(mt)?cig?s+e?\b|copper indium",
    "a-Si": r"\b(mt)?a ?si|amorph|micromorph|\b(mt)?[uμ]c ?si",
    "mono-Si": r"mono|single ?crystal|\b(x|sc) ?si\b|\bperc\b|topcon|\bibc\b",
    "multi-Si": r"multi ?(c|si)|\bmulti$|poly|\b(m|mc|pc) ?si\b|\befg\b|ribbon",
    "thin film": r"thin ?film|si film",
    "c-Si": r"\bc ?si\b|crystalline|silicon|^si$",
}


def technology_of(text: str | None) -> str | None:
    """``mono-Si``, ``multi-Si``, ``c-Si``, ``HIT``, ``CdTe``, ``CIGS``, ``a-Si`` or ``thin film``; else None."""
    return _matched(str(text)[:200]) if text else None


@functools.lru_cache(maxsize=256)
def _matched(text: str) -> str | None:
    words = re.sub(r"[\W_]+", " ", text.casefold()).strip()
    return next((name for name, pattern in _SPELLINGS.items() if re.search(pattern, words)), None)
