"""The kind ``law``: its template, its contract, and the toolkit that the commands share."""

from pathlib import Path

import numpy as np
import pytest
from attrs import evolve

import pvcore
import pvcore.testing
from pvcore.toolkit import desoto
from pvcore.toolkit.circuits import Circuits
from pvcore.toolkit.laws import Unknown
from pvcore.toolkit.technology import technology_of


def test_a_generated_law_passes_its_checks_and_serves_every_command(cli):
    assert cli("plugins", "new", "law", "power-shunt").exit_code == 0
    (module,) = Path().glob("pvcore-power-shunt/*.py")
    namespace = {}
    exec(module.read_text(encoding="utf-8"), namespace)
    pvcore.register("power-shunt", namespace["pvcore_law"]())
    assert {outcome.status for outcome in pvcore.testing.check("law", "power-shunt")} == {"passed"}
    model = pvcore.datasheet("KC200GT", law="power-shunt", weak_light={200: 0.98})
    assert model.achieved["beta_voc"] == pytest.approx(-0.123)
    columns = pvcore.simulate(model, irradiance=[100, 250, 600, 1000], temperature=[15, 40, 65]).columns
    assert columns["resistance_shunt"][1] == pytest.approx(2 * columns["resistance_shunt"][3])
    found = pvcore.calibrate(columns, cells=54, law="power-shunt").to_pvlib()
    assert found == pytest.approx(model.to_pvlib(), rel=1e-5)


def _altered(change):
    def circuit(
        light, heat, alpha_sc, a_ref, I_L_ref, I_o_ref, R_sh_ref, R_s, EgRef, dEgdT, irrad_ref, temp_ref
    ):
        values = alpha_sc, a_ref, I_L_ref, I_o_ref, R_sh_ref, R_s, EgRef, dEgdT, irrad_ref, temp_ref
        return change(light / irrad_ref, heat - temp_ref, *desoto.circuit(light, heat, *values))

    return evolve(pvcore.load("law", "desoto"), circuit=circuit)


@pytest.mark.parametrize(
    ("check", "change"),
    [
        ("runs", lambda g, t, *five: five[:4]),
        ("keeps_the_reference_circuit", lambda g, t, a, b, series, shunt, e: (a, b, 2 * series, shunt, e)),
        ("broadcasts", lambda g, t, a, b, series, d, e: (a, b, np.mean(series), d, e)),
        ("stays_physical", lambda g, t, a, b, series, d, e: (a, b, series + 0.01 * t, d, e)),
        ("gives_no_power_in_the_dark", lambda g, t, light, *rest: (light + 0.1 * (g == 0), *rest)),
    ],
)
def test_each_check_catches_its_fault(check, change):
    pvcore.register("faulty", _altered(change))
    assert [each.check for each in pvcore.testing.check("law", "faulty") if each.status == "failed"] == [
        check
    ]


def test_an_unknown_must_show_where_it_says():
    wrong = Unknown("EgRef", "eV", 1.1, 0.5, 2.0, shown_by="irradiance")
    pvcore.register("faulty", evolve(pvcore.load("law", "desoto"), unknowns=[wrong]))
    failed = [each.check for each in pvcore.testing.check("law", "faulty") if each.status == "failed"]
    assert failed == ["each_unknown_has_its_effect"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pvcore.Law(circuit=lambda g, t, I_0_ref: ()), "Did you mean 'I_o_ref'"),
        (lambda: pvcore.Law(circuit=lambda I_L_ref, R_s: ()), "first two arguments"),
        (lambda: pvcore.Law(circuit=lambda g, t: (), constants={"k": 1}), "does not take k"),
        (lambda: pvcore.Law(circuit=lambda g, t, R_s: (), constants={"R_s": 1}), "R_s is taken"),
        (lambda: Unknown("k", "", 3, 0, 1, shown_by="temperature"), "between 0 and 1"),
    ],
)
def test_a_misdeclared_law_is_refused_at_once(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_circuits_in_numpy_agree_with_the_compiled_ones():
    rng, count = np.random.default_rng(0), 60
    values = {"photocurrent": 10 ** rng.uniform(-4, 1, count)}
    for suffix, ideality in (("_1", 1.0), ("_2", 2.0)):
        values[f"saturation_current{suffix}"] = 10 ** (rng.uniform(-14, -8, count) / ideality)
        values[f"ideality{suffix}"] = np.full(count, ideality)
    values["resistance_series"] = np.append(10 ** rng.uniform(-3, 2, count - 1), 0.0)
    values["resistance_shunt"] = np.append(np.inf, 10 ** rng.uniform(0, 6, count - 1))
    diodes = [(values[f"saturation_current{each}"], values[f"ideality{each}"]) for each in ("_1", "_2")]
    circuits = Circuits(
        values["photocurrent"], diodes, values["resistance_series"], values["resistance_shunt"]
    )
    points = circuits.key_points()
    currents = circuits.current(0.9 * points["v_oc"])
    for at in range(count):
        one = pvcore.Circuit("ddm", {name: column[at] for name, column in values.items()}, 1.0)
        assert [column[at] for column in points.values()] == pytest.approx(
            [one.key_points()[key] for key in points], rel=1e-7
        )
        assert currents[at] == pytest.approx(float(one.current(0.9 * points["v_oc"][at])), rel=1e-7)


@pytest.mark.parametrize(
    ("technology", "spellings"),
    [
        ("mono-Si", ["Mono-c-Si", "mtSiMono", "monoSi", "Single-crystalline silicon", "TOPCon"]),
        ("multi-Si", ["Multi-c-Si", "mtSiPoly", "mc-Si", "Multi-crystalline silicon"]),
        ("HIT", ["mtHIT", "HIT-Si", "Amorphous silicon/crystalline silicon (HIT)", "a-Si / mono-Si"]),
        ("CdTe", ["mtCdTe", "Cadmium telluride"]),
        ("CIGS", ["mtCIS", "CIS", "Copper indium gallium selenide"]),
        ("a-Si", ["mtuCSi_aSiH", "mtASiH", "3-a-Si", "Amorphous silicon/microcrystalline silicon"]),
        (None, ["", None, "perovskite", "white"]),
    ],
)
def test_technologies_in_their_usual_spellings(technology, spellings):
    assert {technology_of(text) for text in (*spellings, technology)} == {technology}
