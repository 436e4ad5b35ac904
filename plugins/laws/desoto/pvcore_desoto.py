"""De Soto's law. The band gap is an effective one, chosen to give the device's response to temperature."""

import pvcore
from pvcore.toolkit.desoto import GAP_SLOPE, SILICON_GAP, circuit
from pvcore.toolkit.laws import Unknown

PVCORE_API = 1


@pvcore.hookimpl
def pvcore_law() -> pvcore.Law:
    return pvcore.Law(
        circuit=circuit,
        unknowns=[Unknown("EgRef", "eV", SILICON_GAP, 0.01, 10.0, shown_by="temperature")],
        constants={"dEgdT": GAP_SLOPE},
        candidate=True,
        citation="De Soto, Klein and Beckman 2006, Solar Energy 80, 78-88",
    )
