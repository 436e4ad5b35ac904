"""Whose condition a statement gives: the device's, or that of the air, a sensor or a nameplate."""

import functools
import re
from collections.abc import Sequence

from pvcore_table.names import CONDITIONS, STATED, parse_heading, plain_words

_DEVICE = re.compile(
    r"\b(cell|tcell|tmod\w*|mod(ule?|ulo)?|device|dut|sample|specimen|panel|pv|back|bom|junction|zelle|cellule"
    r"|probe|prufling|(zell|zellen|modul)temperatur)\b"
)
_FILLER = re.compile(
    r"\b(\S*\d\S*|data|info(rmation)?|conditions?|parameters?|values?|settings?|readings?|results?|section"
    r"|measurements?|measured|temp(erature)?s?|station|at|to|of|the|and|de|du|daten|werte|solar|pv|si|silicon"
    r"|external|outdoor|local|current|channel|properties|details|type|no)\b"
)
_THING = r"(cell|cellule|celula|cella|zelle|module?|device|panel|diode|sensor|detector|probe)s?"
# For each subject: its names, and the statements about it that do not hold for the device.
_SUBJECTS = {
    "air": (
        r"((ambient|amb|air|room|outside|met|site|weather|meteo\w*|environment(al)?|climate|atmospher\w+|chamber|lab"
        r"|laboratory|glove ?box|umgebung\w*|luft|wetter\w*|raum|ambiant\w?|ambiente|aire|环境|環境) ?)+(sensors?)?",
        {"temperature"},
    ),
    "equipment": (
        r"(lamp|light source|flash lamp|instrument|tracer|logger|electronics|internal|battery|heat ?sink|load"
        r"|shunt|chiller|cpu|smu|source ?meter|inverter|anneal\w*|storage|deposition|ag(e)?ing|hot ?plate)",
        {"temperature"},
    ),
    "sensor": (
        r"((irradiance|irradiation|radiation|light|sun) )?(sensors?|sensoren|detector|capteur)"
        r"|pyranometers?|photodiode|irradiance (meter|probe)",
        {"temperature", "area", "i_sc", "v_oc", "p_mp"},
    ),
    "reference": (
        rf"(ref|reference|referenz|referencia|monitor(ing)?|calibration) ?({_THING})?( sensor)?"
        rf"|{_THING} (reference|referencia|di riferimento)|参考电池|標準電池|基準セル",
        {*CONDITIONS, *STATED} - {"irradiance", "limit"},
    ),
    "nameplate": (
        r"(module )?((stc|noct|nmot|nominal|rated|ratings?|name ?plate|data ?sheet|specifications?|standard test"
        r"|typenschild|nennwerte|corrected|correction|translated|translation|limits|alarms?) ?)+",
        {"temperature", "irradiance", "i_sc", "v_oc", "p_mp"},
    ),
}
_DECORATION = "#%!*=-_/[]<>:;' "


@functools.lru_cache(maxsize=1024)
def subject_of(title: str) -> str:
    """A key of the subjects above, ``device``, or empty if the title names neither."""
    if len(title) > 60:
        return ""
    phrase = plain_words(re.sub(r"(?<=\w) ?\(.*\)|\b[A-Z]+-\d+", "", title))
    for words in (phrase, " ".join(_FILLER.sub("", phrase).split())):
        for subject, (pattern, _) in _SUBJECTS.items():
            if re.fullmatch(pattern, words):
                return subject
    return "device" if names_device(title) or phrase in ("measured", "actual") else ""


@functools.lru_cache(maxsize=1024)
def names_device(text: str) -> bool:
    return bool(_DEVICE.search(plain_words(text)))


def is_foreign(title: str, role: str, key: str) -> bool:
    """Whether ``key``, stated under this title, is about something other than the measured device."""
    subject = subject_of(title)
    if subject not in _SUBJECTS or role not in _SUBJECTS[subject][1]:
        return False
    # A reference cell and a nameplate have a cell temperature too, which the air has not.
    return subject in ("reference", "nameplate") or not names_device(key)


def mentions_other_subject(text: str) -> bool:
    return any(subject_of(word) in _SUBJECTS for word in re.findall(r"[^\W\d_]+", text)[:60])


class Sections:
    """Follows the titles of a preamble from line to line. A title holds until the next, or a blank line."""

    def __init__(self, title: str = "") -> None:
        self._outer = self._titles = {0: title}
        self._has_content = False
        self.opening = ""
        """The key with which this paragraph begins, if it names a thing, as in ``Reference cell: RC-12``."""

    def enter(self, texts: Sequence[str], has_values: bool, follows_blank: bool, is_spaced: bool) -> None:
        cells = {at: bare for at, text in enumerate(texts) if (bare := text.strip(_DECORATION))}
        key = re.split("[:=]", next(iter(cells.values()), ""))[0].strip()
        if follows_blank or not cells or parse_heading(key).role == "id":
            self.opening = ""
        if cells and (follows_blank or not self._has_content) and not has_values and subject_of(key):
            self.opening = key
        if (follows_blank or not cells) and self._has_content:
            self._titles, self._has_content = self._outer, False
        if cells and not has_values and (titles := _titles(cells, is_spaced)):
            self._titles, self._has_content, self.opening = titles, False, ""
        elif cells:
            self._has_content = True

    def title(self, column: int) -> str:
        return self._titles.get(max((at for at in self._titles if at <= column), default=0), "")


def _titles(cells: dict[int, str], is_spaced: bool) -> dict[int, str]:
    """The titles that a line sets, by their first column: one for the whole width, or several side by side."""
    subjects = {subject_of(text) for text in cells.values()}
    if (
        len(subjects) > 1
        and "" not in subjects
        and not (is_spaced and subject_of(" ".join(cells.values())) != "device")
    ):
        return cells
    text = " ".join(cells.values())
    if (len(cells) > 1 and not is_spaced) or re.search("[:=]", text):
        return {}
    if subject_of(text):
        return {0: text}
    # Between spaces, a key and its value look just like a title of two words.
    return {} if len(cells) > 1 or parse_heading(text).role in CONDITIONS else {0: text}
