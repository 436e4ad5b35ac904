"""Proves each problem of optima.csv afresh, and writes bounds.csv. Run it as: python data/make_bounds.py"""

import csv
from decimal import ROUND_FLOOR, Context
from pathlib import Path

import pvcore
from pvcore.toolkit.reports import atomic_path

DATA = Path(__file__).parent
KEYS = ("dataset", "box", "model", "objective")
# A published value is judged against these too.
FURTHER = [("pwp201-26", "per-cell", model, "rmse") for model in ("ddm", "tdm")]
GAP = 9e-7  # which leaves the rounded bound within 1e-6 of the fit


def proven_row(dataset: str, box: str, model: str, objective: str) -> str:
    fit = pvcore.prove(dataset, box=box, model=model, objective=objective, gap=GAP, seconds=600)
    if not fit.proof["complete"]:
        raise SystemExit(f"{dataset}, {box}, {model}, {objective}: {fit.messages[0]}")
    bound = Context(9, ROUND_FLOOR).create_decimal(fit.proof["lower_bound"])
    return f"{dataset},{box},{model},{objective},{bound:e}"


if __name__ == "__main__":
    problems = csv.DictReader((DATA / "optima.csv").read_text(encoding="utf-8").splitlines())
    rows = [proven_row(*(problem[key] for key in KEYS)) for problem in problems]
    rows += [proven_row(*problem) for problem in FURTHER]
    with atomic_path(DATA / "bounds.csv") as draft:
        draft.write_text("\n".join([",".join([*KEYS, "lower_bound"]), *rows, ""]), encoding="utf-8")
