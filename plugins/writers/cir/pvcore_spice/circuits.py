"""The elements of a fitted circuit, which holds at the conditions of its fit whatever the simulator's temperature."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from pvcore.toolkit.physics import thermal_voltage

Entry = Mapping[str, Any]

_LEAST_SATURATION = 1e-24  # ngspice silently raises a smaller IS to 1e-28 A, but not a smaller area
_STEEP = 1e3  # a term with a pole goes on as a straight line from where it is so many times its usual size


class Netlist:
    def __init__(self, entry: Entry) -> None:
        self.entry, self.lines = entry, list[str]()
        self.values = {
            name: math.inf if value is None else value for name, value in entry["parameters"].items()
        }
        self.temperature = float(entry["conditions"]["temperature"])
        self.cells = entry["thermal_voltage"] / thermal_voltage(1, self.temperature)

    def add(self, element: str, first: str, second: str, value: float) -> None:
        self.lines.append(f"{element} {first} {second} {value:.12g}")

    def diode(self, name: str, anode: str, cathode: str, saturation: float, ideality: float) -> None:
        """``ideality`` is for each cell. Without both TNOM and TEMP, SPICE would move the diode to 27 °C."""
        if saturation <= 0:
            return
        area = f" area={saturation / _LEAST_SATURATION:.12g}" if saturation < _LEAST_SATURATION else ""
        saturation = max(saturation, _LEAST_SATURATION)
        heat, emission = f"{self.temperature:.12g}", ideality * self.cells
        self.lines.append(f"D{name} {anode} {cathode} diode{name}{area} temp={heat}")
        self.lines.append(f".model diode{name} D(IS={saturation:.12g} N={emission:.12g} TNOM={heat})")

    def leaky_diode(self, name: str, anode: str, cathode: str, saturation: float, ideality: float) -> None:
        """For a saturation current that counts in reverse bias, where SPICE's diode is not exponential.

        A voltage keeps a far weaker diode in forward bias, and a current source supplies the reverse current.
        """
        weak, slope = saturation * 1e-9, ideality * self.entry["thermal_voltage"]
        self.add(f"Vbias{name}", cathode, f"biased{name}", slope * math.log(1e9))
        self.diode(name, anode, f"biased{name}", weak, ideality)
        self.add(f"Ireverse{name}", cathode, anode, saturation - weak)

    def cell(self, plus: str, minus: str, name: str = "", light: float = 1.0, share: float = 1.0) -> str:
        """The source, the diodes and both resistors of this share of the cells. Returns the junction's node."""
        values = self.values
        # SPICE makes 1 mΩ of 0 Ω, and loses its digits on a resistance that is too small to matter.
        drop = values["resistance_series"] * max(values["photocurrent"], 1.0)
        junction = f"junction{name}" if drop > 1e-6 * self.entry["thermal_voltage"] else plus
        self.add(f"Ilight{name}", minus, junction, light * values["photocurrent"])
        suffixes = [key.removeprefix("ideality") for key in values if key.startswith("ideality")]
        for number, suffix in enumerate(suffixes, 1):
            saturation, ideality = values[f"saturation_current{suffix}"], values[f"ideality{suffix}"]
            is_leaky = saturation > 1e-3 * values["photocurrent"] > 0
            write = self.leaky_diode if is_leaky else self.diode
            write(f"{number}{name}", junction, minus, saturation, share * ideality)
        if math.isfinite(values["resistance_shunt"]):
            self.add(f"Rshunt{name}", junction, minus, share * values["resistance_shunt"])
        if junction != plus:
            self.add(f"Rseries{name}", junction, plus, share * values["resistance_series"])
        return junction


def _diodes(netlist: Netlist) -> None:
    netlist.cell("plus", "minus")


def _pole(distance: str, exponent: float, nearest: float) -> str:
    """``distance`` to the power of ``-exponent``, continued along its tangent so that no false solution lies behind."""
    tangent = exponent * nearest ** (-exponent - 1)
    return f"(pow(max({distance},{nearest:.6g}),{-exponent:.12g})+{tangent:.6g}*max({nearest:.6g}-({distance}),0))"


