"""The contract of a check, tried on sound and on faulty measurements."""

import functools
import re
from collections.abc import Iterator

import numpy as np
from attrs import evolve

from pvcore.fitting.api import fit_table
from pvcore.fitting.review import Reviewer, offer
from pvcore.io import datasets
from pvcore.plugin.components import Check
from pvcore.testing.running import Breach
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.result_table import ResultTable


@functools.cache
def _samples() -> ResultTable:
    module = datasets.bundled_curve("pwp201")
    voltage, current = module.voltage, module.current
    faults = {
        "a sound module": {},
        "a stepped curve": {"current": current * np.where(voltage > 9, 0.7, 1)},
        "a spike": {"current": current + 9 * (voltage == voltage[8])},
        "a ragged tail": {"voltage": [*voltage, 18, 19], "current": [*current, -0.1, -0.05]},
        "a sweep that stops short": {"voltage": voltage[:15], "current": current[:15]},
        "a sweep that starts late": {"voltage": voltage[7:], "current": current[7:]},
        "a flat plateau": {"current": np.minimum(current, current[6])},
        "a wrong cell count": {"cells": 1},
        "kelvin": {"temperature": 318},
        "no conditions": {"cells": None, "temperature": None, "irradiance": None},
        "a dark curve": {"current": current - current[0]},
    }
    return fit_table(
        [evolve(module, name=name, **changes) for name, changes in faults.items()], objective="rmse"
    )


def _reviews(name: str, check: Check) -> Iterator[tuple[int, list[Diagnostic]]]:
    fits, reviewer = _samples(), Reviewer("check", name, check)
    for row in range(len(fits)):
        yield row, list(reviewer.review(offer(fits, row, fits._plan.model)))


def runs(name: str, check: Check) -> None:
    list(_reviews(name, check))


def has_plain_codes(name: str, check: Check) -> None:
    for diagnostic in (each for _, said in _reviews(name, check) for each in said):
        if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", diagnostic.code):
            raise Breach(
                f"The code '{diagnostic.code}' is not small words with hyphens. Choose one like series-loss."
            )


def screen_misses_nothing(name: str, check: Check) -> None:
    fits = _samples()
    flagged = Reviewer("check", name, check).screen(fits, fits._plan.model)
    for row, said in _reviews(name, check):
        if said and not flagged[row]:
            raise Breach(
                f"For {fits[row].name}, review says {said[0].code} but screen is false, so a batch would lack that "
                "message. Make screen true wherever review may say something."
            )


CHECKS = {"check": (runs, has_plain_codes, screen_misses_nothing)}
