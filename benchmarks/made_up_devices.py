"""Seeded curves with known parameters, built with pvlib alone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pvlib.pvsystem import i_from_v, v_from_i
from pvlib.singlediode import bishop88

import pvcore

Floats = NDArray[np.float64]
CELL_THERMAL_VOLTAGE = 0.025692579  # at 25 °C


class ShadedModule(NamedTuple):
    curve: pvcore.Curve
    lights: Floats
    shares: Floats
    mismatch_loss: float


def _silicon(rng: np.random.Generator, cells: int) -> dict[str, float]:
    photocurrent, nNsVth = rng.uniform(2, 12), rng.uniform(1.0, 1.4) * cells * CELL_THERMAL_VOLTAGE
    v_oc = rng.uniform(0.58, 0.70) * cells
    return {
        "photocurrent": photocurrent,
        "saturation_current": photocurrent * np.exp(-v_oc / nNsVth),
        "resistance_series": rng.uniform(0.02, 0.1) * v_oc / photocurrent,
        "resistance_shunt": 10 ** rng.uniform(1.5, 2.7) * v_oc / photocurrent,
        "nNsVth": nNsVth,
    }


def _curve(voltage: Floats, current: Floats, cells: int) -> pvcore.Curve:
    return pvcore.Curve(voltage, current, cells=cells, temperature=25)


def shaded_module(rng: np.random.Generator, groups: int, points: int = 150) -> ShadedModule:
    """Three to six substrings, each with a bypass diode, in lights at least 0.1 apart, with noise up to 0.3 %."""
    substrings, length = int(rng.integers(max(groups, 3), 7)), int(rng.choice([18, 20, 24]))
    cell, bypass = _silicon(rng, substrings * length), rng.uniform(0.4, 0.6) * substrings
    shares = (1 + rng.multinomial(substrings - groups, np.ones(groups) / groups)) / substrings
    slack = np.sort(rng.uniform(0, 0.9 - 0.1 * (groups - 1), groups - 1))
    lights = 1 - 0.1 * np.arange(groups) - np.append(0, slack)
    photocurrent = cell.pop("photocurrent")
    current = np.linspace(photocurrent, 0, 8000)
    alone = np.array(
        [share * v_from_i(current, light * photocurrent, **cell) for share, light in zip(shares, lights)]
    )
    voltage = np.maximum(alone, -bypass * shares[:, None]).sum(axis=0)
    loss = 1 - (voltage * current).max() / (alone * current).max(axis=1).sum()
    swept = np.linspace(0, voltage[-1], points)
    noise = rng.uniform(0, 0.003) * photocurrent * rng.standard_normal(points)
    curve = _curve(swept, np.interp(swept, voltage, current) + noise, substrings * length)
    return ShadedModule(curve, lights, shares, loss)


def unshaded_module(rng: np.random.Generator, points: int = 150) -> pvcore.Curve:
    """Noise up to 0.5 %, light that drifts by up to 3 % during the sweep, and up to three spikes of up to 20 %."""
    cells = int(rng.choice([36, 60, 72]))
    cell = _silicon(rng, cells)
    voltage = np.linspace(0, v_from_i(0, **cell), points)
    photocurrent, along = cell.pop("photocurrent"), np.linspace(0, 1, points)
    drift = rng.uniform(-0.02, 0.02) * along + rng.uniform(0, 0.01) * np.sin(
        rng.uniform(2, 9) * along + rng.uniform(0, 7)
    )
    current = i_from_v(voltage, photocurrent * (1 + drift), **cell)
    current += rng.uniform(0, 0.005) * photocurrent * rng.standard_normal(points)
    spikes = rng.choice(points, rng.integers(4), replace=False)
    current[spikes] += rng.uniform(-0.2, 0.2, spikes.size) * photocurrent
    return _curve(voltage, current, cells)


def _swept(
    rng: np.random.Generator, truth: dict[str, float], junction: Floats, most: float, cells: int
) -> pvcore.Curve:
    """150 even voltages, between currents of ``most`` and −0.1 times Isc, with noise of 0.1 % of Isc."""
    current, voltage, _ = bishop88(junction, **truth)
    i_sc = np.interp(0, voltage, current)
    kept = (current < most * i_sc) & (current > -0.1 * i_sc)
    swept = np.linspace(voltage[kept][0], voltage[kept][-1], 150)
    return _curve(swept, np.interp(swept, voltage, current) + 0.001 * i_sc * rng.standard_normal(150), cells)


def cell_in_breakdown(rng: np.random.Generator) -> tuple[pvcore.Curve, dict[str, float]]:
    """A silicon cell, swept back until it carries three times Isc."""
    truth = _silicon(rng, 1)
    truth |= {"breakdown_factor": 10 ** rng.uniform(-3, -1), "breakdown_voltage": rng.uniform(-20, -4)}
    truth["resistance_shunt"] *= 10
    return _swept(rng, truth, np.linspace(0.999 * truth["breakdown_voltage"], 0.8, 40_000), 3, 1), truth


def amorphous_module(rng: np.random.Generator) -> tuple[pvcore.Curve, dict[str, float]]:
    cells, photocurrent = int(rng.choice([1, 40, 100])), rng.uniform(0.5, 2)
    v_oc, nNsVth = rng.uniform(0.72, 0.82) * cells, rng.uniform(1.4, 1.9) * cells * CELL_THERMAL_VOLTAGE
    truth = {
        "photocurrent": photocurrent,
        "saturation_current": photocurrent * np.exp(-v_oc / nNsVth),
        "resistance_series": rng.uniform(0.03, 0.1) * v_oc / photocurrent,
        "resistance_shunt": rng.uniform(20, 100) * v_oc / photocurrent,
        "nNsVth": nNsVth,
        "d2mutau": rng.uniform(0.03, 0.1) * cells,
        "NsVbi": 0.9 * cells,
    }
    return _swept(rng, truth, np.linspace(0, 0.89 * cells, 10_000), 2, cells), truth
