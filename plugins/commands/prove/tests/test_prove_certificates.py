import ast
import json
import sys
from pathlib import Path

import numpy as np
import pytest

import pvcore
from pvcore_prove import checker, verify
from pvcore_prove.certificate import checksum

SAMPLE = Path(__file__).with_name("certificate-v1.json")
NARROW = {"resistance_series": (0.03, 0.04), "ideality": (1.3, 2)}


@pytest.mark.parametrize(
    "options",
    [
        {"objective": "rmse-residual", "box": "literature", "gap": 1e-6},
        {"objective": "rmse", "box": "literature", "gap": 1e-4},
        {"objective": "rmse-residual", "box": "literature", "model": "ddm", "gap": 1e-2},
        {"objective": "rmse", "box": "literature", "model": "ddm", "bound": NARROW, "gap": 3e-2},
        {"objective": "rmse-residual", "box": "literature", "model": "tdm", "bound": NARROW, "gap": 5e-2},
        {"objective": "rmse", "fix": {"resistance_series": 0, "resistance_shunt": np.inf}},
    ],
    ids=str,
)
def test_certificates_pass_in_interval_arithmetic(tmp_path, options):
    fit = pvcore.prove("rtc-france", certificate=tmp_path / "proof.json", **options)
    statement = verify(tmp_path / "proof.json")
    assert statement["lower_bound"] == fit.proof["lower_bound"]
    assert statement["current"] == fit.curve.current.tolist()


def test_the_stored_sample_passes_and_has_every_kind_of_step(cli):
    outcome = cli("prove", "--verify", SAMPLE, "--json")
    assert json.loads(outcome.stdout)["verified"]
    assert "Verified: no parameters of sdm" in cli("prove", "--verify", SAMPLE).stdout
    sample = json.loads(SAMPLE.read_text())
    keys = {key for cell in sample["cells"] for step in cell.get("steps", ()) for key in step}
    assert {"multipliers", "mix"} <= keys
    assert [step["price"] > 0 for step in sample["shapes"]] == [False, True]


def leaves(certificate):
    return [cell for cell in certificate["cells"] if "cut" not in cell and cell["steps"]]


def raise_the_bound(certificate):
    certificate["statement"]["lower_bound"] *= 1.02


def move_the_points_onto_the_fit(certificate):
    pairs = zip(certificate["statement"]["current"], certificate["reference"])
    certificate["statement"]["current"] = [0.95 * measured + 0.05 * fitted for measured, fitted in pairs]


def widen_the_ideality(certificate):
    certificate["statement"]["bounds"]["ideality"][1] += 0.1


def warm_the_cell(certificate):
    certificate["statement"]["temperature"] += 1


def shrink_the_root(certificate):
    certificate["root"][0][1] *= 0.99


def drop_the_last_cell(certificate):
    certificate["cells"].pop()


def add_a_cell(certificate):
    certificate["cells"].append(certificate["cells"][-1])


def drop_every_cell(certificate):
    certificate["cells"] = []


def leave_the_root_uncut(certificate):
    certificate["cells"] = [{key: value for key, value in certificate["cells"][0].items() if key != "cut"}]


def cut_outside(certificate):
    certificate["cells"][0]["cut"][1] = 1e3


def turn_the_multipliers(certificate):
    for step in leaves(certificate)[0]["steps"]:
        step["multipliers"] = [-each for each in step.get("multipliers", ())]


def turn_a_scale(certificate):
    leaves(certificate)[0]["steps"][0]["scale"] = -1.0


def shorten_the_multipliers(certificate):
    leaves(certificate)[0]["steps"][0]["multipliers"].pop()


def turn_the_price_of_steepness(certificate):
    certificate["shapes"][1]["price"] *= -1


def narrow_the_weights_of_a_residual(certificate):
    certificate["statement"]["objective"], certificate["shapes"] = "rmse-residual", []
    certificate["root"][0][1] = 2 * certificate["statement"]["bounds"]["resistance_series"][1]
    step = {"point": 0, "mix": [0.0] * len(certificate["reference"])}
    certificate["cells"] = [{"anchors": certificate["cells"][0]["anchors"], "point": 0, "steps": [step]}]
    return "only the true current"


@pytest.mark.parametrize(
    "alter",
    [
        raise_the_bound,
        move_the_points_onto_the_fit,
        widen_the_ideality,
        warm_the_cell,
        shrink_the_root,
        drop_the_last_cell,
        add_a_cell,
        drop_every_cell,
        leave_the_root_uncut,
        cut_outside,
        turn_the_multipliers,
        turn_a_scale,
        shorten_the_multipliers,
        turn_the_price_of_steepness,
        narrow_the_weights_of_a_residual,
    ],
)
def test_an_altered_certificate_is_rejected_even_with_a_new_checksum(tmp_path, alter):
    certificate = json.loads(SAMPLE.read_text())
    reason = alter(certificate)
    certificate["sha256"] = checksum(certificate)
    (tmp_path / "altered.json").write_text(json.dumps(certificate))
    with pytest.raises(pvcore.InputError, match=reason) as caught:
        verify(tmp_path / "altered.json")
    assert caught.value.message.code == "certificate-rejected"


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda text: text.replace('"name": "', '"name": "another '), "altered"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "Upgrade"),
        (lambda text: text[:-200], "not JSON"),
        (lambda text: "[]", "not a certificate"),
    ],
)
def test_a_damaged_file_is_refused(cli, change, said):
    Path("proof.json").write_text(change(SAMPLE.read_text()))
    outcome = cli("prove", "--verify", "proof.json")
    assert outcome.exit_code == 1
    assert said in outcome.stderr


def test_the_checker_shares_no_code_with_the_search():
    tree = ast.parse(Path(checker.__file__).read_text(encoding="utf-8"))
    modules = {alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names}
    modules |= {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert {module.partition(".")[0] for module in modules} - sys.stdlib_module_names == {"mpmath"}


def test_checking_without_mpmath_says_what_to_install(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "pvcore_prove.checker")
    monkeypatch.setitem(sys.modules, "mpmath", None)
    assert "pip install mpmath" in cli("prove", "--verify", SAMPLE).stderr
