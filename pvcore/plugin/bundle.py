"""Where the data and the standard plugins are: inside the wheel, or beside the package in a checkout."""

import functools
import glob
import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IN_WHEEL = (_PACKAGE / "_data").is_dir()
DATA = _PACKAGE / "_data" if _IN_WHEEL else _PACKAGE.parent / "data"
PLUGINS = _PACKAGE / "_plugins" if _IN_WHEEL else _PACKAGE.parent / "plugins"


def manifests() -> list[Path]:
    return sorted(PLUGINS.glob("*/*/pyproject.toml"))


class BundleFinder:
    """Imports ``pvcore_*`` modules from the bundle. It is asked last, so an installed copy wins."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        if path is not None or not name.startswith("pvcore_"):
            return None
        return PathFinder.find_spec(name, [_folders()[name]] if name in _folders() else [])


@functools.cache
def _folders() -> dict[str, str]:
    places = map(os.path.split, glob.glob("*/*/pvcore_*", root_dir=PLUGINS))
    return {module.removesuffix(".py"): os.path.join(PLUGINS, folder) for folder, module in places}


def make_importable() -> None:
    sys.meta_path.append(BundleFinder())
