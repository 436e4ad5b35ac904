"""Units as instruments and people write them."""

import functools
import re
import unicodedata
from typing import NamedTuple

from pvcore.toolkit.reading import parse_number


class Unit(NamedTuple):
    """``factor`` and ``offset`` lead to V, A, A/cm², W, W/m², cm² or °C, according to ``kind``."""

    kind: str
    factor: float
    symbol: str
    offset: float = 0.0


VOLT = Unit("voltage", 1.0, "V")
AMPERE = Unit("current", 1.0, "A")
CURRENTS = ("current", "density")

NUMBER = r"[-+−]?(?:\d+(?:[.,]\d+)*|\.\d+)(?:[eE][-+−]?\d+)?"

UNITS_LINE = re.compile(
    r"\W*(?:(?:voltage|current|current density|[vuijxy])[ _])?(?:units?(?:_label)?|einheit(?:en)?)\b"
    r"|\W*(?:all )?(?:currents?|voltages?|values) (?:are |is )?in\b",
    re.I,
)

_PREFIXES = {"": 1.0, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3}
_SQUARE_CM = {"um": 1e-8, "mm": 1e-2, "cm": 1.0, "dm": 1e2, "m": 1e4, "in": 6.4516}
_WORDS = {"milli": "m", "mili": "m", "micro": "u", "mikro": "u", "nano": "n", "pico": "p", "kilo": "k"}
_WORDS |= {"мк": "u", "вт": "w", "в": "v", "а": "a", "м": "m", "с": "c", "μ": "u", "−": "-", "–": "-"}
_WORDS |= {"毫": "m", "微": "u", "伏特": "v", "伏": "v", "安培": "a", "安": "a"}
_SQUARE = r"(?:sq(um|mm|cm|dm|m|in)|(um|mm|cm|dm|m|in)-?2)"
_ELECTRICAL = re.compile(
    rf"([pnumk]?)(v(?:olts?)?|a(?:mp(?:ere)?s?)?|w(?:atts?)?)(?:dc)?(?:(?:/|per)?{_SQUARE})?"
)
_OTHERS = {
    r"(°|o|deg(rees?)?|grad|\?|\ufffd)?c(elsius)?": Unit("temperature", 1.0, "°C"),
    r"°?k(elvin)?": Unit("temperature", 1.0, "K", -273.15),
    r"(°|o|deg(rees?)?)?f(ahrenheit)?": Unit("temperature", 5 / 9, "°F", -160 / 9),
    r"suns?": Unit("irradiance", 1000.0, "suns"),
    r"[mun]?s|secs?|seconds?|min|h|hours?": Unit("time", 1.0, ""),
    r"%.*|pct|[km]?(ohms?|ω).*|[km]?hz|nm|[mu]?[vaw]/(s|°?[ck])|lux|lx": Unit("other", 1.0, ""),
}
# Where the case does matter: a word and a pressure, not degrees Fahrenheit and picoamperes.
_OTHER_WORDS = {"of": None, "Of": None, "OF": None, "Pa": Unit("other", 1.0, "")}
_QUANTITY = re.compile(rf"({NUMBER})\s*(.{{0,16}})")


@functools.lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """The unit that ``text`` spells. Case is ignored, so MA is milliamperes, as in a header in capitals."""
    if (bare := text.strip("()[] ")) in _OTHER_WORDS:
        return _OTHER_WORDS[bare]
    plain = re.sub(r"^in\s+|[\s^{}$·⋅*._()\[\]]|\\\+", "", unicodedata.normalize("NFKC", text).lower())
    for word, short in _WORDS.items():
        plain = plain.replace(word, short)
    if match := _ELECTRICAL.fullmatch(plain):
        base, length = match[2][0], match[3] or match[4]
        factor, symbol = _PREFIXES[match[1]], match[1].replace("u", "µ") + base.upper()
        if base != "a" and match[1] in ("p", "n"):
            return None  # V_pv is not in picovolts
        if not length:
            return Unit({"v": "voltage", "a": "current", "w": "power"}[base], factor, symbol)
        if base == "a":
            return Unit("density", factor / _SQUARE_CM[length], f"{symbol}/{length}²")
        if base == "w":
            return Unit("irradiance", factor * 1e4 / _SQUARE_CM[length], f"{symbol}/{length}²")
    if match := re.fullmatch(_SQUARE, plain):
        return Unit("area", _SQUARE_CM[match[1] or match[2]], f"{match[1] or match[2]}²")
    return next((unit for pattern, unit in _OTHERS.items() if re.fullmatch(pattern, plain)), None)


def parse_quantity(text: str, decimal: str) -> tuple[float, Unit | None] | None:
    """A number, alone or followed by a known unit."""
    if (number := parse_number(text, decimal)) is not None:
        return number, None
    match = _QUANTITY.fullmatch(text)
    if match and match[2][:1] not in "-:/" and (unit := parse_unit(match[2])):
        number = parse_number(match[1], decimal)
        return None if number is None else (number, unit)
    return None
