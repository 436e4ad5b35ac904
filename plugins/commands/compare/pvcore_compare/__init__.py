"""Problems × optimizers × runs at one budget, with statistics, figures and a report."""

import pvcore
from pvcore_compare.api import compare
from pvcore_compare.cli import command

PVCORE_API = 1


def _warm_up() -> None:
    from pvcore_compare.functions import FUNCTIONS

    def sample(problem: pvcore.Problem) -> None:
        problem.evaluate(problem.initial_points(1))

    for function in FUNCTIONS.values():
        pvcore.minimize(function.evaluate, [0.0] * 2, [1.0] * 2, optimizer=sample, evaluations=1)


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=compare, warm_up=_warm_up)
