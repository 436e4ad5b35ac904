"""The equation's imbalance, with the measured current on both sides."""

import pvcore

PVCORE_API = 1


@pvcore.hookimpl
def pvcore_objective() -> pvcore.Objective:
    return pvcore.Objective(solved=False)
