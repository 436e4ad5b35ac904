"""An exception from a plugin in one line: what it was, and where in the plugin's own code."""

import re
import sys
import traceback

_NOT_THE_AUTHORS = {"pvcore", "numba", "llvmlite", "numpy", "pluggy", *sys.stdlib_module_names}
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_ADDRESS = re.compile(r"\(<[^<>]*>\)")
_PLACE = re.compile(r'^File "(.+)", line (\d+):$', re.MULTILINE)


def account_of(error: BaseException) -> str:
    """Such as ``KeyError at /home/me/pvcore_mine.py:12: 'x'``."""
    if type(error).__module__.startswith("numba."):
        return _compiler_account(error)
    package, place = None, ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        owner = frame.f_globals.get("__name__", "").partition(".")[0]
        if owner == package or (package is None and owner not in _NOT_THE_AUTHORS):
            package, place = owner, f" at {frame.f_code.co_filename}:{line}"
    return f"{type(error).__name__}{place}: {error}".removesuffix(": ")


def _compiler_account(error: BaseException) -> str:
    """The gist of numba's report, which can run to hundreds of lines."""
    text = _COLOUR.sub("", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and "mode pipeline" not in line]
    # numba names a call that it cannot type on a line of its own, marked as at a prompt.
    gist = " ".join([*lines[:1], *[line[4:].lstrip("_") for line in lines if line[:4] == ">>> "][:1]])
    places = _PLACE.findall(text)
    place = " at {}:{}".format(*places[-1]) if places else ""
    return (
        f"{type(error).__name__}{place}: {_ADDRESS.sub('', gist)[:150].rstrip('.:')}. Compiled code can call only "
        "compiled functions and part of NumPy: rewrite that line, or remove @compiled. --debug shows more."
    )
