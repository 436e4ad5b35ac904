"""Verdicts, a paper's tables, and the user's own functions and optimizers."""

import csv
import json
import math
import pickle
import re
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, rosen

import pvcore
from pvcore.toolkit.reports import Chart
from pvcore_compare.targets import is_impossible

SMALL = {"runs": 4, "evaluations": 100, "jobs": 1}


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def codes(comparison):
    return [each.code for each in comparison.diagnostics]


def guess(problem, rng, reach=1.0, share=1.0):
    size = int(share * problem.remaining), problem.dimensions
    problem.evaluate(reach * rng.uniform(problem.lower, problem.upper, size))


def guessing(**options):
    return [{"name": guess, "label": label, "set": own} for label, own in options.items()]


def test_rounding_names_no_winner():
    options = {"objective": "datasheet-rmse", "box": "auto", "polish": True, "evaluations": 5000, "jobs": 1}
    comparison = pvcore.compare("KC200GT", ["de", "least-squares", "pso"], **options)
    assert max(run.value for run in comparison.runs) < 1e-12
    assert [(test.p_value, test.better) for test in comparison.tests] == [(1, "")] * 3
    assert comparison.rankings[0].p_value == 1
    assert all(row.best_mean for row in comparison.summary)


@pytest.mark.parametrize(("resolution", "better"), [(None, ""), (0, "nearer")])
def test_values_near_zero_tie_unless_the_plan_says_otherwise(resolution, better):
    rivals = guessing(near={"reach": 1e-9}, nearer={"reach": 1e-12})
    assert pvcore.compare("sphere:2", rivals, resolution=resolution, **SMALL).tests[0].better == better


def test_a_design_that_can_decide_nothing_says_so_before_it_runs(caplog):
    said = []

    def search(problem):
        said.append(caplog.text)
        problem.evaluate(np.zeros((problem.remaining, problem.dimensions)))

    comparison = pvcore.compare(["sphere:2", "sphere:3"], [search, guess], **SMALL | {"runs": 3})
    assert "at least --runs 4" in said[0]
    assert "at least 6 problems" in said[0]
    assert codes(comparison) == ["too-few-runs", "too-few-problems"]
    assert not pvcore.compare("sphere:2", [search, guess], **SMALL).warnings


def test_a_papers_table_marks_the_best_the_verdicts_and_the_caveats(cli):
    rebuilt = pvcore.Optimizer(search=lambda problem, rng: guess(problem, rng, 0.001), reconstruction=True)
    rivals = guessing(far={}, near={"reach": 0.01}, lazy={"reach": 0.01, "share": 0.9})
    rivals.append({"name": rebuilt, "label": "rebuilt"})
    problems = [f"sphere:{size}" for size in range(4, 8)]
    options = SMALL | {"runs": 6, "charts": ["critical-difference"], "figures": ["svg"]}
    comparison = pvcore.compare(problems, rivals, against="near", output="o", **options)
    *table, total = rows("o/problems-by-optimizers.csv")
    values = [run.value for run in comparison.runs_of("sphere:4", "far")]
    mean, sd, sign = re.fullmatch(r"(\S+) ± (\S+) (.)", table[0]["far"]).groups()
    assert (float(mean), sign) == (pytest.approx(np.mean(values), rel=1e-4), "+")
    assert float(sd) == pytest.approx(np.std(values, ddof=1), rel=0.05)
    assert [row["best"] for row in table] == ["rebuilt"] * 4
    assert [total[name] for name in ("far", "near", "lazy", "rebuilt‡")] == [
        "4+ 0= 0−",
        "",
        "0+ 4= 0−",
        "0+ 0= 4−",
    ]
    assert all(row["lazy"].endswith("= †") for row in table)
    assert [row["optimizer"] for row in rows("o/ranks.csv") if row["underspent"] == "True"] == ["lazy"]
    assert [(row["first"], row["better"]) for row in rows("o/post-hoc.csv") if row["better"]] == [
        ("far", "rebuilt")
    ]
    assert codes(comparison) == ["budget-unspent", "reconstructed-optimizer"]
    latex, page, figure = (
        Path("o", name).read_text("utf-8")
        for name in ("tables.tex", "report.html", "critical-difference.svg")
    )
    assert latex.count(r"\begin{table}") == 5
    assert r"lazy$\dagger$" in latex
    assert all(name in text for name in ("lazy†", "rebuilt‡") for text in (page, figure))
    assert f"<strong>{table[0]['rebuilt‡']}</strong>" in re.sub("</?span>", "", page)


