"""Who may import what, and the promise that the public surface only grows."""

import ast
import graphlib
import importlib
import inspect
import pkgutil
import tomllib
from pathlib import Path

import click
import pytest

import pvcore
import pvcore.toolkit
from pvcore.cli.launcher import launcher

ROOT = Path(__file__).parents[1]
FOLDERS = sorted(manifest.parent for manifest in ROOT.glob("plugins/*/*/pyproject.toml"))
# Only pvcore makes these, so their constructors are not promised.
MADE_BY_PVCORE = {
    "pvcore.Problem",
    "pvcore.ResultTable",
    "pvcore.toolkit.measured.Features",
    "pvcore.toolkit.measured.Scores",
}
PROMISED = Path(__file__).parent / "samples" / "public-api.txt"


def _imports(paths):
    """Pairs of a module and a name taken from it, or None where the module itself is imported."""
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((alias.name, None) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((node.module, alias.name) for alias in node.names)


def _public_modules():
    toolkit = [found.name for found in pkgutil.walk_packages(pvcore.toolkit.__path__, "pvcore.toolkit.")]
    modules = map(importlib.import_module, ["pvcore", "pvcore.testing", *toolkit])
    return {module.__name__: module for module in modules if hasattr(module, "__all__")}


def test_the_core_imports_no_plugin():
    assert not [module for module, _ in _imports(ROOT.glob("pvcore/**/*.py")) if module.startswith("pvcore_")]


LAYERS = [
    "version",
    "types",
    "jit",
    "plugin",
    "io",
    "engine",
    "toolkit",
    "fitting",
    "testing",
    "scaffold",
    "cli",
]


def _core_imports():
    """Which modules each module of the core imports, anywhere in its text. The package's own names are left out."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in ROOT.glob("pvcore/*/**/*.py")
    }
    return {
        name: {
            f"{module}.{member}" if f"{module}.{member}" in paths else module
            for module, member in _imports([path])
            if module.partition(".")[0] == "pvcore"
        }
        for name, path in paths.items()
    }


def test_the_core_has_no_import_circle():
    graph = _core_imports()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(graph) > 100


def test_each_folder_imports_only_those_below_it():
    for name, imported in _core_imports().items():
        layers = [LAYERS.index(each.split(".")[1]) for each in imported - {"pvcore"}]
        assert max(layers, default=0) <= LAYERS.index(name.split(".")[1]), name
    assert len(list(ROOT.glob("pvcore/*.py"))) <= 8


def test_the_engine_and_the_steps_name_no_model_but_the_default():
    models = {info.name for info in pvcore.plugins("model")}
    for path in [*ROOT.glob("pvcore/engine/*.py"), *ROOT.glob("pvcore/fitting/*.py")]:
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        named = {node.value for node in nodes if isinstance(node, ast.Constant)} & models
        assert named == ({"sdm"} if path.name == "options.py" else set()), path


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_plugin_stands_on_the_public_api_alone(folder):
    public, own = _public_modules(), {path.stem for path in folder.glob("pvcore_*")}
    for module, name in _imports([*folder.glob("pvcore_*.py"), *folder.glob("pvcore_*/**/*.py")]):
        package = module.partition(".")[0]
        if package == "pvcore" and f"{module}.{name}" not in public:
            assert module in public
            assert name is None or name in public[module].__all__, f"{module}.{name} is private"
        assert package in own or not package.startswith("pvcore_")
    project = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert not [requirement for requirement in project.get("dependencies", []) if "pvcore" in requirement]
    assert (folder / "README.md").is_file()
    assert any("contract_tests(" in path.read_text(encoding="utf-8") for path in folder.glob("tests/*.py"))


def _entries(name, thing):
    """The words that a caller can rely on: the name, each argument and its place, and each member."""
    words = []
    if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, BaseException)):
        try:
            arguments = inspect.signature(getattr(thing, "py_func", thing)).parameters.values()
        except ValueError:
            arguments = []
        for place, argument in enumerate(arguments):
            if argument.kind is argument.KEYWORD_ONLY:
                words.append(argument.name)
            elif argument.kind is argument.POSITIONAL_OR_KEYWORD and name not in MADE_BY_PVCORE:
                words.append(f"{place}:{argument.name}")
    if inspect.isclass(thing) and thing.__module__.startswith("pvcore"):
        words += [f".{member}" for member in vars(thing) if not member.startswith("_")]
    return name, words


def _commands(command, name):
    yield name, [flag for parameter in command.params for flag in parameter.opts if flag.startswith("-")]
    if isinstance(command, click.Group):
        context = click.Context(command)
        for child in command.list_commands(context):
            yield from _commands(command.get_command(context, child), f"{name}/{child}")


def public_surface():
    surface = dict(_commands(launcher, "cli"))
    for path, module in _public_modules().items():
        surface.update(_entries(f"{path}.{name}", getattr(module, name)) for name in module.__all__)
    for info in pvcore.plugins():
        if info.origin == "bundled":
            component = pvcore.load(info.kind, info.name)
            surface[f"{info.kind}/{info.name}"] = [
                option.name for option in getattr(component, "options", ())
            ]
            if info.kind == "command":
                surface.update([_entries(f"pvcore.{info.name}", component.function)])
    return surface


def test_nothing_promised_has_gone():
    surface = public_surface()
    for name, *words in map(str.split, PROMISED.read_text(encoding="utf-8").splitlines()):
        assert name in surface
        assert set(words) <= set(surface[name]), name


if __name__ == "__main__":  # records what a release adds
    lines = (" ".join([name, *words]) + "\n" for name, words in sorted(public_surface().items()))
    PROMISED.write_text("".join(lines), encoding="utf-8")
