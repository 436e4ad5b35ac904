"""Turns traces into curves: volts and amperes, the generator's sign, and only the real readings."""

import collections
from pathlib import PurePath
from typing import Any

import numpy as np

import pvcore
from pvcore.toolkit.reading import ReadOptions
from pvcore_table import stated, sweeps
from pvcore_table.cells import CELL_UNITS, Mask
from pvcore_table.traces import Trace
from pvcore_table.units import AMPERE, CURRENTS, VOLT, Unit, parse_unit

_MILLIAMPERE_PER_CM2 = Unit("density", 1e-3, "mA/cm²")
_MOST_VOLTS = 2000
_MOST_AMPERES = 100


def finish(file: str, traces: list[Trace], options: ReadOptions) -> list[pvcore.Curve]:
    """The curves. An unusable one is refused if it is alone, and otherwise comes with no points."""
    given, units = options.conditions(), _given_units(options.units)
    _name(PurePath(file).stem, traces)
    found = []
    origins: dict[tuple[int, str], dict[str, str]] = {}
    for trace in traces:
        conditions = stated.conditions(trace, given) if trace.facts else dict(given)
        if not 1e-12 <= conditions.get("area", 1) <= 1e12:
            conditions = stated.plausible(trace, conditions)
        found.append(conditions)
        if not trace.problem:
            said = _convert(file, trace, units, conditions.get("area"))
            trace.origin = origins.setdefault((id(trace.origin), said), trace.origin | {"units": said})
            _clean(file, trace, options, conditions.get("area"))
        if trace.problem:
            trace.voltage = trace.current = np.empty(0)
    if all(trace.problem for trace in traces):
        raise pvcore.InputError(traces[0].problem)
    confirmed = stated.compare(traces, [conditions.get("area") for conditions in found])
    for trace, is_confirmed in zip(traces, confirmed):
        if trace.turned:
            (trace.notes if is_confirmed else trace.warnings).append(
                "The currents run backwards against the shared voltage column, so their order is reversed"
                + (
                    ", which agrees with the file's own maximum power."
                    if is_confirmed
                    else ". Check the plot."
                )
            )
        if trace.problem or not len(trace.voltage):
            trace.notes = []
            trace.warnings = [trace.problem or "The file has no readings for this curve."]
    return [_curve(trace, conditions) for trace, conditions in zip(traces, found)]


def _curve(trace: Trace, conditions: dict[str, Any]) -> pvcore.Curve:
    try:
        return pvcore.Curve(
            trace.voltage,
            trace.current,
            name=trace.name,
            oriented=True,
            notes=trace.notes,
            warnings=trace.warnings,
            labels=trace.labels,
            origin=trace.origin,
            **conditions,
        )
    except pvcore.InputError:
        kept = stated.plausible(trace, conditions)
        if kept == conditions:
            raise
        return _curve(trace, kept)


def _name(stem: str, traces: list[Trace]) -> None:
    """Gives every trace a name of its own; one that the file does not name is called after the file."""
    for trace in traces:
        trace.name = f"{trace.name or stem} {trace.sweep}".strip()
    counts = collections.Counter(trace.name for trace in traces)
    if len(counts) == 1 and len(traces) > 1 and traces[0].name != stem:
        counts = collections.Counter({stem: len(traces)})
        for trace in traces:
            trace.name = stem
    seen: collections.Counter[str] = collections.Counter()
    for trace in traces:
        if counts[trace.name] > 1:
            seen[trace.name] += 1
            trace.name = f"{trace.name} #{seen[trace.name]}"


def _given_units(text: str | None) -> dict[str, Unit]:
    units: dict[str, Unit] = {}
    for part in filter(str.strip, (text or "").split(",")):
        unit = parse_unit(part)
        side = "voltage" if unit and unit.kind == "voltage" else "current"
        if unit is None or unit.kind not in ("voltage", *CURRENTS) or side in units:
            raise pvcore.UsageError(
                f"--units takes a unit of voltage and one of current, such as V,mA or mV,mA/cm2; not '{text}'."
            )
        units[side] = unit
    return units


