"""Problems × optimizers × runs at one budget, with statistics, figures and a report."""

import pvcore
from pvcore_compare.api import compare
from pvcore_compare.cli import command

PVCORE_API = 1


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=compare)
