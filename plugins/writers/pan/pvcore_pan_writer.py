"""One module as a PAN file, in the text layout of PVsyst 7."""

import logging
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

import pvcore
from pvcore.toolkit.exports import Module, modules_in
from pvcore.toolkit.reports import Report
from pvcore.toolkit.technology import material_gap, technology_of

PVCORE_API = 1

_TECHNOLOGIES = {
    "mono-Si": "mtSiMono",
    "multi-Si": "mtSiPoly",
    "HIT": "mtHIT",
    "CIGS": "mtCIS",
    "CdTe": "mtCdTe",
}
_TECHNOLOGIES |= {"a-Si": "mtuCSi_aSiH"}
_SHAPE = 1.7  # height over width
_CELLS_A_BYPASS_DIODE = 24

_log = logging.getLogger("pvcore")


def _technol(entry: Mapping[str, Any]) -> str:
    """The file cannot hold the band gap: a reader takes it from this name. So the model's own gap may choose it."""
    if entry.get("technology") in _TECHNOLOGIES:
        return _TECHNOLOGIES[entry["technology"]]
    gap = entry.get("calcparams_pvsyst", {}).get("EgRef")
    return next(
        (_TECHNOLOGIES[each] for each in ("CdTe", "CIGS") if material_gap(each, 0.0) == gap), "mtSiMono"
    )


def _band_gap(entry: Mapping[str, Any], v_oc: float) -> float:
    return float(material_gap(technology_of(_technol(entry)), v_oc / entry["conditions"]["cells"]))


def _text(value: Any) -> str:
    """Readers take an exponent for text, a comma for a list, and an equals sign for the end of the value."""
    if isinstance(value, float):
        return np.format_float_positional(value, precision=10, fractional=False, trim="0")
    return str(value).replace(",", ";").replace("=", "-")


def _assumptions(module: Module) -> list[str]:
    assumed = [
        "size (for 20 % efficiency)" if not module.has_area else "ratio of height to width",
        "bypass diodes",
    ]
    return assumed + ["technology"] * (module.entry.get("technology") not in _TECHNOLOGIES)


def _commercial(module: Module) -> dict[str, Any]:
    remarks = [module.remark, f"assumed: {'; '.join(_assumptions(module))}"]
    return {
        "Comment": "; ".join(filter(None, remarks)),
        "Flags": "$0041",
        "Manufacturer": "Unknown",
        "Model": module.name,
        "DataSource": f"pvcore {pvcore.__version__}",
        "Width": float(f"{math.sqrt(module.area / _SHAPE):.4g}"),
        "Height": float(f"{math.sqrt(module.area * _SHAPE):.4g}"),
    }


def _technical(module: Module) -> dict[str, Any]:
    """The key points are the model's, because a reader solves the photocurrent and the diode's current from them."""
    values, points, conditions = module.model.numbers(), module.key_points, module.entry["conditions"]
    warm_power = float(module.model.at(1000.0, 45.0).key_points()["p_mp"])
    fields = {
        "Technol": _technol(module.entry),
        "NCelS": values["cells_in_series"],
        "NCelP": conditions.get("strings") or 1,
        "NDiode": min(math.ceil(values["cells_in_series"] / _CELLS_A_BYPASS_DIODE), 3),
        "GRef": 1000,
        "TRef": 25.0,
        "PNom": points["p_mp"],
        "Isc": points["i_sc"],
        "Voc": points["v_oc"],
        "Imp": points["i_mp"],
        "Vmp": points["v_mp"],
        "muISC": 1000 * values["alpha_sc"],
        "muVocSpec": 1000 * module.beta_voc,
        "muPmpReq": 100 * (warm_power / points["p_mp"] - 1) / 20,
        "RShunt": values["R_sh_ref"],
        "Rp_0": values["R_sh_0"],
        "Rp_Exp": values["R_sh_exp"],
        "RSerie": values["R_s"],
        "Gamma": values["gamma_ref"],
        "muGamma": values["mu_gamma"],
    }
    return fields | ({"NOCT": conditions["noct"]} if conditions.get("noct") else {})


def render(report: Report) -> bytes:
    (module,) = modules_in(report, "a PAN file", "pvsyst", _band_gap, single=True)
    _log.warning(f"Note: check in PVsyst what the PAN file had to assume: {', '.join(_assumptions(module))}.")
    lines = ["PVObject_=pvModule", "  Version=7.2", "  Flags=$0043", "", "  PVObject_Commercial=pvCommercial"]
    lines += [f"    {key}={_text(value)}" for key, value in _commercial(module).items()]
    lines += ["  End of PVObject pvCommercial", ""]
    lines += [f"  {key}={_text(value)}" for key, value in _technical(module).items()]
    return "\r\n".join([*lines, "End of PVObject pvModule", ""]).encode()


@pvcore.hookimpl
def pvcore_writer() -> pvcore.Writer:
    return pvcore.Writer(render=render, takes="models")
