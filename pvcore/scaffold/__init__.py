"""Writes the folder of a new plugin from the templates."""

import importlib.util
import re
import shutil
from pathlib import Path
from string import Template

from pvcore.plugin import registry
from pvcore.plugin.discovery import RESERVED
from pvcore.types.errors import InputError, UsageError, unknown_name
from pvcore.version import API_VERSION

_TEMPLATES = Path(__file__).parent / "templates"
_NAME = re.compile(r"[a-z0-9]+([-_][a-z0-9]+)*")
_LONGEST = 40
SUMMARIES = {
    "optimizer": "Steps toward the best point, plus a difference of two others",
    "model": "One diode with a shunt that is not ohmic",
    "objective": "Errors relative to the measured current",
    "law": "How a circuit changes with irradiance and temperature",
    "check": "Warns of a series resistance that costs much power",
}


def create(kind: str, name: str, parent: Path) -> Path:
    """Make ``parent/pvcore-NAME``, which must not exist."""
    if kind not in SUMMARIES:
        raise UsageError(unknown_name("template", kind, SUMMARIES))
    _check_name(kind, name)
    module, folder = _module(name), parent / f"pvcore-{name}"
    fields = {"kind": kind, "name": name, "module": module, "summary": SUMMARIES[kind], "api": API_VERSION}
    fields["trial"] = trial_command(kind, name)

    def filled(template: str) -> str:
        return Template((_TEMPLATES / template).read_text(encoding="utf-8")).substitute(fields)

    files = {
        "pyproject.toml": filled("pyproject.toml.in"),
        "README.md": filled("README.md.in") + filled(f"{kind}.md.in"),
        f"{module}.py": filled(f"{kind}.py.in"),
        f"tests/test_{module.removeprefix('pvcore_')}_contract.py": filled("test.py.in"),
    }
    made = False
    try:
        folder.mkdir()
        made = True
        (folder / "tests").mkdir()
        for path, text in files.items():
            (folder / path).write_text(text, encoding="utf-8")
    except FileExistsError:
        raise InputError(f"{folder} already exists. Choose another name, or move it away.") from None
    except OSError as error:
        if made:
            shutil.rmtree(folder, ignore_errors=True)
        raise InputError(
            f"{folder} could not be written: {error.strerror}. Try in another folder."
        ) from error
    return folder


def trial_command(kind: str, name: str) -> str:
    """A command line that uses the new plugin."""
    if kind == "law":
        return f"pvcore datasheet KC200GT --json | pvcore simulate - --law {name} --irradiance 500"
    return "pvcore fit pwp201" if kind == "check" else f"pvcore fit rtc-france --{kind} {name}"


def _module(name: str) -> str:
    return f"pvcore_{name.replace('-', '_')}"


def _check_name(kind: str, name: str) -> None:
    tidy = "-".join(re.findall(r"[a-z0-9]+", name.lower())).removeprefix("pvcore-")[:_LONGEST].strip("-")
    if not _NAME.fullmatch(name) or len(name) > _LONGEST or name.startswith(("pvcore-", "pvcore_")):
        raise UsageError(
            f"'{name}' cannot name a plugin. Use up to {_LONGEST} small letters, digits and single hyphens, "
            f"without pvcore- in front, such as {tidy or 'my-idea'}."
        )
    # A shared distribution or module would replace the other plugin, even one of another kind.
    module = _module(name)
    for info in registry.plugins():
        if module in (_module(info.name), info.distribution.replace("-", "_")):
            holder = f"{info.kind} '{info.name}' ({info.distribution or info.origin})"
            raise UsageError(
                f"The name '{name}' is taken by the {holder}. Choose another, such as my-{name}."
            )
    if (kind, name) in RESERVED or importlib.util.find_spec(module) is not None:
        raise UsageError(f"The name '{name}' is taken. Choose another, such as my-{name}.")
