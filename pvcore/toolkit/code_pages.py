"""Tells the encoding of a text that is not valid UTF-8, even from one short name in a table of numbers.

Libraries need some sentences for that. Here each encoding is charged for every letter that it yields, by how
rare that letter is in the languages that use it, and the cheapest wins. A cost is the negative logarithm of a
probability.
"""

import functools
import itertools
import math
import re
from typing import NamedTuple

_ASCII_COST = 3.3
_UNKNOWN_COST = 14.0
_CUE_BONUS = 12.0
_SAMPLE = 1024  # bytes
_SYMBOLS = dict.fromkeys("°º²µμ±№℃Ω×·–—“”‘’«»®©\u00a0", 5.0) | dict.fromkeys("（），：、。；／・　", 7.0)
_CUES = re.compile(
    r"[µμ]A|°[CF]|℃|m²|напряжение|ток\b|电压|电流|電圧|電壓|電流|전압|전류|prąd|napięcie|napětí|τ[άα]ση|ρε[ύυ]μα"
    r"|(?-i:[Aa]kım|ıcaklık|\bм[ВА]\b)",
    re.IGNORECASE,
)
# Spellings that no language has: a letter's final form inside a word, or a sign with no letter to sit on.
_MISSPELLINGS = re.compile(
    r"[ςةى][^\W\d_]|(?<![^\W\d_])[ьъыЬЪЫ]|σ\b|[А-Я]{2}[а-я]|\w[«»“”„®©]\w|(?<![ก-ฮ\u0e31\u0e34-\u0e39])[\u0e31\u0e34-\u0e3a\u0e47-\u0e4e]"
    r"|[เ-ไ](?![ก-ฮ])|(?<![Ά-ώ])[Α-Ωα-ω][α-ω]{4,}(?![Ά-ώ])|[άέήίόύώ][α-ω]*[άέήίόύώ]"
)


_ABBREVIATION = re.compile(r"\b[А-Я]{3}\b")  # in which any letter is as likely as any other


def _by_rank(letters: str, first: float = 2.3, last: float = 6.5) -> dict[str, float]:
    """Costs for letters that are listed from the commonest to the rarest."""
    ranked = {
        letter: first + (last - first) * (rank / len(letters)) ** 1.3 for rank, letter in enumerate(letters)
    }
    return {letter.upper(): cost + 0.7 for letter, cost in ranked.items() if letter.upper() > "\x7f"} | ranked


def _syllables(letters: str) -> dict[str, float]:
    return dict.fromkeys(letters, math.log(len(letters) / 0.8))


_WESTERN = _by_rank("éäüóöáíèñçãàúßêåøõôæâìòùîëïûœ", 4.0, 7.0)
_RUSSIAN = _by_rank("оеаинтсрлвкмдпуяызьгбчйхжшюіцщэфёїєъ")
_HANGUL = _syllables(
    "이다의는에을하가고지한기로서사대자도리시수인정어를나일전아해부적들상스보구제성주장있라과은동국소화원우만여"
    "경그마비요생신유조공문무연학치위게개관내계거미세면회용실중선모오방트분러결행물산간터식업드영저교발체금진안"
    "재명표통력현호야단본데차당파포작심운등음법반입양태광듈셀류압온측험료널패솔큐너엘삼성웨퍼샘플번값량율효출격"
    "락면적크프레코카테피에쏘쉘루노네메디바배버베브블설속순습승역열예외월임점종준증직철최추충층타토티판평필합향형환"
    "흑백앞뒤옥건날짜름균늘빛밝암막박렬병항험검품질규델텍앤린및남북변초풍년강"
)
_HANZI = _syllables(
    "的一是不了在人有我他这个们中来上大为和国地到以说时要就出会可也你对生能而子那得于着下自之年过发后作里用道行所"
    "然家种事成方多经么去法学如都同现当没动面起看定天分还进好小部其些主样理心本前开但因只从想实日者无力长把机十第"
    "公此已工使明性知全三又关点正业外将两高间由问很最重并物手应向头文体相见利二等产或新制加斯月合回特代内信表化世"
    "位次度门任常先海通教原东声提立及比员解水名论处义各入口条系气题活尔更别变四总电数安少报结反受目太量再建务接场"
    "件计管期市直德资山金指克统区保至形便空决马科司五基非则白却界达光放强即像权思设式色路记南品类求据程北边张交规"
    "万取格望领共确传观清今切院识候带导运风步改收根造联持组每车极林快办元华备具证技单晶硅池板伏压流功率温测试验样"
    "曲线号型阳隆澳科升阿协鑫锦浪正泰英润环晋尧威爱旭腾晖亿顺双玻片薄膜钙钛矿辐照积短串峰值标参考编序操仪器源屋顶"
    "电站逆批暗背黑半叠瓦效填充阻乐叶尚绿汉中昌盛苏州京宁波浙江西"
)
_TRADITIONAL = (
    "這個們來為國說時會對於過發後裡種經學現當沒動還進樣開從實無長機關點業將兩間問應體見產製變總電數報結場"
    "計區達設類據規萬確傳導運風聯組極華備證單矽壓溫測試驗線號陽積標參編儀模晶茂迪友碁圧変発単験図気実対番"
    "値"
)
_KANJI = _HANZI | dict.fromkeys(_TRADITIONAL, max(_HANZI.values()))
_KANA = {chr(code): 4.9 for code in (*range(0x3041, 0x3094), *range(0x30A1, 0x30F7), ord("ー"))}


