"""Which of a datasheet's values a column's heading, or a record's key, stands for."""

import functools
import re
import unicodedata
from typing import Any, NamedTuple

from pvcore.toolkit.reading import parse_number
from pvcore.toolkit.sheets import Quantity, parse_quantity, plain_unit

KEY_VALUES = ("i_sc", "v_oc", "i_mp", "v_mp")
COEFFICIENTS = {"alpha_sc": "A/K", "beta_voc": "V/K", "gamma_pmp": "%/K"}

_AT_MAXIMUM = "(?:mpp?|(?:max|maximum|peak)power(?:point)?|pmax|pmpp?)"
_ISC = (
    "(?:isc|icc|shortcircuitcurrent|kurzschlussstrom|(?:courant|corrie?nte|corrente)d[ei]c(?:ou?rt|urt)o?circuito?"
    "|短路电流|短絡電流)+"
)
_VOC = (
    "(?:[vu](?:oc|co)|opencircuitvoltage|leerlaufspannung"
    "|tens(?:ione?|ao)(?:d[ei]|en|a)circuito?(?:ouvert|abi?erto|aperto)|开路电压|開放電圧)+"
)
_ABROAD = (
    "(?:im|bei|a|au|en|de|alla|na)?(?:la)?"
    "(?:mpp|pmax|puissancemax(?:imale)?|ma(?:x|ss)imapoten[cz]i?a|poten[cz]i?ama(?:x|ss)ima)"
)
_POWER = "(?:pmpp?|pmax|pm|pnom|pdc0?|(?:max|maximum|peak|rated|nominal)?power|nennleistung)+"
_RATE = (
    "(?:temp(?:erature?)?[ck]oeff?(?:icients?|izient)?|coeff?(?:icients?)?|coeff?icie?nte?d[ei]temperatur[ae](?:d[ei])?"
    "|tempco|t[ck]|mu|μ)"
)


def _at_maximum(letter: str, word: str, abroad: str, sign: str) -> str:
    named = f"(?:{_AT_MAXIMUM}|rated|nominal|(?:opt(?:imum)?)?operating){word}|{word}at{_AT_MAXIMUM}"
    named += f"|(?:{abroad}){_ABROAD}|(?:最大功率点?|峰值|(?:最佳)?工作|最大出力動作){sign}"
    return f"(?:{letter}(?:mpp?|pm(?:ax)?|m)|{named})+"


def _coefficient(symbol: str, quantity: str) -> str:
    return f"(?:{symbol}|{_RATE})+(?:of|for)?{quantity}(?:{symbol})?|{quantity}{_RATE}|{_RATE}?(?:{symbol})"


# Headings are matched whole, so that "Isc at NOCT" or "Vmp coefficient" is never taken for something else.
# PTC is a power rating.
_PATTERNS = {
    "i_sc": f"{_ISC}[o0]?",
    "v_oc": f"{_VOC}[o0]?",
    "i_mp": _at_maximum("i", "current", "strom|courant|corrie?nte|corrente", "[电電]流")
    + "[o0]?|(?:mpp|nenn)strom",
    "v_mp": _at_maximum("[vu]", "voltage", "spannung|tensione?|tensao", "(?:电压|電圧)")
    + "[o0]?|(?:mpp|nenn)spannung",
    "p_mp": f"{_POWER}|stc",
    "cells": "(?:n|no|num|number)?(?:of)?(?:series)?cells(?:in)?(?:series)?(?:ns)?|ns|ncels|cellcount|nser(?:ies)?"
    "|(?:anzahl(?:der)?)?zellen|zell(?:en)?(?:an)?zahl"
    "|nombredecellules|numerod[ei](?:celulas|celle)"
    "|电池片数量?",
    "alpha_sc": _coefficient("alpha|α", f"(?:{_ISC}|sc|i|current)") + "|ki",
    "beta_voc": _coefficient("beta|β", f"(?:{_VOC}|oc|[vu]|voltage)") + "|kv|bvoco?",
    "gamma_pmp": "(?!ptc)(?:" + _coefficient("gamma|γ", f"(?:{_POWER}|mpp?|[pr])") + "|kp)",
    "noct": "t?(?:noct|nmot|nominal(?:operatingcell|moduleoperating)temperature)+",
    "irradiance": "sref|(?:effective)?irrad(?:iance)?|g",
    "temperature": "(?:cell)?temp(?:erature)?(?:cell)?|t|tcell",
    "technology": "(?:cell|module|pv)?(?:technology|material)|technol(?:ogie)?|celltype|zelltyp",
    "name": "(?:module|model|product|panel)?name|module?|modell?|product|panel|type?|id|bezeichnung"
    "|model[eo]|modulo|型号",
}
_MATCHERS = {
    key: re.compile(f"(?:{pattern})(?:ref|(?:at)?stc|spec|req)?").fullmatch
    for key, pattern in _PATTERNS.items()
}
# Under pvlib's and SAM's names a bare coefficient has their unit. Under any other, its size must tell.
_CONVENTIONAL = ("alphasc", "betavoc", "betaoc", "bvoco", "gammapmp", "gammar")
# SAM puts its module model in front of each variable's name.
_SAM_VARIABLE = re.compile(r"(cec|snl|6par|sixpar|sd11par|mlm)[_ ](\w[\w ]*)", re.IGNORECASE)
_SAM_ABBREVIATIONS = {"aisc": "alpha_sc", "bvoc": "beta_voc", "gpmp": "gamma_pmp"}
# What the module lists of SAM and pvlib hold beside a datasheet's values.
_LISTED = re.compile(
    "bifacial|ptc|ac|area|length|width|bipv|version|date|vintage|notes|manufacturer|parallelstrings"
    "|aref|ilref|ioref|rs|rshref|adjust|aimp|mbvoc|m?bvmpo?|[abc][0-7]?|n|dtc|fd|ixx?o"
)
_BLANKS = {"", "-", "--", "–", "—", "?", "n/a", "na", "#n/a", "nan", "none", "null", "unknown"}
_ARRANGEMENT = re.compile(r"(?<=\d) ?[(\[][\d ()]*[x×*][\d x×*()]*[)\]]$", re.IGNORECASE)  # 60 (6 x 10)
_OWN_UNITS = {"i_sc": "A", "i_mp": "A", "v_oc": "V", "v_mp": "V", "p_mp": "W", "noct": "°C"} | COEFFICIENTS


