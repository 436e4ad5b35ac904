"""Loads one plugin at a time, on first use, and names it in whatever goes wrong."""

import functools
import logging
import pkgutil
import threading
from typing import Any

import pluggy

from pvcore import hookspecs
from pvcore.components import KINDS, Component
from pvcore.discovery import PluginInfo, discover
from pvcore.errors import PluginError, PvcoreError, UsageError, unknown_name
from pvcore.version import API_VERSION

_log = logging.getLogger("pvcore")
_discovered = functools.cache(discover)
_registered: dict[tuple[str, str], PluginInfo] = {}
_loaded: dict[tuple[str, str], Any] = {}
_loading = threading.RLock()


def plugins(kind: str | None = None) -> list[PluginInfo]:
    """Every plugin, or those of one kind, without importing any. One set aside has a ``problem``."""
    chosen, set_aside = _discovered()
    found = [info for info in (*(chosen | _registered).values(), *set_aside) if kind in (None, info.kind)]
    return sorted(found, key=lambda info: (list(KINDS).index(info.kind), info.name))


def describe(kind: str, name: str) -> PluginInfo:
    """The metadata of the plugin in use under this name."""
    info = _registered.get((kind, name)) or _discovered()[0].get((kind, name))
    if info is not None:
        return info
    if kind not in KINDS:
        raise UsageError(unknown_name("kind of plugin", kind, KINDS))
    if not plugins(kind):
        raise PluginError(
            f"No {kind} plugin is installed, and '{name}' is needed. Install pvcore with its standard "
            f"plugins, or one alone from its source: pip install ./plugins/{kind}s/{name}"
        )
    raise UsageError(unknown_name(kind, name, (info.name for info in plugins(kind))))


def load(kind: str, name: str) -> Any:
    """The component of this kind and name: a Model, Objective, Optimizer, Reader, Writer or Command."""
    if (kind, name) not in _loaded:
        with _loading:
            if (kind, name) not in _loaded:
                _loaded[kind, name] = _import(describe(kind, name))
    return _loaded[kind, name]


def register(name: str, plugin: object) -> None:
    """Make a component, or an object with hook implementations, available in this process as ``name``.

    Registering a name again replaces it, as rerunning a notebook cell should.
    """
    if isinstance(plugin, Component):
        components = {kind: plugin for kind, spec in KINDS.items() if isinstance(plugin, spec)}
    else:
        components = {kind: _call_hook(plugin, kind, name) for kind in KINDS}
        components = {kind: component for kind, component in components.items() if component is not None}
    if not components:
        raise PluginError(
            f"'{name}' is neither a component, such as pvcore.Optimizer(search=...), nor an object with a "
            "hook marked @pvcore.hookimpl."
        )
    for kind, component in components.items():
        if holder := _discovered()[0].get((kind, name)):
            raise PluginError(f"{holder.distribution} already has the {kind} '{name}'. Choose another name.")
        _registered[kind, name] = PluginInfo(kind, name, "", "", "", "registered", "")
        _loaded[kind, name] = component


def blame(kind: str, name: str, error: BaseException) -> PvcoreError:
    """``error``, raised inside a plugin, as one that names the plugin and the line."""
    import traceback

    if isinstance(error, PvcoreError):
        return error
    info = _registered.get((kind, name)) or _discovered()[0].get((kind, name))
    owner = f" ({info.distribution} {info.version})" if info and info.distribution else ""
    frames = traceback.extract_tb(error.__traceback__)
    package = info.target.split(":")[0].split(".")[0] if info else ""
    own = [frame for frame in frames if package and package in frame.filename] or frames
    place = f" at {own[-1].filename}:{own[-1].lineno}" if own else ""
    blamed = PluginError(f"The {kind} '{name}'{owner} raised {type(error).__name__}{place}: {error}")
    blamed.__cause__ = error
    return blamed


def _import(info: PluginInfo) -> Any:
    for other in _discovered()[1]:
        if (other.kind, other.name) == (info.kind, info.name):
            _log.warning(other.problem)
    label = f"The {info.kind} '{info.name}' ({info.distribution} {info.version})"
    cure = f"Repair or update it, or run: pip uninstall {info.distribution}"
    if info.origin == "bundled":
        cure = "Install what it lacks, or reinstall pvcore."
    try:
        plugin = pkgutil.resolve_name(info.target)
    except (Exception, SystemExit) as error:
        raise PluginError(f"{label} failed to import: {type(error).__name__}: {error}. {cure}") from error
    if not hasattr(plugin, "PVCORE_API"):
        raise PluginError(f"{label} states no API version. Add PVCORE_API = {API_VERSION} to {info.target}.")
    component = _call_hook(plugin, info.kind, info.name)
    if component is None:
        raise PluginError(
            f"{label} provides nothing. {info.target} needs a function pvcore_{info.kind}, marked "
            f"@pvcore.hookimpl, that returns a pvcore.{KINDS[info.kind].__name__}."
        )
    return component


def _call_hook(plugin: object, kind: str, name: str) -> Any:
    needed = getattr(plugin, "PVCORE_API", API_VERSION)
    if needed not in range(1, API_VERSION + 1):
        raise PluginError(
            f"The plugin '{name}' needs API version {needed!r}, and this pvcore has version {API_VERSION}. "
            "Upgrade pvcore, or install a release of the plugin that was written for this version."
        )
    # A manager for each plugin keeps one plugin's mistakes from reaching another.
    manager = pluggy.PluginManager("pvcore")
    manager.add_hookspecs(hookspecs)
    try:
        manager.register(plugin, name)
        manager.check_pending()
        component = getattr(manager.hook, f"pvcore_{kind}")(name=name)
    except pluggy.PluginValidationError as error:
        raise PluginError(f"The plugin '{name}' does not match pvcore.hookspecs: {error}") from error
    except Exception as error:
        raise blame(kind, name, error) from error
    if component is not None and not isinstance(component, KINDS[kind]):
        raise PluginError(
            f"pvcore_{kind} of the plugin '{name}' must return a pvcore.{KINDS[kind].__name__}, "
            f"not {type(component).__name__}."
        )
    return component
