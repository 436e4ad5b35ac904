"""One diode, with recombination in the intrinsic layer of a thin-film cell."""

from typing import Any

import numpy as np
from attrs import evolve

import pvcore
from pvcore.toolkit.devices import bishop88_arguments, box_scales
from pvcore.toolkit.diode import diode_parameters
from pvcore.toolkit.measured import Features, has_steps
from pvcore_thin_film import equation

PVCORE_API = 1

_BUILT_IN = (1.0, 5.0)  # of Voc
_MOST_LOSS = 0.95  # d2mutau over NsVbi
_SOFT_DIODE = 0.2  # n·Ns·Vt over Voc, beyond which a diode stands in for some other loss
_WORTH_SUGGESTING = 0.4  # of the RMSE of one plain diode


def _box(features: Features) -> dict[str, tuple[Any, Any]]:
    low, high = (end * box_scales(features)[1] for end in _BUILT_IN)
    return {"d2mutau": (0 * low, _MOST_LOSS * high), "NsVbi": (low, high)}


def _one_diode_error(fit: pvcore.FitResult) -> float:
    return next((tried["value"] for tried in fit.comparison if tried["model"] == "sdm"), 0.0)


def _has_soft_diode(fit: pvcore.FitResult) -> bool:
    soft = _SOFT_DIODE * fit.key_points["v_oc"] / fit.thermal_voltage
    return fit.diodes > 1 and any(0 < soft < fit.parameters[f"ideality_{k + 1}"] for k in range(fit.diodes))


def _candidate(fits: pvcore.ResultTable, features: Features) -> Any:
    wanted = (fits.scores.rmse > features.noise) & ~has_steps(features)
    for row in np.flatnonzero(wanted):
        fit = fits[row]
        # More diodes follow a thin film about as well, so where they gained little, it cannot gain enough.
        wanted[row] = _has_soft_diode(fit) and fit.value < 1.5 * _WORTH_SUGGESTING * _one_diode_error(fit)
    return wanted


def _prefer(result: pvcore.FitResult, rival: pvcore.FitResult) -> bool | pvcore.Diagnostic:
    """The diodes keep their place, since they fit as well."""
    if not result.value < _WORTH_SUGGESTING * _one_diode_error(rival):
        return False
    return pvcore.Diagnostic.note(
        "try-thin-film",
        "A diode with so large an ideality stands in for a photocurrent that falls with voltage, as in thin films. "
        f"--model thin-film describes that with {result.value / _one_diode_error(rival):.2f} of one diode's error, "
        "in parameters that pvlib can use.",
    )


def _review(result: pvcore.FitResult) -> list[pvcore.Diagnostic]:
    if not {"d2mutau", "NsVbi"} <= result.intervals.keys():
        return []
    text = (
        "d2mutau and NsVbi trade against each other. If you know the built-in voltage, hold it with "
        "--fix NsVbi=VOLTS: about 0.9 V for each junction of amorphous silicon in series."
    )
    return [pvcore.Diagnostic.note("built-in-voltage-free", text)]


@pvcore.hookimpl
def pvcore_model() -> pvcore.Model:
    *cell, shunt = diode_parameters(1)
    return pvcore.Model(
        parameters=[
            *cell,
            evolve(shunt, effective=True),  # recombination makes the same slope
            pvcore.Parameter("d2mutau", "V", 0.0, _MOST_LOSS, scale="voltage", minimum=0.0),
            pvcore.Parameter("NsVbi", "V", *_BUILT_IN, scale="voltage", minimum=0.0),
        ],
        imbalance=equation.imbalance,
        current=equation.solve_current,
        derivatives=equation.derivatives,
        starts=equation.starts,
        box=_box,
        priority=40,
        candidate=_candidate,
        prefer=_prefer,
        checks=[pvcore.Check(review=_review, priority=5)],
        pvlib=bishop88_arguments,
        single_peak=True,
        citation="Merten et al. 1998, IEEE Trans. Electron Devices 45, 423, doi:10.1109/16.658676",
    )
