"""Which fits can be proved, and to how small a gap."""

import sys

import numpy as np

from pvcore import Diagnostic, FitResult

MODELS, OBJECTIVES = ("sdm", "ddm", "tdm"), ("rmse", "rmse-residual")
MOST_POINTS = 100_000


def least_gap(fit: FitResult) -> float:
    """A gap that the allowance for rounding is expected to leave room for."""
    assert fit.curve is not None
    eta = sys.float_info.epsilon * (400 + fit.points)
    return 10 * eta * float(np.abs(fit.curve.current).max()) / max(fit.value, sys.float_info.min)


def obstacle(fit: FitResult) -> Diagnostic | None:
    """Why no bound above zero can be proved for this fit, as the end of a sentence."""
    if fit.model not in MODELS:
        text = f"proofs cover the models sdm, ddm and tdm, not {fit.model}. Choose one with --model."
        return Diagnostic.warning("proof-other-model", text)
    if fit.objective not in OBJECTIVES or fit.curve is None:
        text = f"proofs cover rmse and rmse-residual without weights, not {fit.objective}. Choose one with --objective"
        if fit.parameters["photocurrent"] == 0:
            text += ", though on a dark curve both weigh only the highest currents"
        return Diagnostic.warning("proof-other-objective", text + ".")
    if least_gap(fit) > 1:
        text = (
            "it meets the points to within rounding, so the only bound is zero. No parameters can be better by more "
            f"than its own {fit.value:.2g} {fit.unit}."
        )
        return Diagnostic.warning("proof-exact-curve", text)
    for name, (low, high) in fit.bounds.items():
        if name.startswith("ideality") and not 1e-6 <= low <= high <= 1e12:
            text = (
                f"the box lets {name} run from {low:g} to {high:g}. Keep it from 1e-6 to 1e12 with --bound."
            )
            return Diagnostic.warning("proof-out-of-range", text)
    sizes = np.abs([fit.curve.voltage, fit.curve.current]).max(axis=1)
    if fit.points > MOST_POINTS or not 1e-20 < sizes.min() <= sizes.max() < 1e20:
        text = f"proofs cover up to {MOST_POINTS:,} points, with the largest values between 1e-20 and 1e20 V and A."
        return Diagnostic.warning("proof-out-of-range", f"{text} Thin the curve, or check its units.")
    return None
