"""Each law gives a model's parameters at another irradiance (W/m²) and cell temperature (°C)."""

import math

import pvcore
from pvcore.toolkit.desoto import saturation_growth
from pvcore.toolkit.physics import ZERO_CELSIUS
from pvcore_simulate.reference import Reference


def warming(reference: Reference, temperature: float) -> float:
    """The thermal voltage over that at the reference."""
    return (temperature + ZERO_CELSIUS) / (reference.temperature + ZERO_CELSIUS)


def _in_light(reference: Reference, irradiance: float, temperature: float) -> dict[str, float]:
    full = reference.parameters["photocurrent"] + reference.alpha_sc * (temperature - reference.temperature)
    return {**reference.parameters, "photocurrent": irradiance / reference.irradiance * max(full, 0.0)}


def desoto(reference: Reference, irradiance: float, temperature: float) -> dict[str, float]:
    """De Soto et al. 2006, Solar Energy 80, 78-88, in the form of pvlib's ``calcparams_desoto``."""
    parameters = _in_light(reference, irradiance, temperature)
    parameters["resistance_shunt"] *= reference.irradiance / irradiance if irradiance else math.inf
    growth = saturation_growth(reference.band_gap, reference.temperature, temperature)
    for suffix, diode in zip(reference.suffixes, reference.diodes()):
        parameters[f"saturation_current{suffix}"] *= math.exp(min(diode.weight * growth, 700))
    return parameters


def naeijian(reference: Reference, irradiance: float, temperature: float) -> dict[str, float]:
    """Naeijian et al. 2021, Eq. 27-28. Several diodes keep their shares of the current at Voc."""
    parameters, rise = _in_light(reference, irradiance, temperature), temperature - reference.temperature
    i_sc = reference.key_points["i_sc"] + reference.alpha_sc * rise
    v_oc = reference.key_points["v_oc"] + reference.beta_voc * rise
    if min(i_sc, v_oc) <= 0:
        raise pvcore.InputError(
            f"At {temperature:g} °C the coefficients leave no Voc or no Isc. Choose a temperature nearer "
            f"{reference.temperature:g} °C."
        )
    diodes = reference.diodes()
    total = sum(map(reference.open_circuit_flow, diodes))
    for suffix, diode in zip(reference.suffixes, diodes):
        exponent = min(v_oc / (diode.nNsVth * warming(reference, temperature)), 700)
        share = reference.open_circuit_flow(diode) / total
        parameters[f"saturation_current{suffix}"] = share * i_sc / math.expm1(exponent)
    return parameters


LAWS = {"desoto": desoto, "naeijian": naeijian}
