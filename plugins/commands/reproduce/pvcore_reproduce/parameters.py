"""The parameters that a paper prints: scored, and set beside those of our best runs."""

import functools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from attrs import frozen

import pvcore
from pvcore.toolkit.cells import rounded, symbol
from pvcore.toolkit.references import proven_bound
from pvcore.toolkit.reports import Block, Heading, Table
from pvcore_reproduce.paper import Paper, ParameterTable, labelled
from pvcore_reproduce.verdicts import IMPOSSIBLE, bound_text, is_below, last_digit

UNSUPPORTED = "below what its parameters give"
_CONSTANTS = 1e-4  # the papers' values of k and q move an ideality by up to this share
_AGREEMENT = 1e-4
_UNITS = {"photocurrent": "A", "saturation_current": "µA", "resistance_series": "Ω", "resistance_shunt": "Ω"}
_CONVENTIONS = {
    "terminal": "Resistances are at the terminals, and n is that of one cell.",
    "lumped": "Resistances are at the terminals, and n stands for n·Ns.",
    "per-cell": "Resistances and n are those of one cell.",
}

RULES = (
    "“Recomputed” is the RMSE of the parameters as printed, at the curve's stated temperature. Rounding can raise it a "
    "great deal, so "
    "“within rounding” is the least RMSE found when each may move by a unit of its last digit, and each ideality by "
    "a further 0.01 % for other values of k and q. Whole numbers are taken as exact. A printed RMSE that is more "
    f"than 0.01 % lower still is “{UNSUPPORTED}”. It is “{IMPOSSIBLE}” if no parameters in the box can give it, "
    "though a quoted row may come from another box or another listing of the curve."
)


@frozen(kw_only=True, eq=False)
class Score:
    """One printed row. ``fit`` holds its parameters at the terminals, and is None if it prints none."""

    table: ParameterTable
    method: str
    fit: pvcore.FitResult | None
    within_rounding: float
    proven_bound: float
    remark: str

    @property
    def printed(self) -> Mapping[str, Decimal]:
        return self.table.rows[self.method]

    def to_row(self) -> dict[str, Any]:
        """One row of parameters.csv."""
        table, fit = self.table, self.fit
        return {
            "table": table.place,
            "problem": table.problem,
            "method": self.method,
            "objective": table.objective,
            "box": table.box,
            "printed": float(self.printed["rmse"]),
            "recomputed": fit.value if fit else math.nan,
            "within_rounding": self.within_rounding,
            "proven_bound": self.proven_bound,
            "remark": self.remark,
            **(fit.parameters if fit else {}),
        }


def _kind(name: str) -> str:
    return re.sub(r"_\d$", "", name)


def _to_terminals(name: str, convention: str, cells: int) -> float:
    """The factor from the paper's number to SI units at the terminals."""
    kind = _kind(name)
    if kind == "ideality":
        return 1 / cells if convention == "lumped" else 1
    if kind in ("resistance_series", "resistance_shunt"):
        return cells if convention == "per-cell" else 1
    return 1e-6 if kind == "saturation_current" else 1


def _subject(table: ParameterTable) -> Any:
    takes_curves = pvcore.load("objective", table.objective).takes == "curves"
    return (pvcore.read_curves if takes_curves else pvcore.read_datasheets)(table.source)[0]


def _fits(table: ParameterTable, method: str, subject: Any) -> tuple[pvcore.FitResult, float]:
    values, bound, fix = {}, {}, {}
    for name in table.parameters:
        printed, factor = table.rows[method][name], _to_terminals(name, table.convention, subject.cells)
        values[name] = value = float(printed) * factor
        play = last_digit(printed) * factor * (printed.as_tuple().exponent != 0)
        play += _CONSTANTS * value * (_kind(name) == "ideality")
        if play:
            bound[name] = max(value - play, 0.0), value + play
        else:
            fix[name] = value
    problem: dict[str, Any] = {"model": table.model, "objective": table.objective}
    exact = pvcore.evaluate(subject, values, **problem)
    (nearby,) = pvcore.fit_all([subject], bound=bound, fix=fix, **problem)
    return exact, min(exact.value, nearby.value)


@functools.lru_cache(maxsize=1)
def scores(paper: Paper) -> tuple[Score, ...]:
    return tuple(_scores(paper))


def _scores(paper: Paper) -> Iterator[Score]:
    for table in paper.parameter_tables:
        subject, bound = _subject(table), proven_bound(table.source, table.model, table.objective, table.box)
        for method, printed in table.rows.items():
            fit, least = _fits(table, method, subject) if table.parameters else (None, math.nan)
            remarks = [IMPOSSIBLE] * is_below(printed["rmse"], bound)
            remarks += [UNSUPPORTED] * is_below(printed["rmse"], least * (1 - _AGREEMENT))
            yield Score(
                table=table,
                method=method,
                fit=fit,
                within_rounding=least,
                proven_bound=math.nan if bound is None else bound,
                remark=", and ".join(remarks),
            )


