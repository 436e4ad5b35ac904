"""``evaluate``: how well given parameters describe a curve, and whether a claimed RMSE can be true."""

import math
from collections.abc import Mapping
from typing import Any, Unpack

from pvcore.engine.bounds import covers, lookup
from pvcore.fitting import steps
from pvcore.fitting.api import only
from pvcore.fitting.inputs import gather
from pvcore.fitting.options import DEFAULT_MODEL, SourceOptions, check_keywords
from pvcore.fitting.plan import Plan
from pvcore.fitting.setup import Measured
from pvcore.fitting.trimming import Trim
from pvcore.io import datasets
from pvcore.plugin import registry
from pvcore.plugin.variants import variant_with
from pvcore.toolkit.references import best_known, proven_bound
from pvcore.types.curve import ASSUMED, Curve, per_cell_factor, thermal_voltage
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import UsageError, unknown_name
from pvcore.types.result import FitResult, with_warnings

CONVENTIONS = ("terminal", "per-cell", "lumped")
_AGREEMENT = 2e-3  # parameters printed to five digits move an RMSE by less than this


def evaluate(
    source: Any,
    param: Mapping[str, float],
    *,
    model: Any = None,
    objective: Any = None,
    set: Mapping[str, object] | None = None,
    convention: str = "terminal",
    claimed: float | None = None,
    voltage_range: tuple[float | None, float | None] | None = None,
    lead_resistance: float | None = None,
    **options: Unpack[SourceOptions],
) -> FitResult:
    """Score ``param``, which may hold ``nNsVth`` in place of ``ideality``, against one curve.

    The ``convention`` "per-cell" takes the currents and resistances of one cell, and "lumped" takes n·Ns as the
    ideality. The result is always at the terminals. ``claimed`` is a published RMSE to check.
    """
    check_keywords(options, SourceOptions.__optional_keys__)
    if convention not in CONVENTIONS:
        raise UsageError(unknown_name("convention", convention, CONVENTIONS))
    if claimed is not None and not 0 < claimed < math.inf:
        raise UsageError(f"The claimed RMSE must be above zero, not {claimed}.")
    param = dict(param)
    name, choices = registry.name_of("model", model or DEFAULT_MODEL), {"objective": objective, "set": set}
    variant = variant_with(name, registry.load("model", name), set or {}, param)
    plan = Plan(name, variant, choices, searches=False)
    curves, sheets = gather(source, plan, options)
    if len(curves) != 1:
        return only(curves, source)  # type: ignore[arg-type]
    values = _at_terminals(plan, param, convention, curves[0])
    measured = Measured.of(Trim(voltage_range, lead_resistance)(curves), sheets)
    missing = [name for name in plan.bounds.names if name not in values]
    if plan.model.box or not missing:  # a model's box may hold some parameters itself
        fits = steps.fit_model(Plan(name, variant, choices | {"fix": values}, searches=False), measured)
        missing = [name for name in missing if len({*fits[0].bounds.get(name, (0, 1))}) > 1]
    if missing:
        raise UsageError(f"{name} also needs {', '.join(missing)}. Give each as --param NAME=VALUE.")
    steps.review_fits(fits, sheets)
    result = only(fits, source)
    remarks = [] if claimed is None else _check_claim(result, claimed)
    if result.metrics["nrmse"] > 10:
        text = "These parameters miss the curve widely. Check that they are in SI units, and --convention."
        remarks.append(Diagnostic.warning("wide-miss", text))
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
    for parameter in (each for each in plan.model.parameters if each.name in values):
        if convention == "per-cell":
            values[parameter.name] *= per_cell_factor(parameter.unit, cells, strings)
        elif convention == "lumped" and covers("ideality", parameter.name):
            values[parameter.name] /= cells
    return values


def _check_claim(result: FitResult, claimed: float) -> list[Diagnostic]:
    solved, residual = result.metrics["rmse"], result.metrics["rmse_residual"]
    digits = len(f"{claimed:.12e}".partition("e")[0].rstrip("0")) - 1
    rounding = 0.5 * 10.0 ** (math.floor(math.log10(claimed)) - digits + 1)
    follows = [abs(claimed - value) <= _AGREEMENT * value + rounding for value in (solved, residual)]
    remarks = []
    if not any(follows):
        text = (
            f"The claimed RMSE {claimed:.7g} does not follow from these parameters, which give "
            f"{residual:.7g} (rmse-residual) and {solved:.7g} (rmse)."
        )
        remarks.append(Diagnostic.warning("claim-does-not-follow", text))
    if result.curve is None or not datasets.is_whole(result.curve):
        return remarks
    objective = "rmse" if follows[0] else "rmse-residual"
    known = {}
    for name, box in datasets.named_boxes(result.curve).items():
        if (best := best_known(result.name, result.model, objective, name)) is not None:
            known[name] = best, _inside(result.parameters, box.bounds)
    # The tightest box that holds the parameters; if none does, the one that allows the least.
    holding = [(best, name) for name, (best, inside) in known.items() if inside]
    every = [(best, name) for name, (best, _) in known.items()]
    best, name = max(holding) if holding else min(every, default=(0.0, ""))
    if claimed + rounding < best * (1 - 1e-6):
        text = f"The claimed RMSE {claimed:.7g} lies below the best known {objective}, {best:.7g} in the box {name}."
        if claimed + 2 * rounding < (proven_bound(result.name, result.model, objective, name) or 0):
            text += " No parameters in that box can reach it: that is proved."
        remarks.append(Diagnostic.warning("claim-below-best", text))
    return remarks


def _inside(values: Mapping[str, float], bounds: Mapping[str, tuple[float, float]]) -> bool:
    for name, value in values.items():
        low, high = lookup(bounds, name)
        if not low <= value <= high:
            return False
    return True
