"""De Soto's law with silicon's band gap for every material, and an adjustment to the coefficient of Isc."""

from typing import Any

import pvcore
from pvcore.toolkit import desoto
from pvcore.toolkit.laws import Unknown

PVCORE_API = 1


def circuit(
    irradiance: Any,
    temperature: Any,
    alpha_sc: Any,
    a_ref: Any,
    I_L_ref: Any,
    I_o_ref: Any,
    R_sh_ref: Any,
    R_s: Any,
    Adjust: Any,
    EgRef: Any,
    dEgdT: Any,
    irrad_ref: Any,
    temp_ref: Any,
) -> tuple[Any, ...]:
    adjusted = alpha_sc * (1 - Adjust / 100)
    return desoto.circuit(
        irradiance, temperature, adjusted, a_ref, I_L_ref, I_o_ref, R_sh_ref, R_s, EgRef, dEgdT, irrad_ref, temp_ref
    )  # fmt: skip


def voc_target(beta_voc: Any, adjust: Any) -> Any:
    """The six-parameter model steepens the coefficient of Voc by the share that it takes off that of Isc."""
    return beta_voc * (1 + adjust / 100)


@pvcore.hookimpl
def pvcore_law() -> pvcore.Law:
    return pvcore.Law(
        circuit=circuit,
        # The bounds are wide because Adjust is a share of alpha_sc, which may be tiny.
        unknowns=[Unknown("Adjust", "%", 0.0, -5000.0, 5000.0, shown_by="temperature")],
        constants={"EgRef": desoto.SILICON_GAP, "dEgdT": desoto.GAP_SLOPE},
        voc_target=voc_target,
        candidate=True,
        citation="Dobos 2012, Journal of Solar Energy Engineering 134",
    )
