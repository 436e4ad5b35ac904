"""Each point's error in units of its own noise, to which the voltage adds through the curve's slope."""

import numpy as np

import pvcore
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.physics import Floats

PVCORE_API = 1

_TYPICAL = {"current_noise_percent": 0.1, "voltage_noise_percent": 0.03}
_WEIGHT_RANGE = 1e-3  # a noise stated in per cent alone vanishes at zero current, and that point would rule


def _slope(curve: pvcore.Curve) -> Floats:
    """dI/dV from a first one-diode fit, since differences of noisy points are mostly noise."""
    pilot = pvcore.fit_all(curve)[0]
    if pilot.status == "failed":
        voltage, first, place = np.unique(curve.voltage, return_index=True, return_inverse=True)
        return np.gradient(curve.current[first], voltage)[place] if voltage.size > 1 else 0 * curve.voltage
    circuit = pilot.circuit()
    *_, by_current, by_voltage = circuit.derivatives(curve.voltage, circuit.current(curve.voltage))
    return -by_voltage / by_current


def weights(curve: pvcore.Curve, **noise: float) -> Floats:
    """Fixed before the search: weights that moved with the parameters would reward a steep curve."""
    if not any(noise.values()):
        noise = noise | _TYPICAL
    sigma = np.hypot(noise["current_noise"], noise["current_noise_percent"] / 100 * curve.current)
    in_voltage = np.hypot(noise["voltage_noise"], noise["voltage_noise_percent"] / 100 * curve.voltage)
    if in_voltage.any():
        sigma = np.hypot(sigma, _slope(curve) * in_voltage)
    if not sigma.any():
        raise pvcore.InputError(
            pvcore.Diagnostic.error(
                "zero-noise", "The stated noise is zero at every point. Give --set current_noise=AMPERES."
            )
        )
    return 1 / np.maximum(sigma, _WEIGHT_RANGE * np.median(sigma[sigma > 0]))


@compiled
def errors(modelled: Floats, voltage: Floats, current: Floats, prepared: Floats) -> Floats:
    for row in range(modelled.shape[0]):
        for point in range(current.size):
            modelled[row, point] = (modelled[row, point] - current[point]) * prepared[point]
    return modelled


def remarks(source: pvcore.Curve, result: pvcore.FitResult, **noise: float) -> list[str]:
    if not any(noise.values()):
        typical = " and ".join(f"{name}={value}" for name, value in _TYPICAL.items())
        text = f"No noise was stated, so the weights assume {typical}. State your own with --set."
        return [pvcore.Diagnostic.note("assumed-noise", text)]
    if result.points > 15 and not 0.5 < result.value < 2:
        text = f"The errors are {result.value:.2g} times the stated noise. Check that noise, and the model."
        return [pvcore.Diagnostic.note("noise-mismatch", text)]
    return []


@pvcore.hookimpl
def pvcore_objective() -> pvcore.Objective:
    return pvcore.Objective(
        errors=errors,
        prepare=weights,
        remarks=remarks,
        unit="",
        options=(
            pvcore.Option("current_noise", 0.0, "Standard deviation of the current, in A.", minimum=0),
            pvcore.Option("current_noise_percent", 0.0, "A further part, in % of the reading.", minimum=0),
            pvcore.Option("voltage_noise", 0.0, "Standard deviation of the voltage, in V.", minimum=0),
            pvcore.Option("voltage_noise_percent", 0.0, "A further part, in % of the reading.", minimum=0),
        ),
    )
