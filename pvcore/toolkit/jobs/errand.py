"""What a worker is told to do, and how its answers travel back."""

import hashlib
import importlib.util
import os
import pickle
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from attrs import frozen

from pvcore.plugin import registry
from pvcore.types.errors import PluginError, PvcoreError
from pvcore.version import __version__


@frozen
class Lost:
    """The outcome of a job that ended every worker that tried it. ``reason`` is a sentence for the user."""

    reason: str


def plugin_versions(plugins: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The version of pvcore and of each ``(kind, name)``, with a digest that changes when its code is edited."""
    versions = {"pvcore": __version__}
    for kind, name in sorted(set(plugins)):
        info = registry.describe(kind, name)
        if info.origin == "registered":
            try:
                code = packed(registry.load(kind, name))
            except Exception:  # what cannot be compared never counts as unchanged
                code = os.urandom(16)
        else:
            code = _source(info.target.split(":")[0])
        versions[f"{kind} {name}"] = (
            f"{info.version or info.origin} (code {hashlib.sha256(code).hexdigest()[:8]})"
        )
    return versions


def _source(module: str) -> bytes:
    spec = importlib.util.find_spec(module.partition(".")[0])
    if spec is None:
        return b""
    files = [file for folder in spec.submodule_search_locations or () for file in Path(folder).rglob("*.py")]
    files = sorted(files) or [Path(spec.origin or "")]
    return b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files if file.is_file())


def packed(value: object) -> bytes:
    """A pickle that also holds functions and classes of a script or a notebook."""
    import cloudpickle

    return cloudpickle.dumps(value)


@frozen
class Errand:
    """The function to map, and what it needs of the process that runs it."""

    function: Callable[[Any], Any]
    plugins: tuple[tuple[str, str], ...]
    warm_up: Callable[[], object] | None

    def pack(self) -> bytes:
        """The errand for a process that shares nothing with this one."""
        registered = [key for key in self.plugins if registry.describe(*key).origin == "registered"]
        try:
            return packed((self, [(name, registry.load(kind, name)) for kind, name in registered]))
        except Exception as error:
            raise PluginError(
                f"The work cannot be sent to another process ({error}). Keep open files and locks out of "
                "registered plugins, or work in one process with --jobs 1 (jobs=1)."
            ) from error

    @staticmethod
    def unpack(content: bytes) -> "Errand":
        errand, registered = pickle.loads(content)
        for name, component in registered:
            registry.register(name, component)
        return errand

    def answer(self, job: bytes) -> bytes:
        try:
            return pickle.dumps((True, self.function(pickle.loads(job))), pickle.HIGHEST_PROTOCOL)
        except Exception as error:
            return complaint(error)


def complaint(error: Exception) -> bytes:
    """An answer that raises ``error`` when it is opened."""
    error.add_note("In a worker:\n" + "".join(traceback.format_exception(error)))
    try:
        answer = pickle.dumps((False, error))
        pickle.loads(answer)
    except Exception:
        return pickle.dumps((False, PvcoreError(f"A worker raised {type(error).__name__}: {error}")))
    return answer


def opened(answer: bytes | Lost) -> Any:
    if isinstance(answer, Lost):
        return answer
    succeeded, value = pickle.loads(answer)
    if not succeeded:
        raise value
    return value
