"""Puts the data and the standard plugins in private folders of the wheel. PVCORE_BARE=1 omits the plugins."""

import os
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.requirements import Requirement

_NOT_SHIPPED = ("LICENSE", "tests", "dist", "build", "venv", "__pycache__")


def _standard_plugins(root: Path) -> Iterable[tuple[Path, dict[str, Any]]]:
    for manifest in sorted(root.glob("plugins/*/*/pyproject.toml")):
        settings = tomllib.loads(manifest.read_text(encoding="utf-8"))
        if not settings.get("tool", {}).get("pvcore", {}).get("extra"):
            yield manifest.parent, settings["project"]


class BundlePlugins(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        included = {root / "data": "pvcore/_data"}
        for folder, project in () if os.environ.get("PVCORE_BARE") == "1" else _standard_plugins(root):
            for path in folder.iterdir():
                if path.name not in _NOT_SHIPPED and not path.name.startswith("."):
                    included[path] = f"pvcore/_plugins/{path.relative_to(root / 'plugins').as_posix()}"
            # What a plugin requires, the wheel that carries it requires too.
            for requirement in map(Requirement, project.get("dependencies", ())):
                listed = [*self.metadata.core.dependencies, *build_data["dependencies"]]
                if not any(_covers(Requirement(each), requirement) for each in listed):
                    build_data["dependencies"].append(str(requirement))
        if version != "editable":  # which reads plugins/ and data/ where they are
            build_data["force_include"] |= {str(path): place for path, place in included.items()}


def _covers(listed: Requirement, wanted: Requirement) -> bool:
    return str(listed).lower() == str(wanted).lower() or listed.name.lower() == str(wanted).lower()
