"""From measured curves and a plan to problems that an optimizer can work on."""

import functools
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from pvcore.engine import state as layout
from pvcore.engine.problem_set import ProblemSet
from pvcore.engine.residuals import from_shape
from pvcore.fitting.plan import Plan
from pvcore.fitting.refusals import NO_POINTS
from pvcore.fitting.trimming import REFUSAL
from pvcore.io import datasets
from pvcore.plugin import registry
from pvcore.plugin.model import SCALES
from pvcore.toolkit.measured.measuring import measure
from pvcore.types.box import Box
from pvcore.types.curve import Curve, Floats
from pvcore.types.curve_table import CurveTable
from pvcore.types.datasheet import Datasheet
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import InputError, UsageError, unknown_name
from pvcore.types.features import Features
from pvcore.types.result_table import ResultTable

_DARK, _FLIPPED, _POINTS, _THERMAL_VOLTAGE = map(
    Features._fields.index, ("dark", "flipped", "points", "thermal_voltage")
)
_MANY_POINTS, _THINNED = 8192, 2048


class Measured:
    """Curves in order and with the generator's sign, a row of Features for each, and the scales of its box."""

    def __init__(
        self, curves: CurveTable, features: Floats, scales: Floats, sheets: Sequence[Datasheet]
    ) -> None:
        self.curves, self.features, self.scales, self.sheets = curves, features, scales, sheets
        self.dark: list[int] = features[:, _DARK].nonzero()[0].tolist()
        self.empty: dict[int, str] = {}
        if len(features) > 1 or not curves.voltage.size:
            for row in np.flatnonzero(features[:, _POINTS] == 0).tolist():
                self.empty[row] = curves.origins.get(row, {}).get(REFUSAL, NO_POINTS)

    @classmethod
    def of(cls, curves: CurveTable, sheets: Sequence[Datasheet] = ()) -> "Measured":
        return cls(*measure(curves), sheets)

    def take(self, rows: Sequence[int]) -> "Measured":
        if len(rows) == len(self.features):
            return self
        sheets = self.sheets and [self.sheets[row] for row in rows]
        return Measured(self.curves[np.array(rows)], self.features[rows], self.scales[rows], sheets)

    def source(self, row: int) -> Curve | Datasheet:
        return self.sheets[row] if self.sheets else self.curves[row]


def prepare_for_model(plan: Plan, measured: Measured, errors: dict[int, str]) -> Measured:
    assert plan.model.prepare is not None
    given = list(measured.curves)
    curves = given.copy()
    for row, curve in enumerate(given):
        try:
            if row not in errors and curve.voltage.size:
                returned = plan.callbacks.ask_model(plan.model.prepare, curve=curve)
                curves[row] = _with_points_of(plan, curve, returned)
        except InputError as error:
            errors[row] = error.about(curve.name)
    if curves == given:  # the very same objects
        return measured
    prepared = Measured.of(CurveTable.of(curves), measured.sheets)
    prepared.features[:, _FLIPPED] = measured.features[:, _FLIPPED]
    return prepared


def _with_points_of(plan: Plan, curve: Curve, prepared: object) -> Curve:
    """A model may change the points and add messages. All else stays the curve's own."""
    if not isinstance(prepared, Curve):
        fault = TypeError(f"prepare must return a pvcore.Curve, not {prepared!r:.40}")
        raise registry.blame("model", plan.model_name, fault)
    if prepared is curve:
        return curve
    notes, warnings = map(dict.fromkeys, (curve.notes + prepared.notes, curve.warnings + prepared.warnings))
    return evolve(curve, voltage=prepared.voltage, current=prepared.current, notes=notes, warnings=warnings)


def make_problems(plan: Plan, measured: Measured, errors: dict[int, str]) -> ProblemSet:
    """A problem for each curve that has no error. The objective may refuse further ones."""
    curves, count, prepared = measured.curves, len(measured.features), []
    for row in range(count) if plan.objective.prepare or plan.objective_options else ():
        try:
            if row not in errors:
                prepared.append(plan.callbacks.prepare(curves[row]))
        except InputError as error:
            errors[row] = error.about(curves.names[row])
    rows = np.delete(np.arange(count), list(errors)) if errors else None
    own = boxes = None
    if plan.model.box:
        with np.errstate(all="ignore"):
            own = plan.callbacks.ask_model(plan.model.box, features=Features(*measured.features.T))
    if plan.box != "auto":
        filled = (row for row in range(count) if row not in measured.empty)
        boxes = {row: _named_box(plan, measured.source(row)) for row in filled}
    thermal_voltages = measured.features[:, _THERMAL_VOLTAGE]
    vectors = plan.bounds.vectors(measured.scales, thermal_voltages, own, boxes, measured.dark or None)
    points = curves.offsets, curves.voltage, curves.current
    return ProblemSet(plan.callbacks, vectors, *points, thermal_voltages, prepared, rows)


