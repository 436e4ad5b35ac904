import csv
import json
import math

import numpy as np
import pytest
from attrs import evolve

import pvcore
from pvcore.toolkit.references import best_known, proven_bound
from pvcore_prove.search import Search

test_contract = pvcore.testing.contract_tests("command", "prove")

RESIDUAL = {"box": "literature", "objective": "rmse-residual"}


def codes(fit):
    return [getattr(message, "code", None) for message in fit.messages]


@pytest.mark.parametrize("objective", ["rmse", "rmse-residual"])
@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("rtc-france", "sdm"),
        ("rtc-france", "ddm"),
        ("rtc-france", "tdm"),
        ("stm6-40-36", "ddm"),
        ("pvm752", "sdm"),
    ],
)
def test_the_best_known_values_are_proved_and_bear_out_the_bundled_bounds(name, model, objective):
    proof = pvcore.prove(name, model=model, objective=objective, box="literature", gap=8e-7).proof
    best = best_known(name, model, objective, "literature")
    assert proof["complete"]
    assert proof["gap"] <= 8e-7
    assert (
        best / (1 + 1e-6) < proven_bound(name, model, objective, "literature") <= proof["lower_bound"] < best
    )


def test_every_best_known_value_has_a_bound_just_below_it(request):
    for row in csv.DictReader((request.config.rootpath / "data" / "optima.csv").read_text().splitlines()):
        bound = proven_bound(row["dataset"], row["model"], row["objective"], row["box"])
        assert 0 < float(row["value"]) / bound - 1 < 1e-6
    assert proven_bound("rtc-france", "sdm", "rmse", "auto") is None


@pytest.mark.parametrize("objective", ["rmse", "rmse-residual"])
@pytest.mark.parametrize(
    "limits",
    [
        {"fix": {"ideality": 1.4}},
        {"fix": {"resistance_series": 0, "resistance_shunt": math.inf}},
        {"fix": {"photocurrent": 0.76, "saturation_current": 1e-7}},
        {"bound": {"resistance_shunt": (70, math.inf), "photocurrent": (0.762, 1)}},
        {"bound": {"resistance_shunt": (0, 30), "saturation_current": (1e-6, 1e-3)}},
        {"model": "ddm", "fix": {"ideality_1": 1, "ideality_2": 2}},
        {"model": "ddm", "fix": {"ideality": 1.5}},
        {"model": "ddm", "fix": {"saturation_current_2": 0}},
    ],
    ids=str,
)
def test_fixed_parameters_and_active_bounds(limits, objective):
    fit = pvcore.prove("rtc-france", objective=objective, **limits)
    rival = pvcore.fit("rtc-france", objective=objective, optimizer="least-squares", **limits)
    assert fit.proof["complete"]
    assert fit.proof["lower_bound"] < rival.value


@pytest.mark.parametrize(("points", "noise"), [(15, 1e-7), (200, 0.01), (1000, 0.002)])
def test_clean_and_noisy_curves_are_proved_below_their_true_parameters(simulated, points, noise):
    curve, truth = simulated(np.random.default_rng(points), points=points, noise=noise)
    proof = pvcore.prove(curve).proof
    assert proof["complete"]
    assert proof["lower_bound"] < pvcore.evaluate(curve, truth).value


@pytest.mark.parametrize("objective", ["rmse", "rmse-residual"])
def test_a_poor_fit_gives_way_to_the_best(objective):
    options = {"model": "ddm", "box": "literature", "objective": objective}
    fit = pvcore.prove("pwp201", evaluations=3, **options)
    assert fit.value == pytest.approx(best_known("pwp201", "ddm", objective, "literature"), rel=1e-5)
    assert fit.proof["complete"]
    assert "better-fit" in codes(fit)
    assert (fit.box, fit.bounds) == ("literature", pvcore.fit("pwp201", **options).bounds)


def test_a_better_fit_keeps_what_was_done_to_the_points():
    curve = pvcore.read_curves("rtc-france")[0]
    options = {"voltage_range": (0, None), "lead_resistance": 0.01, "cells": 1, "temperature": 33}
    fit = pvcore.prove(curve.voltage, -curve.current, optimizer="random", evaluations=20, **options)
    plain = pvcore.fit(curve.voltage, -curve.current, **options)
    assert fit.proof["complete"]
    assert fit.parameters == pytest.approx(plain.parameters, rel=1e-4)
    assert sorted(codes(fit)) == sorted([*codes(plain), "better-fit"])


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("2.4249e-3", "impossible"),
        ("2.425073e-3", "impossible"),  # nearer to the fit than the gap asked for
        ("2.4250e-3", "reachable"),  # 2.42507e-3 with its digits cut off
        ("2.42500e-3", "impossible"),
        (0.0024, "reachable"),
        ("3e-3", "reachable"),
        ("2.4250748675e-3", "undecided"),
    ],
)
def test_claims_are_judged_by_their_printed_digits(claim, verdict):
    assert pvcore.prove("pwp201", claim=claim, **RESIDUAL).proof["claim"]["verdict"] == verdict


