"""Loads one plugin at a time, on first use, and names it in whatever goes wrong."""

import contextlib
import functools
import itertools
import logging
import threading
from collections.abc import Iterable, Iterator
from importlib import metadata
from typing import Any

import pluggy

from pvcore.plugin import hookspecs
from pvcore.plugin.discovery import RESERVED, PluginInfo, discover, owner_of_name
from pvcore.plugin.hookspecs import KINDS, Component
from pvcore.plugin.tracebacks import account_of
from pvcore.plugin.unpackaged import as_optimizer, is_in_file, is_search, run_file, stamp_of
from pvcore.types.errors import PluginError, PvcoreError, UsageError, unknown_name
from pvcore.version import API_VERSION

_log = logging.getLogger("pvcore")
_discovered = functools.cache(discover)
_registered: dict[tuple[str, str], PluginInfo] = {}
_loaded: dict[tuple[str, str], Any] = {}
_stamps: dict[tuple[str, str], object] = {}
_MEMO = ("", "memo")
_loading = threading.RLock()


def plugins(kind: str | None = None) -> list[PluginInfo]:
    """Every plugin, or those of one kind, without importing any. One set aside has a ``problem``."""
    if kind is not None and kind not in KINDS:
        raise UsageError(unknown_name("kind of plugin", kind, KINDS))
    chosen, set_aside = _discovered()
    found = [info for info in (*(chosen | _registered).values(), *set_aside) if kind in (None, info.kind)]
    return sorted(found, key=lambda info: (list(KINDS).index(info.kind), info.name))


def describe(kind: str, name: str) -> PluginInfo:
    """The metadata of the plugin in use under this name."""
    forget_edited_files()
    info = _registered.get((kind, name)) or _discovered()[0].get((kind, name))
    if info is not None:
        return info
    if is_in_file(name):
        _stamps[kind, name] = stamp_of(name)
        _adopt(kind, name, _from_file(kind, name))
        return _registered[kind, name]
    for other in plugins(kind):
        if other.name == name:
            raise PluginError(other.problem)
    if not plugins(kind):
        raise PluginError(
            f"No {kind} plugin is installed, and '{name}' is needed. Install pvcore with its standard "
            f"plugins, or one alone from its source: pip install ./plugins/{kind}s/{name}"
        )
    raise UsageError(unknown_name(kind, name, (info.name for info in plugins(kind))))


def load(kind: str, name: str) -> Any:
    """The component of this kind and name, such as a Model or an Optimizer. ``file.py:name`` is a name too."""
    if _stamps:
        forget_edited_files()
    if (kind, name) not in _loaded:
        with _loading:
            if (kind, name) not in _loaded:
                info = describe(kind, name)
                if (kind, name) not in _loaded:
                    _loaded[kind, name] = _import(info)
    return _loaded[kind, name]


def register(name: str, plugin: object) -> None:
    """Make a plugin available in this process as ``name``, without packaging it.

    It may be a component, an optimizer's search function, or an object with hook implementations. Registering
    a name again replaces it, as rerunning a notebook cell should.
    """
    if not isinstance(name, str) or not name:
        raise UsageError('Give the name first: pvcore.register("mine", plugin).')
    components = _components_of(name, plugin)
    for kind in components:
        if owner := owner_of_name((kind, name), _discovered()[0].get((kind, name))):
            raise PluginError(f"{owner} already has the {kind} '{name}'. Choose another name.")
    for kind, component in components.items():
        _adopt(kind, name, component)


def name_of(kind: str, given: object) -> str:
    """The name that loads ``given``, which may be a name already. A component or function is registered."""
    if isinstance(given, str):
        return given
    for (held, name), component in list(_loaded.items()):
        if held == kind and given in (component, getattr(component, "search", component)):
            return name
    function = getattr(given, "search", given)
    stem = getattr(function, "__name__", "custom").strip("<>_") or "custom"
    component = _components_of(stem, given, kind)[kind]
    taken = {info.name for info in plugins(kind)} | {name for held, name in RESERVED if held == kind}
    numbered = (f"{stem}-{count}" for count in itertools.count(2))
    name = next(each for each in itertools.chain([stem], numbered) if each not in taken)
    _adopt(kind, name, component)
    return name


def _adopt(kind: str, name: str, component: object) -> None:
    _registered[kind, name] = PluginInfo(kind, name, "", "", "", "registered", "")
    _loaded[kind, name] = component
    _loaded.pop(_MEMO, None)


def forget_edited_files() -> None:
    """So that a notebook never runs an old copy of ``file.py:name``."""
    for key, stamp in list(_stamps.items()):
        if stamp_of(key[1]) != stamp:
            for table in (_stamps, _registered, _loaded):
                table.pop(key, None)
            _loaded.pop(_MEMO, None)


@contextlib.contextmanager
def files_as_loaded(keys: Iterable[tuple[str, str]]) -> Iterator[None]:
    """A plugin's file that is edited during a run is not loaded again, or the outcomes would be of two codes."""
    stamps = {key: _stamps.pop(key) for key in keys if key in _stamps}
    try:
        yield
    finally:
        _stamps.update(stamps)


