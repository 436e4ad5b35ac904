"""One file's readings for a person: the same tables and remarks in the terminal and on a page."""

import itertools
import math
from collections.abc import Iterator, Sequence

from pvcore.toolkit.reports import Table
from pvcore_inspect.reading import CONDITIONS, KEY_POINTS, Reading

_PERFORMANCE = {
    "j_sc": ("Jsc (mA/cm²)", 1),
    "fill_factor": ("fill factor (%)", 100),
    "efficiency": ("efficiency (%)", 100),
    "hysteresis_index": ("hysteresis index (%)", 100),
}
_FIRST = ["format", "layout", "place", "voltage", "current", "units"]
_MOST_REMARKS = 10
_SMALL_CURRENT = 0.1  # A; below it, currents and powers are shown in mA and mW


def by_file(readings: Sequence[Reading]) -> Iterator[tuple[str, list[Reading]]]:
    """Each file's title, with its readings."""
    for file, group in itertools.groupby(readings, key=lambda reading: reading.file):
        own = list(group)
        yield f"{file}: {len(own)} curve{'s' * (len(own) > 1)}", own


def account(readings: Sequence[Reading]) -> list[tuple[str, str]]:
    """Where the points and the conditions stand, with the first few of what differs from curve to curve."""
    origins: dict[str, list[str]] = {}
    labels: dict[str, list[str]] = {}
    for reading in readings:
        for said, entries in ((origins, reading.origin), (labels, reading.curve.labels)):
            for key, text in entries.items():
                said.setdefault(key, []).append(text)
    order = sorted(origins, key=lambda key: _FIRST.index(key) if key in _FIRST else len(_FIRST))
    rows = [(key, _first_few(origins[key])) for key in order]
    sources = {
        key: [each.condition_sources[key] for each in readings if key in each.condition_sources]
        for key in CONDITIONS
    }
    for key, places in sources.items():
        missing = len(readings) - len(places)
        if places:
            rows.append((key, f"from {_first_few(places)}" + f"; not stated for {missing}" * bool(missing)))
    if unknown := [key for key, places in sources.items() if not places and key != "strings"]:
        rows.append(("not stated", ", ".join(unknown)))
    return rows + [(key, _first_few(texts)) for key, texts in labels.items()]


def _first_few(texts: list[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    return "; ".join(distinct[:3]) + "; ..." * (len(distinct) > 3)


def tables(readings: Sequence[Reading]) -> Iterator[Table]:
    """The key points with the conditions, then the laboratory's figures if any are known."""
    known = [key for key in CONDITIONS if any(key in reading.condition_sources for reading in readings)]
    is_small = not any(abs(reading.curve.current).max(initial=0) >= _SMALL_CURRENT for reading in readings)
    prefixes = {key: "m" * (is_small and unit != "V") for key, (_, unit) in KEY_POINTS.items()}
    rows = [
        [
            *(str(number), reading.curve.name, str(len(reading.curve.voltage))),
            *(
                _short(reading.measured[key] * (1e3 if prefix else 1)) + "*" * (key in reading.extrapolated)
                for key, prefix in prefixes.items()
            ),
            *(_short(getattr(reading.curve, key)) for key in known),
        ]
        for number, reading in enumerate(readings, 1)
    ]
    headings = [f"{name} ({prefixes[key]}{unit})" for key, (name, unit) in KEY_POINTS.items()]
    yield Table(["#", "curve", "points", *headings, *(CONDITIONS[key] for key in known)], rows)
    if figures := [key for key in _PERFORMANCE if any(key in reading.performance for reading in readings)]:
        rows = [
            [
                *row[:2],
                *(_short(reading.performance.get(key, math.nan) * _PERFORMANCE[key][1]) for key in figures),
            ]
            for row, reading in zip(rows, readings)
        ]
        yield Table(["#", "curve", *(_PERFORMANCE[key][0] for key in figures)], rows)


def _short(value: float | None) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.4g}"


def remarks(readings: Sequence[Reading]) -> Iterator[str]:
    """Each message once, with the numbers of the curves that it concerns unless that is all of them."""
    if any(reading.extrapolated for reading in readings):
        yield "* The sweep does not reach this point."
    if any("hysteresis_index" in reading.performance for reading in readings):
        yield "The hysteresis index is (reverse Pmp − forward Pmp) / reverse Pmp."
    for kind, field in (("Warning", "warnings"), ("Note", "notes")):
        numbers: dict[str, list[int]] = {}
        for number, reading in enumerate(readings, 1):
            for message in getattr(reading.curve, field):
                numbers.setdefault(message, []).append(number)
        for message, which in sorted(numbers.items(), key=lambda item: -len(item[1]))[:_MOST_REMARKS]:
            listed = ", ".join(map(str, which[:5])) + f" and {len(which) - 5} more" * (len(which) > 5)
            yield f"{kind}{'' if len(which) == len(readings) else f' on #{listed}'}: {message}"
        if len(numbers) > _MOST_REMARKS:
            yield f"--json lists the other {field}."