def _named_box(plan: Plan, source: Curve | Datasheet) -> Box:
    if isinstance(plan.box, Box):
        return plan.box
    boxes = datasets.named_boxes(source) if isinstance(source, Curve) else {}
    if plan.objective.boxes is not None:
        boxes |= plan.callbacks.ask_objective(plan.objective.boxes, source=source)
    if plan.box not in boxes:
        cure = "" if boxes else " Set your own limits with --bound."
        raise UsageError(f"{source.name}: {unknown_name('box', plan.box, ['auto', *boxes])}{cure}")
    return boxes[plan.box]


def finds_least_rmse(plan: Plan) -> bool:
    unhindered = plan.box == "auto" and not plan.bounds.stated and plan.objective.errors is None
    return plan.fits_curves and plan.converges and unhindered


def set_starts(plan: Plan, problems: ProblemSet) -> None:
    """Begin at the user's start values. For a very long curve, least squares begins at the fit of its means."""
    assert plan.search is not None
    is_plain = not problems.prepared and plan.objective.errors is None
    if plan.start:
        values = _start_values(plan, problems)
        problems.start_from(range(len(values)), values, "started")
    elif problems.longest > _MANY_POINTS and is_plain and plan.search.optimizer.needs_residuals:
        for index in np.flatnonzero(problems.records["points"] > _MANY_POINTS).tolist():
            thinned = problems.thinned(index, max(problems.records["points"][index] // 10, _THINNED))
            set_starts(plan, thinned)
            plan.search.run(thinned)
            problems.start_from([index], thinned.vectors[:, layout.BEST], "local")


def _start_values(plan: Plan, problems: ProblemSet) -> Floats:
    """The user's values, and the model's first start for any parameter left out."""
    assert plan.start is not None
    thermal_voltages, values = problems.records["thermal_voltage"], []
    given = plan.start.vectors(np.ones((len(problems.rows), 2, len(SCALES))), thermal_voltages)[:, layout.LOW]
    for index, row in enumerate(problems.rows):
        problem = problems.problem(index)
        shaped = next(iter(problem.starts(0)), problem.shaped_box().mean(axis=0))
        own = [from_shape(*pair) for pair in zip(shaped, problems.vectors[row, layout.SHAPE])]
        values.append(own)
    return np.where(
        np.isin(range(given.shape[1]), list(plan.start.stated)), given, np.reshape(values, given.shape)
    )


def add_notes(plan: Plan, fits: ResultTable) -> None:
    """What came with each curve, and what the fit did or assumed without being told."""
    curves, features = fits.curves, fits._features
    if curves.notes or curves.warnings:
        fits._warnings.update({row: said for row, said in curves.warnings.items() if said})
        fits._notes.update({row: said for row, said in curves.notes.items() if said})
    unlit = plan.search is not None and plan.bounds.follows_light
    limited = plan.bounds.limits_ideality or plan.box != "auto"
    flags = zip(features[:, _FLIPPED].tolist(), features[:, _DARK].tolist())
    for row, ((flipped, dark), (cells, heat)) in enumerate(zip(flags, curves.conditions[:, :3:2].tolist())):
        if notes := _notes(flipped > 0, dark > 0 and unlit, cells != cells, heat != heat, limited):
            fits._notes[row] = (*fits._notes.get(row, ()), *notes)


@functools.cache
def _notes(flipped: bool, dark: bool, no_cells: bool, no_heat: bool, limited: bool) -> list[Diagnostic]:
    assumed = " and ".join(["one cell (--cells)"] * no_cells + ["25 °C (--temperature)"] * no_heat)
    effect = "The ideality is read with that" if limited else "Only the ideality depends on that"
    new_sign = Diagnostic.note(
        "sign-reversed", "The current rose with the voltage, so its sign was reversed."
    )
    no_light = Diagnostic.note("dark-curve", "This is a dark curve, so it is fitted with no photocurrent.")
    assumption = Diagnostic.note("assumed-conditions", f"Assumed {assumed}. {effect}.")
    return [new_sign] * flipped + [no_light] * dark + [assumption] * bool(assumed)
