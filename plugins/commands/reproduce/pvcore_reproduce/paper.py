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


@frozen(kw_only=True)
class Printed:
    """One row of a paper's table. Decimals keep the number of digits that were printed."""

    table: str
    problem: str
    optimizer: str
    figures: Mapping[str, Decimal]


@frozen(kw_only=True, eq=False)
class Paper:
    name: str
    plan: Mapping[str, Any]
    facts: Mapping[str, Any]
    printed: tuple[Printed, ...]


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
    return Paper(name=name, facts=plan.pop("paper"), plan=plan, printed=printed)


def shortened(plan: Mapping[str, Any]) -> dict[str, Any]:
    def cut(table: Mapping[str, Any]) -> dict[str, Any]:
        return {**table, **{key: math.ceil(table[key] / QUICK_DIVISOR) for key in _BUDGETS if key in table}}

    problems = [cut(problem) for problem in plan["problems"]]
    return cut(plan) | {"problems": problems, "runs": QUICK_RUNS, "title": f"{plan['title']} (quick mode)"}
