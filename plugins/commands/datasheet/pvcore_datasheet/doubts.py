"""What is doubtful about a datasheet's model."""

from collections.abc import Mapping, Sequence
from typing import Any

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.laws import cold_voc_warning
from pvcore.toolkit.technology import THIN_FILMS, junctions

_PLAUSIBLE_IDEALITY, _PLAUSIBLE_GAP = (0.7, 2.5), (0.7, 1.9)
_GROSS_MISS = 0.3  # of the Voc coefficient: one of the two coefficients is probably wrong
_SILICON_FILL_FACTOR, _SILICON_VOLTS = (
    0.70,
    0.79,
)  # the least, and the most for a cell, at standard conditions
_THIN_FILM = Diagnostic.warning(
    "thin-film-law",
    "This looks like a thin film, to which the default law gives too much power in weak light: often 10 to 30 % "
    "at 200 W/m². Use --law pvsyst.",
)


def of_the_circuit(sheet: pvcore.Datasheet, ideality: float, fitted_gap: float | None) -> list[Diagnostic]:
    doubts = []
    if ideality < _PLAUSIBLE_IDEALITY[0] or (
        ideality > _PLAUSIBLE_IDEALITY[1] and ideality > _PLAUSIBLE_IDEALITY[1] * _stated_junctions(sheet)
    ):
        text = (
            f"The ideality, {ideality:.2f} a cell, is unphysical for one junction. The model still meets the key "
            "values. Check cells, beta_voc and Imp."
        )
        doubts.append(Diagnostic.warning("datasheet-ideality", text))
    if fitted_gap is not None and not _PLAUSIBLE_GAP[0] <= fitted_gap <= _PLAUSIBLE_GAP[1]:
        text = (
            f"The band gap that meets the temperature coefficient, {fitted_gap:.2f} eV, is unphysical. Check the "
            "coefficients and Imp, and trust the model less in weak light."
        )
        doubts.append(Diagnostic.warning("implausible-band-gap", text))
    return doubts


def _stated_junctions(sheet: pvcore.Datasheet) -> float:
    return float(junctions(sheet.technology, sheet.v_oc / sheet.cells)) if sheet.technology else 1.0


def of_the_default_law(sheet: pvcore.Datasheet) -> list[Diagnostic]:
    """A sheet that does not state its technology shows a thin film by a low fill factor or a high Voc."""
    if sheet.weak_light:
        return []
    if sheet.technology:
        return [_THIN_FILM] if sheet.technology in THIN_FILMS else []
    fill_factor = sheet.i_mp * sheet.v_mp / (sheet.i_sc * sheet.v_oc) + 0.001 * (sheet.temperature - 25)
    is_thin = fill_factor < _SILICON_FILL_FACTOR or (
        sheet.v_oc > _SILICON_VOLTS * sheet.cells and sheet.i_sc < 4.0 and sheet.temperature >= 20
    )
    return [_THIN_FILM] if is_thin else []


def of_the_voc_coefficient(
    sheet: pvcore.Datasheet, beta: float, cold_voc: float, by_voc: bool
) -> list[Diagnostic]:
    if sheet.beta_voc is None:
        return []
    cure = "Check beta_voc, and size strings by it."
    if not by_voc:
        cure = "To size strings with this model, meet that coefficient with --meet voc."
        if abs(beta / sheet.beta_voc - 1) > _GROSS_MISS:
            cure = f"Meeting gamma_pmp makes beta_voc {beta:.3g} V/K, not {sheet.beta_voc:.3g}. Check both. {cure}"
    return cold_voc_warning(cold_voc, sheet.v_oc, sheet.temperature, sheet.beta_voc, cure)


def of_another_law(
    sheet: pvcore.Datasheet, asked: Mapping[str, Any], achieved: Mapping[str, float], meets_gamma: bool
) -> list[Diagnostic]:
    """A law's bounds may keep it from the power coefficient, or it may get there at the cost of that of Isc."""
    misses = []
    if meets_gamma and abs(achieved["gamma_pmp"] - asked["gamma_pmp"]) > 0.01:
        misses.append(f"gamma_pmp is {achieved['gamma_pmp']:.3g} %/K, not {asked['gamma_pmp']:.3g}")
    if abs(achieved["alpha_sc"] - asked["alpha_sc"]) > 0.0005 * sheet.i_sc:
        misses.append(f"alpha_sc is {achieved['alpha_sc']:.3g} A/K, not {asked['alpha_sc']:.3g}")
    text = f"Under this law the model's {' and its '.join(misses)}. Check the coefficients, or choose another --law."
    return [Diagnostic.warning("coefficient-missed", text)] if misses else []


def of_weak_light(rows: Sequence[Mapping[str, float]]) -> list[Diagnostic]:
    worst = max(rows, key=lambda row: abs(row["achieved"] - row["asked"]), default=None)
    if worst is None or abs(worst["achieved"] - worst["asked"]) <= 0.01:
        return []
    text = (
        f"At {worst['irradiance']:g} W/m² the model has {100 * worst['achieved']:.1f} % of its full efficiency, and "
        f"the datasheet states {100 * worst['asked']:.1f} %. Check that value, or trust the model less in weak light."
    )
    return [Diagnostic.warning("weak-light-missed", text)]


def of_a_files_model(sheet: pvcore.Datasheet, p_mp: float) -> list[Diagnostic]:
    stated = sheet.i_mp * sheet.v_mp
    if abs(p_mp / stated - 1) <= 0.01:
        return []
    text = (
        f"The file's own model gives {p_mp:.4g} W, and its Imp and Vmp give {stated:.4g} W. Check the file, or "
        f"give --vmp {sheet.v_mp:g} to set its model aside and meet the key points."
    )
    return [Diagnostic.warning("file-model-differs", text)]
