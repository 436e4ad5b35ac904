"""Which of several models fitted to one curve the points support."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from pvcore.fitting.candidates import Candidates
from pvcore.fitting.options import DEFAULT_OBJECTIVE
from pvcore.fitting.plan import Plan
from pvcore.fitting.setup import Measured
from pvcore.types.result_table import ResultTable

FitModel = Callable[..., ResultTable]


class _Fit:
    """One model's fit of one curve."""

    def __init__(self, table: ResultTable, row: int) -> None:
        self.table, self.row, self.scores = table, row, table._score(row)
        self.points = table[row].points
        self.unknowns, self.bic = self.points - int(self.scores.freedom), math.nan


class _Contest:
    """The fits of one curve so far. The least BIC wins among those that no model's own rule has put aside."""

    def __init__(self) -> None:
        self.tried: list[_Fit] = []
        self.eligible: list[_Fit] = []

    @property
    def winner(self) -> _Fit:
        return min(self.eligible, key=lambda fit: fit.bic)

    def enter(self, fit: _Fit, by_own_rule: bool) -> None:
        plan: Plan = fit.table._plan
        rival = self._publish() if by_own_rule and plan.model.prefer and self.eligible else None
        self.tried.append(fit)
        self._score(plan)
        if rival is None:
            self.eligible.append(fit)
            return
        assert plan.model.prefer is not None
        results = {"result": fit.table[fit.row], "rival": rival.table[rival.row]}
        verdict = plan.callbacks.ask_model(plan.model.prefer, bic_gain=rival.bic - fit.bic, **results)
        if isinstance(verdict, str):
            rival.table._add(rival.row, verdict)
        elif verdict:
            self.eligible = [fit]

    def _score(self, plan: Plan) -> None:
        """Schwarz's criterion, with McQuarrie's correction for few points."""
        first, points = self.tried[0].scores, min(fit.points for fit in self.tried)
        # Below a hundred-millionth of the current, the fits differ by rounding and by the box, not by physics.
        floor = max(1e-6 * first.value / max(first.nrmse, 1e-300), 1e-300)
        # Noise in the voltage gathers at the few steep points, where a spare diode could fit it.
        best = min(self.tried, key=lambda fit: fit.scores.value).scores
        share = best.telling_share if plan.objective_name.startswith(DEFAULT_OBJECTIVE) else 1.0
        for fit in self.tried:
            penalty = fit.unknowns * math.log(points) * points / max(points - fit.unknowns - 2, 0.5)
            fit.bic = 2 * share * points * math.log(max(fit.scores.value, floor)) + penalty

    def _publish(self) -> _Fit:
        winner, comparison = self.winner, []
        for fit in self.tried:
            plan: Plan = fit.table._plan
            entry = {"model": plan.model_name, "unknowns": fit.unknowns}
            entry |= {"value": fit.scores.value, "bic": fit.bic}
            comparison.append(entry | ({"options": dict(plan.model_options)} if plan.model_options else {}))
        winner.table._change(winner.row, comparison=tuple(comparison))
        return winner


def choose_model(
    candidates: Candidates, measured: Measured, fit: FitModel, skip: Collection[int] = ()
) -> ResultTable:
    if candidates.alone:
        return fit(candidates.first, measured, skip)
    return _choose(candidates, candidates.plans, measured, fit, skip)


def _choose(
    candidates: Candidates,
    plans: Sequence[Sequence[Plan]],
    measured: Measured,
    fit: FitModel,
    skip: Collection[int],
) -> ResultTable:
    fits = fit(plans[0][0], measured, skip)
    left_out = set(skip)
    contests = {row: _Contest() for row in range(len(fits)) if row not in left_out}
    by_own_rule = candidates.auto or len(plans) == 1

    def enter(table: ResultTable, rows: Sequence[int], places: Sequence[int], own_rule: bool) -> None:
        for row, place in zip(rows, places):
            home, place = table._home(place)
            if place not in home._errors:
                contests[row].enter(_Fit(home, place), own_rule)
        for row in rows:
            if contests[row].eligible:
                winner = contests[row]._publish()
                fits._moved.pop(row, None)
                if winner.table is not fits:
                    fits._moved[row] = winner.table, winner.row

    enter(fits, list(contests), list(contests), False)
    for number, variants in enumerate(plans):
        with candidates.surviving(variants[0].model_name):
            rows = _rows_for(candidates, variants[0], fits, contests) if number else list(contests)
            if rows and number and not by_own_rule and len(variants) > 1:
                best_variants = _choose(candidates, [variants], measured.take(rows), fit, ())
                enter(best_variants, rows, range(len(rows)), False)
            elif rows:
                for plan in variants if number else variants[1:]:
                    enter(fit(plan, measured.take(rows)), rows, range(len(rows)), by_own_rule or not number)
    return fits


def _rows_for(
    candidates: Candidates, plan: Plan, fits: ResultTable, contests: dict[int, _Contest]
) -> list[int]:
    """The curves on which a model wants to be tried."""
    wish: Any = candidates.models[plan.model_name].candidate
    if not candidates.auto:
        return list(contests)
    if callable(wish):
        fits._columns = candidates.columns
        with np.errstate(all="ignore"):
            wish = plan.callbacks.ask_model(wish, fits=fits, features=fits.features)
    wish = np.broadcast_to(wish, len(fits)).tolist()
    return [
        row for row, contest in contests.items() if wish[row] and (contest.eligible or not plan.model.prefer)
    ]
