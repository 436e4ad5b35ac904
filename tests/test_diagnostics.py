"""Messages carry a code and a severity wherever they go."""

import copy
import csv
import json
import pickle
from pathlib import Path

import pytest
from attrs import evolve

import pvcore
from pvcore import Check, Diagnostic

SAMPLES = Path(__file__).parent / "samples"


def coded(result):
    return [(each.code, each.severity) for each in result.diagnostics]


@pytest.fixture
def fits(simulated):
    curve = simulated()[0]
    doubtful = evolve(curve, cells=None, notes=["From the roof."], warnings=["It rained."])
    return pvcore.fit_all([curve, doubtful, pvcore.Curve([0, 1], [1, 0], warnings=["It rained."])])


def test_warnings_come_first_and_a_failure_ends_with_its_error(fits):
    assert [coded(result) for result in fits] == [
        [],
        [
            ("unclassified", "warning"),
            ("implausible-ideality", "warning"),
            ("unclassified", "note"),
            ("assumed-conditions", "note"),
        ],
        [("unclassified", "warning"), ("too-few-points", "error")],
    ]
    assert [result.status for result in fits] == ["ok", "warning", "failed"]


def test_they_survive_json_csv_pickle_and_copy(fits, tmp_path):
    fits.save(tmp_path / "fits.json")
    fits.save(tmp_path / "fits.csv")
    for entry in json.loads((tmp_path / "fits.json").read_text(encoding="utf-8"))["fits"]:
        assert [each["text"] for each in entry["diagnostics"]] == entry["messages"]
    for twins in (
        pvcore.read_results(tmp_path / "fits.json"),
        pickle.loads(pickle.dumps(fits)),
        copy.deepcopy(fits),
    ):
        assert [(coded(each), each.messages) for each in twins] == [
            (coded(each), each.messages) for each in fits
        ]
    with open(tmp_path / "fits.csv", encoding="utf-8") as file:
        assert [row["codes"].split() for row in csv.DictReader(file)] == [
            [code for code, _ in coded(result)] for result in fits
        ]


def test_a_stored_result_is_written_again_as_it_was(fits, tmp_path):
    fits.save(tmp_path / "first.json")
    pvcore.read_results(tmp_path / "first.json").save(tmp_path / "second.json")
    first, second = (json.loads((tmp_path / name).read_bytes()) for name in ("first.json", "second.json"))
    assert first == second


def test_the_json_of_the_first_release_gets_severities():
    results = pvcore.read_results(SAMPLES / "result-v1.json")
    assert any(result.messages for result in results)
    for result in results:
        assert tuple(result.diagnostics) == result.messages
        assert sum(each.severity != "note" for each in result.diagnostics) >= (result.status != "ok")


def test_a_pickle_of_the_first_release_opens_whole():
    fitted, failed = pickle.loads((SAMPLES / "result-0.1.0.pickle").read_bytes())
    assert fitted.parameters == pytest.approx(pvcore.fit("pwp201").parameters, rel=1e-5)
    assert (fitted.residuals**2).mean() ** 0.5 == pytest.approx(fitted.value)
    assert (fitted.performance, fitted.derived, fitted.proof) == ({}, {}, None)
    assert fitted.to_row()["nNsVth"] == fitted.to_dict()["pvlib"]["nNsVth"]
    assert "resistance_series" in fitted._repr_html_()
    assert coded(failed) == [("unclassified", "error")]


def test_a_refusal_keeps_its_code():
    with pytest.raises(pvcore.InputError) as refusal:
        pvcore.fit([0, 1], [1, 0])
    assert (
        refusal.value.message.code
        == pickle.loads(pickle.dumps(refusal.value)).message.code
        == "too-few-points"
    )


