"""A function within bounds as a problem: a standard test function, or the user's own."""

import contextlib
import hashlib
import inspect
import os
import runpy
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen

import pvcore
from pvcore.toolkit.jit import is_compiled

MOST_DIMENSIONS = 10_000


@frozen(eq=False)
class BoundedFunction:
    """``given`` is the name of a test function, or the user's function."""

    given: Any
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    vectorized: bool = True

    @property
    def is_standard(self) -> bool:
        return isinstance(self.given, str)

    @property
    def box(self) -> str:
        ranges = [f"{low:g} to {high:g}" for low, high in zip(self.lower, self.upper)]
        return ranges[0] if len(set(ranges)) == 1 else "; ".join(ranges)

    def minimize(self, **options: Any) -> Any:
        from pvcore_compare.functions import FUNCTIONS

        function = FUNCTIONS[self.given].evaluate if self.is_standard else self.given
        return pvcore.minimize(function, self.lower, self.upper, vectorized=self.vectorized, **options)

    def identity(self) -> list[Any]:
        """What changes when the function does, so that stored runs of an edited one are not used."""
        if self.is_standard:
            return [self.given, self.lower, self.upper]
        import cloudpickle

        plain = self.given.py_func if is_compiled(self.given) else self.given
        try:
            content = cloudpickle.dumps(plain)
        except Exception:  # what cannot be compared never counts as unchanged
            content = os.urandom(16)
        # A pickle holds only the name of a function that can be imported.
        inner = getattr(plain, "func", plain)
        with contextlib.suppress(TypeError, OSError):
            content += Path(inspect.getfile(inner if inspect.isroutine(inner) else type(inner))).read_bytes()
        return [hashlib.sha256(content).hexdigest(), self.lower, self.upper, self.vectorized]


def function_name(function: Any) -> str:
    name = getattr(function, "__name__", None) or getattr(function, "name", None)
    return name if isinstance(name, str) and name != "<lambda>" else "function"


def bounded(function: Any, name: str, problem: Mapping[str, Any]) -> BoundedFunction:
    """The user's function within the bounds that the problem states, or else its own ``bounds``."""
    bounds = problem.get("bounds", getattr(function, "bounds", None))
    if bounds is None:
        raise pvcore.UsageError(
            f"The function {name} has no bounds. Give a pair for each variable, such as "
            "bounds=[(-5, 5), (0, 1)], or set them as its attribute `bounds`."
        )
    try:
        if hasattr(bounds, "lb"):  # SciPy's Bounds
            bounds = np.column_stack([bounds.lb, bounds.ub])
        pairs = np.array(bounds, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        pairs = np.empty((0, 0))
    if pairs.shape == (1, 2):
        pairs = pairs.repeat(min(problem.get("dimensions", 1), MOST_DIMENSIONS + 1), axis=0)
    is_usable = pairs.ndim == 2 and pairs.shape[1] == 2 and 1 <= len(pairs) <= MOST_DIMENSIONS
    if not (is_usable and np.isfinite(pairs).all() and (pairs[:, 0] <= pairs[:, 1]).all()):
        raise pvcore.UsageError(
            f"The bounds of {name} must be 1 to {MOST_DIMENSIONS:,} pairs of finite numbers, the lower first, "
            "such as [(-5, 5), (0, 1)]."
        )
    lower, upper = map(tuple, pairs.T.tolist())
    return BoundedFunction(function, lower, upper, problem.get("vectorized", False))


def from_file(path: Path, name: str) -> Any:
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # for the files beside it
    try:
        found = runpy.run_path(str(path)).get(name)
    except (Exception, SystemExit) as error:
        raise pvcore.InputError(f"{path} could not be run: {error!r}. Correct it.") from error
    if not callable(found):
        raise pvcore.UsageError(f"{path} has no function '{name}'. Name one, as in {path}:my_function")
    return found
