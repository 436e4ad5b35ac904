"""Modules that have moved still import from their old paths, which pickles and some programs name."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    **{name: f"types.{name}" for name in ("box", "curve", "errors", "report", "result")},
    **{name: f"plugin.{name}" for name in ("bundle", "components", "discovery", "registry")},
    "output": "io.output",
    "sheet": "types.datasheet",
    "sources": "io.sources",
    "uncertainty": "fitting.uncertainty",
}


class _OldPaths:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        return ModuleSpec(name, self) if package == "pvcore" and module in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = _MOVED[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = importlib.import_module(f"pvcore.{home}")


def keep_old_paths() -> None:
    sys.meta_path.append(_OldPaths())
