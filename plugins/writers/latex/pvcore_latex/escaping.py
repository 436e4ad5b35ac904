"""Any text as LaTeX that prints it, under pdfLaTeX and the Unicode engines alike."""

import re
import unicodedata

# pdfLaTeX stops at a letter that the document has not set up; this prints its code point instead.
LETTER_MACRO = r"""\providecommand{\pvcoreletter}[2]{\ifdefined\Umathchar#1\else
  \ifcsname u8:\detokenize{#1}\endcsname{\ifnum\pdfstrcmp{\encodingdefault}{OT1}=0
  \fontencoding{T1}\selectfont\fi#1}\else[U+#2]\fi\fi}"""

_TEXT = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    # After a line break or a rule, these would be read as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--{}",
    "—": "---{}",
    "‘": "{`}",
    "’": "{'}",
    "“": "{``}",
    "”": "{''}",
    "…": r"\dots{}",
    "½": "1/2",
}
_SYMBOLS = {
    "°": r"^{\circ}",
    "±": r"\pm",
    "×": r"\times",
    "−": "-",
    "·": r"\cdot",
    "µ": r"\mu",
    "∞": r"\infty",
    "†": r"\dagger",
    "‡": r"\ddagger",
}
_SYMBOLS |= {"≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq", "→": r"\to", "√": r"\surd"}
_SYMBOLS |= {"←": r"\leftarrow", "↑": r"\uparrow", "↓": r"\downarrow", "∑": r"\Sigma", "∆": r"\Delta"}
_SYMBOLS |= {
    letter: "\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_SYMBOLS |= {letter: "\\" + _SYMBOLS[letter.lower()][1:].title() for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"}
_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "₀₁₂₃₄₅₆₇₈₉₊₋"
_LEVELLED = str.maketrans(_RAISED + _LOWERED, "0123456789+-" * 2)
_PIECE = re.compile(f"[{_RAISED}]+|[{_LOWERED}]+|-(?=-)|.")
_IN_EVERY_FONT = set("ßæÆøØœŒłŁıİçÇşŞğĞšŠžŽčČřŘěĚćĆńŃśŚźŹżŻőŐűŰåÅñÑãÃõÕáéíóúýàèìòùâêîôûäëïöüÁÉÍÓÚÀÈÂÊÄÖÜ")


def escape(text: str, *, plain: bool = False) -> str:
    """``plain`` puts a question mark for each letter that would need ``LETTER_MACRO``."""
    one_line = " ".join(unicodedata.normalize("NFC", text).replace("℃", "°C").split())
    return _PIECE.sub(lambda piece: _escaped(piece, plain), one_line)


def _escaped(match: re.Match[str], plain: bool) -> str:
    piece = match[0]
    if piece in _TEXT:
        return _TEXT[piece]
    if piece in _SYMBOLS:
        return f"${_SYMBOLS[piece]}$"
    if piece[0] in _RAISED + _LOWERED:
        return f"${'^' if piece[0] in _RAISED else '_'}{{{piece.translate(_LEVELLED)}}}$"
    if piece == "-" and match.string.startswith("-", match.end()):
        return "-{}"  # two hyphens would join into a dash
    if " " <= piece <= "~" or piece in _IN_EVERY_FONT:
        return piece
    if plain or not piece.isprintable():
        return "?"
    return rf"\protect\pvcoreletter{{{piece}}}{{{ord(piece):04X}}}"
