"""What the name of a column, or a key in a preamble, stands for."""

import functools
import re
import unicodedata
from typing import NamedTuple

from pvcore_table.units import CURRENTS, Unit, parse_unit

CONDITIONS = ("temperature", "irradiance", "area", "cells", "strings")
STATED = ("i_sc", "v_oc", "p_mp", "limit")

# The kinds of unit that suit each role.
KINDS = {
    "voltage": ("voltage",),
    "current": CURRENTS,
    "i_sc": CURRENTS,
    "limit": CURRENTS,
    "v_oc": ("voltage",),
    "p_mp": ("power", "irradiance"),
    "temperature": ("temperature",),
    "irradiance": ("irradiance",),
    "area": ("area",),
}


class Heading(NamedTuple):
    """``role`` is a key of KINDS, a condition, id, time or other, and is blank if the name is not known.
    A column that turns out to hold no curve gets the role empty or steady.

    ``title`` is what remains beside quantity and unit, and ``strange`` what looks like an unknown unit.
    A ``secondary`` column (a set point, a mean, a model's values) yields to any other of its role.
    """

    text: str = ""
    role: str = ""
    unit: Unit | None = None
    title: str = ""
    density: bool = False
    secondary: bool = False
    strange: str = ""


_VOLTAGE = (
    r"volt(s|ages?|aje|agem|aggio)?|\w*spannung|tension[e]?|tensao|spanning|spenning|spænding|jannite|napiecie"
    r"|napeti|feszultseg|gerilim|potential|potencial|potentiel|bias|ewe|напряжение|напруга|.*(电压|電圧|電壓|전압).*"
)
_CURRENT = (
    r"(photo)?curr(ents?)?|cur|amps?|amperes?|amperage|(\w*)strom(starke|dichte)?|courant|corriente|corrente"
    r"|stroom|strøm|virta|prad|proud|aram|akım|akim|currentdensity|тока?|струм|.*(电流|電流|전류).*"
)
_DENSITY = r"\bj\b|dens|dichte|dichtheid|gestosc|плотность|密度|밀도"
_GLUED = re.compile(
    r"([vuij])(dark|light|meas\w*|raw|corr\w*|fwd|bwd|for|forward|rev|reverse|pv|cell|mod|module|out|load|set|src"
    r"|source|bias|exp|data|dut|stc|sim|calc|fit|model|ref|avg|app|applied|mess|soll|ist|mes|tot|ext|[frlm]|mv|[mun]a)"
    r"|(voltage|current|currentdensity)(m?v|[mun]?a)",
    re.IGNORECASE,
)
# A key counts only if every other word of it is harmless, since an annealing temperature is not the cell's.
_HARMLESS = re.compile(
    r"\b(\d+|cells?|module?|mod|sample|device|panel|pv|dut|solar|sun|sim|simulator|light|active|aperture|mask"
    r"|illuminated|total|effective|eff|pixel|back|surface|junction|chuck|stage|measured|meas|measurement|test"
    r"|actual|avg|average|mean|of|the|in|at|and|de|du|la|del|der|aktive|cellule|celula|modulo|poa|global|incident"
    r"|forward|reverse|fwd|rev|for|fw|rv|current|voltage|density|point|value|electrode|designated|bom)\b"
)
_KEYS = {
    "i_sc": r"[ij] ?(sc|cc|k)|short circuit|kurzschlussstrom(dichte)?",
    "v_oc": r"[vu] ?(oc|co)|open circuit|leerlaufspannung",
    "p_mp": r"p ?(mpp?|max|m)|max(imum)? power|peak power|mpp power",
    "limit": r"([ij] )?(compliance|limit)( limit| level)?",
    "temperature": r"(t ?)?(cell|mod|module|c|m|pv)?temp(erature?|eratura)?( ?cell)?|t(c|m|cell|mod|module|pv|bom)?"
    r"|(zell|zellen|modul)temperatur|температура|s[ıi]cakl[ıi]k|teplota|(.{0,3}|モ.{3,5})(温度|溫度|온도)",
    "irradiance": r"irr(ad)?|irradia(nce|tion|ncia|nza)|insolation|illumination( intensity| level)?|intensity"
    r"|(ein|be)strahlung(sstarke)?|eclairement|ensoleillement|g ?(poa|eff)?|ee?( raw)?|suns?|insol"
    r"|irraggiamento|instraling|natezenie promieniowania|[ıi]s[ıi]n[ıi]m|освещенность|облученность"
    r"|辐照度|輻照度|光强|照度|日射強度|日射量|일사량",
    "area": r"(cell|active)?area|(zell|zellen|modul)?(flache|flaeche)|superficie|площадь|.{0,3}(面积|面積|면적)",
}
_COUNTS = {
    "cells": r"((number|no|num|n|nr) (of )?)?(series |serial )?cells( in series| series| per string)?|n ?cells?"
    r"|cell count|n s|ns|(anzahl )?zellen|zell(en)?(an)?zahl|(nombre de )?cellules"
    r"|(numero d[ei] )?(celulas|celdas|celle)( (en|em|in) serie)?|liczba ogniw|число элементов|电池片数量?|セル数"
    r"|hucre say[ıi]s[ıi]|셀 수",
    "strings": r"((number|no|num|n) (of )?)?(parallel strings|strings( in parallel)?|cells in parallel)",
}
_ID = re.compile(
    r"((iv |i v )?(curve|kurve|courbe|curva|sweep|trace|scan|cycle|run|measurement|messung|test|flash|sample|probe"
    r"|module?|device|cell|pixel|channel|string|panel|serial|series|file|dataset|case|group|direction|dir"
    r"|scan direction|sweep direction) ?(id|no|nr|num|number|name|index|idx)?|id|name|label|sn|s n|barcode)"
)
_TIME = re.compile(r"\b(time(stamps?)?|date(time)?|zeit\w*|datum|uhrzeit|fecha|hora|heure|temps)\b")
_SETTING = re.compile(
    r"\b(limit|compliance|range|start|stop|end|step|min|max|mpp?|sc|oc|err|error|std|stdev|sd|sigma|uncertainty"
    r"|unc|noise|residual|delta|d|abs|log|ln|coeff\w*|offset|status|units?|rate|lamp|monitor|photodiode)\b"
)
_DERIVED = re.compile(
    r"[vuijp](mpp?|max|min|pm|err|sc|oc)|p|pow(er)?|leistung|puissance|potencia|potenza|r|rs|rsh|resistance|ff"
    r"|pce|efficiency|eta|index|idx|point|points|no|nr|n|step|status|temp\w*|t|tamb|wind|humidity|unnamed"
    r"|[dδσ][vuij]"
)
_SECONDARY = re.compile(
    r"\b(set|setpoint|soll|source|src|applied|app|control|programmed|target|average|avg|mean|mittel\w*|fit|fitted|model\w*"
    r"|calc\w*|sim|simulated|predicted|estimated|smooth\w*|ref|reference)\b"
)
_PRODUCT = re.compile(r"[VU](\(\w+\))? ?[*×·] ?-?[IJ]\b|[IJ](\(\w+\))? ?[*×·] ?[VU]\b")
_MULTIPLIED = re.compile(r"(?:[*×]| x) ?(?:1000+\b|10\^\S+|1e\S+)")
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}")
_ABBREVIATIONS = ("UV", "NA", "OC", "oc", "Oc")  # which are seldom µV, nA and °C
_WELL_SPELLED = re.compile(r"[munpkµμ][AV]|.{3,}|.*[^\0-\x7f].*")
_UNIT_LIKE = re.compile(r"(\S{0,2}|.*\d.*\W\S?)[AV]\s*([/ ]\s*\S*m\S*|/.*)?|a\.? ?u\.?|arb.*|norm.*|%")


