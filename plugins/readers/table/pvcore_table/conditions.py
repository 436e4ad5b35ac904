"""Settles each curve's conditions from what the user and the file state."""

import re
from typing import Any

import pvcore
from pvcore import Diagnostic
from pvcore_table.fact import Fact, Standing
from pvcore_table.names import CONDITIONS
from pvcore_table.traces import Trace

MAYBE_KELVIN = 100
"""From here up to ``_SURELY_KELVIN``, a temperature without a unit is likelier a cryostat's than a hot cell's."""
_SURELY_KELVIN = 200
_LIQUID_NITROGEN = 77
_MAYBE_NOT_WATTS = 200  # up to here, an irradiance without a unit could be in suns, per cent or mW/cm²
_USUAL_UNITS = {"temperature": "°C", "irradiance": "W/m²", "area": "cm²"}
_LIT_AREA = re.compile(r"activ|aktiv|apert|mask|illum|designat", re.IGNORECASE)


def settle_conditions(trace: Trace, given: dict[str, Any]) -> dict[str, Any]:
    """The user's conditions, then the file's."""
    found = dict(given)
    used: dict[str, Fact] = {}
    facts = (
        trace.facts if trace.facts[-1].standing is Standing.COLUMN else sorted(trace.facts, key=_precedence)
    )
    quoted = set()
    for fact in facts:
        role = fact.role
        if role in used and fact.standing is not Standing.MENTION:
            _note_rival(trace, used[role], fact)
        if role in found or role not in CONDITIONS:
            continue
        if fact.standing is Standing.MENTION:
            if role not in quoted:
                quoted.add(role)
                _note_mention(trace, fact)
        elif (value := _value(trace, fact)) is not None:
            found[role], used[role] = value, fact
            trace.sources += ((role, fact.place),)
    return found


def is_in_watts(name: str) -> bool:
    """Whether an irradiance of this name is in W/m² even without a unit, unlike an intensity."""
    return name.lower().startswith(("irr", "g", "poa", "eff"))


def _precedence(fact: Fact) -> tuple[int, bool, int]:
    is_outer_area = fact.role == "area" and not _LIT_AREA.search(fact.name)
    return max(fact.standing, Standing.KEY), is_outer_area, fact.standing


def _converted(fact: Fact) -> float:
    value, unit = fact.values[0], fact.unit
    return float(f"{value * unit.factor + unit.offset:.14g}") if unit else value


def _value(trace: Trace, fact: Fact) -> float | None:
    """The fact's value in the usual unit, with a message for whatever is assumed; None if it is not used."""
    role, name = fact.role, fact.name
    if len(fact.values) > 1 and min(fact.values) < max(fact.values):
        text = f"'{name}' has several values, so none is used. Give --{role}."
        trace.notes.append(Diagnostic.note("unused-condition", text))
        return None
    value = _converted(fact)
    if fact.standing is Standing.DOUBTFUL:
        text = (
            f"'{name}' is taken as the device's, though it stands near '{fact.owner}'. --{role} overrides it."
        )
        trace.notes.append(Diagnostic.note("doubtful-condition", text))
    if fact.standing is Standing.SENTENCE:
        text = f"The {role} of {value:g} {_USUAL_UNITS[role]} is taken from '{name}'. --{role} overrides it."
        trace.notes.append(Diagnostic.note("condition-from-sentence", text))
    if fact.unit:
        return value
    if role == "temperature":
        return _bare_temperature(trace, fact, value)
    if role == "irradiance":
        return _bare_irradiance(trace, fact, value)
    if role == "area":
        _note_assumed_unit(trace, fact, "cm²")
    return value


def _bare_temperature(trace: Trace, fact: Fact, value: float) -> float:
    if value > _SURELY_KELVIN:
        _note_assumed_unit(trace, fact, "kelvin")
        return round(value - 273.15, 10)
    is_typical = fact.standing is not Standing.COLUMN and value == _LIQUID_NITROGEN
    if value >= MAYBE_KELVIN or is_typical or (fact.is_cold and value > 0):
        text = (
            f"'{fact.name}' is {value:g} with no unit. It is taken as °C, but may be kelvin. If it is, give "
            f"--temperature {value - 273.15:.10g}."
        )
        trace.warnings.append(Diagnostic.warning("maybe-kelvin", text))
    return value


def _bare_irradiance(trace: Trace, fact: Fact, value: float) -> float | None:
    if fact.name.lower() in ("sun", "suns"):
        return 1000 * value
    if value <= _MAYBE_NOT_WATTS and not is_in_watts(fact.name):
        text = f"'{fact.name}' has no unit, so it is not used. Give --irradiance."
        trace.notes.append(Diagnostic.note("unused-condition", text))
        return None
    if 0 < value <= _MAYBE_NOT_WATTS and fact.standing is not Standing.COLUMN:
        _note_assumed_unit(trace, fact, "W/m²")
    return value


def _note_assumed_unit(trace: Trace, fact: Fact, unit: str) -> None:
    text = f"'{fact.name}' has no unit and is taken as {unit}. --{fact.role} overrides it."
    trace.notes.append(Diagnostic.note("assumed-condition-unit", text))


def _note_mention(trace: Trace, fact: Fact) -> None:
    """Quotes a value that may not be the device's, with the option that would use it."""
    if fact.role == "area" and not trace.axes[1].density:
        return
    said = (
        f"{fact.place} stands under '{fact.owner}'" if fact.owner else fact.place.replace(" '", " says '", 1)
    )
    text = (
        f"{said[0].upper()}{said[1:]}, which is not taken as the device's {fact.role}. If it is, give "
        f"--{fact.role} {_converted(fact):g}."
    )
    trace.notes.append(Diagnostic.note("other-condition", text))


def _note_rival(trace: Trace, used: Fact, rival: Fact) -> None:
    """Says which of two statements counts, if they differ and that matters."""
    one, other = _converted(used), _converted(rival)
    is_another = (used.row, used.name, used.columns) != (rival.row, rival.name, rival.columns)
    differs = abs(one - other) > (1 if used.role == "temperature" else 0.03 * abs(one))
    if is_another and differs and (used.role != "area" or trace.axes[1].density):
        which = f"that from {used.place}" if used.name == rival.name else f"'{used.name}'"
        text = f"The file gives several values for the {used.role}, and {which} is used. --{used.role} overrides it."
        trace.notes += [Diagnostic.note("rival-conditions", text)] * (text not in trace.notes)


def plausible(trace: Trace, found: dict[str, Any]) -> dict[str, Any]:
    """Without conditions that no curve can have, such as the -999 of a failed sensor."""
    kept = {}
    for role, value in found.items():
        try:
            pvcore.Curve((), (), **{role: value})
            kept[role] = value
        except pvcore.InputError:
            shown = f"{value:g} {_USUAL_UNITS.get(role, '')}".strip()
            text = f"The file's {role} of {shown} is not used. Give --{role}."
            trace.notes.append(Diagnostic.note("unused-condition", text))
    return kept
