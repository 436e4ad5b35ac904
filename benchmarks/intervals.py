"""How often the 95 % intervals hold the true parameters, on seeded curves made with pvlib."""

import numpy as np
from pvlib.pvsystem import i_from_v, v_from_i
from scipy.signal import lfilter

import pvcore
from pvcore.toolkit.physics import thermal_voltage

TRUTH = {
    "photocurrent": 0.7608,
    "saturation_current": 3.1e-7,
    "ideality": 1.477,
    "resistance_series": 0.0365,
    "resistance_shunt": 52.9,
}
NOISE = 8e-4  # amperes; the cell and its noise are much like RTC France


def sweep(rng: np.random.Generator, points: int, correlation: float = 0.0) -> pvcore.Curve:
    arguments = {name: value for name, value in TRUTH.items() if name != "ideality"}
    arguments["nNsVth"] = TRUTH["ideality"] * thermal_voltage(1, 33)
    voltage = np.linspace(0, 1.02 * v_from_i(0, **arguments), points)
    noise = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], rng.standard_normal(points + 50))[50:]
    return pvcore.Curve(voltage, i_from_v(voltage, **arguments) + NOISE * noise, cells=1, temperature=33)


def report(label: str, fits: list[pvcore.FitResult]) -> None:
    held = [
        np.mean([fit.intervals[name][0] <= TRUTH[name] <= fit.intervals[name][1] for fit in fits])
        for name in TRUTH
    ]
    print(
        f"{label:44} {100 * np.mean(held):.1f} %  (each parameter {100 * min(held):.1f} to {100 * max(held):.1f})"
    )


def main() -> None:
    rng = np.random.default_rng(0)
    for points in (15, 26, 50, 100, 400):
        for correlation in (0.0, 0.7):
            curves = [sweep(rng, points, correlation) for _ in range(2000)]
            report(f"default, {points} points, correlation {correlation}", pvcore.fit_all(curves))
    for points in (15, 26, 100):
        curves = [sweep(rng, points) for _ in range(600)]
        report(f"bootstrap, {points} points", pvcore.fit_all(curves, bootstrap=200))
    pooled = [pvcore.fit([sweep(rng, 26) for _ in range(5)], pool=True, bootstrap=200) for _ in range(600)]
    report("bootstrap, 5 pooled sweeps of 26 points", pooled)


if __name__ == "__main__":
    main()
