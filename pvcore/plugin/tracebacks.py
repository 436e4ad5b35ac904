"""An exception from a plugin in one line: what it was, and where in the plugin's own code."""

import re
import sys
import traceback

_NOT_THE_AUTHORS = {"pvcore", "numba", "llvmlite", "numpy", "pluggy", *sys.stdlib_module_names}
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_PLACE = re.compile(r'^File "(.+)", line (\d+):$', re.MULTILINE)
_USUAL_CURE = "numba compiles only part of NumPy: rewrite that line with loops"
_CURES = {
    "Untyped global name": "Put @compiled on each function that it calls",
    "to none": "Return nothing from this function",
    "(pvcore.Problem": "Check the call against docs/hooks.md: evaluate takes rows, and evaluate_one a point",
    "Unknown attribute": "Check the spelling and that numba supports it",
}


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
    gist = lines[0] if lines else ""
    if call := next((line for line in lines if line.startswith(">>> ")), None):
        gist = f"There is no compiled form of {call[4:].lstrip('_')}"
    places = _PLACE.findall(text)
    place = " at {}:{}".format(*places[-1]) if places else ""
    cure = next((cure for sign, cure in _CURES.items() if sign in gist), _USUAL_CURE)
    return (
        f"{type(error).__name__}{place}: {gist[:200].rstrip('.:')}. {cure}, or remove @compiled. "
        "--debug shows the compiler's whole report."
    )
