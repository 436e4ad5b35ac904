"""Turns traces into curves: volts and amperes, the generator's sign, and only the real readings."""

import collections
import functools
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import ReadOptions
from pvcore_table import stated, sweeps
from pvcore_table.cells import CELL_UNITS, Mask
from pvcore_table.conditions import plausible, settle_conditions
from pvcore_table.directions import OPPOSITE, label_directions
from pvcore_table.names import KINDS, STATED, Heading
from pvcore_table.traces import Trace
from pvcore_table.units import AMPERE, CURRENTS, VOLT, Unit, parse_unit

_MILLIAMPERE_PER_CM2 = Unit("density", 1e-3, "mA/cm²")
_SIDES = ("voltage", "current")
_LIKELY_SIZES = (2000, 100)
_PADDING = Diagnostic.note("padding", "of padding at 0 V and 0 A")
_FIRST_LINE = Diagnostic.note("stray-point", "at the top, which lies far from the sweep")


def finish(file: str, traces: list[Trace], options: ReadOptions) -> list[pvcore.Curve]:
    """The curves. An unusable one is refused if it is alone, and otherwise comes with no points."""
    given, units = options.conditions(), _given_units(options.units)
    found, limit = [], 0.0
    for trace in traces:
        conditions = settle_conditions(trace, given) if trace.facts else dict(given)
        if not 1e-12 <= conditions.get("area", 1) <= 1e12:
            conditions = plausible(trace, conditions)
        found.append(conditions)
        if not trace.problem:
            _convert(file, trace, units, conditions.get("area"))
        if not trace.problem:
            _clean(file, trace, options)
        if not trace.problem and len(trace.voltage) > 2:
            limit = _unclip(trace, conditions.get("area"), limit if trace.sweep or trace.direction else 0.0)
        if trace.problem:
            trace.voltage = trace.current = np.empty(0)
    if all(trace.problem for trace in traces):
        raise pvcore.InputError(traces[0].problem)
    confirmed = stated.compare(traces, [conditions.get("area") for conditions in found])
    for trace, is_confirmed in zip(traces, confirmed):
        if trace.turned:
            _tell_of_reversed_order(trace, is_confirmed)
        if trace.problem or not len(trace.voltage):
            trace.notes = []
            trace.warnings = [
                trace.problem or Diagnostic.error("no-readings", "The file has no readings for this curve.")
            ]
    _name(PurePath(file).stem, traces)
    _complete_origins(traces)
    return [_curve(trace, conditions) for trace, conditions in zip(traces, found)]


def _tell_of_reversed_order(trace: Trace, is_confirmed: bool) -> None:
    done = "The currents run backwards against the shared voltage column, so their order is reversed"
    if is_confirmed:
        text = f"{done}, which agrees with the file's own maximum power."
        trace.notes.append(Diagnostic.note("order-reversed", text))
    else:
        trace.warnings.append(Diagnostic.warning("order-in-doubt", f"{done}. Check the plot."))


def _complete_origins(traces: list[Trace]) -> None:
    """Adds the units, their factors and the conditions' places. Neighbours that agree share one account."""
    last, origin = None, {}
    for trace in traces:
        own = trace.origin, trace.units, trace.voltage_factor, trace.current_factor, trace.sources
        if own != last:
            last, origin = own, trace.origin | {f"{role} from": place for role, place in trace.sources}
            if trace.units:
                origin["units"] = trace.units
            if trace.units and not any(axis.unit in CELL_UNITS.values() for axis in trace.axes):
                origin["voltage_factor"] = repr(trace.voltage_factor)
                origin["current_factor"] = repr(trace.current_factor)
        trace.origin = origin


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
        kept = plausible(trace, conditions)
        if kept == conditions:
            raise
        dropped = {f"{role} from" for role in conditions.keys() - kept.keys()}
        trace.origin = {key: text for key, text in trace.origin.items() if key not in dropped}
        return _curve(trace, kept)


