"""``pvcore plugins new`` and ``show``, and fits that mix the generated plain plugins with compiled ones."""

import json
import runpy
import tomllib
import types
from pathlib import Path

import numpy as np
import pytest
from pvlib.singlediode import bishop88

import pvcore
from pvcore.toolkit.jit import compiled, is_compiled
from pvcore.toolkit.physics import thermal_voltage
from pvcore.toolkit.references import best_known


@pytest.fixture
def generate(cli, tmp_path, register):
    """Makes a plugin, and registers what its entry point names."""

    def generate(kind, name="mine"):
        assert cli("plugins", "new", kind, name).exit_code == 0
        folder = tmp_path / f"pvcore-{name}"
        project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        assert project["dependencies"] == ["numpy"]
        module = project["entry-points"][f"pvcore.{kind}s"][name]
        register(name, types.SimpleNamespace(**runpy.run_path(str(folder / f"{module}.py"))))
        return folder

    return generate


@pytest.mark.parametrize(
    ("kind", "name"),
    [("optimizer", "my-de-2"), ("model", "2diode_b"), ("objective", "class"), ("objective", "7")],
)
def test_a_generated_plugin_passes_its_own_test(kind, name, generate):
    folder = generate(kind, name)
    (file,) = folder.glob("tests/test_*.py")
    test = runpy.run_path(str(file))["test_contract"]
    for check in test.pytestmark[0].args[1]:
        test(check)
    assert f"pvcore fit rtc-france --{kind} {name}" in (folder / "README.md").read_text()


@pytest.mark.parametrize(
    ("kind", "name", "lesson"),
    [
        ("optimizer", "My Idea", "such as my-idea"),
        ("optimizer", "../up", "such as up"),
        ("optimizer", "a--b", "such as a-b"),
        ("optimizer", "pvcore-x", "such as x"),
        ("optimizer", "", "cannot name a plugin"),
        ("optimizer", "x" * 300, "up to 40"),
        ("optimizer", "gwo", "taken by the optimizer 'gwo'"),
        ("optimizer", "least_squares", "taken by the optimizer 'least-squares'"),
        ("optimizer", "figures", "(pvcore-figures)"),
        ("objective", "sdm", "taken by the model"),
        ("model", "auto", "is taken"),
        ("optimiser", "mine", "Did you mean 'optimizer'"),
    ],
)
def test_new_refuses_a_bad_or_taken_name(kind, name, lesson, cli, tmp_path):
    done = cli("plugins", "new", kind, name)
    assert done.exit_code == 2
    assert lesson in done.stderr
    assert not list(tmp_path.iterdir())


def test_new_never_overwrites(cli, tmp_path):
    cli("plugins", "new", "model", "mine")
    (code := tmp_path / "pvcore-mine/pvcore_mine.py").write_text("a day's work")
    done = cli("plugins", "new", "optimizer", "mine")
    assert (done.exit_code, code.read_text()) == (1, "a day's work")
    assert "already exists" in done.stderr


def test_show_gives_options_defaults_and_citation(cli):
    shown = cli("plugins", "show", "gwo").stdout
    assert "Mirjalili" in shown
    assert ["population", "30", "3", "to"] in [line.split()[:4] for line in shown.splitlines()]
    (model,) = json.loads(cli("plugins", "show", "sdm", "--json").stdout)["plugins"]
    assert model["parameters"][0]["name"] == "photocurrent"


def test_every_plugin_can_be_shown(cli):
    for info in pvcore.plugins():
        assert f"{info.name}: {info.kind}" in cli("plugins", "show", info.name).stdout
        assert json.loads(cli("plugins", "show", info.name, "--json").stdout)["plugins"]


@pytest.mark.parametrize("verb", ["show", "check"])
def test_an_unknown_name_gets_the_nearest(verb, cli):
    done = cli("plugins", verb, "least-square")
    assert done.exit_code == 2
    assert "Did you mean 'least-squares'" in done.stderr


def test_the_generated_model_finds_a_shunt_that_is_not_ohmic(generate):
    generate("model")
    junction = np.linspace(-4, 0.6, 47)
    shunt = junction / 400 + np.sign(junction) * abs(junction) ** 3 / (400 * 2**2)
    current = 0.1 - 1e-8 * np.expm1(junction / (1.4 * thermal_voltage(1, 25))) - shunt
    result = pvcore.fit(
        pvcore.Curve(junction - 0.2 * current, current, cells=1, temperature=25), model="mine"
    )
    assert list(result.parameters.values()) == pytest.approx([0.1, 1e-8, 1.4, 0.2, 400, 2, 3], rel=1e-6)