def test_the_json_is_a_fits_and_opens_whole(cli):
    outcome = cli("prove", "rtc-france", "--json", "-o", "proof.json", "-o", "proof.csv", "-o", "proof.html")
    entry, plain = (
        json.loads(each.stdout)["fits"][0] for each in (outcome, cli("fit", "rtc-france", "--json"))
    )
    proof = entry.pop("proof")
    assert entry == plain
    assert proof["gap"] == entry["value"] / proof["lower_bound"] - 1 <= 1e-4
    assert pvcore.read_results("proof.json")[0].proof == proof
    with open("proof.csv", encoding="utf-8-sig") as file:
        assert float(next(csv.DictReader(file))["proof_lower_bound"]) == proof["lower_bound"]


def test_many_curves_are_each_proved_and_a_bad_one_fails_alone(cli):
    outcome = cli("prove", "rtc-france", "pwp201", "stm6-40-36", "pvm752", "absent.csv")
    assert outcome.exit_code == 1
    assert "4 of 5 fits are proved" in outcome.stdout


def test_running_out_of_time_reports_the_bound_so_far(cli):
    outcome = cli(
        "prove", "stm6-40-36", "--model", "tdm", "--seconds", 0.01, "--certificate", "c.json", "--json"
    )
    entry = json.loads(outcome.stdout)["fits"][0]
    assert (outcome.exit_code, entry["status"], entry["proof"]["complete"]) == (0, "warning", False)
    assert "not proved" in outcome.stderr
    assert "c.json was not written" in outcome.stderr


def test_an_interruption_reports_the_bound_so_far(cli, monkeypatch):
    advance = Search.advance

    def interrupted(search, cells):
        if search.cells > 200:
            raise KeyboardInterrupt
        advance(search, cells)

    monkeypatch.setattr(Search, "advance", interrupted)
    outcome = cli("prove", "rtc-france", "--model", "ddm", "--box", "literature", "--gap", 1e-6, "--json")
    entry = json.loads(outcome.stdout)["fits"][0]
    assert (outcome.exit_code, entry["proof"]["complete"]) == (130, False)
    assert 0.5 * entry["value"] < entry["proof"]["lower_bound"] < entry["value"]
    assert "not proved" in outcome.stderr


def test_what_cannot_be_proved_says_why(simulated):
    exact = simulated()[0]
    voltage = np.linspace(0.1, 0.7, 40)
    current = -(1e-9 * np.expm1(voltage / 0.035) + voltage / 1e4) * (1 + 0.01 * np.sin(7 * np.arange(40)))
    dark = pvcore.Curve(voltage, current, cells=1, temperature=25)
    pvcore.register("copy", evolve(pvcore.load("model", "sdm")))
    for source, options, code in [
        (exact, {}, "proof-exact-curve"),
        (dark, {}, "proof-other-objective"),
        ("rtc-france", {"objective": "robust"}, "proof-other-objective"),
        ("rtc-france", {"weights": np.arange(1, 27)}, "proof-other-objective"),
        ("rtc-france", {"model": "copy"}, "proof-other-model"),
        ("rtc-france", {"bound": {"ideality": (1e-9, 2)}}, "proof-out-of-range"),
    ]:
        fit = pvcore.prove(source, **options)
        assert fit.proof == {"lower_bound": 0, "gap": None, "complete": False, "cells": 0}
        assert (fit.status, codes(fit)[0]) == ("warning", code)
    assert pvcore.prove(dark, objective="rmse").proof["complete"]


def test_a_gap_below_rounding_gets_the_best_that_can_be_had():
    fit = pvcore.prove("rtc-france", gap=1e-14)
    assert not fit.proof["complete"]
    assert fit.proof["gap"] < 1e-8
    assert codes(fit)[0] == "gap-below-rounding"


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ([], "SOURCE"),
        (["rtc-france", "--gap", "0"], "--gap"),
        (["rtc-france", "--gap", "-1e-8"], "--gap"),
        (["rtc-france", "--seconds", "nan"], "--seconds"),
        (["rtc-france", "--start", "ideality"], "--start"),
        (["rtc-france", "--claim", "low"], "--claim"),
        (["rtc-france", "--verify", "c.json"], "--verify"),
        (["rtc-france", "pwp201", "--certificate", "c.json"], "--curve"),
        (["rtc-france", "--certificate", "c.json", "-o", "c.json"], "overwrite"),
        (["mine.csv", "--certificate", "mine.csv"], "overwrite"),
        (["rtc-france", "--certificate", "absent/c.json"], "folder"),
    ],
)
def test_bad_options_are_refused_by_name(cli, words, named):
    outcome = cli("prove", *words)
    assert outcome.exit_code in (1, 2)
    assert named in outcome.stderr


def test_the_values_that_the_manual_calls_impossible_are(cli, request):
    page = (request.config.rootpath / "docs" / "proofs.md").read_text(encoding="utf-8").replace("`", "")
    rows = [line.strip("| ").split(" | ") for line in page.splitlines() if "| --box " in line]
    assert len(rows) > 5
    for _, values, curve, model, box, bound in rows:
        highest = max(values.split(", "), key=float)
        words = [
            "--model",
            model,
            "--objective",
            "rmse-residual",
            "--gap",
            1e-6,
            "--claim",
            highest,
            "--json",
        ]
        proof = json.loads(cli("prove", curve, *box.split(), *words).stdout)["fits"][0]["proof"]
        assert proof["claim"]["verdict"] == "impossible"
        assert float(bound) <= proof["lower_bound"] < float(bound) * (1 + 1e-6)