def _name(stem: str, traces: list[Trace]) -> None:
    """Gives every trace a name of its own; one that the file does not name is called after the file."""
    for trace in traces if any(fact.role == "name" for fact in traces[0].facts) else ():
        sample = [
            fact.name for fact in trace.facts if fact.role == "name" and fact.name not in trace.name.split()
        ]
        trace.name = " ".join([*sample[:1], trace.name]).strip()
    label_directions(stem, traces)
    for trace in traces:
        trace.name = trace.name or stem
        if trace.sweep or trace.direction:
            trace.name = " ".join(filter(None, (trace.name, trace.sweep, trace.direction)))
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
                Diagnostic.error(
                    "bad-reading-option",
                    f"--units takes a unit of voltage and one of current, such as V,mA or mV,mA/cm2; not '{text}'.",
                )
            )
        units[side] = unit
    return units


class _Scale(NamedTuple):
    """A trace's units, which of the two are ``assumed``, and how to tell the user."""

    units: tuple[Unit, ...]
    assumed: tuple[bool, ...]
    notes: tuple[str, ...]
    said: str


@functools.lru_cache(maxsize=256)
def _scale(axes: tuple[Heading, Heading], known: tuple[Unit | None, ...]) -> _Scale:
    usual = VOLT, _MILLIAMPERE_PER_CM2 if axes[1].density else AMPERE
    units = tuple(unit or default for unit, default in zip(known, usual))
    # Columns called just voltage and current are in SI units, as pvlib and pvcore write them.
    doubted = [
        f"the {side} in {unit.symbol}"
        for side, unit, heading, found in zip(_SIDES, units, axes, known)
        if not found and heading.text.lower() not in (side, "v")
    ]
    notes = (
        Diagnostic.note(
            "assumed-units", f"No unit is stated. Assumed {' and '.join(doubted)}; --units overrides that."
        ),
    ) * bool(doubted)
    said = ", ".join(unit.symbol + ("" if found else " (assumed)") for unit, found in zip(units, known))
    return _Scale(units, tuple(not found for found in known), notes, said)


def _known_unit(file: str, trace: Trace, side: str, heading: Heading, given: Unit | None) -> Unit | None:
    """The unit of voltage or current from the user, the heading, or a line of units."""
    if heading.unit or given:
        return heading.unit if heading.unit in CELL_UNITS.values() else given or heading.unit
    for fact in trace.facts:
        if fact.role == "unit" and fact.unit and fact.unit.kind in KINDS[side]:
            return fact.unit
    if heading.strange:
        doubt = (
            f"of '{heading.text}' is not known" if heading.text else "is in a header that does not line up"
        )
        trace.problem = Diagnostic.error(
            "unclear-units", f"{file}: the unit '{heading.strange}' {doubt}. Give --units, such as V,mA."
        )
    return None


def _infer_units(trace: Trace, known: list[Unit | None], area: float | None) -> None:
    """Fills in the units that make the points agree with the file's own key points."""
    for at, side in enumerate(_SIDES):
        if known[at] is None:
            volt = (known[0] or VOLT).factor
            if inferred := stated.current_unit(trace, volt, area) if at else stated.voltage_unit(trace):
                known[at], name = inferred
                text = f"The {side} has no unit. It is read in {inferred[0].symbol}, which matches '{name}'."
                trace.notes += [Diagnostic.note("inferred-units", text)] * (inferred[0] != VOLT)


def _convert(file: str, trace: Trace, given: dict[str, Unit], area: float | None) -> None:
    """Scales the trace to volts and amperes."""
    known = [_known_unit(file, trace, side, axis, given.get(side)) for side, axis in zip(_SIDES, trace.axes)]
    if None in known and any(fact.role in STATED for fact in trace.facts):
        _infer_units(trace, known, area)
    (volt, ampere), assumed, notes, trace.units = _scale(trace.axes, tuple(known))
    trace.notes += notes
    if len(trace.voltage) and any(assumed):
        _doubt_size(trace, ampere, assumed)
    trace.is_density = ampere.kind == "density"
    if trace.is_density and area is None:
        trace.notes.append(
            Diagnostic.note(
                "no-area", "The current is a density and no area is stated, so it is for 1 cm². Give --area."
            )
        )
    trace.voltage_factor = volt.factor
    trace.current_factor = ampere.factor * (area or 1.0) if trace.is_density else ampere.factor
    if volt.factor != 1:
        trace.voltage = trace.voltage * volt.factor
    if trace.current_factor != 1:
        trace.current = trace.current * trace.current_factor


