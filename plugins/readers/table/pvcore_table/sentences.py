"""Facts that are written out: ``Area: 0.16 cm2, T = 25 °C``, or a sentence that holds a number and its unit."""

import re
from collections.abc import Iterator

from pvcore_table.fact import Fact, Standing
from pvcore_table.names import CONDITIONS, STATED, is_key, parse_heading
from pvcore_table.subjects import mentions_other_subject
from pvcore_table.units import NUMBER, Unit, parse_quantity, parse_unit

_IN_TEXT = re.compile(
    rf"(?<![\w^.(\[/−-])({NUMBER})(?![\d:/)\]-])\s*([(\[]?(?:deg\w* |sq\.? |° )?[^\s,;|]*(?: c?m\S*2)?)"
)
_ONE_SUN = re.compile(r"\bone[ -](?=sun\b)", re.IGNORECASE)
# Only harmless words may stand between the measuring and its number: a sample is also dried at some temperature.
_OF_MEASUREMENT = re.compile(
    r"\b(measured|measurement|tested|recorded|taken|swept|sweeps?|curves?|conditions|illuminat(ed|ion)|gemessen"
    r"|mesur[ée]e?s?|medid[ao]s?|am ?1[.,]5 ?g?|(cell|module|device|sample) temperature)"
    r"([\s,;:(@]++(at|and|under|with|an?|of|was|is|were|bei|und|à|et|y|cell|module|temperature|irradiance|intensity"
    r"|illumination|light|dark|the|in|am ?1[.,]5 ?g?|[-+]?[\d.,]+ ?(°\s?[cf]|k|suns?|m?w/c?m\S*|[cm]?m\^?[2²])))*"
    r"[\s,;:(@]*$",
    re.IGNORECASE,
)
_BEFORE_AREA = re.compile(
    r"(area|aperture|mask|masked to|fläche|flaeche|surface|superficie)( (of|is|was|size|von|de))*[\s:=]*$",
    re.IGNORECASE,
)
_AFTER_AREA = re.compile(
    r"\s*((active|illuminated|shadow|solar) )?(area|aperture|mask|cell|device|pixel)\b", re.IGNORECASE
)
_OTHER_AREA = re.compile(
    r"\b(ref\w*|monitor|substrate|glass|beam|spot|lamp|sensor|detector|photodiode|simulator|contact|pad|dead"
    r"|uniform\w*|max\w*|min\w*|up to)\b",
    re.IGNORECASE,
)
_NEAR = 40  # characters
_LONGEST_QUOTE = 80


def facts_in_text(line: str, row: int, decimal: str) -> Iterator[tuple[int, Fact]]:
    """Each fact in the line, with the offset of its number."""
    start, written = 0, line
    line = _ONE_SUN.sub("  1 ", line)
    for match in _IN_TEXT.finditer(line):
        name = re.split(r"[,;|]|[:=](?=.*\w)", line[start : match.start()])[-1].strip()
        tail = match[2].rstrip(".")
        unit = parse_unit(tail) or parse_unit(tail.rstrip(")]").partition(" ")[0])
        start = match.end() if unit else match.end(1)
        if not (name or unit) or not (quantity := parse_quantity(match[1], decimal)):
            continue
        heading = parse_heading(name)
        if unit and unit.kind == "area" and name:
            heading = parse_heading(f"{name.strip(' :=')} [{unit.symbol}]")._replace(text=heading.text)
        # Something unknown after the number, as in "4 x 4 mm", makes it another number.
        is_whole = unit or not tail or tail[-1] in ":=" or parse_heading(tail.partition("=")[0]).role
        if heading.role in (*CONDITIONS, *STATED) and is_key(heading):
            if is_whole and not heading.strange:
                yield (
                    match.start(),
                    Fact(heading.role, [quantity[0]], unit or heading.unit, heading.text, row),
                )
        elif unit and unit.kind in CONDITIONS and (standing := _standing(line, match, unit, name)):
            quote = _quote(written, match.start())
            yield match.start(), Fact(unit.kind, [quantity[0]], unit, quote, row, standing=standing)


def _standing(line: str, match: re.Match[str], unit: Unit, name: str) -> Standing | None:
    """Whether the words around a number make it the measurement's; None if it is plainly something else."""
    before, after = line[max(0, match.start() - 200) : match.start()], line[match.end() :][:200]
    if unit.kind == "area":
        is_named = _BEFORE_AREA.search(before) or _AFTER_AREA.match(after)
        clause = re.split(r"[,;|]", before[-_NEAR:])[-1] + " " + " ".join(after.split()[:2])
        return Standing.SENTENCE if is_named and not _OTHER_AREA.search(clause) else Standing.MENTION
    if unit.kind == "temperature" and len(match[2].rstrip(".")) == 1 and match.end(1) == match.start(2):
        return None  # a sample called 3C or 1K
    if _OF_MEASUREMENT.search(before):
        return Standing.MENTION if mentions_other_subject(f"{before} {after}") else Standing.SENTENCE
    has_own_name = name.endswith((":", "=")) or (not name and re.search(r"[^\W\d]{3}[\s,;:]+$", before))
    return None if has_own_name or mentions_other_subject(name) else Standing.MENTION


def _quote(line: str, offset: int) -> str:
    start = max(0, offset + _NEAR // 2 - _LONGEST_QUOTE)
    text = line[start : start + _LONGEST_QUOTE].strip("#%!/*;, ")
    return "..." * bool(start) + text + "..." * bool(line[start + _LONGEST_QUOTE :].strip(";, "))
