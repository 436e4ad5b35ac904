"""For each problem: the value to reach, the difference that counts, and what is proven."""

import math
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

import pvcore
from pvcore_compare.cases import Case
from pvcore_compare.results import Published, Target
from pvcore_compare.statistics import TIE

# Both are absolute, or shares of the largest current where the value is in amperes.
_NEGLIGIBLE = 1e-8  # counts as zero
_ROUNDING = 1e-13  # the noise of a sum of terms as large as that current


def target_of(case: Case, reference: float | None, lowest: float, tolerance: float) -> Target:
    """``reference`` is what least squares reaches, and ``lowest`` the best of all runs."""
    scale = 1.0
    if case.subject is not None and math.isfinite(lowest):
        curve = case.subject if isinstance(case.subject, pvcore.Curve) else case.subject.to_curve()
        if pvcore.load("objective", case.options["objective"]).unit == "A":
            scale = float(np.abs(curve.current).max())
    negligible = _NEGLIGIBLE * scale if not case.resolution else case.resolution
    if case.best_known is not None:
        value, origin = case.best_known, "on record"
    elif reference is not None and not lowest < reference - max(TIE * reference, negligible):
        value, origin = reference, "by least squares"
    else:
        value, origin = lowest, "the lowest of these runs"
    is_zero = abs(value) < negligible
    usual = negligible if is_zero else _ROUNDING * scale
    return Target(
        best_known=float(value),
        threshold=value + max(tolerance * abs(value), negligible * is_zero),
        origin=origin,
        resolution=usual if case.resolution is None else case.resolution,
        lower_bound=case.lower_bound,
        published=tuple(
            Published(source=source, value=text, impossible=is_impossible(text, case.lower_bound))
            for source, text in {**case.published, **case.quoted}.items()
        ),
    )


def is_impossible(printed: str, lower_bound: float | None) -> bool:
    """Whether every value that rounds to ``printed`` is below the bound."""
    value = Decimal(printed)
    half_digit = Decimal(5).scaleb(int(value.as_tuple().exponent) - 1) if value else 0
    return lower_bound is not None and value + half_digit < Decimal(lower_bound)


def impossible_claims(case: Case) -> Iterator[pvcore.Diagnostic]:
    stated = {f"the value of {source}": text for source, text in case.quoted.items()}
    if case.best_known is not None and case.is_best_known_stated:
        stated["best_known"] = repr(float(case.best_known))
    for name, text in stated.items():
        if is_impossible(text, case.lower_bound):
            yield pvcore.Diagnostic.warning(
                "impossible-value",
                f"{case.label}: {name}, {text}, is impossible, since no parameters in this box give less than "
                f"{case.lower_bound:.7g}. Check that it is for the same curve, objective and box.",
            )
