"""``pvcore batch``: any number of curves to one table."""

import pvcore
from pvcore_batch.command import batch, command

PVCORE_API = 1


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=batch)
