"""Tells whether two runs, or two machines, have the same code."""

import functools
import hashlib
import importlib.util
import os
from collections.abc import Iterable
from pathlib import Path

from pvcore.plugin import registry
from pvcore.toolkit.jobs.task import is_packaged, pickled
from pvcore.version import __version__


def plugin_versions(plugins: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The version of pvcore and of each ``(kind, name)``, with a digest that changes when its code is edited."""
    versions = {"pvcore": __version__, "pvcore build": core_build()}
    for kind, name in sorted(set(plugins)):
        info = registry.describe(kind, name)
        if is_packaged(kind, name):
            code = _source(info.target.split(":")[0])
        else:
            try:
                code = pickled(registry.load(kind, name))
            except Exception:  # what cannot be compared never counts as unchanged
                code = os.urandom(16)
        versions[f"{kind} {name}"] = f"{info.version or info.origin} (code {_digest(code)})"
    return versions


@functools.cache
def core_build() -> str:
    """A digest of the core's source, which tells apart two commits of one version."""
    return _digest(_source("pvcore"))


def _digest(code: bytes) -> str:
    return hashlib.sha256(code).hexdigest()[:8]


def _source(module: str) -> bytes:
    spec = importlib.util.find_spec(module.partition(".")[0])
    if spec is None:
        return b""
    # A wheel keeps the standard plugins inside the core's folder, and a checkout keeps them beside it.
    files = [
        file
        for folder in spec.submodule_search_locations or ()
        for file in Path(folder).rglob("*.py")
        if file.relative_to(folder).parts[0] != "_plugins"
    ]
    files = sorted(files, key=Path.as_posix) or [Path(spec.origin or "")]
    return b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files if file.is_file())