def test_expected_running_time_charges_the_runs_that_miss():
    def search(problem):
        problem.evaluate(np.ones((30, 2)))
        problem.evaluate(np.full((70, 2), problem.seed % 2))

    comparison = pvcore.compare("sphere:2", search, **SMALL | {"runs": 10})
    hits = sum(run.seed % 2 == 0 for run in comparison.runs)
    assert 0 < hits < 10
    assert comparison.summary[0].ert == pytest.approx((31 * hits + 100 * (10 - hits)) / hits)
    charts = {block.title: block for block in comparison.report().blocks() if isinstance(block, Chart)}
    (line,) = charts["ECDF of running times: sphere:2"].series
    assert (line.y[line.x <= 30].max() < 2, line.y[-1]) == (True, pytest.approx(10 * hits, abs=2))
    assert charts["Expected running time"].series[0].y[0] == comparison.summary[0].ert


def test_parameters_have_their_symbols_and_stay_in_one_table(cli):
    pvcore.compare("rtc-france:tdm", "gwo", **SMALL).save("all.tex")
    (table,) = [part for part in Path("all.tex").read_text("utf-8").split(r"\caption") if "best run" in part]
    assert all(
        symbol in table for symbol in (r"$I_{\mathrm{ph}}$", r"$I_{\mathrm{03}}$", r"$R_{\mathrm{sh}}$")
    )


@pytest.mark.parametrize(
    ("printed", "impossible"),
    [("9.8602e-4", False), ("9.8601e-4", True), ("9.9e-4", False), ("9.80e-4", True), ("0", True)],
)
def test_a_printed_value_may_have_been_rounded(printed, impossible):
    assert is_impossible(printed, 9.860218e-4) == impossible


def test_a_published_value_below_the_proven_bound_is_marked():
    problem = {"source": "rtc-france:ddm", "published": {"Fair": "9.8248e-4", "Too good": 9.7e-4}}
    comparison = pvcore.compare([problem], "gwo", **SMALL)
    (target,) = comparison.targets.values()
    assert [each.source for each in target.published if each.impossible] == ["ISCA, Long 2020 T6", "Too good"]
    assert "the value of Too good, 0.00097, is impossible" in comparison.warnings[0]
    assert any(
        "proven to be the least" in block for block in comparison.report().blocks() if isinstance(block, str)
    )
    (changed,) = pvcore.compare([problem], "gwo", temperature=40, **SMALL).targets.values()
    assert (changed.lower_bound, any(each.impossible for each in changed.published)) == (None, False)


@pytest.mark.parametrize(
    "stated",
    [
        {"problems": rosen, "bounds": [(-2, 2)] * 3},
        {"problems": (rosen, Bounds([-2] * 3, [2] * 3))},
        {"problems": [{"source": rosen, "bounds": (-2, 2), "dimensions": 3}], "jobs": 2},
    ],
)
def test_a_function_of_one_point_is_a_problem(stated):
    comparison = pvcore.compare(optimizers=[guess], **SMALL | stated)
    run = comparison.runs[1]
    again = pvcore.minimize(
        rosen, [-2] * 3, [2] * 3, optimizer=guess, evaluations=100, seed=run.seed, vectorized=False
    )
    assert (run.problem, run.optimizer, run.value) == ("rosen", "guess", again.value)
    assert comparison.targets["rosen"].best_known == comparison.summary[0].min


def test_a_function_that_raises_is_blamed_and_one_without_bounds_is_refused():
    comparison = pvcore.compare([(lambda x: 1 / 0, [(0, 1)]), (lambda x: -x[0], [(0, 1)])], guess, **SMALL)
    assert [(row.problem, row.failed) for row in comparison.summary] == [
        ("function (1)", 4),
        ("function (2)", 0),
    ]
    assert comparison.runs[0].diagnostics[0].code == "function-fault"
    for bounds in (None, [(1, 0)], [(0, math.inf)], [1, 2, 3], "wide"):
        with pytest.raises(pvcore.UsageError, match="bounds"):
            pvcore.compare(rosen, guess, bounds=bounds)


def test_functions_of_one_name_are_numbered_and_keep_their_seeds_when_made_again():
    def made(reach):
        def search(problem, rng):
            guess(problem, rng, reach)

        return search

    first, second = (pvcore.compare("sphere:2", [made(1), made(0.5)], **SMALL) for _ in range(2))
    assert [row.optimizer for row in second.summary] == ["search", "search-2"]
    assert [run.value for run in first.runs] == [run.value for run in second.runs]