def _thin_film(netlist: Netlist) -> None:
    values, junction = netlist.values, netlist.cell("plus", "minus")
    loss, built_in = values["d2mutau"] / values["NsVbi"], values["NsVbi"]
    pole = _pole(f"1-V({junction},minus)/{built_in:.12g}", 1.0, max(loss / _STEEP, 1e-9))
    netlist.lines.append(f"Brecombination {junction} minus I={values['photocurrent'] * loss:.12g}*{pole}")


def _breakdown(netlist: Netlist) -> None:
    values, junction = netlist.values, netlist.cell("plus", "minus")
    volts, exponent = -values["breakdown_voltage"], values["breakdown_exp"]
    conductance = values["breakdown_factor"] / values["resistance_shunt"]
    if conductance > 0 and exponent > 0:
        usual = max(values["photocurrent"], volts / values["resistance_shunt"])
        nearest = min((conductance * volts / (_STEEP * usual)) ** (1 / exponent), 0.1)
        pole = _pole(f"1+V({junction},minus)/{volts:.12g}", exponent, max(nearest, 1e-9))
        netlist.lines.append(f"Bavalanche {junction} minus I={conductance:.12g}*V({junction},minus)*{pole}")


def _s_shape(netlist: Netlist) -> None:
    values = netlist.values
    netlist.cell("cell", "minus")
    for name, anode, cathode in (("barrier", "cell", "plus"), ("barrier_forward", "plus", "cell")):
        if f"{name}_ideality" in values:
            saturation, ideality = values[f"{name}_saturation_current"], values[f"{name}_ideality"]
            netlist.leaky_diode(f"_{name}", anode, cathode, saturation, ideality)
    if math.isfinite(values["barrier_resistance_shunt"]):
        netlist.add("Rbarrier", "cell", "plus", values["barrier_resistance_shunt"])


def _shaded(netlist: Netlist) -> None:
    """The model's bypass has a constant drop: here a voltage behind a diode far sharper than a real one."""
    values, groups = netlist.values, netlist.entry["derived"]["groups"]
    nodes = ["plus", *(f"between{number}" for number in range(1, len(groups))), "minus"]
    for number, (group, plus, minus) in enumerate(zip(groups, nodes, nodes[1:]), 1):
        share, name = group["share"], f"_group{number}"
        netlist.cell(plus, minus, name, group["light"], share)
        sharpness, leak = 1e-4 * share * values["ideality"], 1e-9
        own_drop = sharpness * netlist.entry["thermal_voltage"] * math.log(0.1 / leak)
        netlist.add(f"Vbypass{name}", f"bypass{name}", plus, share * values["bypass_voltage"] - own_drop)
        netlist.diode(f"_bypass{number}", minus, f"bypass{name}", leak * values["photocurrent"], sharpness)


# Each model with the parameters that tell it from another plugin of the same name.
_MODELS: dict[str, tuple[Callable[[Netlist], None], set[str]]] = {
    "thin-film": (_thin_film, {"d2mutau", "NsVbi"}),
    "breakdown": (_breakdown, {"breakdown_factor", "breakdown_voltage", "breakdown_exp"}),
    "s-shape": (_s_shape, {"barrier_saturation_current", "barrier_ideality", "barrier_resistance_shunt"}),
    "shaded": (_shaded, {"light_2", "share_2", "bypass_voltage"}),
}


def objection(entry: Entry) -> str:
    if "parameters" not in entry:
        return f"The law {entry.get('law')} has no SPICE form. Choose --law desoto, cec or pvsyst."
    if entry.get("diodes") or (
        entry["model"] in _MODELS and _MODELS[entry["model"]][1] <= entry["parameters"].keys()
    ):
        return ""
    return f"The circuit of the model {entry['model']} is not known. Fit with sdm, ddm, tdm, {', '.join(_MODELS)}."


def fixed_circuit(entry: Entry) -> list[str]:
    netlist = Netlist(entry)
    (_diodes if entry.get("diodes") else _MODELS[entry["model"]][0])(netlist)
    return netlist.lines
