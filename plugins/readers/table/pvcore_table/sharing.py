"""Gives each curve the facts that are its own: those above its table, or above its columns."""

import bisect
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pvcore import Diagnostic
from pvcore_table.cells import Cells
from pvcore_table.directions import direction_in_name
from pvcore_table.fact import Fact, Standing
from pvcore_table.facts import read_facts
from pvcore_table.subjects import subject_of
from pvcore_table.traces import Pair, Trace, zone_starts

_MOST_LINES = 400
"""Of a longer preamble, only this many lines at each end are searched for facts."""
_STEADY = ("area", "cells", "strings", "unit", "limit")  # which seldom change from one sweep to the next


class Part(NamedTuple):
    """The traces in rows ``start`` to ``stop``, their headings included, and the facts beside them."""

    start: int
    stop: int
    traces: list[Trace]
    beside: Sequence[Fact] = ()


def worded_rows(cells: Cells, start: int, stop: int) -> list[int]:
    rows = (start + np.flatnonzero(cells.worded[start:stop])).tolist()
    return rows if len(rows) <= 2 * _MOST_LINES else rows[:_MOST_LINES] + rows[-_MOST_LINES:]


def attach_facts(cells: Cells, parts: Sequence[Part]) -> None:
    """A fact stated once holds for every part. One stated for each belongs to the part beside it."""
    edges = [0, *(edge for part in parts for edge in part[:2]), len(cells.counts)]
    between = [
        read_facts(cells, worded_rows(cells, start, stop), stop)
        for start, stop in zip(edges[::2], edges[1::2])
    ]
    beside = [part.beside for part in parts]
    stated = list(itertools.chain(*between, *beside))
    side_by_side = any(fact.is_repeated for fact in stated)
    for kind in dict.fromkeys(map(_kind, stated)):
        outside, inside = (
            [[f for f in facts if _kind(f) == kind] for facts in each] for each in (between, beside)
        )
        if not any(outside[1:-1]) and not any(inside[1:]):
            # A table that alone stands under a title such as STC was not measured at the others' conditions.
            apart = [any(_is_rated(fact, kind[0]) for fact in facts) for facts in between]
            own = [part for part, is_apart in zip(parts, apart) if kind[1] or apart[0] or not is_apart]
            everything = [trace for part in own for trace in part.traces]
            _share(outside[0] + inside[0] + outside[-1], everything, side_by_side)
            continue
        if all(outside) and kind[0] in ("temperature", "irradiance") and not kind[1]:
            _doubt_side(cells, outside, parts)
        for part, facts in zip(parts, _own_facts(kind[0], outside, inside)):
            _share(facts, part.traces, side_by_side)


def _is_rated(fact: Fact, role: str) -> bool:
    return _kind(fact) == (role, True) and subject_of(fact.owner) == "nameplate"


def _kind(fact: Fact) -> tuple[str, bool]:
    return fact.role, fact.standing is Standing.MENTION


def _own_facts(role: str, outside: list[list[Fact]], inside: list[list[Fact]]) -> list[list[Fact]]:
    """For each part, the facts above it, or below it if the file states them so; else those of the whole file."""
    follows = bool(outside[-1]) and not outside[0]
    near = outside[follows:][: len(inside)]
    usual = max(map(len, near[1:]), default=0)
    common = [] if follows else near[0][: len(near[0]) - usual]
    if common and usual:  # the top of the file states it for all, and then again for the first part
        near[0] = near[0][-usual:]
    elif not usual and any(inside):
        near[0] = []
    if not common and role in _STEADY:
        common = outside[0]
    return [[*above, *within] or common for above, within in zip(near, inside)]


def _doubt_side(cells: Cells, outside: list[list[Fact]], parts: Sequence[Part]) -> None:
    first = outside[0][0]
    if len({tuple(facts[0].values) for facts in outside}) > 1:
        warning = Diagnostic.warning(
            "unclear-condition",
            f"'{first.name}' stands both above and below every table, and the one above is used, as on "
            f"{cells.grid.line(first.row)}. --{first.role} overrides it.",
        )
        for trace in itertools.chain(*(part.traces for part in parts)):
            trace.warnings.append(warning)


def _share(facts: Sequence[Fact], traces: Sequence[Trace], side_by_side: bool) -> None:
    """A name that is repeated along its line heads the curves in its own columns. Any other is for all."""
    starts, zones = _zones(traces) if facts else ([], [])
    for _, along in itertools.groupby(
        facts, key=lambda fact: (fact.row, re.sub(r"[\d\W]", "", fact.name.lower()) * bool(fact.values))
    ):
        group = list(along)
        places = [_zone_of(starts, fact.columns[0]) for fact in group if fact.columns] if zones else []
        if len(places) == len(zones) and (group[0].is_repeated or len({fact.name for fact in group}) == 1):
            places = list(range(len(zones)))
        is_own = len(set(places)) > 1 or (places and (group[0].is_repeated or (side_by_side and places[0])))
        for number, fact in enumerate(group):
            _deal(fact, zones[places[number]] if is_own and len(set(fact.columns)) == 1 else traces)


def _zones(traces: Sequence[Trace]) -> tuple[list[int], list[list[Trace]]]:
    """The first column of each set of curves that stand side by side, and its traces; none if there is one."""
    pairs = [pair for pair in dict.fromkeys(trace.pair for trace in traces) if pair]
    if len(pairs) < 2:
        return [], []
    starts = zone_starts(pairs)
    zones: list[list[Trace]] = [[] for _ in starts]
    for trace in traces:
        zones[_zone_of(starts, trace.pair[1] if trace.pair else 0)].append(trace)
    return starts, zones


def _zone_of(starts: list[int], column: int) -> int:
    return max(0, bisect.bisect_right(starts, column) - 1)


def _deal(fact: Fact, traces: Sequence[Trace]) -> None:
    """Hands out the fact's values one by one where they match the curves, or else the whole fact to all."""
    if len(fact.values) > 1 and (owners := _owners(fact, traces)):
        for value, own in zip(fact.values, owners):
            single = fact._replace(values=[value])
            for trace in own:
                trace.facts.append(single)
    else:
        for trace in traces:
            trace.facts.append(fact)


def _owners(fact: Fact, traces: Sequence[Trace]) -> Sequence[Sequence[Trace]]:
    """The traces for each of several values: in order, by pair of columns, by position, or two sweeps each."""
    count = len(fact.values)
    if count == len(traces):
        return [[trace] for trace in traces]
    by_pair: dict[Pair | None, list[Trace]] = {}
    for trace in traces:
        by_pair.setdefault(trace.pair, []).append(trace)
    starts, zones = _zones(traces)
    if count in (len(by_pair), len(zones)):
        return zones if count == len(zones) else list(by_pair.values())
    directions = [trace.direction or direction_in_name(trace.name)[0] for trace in traces]
    if 2 * count == len(traces) and all(
        {*both} == {"forward", "reverse"} for both in zip(directions[::2], directions[1::2])
    ):
        return [traces[at : at + 2] for at in range(0, len(traces), 2)]
    places = [_zone_of(starts, column) for column in fact.columns] if zones else []
    has_gaps = len(fact.columns) == count and fact.columns[-1] - fact.columns[0] >= count
    return [zones[place] for place in places] if has_gaps and len(set(places)) == count else []
