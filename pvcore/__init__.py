"""Equivalent-circuit parameters of solar cells and modules, from an I-V curve or a datasheet.

The public API is the names below, ``pvcore.toolkit`` and ``pvcore.testing``. Each command plugin adds its
function here too, such as ``pvcore.batch``. Names load on first use, which keeps the launcher quick.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from pvcore.bundle import make_importable as _make_importable
from pvcore.version import API_VERSION, __version__

if TYPE_CHECKING:
    from pvcore.box import Box as Box
    from pvcore.circuit import Circuit as Circuit
    from pvcore.components import Command as Command
    from pvcore.components import Model as Model
    from pvcore.components import Objective as Objective
    from pvcore.components import Optimizer as Optimizer
    from pvcore.components import Option as Option
    from pvcore.components import Parameter as Parameter
    from pvcore.components import Reader as Reader
    from pvcore.components import Writer as Writer
    from pvcore.curve import Curve as Curve
    from pvcore.errors import InputError as InputError
    from pvcore.errors import PluginError as PluginError
    from pvcore.errors import PvcoreError as PvcoreError
    from pvcore.errors import UsageError as UsageError
    from pvcore.fitting import fit as fit
    from pvcore.fitting import fit_all as fit_all
    from pvcore.hookspecs import hookimpl as hookimpl
    from pvcore.minimizing import minimize as minimize
    from pvcore.problem import Problem as Problem
    from pvcore.registry import load as load
    from pvcore.registry import plugins as plugins
    from pvcore.registry import register as register
    from pvcore.result import FitResult as FitResult
    from pvcore.result import read_results as read_results
    from pvcore.scoring import evaluate as evaluate
    from pvcore.sheet import Datasheet as Datasheet
    from pvcore.sources import read_curves as read_curves
    from pvcore.sources import read_datasheets as read_datasheets

_EXPORTS = {
    "box": ["Box"],
    "circuit": ["Circuit"],
    "components": ["Command", "Model", "Objective", "Optimizer", "Option", "Parameter", "Reader", "Writer"],
    "curve": ["Curve"],
    "errors": ["InputError", "PluginError", "PvcoreError", "UsageError"],
    "fitting": ["fit", "fit_all"],
    "scoring": ["evaluate"],
    "hookspecs": ["hookimpl"],
    "minimizing": ["minimize"],
    "problem": ["Problem"],
    "registry": ["load", "plugins", "register"],
    "result": ["FitResult", "read_results"],
    "sheet": ["Datasheet"],
    "sources": ["read_curves", "read_datasheets"],
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = ["API_VERSION", "__version__"]
__all__ += list(_HOME)

_make_importable()


def __getattr__(name: str) -> Any:
    if name in _HOME:
        globals()[name] = getattr(importlib.import_module(f"pvcore.{_HOME[name]}"), name)
        return globals()[name]
    if name in ("testing", "toolkit"):
        return importlib.import_module(f"pvcore.{name}")
    # `from pvcore import module` asks here first, and must not set off discovery.
    if not name.startswith("_") and importlib.util.find_spec(f"pvcore.{name}") is None:
        registry = importlib.import_module("pvcore.registry")
        if any(info.name == name for info in registry.plugins("command")):
            return registry.load("command", name).function
    raise AttributeError(f"module 'pvcore' has no attribute '{name}'")


def __dir__() -> list[str]:
    registry = importlib.import_module("pvcore.registry")
    return [*__all__, *(info.name for info in registry.plugins("command"))]
