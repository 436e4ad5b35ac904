"""What runs on a Dask worker. It fetches the task, which holds bytecode, only once it has passed the checks."""

import contextlib
import functools

from pvcore.plugin import registry
from pvcore.toolkit.jobs.task import Task, error_answer
from pvcore.toolkit.jobs.versions import plugin_versions
from pvcore.types.errors import PvcoreError


def perform(
    step: str, run: str, plugins: list[list[str]], versions: dict[str, str], job: bytes
) -> bytes | str:
    """The answer to the step ``check``, ``warm up`` or ``job``; or a text on why this worker is unfit."""
    if differences := _differences(run, tuple(map(tuple, plugins)), tuple(versions.items())):
        return differences
    if step == "check":
        return b""
    try:
        task = _task(run)
    except Exception as error:
        return error_answer(PvcoreError(f"A worker could not load its work ({error})."))
    if step == "job":
        return task.answer(job)
    if task.warm_up is not None:
        with contextlib.suppress(Exception):
            task.warm_up()
    return b""


@functools.lru_cache(maxsize=1)
def _differences(run: str, plugins: tuple[tuple[str, str], ...], wanted: tuple[tuple[str, str], ...]) -> str:
    found, versions = [], plugin_versions([])
    for kind, name in plugins:
        try:
            registry.load(kind, name)
            versions |= plugin_versions([(kind, name)])
        except PvcoreError:
            found.append(f"the {kind} {name} is missing or does not load")
    found += [
        f"{name} is {versions[name]}, not {version}"
        for name, version in wanted
        if versions.get(name, version) != version
    ]
    return "; ".join(found)


@functools.lru_cache(maxsize=1)
def _task(run: str) -> Task:
    from distributed import get_client

    return Task.unpack(get_client().get_metadata(run))
