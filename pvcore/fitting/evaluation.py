"""``evaluate``: how well given parameters describe a curve, and whether a claimed RMSE can be true."""

import math
from collections.abc import Mapping
from typing import Unpack

from pvcore.engine.bounds import covers, lookup
from pvcore.fitting import steps
from pvcore.fitting.api import Fittable, check_keywords, gather, only
from pvcore.fitting.plan import Plan, SourceOptions
from pvcore.io import datasets
from pvcore.toolkit.measured.features import ASSUMED
from pvcore.toolkit.references import best_known
from pvcore.types.curve import Curve, per_cell_factor, thermal_voltage
from pvcore.types.errors import UsageError, unknown_name
from pvcore.types.result import FitResult, with_warnings

CONVENTIONS = ("terminal", "per-cell", "lumped")
_AGREEMENT = 2e-3  # parameters printed to five digits move an RMSE by less than this


def evaluate(
    source: Fittable,
    param: Mapping[str, float],
    *,
    model: str | None = None,
    objective: str | None = None,
    set: Mapping[str, object] | None = None,
    convention: str = "terminal",
    claimed: float | None = None,
    **options: Unpack[SourceOptions],
) -> FitResult:
    """Score ``param``, which may hold ``nNsVth`` in place of ``ideality``, against one curve.

    ``per-cell`` takes currents and resistances of one cell, and ``lumped`` takes n·Ns as the ideality; the
    result is always at the terminals. ``claimed`` is a published RMSE to check.
    """
    check_keywords(options, SourceOptions.__optional_keys__)
    if convention not in CONVENTIONS:
        raise UsageError(unknown_name("convention", convention, CONVENTIONS))
    if claimed is not None and not 0 < claimed < math.inf:
        raise UsageError(f"The claimed RMSE must be above zero, not {claimed}.")
    choices = {"model": model, "objective": objective, "set": set}
    plan = Plan(choices, searches=False)
    subjects = gather(source, plan, options)
    results = []
    for subject in subjects:
        curve = subject if isinstance(subject, Curve) else subject.to_curve()
        values = _at_terminals(plan, param, convention, curve)
        results += steps.run(Plan(choices | {"fix": values}, searches=False), [subject])
    result = only(results, source)
    remarks = [] if claimed is None else _check_claim(result, claimed)
    if result.metrics["nrmse"] > 10:
        remarks.append(
            "These parameters miss the curve widely. Check that they are in SI units, and --convention."
        )
    return with_warnings(result, remarks)


def _at_terminals(plan: Plan, given: Mapping[str, float], convention: str, curve: Curve) -> dict[str, float]:
    values = dict(given)
    if convention != "terminal" and curve.cells is None:
        raise UsageError(f"The {convention} convention needs the number of cells in series. Give --cells.")
    cells, strings = curve.cells or 1, curve.strings or 1
    if "nNsVth" in values and "ideality" not in values and "ideality" in plan.bounds.names:
        temperature = ASSUMED["temperature"] if curve.temperature is None else curve.temperature
        whole = cells if convention == "terminal" else 1
        values["ideality"] = values.pop("nNsVth") / thermal_voltage(whole, temperature)
    for name in values:
        if name not in plan.bounds.names:
            raise UsageError(f"{plan.model_name}: {unknown_name('parameter', name, plan.bounds.names)}")
    if missing := [name for name in plan.bounds.names if name not in values]:
        raise UsageError(
            f"{plan.model_name} also needs {', '.join(missing)}. Give each as --param NAME=VALUE."
        )
    for parameter in plan.model.parameters:
        if convention == "per-cell":
            values[parameter.name] *= per_cell_factor(parameter.unit, cells, strings)
        elif convention == "lumped" and covers("ideality", parameter.name):
            values[parameter.name] /= cells
    return values


def _check_claim(result: FitResult, claimed: float) -> list[str]:
    solved, residual = result.metrics["rmse"], result.metrics["rmse_residual"]
    digits = len(f"{claimed:.12e}".partition("e")[0].rstrip("0")) - 1
    rounding = 0.5 * 10.0 ** (math.floor(math.log10(claimed)) - digits + 1)
    follows = [abs(claimed - value) <= _AGREEMENT * value + rounding for value in (solved, residual)]
    remarks = []
    if not any(follows):
        remarks.append(
            f"The claimed RMSE {claimed:.7g} does not follow from these parameters, which give "
            f"{residual:.7g} (rmse-residual) and {solved:.7g} (rmse)."
        )
    if result.curve is None:
        return remarks
    objective = "rmse" if follows[0] else "rmse-residual"
    known = {}
    for name, box in datasets.named_boxes(result.curve).items():
        if (best := best_known(result.name, result.model, objective, name)) is not None:
            known[name] = best, _inside(result.parameters, box.bounds)
    # The tightest box that holds the parameters; if none does, the one that allows the least.
    holding = [(best, name) for name, (best, inside) in known.items() if inside]
    best, name = (
        max(holding) if holding else min([(best, name) for name, (best, _) in known.items()] or [(0.0, "")])
    )
    if claimed + rounding < best * (1 - 1e-6):
        remarks.append(
            f"The claimed RMSE {claimed:.7g} lies below the best known {objective}, {best:.7g} in the box {name}."
        )
    return remarks


def _inside(values: Mapping[str, float], bounds: Mapping[str, tuple[float, float]]) -> bool:
    for name, value in values.items():
        low, high = lookup(bounds, name)
        if not low <= value <= high:
            return False
    return True
