"""The model's current, solved at each measured voltage, against the measured current."""

import pvcore

PVCORE_API = 1


@pvcore.hookimpl
def pvcore_objective() -> pvcore.Objective:
    return pvcore.Objective(solved=True)
