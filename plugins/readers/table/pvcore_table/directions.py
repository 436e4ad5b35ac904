"""Labels sweeps as forward (rising voltage) or reverse, and marks the two sweeps of one device as a pair."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from pvcore import Diagnostic
from pvcore_table.fact import Fact
from pvcore_table.names import parse_heading
from pvcore_table.traces import Trace

OPPOSITE = {"forward": "reverse", "reverse": "forward", "": ""}

# From the surest words to those that count only beside their opposite.
_WORDS = [
    re.compile(rf"(?<![^\W\d_])(?:({forward})|{reverse})(?![^\W\d_])", re.IGNORECASE)
    for forward, reverse in (
        ("forwards?|fwd|vorwärts", "reversed?|backwards?|bwd|rückwärts"),
        ("for|forw|fw|fs|up|hin", "rev|rv|rs|bw|back|down|rück"),
        ("f", "r"),
    )
]
_DIRECTION_KEY = re.compile(r"((scan|sweep)[ _]?)?(dir(ection)?|richtung)|scan|sweep", re.IGNORECASE)
_STATED = re.compile(r"\W*(?:(?:scan|sweep)[ _]?)?(?:direction|richtung)\W+(.{1,200})", re.IGNORECASE)
_HYSTERESIS = re.compile(r"\W*hysteres[ei]s?(?: scan| mode)?\W+(1|true|yes|on)\W*", re.IGNORECASE)
_ONLY_A_NUMBER = re.compile(r"(table|curve|sweep|scan|current( density)?)?[\W_]*\d*\W*", re.IGNORECASE)
_ORDER_ASSUMED = Diagnostic.note(
    "assumed-direction",
    "The file holds a hysteresis scan without naming the directions. Its first sweep is taken to run as the "
    "voltage column does, and its second the other way.",
)


def direction_in_name(name: str, doubtful: int = 2) -> tuple[str, str, bool]:
    """The direction that a name states, the rest of the name, and whether the word can mean nothing else.

    ``doubtful`` is how many of the lists of doubtful words to try.
    """
    for rank, pattern in enumerate(_WORDS[: 1 + doubtful]):
        if found := list(pattern.finditer(name)):
            word = found[-1]
            rest = " ".join(
                re.split(r"[\s_()\[\]-]+", f"{name[: word.start()]} {name[word.end() :]}")
            ).strip()
            return "forward" if word[1] else "reverse", rest, rank == 0
    return "", name, False


def stated_direction(line: str, row: int) -> Iterator[Fact]:
    """What a line such as ``Scan direction: Reverse`` states, as +1 or -1 for each curve."""
    if _HYSTERESIS.fullmatch(line):
        yield Fact("hysteresis", [1.0], None, "", row)
    elif match := _STATED.match(line):
        texts = [
            text for text in re.split(r"\s*[,;|]\s*", match[1]) if text and not _STATED.match(f"{text} x")
        ]
        words = [direction_in_name(text) for text in texts]
        if words and all(direction and rest.lower() in ("", "scan", "sweep") for direction, rest, _ in words):
            signs = [1.0 if direction == "forward" else -1.0 for direction, _, _ in words]
            yield Fact("direction", signs, None, "", row)


def label_directions(stem: str, traces: Sequence[Trace]) -> None:
    """Sets the labels ``direction`` and ``pair`` where the file holds both directions or names them."""
    # In a long table the order of each curve's points is left alone, so that any part of it reads alike.
    is_long = len(traces) > 2 and traces[0].origin.get("layout_kind") != "other"
    column = next((key for key in traces[0].labels if _DIRECTION_KEY.fullmatch(key)), "")
    names = "\n".join([trace.name for trace in traces])
    is_named = any(pattern.search(names) for pattern in _WORDS[: 2 + (not is_long)])
    is_stated = any(fact.role == "direction" for fact in traces[0].facts)
    if (is_long or len(traces) == 1) and not (
        column or is_named or is_stated or any(trace.direction for trace in traces)
    ):
        return
    traces = [trace for trace in traces if len(trace.voltage) > 2 and trace.voltage.max() > 0]
    said = [_said(trace, column, is_long) for trace in traces]
    orders = [_order(trace) for trace in traces]
    _assume_hysteresis(traces, said, orders)
    if not is_long and {"forward", "reverse"} <= set(orders):
        said = [
            (word or order, key, is_sure or not word) for (word, key, is_sure), order in zip(said, orders)
        ]
    partners = _partners(traces, said)
    paired: dict[str, int] = {}
    for at, (trace, (direction, key, is_sure)) in enumerate(zip(traces, said)):
        other = partners.get(at)
        if other is not None and not trace.direction and orders[at] and orders[at] == OPPOSITE[orders[other]]:
            direction = orders[at]  # some laboratories call the sweep from open circuit the forward one
        if direction and (is_sure or other is not None):
            trace.labels["direction"] = direction
        if other is not None and other > at:
            name = f"{stem} {key}".strip()
            paired[name] = paired.get(name, 0) + 1
            traces[other].labels["direction"] = OPPOSITE[
                direction
            ]  # so that both have their labels in one order
            trace.labels["pair"] = traces[other].labels["pair"] = name + f" #{paired[name]}" * (
                paired[name] > 1
            )


def _said(trace: Trace, column: str, is_long: bool) -> tuple[str, str, bool]:
    """The direction that the file gives, the name of the device, and whether the direction is sure."""
    if trace.direction:
        return trace.direction, trace.name, True
    direction, rest, is_sure = direction_in_name(trace.name, 2 if column or not is_long else 1)
    key = "" if not direction and _ONLY_A_NUMBER.fullmatch(rest) else rest
    if column and (word := direction_in_name(trace.labels.get(column, "")))[0] and not word[1]:
        ids = [
            text for name, text in trace.labels.items() if name != column and parse_heading(name).role == "id"
        ]
        return word[0], " ".join(dict.fromkeys([*key.split(), *ids])), True
    signs = {sign for fact in trace.facts if fact.role == "direction" for sign in fact.values}
    if len(signs) == 1 and not direction:
        return "forward" if signs == {1.0} and _order(trace) != "reverse" else "reverse", key, True
    return direction, key, is_sure


def _order(trace: Trace) -> str:
    """The direction in which the points are stored, if they keep to one."""
    net = float(trace.voltage[-1] - trace.voltage[0]) * (-1 if trace.turned else 1)
    if abs(net) < 0.7 * np.abs(np.diff(trace.voltage)).sum():
        return ""
    return "forward" if net > 0 else "reverse"


def _assume_hysteresis(traces: Sequence[Trace], said: list[tuple[str, str, bool]], orders: list[str]) -> None:
    are_unnamed_twins = len(traces) == 2 and orders[0] == orders[1] != "" and not (said[0][0] or said[1][0])
    if are_unnamed_twins and any(fact.role == "hysteresis" for fact in traces[0].facts):
        said[:] = [(orders[0], "", True), (OPPOSITE[orders[0]], "", True)]
        for trace in traces:
            trace.notes.append(_ORDER_ASSUMED)


def _partners(traces: Sequence[Trace], said: Sequence[tuple[str, str, bool]]) -> dict[int, int]:
    """Each sweep with the next one of its device in the other direction, and the other way round."""
    waiting: dict[tuple[str, str], int] = {}
    partners = {}
    for at, (direction, key, _) in enumerate(said):
        other = waiting.pop((OPPOSITE[direction], key), None)
        if other is not None and _are_comparable(traces[other], traces[at]):
            partners[at], partners[other] = other, at
        elif direction:
            waiting[direction, key] = at
    return partners


def _are_comparable(one: Trace, other: Trace) -> bool:
    """Whether two sweeps cover the same voltages in the same light."""
    both = one, other
    lows, highs = [trace.voltage.min() for trace in both], [trace.voltage.max() for trace in both]
    if min(highs) - max(lows) < 0.5 * (max(highs) - min(lows)):
        return False
    if one.direction and other.direction:
        return True
    first, second = (trace.current[np.abs(trace.voltage).argmin()] for trace in both)
    reach = min(np.ptp(trace.current) for trace in both)
    return bool(abs(first - second) <= max(0.3 * max(abs(first), abs(second)), 0.01 * reach))
