"""How well ``pvcore translate`` corrects curves to STC, with no coefficient given.

python benchmarks/translate.py [OUTDOOR.csv]

The exact curves are pvlib's, of one module under PVsyst's law. OUTDOOR.csv holds measured curves of a 36-cell module.
"""

import itertools
import sys
from pathlib import Path

import numpy as np
from pvlib.pvsystem import calcparams_pvsyst, i_from_v, singlediode

import pvcore

MODULE = {"alpha_sc": 0.004, "gamma_ref": 1.05, "mu_gamma": -0.0004, "I_L_ref": 9.0, "I_o_ref": 3e-10}
MODULE |= {"R_sh_ref": 400.0, "R_sh_0": 1600.0, "R_s": 0.3, "cells_in_series": 60}
OUTDOOR = Path(__file__).parents[2] / "shared" / "data" / "outdoor-500-curves.csv"


def exact_curve(irradiance: float, temperature: float) -> pvcore.Curve:
    circuit = calcparams_pvsyst(irradiance, temperature, **MODULE)
    voltage = np.linspace(0, singlediode(*circuit)["v_oc"], 200)
    current = i_from_v(voltage, *circuit)
    return pvcore.Curve(voltage, current, cells=60, irradiance=irradiance, temperature=temperature)


def main() -> None:
    truth = singlediode(*calcparams_pvsyst(1000, 25, **MODULE))
    warm = singlediode(*calcparams_pvsyst(1000, 45, **MODULE))
    beta = float(warm["v_oc"] - truth["v_oc"]) / 20
    temperatures = 15, 25, 45, 65
    near = [exact_curve(*each) for each in itertools.product((600, 800, 1000, 1100), temperatures)]
    weak = [exact_curve(200, each) for each in temperatures]
    cases = {
        "16 curves, 600 to 1100 W/m²": (near, slice(None), {}),
        "each alone, with alpha and beta": (near, slice(None), {"by": "curve", "alpha": 0.004, "beta": beta}),
        "4 more at 200 W/m²": (near + weak, slice(-4, None), {}),
    }
    print("Exact curves, 15 to 65 °C: the largest error in % of Isc, Voc and Pmp")
    for (label, (curves, judged, options)), procedure in itertools.product(cases.items(), (1, 2, 4)):
        options = options | ({"beta": None} if procedure == 4 else {})
        table = pvcore.translate(curves, procedure=procedure, **options).to_dataframe()[judged]
        errors = [100 * (table[name] / truth[name] - 1).abs().max() for name in ("i_sc", "v_oc", "p_mp")]
        print(f"  {label:32} procedure {procedure}: " + "  ".join(f"{error:5.2f}" for error in errors))
    path = Path(sys.argv[1]) if len(sys.argv) > 1 else OUTDOOR
    if not path.is_file():
        print("No file of outdoor curves was given.")
        return
    curves = pvcore.read_curves(path, cells=36)
    print(f"{len(curves)} outdoor curves")
    for procedure in (1, 2, 4):
        (device,) = pvcore.translate(curves, procedure=procedure).devices
        found = ", ".join(f"{name} {value:.3g}" for name, value in device.coefficients.items())
        print(
            f"  procedure {procedure}: Pmp {device.mean['p_mp']:.1f} W, spread {100 * device.spread['p_mp']:.2f} %; "
            f"Voc {device.mean['v_oc']:.2f} V, spread {100 * device.spread['v_oc']:.2f} %; {found}"
        )


if __name__ == "__main__":
    main()
