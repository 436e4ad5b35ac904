"""Equivalent-circuit parameters of solar cells and modules, from an I-V curve or a datasheet.

The public API is the names below, ``pvcore.toolkit`` and ``pvcore.testing``. Each command plugin adds its
function here too, such as ``pvcore.batch``. Names load on first use, which keeps the launcher quick.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from pvcore.moved import keep_old_paths as _keep_old_paths
from pvcore.plugin.bundle import make_importable as _make_importable
from pvcore.version import API_VERSION, __version__

if TYPE_CHECKING:
    from pvcore.engine.circuit import Circuit as Circuit
    from pvcore.engine.problem import Problem as Problem
    from pvcore.fitting.api import fit as fit
    from pvcore.fitting.api import fit_all as fit_all
    from pvcore.fitting.api import fit_table as fit_table
    from pvcore.fitting.as_function import as_function as as_function
    from pvcore.fitting.evaluation import evaluate as evaluate
    from pvcore.fitting.minimization import minimize as minimize
    from pvcore.io.results import read_results as read_results
    from pvcore.io.sources import read_curves as read_curves
    from pvcore.io.sources import read_datasheets as read_datasheets
    from pvcore.plugin.components import Check as Check
    from pvcore.plugin.components import Command as Command
    from pvcore.plugin.components import Objective as Objective
    from pvcore.plugin.components import Optimizer as Optimizer
    from pvcore.plugin.components import Option as Option
    from pvcore.plugin.components import Reader as Reader
    from pvcore.plugin.components import Writer as Writer
    from pvcore.plugin.hookspecs import hookimpl as hookimpl
    from pvcore.plugin.law import Law as Law
    from pvcore.plugin.model import Model as Model
    from pvcore.plugin.model import Parameter as Parameter
    from pvcore.plugin.registry import load as load
    from pvcore.plugin.registry import plugins as plugins
    from pvcore.plugin.registry import register as register
    from pvcore.types.box import Box as Box
    from pvcore.types.curve import Curve as Curve
    from pvcore.types.curve_table import CurveTable as CurveTable
    from pvcore.types.datasheet import Datasheet as Datasheet
    from pvcore.types.diagnostic import Diagnostic as Diagnostic
    from pvcore.types.errors import InputError as InputError
    from pvcore.types.errors import PluginError as PluginError
    from pvcore.types.errors import PvcoreError as PvcoreError
    from pvcore.types.errors import UsageError as UsageError
    from pvcore.types.result import FitResult as FitResult
    from pvcore.types.result_table import ResultTable as ResultTable

_EXPORTS = {
    "engine.circuit": ["Circuit"],
    "engine.problem": ["Problem"],
    "fitting.api": ["fit", "fit_all", "fit_table"],
    "fitting.as_function": ["as_function"],
    "fitting.evaluation": ["evaluate"],
    "fitting.minimization": ["minimize"],
    "io.results": ["read_results"],
    "io.sources": ["read_curves", "read_datasheets"],
    "plugin.components": ["Check", "Command", "Objective", "Optimizer", "Option", "Reader", "Writer"],
    "plugin.hookspecs": ["hookimpl"],
    "plugin.law": ["Law"],
    "plugin.model": ["Model", "Parameter"],
    "plugin.registry": ["load", "plugins", "register"],
    "types.box": ["Box"],
    "types.curve": ["Curve"],
    "types.curve_table": ["CurveTable"],
    "types.datasheet": ["Datasheet"],
    "types.diagnostic": ["Diagnostic"],
    "types.errors": ["InputError", "PluginError", "PvcoreError", "UsageError"],
    "types.result": ["FitResult"],
    "types.result_table": ["ResultTable"],
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = ["API_VERSION", "__version__"]
__all__ += list(_HOME)

_make_importable()
_keep_old_paths()


def __getattr__(name: str) -> Any:
    if name in _HOME:
        globals()[name] = getattr(importlib.import_module(f"pvcore.{_HOME[name]}"), name)
        return globals()[name]
    if name in ("registry", "testing", "toolkit"):
        return importlib.import_module(f"pvcore.{name}")
    # `from pvcore import module` asks here first, and must not set off discovery.
    if not name.startswith("_") and importlib.util.find_spec(f"pvcore.{name}") is None:
        registry = importlib.import_module("pvcore.plugin.registry")
        if any(info.name == name for info in registry.plugins("command")):
            return registry.load("command", name).function
    raise AttributeError(f"module 'pvcore' has no attribute '{name}'")


def __dir__() -> list[str]:
    registry = importlib.import_module("pvcore.plugin.registry")
    return [*__all__, *(info.name for info in registry.plugins("command"))]
