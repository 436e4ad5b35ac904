"""Completes the pages in docs/reference from the code, so that they list whatever is public or installed."""

import importlib
import inspect
import pkgutil
import re
import textwrap
import typing
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any

import click
from numpy.typing import ArrayLike
from sphinx.application import Sphinx
from sphinx.util.inspect import stringify_signature
from sphinx.util.typing import stringify_annotation

import pvcore
import pvcore.toolkit
from pvcore.cli.launcher import launcher


def _heading(text: str) -> str:
    return f"{text}\n{'-' * len(text)}\n"


def _entry(module: ModuleType, name: str) -> str:
    thing, path = getattr(module, name), f"{module.__name__}.{name}"
    if inspect.isclass(thing) and issubclass(thing, BaseException):
        return f".. autoexception:: {path}\n"
    if inspect.isclass(thing) and thing.__module__.startswith("pvcore"):
        inherited = "object, str, int, tuple, list, dict, Sequence, Mapping"
        return (
            f".. autoclass:: {path}\n   :members:\n   :undoc-members:\n   :inherited-members: {inherited}\n"
        )
    if inspect.isroutine(thing) or hasattr(thing, "__wrapped__"):
        return f".. autofunction:: {path}\n"
    value = f"   :value: {thing!r}\n" if isinstance(thing, int | float | str) else ""
    return f".. py:data:: {name}\n   :module: {module.__name__}\n{value}"


def _python() -> Iterator[str]:
    commands = [info.name for info in pvcore.plugins("command") if info.origin == "bundled"]
    classes = sorted(name for name in pvcore.__all__ if inspect.isclass(getattr(pvcore, name)))
    errors = [name for name in classes if issubclass(getattr(pvcore, name), Exception)]
    functions = [name for name in pvcore.__all__ if inspect.isfunction(getattr(pvcore, name))]
    sections = {
        "Functions of the core": functions,
        "Functions of the commands": commands,
        "Classes": [name for name in classes if name not in errors],
        "Errors": errors,
        "Other names": [name for name in pvcore.__all__ if name not in classes + functions],
    }
    for title, names in sections.items():
        yield _heading(title)
        yield from (_entry(pvcore, name) for name in names)
    yield _heading("Results of the commands")
    for name in commands:
        result = inspect.get_annotations(getattr(pvcore, name), eval_str=True).get("return")
        for kind in (result, *typing.get_args(result)):
            if inspect.isclass(kind) and kind.__module__.startswith("pvcore_"):
                yield _entry(importlib.import_module(kind.__module__), kind.__name__)


def _toolkit() -> Iterator[str]:
    names = [found.name for found in pkgutil.walk_packages(pvcore.toolkit.__path__, "pvcore.toolkit.")]
    listed = [getattr(pvcore, name) for name in pvcore.__all__]
    for module in map(importlib.import_module, [*names, "pvcore.testing"]):
        if hasattr(module, "__all__"):
            yield _heading(module.__name__.removeprefix("pvcore.").removeprefix("toolkit."))
            yield f".. automodule:: {module.__name__}\n"
            for name in module.__all__:
                thing = getattr(module, name)
                again = inspect.isclass(thing) and any(thing is each for each in listed)
                yield _entry(module, name) + "   :no-index:\n" * again
                listed.append(thing)


def _help(command: click.Command, words: Iterable[str]) -> Iterator[str]:
    context = click.Context(command, info_name=" ".join(words), terminal_width=80)
    yield _heading(context.command_path)
    yield f".. code-block:: text\n\n{textwrap.indent(command.get_help(context), '   ')}\n"
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            if (child := command.get_command(context, name)) and not child.hidden:
                yield from _help(child, [*words, name])


_PAGES = {
    "reference/commands": lambda: _help(launcher, ["pvcore"]),
    "reference/python": _python,
    "reference/toolkit": _toolkit,
}


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    if page in _PAGES:
        source[0] = "\n".join([source[0], *_PAGES[page]()])


def _readable_signature(
    app: Sphinx, kind: str, name: str, thing: Any, options: Any, arguments: str | None, returned: str | None
) -> tuple[str | None, str | None]:
    """Spells out the keywords of ``**options: Unpack[FitOptions]``, and gives ArrayLike its name back."""
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        named = list(signature.parameters.values())
        if named and typing.get_origin(named[-1].annotation) is typing.Unpack:
            keywords = typing.get_type_hints(typing.get_args(named.pop().annotation)[0])
            only = inspect.Parameter.KEYWORD_ONLY
            named += [
                inspect.Parameter(key, only, default=None, annotation=hint) for key, hint in keywords.items()
            ]
            signature = signature.replace(parameters=named, return_annotation=signature.empty)
            arguments = stringify_signature(signature, unqualified_typehints=True)
    return arguments and arguments.replace(stringify_annotation(ArrayLike, "smart"), "ArrayLike"), returned


def _keep_formulas(app: Sphinx, kind: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Outside ``literals``, reStructuredText would take the bars and stars of a formula for markup."""
    escaped = re.sub(
        r"(``.*?``)|[|*]", lambda found: found[1] or f"\\{found[0]}", "\n".join(lines), flags=re.DOTALL
    )
    lines[:] = escaped.split("\n")


def _skip_fields(app: Sphinx, kind: str, name: str, member: Any, skip: bool, options: Any) -> bool:
    """A class's fields stand in its signature, so only its methods and properties are listed."""
    is_method = inspect.isfunction(member) or isinstance(member, property | classmethod | staticmethod)
    return skip or not (is_method or inspect.ismethod(member))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
    app.connect("autodoc-process-signature", _readable_signature)
    app.connect("autodoc-process-docstring", _keep_formulas)
    app.connect("autodoc-skip-member", _skip_fields)
    app.connect("env-get-outdated", lambda *_: list(_PAGES))