@functools.lru_cache(maxsize=8192)
def parse_heading(text: str) -> Heading:
    """The role and unit of a name such as ``Current density [1] (mA/cm²)``, ``U in mV`` or ``Vdark``."""
    text = text.lstrip("#%!*/; '").rstrip(" :='")
    if len(text) > 80 or not re.search(r"[^\W\d_]", text):
        return Heading(text, title=text)
    name = unicodedata.normalize("NFKC", text)
    if _PRODUCT.search(name):
        return Heading(text, "other", title=text)
    if factor := _MULTIPLIED.search(
        name
    ):  # some mean that the values were multiplied, and some that they must be
        return parse_heading(_MULTIPLIED.sub(" ", name))._replace(
            text=text, unit=None, strange=factor[0].strip()
        )
    inside = {match[0]: match[match.lastindex or 0].strip() for match in _BRACKETS.finditer(name)}
    marked = [unit for content in inside.values() if (unit := parse_unit(content))]
    strange = next(
        (part for part in inside.values() if not parse_unit(part) and _UNIT_LIKE.fullmatch(part)), ""
    )
    for brackets, content in inside.items():
        name = name.replace(brackets, " " if parse_unit(content) or content == strange else f" {content} ")
    tokens = _tokens(name)
    # Outside brackets, a unit counts only if it suits what the other words say.
    for rest, unit in _loose_units(tokens, name):
        role = _role(rest)
        if unit.kind in KINDS.get(role, ()) and not any(other.kind in KINDS[role] for other in marked):
            return _heading(text, rest, role, unit)
    role = _role(tokens)
    suited = next((unit for unit in marked if unit.kind in KINDS.get(role, ())), None)
    if role in ("voltage", "current") and not suited:
        if marked and marked[0].kind in ("irradiance", "power"):
            return Heading(text, "other", title=text)
        if match := re.search(r"(?:/| in )\s*(\S+)$", name):
            strange = strange or (match[1] if _UNIT_LIKE.fullmatch(match[1]) else "")
        alone = parse_unit(text) if len(text) > 1 else None
        return _heading(text, tokens, role, alone)._replace(strange=strange)
    if suited or (role and not marked):
        return _heading(text, tokens, role, suited)._replace(
            strange=""
            if suited
            else strange or "".join(part for part in inside if not re.fullmatch(r".[^\W\d]{3,}.", part))
        )
    return _by_unit(text, tokens, role, marked)._replace(strange=strange)


