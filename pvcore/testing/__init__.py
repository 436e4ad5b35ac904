"""The contract that every plugin keeps, as small named checks.

In a plugin's tests: ``test_contract = pvcore.testing.contract_tests("optimizer", "gwo")``.
"""

import importlib
from collections.abc import Callable, Iterator

from pvcore import registry
from pvcore.components import KINDS
from pvcore.errors import UsageError, unknown_name
from pvcore.testing.running import Check, Outcome, run

__all__ = ["Outcome", "check", "contract_tests"]


def check(kind: str, name: str) -> list[Outcome]:
    """The outcome of each check of this plugin's contract. It needs no pytest."""
    return list(_outcomes(kind, name))


def contract_tests(kind: str, name: str) -> Callable[[str], None]:
    """A pytest test with one case for each check. Assign it to a name that begins with ``test``."""
    import pytest

    checks = _checks(kind)

    @pytest.mark.parametrize("check", list(checks))
    def test_contract(check: str) -> None:
        outcome = run(kind, name, checks[check])
        if outcome.status == "failed":
            pytest.fail(outcome.message, pytrace=False)
        elif outcome.status == "expected":
            pytest.xfail(outcome.message)
        elif outcome.message:
            print(outcome.message)

    return test_contract


def _checks(kind: str) -> dict[str, Check]:
    if kind not in KINDS:
        raise UsageError(unknown_name("kind of plugin", kind, KINDS))
    module = f"{kind}s" if kind in ("model", "objective", "optimizer") else "others"
    own = importlib.import_module(f"pvcore.testing.{module}").CHECKS[kind]

    def loads(name: str, component: object) -> None:
        for excused in getattr(component, "expected_failures", ()):
            if excused not in checks or excused == "loads":
                raise UsageError(f"expected_failures: {unknown_name('check', excused, list(checks)[1:])}")

    checks = {each.__name__: each for each in (loads, *own)}
    return checks


def _outcomes(kind: str, name: str) -> Iterator[Outcome]:
    checks = _checks(kind)
    registry.describe(kind, name)
    for each in checks.values():
        yield (outcome := run(kind, name, each))
        if outcome.check == "loads" and outcome.status == "failed":
            return
