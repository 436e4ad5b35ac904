"""Real builds and installs, outside the checkout and without a network.

They share one environment, because compiled code is cached by its path. It reaches pvcore's declared
requirements through links to those already installed, and nothing else: not the checkout, and not pytest.
"""

import contextlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from hatchling import build
from packaging.requirements import Requirement

import pvcore

ROOT = Path(__file__).parent.parent
BEST_RMSE = 7.730063e-4
LITTER = shutil.ignore_patterns("__pycache__", ".*_cache", "dist", "build")

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the environment is made of symbolic links")


def settings_of(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))


def names_in(folder):
    groups = settings_of(folder)["project"]["entry-points"]
    return {(group.removeprefix("pvcore.")[:-1], name) for group in groups for name in groups[group]}


def plugin_folders(source):
    return sorted(manifest.parent for manifest in source.glob("plugins/*/*/pyproject.toml"))


def standard_names(source):
    folders = [each for each in plugin_folders(source) if "pvcore" not in settings_of(each).get("tool", {})]
    return set().union(*map(names_in, folders))


def wheel_of(folder, into):
    with contextlib.chdir(folder):
        return into / build.build_wheel(str(into))


def requirements_of(wheel):
    (found,) = metadata.distributions(path=[str(wheel)])
    return [Requirement(each) for each in found.requires or ()]


def link_requirements(wanted, folder, seen):
    for requirement in wanted:
        if requirement.marker and not requirement.marker.evaluate({"extra": ""}):
            continue
        distribution = metadata.distribution(requirement.name)
        if distribution.name not in seen:
            seen.add(distribution.name)
            for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
                if not (folder / top).exists():
                    (folder / top).symlink_to(distribution.locate_file(top))
            link_requirements(map(Requirement, distribution.requires or ()), folder, seen)


