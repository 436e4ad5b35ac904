"""Proofs and checked certificates as reports."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

from attrs import evolve

import pvcore
from pvcore import FitResult
from pvcore.toolkit.fit_report import fit_report, fit_summary, table_of
from pvcore.toolkit.references import proven_bound
from pvcore.toolkit.reports import Block, Heading, Report, Table

_MOST_DETAILED = 4
_VERDICTS = {
    "impossible": "is impossible in this box, even if its last digit was rounded or cut off",
    "reachable": "is reachable: this fit is at least as good, to the digits printed",
    "undecided": "is undecided: it lies between the bound and this fit",
}


def rounded_down(bound: float, digits: int = 8) -> str:
    """A bound as text, which must still be a bound."""
    return f"{Context(digits, ROUND_FLOOR).create_decimal(bound):e}" if bound else "0"


def _rounded_up(gap: float | None) -> str:
    return "" if gap is None else f"{Context(2, ROUND_CEILING).create_decimal(Decimal(gap)):e}"


def _box(bounds: Mapping[str, Sequence[float | None]]) -> Table:
    rows = [[name, *(math.inf if end is None else end for end in ends)] for name, ends in bounds.items()]
    return Table(["Parameter", "From", "To"], rows, "The box")


def _sentences(fit: FitResult, proof: Mapping[str, Any]) -> Iterator[str]:
    outcome = "Proved:" if proof["complete"] else "The gap asked for is not proved. What holds is that"
    if proof["lower_bound"]:
        yield (
            f"{outcome} no parameters in this box have an {fit.objective} of {rounded_down(proof['lower_bound'])} "
            f"{fit.unit} or less. The fit reaches {Decimal(fit.value):.7e} {fit.unit}, a relative gap of at most "
            f"{_rounded_up(proof['gap'])}."
        )
    else:
        yield "The fit is not proved: there is no bound above zero."
    if "claim" in proof:
        yield f"The claimed {proof['claim']['printed']} {_VERDICTS[proof['claim']['verdict']]}."


def _blocks(fits: Sequence[FitResult]) -> Iterator[Block]:
    proofs = [(fit, fit.proof) for fit in fits if fit.proof and fit.status != "failed"]
    if len(fits) <= _MOST_DETAILED:
        for fit, proof in proofs:
            yield Heading(f"Proof for {fit.name}")
            yield _box(fit.bounds)
            yield from _sentences(fit, proof)
        return
    rows = [
        {"Curve": fit.name, "Error": fit.value, "Lower bound": rounded_down(proof["lower_bound"], 7)}
        | {"Gap": _rounded_up(proof["gap"]), "Outcome": "proved" if proof["complete"] else "not proved"}
        | ({"Claim": proof["claim"]["verdict"]} if "claim" in proof else {})
        for fit, proof in proofs
    ]
    yield from [table_of(rows, "Proofs")] if rows else []
    yield f"{sum(proof['complete'] for _, proof in proofs):,} of {len(fits):,} fits are proved."


def _row(fit: FitResult) -> dict[str, Any]:
    row, proof = fit.to_row(), fit.proof or {}
    row |= {f"proof_{key}": proof.get(key) for key in ("lower_bound", "gap", "complete")}
    return row | ({"proof_claim": proof["claim"]["verdict"]} if "claim" in proof else {})


def summary(fits: Sequence[FitResult]) -> list[Block]:
    return [*(fit_summary(fits) if len(fits) <= _MOST_DETAILED else ()), *_blocks(fits)]


def proof_report(fits: Sequence[FitResult]) -> Report:
    plain = fit_report(fits)
    return evolve(
        plain,
        table=lambda: table_of(map(_row, fits)),
        blocks=lambda: [*_blocks(fits), Heading("Fit"), *plain.blocks()],
    )


def _is_bundled(statement: Mapping[str, Any]) -> bool:
    """Whether the points and conditions are those of the benchmark curve of this name."""
    name = statement["name"]
    if proven_bound(name, "sdm", "rmse", "literature") is None or os.path.exists(name):
        return False
    curve = pvcore.read_curves(name)[0]
    own = sorted(zip(curve.voltage.tolist(), curve.current.tolist())), curve.cells, curve.temperature
    return own == (
        sorted(zip(statement["voltage"], statement["current"])),
        statement["cells"],
        statement["temperature"],
    )


def verified_report(statement: Mapping[str, Any]) -> Report:
    bound, objective, bundled = (
        rounded_down(statement["lower_bound"]),
        statement["objective"],
        _is_bundled(statement),
    )
    points = f"the {len(statement['voltage']):,} points in the file"
    blocks: list[Block] = [
        Heading(f"Certificate for {statement['name']}"),
        _box(statement["bounds"]),
        f"Verified: no parameters of {statement['model']} in this box have an {objective} of {bound} A or less on "
        f"{points}, with Ns = {statement['cells']} at {statement['temperature']:g} °C.",
        *(
            [f"Those are the points and conditions of the bundled curve {statement['name']}."]
            if bundled
            else []
        ),
    ]
    row = {key: statement[key] for key in ("name", "model", "objective", "lower_bound")} | {"verified": True}
    return Report(
        title=f"Certificate for {statement['name']}",
        document=lambda: {"schema_version": 1, "verified": True, "bundled": bundled, "statement": statement},
        table=lambda: table_of([row]),
        blocks=lambda: blocks,
    )
