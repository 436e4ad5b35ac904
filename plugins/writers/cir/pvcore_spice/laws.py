"""A one-diode model whose elements follow irradiance and temperature by its law, in SPICE's own expressions."""

import math
from collections.abc import Mapping
from typing import Any

from pvcore.toolkit.physics import ZERO_CELSIUS, thermal_voltage

_VOLTS_PER_KELVIN = thermal_voltage(1, 0.0) / ZERO_CELSIUS
_CONDITIONS = {
    "suns": "irradiance/irrad_ref",
    "rise": "tcell-temp_ref",
    "kelvin": f"tcell+{ZERO_CELSIUS}",
    "kelvin_ref": f"temp_ref+{ZERO_CELSIUS}",
    "warming": "kelvin/kelvin_ref",
}
_DESOTO = {
    "photocurrent": "suns*(I_L_ref+alpha_sc*rise)",
    "emission": "a_ref/(k_over_q*kelvin_ref)",
    "growth": "(EgRef/kelvin_ref-EgRef*(1+dEgdT*rise)/kelvin)/k_over_q",
    "shunt": "R_sh_ref/max(suns,1e-9)",
}
_EQUATIONS = {
    "desoto": _DESOTO,
    "cec": _DESOTO | {"photocurrent": "suns*(I_L_ref+alpha_sc*(1-Adjust/100)*rise)"},
    "pvsyst": {
        "photocurrent": _DESOTO["photocurrent"],
        "ideality": "gamma_ref+mu_gamma*rise",
        "emission": "ideality*cells_in_series",
        "growth": "EgRef*(1/kelvin_ref-1/kelvin)/(k_over_q*ideality)",
        "shunt_base": "max(0,(R_sh_ref-R_sh_0*exp(0-R_sh_exp))/(1-exp(0-R_sh_exp)))",
        "shunt": "shunt_base+(R_sh_0-shunt_base)*exp(0-R_sh_exp*suns)",
    },
}
_OPEN = 1e15  # ohms that stand for an infinite shunt
_UNIT_SATURATION = 1e-12  # the diode's area scales it, since ngspice would raise an IS under 1e-28 A


def law_of(entry: Mapping[str, Any]) -> str:
    """The law of this model, or an empty text if it has none that can be written."""
    law = entry.get("law", "desoto")
    return law if law in _EQUATIONS and f"calcparams_{law}" in entry else ""


def circuit_under_law(law: str, values: Mapping[str, Any]) -> tuple[str, list[str]]:
    """What follows the pins on the ``.subckt`` line, and the lines inside."""
    numbers = {"irrad_ref": 1000.0, "temp_ref": 25.0, **values, "k_over_q": _VOLTS_PER_KELVIN}
    numbers = {name: _OPEN if value in (None, math.inf) else value for name, value in numbers.items()}
    equations = _CONDITIONS | _EQUATIONS[law]
    junction = "junction" if numbers["R_s"] > 0 else "plus"
    elements = [f"Ilight minus {junction} {{photocurrent}}", f"Rshunt {junction} minus {{shunt}}"]
    elements += ["Rseries junction plus {R_s}"] * (junction != "plus")
    equations["saturation"] = "I_o_ref*warming*warming*warming*exp(growth)"
    elements.append(f"D1 {junction} minus diode1 area={{saturation/{_UNIT_SATURATION}}} temp={{tcell}}")
    elements.append(f".model diode1 D(IS={_UNIT_SATURATION} N={{emission}} TNOM={{tcell}})")
    lines = [f".param {name}={value:.12g}" for name, value in numbers.items()]
    lines += [f".param {name}={{{expression}}}" for name, expression in equations.items()]
    return (
        f" params: irradiance={numbers['irrad_ref']:.12g} tcell={numbers['temp_ref']:.12g}",
        lines + elements,
    )
