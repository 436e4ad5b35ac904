"""The saturation current that puts Voc where its coefficient says, with both resistances fixed."""

from typing import Any

import numpy as np

import pvcore
from pvcore.toolkit.physics import ZERO_CELSIUS

PVCORE_API = 1


def circuit(
    irradiance: Any,
    temperature: Any,
    alpha_sc: Any,
    beta_voc: Any,
    a_ref: Any,
    I_L_ref: Any,
    R_sh_ref: Any,
    R_s: Any,
    I_sc_ref: Any,
    V_oc_ref: Any,
    irrad_ref: Any,
    temp_ref: Any,
) -> tuple[Any, ...]:
    rise = temperature - temp_ref
    i_sc, v_oc = I_sc_ref + alpha_sc * rise, V_oc_ref + beta_voc * rise
    slope = a_ref * (temperature + ZERO_CELSIUS) / (temp_ref + ZERO_CELSIUS)
    saturation = np.where((i_sc > 0) & (v_oc > 0), i_sc / np.expm1(np.minimum(v_oc / slope, 700)), np.nan)
    return irradiance / irrad_ref * (I_L_ref + alpha_sc * rise), saturation, R_s, R_sh_ref, slope


@pvcore.hookimpl
def pvcore_law() -> pvcore.Law:
    note = "This law ignores the shunt, so Voc is a little low even at the model's own conditions."
    return pvcore.Law(
        circuit=circuit,
        notes=[pvcore.Diagnostic.note("law-ignores-shunt", note)],
        citation="Naeijian et al. 2021, Eq. 27-28",
        expected_failures={
            "keeps_the_reference_circuit": "The paper's saturation current ignores the shunt."
        },
    )
