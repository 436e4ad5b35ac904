"""Finding and loading plugins, and what their authors are told when they err."""

import functools
import json
import subprocess
import sys
import tomllib
import types

import numpy as np
import pytest

import pvcore
from pvcore import Model, Objective, Optimizer, Option, Parameter
from pvcore.plugin import bundle, discovery, registry
from pvcore.toolkit.jit import compiled

SOUND = """\
import pvcore
PVCORE_API = 1
def search(problem):
    problem.evaluate(problem.initial_points(problem.remaining))
@pvcore.hookimpl
def pvcore_optimizer():
    return pvcore.Optimizer(search=search, evaluations=50)
"""


@pytest.fixture
def install(tmp_path, monkeypatch, register):
    """Puts a module and its metadata on the path, as pip would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "_discovered", functools.cache(discovery.discover))
    registry._loaded.clear()

    def install(code=SOUND, name="mine", group="pvcore.optimizers", distribution="acme"):
        (tmp_path / f"{distribution}.py").write_text(code)
        folder = tmp_path / f"{distribution}-2.0.dist-info"
        folder.mkdir()
        (folder / "METADATA").write_text(f"Name: {distribution}\nVersion: 2.0\nSummary: A trial\n")
        (folder / "entry_points.txt").write_text(f"[{group}]\n{name} = {distribution}\n")
        return folder

    yield install
    sys.modules.pop("acme", None)


def test_an_installed_plugin_is_listed_unloaded_and_recorded_in_results(install, cli):
    install()
    rows = [line.split() for line in cli("plugins", "list", "optimizer").stdout.splitlines()]
    assert ["optimizer", "mine", "acme", "2.0", "installed", "A", "trial"] in rows
    assert "acme" not in sys.modules
    assert pvcore.fit("rtc-france", optimizer="mine").versions["acme"] == "2.0"


@pytest.mark.parametrize(("name", "owner"), [("jso", "acme"), ("gwo", "pvcore-gwo")])
def test_an_installed_plugin_keeps_a_name_that_a_later_release_took(name, owner, install):
    install(name=name)
    assert owner in pvcore.fit_all("rtc-france", optimizer=name, evaluations=50)[0].versions


def test_a_generated_law_and_check_run_once_installed(install, cli, tmp_path):
    for kind in ("law", "check"):
        cli("plugins", "new", kind, f"my{kind}")
        folder = tmp_path / f"pvcore-my{kind}"
        groups = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["entry-points"]
        ((group, entries),) = groups.items()
        ((name, module),) = entries.items()
        install((folder / f"{module}.py").read_text(encoding="utf-8"), name, group, module)
        registry._discovered.cache_clear()
        assert cli("plugins", "check", name).exit_code == 0
    (entry,) = json.loads(cli("datasheet", "KC200GT", "--law", "mylaw", "--json").stdout)["fits"]
    assert entry["calcparams_mylaw"]["shunt_exponent"] == 0.5
    lossy, sound = pvcore.fit_all(["pwp201", "stm6-40-36"])
    assert ["series-loss" in result.to_row()["codes"] for result in (lossy, sound)] == [True, False]


def test_a_check_that_cannot_load_costs_no_fit(install, caplog):
    install("import no_such_library", group="pvcore.checks")
    assert pvcore.fit("rtc-france").status == "ok"
    assert "Fits go on without it" in caplog.text


@pytest.mark.parametrize(
    ("right", "wrong", "lesson"),
    [
        ("import pvcore", "import no_such_library", "acme.py:1: No module named 'no_such_library'. Repair"),
        ("import pvcore", "raise SystemExit", "pip uninstall acme"),
        ("def search(problem):", "def search(problem)", "SyntaxError"),
        ("PVCORE_API = 1", "", "Add PVCORE_API = 1 to acme"),
        ("PVCORE_API = 1", "PVCORE_API = 2", "needs API version 2, and this pvcore has version 1. Upgrade"),
        ("PVCORE_API = 1", "PVCORE_API = '1'", "Write PVCORE_API = 1"),
        ("pvcore_optimizer", "pvcore_optimiser", "Did you mean 'pvcore_optimizer'"),
        ("pvcore_optimizer()", "pvcore_optimizer(config)", "may take only `name`"),
        ("@pvcore.hookimpl", "", "marked @pvcore.hookimpl"),
        ("pvcore.Optimizer(search=search, evaluations=50)", "search", "must return a pvcore.Optimizer"),
        ("search=search", "search=None", "acme.py:7: search must be a function"),
    ],
)
def test_a_plugin_that_cannot_load_is_named_and_stops_no_other(right, wrong, lesson, install, cli):
    install(SOUND.replace(right, wrong))
    assert cli("fit", "rtc-france", "--optimizer", "mine").exit_code == 1
    with pytest.raises(pvcore.PluginError, match=r"The optimizer 'mine' \(acme 2.0\)") as error:
        pvcore.load("optimizer", "mine")
    assert lesson in str(error.value)
    assert pvcore.fit("rtc-france").status == "ok"


def test_listing_with_load_and_checking_report_a_broken_plugin(install, cli):
    install("import no_such_library", group="pvcore.models")
    assert cli("plugins", "list", "model").exit_code == 0
    listed, checked = cli("plugins", "list", "model", "--load", "--json"), cli("plugins", "check", "mine")
    assert (listed.exit_code, checked.exit_code) == (1, 1)
    assert [each["name"] for each in json.loads(listed.stdout)["plugins"] if each["problem"]] == ["mine"]
    assert "no_such_library" in listed.stderr
    assert "FAILED  loads" in checked.stdout


def test_an_exception_is_attributed_to_the_plugins_own_line(install, cli):
    install(SOUND.replace("problem.initial_points(problem.remaining)", "'text'"))
    done = cli("fit", "rtc-france", "--optimizer", "mine")
    assert done.exit_code == 1
    assert "The optimizer 'mine' (acme 2.0) raised ValueError at " in done.stderr
    assert "acme.py:4:" in done.stderr


def test_a_models_exception_is_not_blamed_on_the_optimizer(register):
    register("faulty", Model(parameters=[Parameter("a", "", 0, 1)], imbalance=lambda: 1 / 0))
    with pytest.raises(
        pvcore.PluginError, match=r"The model 'faulty' raised ZeroDivisionError at .*test_registry"
    ):
        pvcore.fit("rtc-france", model="faulty", optimizer="gwo")


@pytest.mark.parametrize(
    ("name", "group", "lesson"),
    [
        ("least-squares", "pvcore.optimizers", "because pvcore-least-squares has that name. Rename"),
        ("fit", "pvcore.commands", "because pvcore has that name"),
        ("mine", "pvcore.optimizer", "Write pvcore.optimizers"),
        ("mine", "pvcore_optimizers", "Write pvcore.optimizers"),
    ],
)
def test_a_repeated_name_or_a_misspelt_group_is_set_aside(name, group, lesson, install, cli):
    install(name=name, group=group)
    assert lesson in cli("plugins", "list").stderr
    assert pvcore.fit("rtc-france").value == pytest.approx(7.730063e-4)
    if name == "mine":
        assert lesson in cli("fit", "rtc-france", "--optimizer", "mine").stderr


def test_of_two_installed_rivals_one_is_used_and_the_other_named(install, caplog):
    install()
    install(distribution="zenith")
    assert pvcore.fit("rtc-france", optimizer="mine").versions["acme"] == "2.0"
    assert "pip uninstall zenith" in caplog.text


def test_damaged_metadata_stops_no_other_plugin(install, tmp_path, monkeypatch, caplog):
    install()
    (install(distribution="torn") / "entry_points.txt").write_text("[pvcore.models]\nno equals sign\n")
    (manifest := tmp_path / "pyproject.toml").write_text("[project")
    manifests = [manifest, *bundle.manifests()]
    monkeypatch.setattr(bundle, "manifests", lambda: manifests)
    assert {"mine", "sdm"} <= {info.name for info in pvcore.plugins()}
    assert "torn-2.0" in caplog.text
    assert str(manifest) in caplog.text


@pytest.mark.parametrize("arguments", [["--help"], ["plugins", "list"], ["plugins", "new", "model", "light"]])
def test_no_numba_is_imported_for(arguments, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "pvcore", *arguments]
    imported = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert "click" in imported
    assert "numba" not in imported


def test_registering_an_object_with_hooks_and_replacing_it(register):
    class Pair:
        @pvcore.hookimpl
        def pvcore_objective(self):
            return Objective(unit="first")

        @pvcore.hookimpl
        def pvcore_optimizer(self, name):
            return Optimizer(search=print, citation=name)

    register("pair", Pair())
    assert (pvcore.load("objective", "pair").unit, pvcore.load("optimizer", "pair").citation) == (
        "first",
        "pair",
    )
    register("pair", Objective(errors=lambda modelled, current: 1e3 * (modelled - current), unit="mA"))
    assert pvcore.fit("rtc-france", objective="pair").value == pytest.approx(0.7730063)
    assert [info.origin for info in pvcore.plugins() if info.name == "pair"] == ["registered"] * 2


@pytest.mark.parametrize(
    ("name", "plugin", "lesson"),
    [
        ("rmse", Objective(), "pvcore-rmse already has"),
        ("mine", print, r"pvcore.Optimizer\(search="),
        ("mine", types.SimpleNamespace(PVCORE_API=9), "needs API version 9"),
        (Objective(), "mine", "name first"),
    ],
)
def test_register_refuses(name, plugin, lesson, register):
    with pytest.raises(pvcore.PvcoreError, match=lesson):
        register(name, plugin)


A = Parameter("a", "", 0, 1)


@pytest.mark.parametrize(
    ("make", "lesson"),
    [
        (lambda: Parameter("a", "", 2, 1), "reversed. Give 1, then 2"),
        (lambda: Parameter("a", "", 0, np.inf), "finite numbers"),
        (lambda: Parameter("a", "", 0, 1, log=True), "a low above zero"),
        (lambda: Parameter("a", "", -1, 1, minimum=0), "below its minimum"),
        (lambda: Parameter("a", "", 0, 1, scale="volts"), "Did you mean 'voltage'"),
        (lambda: Parameter("lambda", "", 0, 1), "name of a Python argument"),
        (lambda: Option("step-size", 1.0), "name of a Python argument"),
        (lambda: Option("size", None), "sets the type"),
        (lambda: Option("size", 1, minimum=2), "between its minimum and its maximum"),
        (lambda: Model(parameters=[A, A], imbalance=print), "a appears twice"),
        (lambda: Model(parameters=[(A,), A], imbalance=print), "flat list"),
        (lambda: Model(parameters=[], imbalance=print), "at least one"),
        (lambda: Model(parameters=[Parameter("current", "A", 0, 1)], imbalance=print), "pvcore passes"),
        (lambda: Optimizer(search=print, options={"size": 3}), "list of pvcore.Option"),
        (lambda: Optimizer(search=print, expected_failures=["runs"]), "a reason for each"),
        (lambda: Objective(takes="curve"), "Did you mean 'curves'"),
    ],
)
def test_a_component_refuses_a_mistake_at_once(make, lesson):
    with pytest.raises((ValueError, TypeError), match=lesson):
        make()


def _uses_an_axis(problem):
    points = problem.initial_points(4)
    problem.evaluate(points - np.median(points, axis=0))


def _misspells(problem):
    problem.evalute(problem.initial_points(4))


@pytest.mark.parametrize(
    ("search", "gist", "line"), [(_uses_an_axis, "median", 2), (_misspells, "evalute", 1)]
)
def test_a_typing_error_is_short_and_names_the_line(search, gist, line, register):
    register("typed", Optimizer(search=compiled(search)))
    with pytest.raises(pvcore.PluginError, match="remove @compiled") as error:
        pvcore.fit("rtc-france", optimizer="typed")
    message = str(error.value)
    assert f"test_registry.py:{search.__code__.co_firstlineno + line}: " in message
    assert gist in message
    assert len(message.replace(__file__, "")) < 350


def test_compiling_a_model_in_its_plain_form_is_explained(register):
    register("hasty", Model(parameters=[A], imbalance=compiled(lambda current, a: a - current)))
    with pytest.raises(pvcore.PluginError, match="takes 5 arguments by position"):
        pvcore.fit("rtc-france", model="hasty")


@pytest.mark.parametrize("choices", [{"optimizer": "gwo"}, {"optimizer": "least-squares", "residuals": 1}])
def test_the_callers_own_function_is_not_blamed_on_the_optimizer(choices):
    with pytest.raises(ZeroDivisionError):
        pvcore.minimize(lambda points: 1 / 0, [0], [1], **choices)