def _by_unit(text: str, tokens: list[str], role: str, marked: list[Unit]) -> Heading:
    """A heading whose words say nothing, or not the same as its unit."""
    unit = marked[0] if marked else None if text in _ABBREVIATIONS else parse_unit(text)
    rest = tokens if marked else []
    if unit is None:
        loose = _loose_units(tokens, text)
        rest, unit = next((pair for pair in loose if _is_telling(pair[1])), (tokens, None))
        if unit is None and re.search(r"(/| in )\s*A$", text):
            rest, unit = tokens[:-1], parse_unit("A")
    if unit is None or (not marked and len(text) == 1 and unit.kind not in ("voltage", "current")):
        return Heading(text, title=text)
    if role in ("", "irradiance", "id") and unit.kind in ("voltage", *CURRENTS):
        heading = _heading(text, rest, "voltage" if unit.kind == "voltage" else "current", unit)
        return heading._replace(secondary=True) if role == "irradiance" and len(rest[-1]) > 1 else heading
    is_size = unit.kind == "area" and _essence(" ".join(map(_plain, rest))) in ("", "size", "a", "s")
    if is_size or (not rest and unit.kind in ("temperature", "irradiance")):
        return Heading(text, unit.kind, unit)
    return Heading(text, "time" if "time" in (unit.kind, role) else "other", unit, " ".join(rest))


def _is_telling(unit: Unit) -> bool:
    """Whether a word is surely a unit. A lone letter may name a cell or a channel."""
    return len(unit.symbol) > 1 and unit.kind != "temperature"


def _tokens(name: str) -> list[str]:
    tokens: list[str] = []
    for token in re.findall(r"[^\s_/,.:;=<>#@\\$()\[\]{}−-]+", name):
        if glued := _GLUED.fullmatch(token):
            tokens += [part for part in glued.groups() if part]
        elif parse_unit(token):
            tokens.append(token)
        else:
            tokens += re.split(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z])(?=\d)", token)
    return tokens


def _loose_units(tokens: list[str], text: str) -> list[tuple[list[str], Unit]]:
    """Each run of tokens that spells a unit and stands as one, longest and last first, with the other tokens."""
    return [
        (tokens[: start - (start > 0 and tokens[start - 1].lower() == "in")] + tokens[start + length :], unit)
        for length in (4, 3, 2, 1)
        for start in range(len(tokens) - length, -1, -1)
        if (unit := parse_unit("".join(tokens[start : start + length])))
        and _stands_as_unit(tokens, start, start + length, unit, text)
    ]


def _stands_as_unit(tokens: list[str], start: int, stop: int, unit: Unit, text: str) -> bool:
    """Whether these tokens are a unit, and not part of a sample's name as in ``WAFER_A_J`` or ``MA_cell_I``.

    A unit follows its quantity, either directly or at the very end.
    """
    if unit.kind == "temperature" and stop - start == 1 == len(tokens[start]):
        return stop == len(tokens) or (start > 0 and _role(tokens[:start]) == "temperature")
    if unit.kind not in ("voltage", "current"):
        return True
    word, before = "".join(tokens[start:stop]), [_plain(token) for token in tokens[:start]]
    if stop - start > 1 and len(tokens[start]) == 1 and len(word) == 2:
        return False  # I_m_A is the module's current in amperes
    if _WELL_SPELLED.fullmatch(word):
        return start > 0 or word[0] not in "npk"
    if not before:
        return len(tokens) == 1
    is_marked = bool(re.search(rf"(/|,| in )\s*{re.escape(word)}\b", text, re.IGNORECASE))
    follows = bool(_quantity(before[-1:])) or before[-1] == "density"
    is_last = stop == len(tokens)
    is_name = bool(_ID.fullmatch(before[-1])) or before[-1] == "wafer"
    if len(word) == 1:
        return is_marked or (
            (follows or (is_last and not is_name)) and not re.search(_DENSITY, " ".join(before))
        )
    is_one_case = text.isupper() or text.islower()
    if word in _ABBREVIATIONS and not is_one_case:
        return is_marked
    if is_one_case:
        return is_marked or follows or (is_last and (text.islower() or not is_name))
    return is_marked or (is_last and not is_name and bool(_quantity(before)))