class Environment:
    def __init__(self, home, requirements):
        venv.create(home / "venv", symlinks=True)
        self.bin, self.folder = home / "venv" / "bin", home
        self.packages = Path(sysconfig.get_path("purelib", "venv", {"base": home / "venv"}))
        (home / "linked").mkdir()
        link_requirements(requirements, home / "linked", set())
        (self.packages / "linked.pth").write_text(str(home / "linked"))
        self.variables = {
            key: value
            for key, value in os.environ.items()
            if not key.startswith(("PIP_", "PYTHON", "PVCORE_"))
        } | {
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_NO_INDEX": "1",
            "PIP_NO_BUILD_ISOLATION": "0",  # pip reads this one the other way round
            "PIP_DISABLE_PIP_VERSION_CHECK": "1",
            "PIP_NO_CACHE_DIR": "1",
            "PVCORE_CACHE_DIR": str(home / "cache"),
        }

    def run(self, program, *arguments, status=0):
        start = [self.bin / "python", "-m", "pip"] if program == "pip" else [self.bin / program]
        done = subprocess.run(
            [*start, *arguments], cwd=self.folder, env=self.variables, capture_output=True, text=True
        )
        assert done.returncode == status, f"{program} {arguments}\n{done.stdout}\n{done.stderr}"
        return done

    def install(self, *targets):
        self.run("pip", "install", "--no-compile", *targets)

    def empty(self):
        for path in self.packages.glob("*pvcore*"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        (self.bin / "pvcore").unlink(missing_ok=True)

    def origins(self, *flags):
        listed = json.loads(self.run("pvcore", "plugins", "list", "--json", *flags).stdout)["plugins"]
        return {(each["kind"], each["name"]): each["origin"] for each in listed}

    def fit(self, *arguments):
        return json.loads(self.run("pvcore", "fit", *arguments, "--json").stdout)["fits"][0]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the checkout."""
    copy = tmp_path_factory.mktemp("source")
    for name in ("pvcore", "plugins", "data", "docs"):
        shutil.copytree(ROOT / name, copy / name, ignore=LITTER)
    for file in filter(Path.is_file, ROOT.iterdir()):
        if file.name != ".git":
            shutil.copy(file, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """Built from the sdist."""
    folder = tmp_path_factory.mktemp("dist")
    with contextlib.chdir(source), tarfile.open(folder / build.build_sdist(str(folder))) as sdist:
        sdist.extractall(folder, filter="data")
    return wheel_of(folder / f"pvcore-{pvcore.__version__}", folder)


@pytest.fixture(scope="module")
def _shared_environment(wheel, tmp_path_factory):
    tools = map(Requirement, ("pip", "hatchling", "editables", "cma"))
    return Environment(tmp_path_factory.mktemp("environment"), [*requirements_of(wheel), *tools])


@pytest.fixture
def env(_shared_environment, tmp_path):
    """The environment with nothing of pvcore in it, working in a scratch folder."""
    _shared_environment.empty()
    _shared_environment.folder = tmp_path
    return _shared_environment


def test_neither_the_checkout_nor_pytest_leaks_in(env):
    for module in ("pvcore", "pytest"):
        assert "No module named" in env.run("python", "-c", f"import {module}", status=1).stderr


@pytest.mark.parametrize("route", ["sdist", "folder", "git"])
def test_each_route_gives_the_command_the_plugins_and_the_data(route, env, source, wheel):
    if route == "git":
        if not shutil.which("git"):
            pytest.skip("git is absent")
        identity = [
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
            "-c",
            "commit.gpgsign=false",
        ]
        outside = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
        for command in (["init"], ["add", "."], ["commit", "-m", "All"]):
            subprocess.run(
                ["git", *identity, *command], cwd=source, env=outside, check=True, capture_output=True
            )
    env.install({"sdist": wheel, "folder": source, "git": f"git+{source.as_uri()}"}[route])
    assert env.origins(*["--load"] * (route == "sdist")) == dict.fromkeys(standard_names(source), "bundled")
    assert env.fit("rtc-france")["value"] == pytest.approx(BEST_RMSE, rel=1e-6)


def test_the_wheel_holds_one_package_and_no_tests(wheel):
    files = zipfile.ZipFile(wheel).namelist()
    assert {file.split("/")[0] for file in files} == {"pvcore", f"pvcore-{pvcore.__version__}.dist-info"}
    assert not [file for file in files if re.search("/tests/|__pycache__|cma_es|scipy_de", file)]


def test_an_installed_copy_wins_and_can_be_removed(env, source, wheel, tmp_path):
    copy = shutil.copytree(source / "plugins/writers/json", tmp_path / "copy")
    with (copy / "pvcore_json.py").open("a") as module:
        module.write(
            "\n@pvcore.hookimpl\ndef pvcore_writer(): return pvcore.Writer(render=lambda _: b'copy')\n"
        )
    env.install(wheel, copy)
    assert env.origins()["writer", "json"] == "installed"
    assert "ignored" not in env.run("pvcore", "fit", "rtc-france", "-o", "fit.json").stderr
    assert (tmp_path / "fit.json").read_text() == "copy"
    env.run("pip", "uninstall", "-y", "pvcore-json")
    env.run("pvcore", "fit", "rtc-france", "-o", "fit.json")
    assert pvcore.read_results(tmp_path / "fit.json")[0].value == pytest.approx(BEST_RMSE, rel=1e-6)


def test_a_model_generated_by_the_first_release_keeps_the_name_breakdown(env, source, wheel, tmp_path):
    env.install(wheel, shutil.copytree(ROOT / "tests/samples/model-plugin-0.1.0", tmp_path / "plugin"))
    assert env.origins()["model", "breakdown"] == "installed"
    curve = source / "docs/examples/reverse-bias.csv"
    fitted = env.fit(curve, "--model", "breakdown")["parameters"]
    assert "breakdown_exp" not in fitted
    assert fitted["breakdown_voltage"] == pytest.approx(-5.5, rel=0.01)
    assert env.fit(curve, "--model", "auto")["model"] != "breakdown"


def test_the_bare_core_says_what_is_missing_and_takes_each_plugin_alone(env, source, tmp_path, monkeypatch):
    monkeypatch.setenv("PVCORE_BARE", "1")
    env.install(wheel_of(source, tmp_path))
    assert "No plugins are installed" in env.run("pvcore", "plugins", "list").stderr
    assert "No model plugin is installed" in env.run("pvcore", "fit", "rtc-france", status=1).stderr

    wheels = {folder: wheel_of(folder, tmp_path) for folder in plugin_folders(source)}
    for folder, built in wheels.items():
        assert not [each for each in requirements_of(built) if each.name.startswith("pvcore")]
        code = {path for top in folder.glob("pvcore_*") for path in (top, *top.rglob("*")) if path.is_file()}
        assert {path.relative_to(folder).as_posix() for path in code} <= set(
            zipfile.ZipFile(built).namelist()
        )
    least = "models/sdm", "objectives/rmse", "optimizers/scipy-de"
    env.install(*(wheels[source / "plugins" / each] for each in least))
    fitted = env.fit("rtc-france", "--optimizer", "scipy-de")
    assert fitted["value"] == pytest.approx(BEST_RMSE, rel=1e-6)
    env.install(*wheels.values())
    assert env.origins("--load") == dict.fromkeys(set().union(*map(names_in, wheels)), "installed")


def test_a_new_folder_needs_no_other_edit(env, source, tmp_path, cli):
    grown = shutil.copytree(source, tmp_path / "grown", ignore=shutil.ignore_patterns(".git"))
    cli("plugins", "new", "objective", "fresh")
    manifest = (tmp_path / "pvcore-fresh").rename(grown / "plugins/objectives/fresh") / "pyproject.toml"
    manifest.write_text(manifest.read_text().replace('["numpy"]', '["numpy", "cma>=3"]'))
    built = wheel_of(grown, tmp_path)
    assert "cma>=3" in map(str, requirements_of(built))
    env.install(built)
    assert env.fit("rtc-france", "--objective", "fresh")["objective"] == "fresh"

    listing = [sys.executable, "-m", "pvcore", "plugins", "list"]  # in that checkout, with no install
    assert "pvcore-fresh" in subprocess.run(listing, cwd=grown, capture_output=True, text=True).stdout


def apply_diff(block, folder):
    heading, *lines = block.splitlines(keepends=True)
    file = folder / heading.removeprefix("# ").strip()
    before, after = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
    assert file.read_text().count(before) == 1
    file.write_text(file.read_text().replace(before, after))


def test_the_tutorial(env, source, wheel, tmp_path):
    """New, install, check, fit and uninstall, for all three kinds and both extras."""
    env.install(wheel)
    shutil.copytree(source / "docs/examples", tmp_path, dirs_exist_ok=True)
    (tmp_path / "plugins").symlink_to(source / "plugins")
    page, commands = (source / "docs/tutorial.md").read_text(encoding="utf-8"), []
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        if language == "diff":
            apply_diff(block, tmp_path)
        elif language == "python":
            assert float(env.run("python", "-c", block).stdout) < 0.01
        for line in block.splitlines():
            if language == "sh" or line.startswith("$ "):
                commands.append(line)
                env.run(*shlex.split(line.removeprefix("$ ")))
    for verb in ("plugins new", "pip install", "plugins check", "pvcore fit", "pip uninstall"):
        assert sum(verb in line for line in commands) >= 2
    (leaky,) = pvcore.read_results(tmp_path / "leaky.json")
    assert leaky.parameters["onset_voltage"] == pytest.approx(1.2, rel=0.05)
    assert leaky.parameters["shunt_exponent"] == pytest.approx(2.5, rel=0.02)
    (result,) = pvcore.read_results(tmp_path / "fit.json")
    assert result.parameters["breakdown_voltage"] == pytest.approx(-5.5, rel=0.01)
    assert env.origins() == dict.fromkeys(standard_names(source), "bundled")
