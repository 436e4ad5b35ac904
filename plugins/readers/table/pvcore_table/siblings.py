"""Headings read side by side. What a voltage and a current have in common is a name, and no unit or quantity."""

import functools
import itertools
import re

from pvcore_table.names import Heading, is_secondary, parse_heading

_ELECTRICAL = {"voltage", "current"}
_NEIGHBOURS = 3  # as in V, J, I, P
_LONGEST = 300
_PREFIX = re.compile(r".*[_ .:-]")
_SUFFIX = re.compile(r"[_ .:-].*")
_LAST_WORD = re.compile(r"(.+[_ .:-])([A-Za-z]{1,2})")


@functools.lru_cache(maxsize=256)
def parse_headings(texts: tuple[str, ...]) -> tuple[Heading, ...]:
    """The headings of one row, such as ``WAFER_A_V, WAFER_A_J`` or ``VField, IField``."""
    headings = list(map(parse_heading, texts))
    texts = tuple(heading.text * (len(heading.text) < _LONGEST) for heading in headings)
    settled: set[int] = set()
    for shared_part, distance in itertools.product((_prefix, _suffix, _glued), range(1, _NEIGHBOURS + 1)):
        for places in zip(range(len(texts)), range(distance, len(texts))):
            pair = texts[places[0]], texts[places[1]]
            if all(pair) and not settled.issuperset(places) and (shared := shared_part(*pair)):
                for place, heading in zip(places, _without_shared_name(pair, *shared)):
                    if place not in settled and heading[1:3] != headings[place][1:3]:  # its role and unit
                        headings[place] = heading
                    settled.add(place)
    return tuple(_lettered(headings))


def _without_shared_name(texts: tuple[str, str], name: str, rests: list[str]) -> list[Heading]:
    """The two headings, if they are a voltage and a current once the name that they share is set aside."""
    if not {parse_heading(text).role for text in texts} <= {"", "id", *_ELECTRICAL}:
        return []
    parts = [parse_heading(rest) for rest in rests]
    if {part.role for part in parts} != _ELECTRICAL or parts[0].title != parts[1].title:
        return []
    return [_named(part, text, name) for part, text in zip(parts, texts)]


def _prefix(one: str, other: str) -> tuple[str, list[str]] | None:
    """The words with which both texts begin, and what remains of each."""
    match = _PREFIX.match(_common_start(one, other))
    name = match[0].strip("_ .:-") if match else ""
    if not match or (name.isalpha() and parse_heading(name).role in _ELECTRICAL):
        return None
    return name, [one[match.end() :], other[match.end() :]]


def _suffix(one: str, other: str) -> tuple[str, list[str]] | None:
    """The words with which both texts end, a unit in brackets aside, and what remains of each."""
    bodies = _body(one), _body(other)
    match = _SUFFIX.search(_common_start(bodies[0][::-1], bodies[1][::-1])[::-1])
    if not match:
        return None
    rests = [body.removesuffix(match[0]) + text[len(body) :] for body, text in zip(bodies, (one, other))]
    return match[0].strip("_ .:-"), rests


def _glued(one: str, other: str) -> tuple[str, list[str]] | None:
    """Two words that differ only in a first letter such as V and I, with that letter set apart."""
    if not {one[0], other[0]} <= {*"VUIJvuij"} or _body(one)[1:] != _body(other)[1:]:
        return None
    return "", [f"{text[0]} {text[1:]}" for text in (one, other)]


def _body(text: str) -> str:
    return re.split(r"[(\[{]", text, maxsplit=1)[0].rstrip()


def _common_start(one: str, other: str) -> str:
    return "".join(pair[0] for pair in itertools.takewhile(lambda pair: pair[0] == pair[1], zip(one, other)))


def _named(heading: Heading, text: str, name: str) -> Heading:
    title = " ".join(filter(None, (*re.split(r"[_ ]+", name), heading.title)))
    return heading._replace(text=text, title=title, secondary=heading.secondary or is_secondary(name))


def _lettered(headings: list[Heading]) -> list[Heading]:
    """In ``I_FA, I_MA`` the last word of one heading is no unit, so that of the other is none either."""
    words = [_LAST_WORD.fullmatch(part.text) if part.role == "current" else None for part in headings]
    stems = {word[1] for word, part in zip(words, headings) if word and not (part.unit or part.secondary)}
    for at, word in enumerate(words):
        is_doubtful = (
            word and word[1] in stems and headings[at].unit and (word[2].isupper() or word[2].islower())
        )
        if word and is_doubtful and (bare := parse_heading(word[1].strip("_ .:-"))).role == "current":
            headings[at] = _named(bare, word[0], word[2])
    return headings
