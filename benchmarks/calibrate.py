"""One model for many conditions: accuracy through pvlib, and speed against pvlib's own fits.

Needs pvlib, and statsmodels for its fit. Run it as: python benchmarks/calibrate.py [FOLDER]

FOLDER, by default ../shared/data, holds outdoor-500-curves.csv and matrices/mpert.csv. Without them the curves
are made up, and the matrices are skipped.
"""

import contextlib
import io
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pvlib import pvsystem
from pvlib.ivtools import sdm
from pvlib.ivtools.utils import rectify_iv_curve
from timing import best_seconds

import pvcore

KEY_POINTS = ["i_sc", "v_oc", "i_mp", "v_mp"]
CELLS, ALPHA = 36, 0.0054


def circuit(law: str, arguments: Mapping[str, Any], table: pd.DataFrame) -> tuple[Any, ...]:
    return getattr(pvsystem, f"calcparams_{law}")(table.irradiance, table.temperature, **arguments)


def percent(errors: Any) -> float:
    return 100 * float(np.sqrt(np.mean(np.square(np.asarray(errors)))))


def power_error(law: str, arguments: Mapping[str, Any], table: pd.DataFrame) -> float:
    return percent(pvsystem.singlediode(*circuit(law, arguments, table))["p_mp"] / table.p_mp - 1)


def made_up_curves() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    light = rng.uniform(580, 1120, (500, 1))
    heat = 15 + 0.035 * light + rng.normal(0, 2, light.shape)
    values = pvsystem.calcparams_pvsyst(light, heat, ALPHA, 1.15, 0.0, 7.7, 1.7e-8, 200, 800, 0.26, CELLS)
    voltage = np.linspace(0, 1, 56) * pvsystem.v_from_i(0.0, *values)
    current = pvsystem.i_from_v(voltage, *values) + rng.normal(0, 0.002, voltage.shape)
    columns = np.broadcast_arrays(np.arange(500)[:, None], light, heat, voltage, current)
    names = "curve", "irradiance", "temperature", "voltage", "current"
    return pd.DataFrame({name: column.ravel() for name, column in zip(names, columns)})


def outdoors(points: pd.DataFrame) -> None:
    groups = [group for _, group in points.groupby("curve")]
    sweeps = [rectify_iv_curve(group.voltage, group.current) for group in groups]
    peaks = [np.argmax(volts * amperes) for volts, amperes in sweeps]
    table = points.groupby("curve")[["irradiance", "temperature"]].first()
    table[KEY_POINTS] = [(i[0], v[-1], i[at], v[at]) for (v, i), at in zip(sweeps, peaks)]
    table["p_mp"] = table.i_mp * table.v_mp
    theirs = {key: table[key].to_numpy() for key in KEY_POINTS} | dict(zip("vi", zip(*sweeps)))
    theirs |= {"ee": table.irradiance.to_numpy(), "tc": table.temperature.to_numpy()}
    curves = [
        pvcore.Curve(group.voltage, group.current, irradiance=light, temperature=heat)
        for group, light, heat in zip(groups, table.irradiance, table.temperature)
    ]
    specs = {"cells_in_series": CELLS, "alpha_sc": ALPHA}

    def peer() -> dict[str, Any]:
        with contextlib.redirect_stdout(io.StringIO()):  # it prints its iterations
            return sdm.fit_pvsyst_sandia(theirs, specs)

    calls: dict[str, Callable[[], Any]] = {
        "fit_pvsyst_sandia": peer,
        "calibrate --law pvsyst": lambda: pvcore.calibrate(curves, cells=CELLS, law="pvsyst"),
        "calibrate --law auto": lambda: pvcore.calibrate(curves, cells=CELLS),
    }
    seconds, largest = (
        best_seconds(*calls.values(), repeats=2, clock=time.process_time),
        points.groupby("curve").current.transform("max"),
    )
    print(f"{len(curves)} curves. RMS errors in %; that of the current is a share of Isc.")
    for (name, call), own in zip(calls.items(), seconds):
        found = call()
        if isinstance(found, dict):
            known = pvcore.load("law", "pvsyst").arguments
            law, arguments = "pvsyst", specs | {key: found[key] for key in known if key in found}
        else:
            law, arguments = found.law, found.to_pvlib()
        misses = (
            pvsystem.i_from_v(points.voltage, *circuit(law, arguments, points)) - points.current
        ) / largest
        print(
            f"  {name:23} {1e3 * own:7.0f} ms of CPU, {seconds[0] / own:4.0f} times the peer's speed; Pmp "
            f"{power_error(law, arguments, table):.2f}, current {percent(misses[points.current >= 0]):.2f} up to Voc "
            f"and {percent(misses):.2f} with the points beyond it"
        )


def matrices(path: Path) -> None:
    rows = {}
    for name, table in pd.read_csv(path).groupby("module"):
        ours, cells = pvcore.calibrate(table), int(table.cells.iloc[0])
        columns = (table[key].to_numpy() for key in ("irradiance", "temperature", *KEY_POINTS))
        standard, dim = (table.query(f"irradiance == {light} and temperature == 25") for light in (1000, 200))
        rows[name] = {
            "law": ours.law,
            "calibrate": power_error(ours.law, ours.to_pvlib(), table),
            "left out": 100 * ours.errors["p_mp"]["left_out"],
            "pvlib": power_error("pvsyst", sdm.fit_pvsyst_iec61853_sandia_2025(*columns, cells), table),
        }
        for law in ("desoto", "pvsyst"):
            model = pvcore.datasheet(**standard[KEY_POINTS].iloc[0], cells=cells, law=law)
            power = pvsystem.singlediode(*circuit(law, model.to_pvlib(), dim))["p_mp"]
            rows[name][f"200 W/m², {law}"] = 100 * (power / dim.p_mp - 1).item()
    found = pd.DataFrame.from_dict(rows, orient="index")
    print(
        "Matrices. RMS error of Pmp in %, beside that of fit_pvsyst_iec61853_sandia_2025; then the error at"
    )
    print("200 W/m² and 25 °C of `datasheet` on the standard row alone.")
    print(
        pd.concat([found, found.median(numeric_only=True).to_frame("median").T]).round(2).to_string(na_rep="")
    )


def main() -> None:
    warnings.simplefilter("ignore")  # pvlib's fits warn of each curve that they drop
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared" / "data"
    curves, mpert = folder / "outdoor-500-curves.csv", folder / "matrices" / "mpert.csv"
    outdoors(pd.read_csv(curves) if curves.exists() else made_up_curves())
    if mpert.exists():
        matrices(mpert)


if __name__ == "__main__":
    main()
