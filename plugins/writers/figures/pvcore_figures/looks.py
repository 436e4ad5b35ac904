"""The colour, dash and marker of each series. The last two tell series apart in grey."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

from attrs import frozen
from matplotlib import colormaps

from pvcore.toolkit.reports import Series

INK = "#1a1a1a"
# Okabe and Ito's colours for colour-blind readers, less the yellow, which vanishes on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444")
# The counts of colours, dashes and markers share no factor, so combinations repeat late.
_DASHES = ("solid", (0, (5, 1.8)), (0, (1.2, 1.3)), (0, (6, 1.5, 1.2, 1.5)), (0, (2.5, 3)))
_MARKERS = "os^vP<X>"
_MARKS = "D*s^PvXo<p>h"
_HATCHES = ("", "////", "\\\\\\\\", "....", "xxxx")
MOST_NAMED = 36


@frozen
class Look:
    """``in_crowd`` marks one of too many series to tell apart; they are shaded in order instead."""

    colour: Any
    dash: Any
    marker: str
    hatch: str
    rank: int
    in_crowd: bool


def _family(series: Series) -> str:
    return "line" if series.style == "steps" else series.style


def looks_for(all_series: Sequence[Series], taken: int = 0) -> list[Look]:
    """``taken`` counts the colours that the axes already show."""
    owners: list[Hashable] = [
        ("group", series.group) if series.group is not None else series.label or index
        for index, series in enumerate(all_series)
    ]
    coloured = dict.fromkeys(
        owner for owner, series in zip(owners, all_series) if series.style not in ("mark", "map")
    )
    named = {owner for owner, series in zip(owners, all_series) if series.label and series.style != "mark"}
    crowd = []
    if len(coloured) > MOST_NAMED:
        crowd = [owner for owner in coloured if len(named) > MOST_NAMED or owner not in named]
    shades = {owner: colormaps["viridis"](0.88 * rank / len(crowd)) for rank, owner in enumerate(crowd)}
    distinct = [owner for owner in coloured if owner not in shades]
    colours = shades | {owner: COLOURS[rank % len(COLOURS)] for rank, owner in enumerate(distinct, taken)}

    ranks: dict[str, dict[Hashable, int]] = defaultdict(dict)
    first_labels: dict[Hashable, str] = {}
    looks = []
    for owner, series in zip(owners, all_series):
        rank = 0
        if series.style == "mark":
            rank = ranks["mark"].setdefault(series.label, len(ranks["mark"])) if series.label else 0
        elif owner not in shades:
            # An unlabelled series looks like the first of its kind in its group.
            first_label = first_labels.setdefault((owner, _family(series)), series.label)
            seen = ranks[_family(series)]
            rank = seen.setdefault((owner, series.label or first_label), len(seen))
        markers = _MARKS if series.style == "mark" else _MARKERS
        looks.append(
            Look(
                colours.get(owner, INK),
                _DASHES[rank % len(_DASHES)],
                markers[rank % len(markers)],
                _HATCHES[rank % len(_HATCHES)],
                rank,
                owner in shades,
            )
        )
    return looks


def dashes_repeat(all_series: Sequence[Series], looks: Sequence[Look]) -> bool:
    """Whether there are more lines than dashes can tell apart."""
    return any(
        _family(series) == "line" and look.rank >= len(_DASHES) for series, look in zip(all_series, looks)
    )
