"""Runs the check plugins, and a model's own checks, over finished fits."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pvcore.plugin import registry
from pvcore.plugin.arguments import call_by_name, wanted
from pvcore.plugin.components import Check
from pvcore.plugin.model import Model
from pvcore.types.diagnostic import Diagnostic
from pvcore.types.errors import PvcoreError
from pvcore.types.result_table import ResultTable

_WORTH_SCREENING = 8  # fits; a screen costs as much as reviewing this many
_OFFERED = ("curve", "result", "model", "features", "scores")


class Reviewer:
    """A check, and the plugin to blame if it breaks. That costs the check, not the fit."""

    def __init__(self, kind: str, name: str, check: Check) -> None:
        self.kind, self.name, self.check, self.priority = kind, name, check, check.priority
        arguments = wanted(check.review)
        simple = all(
            name in _OFFERED and each.kind is each.POSITIONAL_OR_KEYWORD for name, each in arguments.items()
        )
        self.arguments = list(arguments) if simple else None
        self.takes_curve = not simple or "curve" in arguments

    def screen(self, fits: ResultTable, model: Model) -> Any:
        if self.check.screen is None:
            return np.ones(len(fits), bool)
        offered = {"fits": fits, "model": model, "features": fits.features, "scores": fits.scores}
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(call_by_name(self.check.screen, offered), bool), len(fits))

    def review(self, offered: dict[str, Any]) -> Sequence[Diagnostic]:
        if self.takes_curve:
            offered["curve"] = offered["result"].curve
        if self.arguments is None:
            found = call_by_name(self.check.review, offered)
        else:
            found = self.check.review(*map(offered.get, self.arguments))
        said: list[Any] = [found] if isinstance(found, str) else [*found] if found else []
        for each in said:
            if not isinstance(each, Diagnostic) or each.severity == "error":
                raise TypeError(f"review must give pvcore.Diagnostic.note or .warning, not {each!r:.60}.")
        return said

    def fault(self, error: Exception) -> Diagnostic:
        blamed = registry.blame(self.kind, self.name, error).message
        return Diagnostic.warning("check-failed", f"{blamed.rstrip('.')}. So this fit lacks that check.")


def installed_checks() -> Iterable[Reviewer]:
    for name in dict.fromkeys(info.name for info in registry.plugins("check")):
        try:
            yield Reviewer("check", name, registry.load("check", name))
        except PvcoreError as error:
            logging.getLogger("pvcore").warning(f"{error} Fits go on without it.")


def review(fits: ResultTable, rows: Sequence[int], model: Model, reviewers: Sequence[Reviewer]) -> None:
    """Add each check's diagnostics to these rows."""
    if len(rows) < _WORTH_SCREENING:
        for row in rows:
            review_row(fits, row, model, reviewers)
        return
    asked = np.zeros(len(fits), bool)
    asked[rows] = True
    for reviewer in reviewers:
        try:
            flagged = asked & reviewer.screen(fits, model)
        except Exception:  # the screen only saves time
            flagged = asked
        for row in np.flatnonzero(flagged).tolist():
            review_row(fits, row, model, (reviewer,))


def review_row(fits: ResultTable, row: int, model: Model, reviewers: Sequence[Reviewer]) -> None:
    offered = offer(fits, row, model)
    for reviewer in reviewers:
        try:
            said = reviewer.review(offered)
        except Exception as error:
            said = [reviewer.fault(error)]
        for diagnostic in said:
            fits._add(row, diagnostic)


def offer(fits: ResultTable, row: int, model: Model) -> dict[str, Any]:
    features, scores = fits._feature(row), fits._score(row)
    return {"result": fits._view(row), "model": model, "features": features, "scores": scores}
