"""Finds plugins from their metadata alone, importing none of them."""

import re
import tomllib
from collections.abc import Iterator
from importlib import metadata

from attrs import evolve, frozen

from pvcore import bundle
from pvcore.components import KINDS

_KIND_OF_GROUP = {f"pvcore.{kind}s": kind for kind in KINDS}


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
    chosen = {(info.kind, info.name): info for info in _bundled()}
    set_aside = []
    for info in sorted(_installed(), key=lambda info: info.distribution):
        holder = chosen.get((info.kind, info.name))
        if holder is None or (holder.origin == "bundled" and holder.distribution == info.distribution):
            chosen[info.kind, info.name] = info
        elif holder.distribution != info.distribution:
            problem = (
                f"The {info.kind} '{info.name}' of {info.distribution} is ignored, because "
                f"{holder.distribution} has that name. Rename its entry point, or run: "
                f"pip uninstall {info.distribution}"
            )
            set_aside.append(evolve(info, problem=problem))
    return chosen, set_aside


def _normalised(distribution: str) -> str:
    return re.sub(r"[-_.]+", "-", distribution).lower()


def _bundled() -> Iterator[PluginInfo]:
    for manifest in bundle.manifests():
        settings = tomllib.loads(manifest.read_text(encoding="utf-8"))
        if settings.get("tool", {}).get("pvcore", {}).get("extra"):
            continue
        project = settings["project"]
        about = project.get("description", ""), _normalised(project["name"]), project.get("version", "")
        for group, kind in _KIND_OF_GROUP.items():
            for name, target in project.get("entry-points", {}).get(group, {}).items():
                yield PluginInfo(kind, name, *about, "bundled", target)


def _installed() -> Iterator[PluginInfo]:
    for distribution in metadata.distributions():
        if "[pvcore." not in (distribution.read_text("entry_points.txt") or ""):
            continue
        fields = distribution.metadata.json
        about = str(fields.get("summary", "")), _normalised(distribution.name), distribution.version
        for entry in distribution.entry_points:
            if entry.group in _KIND_OF_GROUP:
                yield PluginInfo(_KIND_OF_GROUP[entry.group], entry.name, *about, "installed", entry.value)