def _plain(token: str) -> str:
    letters = unicodedata.normalize("NFKD", token.casefold())
    return unicodedata.normalize("NFC", "".join(char for char in letters if not unicodedata.combining(char)))


def plain_words(text: str) -> str:
    """The words of a name, in small letters and without accents."""
    return " ".join(_plain(token) for token in _tokens(unicodedata.normalize("NFKC", text).replace("*", " ")))


def is_key(heading: Heading) -> bool:
    """A unit alone names a column well enough. Around the table it may be a mere word, such as Kelvin or Sun."""
    is_unit = (unit := parse_unit(heading.text)) and unit.kind == heading.role
    return not is_unit or bool(re.search(r"\W|deg|(?i:suns)", heading.text))


def is_secondary(name: str) -> bool:
    return bool(_SECONDARY.search(plain_words(name)))


def _essence(phrase: str) -> str:
    return " ".join(_HARMLESS.sub("", phrase.replace("used in model", "")).split())


def _role(tokens: list[str]) -> str:
    words = [_plain(token) for token in tokens]
    phrase = " ".join(words)
    if len(words) > 7:
        return ""
    if tokens == ["t"]:
        return "time"
    for keys, subject in ((_COUNTS, phrase), (_KEYS, _essence(phrase))):
        for role, pattern in keys.items():
            if re.fullmatch(pattern, subject) and not (role == "irradiance" and _quantity(words)):
                return "other" if role == "temperature" and {"light", "sun", "simulator"} & {*words} else role
    if _ID.fullmatch(phrase):
        return "id"
    if _TIME.search(phrase):
        return "time"
    if _SETTING.search(phrase):
        return "other"
    if phrase in ("poa", "poa global"):
        return "irradiance"
    return _quantity(words) or ("other" if any(map(_DERIVED.fullmatch, words[:1] + words[-1:])) else "")


def _quantity(words: list[str]) -> str:
    """Voltage or current, by a whole word before a letter. A name with both, as in I-V, is neither."""
    for patterns in ((_VOLTAGE, _CURRENT), ("[vu]", "[ij]|intensi(te|dad|dade)")):
        voltage, current = (any(re.fullmatch(pattern, word) for word in words) for pattern in patterns)
        if voltage or current:
            return "" if voltage and current else "voltage" if voltage else "current"
    return ""


def _heading(text: str, tokens: list[str], role: str, unit: Unit | None) -> Heading:
    phrase = " ".join(map(_plain, tokens))
    own = [token for token in tokens if not (_quantity([_plain(token)]) or re.match(_DENSITY, _plain(token)))]
    electrical = role in ("voltage", "current")
    return Heading(
        text,
        role,
        unit,
        title=" ".join(own) if electrical else text,
        density=unit.kind == "density" if unit else bool(re.search(_DENSITY, phrase)),
        secondary=electrical and is_secondary(phrase),
    )


def named_conditions(text: str) -> list[tuple[float, Unit]]:
    """The irradiance and temperature in a curve's name, such as ``I at 800 W/m², 45 °C``."""
    found = []
    for number, word in re.findall(
        r"(?<![\w.,^])(-?\d+(?:[.,]\d{1,2})?) ?([^\s\d,;()\[\]_][^\s,;()\[\]_]*)", text
    ):
        unit = parse_unit(word)
        if unit and (unit.kind == "irradiance" or (unit.kind == "temperature" and len(word) > 1)):
            found.append((float(number.replace(",", ".")), unit))
    return found


def stack(parts: list[Heading]) -> Heading:
    """The heading of a column whose name and unit are on separate rows, from the top down."""
    parts = [part for part in parts if part.text]
    if len(parts) < 2:
        return parts[0] if parts else Heading()
    *names, last = parts
    if parse_unit(last.text) or (not last.role and _UNIT_LIKE.fullmatch(last.text.strip("()[]"))):
        joined = parse_heading(f"{' '.join(part.text for part in names)} [{last.text.strip('()[]')}]")
        if joined.role or joined.strange:
            return joined if names[0].role else joined._replace(title=names[0].text)
    main = next((part for part in parts if part.role), parts[0])
    return main._replace(unit=main.unit or next((part.unit for part in parts if _suits(part, main)), None))


def _suits(part: Heading, main: Heading) -> bool:
    return part.unit is not None and part.unit.kind in KINDS.get(main.role, ())