def _beside_ours(table: ParameterTable, comparison: Any) -> Table:
    subject, rows = _subject(table), []
    factors = {name: _to_terminals(name, table.convention, subject.cells) for name in table.parameters}

    def ours(parameters: Mapping[str, float], value: float) -> list[float]:
        return [
            *(rounded(parameters[name] / factor, 6) for name, factor in factors.items()),
            rounded(value, 7),
        ]

    for method, printed in table.rows.items():
        rows.append([method, "printed", *(float(printed[name]) for name in (*factors, "rmse"))])
        if table.problem in comparison.targets and (run := comparison.best_run(table.problem, method)):
            rows.append([labelled(method), "our best run", *ours(run.parameters, run.value)])
    best = pvcore.fit(subject, model=table.model, objective=table.objective, box=table.box)
    rows.append(["least-squares", "our fit", *ours(best.parameters, best.value)])
    note = f"The RMSE is {table.objective}, and the fit is in the box {table.box}."
    if factors and subject.cells > 1:
        note += f" {_CONVENTIONS[table.convention]}"
    if factors and table.model != "sdm":
        note += " Our diodes are in the order of their idealities."
    headings = [
        "Method",
        "Whose",
        *(symbol(name, _UNITS.get(_kind(name), "")) for name in factors),
        "RMSE (A)",
    ]
    return Table(headings, rows, f"{table.problem} beside {table.place}", note=note, whole=True)


def _checked(table: ParameterTable, own: Sequence[Score]) -> Table:
    rows, has_remarks = [], any(score.remark for score in own)
    for score in own:
        assert score.fit is not None
        figures = score.fit.value, score.within_rounding, score.fit.metrics["rmse"]
        row = [score.method, float(score.printed["rmse"]), *(rounded(each, 5) for each in figures)]
        if "nrmse" in score.printed:
            current = score.fit.curve.current  # type: ignore[union-attr]
            share = 100 * score.fit.value / math.sqrt((current**2).mean())
            row[-1:] = float(score.printed["nrmse"]), rounded(share, 4)
        rows.append(row + [score.remark] * has_remarks)
    further = (
        ["Printed NRMSE (%)", "Recomputed (%)"] if "nrmse" in own[0].printed else ["With solved currents"]
    )
    bound = own[0].proven_bound
    return Table(
        ["Method", "Printed RMSE", "Recomputed", "Within rounding", *further]
        + ["The printed RMSE is"] * has_remarks,
        rows,
        f"The parameters of {table.place} for {table.problem}, scored",
        note=f"The proven lower bound in the box {table.box} is {bound_text(bound)} A." if bound > 0 else "",
        whole=True,
    )


def _currents(table: ParameterTable, own: Sequence[Score]) -> Table:
    columns, curve = [], _subject(table)
    for score in own:
        assert score.fit is not None
        current = curve.current + score.fit.circuit().imbalance(curve.voltage, curve.current)
        columns.append([*current.round(6).tolist(), rounded(score.fit.value, 5)])
    return Table(
        ["Measured (A)", *(score.method for score in own)],
        list(zip([*curve.current.tolist(), "RMSE"], *columns)),
        f"Currents from the parameters of {table.place}, as in {table.currents}",
        note="Each is the right-hand side of the equation at the measured voltage and current, in amperes.",
    )


def findings(scored: Sequence[Score]) -> Iterator[str]:
    if with_parameters := [score for score in scored if score.fit is not None]:
        unsupported = sum(
            is_below(score.printed["rmse"], score.within_rounding * (1 - _AGREEMENT))
            for score in with_parameters
        )
        yield (
            f"In {unsupported} of {len(with_parameters)} printed rows of parameters, the RMSE is lower than those "
            "parameters give, even allowing for their rounding."
        )
    for table in dict.fromkeys(score.table for score in scored):
        own = [score for score in scored if score.table is table]
        below = [score for score in own if is_below(score.printed["rmse"], score.proven_bound)]
        if below:
            values = ", ".join(f"{score.method} {score.printed['rmse']:e}" for score in below)
            yield (
                f"{table.place}, {IMPOSSIBLE}: {values}. No parameters in the box {table.box} give "
                f"{table.problem} an {table.objective} below {bound_text(below[0].proven_bound)}."
            )


def blocks(scored: Sequence[Score], comparison: Any) -> Iterator[Block]:
    yield Heading("Printed parameters and ours")
    yield RULES
    for table in dict.fromkeys(score.table for score in scored):
        own = [score for score in scored if score.table is table]
        yield _beside_ours(table, comparison)
        yield from [_checked(table, own)] if table.parameters else []
        yield from [_currents(table, own)] if table.currents else []