class Label(NamedTuple):
    field: str
    unit: str = ""
    implied: str = ""


def _word(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text.casefold()))


def _field(text: str) -> str | None:
    word = _word(text)
    return next((key for key, matches in _MATCHERS.items() if matches(word)), None)


def _agreed_field(pieces: list[str]) -> str | None:
    """The field of a heading such as ``Short-circuit current (Isc)``, whose pieces must all name the same."""
    fields = {_field(piece) for piece in pieces}
    return _field("".join(pieces)) or (fields.pop() if len(fields) == 1 else None)


@functools.lru_cache(maxsize=4096)
def label_of(text: str) -> Label | None:
    if len(text) > 80 or not any(map(str.isalpha, text)):
        return None
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    if _word(text) in ("aisc", "snlaisc"):  # Sandia's list, which gives it as a share
        return Label("alpha_sc", "1/K")
    if variable := _SAM_VARIABLE.fullmatch(text):
        label = label_of(_SAM_ABBREVIATIONS.get(variable[2].casefold(), variable[2]))
        return label and label._replace(implied=COEFFICIENTS.get(label.field, ""))
    pieces = [piece.strip() for piece in re.split(r"[()\[\]]", text) if piece.strip(" :#")]
    if field := _agreed_field(pieces):
        return Label(field, implied=COEFFICIENTS[field] if _word(text) in _CONVENTIONAL else "")
    for index, piece in enumerate(pieces[1:], 1):
        if (unit := plain_unit(piece)) and (field := _agreed_field(pieces[:index] + pieces[index + 1 :])):
            return Label(field, unit)
    for gap in re.finditer(r"\s+(?i:in)\s+|[\s_/,]+", text):
        unit = plain_unit(text[gap.end() :].replace("_", ""))
        if unit and (field := _agreed_field(re.split(r"[()]", text[: gap.start()].rstrip(")")))):
            return Label(field, unit)
    return None


@functools.lru_cache(maxsize=64)
def labels_of(headings: tuple[str, ...]) -> tuple[Label | None, ...]:
    """The labels of headings that stand together, where some mean something else beside others."""
    words = [_word(heading) for heading in headings]
    special: dict[str, Label | None] = {}
    if "nser" in words:  # SAM's six-parameter solver
        special["alphaisc"] = Label("alpha_sc", implied=COEFFICIENTS["alpha_sc"])
    if "mugamma" in words:  # PVsyst's model, in which gamma is the ideality factor
        special |= dict.fromkeys(("mugamma", "gamma", "gammaref"))
    return tuple(special.get(word, label_of(heading)) for word, heading in zip(words, headings))


def is_sam_variable(text: str) -> bool:
    return bool(_SAM_VARIABLE.fullmatch(text))


@functools.lru_cache(maxsize=256)
def is_listed_beside(key: str) -> bool:
    """Whether SAM's or pvlib's lists have this key, so that it is no misspelt value of a datasheet."""
    return is_sam_variable(key) or bool(_LISTED.fullmatch(_word(key)))


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


def value_of(text: str, label: Label, decimal: str = ".") -> Any:
    """What ``build_datasheet`` takes for this cell. A text that is no number is left for it to refuse."""
    field, unit, implied = label
    if field == "cells":
        text = _ARRANGEMENT.sub("", text)
    number = parse_number(text, decimal) if text else None
    if number is None:
        if is_blank(text):
            return None
        quantity = parse_quantity(text, decimal)
        if quantity is None or quantity.unit:
            return quantity or text
        number = quantity.number
    if unit == _OWN_UNITS.get(field) or not (unit or field in COEFFICIENTS):
        return number
    return Quantity(number, unit, implied)