def memo() -> dict[Any, Any]:
    """A place for what holds only as long as no plugin is registered anew."""
    return _loaded[_MEMO] if _MEMO in _loaded else _loaded.setdefault(_MEMO, {})


def _components_of(name: str, plugin: object, needed: str | None = None) -> dict[str, Any]:
    if isinstance(plugin, Component):
        components = {kind: plugin for kind, spec in KINDS.items() if isinstance(plugin, spec)}
    elif is_search(plugin):
        components = {"optimizer": as_optimizer(plugin)}
    else:
        hooks = _hooks_of(plugin, f"The plugin '{name}'")
        components = {kind: found for kind in KINDS if (found := _call_hook(hooks, kind, name)) is not None}
    if needed is not None and needed not in components:
        other = ", or a function that takes `problem`" * (needed == "optimizer")
        raise UsageError(f"--{needed} takes a name or a pvcore.{needed.title()}{other}, not {plugin!r:.60}.")
    if not components:
        raise PluginError(
            f"'{name}' is neither a component, such as pvcore.Optimizer(search=...), nor a function that takes "
            "`problem`, nor an object with a hook marked @pvcore.hookimpl."
        )
    return components


def _from_file(kind: str, name: str) -> Any:
    try:
        plugin = run_file(name)
    except (Exception, SystemExit) as error:
        raise blame(kind, name, error) from error.__cause__ or error
    return _components_of(name, plugin, kind)[kind]


def blame(kind: str, name: str, error: BaseException) -> PvcoreError:
    """``error``, raised inside a plugin, as one that names the plugin and the line."""
    if isinstance(error, PvcoreError):
        return error
    blamed = PluginError(f"{_label(kind, name)} raised {account_of(error)}")
    blamed.__cause__ = error
    return blamed


def _label(kind: str, name: str) -> str:
    info = _discovered()[0].get((kind, name))
    return f"The {kind} '{name}'" + (f" ({info.distribution} {info.version})" if info else "")


def _import(info: PluginInfo) -> Any:
    for other in _discovered()[1]:
        if (other.kind, other.name) == (info.kind, info.name):
            _log.warning(other.problem)
    label = _label(info.kind, info.name)
    cure = f"Repair or update it, or run: pip uninstall {info.distribution}"
    if info.origin == "bundled":
        cure = "Install what it lacks, or reinstall pvcore."
    try:
        plugin = metadata.EntryPoint(info.name, info.target, "").load()
    except (Exception, SystemExit) as error:
        raise PluginError(f"{label} failed to import: {account_of(error).rstrip('.')}. {cure}") from error
    if not hasattr(plugin, "PVCORE_API"):
        raise PluginError(f"{label} states no API version. Add PVCORE_API = {API_VERSION} to {info.target}.")
    component = _call_hook(_hooks_of(plugin, label), info.kind, info.name)
    if component is None:
        raise PluginError(
            f"{label} provides nothing. {info.target} needs a function pvcore_{info.kind}, marked "
            f"@pvcore.hookimpl, that returns a pvcore.{KINDS[info.kind].__name__}."
        )
    return component


def _hooks_of(plugin: object, label: str) -> pluggy.HookRelay:
    needed = getattr(plugin, "PVCORE_API", API_VERSION)
    if type(needed) is not int or needed < 1:
        raise PluginError(f"{label} states API version {needed!r}. Write PVCORE_API = {API_VERSION}.")
    if needed > API_VERSION:
        raise PluginError(
            f"{label} needs API version {needed}, and this pvcore has version {API_VERSION}. "
            "Upgrade pvcore, or install a release of the plugin that was written for this version."
        )
    # A manager for each plugin keeps one plugin's mistakes from reaching another.
    manager = pluggy.PluginManager("pvcore")
    manager.add_hookspecs(hookspecs)
    known = list(vars(manager.hook))
    try:
        manager.register(plugin, "plugin")
    except pluggy.PluginValidationError as error:
        raise PluginError(f"{label} has a hook with a wrong signature. It may take only `name`.") from error
    for hook, caller in vars(manager.hook).items():
        if hook not in known and not all(each.optionalhook for each in caller.get_hookimpls()):
            raise PluginError(f"{label}: {unknown_name('hook', hook, known)}")
    return manager.hook


def _call_hook(hooks: pluggy.HookRelay, kind: str, name: str) -> Any:
    try:
        component = getattr(hooks, f"pvcore_{kind}")(name=name)
    except (Exception, SystemExit) as error:
        raise blame(kind, name, error) from error.__cause__ or error
    if component is not None and not isinstance(component, KINDS[kind]):
        raise PluginError(
            f"{_label(kind, name)} must return a pvcore.{KINDS[kind].__name__} from pvcore_{kind}, "
            f"not a {type(component).__name__}."
        )
    return component
