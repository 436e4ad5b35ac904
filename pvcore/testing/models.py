"""The contract of a model, tried across its automatic box for a cell and for a module."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from pvcore.engine import state as layout
from pvcore.engine.bounds import Bounds
from pvcore.engine.callbacks import ModelCallbacks
from pvcore.engine.calls import differentiate, run_model
from pvcore.engine.plain_model import PlainModel
from pvcore.engine.problem_set import ProblemSet
from pvcore.io import datasets
from pvcore.plugin.components import Objective
from pvcore.plugin.model import Model
from pvcore.plugin.variants import Variant, variants_of
from pvcore.testing.running import Breach
from pvcore.toolkit.diode import with_diode_defaults
from pvcore.toolkit.measured.measuring import measure
from pvcore.types.curve import Floats
from pvcore.types.curve_table import CurveTable
from pvcore.types.features import Features

_INNER, _CORNERS = 24, 24


class _Trial:
    """A model at the voltages of a bundled curve, with ``rows`` of parameters: inner points, then corners."""

    def __init__(self, name: str, variant: Variant, curve: str) -> None:
        self.model, self.options, self.curve = with_diode_defaults(variant[0]), variant[1], curve
        points = datasets.bundled_curve(curve)
        if self.model.voltage or self.model.prepare:  # such a model may have no current in reverse bias
            forward = points.voltage > 0
            points = evolve(points, voltage=points.voltage[forward], current=points.current[forward])
        curves, features, scales = measure(CurveTable.of([points]))
        columns = Features(*features.T)
        self.voltage, self.current, self.vt = (
            curves.voltage,
            curves.current,
            float(columns.thermal_voltage[0]),
        )
        self.scale = np.abs(self.current).max()
        callbacks = ModelCallbacks(self.model, Objective(), {}, (name, ""), self.options)
        own = self.model.box and callbacks.ask_model(self.model.box, features=columns)
        vectors = Bounds(self.model.parameters, {}, {}).vectors(scales, columns.thermal_voltage, own)
        problems = ProblemSet(callbacks, vectors, curves.offsets, self.voltage, self.current, [self.vt])
        self.problem = problems.problem()
        self.box = low, high = vectors[0, layout.LOW : layout.HIGH + 1]
        rng = np.random.default_rng(0)
        shares = np.vstack(
            [rng.uniform(0.02, 0.98, (_INNER, low.size)), rng.integers(0, 2, (_CORNERS, low.size))]
        )
        on_log_axis = vectors[0, layout.AXIS] == layout.LOG
        self.rows = np.where(on_log_axis, low * (high / low) ** shares, low + shares * (high - low))

    def run(self, request: int, rows: Floats, current: Floats) -> Floats:
        out = np.empty((len(rows), self.voltage.size))
        run_model(self.problem, request, np.array(rows, ndmin=2), self.voltage, current.copy(), out)
        return out

    def solved(self, rows: Floats) -> Floats:
        return self.run(layout.SOLVE, rows, self.current)

    def imbalance(self, row: Floats, current: Floats) -> Floats:
        return self.run(layout.IMBALANCE, row[None], current)[0]

    def refuse(self, wrong: NDArray[np.bool_], row: Floats, fault: str, cure: str) -> None:
        """Raise a Breach at the first voltage where ``wrong`` is true, if any."""
        if wrong.any():
            values = ", ".join(f"{each.name}={value:.4g}" for each, value in zip(self.model.parameters, row))
            raise Breach(
                f"{fault} at {self.voltage[wrong.argmax()]:g} V of {self.curve}, with {values}. {cure}"
            )


def _trials(name: str, model: Model) -> Iterator[_Trial]:
    variants = variants_of(name, model, {})
    return (_Trial(name, each, curve) for each in variants for curve in ("rtc-france", "pwp201"))


def runs(name: str, model: Model) -> None:
    trial = next(_trials(name, model))
    trial.solved(trial.rows[:3])
    trial.run(layout.IMBALANCE, trial.rows[:3], trial.current)
    trial.problem.starts(0)


def imbalance_falls_with_current(name: str, model: Model) -> None:
    for trial in _trials(name, model):
        for row in trial.rows[:_INNER]:
            if trial.model.voltage is not None:
                currents = np.linspace(-0.2, 1, trial.voltage.size) * trial.scale
                volts = PlainModel(trial.model, trial.options).voltage(row[None], currents[None], trial.vt)[0]
                cure = "Give the voltage at each current, with generated current positive."
                trial.refuse(np.diff(volts, append=-np.inf) > 0, row, "The voltage rises with current", cure)
            here, above = (trial.imbalance(row, trial.current + step * trial.scale) for step in (0, 1e-3))
            cure = "Return the equation's right side minus `current`, with generated current positive."
            trial.refuse(
                (above >= here) & np.isfinite(here), row, "The imbalance does not fall with current", cure
            )


def current_zeroes_the_imbalance(name: str, model: Model) -> None:
    cure = "Make `current` solve the equation of `imbalance`, or leave it out and pvcore will."
    if model.current is None:
        cure = "Make `imbalance` continuous and falling in current."
    for trial in _trials(name, model):
        for row, solved in zip(trial.rows, trial.solved(trial.rows)):
            known = np.isfinite(solved)
            solved = np.where(known, solved, 0.0)
            step = 1e-8 * (np.abs(solved) + trial.scale)
            crosses = trial.imbalance(row, solved - step) * trial.imbalance(row, solved + step) <= 0
            trial.refuse(known & ~crosses, row, "The solved current is not a zero of the imbalance", cure)


def derivatives_match_differences(name: str, model: Model) -> str | None:
    if model.derivatives is None:
        return "It gives none, so pvcore takes finite differences."
    for trial in _trials(name, model):
        reference = PlainModel(evolve(trial.model, derivatives=None), trial.options)
        names = [*reference.names, "current", "voltage"]
        shapes = [parameter.shape for parameter in trial.model.parameters] + ["linear"] * 2
        for row, solved in zip(trial.rows[:_INNER], trial.solved(trial.rows[:_INNER])):
            given = np.empty((len(names), solved.size))
            differentiate(trial.problem, row.copy(), trial.voltage, solved, given)
            expected = reference.derivatives(row[None], trial.voltage, solved, trial.vt, trial.box)
            sizes = [*np.maximum(np.abs(row), 1e-3 * (trial.box[1] - trial.box[0])), trial.scale, trial.vt]
            for index, (key, shape) in enumerate(zip(names, shapes)):
                by = {"linear": key, "log": f"ln({key})", "reciprocal": f"1/{key}"}[shape]
                size = sizes[index] if shape == "linear" else 1.0 if shape == "log" else 1 / row[index]
                rounding = 1e-8 * (trial.scale + np.abs(solved).max()) / size
                near = (
                    np.abs(given[index] - expected[index]) <= 1e-4 * np.abs(expected[index]).max() + rounding
                )
                wrong = ~near & np.isfinite(expected[index])
                at = wrong.argmax()
                fault = f"The derivative by {by} is {given[index, at]:.6g}, not {expected[index, at]:.6g},"
                trial.refuse(wrong, row, fault, "Correct it, or leave out `derivatives`.")
    return None


def batch_equals_one_at_a_time(name: str, model: Model) -> None:
    cure = "Each parameter is a column with a row for each candidate: do not sum, index or branch across it."
    for trial in _trials(name, model):
        rows = trial.rows[:9]
        for request, what in ((layout.IMBALANCE, "imbalance"), (layout.SOLVE, "current")):
            for row, together in zip(rows, trial.run(request, rows, trial.current)):
                alone = trial.run(request, row[None], trial.current)[0]
                same = np.isclose(together, alone, rtol=1e-9, atol=1e-9 * trial.scale, equal_nan=True)
                trial.refuse(~same, row, f"The {what} depends on the other candidates", cure)


def finite_across_the_box(name: str, model: Model) -> None:
    cure = "Narrow that Parameter's low and high, or guard the division, power or logarithm."
    for trial in _trials(name, model):
        for row, solved in zip(trial.rows, trial.solved(trial.rows)):
            trial.refuse(np.isnan(trial.imbalance(row, trial.current)), row, "The imbalance is NaN", cure)
            trial.refuse(~np.isfinite(solved), row, "The current is not finite", cure)


CHECKS = {
    "model": (
        runs,
        imbalance_falls_with_current,
        current_zeroes_the_imbalance,
        derivatives_match_differences,
        batch_equals_one_at_a_time,
        finite_across_the_box,
    )
}
