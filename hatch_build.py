"""Puts the data and the standard plugins in private folders of the wheel. PVCORE_BARE=1 omits the plugins."""

import os
import tomllib
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BundlePlugins(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # reads plugins/ and data/ where they are
            return
        root = Path(self.root)
        included = build_data["force_include"]
        included[str(root / "data")] = "pvcore/_data"
        if os.environ.get("PVCORE_BARE") == "1":
            return
        for manifest in sorted(root.glob("plugins/*/*/pyproject.toml")):
            settings = tomllib.loads(manifest.read_text(encoding="utf-8"))
            if settings.get("tool", {}).get("pvcore", {}).get("extra"):
                continue
            for path in manifest.parent.iterdir():
                if path.name not in ("tests", "dist", "build", "__pycache__") and path.name[0] != ".":
                    included[str(path)] = f"pvcore/_plugins/{path.relative_to(root / 'plugins').as_posix()}"
