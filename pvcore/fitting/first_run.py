"""Keeps the wait short while the cache of compiled code is empty."""

from collections.abc import Callable

from pvcore.engine.problem_set import SEARCH, runs_by_address
from pvcore.fitting.assessment import ASSESS, assess_all
from pvcore.fitting.candidates import Candidates
from pvcore.fitting.plan import Plan
from pvcore.jit import interpreter
from pvcore.jit.compiler import is_ready
from pvcore.jit.second_process import compiling_meanwhile
from pvcore.toolkit.measured.measuring import measure, measure_from
from pvcore.types.curve_table import CurveTable
from pvcore.types.result_table import ResultTable


def would_wait(candidates: Candidates) -> bool:
    """Whether this is the default fit, which can be interpreted, and its code is not yet compiled."""
    search, model = candidates.first.search, candidates.first.model
    return bool(
        candidates.is_default
        and search
        and not (is_ready(search.optimizer.search) and is_ready(model.starts))
    )


def run_soonest(
    steps: Callable[[], ResultTable], candidates: Candidates, curves: CurveTable, may_interpret: bool
) -> ResultTable:
    """A small default fit runs as plain Python. For any other, two processes share the compiling."""
    work = curves.voltage.size + 100 * len(curves.oriented)
    if may_interpret and would_wait(candidates) and interpreter.may_interpret(work):
        return interpreter.interpret(steps, work)
    interpreter.always_compile()
    if not (is_ready(assess_all) or is_ready(measure_from) or interpreter.is_active()):
        _compile(candidates.first)
    return steps()


def _compile(plan: Plan) -> None:
    search = plan.search and plan.search.optimizer.search
    # A user's own script must not be run a second time.
    is_importable = runs_by_address(search) and search.__module__.startswith("pvcore_")
    with compiling_meanwhile([(assess_all, ASSESS), *[(search, SEARCH)] * is_importable]):
        measure(CurveTable.of([]))
        _ = plan.callbacks
