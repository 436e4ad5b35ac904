"""Finds plugins from their metadata alone, importing none of them."""

import functools
import logging
import re
import tomllib
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from pvcore.plugin import bundle
from pvcore.plugin.hookspecs import KINDS

_log = logging.getLogger("pvcore")
_KIND_OF_GROUP = {f"pvcore.{kind}s": kind for kind in KINDS}
RESERVED = {("command", "fit"), ("command", "evaluate"), ("command", "plugins"), ("model", "auto")}


@frozen
class PluginInfo:
    """A plugin as its metadata describes it. ``origin`` is bundled, installed or registered."""

    kind: str
    name: str
    summary: str
    distribution: str
    version: str
    origin: str
    target: str
    problem: str = ""


def discover() -> tuple[dict[tuple[str, str], PluginInfo], list[PluginInfo]]:
    """The plugins in use by kind and name, and those set aside, each with its problem."""
    chosen: dict[tuple[str, str], PluginInfo] = {}
    set_aside = []
    for info in (*_bundled(), *sorted(_installed(), key=lambda info: info.distribution)):
        key = info.kind, info.name
        holder = chosen.get(key)
        owner = owner_of_name(key, holder)
        if info.problem:
            set_aside.append(info)
        elif owner not in (None, info.distribution):
            problem = (
                f"The {info.kind} '{info.name}' of {info.distribution} is ignored, because {owner} has that "
                f"name. Rename its entry point, or run: pip uninstall {info.distribution}"
            )
            set_aside.append(evolve(info, problem=problem))
        elif holder is None or holder.origin == "bundled":
            chosen[key] = info
    return chosen, set_aside


def owner_of_name(key: tuple[str, str], holder: PluginInfo | None) -> str | None:
    """A standard plugin that came after the first release gives way, since its name may have been in use."""
    if holder and (holder.origin != "bundled" or was_in_first_release(holder)):
        return holder.distribution
    return "pvcore" if key in RESERVED else None


def was_in_first_release(info: PluginInfo) -> bool:
    return f"{info.kind}/{info.name}" in _first_release()


@functools.cache
def _first_release() -> list[str]:
    return Path(__file__).with_name("first_release.txt").read_text(encoding="utf-8").split()


def normalised(distribution: str) -> str:
    return re.sub(r"[-_.]+", "-", distribution).lower()


def _described(entries: Iterable[tuple[str, str, str]], *about: str) -> list[PluginInfo]:
    """A distribution's plugins, from the group, name and target of each entry point."""
    summary, distribution, version, origin = about
    found = []
    for group, name, target in entries:
        problem = ""
        if group not in _KIND_OF_GROUP:
            import difflib

            # A group that is far from all of ours may be a later release's, or a plugin's own.
            nearest = difflib.get_close_matches(group, _KIND_OF_GROUP, n=1, cutoff=0.88)
            if not nearest:
                continue
            problem = (
                f"'{name}' of {distribution} is ignored, because its entry-point group is {group}. Write "
                f"{nearest[0]} in its pyproject.toml, and install it again."
            )
            group = nearest[0]
        kind = _KIND_OF_GROUP[group]
        found.append(
            PluginInfo(kind, name, summary, normalised(distribution), version, origin, target, problem)
        )
    return found


def _bundled() -> Iterator[PluginInfo]:
    for manifest in bundle.manifests():
        try:
            settings = tomllib.loads(manifest.read_text(encoding="utf-8"))
            if settings.get("tool", {}).get("pvcore", {}).get("extra"):
                continue
            project = settings["project"]
            groups = project.get("entry-points", {})
            entries = [(group, *entry) for group in groups for entry in groups[group].items()]
            about = project.get("description", ""), project["name"], project.get("version", "")
            yield from _described(entries, *about, "bundled")
        except (OSError, ValueError, KeyError, AttributeError) as error:
            _log.warning(f"{manifest} cannot be read ({error!r}), so its plugins are ignored. Repair it.")


def _installed() -> Iterator[PluginInfo]:
    seen = set()
    for distribution in metadata.distributions():
        try:
            if "[pvcore" not in (distribution.read_text("entry_points.txt") or ""):
                continue
            fields: Any = distribution.metadata
            name = normalised(fields["Name"])
            if name not in seen:  # of two copies on the path, Python imports the first
                seen.add(name)
                entries = [(entry.group, entry.name, entry.value) for entry in distribution.entry_points]
                yield from _described(
                    entries, fields.get("Summary", ""), name, fields["Version"], "installed"
                )
        except (OSError, ValueError, TypeError, KeyError) as error:
            place = getattr(distribution, "_path", None) or distribution.locate_file("")
            _log.warning(f"{place} cannot be read ({error!r}), so it is ignored. Reinstall or remove it.")
