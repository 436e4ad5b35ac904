"""PVsyst's law: a shunt that rises to a finite value in the dark, and an ideality that drifts with temperature."""

import math
from typing import Any

import numpy as np

import pvcore
from pvcore.toolkit.laws import Unknown
from pvcore.toolkit.physics import ZERO_CELSIUS, thermal_voltage

PVCORE_API = 1

_SHUNT_EXPONENT = 5.5


def circuit(
    irradiance: Any,
    temperature: Any,
    alpha_sc: Any,
    gamma_ref: Any,
    mu_gamma: Any,
    I_L_ref: Any,
    I_o_ref: Any,
    R_sh_ref: Any,
    R_sh_0: Any,
    R_s: Any,
    cells_in_series: Any,
    R_sh_exp: Any,
    EgRef: Any,
    irrad_ref: Any,
    temp_ref: Any,
) -> tuple[Any, ...]:
    light, rise = irradiance / irrad_ref, temperature - temp_ref
    ideality = gamma_ref + mu_gamma * rise
    ideality = np.where(ideality > 0, ideality, np.nan)
    warming = (temperature + ZERO_CELSIUS) / (temp_ref + ZERO_CELSIUS)
    growth = EgRef * (1 - 1 / warming) / (ideality * thermal_voltage(1, temp_ref))
    floor = np.maximum((R_sh_ref - R_sh_0 * np.exp(-R_sh_exp)) / -np.expm1(-R_sh_exp), 0.0)
    shunt = floor + (R_sh_0 - floor) * np.exp(-R_sh_exp * light)
    return (
        light * (I_L_ref + alpha_sc * rise),
        I_o_ref * warming**3 * np.exp(growth),
        R_s,
        np.where(np.isinf(R_sh_ref), np.inf, shunt),
        ideality * thermal_voltage(cells_in_series, temperature),
    )


@pvcore.hookimpl
def pvcore_law() -> pvcore.Law:
    return pvcore.Law(
        circuit=circuit,
        unknowns=[
            Unknown("mu_gamma", "1/K", 0.0, -0.01, 0.01, shown_by="temperature", relative_to="gamma_ref"),
            # Above this bound the shunt no longer passes through R_sh_ref. The fit has local minima below it.
            Unknown(
                "R_sh_0",
                "Ω",
                4.0,
                1.0,
                math.exp(_SHUNT_EXPONENT),
                shown_by="irradiance",
                relative_to="R_sh_ref",
                log=True,
                other_starts=(1.2, 50.0),
            ),
        ],
        constants={"R_sh_exp": _SHUNT_EXPONENT},
        candidate=True,
        citation="Sauer, Roessler and Hansen 2015, IEEE Journal of Photovoltaics 5(1)",
    )
