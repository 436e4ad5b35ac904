"""A paper's file: a plan for ``pvcore compare``, and under ``[paper]`` what the paper prints."""

import math
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from attrs import frozen

import pvcore

_FOLDER = Path(__file__).parent / "papers"
QUICK_RUNS = 3
QUICK_DIVISOR = 10
_BUDGETS = ("evaluations", "iterations")
_NAMES = {
    "Iph": "photocurrent",
    "Rs": "resistance_series",
    "Rsh": "resistance_shunt",
    "I0": "saturation_current",
    "n": "ideality",
    **{f"I0{diode}": f"saturation_current_{diode}" for diode in (1, 2, 3)},
    **{f"n{diode}": f"ideality_{diode}" for diode in (1, 2, 3)},
}


@frozen(kw_only=True)
class Printed:
    """One row of a paper's table. Decimals keep the number of digits that were printed."""

    table: str
    problem: str
    optimizer: str
    figures: Mapping[str, Decimal]


@frozen(kw_only=True, eq=False)
class ParameterTable:
    """The rows that a paper prints for one problem, in its own units: parameters, if any, and an ``rmse``.

    ``currents`` names the paper's table of the currents that these parameters give.
    """

    place: str
    source: str
    model: str
    parameters: tuple[str, ...]
    rows: Mapping[str, Mapping[str, Decimal]]
    convention: str = "terminal"
    objective: str = "rmse-residual"
    box: str = "literature"
    currents: str = ""

    @property
    def problem(self) -> str:
        return f"{self.source}:{self.model}"


@frozen(kw_only=True, eq=False)
class Paper:
    name: str
    plan: Mapping[str, Any]
    facts: Mapping[str, Any]
    printed: tuple[Printed, ...]
    parameter_tables: tuple[ParameterTable, ...]


def is_reconstruction(optimizer: str) -> bool:
    try:
        return pvcore.load("optimizer", optimizer).reconstruction
    except pvcore.PvcoreError:  # its runs have failed, and say why
        return False


def labelled(optimizer: str) -> str:
    """Its name as it stands beside a result of ours."""
    return optimizer + " (reconstruction)" * is_reconstruction(optimizer)


def names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def text_of(name: str) -> str:
    if name not in names():
        nearest = [each for each in names() if each.startswith(str(name).lower()[:3])]
        hint = f" Did you mean '{nearest[0]}'?" if len(nearest) == 1 else ""
        raise pvcore.UsageError(
            f"Unknown paper '{name}'.{hint} Choose from: {', '.join(names())}. A plan of your own runs with "
            "pvcore compare."
        )
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")


def _parameter_table(
    table: str, problem: str, columns: list[str], rows: Mapping[str, Any], **rest: str
) -> ParameterTable:
    source, model = problem.split(":")
    keys = [_NAMES.get(column, column) for column in columns]
    return ParameterTable(
        place=table,
        source=source,
        model=model,
        parameters=tuple(_NAMES[column] for column in columns if column in _NAMES),
        rows={method: dict(zip(keys, map(Decimal, row), strict=True)) for method, row in rows.items()},
        **rest,
    )


def load(name: str) -> Paper:
    text = text_of(name)
    printed = tuple(
        Printed(
            table=table["table"],
            problem=table["problem"],
            optimizer=optimizer,
            figures={key: Decimal(value) for key, value in figures.items()},
        )
        for table in tomllib.loads(text, parse_float=Decimal)["paper"]["printed"]
        for optimizer, figures in table["figures"].items()
    )
    plan = tomllib.loads(text)
    sets = tomllib.loads(
        (_FOLDER / "parameters" / f"{name}.toml").read_text(encoding="utf-8"), parse_float=Decimal
    )
    tables = tuple(_parameter_table(**stated) for stated in sets["sets"])
    return Paper(name=name, facts=plan.pop("paper"), plan=plan, printed=printed, parameter_tables=tables)


def shortened(plan: Mapping[str, Any]) -> dict[str, Any]:
    def cut(table: Mapping[str, Any]) -> dict[str, Any]:
        return {**table, **{key: math.ceil(table[key] / QUICK_DIVISOR) for key in _BUDGETS if key in table}}

    problems = [cut(problem) for problem in plan["problems"]]
    return cut(plan) | {"problems": problems, "runs": QUICK_RUNS, "title": f"{plan['title']} (quick mode)"}
