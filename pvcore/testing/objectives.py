"""The contract of an objective, tried on exact data from a one-diode module."""

import functools

import numpy as np
from attrs import evolve

from pvcore.engine import state as layout
from pvcore.engine.callbacks import ModelCallbacks
from pvcore.engine.circuit import Circuit
from pvcore.engine.problem_set import ProblemSet
from pvcore.plugin.components import Objective, parse_options
from pvcore.testing.running import Breach
from pvcore.toolkit.diode import diode_model
from pvcore.types.curve import Curve, Floats, thermal_voltage
from pvcore.types.datasheet import Datasheet

_MODEL = diode_model(1)
_TRUE = np.array([5.0, 2e-8, 1.2, 0.3, 250.0])
_WRONG = _TRUE * np.array([[1.05, 1, 1, 1, 1], [0.95, 1, 1, 1, 1], [1, 3, 1, 1.5, 0.5]])
_CELLS, _TEMPERATURE = 36, 25.0
_VT = thermal_voltage(_CELLS, _TEMPERATURE)


@functools.cache
def _exact(takes: str) -> Curve:
    circuit = Circuit(_MODEL, {each.name: value for each, value in zip(_MODEL.parameters, _TRUE)}, _VT)
    key = circuit.key_points()
    if takes == "datasheets":
        return Datasheet(
            i_sc=key["i_sc"], v_oc=key["v_oc"], i_mp=key["i_mp"], v_mp=key["v_mp"], cells=_CELLS
        ).to_curve()
    voltage = np.linspace(-0.02, 1.01, 41) * key["v_oc"]
    return Curve(voltage, circuit.current(voltage), cells=_CELLS, temperature=_TEMPERATURE, irradiance=1000)


class _Scorer:
    def __init__(self, name: str, objective: Objective) -> None:
        self.callbacks = ModelCallbacks(_MODEL, objective, parse_options(objective.options, {}), ("", name))
        self.curve = _exact(objective.takes)

    def values(self, rows: Floats, curve: Curve | None = None, prepared: Floats | None = None) -> Floats:
        curve = curve or self.curve
        vectors = np.zeros((1, layout.VECTOR_ROWS, _TRUE.size))
        vectors[0, layout.HIGH], vectors[0, layout.UNIT] = 10 * _TRUE, 1.0
        points = curve.voltage.copy(), curve.current.copy()
        prepared = self.callbacks.prepare(curve) if prepared is None else prepared
        problems = ProblemSet(
            self.callbacks, vectors, np.array([0, curve.voltage.size]), *points, [_VT], [prepared]
        )
        problems.records["budget"] = len(rows)
        return problems.problem().evaluate(rows)


def runs(name: str, objective: Objective) -> None:
    _Scorer(name, objective).values(_WRONG)


def zero_on_exact_data(name: str, objective: Objective) -> None:
    scorer = _Scorer(name, objective)
    exact, wrong = scorer.values(_TRUE[None])[0], scorer.values(_WRONG)
    if not abs(exact) <= 1e-9 + 1e-6 * np.abs(wrong[np.isfinite(wrong)]).max(initial=0.0):
        raise Breach(
            f"The parameters that made the data score {exact:.3g}. Every error must vanish where modelled "
            "equals current, also where the current is zero or negative."
        )


def positive_on_wrong_parameters(name: str, objective: Objective) -> None:
    scorer = _Scorer(name, objective)
    for row in _WRONG:
        if not 0 < (value := scorer.values(row[None])[0]) < np.inf:
            raise Breach(
                f"Parameters that miss the curve by a few percent score {value:.3g}. The value is minimised, "
                "so errors of either sign must raise it, and it must stay finite."
            )


def independent_of_point_order(name: str, objective: Objective) -> str | None:
    if objective.takes == "datasheets":
        return "A datasheet's three points have a fixed order."
    scorer = _Scorer(name, objective)
    curve, prepared = scorer.curve, scorer.callbacks.prepare(scorer.curve)
    order = np.random.default_rng(0).permutation(curve.voltage.size)
    shuffled = evolve(curve, voltage=curve.voltage[order], current=curve.current[order])
    # prepare may rely on rising voltages, as in a fit. What it made for each point then moves with the point.
    head = prepared.size % order.size
    moved = np.append(prepared[:head], prepared[head:].reshape(-1, order.size)[:, order])
    expected = scorer.values(_WRONG)
    if not any(
        np.allclose(scorer.values(_WRONG, shuffled, each), expected, 1e-9, 0) for each in (moved, None)
    ):
        raise Breach(
            "Shuffling the points changes the value. Treat each point on its own, and weight it by its "
            "voltage or current, not by its position."
        )
    return None


def batch_equals_one_at_a_time(name: str, objective: Objective) -> None:
    scorer = _Scorer(name, objective)
    if not np.allclose(scorer.values(_WRONG), [scorer.values(row[None])[0] for row in _WRONG], 1e-9, 0):
        raise Breach(
            "A candidate's value depends on the other candidates. `modelled` has a row for each: take scales "
            "from `current`, and reduce with axis=1."
        )


CHECKS = {
    "objective": (
        runs,
        zero_on_exact_data,
        positive_on_wrong_parameters,
        independent_of_point_order,
        batch_equals_one_at_a_time,
    )
}
