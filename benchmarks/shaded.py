"""A shaded module's fit against SciPy's least_squares, and what steps cost under --model auto."""

import functools
import time

import numpy as np
from made_up_devices import Floats, shaded_module
from scipy.optimize import least_squares
from scipy.special import wrightomega
from timing import best_seconds

import pvcore

CURVES = 5  # for each number of groups
_cpu_seconds = functools.partial(best_seconds, repeats=3, clock=time.process_time)


class Peer:
    """The same equation in NumPy, solved by Newton's method in a bracket, with exact derivatives.

    Its unknowns are pvcore's: Iph, ln I0, 1/n, Rs, 1/Rsh, and the light and share of each further group.
    """

    def __init__(self, curve: pvcore.Curve, thermal_voltage: float, bypass: float) -> None:
        self.voltage, self.measured = curve.voltage, curve.current
        self.thermal_voltage, self.bypass = thermal_voltage, bypass
        self.solved = curve.current

    def _groups(self, x: Floats, current: Floats) -> tuple[Floats, ...]:
        """Each group's light, share, junction voltage, conductance and voltage at the terminals."""
        saturation, slope = np.exp(x[1]), self.thermal_voltage / x[2]
        lights, shares = np.append(1, x[5::2])[:, None], np.append(1 - x[6::2].sum(), x[6::2])[:, None]
        ratio, ohmic = (
            np.log(saturation / (x[4] * slope)),
            (lights * x[0] - current + saturation) / (x[4] * slope),
        )
        w = wrightomega(ratio + ohmic)
        junction = slope * np.where(w > 1, np.log(np.maximum(w, 1)) - ratio, ohmic - w)
        return lights, shares, junction, x[4] * (1 + w), np.maximum(junction - current * x[3], -self.bypass)

    def errors(self, x: Floats) -> Floats:
        current, low, high = (
            self.solved,
            np.full(self.voltage.size, -2 * x[0]),
            np.full(self.voltage.size, 2 * x[0]),
        )
        for _ in range(100):
            _, shares, _, conductance, volts = self._groups(x, current)
            excess = (shares * volts).sum(axis=0) - self.voltage
            low, high = np.where(excess > 0, current, low), np.where(excess > 0, high, current)
            resistance = (shares * (volts > -self.bypass) * (1 / conductance + x[3])).sum(axis=0)
            step = excess / np.maximum(resistance, 1e-30)
            if np.abs(step).max() < 1e-10 * x[0]:
                break
            inside = (low - 1e-12 <= current + step) & (current + step <= high + 1e-12)
            current = np.where(inside, current + step, 0.5 * (low + high))
        self.solved = current
        return current - self.measured

    def jacobian(self, x: Floats) -> Floats:
        lights, shares, junction, conductance, volts = self._groups(x, self.solved)
        working = shares * (volts > -self.bypass)
        weight, flow = working / conductance, (conductance - x[4]) * self.thermal_voltage / x[2]
        rows = np.empty((x.size, self.voltage.size))
        rows[0], rows[1] = (weight * lights).sum(axis=0), -(weight * (flow - np.exp(x[1]))).sum(axis=0)
        rows[2] = -(weight * flow * junction).sum(axis=0) / self.thermal_voltage
        rows[3], rows[4] = -working.sum(axis=0) * self.solved, -(weight * junction).sum(axis=0)
        rows[5::2], rows[6::2] = weight[1:] * x[0], volts[1:] - volts[0]
        return (rows / (weight + working * x[3]).sum(axis=0)).T


def _shaped(values: Floats) -> Floats:
    return np.array([values[0], np.log(values[1]), 1 / values[2], values[3], 1 / values[4], *values[5:-1]])


def _race(curve: pvcore.Curve, groups: int) -> tuple[float, float, float, float]:
    """The seconds of pvcore, of SciPy with exact derivatives and with its own, and the ratio of the RMSEs."""

    def ours() -> pvcore.FitResult:
        return pvcore.fit(curve, model="shaded", set={"groups": groups})

    result = ours()
    low, high = np.array(list(result.bounds.values())).T.copy()
    starts, voltage, current = np.empty((32, low.size)), curve.voltage.copy(), curve.current.copy()
    pvcore.load("model", "shaded").starts(
        0, voltage, current, np.ones_like(current), result.thermal_voltage, low, high, low, starts
    )
    start, bounds = _shaped(starts[0].clip(low, high)), np.sort([_shaped(low), _shaped(high)], axis=0)

    def theirs(exact: bool) -> float:
        peer = Peer(curve, result.thermal_voltage, result.parameters["bypass_voltage"])
        found = least_squares(
            peer.errors, start, peer.jacobian if exact else "2-point", bounds, x_scale="jac"
        )
        return float(np.sqrt(np.mean(found.fun**2)))

    (seconds,) = _cpu_seconds(ours, loops=10)
    exact, differenced = _cpu_seconds(lambda: theirs(True), lambda: theirs(False))
    return seconds, exact, differenced, result.value / theirs(True)


def _choose_models(curves: list[pvcore.Curve]) -> list[pvcore.FitResult]:
    return [pvcore.fit(curve, model="auto") for curve in curves]


def main() -> None:
    rng = np.random.default_rng(0)
    even = [shaded_module(rng, 1).curve for _ in range(3 * CURVES)]
    for groups in (2, 3, 4):
        curves = [shaded_module(rng, groups).curve for _ in range(CURVES)]
        ours, exact, differenced, errors = np.mean([_race(curve, groups) for curve in curves], axis=0)
        print(
            f"{groups} groups  pvcore {1e3 * ours:.2f} ms  SciPy {1e3 * differenced:.1f} ms  "
            f"ratio {differenced / ours:.0f}  given exact derivatives {1e3 * exact:.1f} ms  ratio {exact / ours:.0f}  "
            f"RMSE over SciPy's {errors:.6f}"
        )
        stepped, unshaded = _cpu_seconds(
            *(functools.partial(_choose_models, each) for each in (curves, even))
        )
        each, usual = stepped / len(curves), unshaded / len(even)
        print(
            f"          auto: stepped {1e3 * each:.1f} ms  unshaded {1e3 * usual:.1f} ms  ratio {each / usual:.2f}"
        )


if __name__ == "__main__":
    main()
