"""What the joint fit varies, scaled to be of order one: the circuit at standard conditions, and the law's unknowns."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

import pvcore
from pvcore.toolkit.circuits import Circuits
from pvcore.toolkit.laws import LawModel
from pvcore.toolkit.physics import Floats
from pvcore.toolkit.sheets import TYPICAL
from pvcore.toolkit.technology import material_gap
from pvcore_calibrate.measurements import Measurements

_OTHER_SHUNT_START = 0.005


class Variable(NamedTuple):
    name: str
    starts: tuple[float, ...]
    low: float
    high: float
    shown_by: str = ""
    log: bool = False


# With R = Voc/Isc and a = n·Ns·Vt: Iph/Isc, a·ln(Isc/I0)/Voc, a/Voc, Rs/R, R/Rsh, and the coefficients in %/K.
_CIRCUIT = (
    Variable("I_L_ref", (1.0,), 0.5, 2.0),
    Variable("I_o_ref", (1.0,), 0.7, 1.5),
    Variable("a_ref", (1 / 22,), 1 / 80, 1 / 4),
    Variable("R_s", (0.05,), 0.0, 0.5),
    Variable("R_sh_ref", (0.02,), 1e-6, 1.0),
    Variable("alpha_sc", (TYPICAL["alpha_sc"],), -0.3, 0.5, "temperature"),
    Variable("beta_voc", (TYPICAL["beta_voc"],), -1.0, 0.0, "temperature"),
)


class Variables:
    """The last axis of a point ``x`` runs over ``names``. A variable whose bounds meet is held."""

    def __init__(self, law: str, data: Measurements, band_gap: float | None) -> None:
        self.law_name, self.cells = law, data.cells
        self.law: pvcore.Law = pvcore.load("law", law)
        self.i_sc, self.v_oc = _rough_standard(data)
        self.band_gap = band_gap
        self.material_gap = float(material_gap(data.technology, self.v_oc / data.cells))
        own = [
            Variable(
                each.name, (each.start, *each.other_starts), each.low, each.high, each.shown_by, each.log
            )
            for each in self.law.unknowns
        ]
        self.all = [*_CIRCUIT[:5], *(each for each in _CIRCUIT[5:] if each.name in self.law.arguments), *own]
        self.names = [each.name for each in self.all]
        self.low = np.array([_scaled(each, each.low) for each in self.all])
        self.high = np.array([_scaled(each, each.high) for each in self.all])
        if band_gap is not None and "EgRef" in self.names:
            self.hold("EgRef", band_gap)

    @property
    def free(self) -> Any:
        return self.low < self.high

    def hold(self, name: str, value: float) -> None:
        """Hold a variable at a value in the terms of its bounds."""
        at = self.names.index(name)
        self.low[at] = self.high[at] = _scaled(self.all[at], value)

    def hold_as_in(self, name: str, parameters: Mapping[str, Any]) -> None:
        """Hold a coefficient or an unknown where these parameters of the law have it."""
        scales = {"alpha_sc": self.i_sc / 100, "beta_voc": self.v_oc / 100}
        scales |= {each.name: parameters[each.relative_to] for each in self.law.unknowns if each.relative_to}
        self.hold(name, float(parameters[name] / scales.get(name, 1.0)))

    def starts(self) -> Floats:
        """Every combination of the starts. A law with several has local minima, so the shunt then gets two."""
        choices = [[_scaled(each, start) for start in each.starts] for each in self.all]
        if any(len(each) > 1 for each in choices):
            choices[self.names.index("R_sh_ref")].append(_OTHER_SHUNT_START)
        points = np.clip(list(itertools.islice(itertools.product(*choices), 64)), self.low, self.high)
        return np.array(list(dict.fromkeys(map(tuple, points))))

    def model(self, x: Floats) -> LawModel:
        values = {
            each.name: np.exp(x[..., at]) if each.log else x[..., at] for at, each in enumerate(self.all)
        }
        ohms, slope = self.v_oc / self.i_sc, values["a_ref"]
        diode = self.i_sc * np.exp(-values["I_o_ref"] / slope), slope * self.v_oc
        model = LawModel.through(
            self.law_name,
            Circuits(values["I_L_ref"] * self.i_sc, [diode], values["R_s"] * ohms, ohms / values["R_sh_ref"]),
            cells=self.cells,
            alpha_sc=values.get("alpha_sc", 0.0) * self.i_sc / 100,
            beta_voc=values.get("beta_voc", 0.0) * self.v_oc / 100,
            band_gap=self.material_gap,
            unknowns=values,
        )
        if self.band_gap is None or "EgRef" not in model.parameters:
            return model
        return LawModel(model.name, {**model.parameters, "EgRef": self.band_gap})


def _scaled(variable: Variable, value: float) -> float:
    return math.log(value) if variable.log else value


def _rough_standard(data: Measurements) -> tuple[float, float]:
    """Isc and Voc at standard conditions: the medians of the rows nearest to them, each moved roughly there."""
    known = data.only((data.key_points[:, :2] > 0).all(axis=1))
    dimness, rise = np.log(1000 / known.irradiance), known.temperature - 25
    nearest = np.argsort(np.abs(dimness) + np.abs(rise) / 50)[:5]
    i_sc = known.key_points[:, 0] * np.exp(dimness)
    v_oc = known.key_points[:, 1] * np.exp(dimness / 22 - TYPICAL["beta_voc"] / 100 * rise)
    return float(np.median(i_sc[nearest])), float(np.median(v_oc[nearest]))
