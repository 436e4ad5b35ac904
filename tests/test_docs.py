"""Runs the commands and the Python shown in the README and the docs, and follows their links."""

import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def _at_a_small_budget(words):
    if words[0] == "reproduce" and "--plan" not in words:
        return [*words, "--quick"]
    if words[0] == "compare":
        return [*words, "--runs", "2"]
    return words


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))],
    ids=lambda page: page.name,
)
def test_examples_run(page, cli, register, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))  # loading FILE.py adds its folder
    shutil.copytree(ROOT / "docs" / "examples", tmp_path, dirs_exist_ok=True)
    namespace = {"__name__": "example"}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            program, *words = shlex.split(line.rpartition("&&")[2], comments=True) or [""]
            if program == "pvcore":
                outcome = cli(*_at_a_small_budget(words))
                assert outcome.exit_code == 0, f"{line}\n{outcome.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_and_the_site_list_every_page():
    readme, index = (path.read_text(encoding="utf-8") for path in (PAGES[0], ROOT / "docs" / "index.md"))
    pages = [page.relative_to(ROOT / "docs").as_posix() for page in PAGES[1:] if page.name != "index.md"]
    assert [page for page in pages if f"(docs/{page})" not in readme] == []
    assert [page for page in pages if page.removesuffix(".md") not in index.splitlines()] == []


def test_the_readme_tests_as_ci_does():
    (line,) = re.findall(r"^python3 -m venv .*pytest.*$", PAGES[0].read_text(encoding="utf-8"), re.MULTILINE)
    script = (ROOT / ".ci" / "run").read_text(encoding="utf-8").replace(" --quiet", "")
    assert set(line.split(" && ")[-2:]) <= set(script.splitlines())


def test_the_outdoor_prediction_is_as_the_docs_state(cli, shared_data):
    shutil.copy(shared_data / "outdoor-500-curves.csv", "outdoor.csv")
    page = (ROOT / "docs" / "datasheets.md").read_text(encoding="utf-8")
    fit, simulate = (
        shlex.split(line) for line in re.findall(r"^pvcore (.*outdoor\.csv.*)$", page, re.MULTILINE)
    )
    assert cli(*fit).exit_code == 0
    predictions = json.loads(cli(*simulate, "--json").stdout)["predictions"]
    del predictions[157]  # the curve that was fitted
    sizes = [100 * abs(prediction["relative_errors"]["p_mp"]) for prediction in predictions]
    assert f"| {sum(sizes) / len(sizes):.2f} % | {max(sizes):.2f} % |" in page