@pytest.mark.parametrize(
    ("options", "keyword", "words", "flag"),
    [
        ({"voltage_range": (1, 0)}, "voltage_range=", ["--voltage-range", "1:0"], "--voltage-range"),
        ({"lead_resistance": -1}, "lead_resistance=", ["--lead-resistance", "-1"], "--lead-resistance"),
        ({"temperature": 5000}, "temperature=", ["--temperature", "5000"], "--temperature"),
        ({"iterations": 5}, "evaluations=", ["--iterations", "5"], "--evaluations"),
        ({"curve": "9"}, "curve=", ["--curve", "9"], "--curve"),
        (
            {"set": {"outlier_scale": 1}},
            'objective="robust"',
            ["--set", "outlier_scale=1"],
            "--objective robust",
        ),
    ],
    ids=str,
)
def test_python_hears_of_keywords_and_the_terminal_of_flags(options, keyword, words, flag, cli):
    with pytest.raises(pvcore.PvcoreError) as error:
        pvcore.fit("rtc-france", **options)
    assert keyword in str(error.value)
    assert "--" not in str(error.value)
    assert flag in cli("fit", "rtc-france", *words).stderr


def test_a_users_own_dashes_are_left_alone():
    with pytest.raises(pvcore.InputError, match=r"^run--cells\.csv: no such file"):
        pvcore.fit("run--cells.csv")


def test_checks_speak_in_order_of_priority(register, simulated):
    def late(result, curve):
        yield Diagnostic.note("late", f"{result.messages[0]} {curve.cells} cells.")

    register("a-late", Check(review=late, priority=95))
    register("b-early", Check(review=lambda: [Diagnostic.warning("early", "First.")], priority=1))
    for result in pvcore.fit_all([simulated()[0]] * 10) + pvcore.fit_all(simulated()[0]):
        assert (result.status, result.messages) == ("warning", ("First.", "First. 60 cells."))


@pytest.mark.parametrize("count", [1, 10])
@pytest.mark.parametrize(
    "review",
    [lambda: 1 / 0, lambda resalt: [], lambda: ["plain"], lambda: 7, lambda: Diagnostic.error("no", "No.")],
)
def test_a_broken_check_costs_no_fit(review, count, register, simulated):
    curve, truth = simulated()
    register("broken", Check(review=review))
    for result in pvcore.fit_all([curve] * count):
        assert result.parameters == pytest.approx(truth, rel=1e-6)
        assert coded(result) == [("check-failed", "warning")]
        assert "The check 'broken'" in result.messages[0]


def test_a_screen_spares_reviews_and_a_broken_one_loses_none(register, simulated):
    curves, reviewed = [simulated(photocurrent=light)[0] for light in range(1, 11)], []

    def review(features):
        reviewed.append(round(features.i_sc))

    register("bright", Check(review=review, screen=lambda features: features.i_sc > 8.5))
    pvcore.fit_table(curves)
    register("bright", Check(review=review, screen=lambda features: features.isc))
    pvcore.fit_table(curves)
    assert reviewed == [9, 10, *range(1, 11)]


def test_a_refusal_keeps_its_code_inside_another_message(tmp_path):
    (tmp_path / "odd.pan").write_text("PVObject_=pvModule\nNCelS=60\nIsc=9\nVoc=38\nImp=9.5\nVmp=31\n")
    matrix = Path(__file__).parents[1] / "docs/examples/matrix.csv"
    at_25 = pvcore.simulate(
        pvcore.calibrate(matrix, law="desoto"), irradiance=[200, 400, 700, 1000], temperature=25
    )
    codes = []
    for call in (
        lambda: pvcore.datasheet(tmp_path / "odd.pan"),
        lambda: pvcore.simulate(pvcore.fit("pwp201"), beta="+30%/K"),
        lambda: pvcore.calibrate(at_25.columns, cells=60, law="desoto", beta="+30%/K"),
    ):
        with pytest.raises(pvcore.InputError) as refusal:
            call()
        codes.append(refusal.value.message.code)
    assert codes == ["impossible-datasheet", "impossible-coefficient", "impossible-coefficient"]
