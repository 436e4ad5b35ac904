"""Three diodes in parallel with a shunt, behind a series resistance."""

from attrs import evolve

import pvcore
from pvcore.toolkit.diode import diode_model

PVCORE_API = 1


@pvcore.hookimpl
def pvcore_model() -> pvcore.Model:
    return evolve(diode_model(3), candidate=True)
