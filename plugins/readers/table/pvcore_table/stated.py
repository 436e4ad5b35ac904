"""Uses what the file states: conditions for the curve, and key points to check the reading against."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

import pvcore
from pvcore import Diagnostic
from pvcore_table.cells import Floats
from pvcore_table.facts import Fact
from pvcore_table.names import CONDITIONS
from pvcore_table.traces import Trace
from pvcore_table.units import Unit, parse_unit

_TOLERANCES = {"i_sc": 0.03, "v_oc": 0.02, "p_mp": 0.05}
_SYMBOLS = {"i_sc": "A", "v_oc": "V", "p_mp": "W"}
_USUAL_UNITS = {"temperature": "°C", "irradiance": "W/m²", "area": "cm²"}
_LIT_AREA = re.compile(r"activ|aktiv|apert|mask|illum|designat", re.IGNORECASE)
_CURRENT_UNITS = [parse_unit(text) for text in ("A", "mA", "µA", "nA")]


def conditions(trace: Trace, given: dict[str, Any]) -> dict[str, Any]:
    """The user's conditions, then the file's."""
    found = dict(given)
    used: dict[str, Fact] = {}
    for fact in sorted(trace.facts, key=lambda fact: fact.role == "area" and not _LIT_AREA.search(fact.name)):
        if fact.role in used:
            _note_rival(trace, used[fact.role], fact)
        if fact.role in found or fact.role not in CONDITIONS:
            continue
        value, unit = fact.values[0], fact.unit
        if len(fact.values) > 1 and min(fact.values) < max(fact.values):
            trace.notes.append(
                Diagnostic.note(
                    "unused-condition",
                    f"'{fact.name}' has several values, so none is used. Give --{fact.role}.",
                )
            )
            continue
        if unit:
            value = float(f"{value * unit.factor + unit.offset:.14g}")
        elif fact.role == "temperature" and value > 200:
            value = round(value - 273.15, 10)
            trace.notes.append(
                Diagnostic.note(
                    "assumed-condition-unit",
                    f"'{fact.name}' has no unit and is taken as kelvin. --temperature overrides it.",
                )
            )
        elif fact.role == "irradiance" and not fact.name.lower().startswith(("irr", "g", "poa", "eff")):
            if fact.name.lower() not in ("sun", "suns") and value <= 200:  # could be suns, percent or mW/cm²
                trace.notes.append(
                    Diagnostic.note(
                        "unused-condition",
                        f"'{fact.name}' has no unit, so it is not used. Give --irradiance.",
                    )
                )
                continue
            value *= 1000 if fact.name.lower() in ("sun", "suns") else 1
        elif fact.role == "area":
            trace.notes.append(
                Diagnostic.note(
                    "assumed-condition-unit",
                    f"'{fact.name}' has no unit and is taken as cm². --area overrides it.",
                )
            )
        found[fact.role], used[fact.role] = value, fact
    return found


def _note_rival(trace: Trace, used: Fact, rival: Fact) -> None:
    """Says which of two statements counts, if they differ and that matters."""
    one, other = (
        fact.values[0] * fact.unit.factor + fact.unit.offset if fact.unit else fact.values[0]
        for fact in (used, rival)
    )
    is_another = (used.row, used.name) != (rival.row, rival.name) and abs(one - other) > 0.05 * abs(one)
    if is_another and (used.role != "area" or trace.axes[1].density):
        which = "the first" if used.name == rival.name else f"'{used.name}'"
        note = Diagnostic.note(
            "rival-conditions",
            f"The file gives several values for the {used.role}, and {which} is used. --{used.role} overrides it.",
        )
        trace.notes += [note] * (note not in trace.notes)


def plausible(trace: Trace, found: dict[str, Any]) -> dict[str, Any]:
    """Without conditions that no curve can have, such as the -999 of a failed sensor."""
    kept = {}
    for role, value in found.items():
        try:
            pvcore.Curve((), (), **{role: value})
            kept[role] = value
        except pvcore.InputError:
            unit = _USUAL_UNITS.get(role, "")
            trace.notes.append(
                Diagnostic.note(
                    "unused-condition",
                    f"The file's {role} of {f'{value:g} {unit}'.strip()} is not used. Give --{role}.",
                )
            )
    return kept


def bracketed(voltage: Floats, current: Floats) -> dict[str, float]:
    """Rough key points for comparison, only where points lie on both sides of them."""
    order = np.argsort(voltage, kind="stable")
    voltage, current = voltage[order], current[order]
    power = np.where(voltage > 0, voltage * current, 0)
    found: dict[str, float] = {}
    if len(order) < 4 or power.max() <= 0:
        return found
    if voltage[0] <= 0.05 * voltage[-1]:
        found["i_sc"] = float(np.interp(0, voltage, current))
    best = int(power.argmax())
    if 0 < best < len(order) - 1:
        found["p_mp"] = float(power[best])
    beyond = best + int((current[best:] <= 0).argmax())
    if beyond > best:
        found["v_oc"] = float(np.interp(0, current[[beyond, beyond - 1]], voltage[[beyond, beyond - 1]]))
    elif current[-1] < 0.02 * current[best]:
        found["v_oc"] = float(voltage[-1])
    return found


def unit_from_summary(trace: Trace) -> tuple[Unit, str] | None:
    """The unit in which the points agree with a stated short-circuit current, and that statement's name."""
    facts = [fact for fact in trace.facts if fact.role == "i_sc" and fact.unit]
    if not facts or not len(trace.voltage):
        return None
    reading = abs(trace.current[np.abs(trace.voltage).argmin()])
    for same_unit in (True, False):
        for fact in facts:
            for unit in [fact.unit] if same_unit else _CURRENT_UNITS:
                if unit and fact.unit and unit.kind == fact.unit.kind:
                    stated = np.abs(fact.values) * fact.unit.factor
                    if (np.abs(reading * unit.factor - stated) < 0.05 * stated).any():
                        return unit, fact.name
    return None


