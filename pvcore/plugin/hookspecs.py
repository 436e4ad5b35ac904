"""The whole plugin contract.

A plugin is a module, or any object, with ``PVCORE_API = 1`` and a hook below marked ``@pvcore.hookimpl``.
Its distribution names it in the entry-point group of its kind, such as ``pvcore.optimizers``.

A hook fires once in a process, when its component is first used, and only on the plugin that the entry
points to. ``name`` is the entry's name, so that one module can serve several entries; an implementation may
leave the argument out.
"""

import pluggy

from pvcore.plugin.components import Check, Command, Objective, Optimizer, Reader, Writer
from pvcore.plugin.law import Law
from pvcore.plugin.model import Model

Component = Model | Objective | Optimizer | Law | Check | Reader | Writer | Command
KINDS: dict[str, type] = {kind.__name__.lower(): kind for kind in Component.__args__}

hookspec = pluggy.HookspecMarker("pvcore")
hookimpl = pluggy.HookimplMarker("pvcore")


@hookspec(firstresult=True)
def pvcore_model(name: str) -> Model | None:
    """Return the equivalent circuit that ``--model NAME`` selects."""


@hookspec(firstresult=True)
def pvcore_objective(name: str) -> Objective | None:
    """Return the measure of error that ``--objective NAME`` selects."""


@hookspec(firstresult=True)
def pvcore_optimizer(name: str) -> Optimizer | None:
    """Return the algorithm that ``--optimizer NAME`` selects."""


@hookspec(firstresult=True)
def pvcore_law(name: str) -> Law | None:
    """Return the dependence on irradiance and temperature that ``--law NAME`` selects."""


@hookspec(firstresult=True)
def pvcore_check(name: str) -> Check | None:
    """Return a check. Every check reviews every fit, and its diagnostics join the result."""


@hookspec(firstresult=True)
def pvcore_reader(name: str) -> Reader | None:
    """Return a reader. Every reader is asked whether it claims a file, and the strongest claim wins."""


@hookspec(firstresult=True)
def pvcore_writer(name: str) -> Writer | None:
    """Return the writer for files that end in ``.NAME``."""


@hookspec(firstresult=True)
def pvcore_command(name: str) -> Command | None:
    """Return the command ``pvcore NAME`` and its Python function ``pvcore.NAME``."""