def test_a_plan_in_any_encoding_names_functions_in_files_beside_it(cli):
    Path("study").mkdir()
    Path("study/mine.py").write_text(
        "def bowl(x):\n    return x @ x\nbowl.bounds = [(-1, 1)] * 2\n"
        "def corner(problem, share=1.0):\n    problem.evaluate([share * problem.upper] * problem.remaining)\n"
    )
    plan = 'title = "Módulo"\nproblems = ["mine.py:bowl"]\noptimizers = ["mine.py:corner:share=0.5"]\n'
    plan += "runs = 2\nevaluations = 9"
    for encoding, jobs in (("utf-16", 1), ("cp1252", 2)):
        Path("study/plan.toml").write_text(plan, encoding=encoding)
        result = json.loads(cli("compare", "study/plan.toml", "--json", "--jobs", jobs).stdout)
        assert (result["settings"]["title"], result["summary"][0]["max"]) == ("Módulo", 0.5)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--runs 1000000000", "at most 1,000,000"),
        ("--runs 600000 --problem ackley", "1,200,000 runs"),
        ("--against who", "Choose from: gwo"),
        ("--resolution -1", "cannot be negative"),
        ("--charts pie", "not 'pie'"),
        ("--traces", "needs a folder"),
    ],
)
def test_a_mistake_is_refused_at_once(cli, line, message):
    done = cli("compare", "--problem", "sphere", "--optimizer", "gwo", *line.split())
    assert (done.exit_code, message in done.stderr) == (2, True)


def test_results_are_at_home_in_a_notebook():
    comparison = pvcore.compare(["sphere:2", "sphere:3"], guessing(a={}, b={"reach": 0.1}), **SMALL)
    for name, count in {"runs": 16, "summary": 4, "rankings": 2, "tests": 2, "post_hoc": 1}.items():
        table = getattr(pickle.loads(pickle.dumps(comparison)), name)
        assert len(table.to_dataframe()) == count
        assert len(repr(table)) < 40
    assert list(pd.DataFrame(comparison.summary)["median"]) == list(comparison.to_dataframe()["median"])
    assert (
        list(pd.DataFrame(comparison.runs).status) == [run.status for run in comparison.runs] == ["ok"] * 16
    )
    assert repr(comparison) == "<Comparison: 2 problems, 2 optimizers, 16 runs, 1 warning>"
    assert "+/=/−" in comparison._repr_html_()


def test_a_run_keeps_the_warnings_about_its_optimizer():
    def straying(problem):
        problem.evaluate([problem.upper + 1, (problem.lower + problem.upper) / 2])

    comparison = pvcore.compare(["rtc-france", "sphere:2"], straying, **SMALL)
    assert {(run.status, *(each.code for each in run.diagnostics)) for run in comparison.runs} == {
        ("warning", "outside-box")
    }


def test_a_trimmed_curve_is_a_problem_of_its_own():
    comparison = pvcore.compare(
        "rtc-france", "least-squares", voltage_range=[0, 0.58], **SMALL | {"evaluations": 5000}
    )
    expected = pvcore.fit("rtc-france", objective="rmse-residual", voltage_range=(0, 0.58)).value
    assert comparison.targets["rtc-france:sdm"].origin == "by least squares"
    assert comparison.best["rtc-france:sdm"].value == pytest.approx(expected)


def test_a_model_must_have_one_form():
    def line(terms):
        parameters = [pvcore.Parameter(f"a{power}", "A", -1, 1) for power in range(terms or 1)]
        return pvcore.Model(parameters=parameters, imbalance=lambda current, **given: given["a0"] - current)

    options = {"options": [pvcore.Option("terms", 0)], "configure": line}
    model = attrs.evolve(
        line(1), variants=lambda terms: [] if terms else [{"terms": 1}, {"terms": 2}], **options
    )
    with pytest.raises(pvcore.UsageError, match="one form of the model"):
        pvcore.compare("rtc-france", guess, model=model, box="auto", **SMALL)
    comparison = pvcore.compare("rtc-france", guess, model=model, box="auto", set={"terms": 2}, **SMALL)
    assert any("a1 (A)" in getattr(block, "columns", ()) for block in comparison.report().blocks())
