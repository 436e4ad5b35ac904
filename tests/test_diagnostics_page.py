"""docs/diagnostics.md lists the codes that the source can give, and no others."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAKER = re.compile(r"(?:pvcore\.)?Diagnostic\.(note|warning|error)")
ROW = re.compile(r"^\| `([^`]+)` \| ([a-z ]+) \| .+\. \| .+\. \|$", re.MULTILINE)


@pytest.fixture(scope="module")
def made():
    """The place, the first argument and the severity of each call that makes a diagnostic."""
    found = []
    for path in (*ROOT.glob("pvcore/**/*.py"), *ROOT.glob("plugins/*/*/**/*.py")):
        text = path.read_text(encoding="utf-8")
        if MAKER.search(text) and {"tests", "build"}.isdisjoint(path.relative_to(ROOT).parts):
            for node in ast.walk(ast.parse(text)):
                if isinstance(node, ast.Call) and (maker := MAKER.fullmatch(ast.unparse(node.func))):
                    found.append((f"{path.name}:{node.lineno}", ast.unparse(node.args[0]), maker[1]))
    return found


def test_each_code_is_written_out_in_small_words(made):
    assert [
        place for place, code, _ in made if not re.fullmatch(r"'[a-z][a-z0-9]*(-[a-z0-9]+)*'", code)
    ] == []


def test_the_page_has_each_code_once_with_its_severity(made):
    rows = ROW.findall((ROOT / "docs/diagnostics.md").read_text(encoding="utf-8"))
    listed = {(code, severity) for code, severities in rows for severity in severities.split(" or ")}
    assert listed == {(code.strip("'"), severity) for _, code, severity in made} | {("unclassified", "any")}
    assert len(rows) == len(dict(rows))