@pytest.fixture
def released_model(register):
    """Registers as "mine" what ``plugins new model`` wrote in release 0.1.0: one diode with breakdown."""
    module = Path(__file__).parent / "samples/model-plugin-0.1.0/pvcore_breakdown.py"
    register("mine", types.SimpleNamespace(**runpy.run_path(str(module))))


def test_the_released_model_still_keeps_the_contract(released_model):
    assert {outcome.status for outcome in pvcore.testing.check("model", "mine")} == {"passed"}


TRUTH = {
    "photocurrent": 0.76,
    "saturation_current": 3e-7,
    "ideality": 1.48,
    "resistance_series": 0.036,
    "resistance_shunt": 25.0,
    "breakdown_factor": 0.02,
    "breakdown_voltage": -5.5,
}


@pytest.fixture(scope="module")
def reverse_sweep():
    """pvlib's own breakdown model, from near breakdown to beyond open circuit."""
    junction = np.concatenate([np.linspace(-4.9, -0.1, 20), np.linspace(0, 0.58, 20)])
    arguments = {key: value for key, value in TRUTH.items() if key != "ideality"}
    current, voltage, _ = bishop88(
        junction, nNsVth=1.48 * thermal_voltage(1, 33), breakdown_exp=3.28, **arguments
    )
    return pvcore.Curve(voltage, current, cells=1, temperature=33)


def test_least_squares_recovers_a_plain_models_own_parameters(released_model, reverse_sweep):
    result = pvcore.fit(reverse_sweep, model="mine")
    assert result.parameters == pytest.approx(TRUTH, rel=1e-6)
    assert result.value < 1e-9 < 1e-2 < pvcore.fit_all(reverse_sweep, bound={"ideality": (1, 2)})[0].value


def test_compiled_gwo_fits_the_plain_model(released_model, reverse_sweep):
    assert is_compiled(pvcore.load("optimizer", "gwo").search)
    bound = dict(zip(TRUTH, [(0, 1), (0, 1e-6), (1, 2), (0, 0.5), (1, 100), (0, 0.1), (-10, -5)]))
    choices = {"objective": "rmse-residual", "box": pvcore.Box(bound)}
    result = pvcore.fit(reverse_sweep, model="mine", optimizer="gwo", **choices)
    assert result.value < 0.1 * pvcore.fit(reverse_sweep, model="sdm", **choices).value

    # GWO is too coarse to pin seven parameters at once, but it pins the model's own two.
    known = {name: value for name, value in TRUTH.items() if not name.startswith("breakdown")}
    result = pvcore.fit(reverse_sweep, model="mine", optimizer="gwo", objective="rmse-residual", fix=known)
    assert result.parameters == pytest.approx(TRUTH, rel=0.02)


def test_a_plain_optimizer_fits_compiled_tdm(generate):
    generate("optimizer")
    assert is_compiled(pvcore.load("model", "tdm").imbalance)
    choices = {"model": "tdm", "objective": "rmse-residual", "box": "literature"}
    result = pvcore.fit("rtc-france", optimizer="mine", **choices)
    assert result.value == pytest.approx(best_known("rtc-france", *choices.values()), rel=0.01)


def test_a_plain_model_solves_for_currents_of_any_size(released_model):
    diode = TRUTH | {"resistance_series": 0.0, "breakdown_factor": 0.0}
    voltage = np.linspace(0, 8, 17)
    exact = 0.76 - 3e-7 * np.expm1(voltage / (1.48 * 0.026)) - voltage / 25
    assert pvcore.Circuit("mine", diode, 0.026).current(voltage) == pytest.approx(exact, rel=1e-12)


def _passes_columns_and_integers(problem):
    table = np.arange(6.0).reshape(2, 3)
    problem.evaluate_one(table[:, 0])
    problem.evaluate(np.ones((1, 2), np.int64))
    problem.evaluate_into(table[:, ::2], table[:, 1])
    problem.evaluate(table.T)


@pytest.mark.parametrize("prepare", [lambda search: search, compiled], ids=["plain", "compiled"])
def test_compiling_a_search_does_not_change_the_points_it_passes(prepare, register):
    seen = []
    register("mine", pvcore.Optimizer(search=prepare(_passes_columns_and_integers)))
    pvcore.minimize(lambda x: seen.extend(x.tolist()) or x[:, 1], [0, 0], [9, 9], optimizer="mine")
    assert seen == [[0, 3], [1, 1], [0, 2], [3, 5], [0, 3], [2, 5], [2, 5]]