def in_terminal_units(fact: Fact, area: float | None) -> list[float]:
    """The magnitudes that the fact may mean, in A, V or W."""
    if fact.unit is None:
        scales = [1.0, 1e-3, 1e-6] + ([area, area * 1e-3, area * 1e-4] if area else [])
    elif fact.unit.kind in ("density", "irradiance"):
        scales = [fact.unit.factor * area * (1e-4 if fact.unit.kind == "irradiance" else 1)] if area else []
    else:
        scales = [fact.unit.factor]
    return [abs(value) * scale for value in fact.values for scale in scales]


def _nearest(candidates: list[float], value: float) -> float:
    """The candidate that is nearest in ratio."""
    return min(filter(None, candidates), key=lambda other: abs(other - value) / (other + abs(value)))


def compare(traces: Sequence[Trace], areas: Sequence[float | None]) -> list[bool]:
    """Warns where stated key points disagree with the points; tells for each trace whether they confirm it.

    A statement that several curves share need only fit one of them.
    """
    checks: list[tuple[int, Fact, float, float]] = []
    for index, (trace, area) in enumerate(zip(traces, areas)):
        facts = [fact for fact in trace.facts if fact.role in _TOLERANCES]
        measured = bracketed(trace.voltage, trace.current) if facts else {}
        is_density = trace.is_density
        for fact in facts:
            if is_density and not area and fact.unit and fact.unit.kind in ("current", "power"):
                continue
            meanings = in_terminal_units(fact, area or (1.0 if is_density or not fact.unit else None))
            if fact.role in measured and any(meanings):
                value = measured[fact.role]
                checks.append((index, fact, value, _nearest(meanings, value)))
    met = {
        id(fact)
        for _, fact, value, stated in checks
        if abs(value - stated) <= _TOLERANCES[fact.role] * stated
    }
    confirmed, warned = [False] * len(traces), set()
    for index, fact, value, stated in checks:
        if abs(value - stated) <= _TOLERANCES[fact.role] * stated:
            confirmed[index] |= fact.role == "p_mp"
        elif id(fact) not in met and (index, fact.role) not in warned:
            warned.add((index, fact.role))
            symbol = _SYMBOLS[fact.role]
            traces[index].warnings.append(
                Diagnostic.warning(
                    "stated-key-point",
                    f"The file states '{fact.name}' as {stated:.4g} {symbol}, but the points give "
                    f"{value:.4g} {symbol}. "
                    "Check --columns, --units and --area.",
                )
            )
    return confirmed
