"""What a worker is told to do, and how its answers travel back."""

import pickle
import traceback
from collections.abc import Callable
from typing import Any

from attrs import frozen

from pvcore.plugin import registry
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import PluginError, PvcoreError


@frozen
class Lost:
    """The outcome of a job that ended every worker that tried it. ``reason`` is a sentence for the user."""

    reason: str


def lost(reason: str) -> Lost:
    return Lost(Diagnostic.error("worker-died", reason))


def is_packaged(kind: str, name: str) -> bool:
    """Whether another process finds the plugin by its name. Any other must be sent there."""
    return registry.describe(kind, name).origin != "registered"


def always_compile() -> None:
    """Interpreted and compiled fits differ by rounding, and no outcome may depend on which process made it."""
    from pvcore.jit import interpreter  # it loads numba, which --help has no use for

    interpreter.always_compile()


def pickled(value: object) -> bytes:
    """A pickle that also holds functions and classes of a script or a notebook."""
    import cloudpickle

    return cloudpickle.dumps(value)


@frozen
class Task:
    """The function to apply to every job, and what it needs of the process that runs it."""

    function: Callable[[Any], Any]
    plugins: tuple[tuple[str, str], ...]
    warm_up: Callable[[], object] | None

    def pack(self) -> bytes:
        """The task for a process that shares nothing with this one."""
        unpackaged = [key for key in self.plugins if not is_packaged(*key)]
        try:
            return pickled((self, [(name, registry.load(kind, name)) for kind, name in unpackaged]))
        except Exception as error:
            raise PluginError(
                f"The work cannot be sent to another process ({error}). Keep open files and locks out of "
                "registered plugins, or work in one process with --jobs 1."
            ) from error

    @staticmethod
    def unpack(content: bytes) -> "Task":
        always_compile()
        task, unpackaged = pickle.loads(content)
        for name, component in unpackaged:
            registry.register(name, component)
        return task

    def answer(self, job: bytes) -> bytes:
        try:
            return pickle.dumps((True, self.function(pickle.loads(job))), pickle.HIGHEST_PROTOCOL)
        except Exception as error:
            return error_answer(error)


def error_answer(error: Exception) -> bytes:
    """An answer for which ``outcome_of`` raises ``error``."""
    error.add_note("In a worker:\n" + "".join(traceback.format_exception(error)))
    try:
        answer = pickle.dumps((False, error))
        pickle.loads(answer)
    except Exception:
        return pickle.dumps((False, PvcoreError(f"A worker raised {type(error).__name__}: {error}")))
    return answer


def outcome_of(answer: bytes | Lost) -> Any:
    if isinstance(answer, Lost):
        return answer
    succeeded, value = pickle.loads(answer)
    if not succeeded:
        raise value
    return value
