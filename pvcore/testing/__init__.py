"""The contract that every plugin keeps, as small named checks.

In a plugin's tests: ``test_contract = pvcore.testing.contract_tests("optimizer", "gwo")``.
"""

import importlib
from collections.abc import Callable

from pvcore.plugin import registry
from pvcore.plugin.hookspecs import KINDS
from pvcore.testing.running import PREREQUISITES, Check, Outcome, run
from pvcore.types.errors import UsageError, unknown_name

__all__ = ["Outcome", "check", "contract_tests"]


def check(kind: str, name: str) -> list[Outcome]:
    """The outcome of each check of this plugin's contract, up to the first if it does not even run."""
    checks, outcomes = _checks(kind), []
    registry.describe(kind, name)
    for title, each in checks.items():
        outcomes.append(run(kind, name, each))
        if title in PREREQUISITES and outcomes[-1].status == "failed":
            break
    return outcomes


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
    module = "others" if kind in ("reader", "writer", "command") else f"{kind}s"
    own = importlib.import_module(f"pvcore.testing.{module}").CHECKS[kind]

    def loads(name: str, component: object) -> None:
        excusable = [title for title in checks if title not in PREREQUISITES]
        for title in getattr(component, "expected_failures", ()):
            if title not in excusable:
                raise UsageError(f"expected_failures: {unknown_name('check', title, excusable)}")

    checks = {each.__name__: each for each in (loads, *own)}
    return checks
