"""The contract of an optimizer."""

import functools
import math
import pickle
import random
from collections.abc import Callable
from typing import Any

import numpy as np

from pvcore.fitting.minimization import Minimum
from pvcore.plugin.components import Optimizer, Option
from pvcore.testing.landscapes import BOTTOM, bowl, bowl_at_origin, holed_bowl, solve, void
from pvcore.testing.running import Breach
from pvcore.types.curve import Floats
from pvcore.types.errors import UsageError

_SHORT, _LONG = 600, 8000  # evaluations
_EDGE = np.full(BOTTOM.size, 5.0)
_MARGIN = 0.7  # of random search's result; another random search stays above it
_BIAS = 100.0
_CLIP = "Repair each point before evaluating it, for example with np.clip(x, problem.lower, problem.upper)."


def _inside(name: str, found: Minimum, situation: str, cure: str) -> None:
    if found.outside:
        if solve(name, "On a bowl", evaluations=_SHORT).outside:  # so the situation is not the cause
            cure = _CLIP
        raise Breach(
            f"{situation}, {found.outside} of {found.evaluations} points were outside the box or NaN. {cure}"
        )


def runs(name: str, optimizer: Optimizer) -> None:
    if not solve(name, "On a bowl", evaluations=_SHORT).evaluations:
        raise Breach(
            "It evaluated nothing. Pass points to problem.evaluate: what search returns is not used."
        )


def stays_in_the_box(name: str, optimizer: Optimizer) -> str | None:
    lower, upper = np.array([2.0, -1e3, 1e-9, -7.0]), np.array([3.0, -4.0, 1e-6, 1e4])
    situation = "With the minimum on the edge of an uneven box"
    found = solve(name, situation, bowl, lower, upper, evaluations=2000)
    _inside(name, found, situation, _CLIP)
    return "It grows the box with raise_upper." if (found.point > upper).any() else None


def honours_any_budget(name: str, optimizer: Optimizer) -> None:
    for budget in (1, 2, 7, 53, 211, 1009):
        situation = f"With a budget of {budget}"
        found = solve(name, situation, evaluations=budget)
        _inside(name, found, situation, _CLIP)
        if found.evaluations < (1 if optimizer.deterministic else budget):
            raise Breach(
                f"{situation}, it made {found.evaluations} evaluations, so it would lose a fair comparison. "
                "Loop on `while problem.next_iteration():` and evaluate whole populations: the problem "
                "itself stops at the budget."
            )
    if optimizer.counts_iterations:
        cap = 100_000  # ends a search that ignores the iterations
        found = solve(name, "With 3 iterations", iterations=3, evaluations=cap)
        if found.evaluations == cap or found.iterations < (1 if optimizer.deterministic else 3):
            raise Breach(
                f"Given 3 iterations, it counted {found.iterations} and made {found.evaluations} evaluations. "
                "With counts_iterations=True, loop on `while problem.next_iteration():`."
            )
        solve(name, "With a budget in iterations alone", iterations=3)


def _trace(name: str, seed: int) -> bytes:
    found = solve(name, f"With seed {seed}", evaluations=_SHORT, seed=seed)
    return found.point.tobytes() + found.history.tobytes()


def repeats_with_one_seed(name: str, optimizer: Optimizer) -> None:
    if len({_trace(name, 7) for _ in range(3)}) > 1:
        raise Breach(
            "Runs with one seed differ. Draw every random number from the rng argument, or from a generator "
            "seeded with problem.seed, and keep nothing from one run to the next."
        )


def varies_with_the_seed(name: str, optimizer: Optimizer) -> None:
    different = len({_trace(name, seed) for seed in (0, 1, 2**40)})
    if optimizer.deterministic and different > 1:
        raise Breach("It declares deterministic=True, yet its result depends on the seed. Remove that.")
    if not optimizer.deterministic and different < 3:
        raise Breach(
            "Different seeds give the same run. Draw from the rng argument instead of a generator with a "
            "fixed seed, or declare deterministic=True."
        )


def leaves_global_random_state_alone(name: str, optimizer: Optimizer) -> None:
    def states() -> dict[str, bytes]:
        return {"np.random": pickle.dumps(np.random.get_state()), "random": pickle.dumps(random.getstate())}

    _trace(name, 3)  # imports and compilation may draw numbers of their own
    before = states()
    _trace(name, 4)
    for module, state in states().items():
        if state != before[module]:
            raise Breach(
                f"It seeds or draws from the global {module}, which disturbs the caller's own numbers. Use "
                "the rng argument: rng.random(), rng.integers(), rng.normal()."
            )


