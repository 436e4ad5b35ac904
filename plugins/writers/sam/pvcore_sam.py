"""Modules as rows of the CEC library of the System Advisor Model (SAM)."""

import csv
import datetime
import io
import logging
import re
from typing import Any

import pvcore
from pvcore.toolkit.desoto import SILICON_GAP
from pvcore.toolkit.exports import Module, distinct, modules_in
from pvcore.toolkit.reports import Report, spreadsheet_text

PVCORE_API = 1

# Each column with its unit and SAM's variable: the three rows at the head of the library.
_COLUMNS = {
    "Name": ("Units", "[0]"),
    "Technology": ("", "cec_material"),
    "Bifacial": ("", "lib_is_bifacial"),
    "STC": ("", ""),
    "PTC": ("", ""),
    "A_c": ("m2", "cec_area"),
    "Length": ("m", ""),
    "Width": ("m", ""),
    "N_s": ("", "cec_n_s"),
    "I_sc_ref": ("A", "cec_i_sc_ref"),
    "V_oc_ref": ("V", "cec_v_oc_ref"),
    "I_mp_ref": ("A", "cec_i_mp_ref"),
    "V_mp_ref": ("V", "cec_v_mp_ref"),
    "alpha_sc": ("A/K", "cec_alpha_sc"),
    "beta_oc": ("V/K", "cec_beta_oc"),
    "T_NOCT": ("C", "cec_t_noct"),
    "a_ref": ("V", "cec_a_ref"),
    "I_L_ref": ("A", "cec_i_l_ref"),
    "I_o_ref": ("A", "cec_i_o_ref"),
    "R_s": ("Ohm", "cec_r_s"),
    "R_sh_ref": ("Ohm", "cec_r_sh_ref"),
    "Adjust": ("%", "cec_adjust"),
    "gamma_r": ("%/K", "cec_gamma_r"),
    "BIPV": ("", ""),
    "Version": ("", ""),
    "Date": ("", ""),
}
_TECHNOLOGIES = {
    "mono-Si": "Mono-c-Si",
    "HIT": "Mono-c-Si",
    "multi-Si": "Multi-c-Si",
    "CdTe": "CdTe",
    "CIGS": "CIGS",
}
_TECHNOLOGIES |= dict.fromkeys(("a-Si", "thin film"), "Thin Film")
_TYPICAL_NOCT = 45.0

_log = logging.getLogger("pvcore")


def _assumptions(module: Module) -> list[str]:
    """SAM needs both to find the cells' temperature. pvlib's ``calcparams_cec`` needs neither."""
    area = ["A_c (for 20 % efficiency)"] * (not module.has_area)
    return area + [f"T_NOCT ({_TYPICAL_NOCT:g} C)"] * (not module.entry["conditions"].get("noct"))


def _row(name: str, module: Module, today: datetime.date) -> list[Any]:
    points, conditions, assumed = module.key_points, module.entry["conditions"], _assumptions(module)
    remarks = (
        f"pvcore {pvcore.__version__}",
        module.remark,
        f"assumed {' and '.join(assumed)}" * bool(assumed),
    )
    cells = module.model.numbers() | {
        "Name": name,
        "Technology": _TECHNOLOGIES.get(module.entry.get("technology") or ""),
        "Bifacial": 0,
        "STC": points["p_mp"],
        "A_c": module.area,
        "N_s": conditions["cells"],
        "I_sc_ref": points["i_sc"],
        "V_oc_ref": points["v_oc"],
        "I_mp_ref": points["i_mp"],
        "V_mp_ref": points["v_mp"],
        "beta_oc": module.beta_voc,
        "T_NOCT": conditions.get("noct") or _TYPICAL_NOCT,
        "gamma_r": float(module.model.coefficients(points)["gamma_pmp"]),
        "BIPV": "N",
        "Version": "; ".join(filter(None, remarks)),
        "Date": f"{today.month}/{today.day}/{today.year}",
    }
    return [f"{value:.10g}" if isinstance(value, float) else value for value in map(cells.get, _COLUMNS)]


def render(report: Report) -> bytes:
    modules = modules_in(report, "SAM's library", "cec", lambda entry, v_oc: SILICON_GAP)
    if assumed := dict.fromkeys(each for module in modules for each in _assumptions(module)):
        _log.warning(
            f"Note: before you use the row in SAM, correct what it had to assume: {', '.join(assumed)}."
        )
    # pvlib turns punctuation into underscores, and the names must differ even then.
    names = distinct(
        (spreadsheet_text(module.name) for module in modules), lambda name: re.sub(r"\W", "_", name)
    )
    text, today = io.StringIO(), datetime.date.today()
    table = csv.writer(text)
    table.writerows([_COLUMNS, *zip(*_COLUMNS.values())])
    table.writerows(_row(name, module, today) for name, module in zip(names, modules))
    return text.getvalue().encode()


@pvcore.hookimpl
def pvcore_writer() -> pvcore.Writer:
    return pvcore.Writer(render=render, takes="models")