def _convert(file: str, trace: Trace, given: dict[str, Unit], area: float | None) -> str:
    """Scales the trace to volts and amperes, and says from what."""
    units, assumed = [], []
    for side, heading, kinds in zip(("voltage", "current"), trace.axes, (("voltage",), CURRENTS)):
        unit = heading.unit if heading.unit in CELL_UNITS.values() else given.get(side) or heading.unit
        if unit is None and heading.strange:
            trace.problem = (
                f"{file}: the unit '{heading.strange}' of '{heading.text}' is not known. "
                "State the units with --units, such as V,mA."
            )
            return ""
        for fact in () if unit else trace.facts:
            if fact.role == "unit" and fact.unit and fact.unit.kind in kinds:
                unit = fact.unit
        if unit is None and side == "current" and (inferred := stated.unit_from_summary(trace)):
            unit = inferred[0]
            trace.notes.append(
                f"The current has no unit. It is read as {unit.symbol}, which matches '{inferred[1]}'."
            )
        if unit is None:
            unit = VOLT if side == "voltage" else _MILLIAMPERE_PER_CM2 if heading.density else AMPERE
            assumed.append((side, unit, heading.text))
        units.append(unit)
    # Columns called just voltage and current are in SI units, as pvlib and pvcore write them.
    if doubted := [
        f"the {side} as {unit.symbol}" for side, unit, text in assumed if text.lower() not in (side, "v")
    ]:
        trace.notes.append(
            f"No unit is stated, so it is assumed: {' and '.join(doubted)}. --units overrides that."
        )
    for side, unit, _ in assumed:
        values, most = (trace.voltage, _MOST_VOLTS) if side == "voltage" else (trace.current, _MOST_AMPERES)
        if len(values) and max(abs(values[0]), abs(values[-1])) > most:
            size = np.abs(values).max() if side == "voltage" else abs(values[np.abs(trace.voltage).argmin()])
            if size > most:
                trace.warnings.append(
                    f"A {side} of {size:.4g} {unit.symbol} is unlikely. State the units with --units."
                )
    scale = units[1].factor
    if units[1].kind == "density":
        scale *= area or 1.0
        trace.axes = trace.axes[0], trace.axes[1]._replace(density=True)
        if area is None:
            trace.notes.append(
                "The current is a density and no area is stated, so it is for 1 cm². Give --area."
            )
    elif trace.axes[1].density:
        trace.axes = trace.axes[0], trace.axes[1]._replace(density=False)
    if units[0].factor != 1:
        trace.voltage = trace.voltage * units[0].factor
    if scale != 1:
        trace.current = trace.current * scale
    guessed = {side for side, _, _ in assumed}
    return ", ".join(
        unit.symbol + " (assumed)" * (side in guessed) for side, unit in zip(("voltage", "current"), units)
    )


def _leave_out(trace: Trace, unreal: Mask, why: str) -> None:
    if count := int(np.count_nonzero(unreal)):
        trace.notes.append(f"Left out: {count} point{'s' * (count > 1)} {why}.")
        trace.voltage, trace.current = trace.voltage[~unreal], trace.current[~unreal]


def _clean(file: str, trace: Trace, options: ReadOptions, area: float | None) -> None:
    if len(trace.voltage) < 3:
        trace.current = -trace.current if options.sign == "negative" else trace.current
        return
    if np.count_nonzero(trace.current) < len(trace.current):
        _leave_out(trace, sweeps.padding(trace.voltage, trace.current), "of padding at 0 V and 0 A")
    ends = float(trace.voltage[0]), float(trace.voltage[-1])
    if max(ends) <= -min(ends) and sweeps.leads_swapped(trace.voltage, trace.current):
        trace.voltage = 0.0 - trace.voltage
        trace.notes.append(
            "The device works at negative voltage, as with swapped leads, so the voltage is negated."
        )
    if options.sign == "negative" or (
        options.sign is None and not sweeps.falls(trace.voltage, trace.current)
    ):
        trace.current = 0.0 - trace.current
        if options.sign is None:
            trace.notes.append(
                "The file counts photocurrent as negative, so the sign is reversed. --sign overrides that."
            )
    if trace.guessed:
        if len(trace.voltage) > 4 and sweeps.looks_transposed(trace.voltage, trace.current):
            trace.problem = (
                f"{file}: no heading names the columns, and the first looks more like the current. "
                "Give --columns 2,1 if it is, or --columns 1,2 if it is the voltage."
            )
            return
        trace.notes.append(
            "No heading names the voltage, so it is assumed to come first. --columns overrides that."
        )
    unreal = sweeps.clipped(trace.voltage, trace.current)
    for fact in trace.facts:
        if fact.role == "limit" and fact.unit:
            for limit in stated.in_terminal_units(fact, area or (1.0 if trace.axes[1].density else None))[:1]:
                unreal = unreal | (np.abs(np.abs(trace.current) - limit) < 1e-3 * limit)
    if np.count_nonzero(unreal):
        level = np.abs(trace.current[unreal]).max()
        why = f"clipped at the current limit of {level:.4g} A" if level else "held at 0 A beyond open circuit"
        _leave_out(trace, unreal, why)
