import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pvlib import pvsystem, singlediode
from scipy.optimize import brentq

import pvcore
from pvcore.toolkit.physics import thermal_voltage
from pvcore.toolkit.reports import Report, render

test_contract = pvcore.testing.contract_tests("writer", "cir")

MODULE = {"photocurrent": 9.0, "saturation_current": 3e-10, "ideality": 1.05}
MODULE |= {"resistance_series": 0.3, "resistance_shunt": 400.0}
VOLTS = thermal_voltage(60, 45)


def netlist_of(*entries, **document):
    document |= {"fits": entries} if entries else {}
    return render(Report(title="", document=lambda: document, table=list, blocks=list), "cir").decode()


def entry_of(model="sdm", name="module", **changes):
    entry = {"name": name, "status": "ok", "model": model, "diodes": int(model == "sdm")}
    entry |= {"parameters": MODULE | changes, "thermal_voltage": VOLTS}
    return entry | {"conditions": {"temperature": 45.0, "irradiance": None}}


def for_pvlib(parameters):
    return {name: value for name, value in parameters.items() if name != "ideality"} | {
        "nNsVth": parameters["ideality"] * VOLTS
    }


@pytest.fixture
def sweep(tmp_path):
    """The voltages and currents that ngspice finds for a file's last subcircuit, in a circuit at -10 °C."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")

    def run(netlist, low, high, parameters="", options=""):
        name = re.findall(r"^\.subckt (\S+)", netlist, re.MULTILINE)[-1]
        (tmp_path / "model.cir").write_text(netlist, encoding="utf-8")
        (tmp_path / "sweep.cir").write_text(
            f"Sweep\n.include model.cir\n.temp -10\n{options}\nX1 out 0 {name} {parameters}\nVload out 0 0\n.control\n"
            f"set numdgt=14\ndc Vload {low} {high} {(high - low) / 200}\nwrdata sweep.txt i(Vload)\nquit\n.endc\n.end\n"
        )
        (tmp_path / "sweep.txt").unlink(missing_ok=True)
        subprocess.run(
            ["ngspice", "-n", "-b", "sweep.cir"], cwd=tmp_path, check=True, capture_output=True, timeout=60
        )
        voltage, current = np.loadtxt(tmp_path / "sweep.txt").T
        assert len(voltage) >= 200
        return voltage, current

    return run


@pytest.mark.parametrize("model", ["sdm", "ddm", "tdm"])
@pytest.mark.parametrize("curve", ["rtc-france", "pwp201"])
def test_ngspice_gives_the_currents_of_a_fit(curve, model, cli, sweep):
    assert cli("fit", curve, "--model", model, "-o", "fit.cir", "-o", "fit.json").exit_code == 0
    (fit,) = pvcore.read_results("fit.json")
    v_oc = fit.key_points["v_oc"]
    voltage, current = sweep(Path("fit.cir").read_text(encoding="utf-8"), -0.3 * v_oc, 1.05 * v_oc)
    assert current == pytest.approx(fit.circuit().current(voltage), abs=1e-4 * fit.key_points["i_sc"])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"resistance_series": 0.0},
        {"resistance_series": 1e-15},
        {"resistance_shunt": np.inf},
        {"saturation_current": 1e-40, "ideality": 0.25},
        {"saturation_current": 0.5, "ideality": 8.0},
    ],
    ids=str,
)
def test_values_that_spice_would_alter(changes, sweep):
    circuit = for_pvlib(MODULE | changes)
    v_oc = pvsystem.v_from_i(0, **circuit)
    voltage, current = sweep(netlist_of(entry_of(**changes)), -2 * v_oc, v_oc, options=".options reltol=1e-6")
    assert current == pytest.approx(pvsystem.i_from_v(voltage, **circuit), abs=9e-4)


COMMON = {"alpha_sc": 0.004, "I_L_ref": 9.0, "I_o_ref": 3e-10, "R_sh_ref": 400.0, "R_s": 0.3, "EgRef": 1.2}
DESOTO = COMMON | {"a_ref": 1.62, "dEgdT": -0.0002677, "irrad_ref": 800.0, "temp_ref": 40.0}
PVSYST = COMMON | {
    "gamma_ref": 1.05,
    "mu_gamma": -4e-4,
    "R_sh_0": 1600.0,
    "R_sh_exp": 5.5,
    "cells_in_series": 60,
}


@pytest.mark.parametrize(
    ("law", "values"),
    [
        ("desoto", DESOTO),
        ("desoto", DESOTO | {"I_o_ref": 1e-26, "R_s": 0.0, "R_sh_ref": np.inf}),
        ("cec", DESOTO | {"Adjust": -12.0}),
        ("pvsyst", PVSYST),
    ],
)
def test_a_model_under_a_law_follows_irradiance_and_temperature(law, values, sweep):
    netlist = netlist_of({"name": "module", "law": law, f"calcparams_{law}": values})
    own = values.get("irrad_ref", 1000), values.get("temp_ref", 25)
    for conditions in (own, (1100, 75), (150, -30)):
        circuit = getattr(pvsystem, f"calcparams_{law}")(*conditions, **values)
        given = "irradiance={} tcell={}".format(*conditions) * (conditions != own)
        voltage, current = sweep(netlist, 0, pvsystem.v_from_i(0, *circuit), given)
        assert current == pytest.approx(pvsystem.i_from_v(voltage, *circuit), abs=1e-4 * circuit[0])


@pytest.mark.parametrize(
    ("model", "extra", "low"),
    [
        ("thin-film", {"d2mutau": 2.0, "NsVbi": 45.0}, -5),
        ("breakdown", {"breakdown_factor": 0.002, "breakdown_voltage": -20.0, "breakdown_exp": 3.28}, -25),
    ],
)
def test_the_terms_of_bishop88(model, extra, low, sweep):
    voltage, current = sweep(netlist_of(entry_of(model, **extra)), low, 41, options=".options reltol=1e-6")
    junction = voltage + current * MODULE["resistance_series"]
    assert (
        extra.get("breakdown_voltage", -np.inf) < junction.min() < junction.max() < extra.get("NsVbi", np.inf)
    )
    assert current == pytest.approx(singlediode.bishop88(junction, **for_pvlib(MODULE | extra))[0], abs=9e-4)


@pytest.mark.parametrize("forward", [0.0, 0.4])
def test_a_barrier(forward, sweep):
    barrier = {"barrier_saturation_current": 2.0, "barrier_ideality": 0.8, "barrier_resistance_shunt": 4.0}
    barrier |= (
        {"barrier_forward_saturation_current": forward, "barrier_forward_ideality": 2.0} if forward else {}
    )

    def voltage_at(current):
        def excess(drop):
            opposed = 2 * np.expm1(drop / (0.8 * VOLTS)) - forward * np.expm1(-drop / (2 * VOLTS))
            return opposed + drop / 4 - current

        return pvsystem.v_from_i(current, **for_pvlib(MODULE)) - brentq(excess, -200, 200)

    voltage, current = sweep(netlist_of(entry_of("s-shape", **barrier)), 0, 55)
    assert current[::5] == pytest.approx(currents_at(voltage[::5], voltage_at), abs=9e-4)


def currents_at(voltages, voltage_at):
    return [brentq(lambda current, at=at: voltage_at(current) - at, -30, 10) for at in voltages]


def test_groups_in_shade(sweep):
    groups = [{"share": 0.5, "light": 1.0}, {"share": 0.3, "light": 0.6}, {"share": 0.2, "light": 0.2}]
    entry = entry_of("shaded", light_2=0.6, share_2=0.3, light_3=0.2, share_3=0.2, bypass_voltage=1.5)

    def voltage_at(current):
        lit = [for_pvlib(MODULE | {"photocurrent": 9 * group["light"]}) for group in groups]
        return sum(
            group["share"] * max(pvsystem.v_from_i(current, **own), -1.5) for group, own in zip(groups, lit)
        )

    voltage, current = sweep(netlist_of(entry | {"derived": {"groups": groups}}), 0, 36)
    assert current[::4] == pytest.approx(currents_at(voltage[::4], voltage_at), abs=9e-4)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("steps-3-close-peaks", "shaded"),
        ("s-shape-kink-then-rise", "s-shape"),
        ("thin-film-strong", "thin-film"),
    ],
)
def test_fits_of_real_devices(name, model, shared_data, sweep):
    fit = pvcore.fit(shared_data / "nonideal" / f"{name}.csv", model=model)
    netlist = render(fit.report(), "cir").decode()
    voltage, current = sweep(netlist, 0, fit.curve.voltage.max(), options=".options reltol=1e-6")
    assert current == pytest.approx(fit.circuit().current(voltage), abs=1e-4 * fit.key_points["i_sc"])


def test_names_stay_text_and_subcircuits_stay_apart(sweep):
    names = ["Sönne 1", "sonne-1", "12", "电池", "a\n.control\r*# echo {x} \\\\"]
    netlist = netlist_of(*(entry_of(name=name) for name in names))
    found = re.findall(r"^\.subckt (\S+)", netlist, re.MULTILINE)
    assert found == ["Sonne_1", "sonne_1_2", "pv_12", "pv", "a_control_echo_x"]
    assert "* 电池: " in netlist
    assert not re.search(r"^(\.control|\*#)|\\$", netlist, re.MULTILINE)
    assert sweep(netlist, 0, 30)[1][0] == pytest.approx(8.993, abs=1e-3)


def test_what_has_no_circuit_is_refused_or_left_out_with_the_reason(caplog):
    with pytest.raises(pvcore.InputError, match="holds no model"):
        netlist_of(curves=[])
    with pytest.raises(pvcore.InputError, match="Export from pvcore fit"):
        netlist_of(pvcore.fit("pwp201").to_row())
    with pytest.raises(pvcore.InputError, match="model mine is not known"):
        netlist_of(entry_of("mine"))
    assert netlist_of(entry_of(name="night") | {"status": "failed"}, entry_of()).count(".subckt") == 1
    assert "night cannot go into a SPICE file. Its fit failed." in caplog.text