def survives_nan_and_infinity(name: str, optimizer: Optimizer) -> None:
    cure = "Such points get the value +inf, and inf - inf is NaN: leave them out of sums, ratios and weights."
    situation = "Where part of the box has no finite value"
    found = solve(name, situation, holed_bowl, evaluations=_SHORT)
    _inside(name, found, situation, cure)
    if not math.isfinite(found.value):
        raise Breach(f"{situation}, it found no point that has one. Go on searching after a value of +inf.")
    situation = "Where no point has a finite value"
    _inside(name, solve(name, situation, void, evaluations=_SHORT // 2), situation, cure)


def survives_fixed_parameters(name: str, optimizer: Optimizer) -> None:
    cure = "A fixed parameter has equal bounds, so do not divide by upper - lower."
    for situation, lower, upper in (
        ("With two parameters fixed", [-5, 0, 0.3, -5], [5, 0, 0.3, 5]),
        ("With every parameter fixed", [1, 2, 3], [1, 2, 3]),
        ("With one parameter in all", [-5], [5]),
    ):
        found = solve(name, situation, bowl, lower, upper, evaluations=_SHORT)
        _inside(name, found, situation, cure)
        if not math.isfinite(found.value):
            raise Breach(f"{situation}, it evaluated nothing. Evaluate at least one point.")


def _extremes(option: Option) -> list[Any]:
    if isinstance(option.default, bool):
        return [not option.default]
    if isinstance(option.default, str):
        return []
    lows = [option.minimum] if math.isfinite(option.minimum) else [-1, 0]
    return lows + [option.maximum] * (option.maximum <= 1000)


def rejects_bad_options(name: str, optimizer: Optimizer) -> None:
    def refuses(key: str, value: Any) -> bool:
        situation = f"With {key}={value}, which neither its Option's limits nor a check function refuse"
        try:
            solve(name, situation, evaluations=_SHORT // 2, set={key: value})
        except UsageError:
            return True
        return False

    wrong: dict[str, Any] = {"no_such_option": 1}
    for option in optimizer.options:
        # Asked, not tried: a count of zero could crash compiled code, which checks no index.
        if type(option.default) is int and not math.isfinite(option.minimum):
            raise Breach(
                f"The option {option.name} takes any whole number, even a negative one. Give it the least "
                f'that works: pvcore.Option("{option.name}", {option.default}, minimum=...).'
            )
        for value in _extremes(option):
            refuses(option.name, value)
        wrong[option.name] = "no-such-value"
    for key, value in wrong.items():
        if not refuses(key, value):
            raise Breach(
                f"It accepts {key}={value}. Pass check=, a function of the options that raises ValueError."
            )


def _results(name: str, function: Callable[[Floats], Floats], centre: Any, runs: int) -> Floats:
    found = [
        solve(name, "On a bowl", function, centre - _EDGE, centre + _EDGE, evaluations=_LONG, seed=seed)
        for seed in range(runs)
    ]
    values = function(np.array([each.point for each in found]))
    return np.maximum(values, 1e-16)  # below this, only the spacing of floats tells the cases apart


def _typical(values: Any) -> float:
    return float(np.exp(np.log(values).mean()))


@functools.cache
def _random_search() -> float:
    rng = np.random.default_rng(0)
    return _typical([bowl(rng.uniform(-5, 5, (_LONG, BOTTOM.size))).min() for _ in range(20)])


def beats_random_search(name: str, optimizer: Optimizer) -> None:
    reached = _typical(_results(name, bowl, 0.0, 5))
    if not reached < _MARGIN * _random_search():
        raise Breach(
            f"On a shifted bowl in {BOTTOM.size} dimensions it reaches {reached:.3g} in {_LONG} evaluations, "
            f"and random search reaches {_random_search():.3g}. Check that it keeps the lower values, and "
            "that new points build on the good ones. If it is meant to be no better, give the Optimizer "
            'expected_failures={"beats_random_search": "The reason."}.'
        )


def reports_bias(name: str, optimizer: Optimizer) -> str | None:
    """Never fails on a bias: many published algorithms have one."""
    usual = _results(name, bowl, 0.0, 3)
    moved = {
        "the origin": _results(name, bowl_at_origin, -BOTTOM, 3),
        "the centre of the box": _results(name, bowl, BOTTOM, 3),
    }
    remarks = [
        f"It favours {place}: {_typical(values):.1e} with the minimum there, {_typical(usual):.1e} elsewhere."
        for place, values in moved.items()
        if _BIAS * values.max() < usual.min()
    ]
    return " ".join(remarks) or None


CHECKS = {
    "optimizer": (
        runs,
        stays_in_the_box,
        honours_any_budget,
        repeats_with_one_seed,
        varies_with_the_seed,
        leaves_global_random_state_alone,
        survives_nan_and_infinity,
        survives_fixed_parameters,
        rejects_bad_options,
        beats_random_search,
        reports_bias,
    )
}