def _doubt_size(trace: Trace, ampere: Unit, assumed: tuple[bool, ...]) -> None:
    volts = np.abs(trace.voltage)
    sizes = volts.item(volts.argmax()), abs(trace.current.item(volts.argmin()))
    for side, unit, size, most, is_assumed in zip(_SIDES, (VOLT, ampere), sizes, _LIKELY_SIZES, assumed):
        if is_assumed and size > most:
            trace.warnings.append(
                Diagnostic.warning(
                    "unlikely-units", f"A {side} of {size:.4g} {unit.symbol} is unlikely. Give --units."
                )
            )


def _leave_out(trace: Trace, unreal: Mask, why: Diagnostic) -> None:
    if count := int(np.count_nonzero(unreal)):
        trace.notes.append(why.with_text(f"Left out: {count} point{'s' * (count > 1)} {why}."))
        trace.voltage, trace.current = trace.voltage[~unreal], trace.current[~unreal]


def _clean(file: str, trace: Trace, options: ReadOptions) -> None:
    if len(trace.voltage) < 3:
        if options.sign == "negative":
            trace.current, trace.current_factor = -trace.current, -trace.current_factor
        return
    if np.count_nonzero(trace.current) < len(trace.current):
        _leave_out(trace, sweeps.padding(trace.voltage, trace.current), _PADDING)
    if trace.guessed and sweeps.starts_astray(trace.voltage, trace.current):
        _leave_out(trace, np.arange(len(trace.voltage)) == 0, _FIRST_LINE)
    ends = float(trace.voltage[0]), float(trace.voltage[-1])
    in_doubt = options.sign is None or trace.voltage.max() <= 0
    if in_doubt and max(ends) <= -min(ends) and sweeps.leads_swapped(trace.voltage, trace.current):
        trace.voltage, trace.voltage_factor = 0.0 - trace.voltage, -trace.voltage_factor
        trace.direction = OPPOSITE[trace.direction]
        trace.notes.append(
            Diagnostic.note(
                "voltage-negated",
                "The device works at negative voltage, as with swapped leads, so the voltage is negated.",
            )
        )
    if options.sign == "negative" or (
        options.sign is None and not sweeps.falls(trace.voltage, trace.current)
    ):
        trace.current, trace.current_factor = 0.0 - trace.current, -trace.current_factor
        if options.sign is None:
            trace.notes.append(
                Diagnostic.note(
                    "sign-reversed",
                    "The file counts photocurrent as negative, so the sign is reversed. --sign overrides that.",
                )
            )
    if trace.guessed:
        _check_order(file, trace)


def _check_order(file: str, trace: Trace) -> None:
    """Where no heading names the two series, their shape must allow the first to be the voltage."""
    is_doubtful = len(trace.voltage) > 4 and sweeps.looks_transposed(trace.voltage, trace.current)
    if is_doubtful and trace.pair:
        first, second = (column + 1 for column in trace.pair)
        text = (
            f"{file}: no heading names the columns, and the first looks more like the current. "
            f"Give --columns {second},{first} if it is, or --columns {first},{second} if it is the voltage."
        )
        trace.problem = Diagnostic.error("unclear-columns", text)
    elif is_doubtful:
        text = (
            f"{file}: nothing names the two series, and the first looks more like the current. Write V and I "
            "before them, in their order."
        )
        trace.problem = Diagnostic.error("unclear-columns", text)
    else:
        text = "No heading names the voltage, so it is assumed to come first."
        trace.notes.append(
            Diagnostic.note("assumed-columns", text + " --columns overrides that." * bool(trace.pair))
        )


def _unclip(trace: Trace, area: float | None, earlier: float) -> float:
    """Leaves out clipped points and returns their level. ``earlier`` is that of the sweep before, or zero."""
    unreal = sweeps.clipped(trace.voltage, trace.current)
    if earlier and abs(trace.current.min() + earlier) < 1e-3 * earlier:
        unreal = unreal | (trace.current < -0.999 * earlier)
    for fact in trace.facts:
        if fact.role == "limit" and fact.unit:
            for limit in stated.in_terminal_units(fact, area or (1.0 if trace.is_density else None))[:1]:
                unreal = unreal | (np.abs(np.abs(trace.current) - limit) < 1e-3 * limit)
    if not np.count_nonzero(unreal):
        return earlier
    level = float(np.abs(trace.current[unreal]).max())
    why = f"clipped at the current limit of {level:.4g} A" if level else "held at 0 A beyond open circuit"
    _leave_out(trace, unreal, Diagnostic.note("clipped-points", why))
    return level
