"""Checks the reading against the key points that the file states, and learns missing units from them."""

from collections.abc import Sequence

import numpy as np

from pvcore import Diagnostic
from pvcore_table.cells import Floats
from pvcore_table.fact import Fact, Standing
from pvcore_table.traces import Trace
from pvcore_table.units import Unit, parse_unit

_TOLERANCES = {"i_sc": 0.03, "v_oc": 0.02, "p_mp": 0.05}
_SYMBOLS = {"i_sc": "A", "v_oc": "V", "p_mp": "W"}
_VOLTAGES, _CURRENTS, _DENSITIES = (
    [unit for text in texts.split() if (unit := parse_unit(text))]
    for texts in ("V mV", "A mA µA nA", "mA/cm² A/cm² A/m² µA/cm²")
)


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


def _statements(trace: Trace, *roles: str) -> list[Fact]:
    return [fact for fact in trace.facts if fact.role in roles and fact.standing <= Standing.KEY]


def voltage_unit(trace: Trace) -> tuple[Unit, str] | None:
    """The unit in which the points agree with a stated open-circuit voltage, and that statement's name."""
    for fact in _statements(trace, "v_oc") if len(trace.voltage) else ():
        # Roughly will do, as the units are a thousand times apart and the sweep may stop short.
        reading = abs(trace.voltage[np.abs(trace.current).argmin()])
        for unit in _VOLTAGES if fact.unit else ():
            if any(
                0.5 * value < reading * unit.factor < 2 * value for value in in_terminal_units(fact, None)
            ):
                return unit, fact.name
    return None


def current_unit(trace: Trace, volt: float, area: float | None) -> tuple[Unit, str] | None:
    """The unit in which the points agree with a stated Isc, Jsc or Pmp, and that statement's name."""
    facts = [fact for fact in _statements(trace, "i_sc", "p_mp") if fact.unit]
    if not facts or not len(trace.voltage):
        return None
    at_zero = trace.current[np.abs(trace.voltage).argmin()]
    power = volt * np.abs(trace.voltage) * trace.current * np.sign(at_zero)
    readings = {"i_sc": abs(at_zero), "p_mp": power[np.sign(trace.voltage) == np.sign(trace.voltage.sum())]}
    readings["p_mp"] = readings["p_mp"].max(initial=0)
    named, other = (_DENSITIES, _CURRENTS) if trace.axes[1].density else (_CURRENTS, _DENSITIES)
    for units in (named, other):
        for fact in sorted(facts, key=lambda fact: fact.role):
            assert fact.unit is not None
            is_per_area = fact.unit.kind in ("density", "irradiance")
            if (units is _DENSITIES) != is_per_area and not (area and units is named):
                continue
            for unit in [fact.unit] * (fact.unit.kind == units[0].kind) + units:
                value = readings[fact.role] * unit.factor * ((area or 1.0) if units is _DENSITIES else 1.0)
                if any(
                    abs(value - stated) < 0.05 * stated for stated in in_terminal_units(fact, area or 1.0)
                ):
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
        facts = _statements(trace, *_TOLERANCES) if trace.facts else []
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
                    f"{value:.4g} {symbol}. Check {_options(traces[index])}.",
                )
            )
    return confirmed


def _options(trace: Trace) -> str:
    """The options that could change this reading."""
    options = ["--columns"] * ("voltage_column" in trace.origin) + ["--units"] + ["--area"] * trace.is_density
    return " and ".join(filter(None, (", ".join(options[:-1]), options[-1])))