class _Page(NamedTuple):
    """``cost`` is charged once, for being a rarer encoding. ``everyday`` are the lead bytes of its usual signs."""

    cost: float
    letters: dict[str, float]
    is_latin: bool = False
    everyday: range = range(0)


_PAGES = {
    "cp1252": _Page(0, _WESTERN, True),
    "cp1250": _Page(3, _by_rank("áíéěłóčřęšžąýśżőăćůńúüöäşţâîűďťňľź", 4.0, 7.0), True),
    "cp1254": _Page(4, _by_rank("ıüşçğöİâ", 3.5, 5.5), True),
    "cp850": _Page(4, _WESTERN, True),
    "mac_roman": _Page(5, _WESTERN, True),
    "cp1251": _Page(2, _RUSSIAN),
    "cp866": _Page(6, _RUSSIAN),
    "cp1253": _Page(4, _by_rank("αοτιενσρπκμςηυλίόάέδγήωχύθφώβξζψϊΐ")),
    "cp1256": _Page(5, _by_rank("اليمونرتبةعدسفهكقحأجشطصخىإزثضذغئءظپچگکآؤژ")),
    "cp874": _Page(4, _by_rank("านรอก่เง้มยวลัดทีติสะบแคหปจพขชุไใูืโ์็ำซผึถศธณษฟญภฉฐฮฝฤฏๆ๊๋ฎฑฒฬฆฯ", 2.7, 8.0)),
    "gb18030": _Page(2, _HANZI, everyday=range(0xB0, 0xD8)),
    "cp949": _Page(2.5, _HANGUL, everyday=range(0xB0, 0xC9)),
    "cp932": _Page(3, _KANJI | _KANA, everyday=range(0x88, 0x99)),
    "big5": _Page(4, _KANJI, everyday=range(0xA4, 0xC7)),
}
_PAGES["utf-8"] = _Page(
    0, {letter: cost for page in _PAGES.values() for letter, cost in page.letters.items()}, True
)


def likeliest_encoding(content: bytes) -> str:
    """A legacy code page, or ``utf-8`` for such a text with a stray byte."""
    found = itertools.islice(re.finditer(rb"[\x80-\xff][^\r\n]{0,300}", content), 500)
    pieces = (content[max(0, match.start() - 12) : match.end()].rpartition(b"\n")[2] for match in found)
    # Numbers tell nothing, and would crowd out the words.
    words = dict.fromkeys(re.sub(rb"[-+.,;\t\d]{3,}", b" ", piece) for piece in pieces)
    return _judge(b"\n".join(words)[:_SAMPLE])


@functools.lru_cache(maxsize=64)
def _judge(sample: bytes) -> str:
    texts = {name: sample.decode(name, errors="replace") for name in _PAGES}
    best = min(_PAGES, key=lambda name: _cost(texts[name], name))
    foreign = [letter for letter in texts[best] if not letter.isascii()]
    unknown = sum(_letter_cost(letter, best) >= _UNKNOWN_COST for letter in foreign)
    if best != "utf-8" and unknown > 10 + len(foreign) / 5:  # a language that is not listed above
        import charset_normalizer

        if guess := charset_normalizer.from_bytes(sample).best():
            return guess.encoding
    return best


def _cost(text: str, name: str) -> float:
    page = _PAGES[name]
    cost = page.cost + 6 * len(_MISSPELLINGS.findall(text)) - _CUE_BONUS * len(_CUES.findall(text))
    for letter in "".join(_ABBREVIATION.findall(text)):
        cost += _ASCII_COST - _letter_cost(letter, name)
    for before, letter in itertools.pairwise(f" {text}"):
        cost += _letter_cost(letter, name)
        if before.isalpha() and letter.isalpha() and not (before + letter).isascii():
            is_mixed = before.isascii() or letter.isascii()
            is_unit = before in _SYMBOLS
            cost += 5 * (before.islower() and letter.isupper() and not is_unit)
            if page.is_latin:
                cost += 1.5 * (not is_mixed and name != "utf-8")
            else:
                cost += (2.5 if page.everyday else 6) * (is_mixed and not is_unit)
    return cost


@functools.lru_cache(maxsize=8192)
def _letter_cost(letter: str, name: str) -> float:
    page = _PAGES[name]
    if letter.isascii():
        return _ASCII_COST
    if cost := page.letters.get(letter) or _SYMBOLS.get(letter):
        return cost
    if name == "utf-8":
        return _UNKNOWN_COST - 3 * (letter > "\u0800" and letter != "\ufffd")
    lead, *trail = letter.encode(name, errors="replace")
    is_everyday = lead in page.everyday and len(trail) == 1 and (trail[0] > 0xA0 or name in ("cp932", "big5"))
    return 10.0 if is_everyday else _UNKNOWN_COST * (1 + bool(trail) / 2)
