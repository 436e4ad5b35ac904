"""How nearly other programs give a model back from its exported files.

python benchmarks/exports.py [MATRICES.csv]

MATRICES.csv holds the key points of each ``module`` at many conditions. Without it, bundled datasheets stand in.
"""

import logging
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pvlib.iotools import read_panond
from pvlib.pvsystem import calcparams_cec, calcparams_pvsyst, retrieve_sam, singlediode

import pvcore
from pvcore.toolkit.fit_report import fit_report
from pvcore.toolkit.physics import thermal_voltage
from pvcore.toolkit.reports import write

MATRICES = Path(__file__).parents[2] / "shared" / "data" / "matrices" / "mpert.csv"
LIGHT, HEAT = (
    each.ravel() for each in np.meshgrid([100.0, 200, 400, 600, 800, 1000, 1100], [-10.0, 15, 25, 50, 75])
)
PAN_NAMES = {
    "gamma_ref": "Gamma",
    "mu_gamma": "muGamma",
    "R_sh_ref": "RShunt",
    "R_sh_0": "Rp_0",
    "R_s": "RSerie",
}
PAN_NAMES |= {"R_sh_exp": "Rp_Exp", "cells_in_series": "NCelS"}
GAPS = {"mtCIS": 1.03, "mtCdTe": 1.5, "mtuCSi_aSiH": 1.7}


def from_pan(path: Path) -> dict[str, float]:
    pan = read_panond(path)["PVObject_"]
    junction = np.array([pan["Isc"] * pan["RSerie"], pan["Voc"]])
    flows = np.expm1(junction / (pan["Gamma"] * thermal_voltage(pan["NCelS"], 25)))
    light, dark = np.linalg.solve(
        np.column_stack([[1, 1], -flows]), junction / pan["RShunt"] + [pan["Isc"], 0]
    )
    stacked = pan["Voc"] / pan["NCelS"] // 0.65 if pan["Technol"] == "mtuCSi_aSiH" else 1
    model = {"I_L_ref": light, "I_o_ref": dark, "alpha_sc": pan["muISC"] / 1000}
    model["EgRef"] = stacked * GAPS.get(pan["Technol"], 1.121)
    return model | {name: pan[key] for name, key in PAN_NAMES.items()}


def from_sam(path: Path) -> dict[str, float]:
    row = retrieve_sam(path=str(path)).iloc[:, 0]
    return {
        name: row[name] for name in ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")
    }


def models_under(law: str) -> list[Any]:
    path = Path(sys.argv[1]) if len(sys.argv) > 1 else MATRICES
    if path.is_file():
        names = pd.read_csv(path)["module"].unique()
        return [pvcore.calibrate(path, module=name, law=law) for name in names]
    return list(pvcore.datasheet(["KC200GT", "SM55"], law=law))


def spice_error(fit: pvcore.FitResult, folder: Path) -> float:
    write(fit_report([fit]), folder / "model.cir")
    name, v_oc = fit.name.replace("-", "_"), fit.key_points["v_oc"]
    (folder / "sweep.cir").write_text(
        f"Sweep\n.include model.cir\nX1 out 0 {name}\nVload out 0 0\n.control\nset numdgt=14\n"
        f"dc Vload 0 {v_oc} {v_oc / 200}\nwrdata sweep.txt i(Vload)\nquit\n.endc\n.end\n"
    )
    subprocess.run(["ngspice", "-n", "-b", "sweep.cir"], cwd=folder, check=True, capture_output=True)
    voltage, current = np.loadtxt(folder / "sweep.txt").T
    return float(np.abs(current - fit.circuit().current(voltage)).max() / fit.key_points["i_sc"])


def main(folder: Path) -> None:
    logging.getLogger("pvcore").setLevel(logging.ERROR)
    for extension, law, read, calcparams in (
        ("pan", "pvsyst", from_pan, calcparams_pvsyst),
        ("sam", "cec", from_sam, calcparams_cec),
    ):
        errors = []
        for model in models_under(law):
            model.save(path := folder / f"model.{extension}")
            own, back = (
                singlediode(*calcparams(LIGHT, HEAT, **each))["p_mp"]
                for each in (model.to_pvlib(), read(path))
            )
            errors.append(np.abs(back / own - 1).max())
        print(f"{extension}: largest relative error of Pmp, over {len(errors)} modules: {max(errors):.1e}")
    if not shutil.which("ngspice"):
        print("ngspice is not installed.")
        return
    for name in ("sdm", "ddm", "tdm"):
        fits = [pvcore.fit(curve, model=name) for curve in ("rtc-france", "pwp201", "stm6-40-36")]
        print(
            f"cir, {name}: largest error of the current over Isc: {max(spice_error(fit, folder) for fit in fits):.1e}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
