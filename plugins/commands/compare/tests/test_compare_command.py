import csv
import json
import math
import re
import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("command", "compare")

SMALL = {"runs": 4, "evaluations": 600, "jobs": 1}


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def values(comparison, problem, optimizer):
    return [run.value for run in comparison.runs_of(problem, optimizer)]


def curve_file(path):
    curve = pvcore.read_curves("rtc-france")[0]
    lines = [f"{volts},{amperes}" for volts, amperes in zip(curve.voltage, curve.current)]
    Path(path).write_text("\n".join(["voltage,current", *lines]))


@pytest.fixture
def register(monkeypatch):
    for table in ("_registered", "_loaded"):
        monkeypatch.setattr(pvcore.registry, table, dict(getattr(pvcore.registry, table)))
    return lambda name, search: pvcore.register(name, pvcore.Optimizer(search=search))


def test_one_command_writes_a_results_section_that_fit_can_repeat(cli):
    line = "compare --problem rtc-france:ddm --optimizer gwo --optimizer gwo:population=8 --optimizer least-squares"
    done = cli(
        *line.split(), "--runs", 5, "--evaluations", 2000, "--jobs", 1, "--figures", "png,svg", "-o", "a/b"
    )
    assert done.exit_code == 0
    assert "--objective rmse-residual and --box literature" in done.stderr
    assert {path.name for path in Path("a/b").iterdir()} == {
        *(f"{name}.csv" for name in ("runs", "summary", "ranks", "tests", "best", "errors", "convergence")),
        *(f"{name}.{kind}" for name in ("convergence", "boxes") for kind in ("png", "svg")),
        *("report.html", "tables.tex", "comparison.json"),
    }
    runs, summary = rows("a/b/runs.csv"), rows("a/b/summary.csv")
    assert list(runs[0])[:8] == "problem optimizer run seed value evaluations seconds photocurrent".split()  # noqa: SIM905
    assert {row["evaluations"] for row in runs[:10]} == {"2000"}
    assert len({row["seed"] for row in runs}) == 15
    row = runs[7]
    line = "fit rtc-france --model ddm --box literature --objective rmse-residual --optimizer gwo --set population=8"
    fit = json.loads(cli(*line.split(), "--evaluations", 2000, "--seed", row["seed"], "--json").stdout)[
        "fits"
    ][0]
    assert (fit["value"], fit["parameters"]["ideality_2"]) == (float(row["value"]), float(row["ideality_2"]))
    first, second = (np.array([float(row["value"]) for row in runs[start : start + 5]]) for start in (0, 5))
    stated = [float(summary[0][key]) for key in ("min", "median", "mean", "max", "sd")]
    assert stated == pytest.approx(
        [first.min(), np.median(first), first.mean(), first.max(), first.std(ddof=1)]
    )
    assert [row["success_rate"] for row in summary] == ["0.0", "0.0", "1.0"]
    assert float(rows("a/b/tests.csv")[0]["p_value"]) == pytest.approx(
        stats.mannwhitneyu(first, second).pvalue
    )
    assert rows("a/b/ranks.csv")[0]["optimizer"] == "least-squares"
    imbalances = [float(row["imbalance"]) for row in rows("a/b/errors.csv")]
    assert math.sqrt(np.mean(np.square(imbalances))) == pytest.approx(9.824848761e-4)
    ends = {row["optimizer"]: row["median"] for row in rows("a/b/convergence.csv")}
    assert [float(value) for value in ends.values()] == pytest.approx(
        [float(row["median"]) for row in summary]
    )


def test_the_reports_command_repeats_the_best_run(cli):
    curve_file("my cell.csv")
    options = (
        "--cells 1 --temperature 33 --bound ideality=1:2 --fix resistance_shunt=50 --iterations 20 --runs 2"
    )
    done = cli(
        "compare", "--problem", "my cell.csv", "--optimizer", "who", *options.split(), "--json", "-o", "o"
    )
    command = unescape(re.search(r"To repeat it: pvcore (.*?)</p>", Path("o/report.html").read_text())[1])
    repeated = json.loads(cli(*shlex.split(command), "--json").stdout)["fits"][0]
    assert repeated["value"] == json.loads(done.stdout)["summary"][0]["min"]


def test_a_test_function_is_a_call_of_minimize():
    from pvcore_compare.functions import shifted_ackley

    run = pvcore.compare("shifted-ackley:4", "gwo", **SMALL).runs[2]
    again = pvcore.minimize(
        shifted_ackley, [-32] * 4, [32] * 4, optimizer="gwo", evaluations=600, seed=run.seed
    )
    assert (run.problem, run.value, list(run.parameters.values())) == (
        "shifted-ackley:4",
        again.value,
        list(again.point),
    )


def test_adding_to_a_comparison_changes_no_other_run():
    small = pvcore.compare("pwp201", "gwo", **SMALL)
    large = pvcore.compare(["sphere", "pwp201:sdm"], ["hba", "gwo"], **SMALL | {"runs": 6, "jobs": 2})
    assert values(large, "pwp201:sdm", "gwo")[:4] == values(small, "pwp201:sdm", "gwo")
    assert (
        values(pvcore.compare("pwp201", "gwo", seed=1, **SMALL), "pwp201:sdm", "gwo")[0]
        != small.runs[0].value
    )


@pytest.mark.parametrize("shared", [True, False])
def test_shared_starts_give_all_the_same_first_population(shared):
    options = SMALL | {"evaluations": 20, "set": {"population": 20}, "shared_starts": shared}
    comparison = pvcore.compare("sphere", ["gwo", "hba"], **options)
    assert (values(comparison, "sphere", "gwo") == values(comparison, "sphere", "hba")) == shared
    assert comparison.tests[0].test == ("signed-rank" if shared else "rank-sum")


@pytest.mark.parametrize(
    "change",
    [
        {"temperature": 50},
        {"cells": 2},
        {"bound": {"ideality": (1, 1.3)}},
        {"fix": {"ideality": 1.3}},
        {"box": "auto"},
    ],
)
def test_the_recorded_optimum_applies_only_to_the_untouched_problem(change):
    (target,) = pvcore.compare("rtc-france", "gwo", **SMALL, **change).targets.values()
    expected = pvcore.fit("rtc-france", **{"objective": "rmse-residual", "box": "literature"} | change).value
    assert (target.origin, target.best_known) == ("by least squares", expected)


def test_a_file_named_like_a_benchmark_is_no_benchmark(cli):
    curve_file("rtc-france.csv")
    comparison = pvcore.compare(["rtc-france", "rtc-france.csv"], "gwo", **SMALL)
    assert [target.origin for target in comparison.targets.values()] == ["on record", "by least squares"]
    assert [problem["box"] for problem in comparison.settings["problems"]] == ["literature", "auto"]


def test_datasheets_and_arrays_are_problems_too(cli):
    Path("sheets.csv").write_text(
        "name,i_sc,v_oc,i_mp,v_mp,cells\nA,8.2,32.9,7.6,26.3,54\nB,3.45,21.7,3.15,17.4,36\n"
    )
    curve = pvcore.read_curves("pwp201")[0]
    own = pvcore.Curve(curve.voltage, curve.current, name="mine")
    comparison = pvcore.compare(
        ["KC200GT", "sheets.csv", own], "least-squares", **SMALL | {"evaluations": 5000}
    )
    objectives = {label: fit.objective for label, fit in comparison.best.items()}
    assert objectives == dict.fromkeys(["KC200GT:sdm", "A:sdm", "B:sdm"], "datasheet-rmse") | {
        "mine:sdm": "rmse-residual"
    }
    assert [row.success_rate for row in comparison.summary] == [1] * 4


def test_evaluations_to_success_count_up_to_the_first_hit(register):
    def search(problem):
        problem.evaluate(np.ones((40, 2)))
        problem.evaluate(np.zeros((40, 2)))

    register("scripted", search)
    (row,) = pvcore.compare("sphere:2", "scripted", **SMALL).summary
    assert (row.successes, row.evaluations_to_success, row.evaluations) == (4, 41, 80)


def test_a_failed_run_is_no_success_and_ranks_last(register):
    def search(problem):
        if problem.seed % 4:
            raise SystemExit("gave up")
        problem.evaluate(np.zeros((1, 2)))

    register("flaky", search)
    register("idle", lambda problem: None)
    comparison = pvcore.compare("sphere:2", ["flaky", "idle", "random"], **SMALL | {"runs": 40})
    flaky, idle, _ = comparison.summary
    assert 20 < flaky.failed < 40
    assert (flaky.max, flaky.success_rate, idle.failed) == (0, (40 - flaky.failed) / 40, 40)
    assert list(comparison.rankings[0].ranks) == ["random", "flaky", "idle"]
    assert [(test.first, test.second, test.better) for test in comparison.tests] == [
        ("flaky", "random", "random")
    ]


def test_an_optimizer_that_cannot_run_a_problem_fails_alone(cli):
    done = cli(*"compare --problem sphere --optimizer least-squares --optimizer gwo --runs 1 -o o".split())  # noqa: SIM905
    assert done.exit_code == 1
    assert "least-squares on sphere, 1 run failed: least-squares needs residuals" in done.stderr
    assert [(row["status"], bool(row["value"])) for row in rows("o/runs.csv")] == [
        ("failed", False),
        ("ok", True),
    ]
    assert "1 failed" in Path("o/report.html").read_text()


def test_a_curve_that_cannot_be_fitted_still_gives_a_report(cli):
    comparison = pvcore.compare(pvcore.Curve([0, 1], [1, 0]), ["gwo", "hba"], output="o", **SMALL)
    assert all(run.failed for run in comparison.runs)
    assert comparison.runs[0].message in unescape(Path("o/report.html").read_text())


def test_a_plan_file_and_the_flags_that_override_it(cli):
    Path("study").mkdir()
    curve_file("study/cell.csv")
    Path("study/plan.toml").write_text("""
        version = 1
        runs = 2
        iterations = 5
        shared_starts = true
        set = { population = 12 }
        optimizers = ["gwo", { name = "gwo", label = "few", set = { population = 4 } }]
        [[problems]]
        source = "cell.csv"
        model = ["sdm", "ddm"]
        temperature = 33
        [[problems]]
        source = "levy:3"
        evaluations = 77
        optimizers = ["sca"]
    """)

    def spent(*flags):
        result = json.loads(cli("compare", "study/plan.toml", "--jobs", 1, "--json", *flags).stdout)
        assert result["settings"]["shared_starts"]
        return {(row["problem"], row["optimizer"]): row["evaluations"] for row in result["summary"]}

    on_curves = {
        (f"cell:{model}", name): count
        for model in ("sdm", "ddm")
        for name, count in (("gwo", 60), ("few", 20))
    }
    assert spent() == on_curves | {("levy:3", name): 77 for name in ("gwo", "few", "sca")}
    overridden = spent("--evaluations", 90, "--optimizer", "hba")
    assert (len(overridden), set(overridden.values())) == (10, {90})


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("--optimizer gwo", 2, "no problem to solve"),
        ("--problem sphere", 2, "no optimizer"),
        ("--problem sphere --optimizer gw", 2, "Did you mean 'gwo'"),
        ("--problem spere --optimizer gwo", 1, "Did you mean 'sphere'"),
        ("--problem sphere:1 --optimizer gwo", 2, "2 to 10,000 dimensions"),
        ("--problem sphere:sdm --optimizer gwo", 2, "sphere:10"),
        ("--problem rtc-france:10 --optimizer gwo", 2, "Unknown model '10'"),
        ("--problem rtc-france:sdn --optimizer gwo", 2, "Unknown model"),
        ("--problem rtc-france:auto --optimizer gwo", 2, "one model"),
        ("--problem rtc-france:sdm:wide --optimizer gwo", 2, "Unknown box"),
        ("--problem pwp201 --problem pwp201:sdm --optimizer gwo", 2, "entered twice"),
        ("--problem sphere --optimizer gwo --optimizer gwo", 2, "entered twice"),
        ("--problem sphere --optimizer gwo:population", 2, "KEY=VALUE"),
        ("--problem sphere --optimizer gwo:beta=2", 2, "Unknown option"),
        ("--problem sphere --optimizer gwo --set populaton=9", 2, "Did you mean 'population'"),
        ("--problem sphere --optimizer gwo --set population=2", 2, "at least 3"),
        ("--problem pwp201 --optimizer least-squares --iterations 9", 2, "does not count iterations"),
        ("--problem sphere --optimizer gwo --tolerance nan", 2, "must be a number"),
        ("--problem sphere --optimizer gwo --figures gif", 2, "png, svg, pdf"),
        ("--problem runs.csv --optimizer gwo -o .", 2, "would overwrite"),
        ("--problem sphere --optimizer gwo -o runs.csv", 1, "cannot be made a folder"),
        ("runs.csv", 1, "not a TOML plan"),
        ("absent.toml", 1, "absent.toml"),
        ("later.toml", 1, "later pvcore"),
        ("typo.toml", 2, "typo.toml, problem 1: unknown setting 'modle'. Did you mean 'model'"),
    ],
)
def test_a_mistake_is_explained(cli, line, status, message):
    curve_file("runs.csv")
    Path("later.toml").write_text("version = 2\nnovelty = 1")
    Path("typo.toml").write_text('problems = [{ source = "pwp201", modle = "ddm" }]')
    done = cli("compare", *line.split(), "--jobs", 1)
    assert (done.exit_code, done.stdout) == (status, "")
    assert message in done.stderr


def test_odd_names_stay_text(cli):
    names = ["<script>x</script>", "=1+1", "$a$", "%_&"]
    optimizers = [{"name": "gwo", "label": name} for name in names]
    problem = {"source": "rtc-france", "label": "=<b>$_"}
    pvcore.compare(problem, optimizers, title="<script>", output="o", figures=["svg"], **SMALL)
    page, figure, latex = (
        Path("o", name).read_text() for name in ("report.html", "convergence.svg", "tables.tex")
    )
    for text in (page, figure):
        assert "<script" not in text
        assert "<b>" not in text
        assert all(name in unescape(text) for name in names)
    for table in Path("o").glob("*.csv"):
        assert not any(cell.startswith("=") for row in rows(table) for cell in row.values())
    assert rows("o/summary.csv")[1]["optimizer"] == "'=1+1"
    assert r"\$a\$" in latex
    assert r"\%\_\&" in latex


def test_unequal_costs_of_an_iteration_are_said():
    options = {"runs": 1, "iterations": 50, "set": {"population": 20}, "jobs": 1}
    assert "2 times the evaluations" in pvcore.compare("sphere", ["gwo", "i-gwo"], **options).notes[0]
    assert not pvcore.compare("sphere", ["gwo", "hba"], **options).notes


def test_namesakes_are_told_apart(cli):
    for folder in "ab":
        Path(folder).mkdir()
        curve_file(f"{folder}/cell.csv")
    problems = [
        "a/cell.csv",
        "b/cell.csv",
        "pwp201:sdm:per-cell",
        "pwp201",
        {"source": "pwp201", "box": "auto"},
    ]
    assert list(pvcore.compare(problems, "gwo", **SMALL).targets) == [
        "cell:sdm (a/cell.csv)",
        "cell:sdm (b/cell.csv)",
        "pwp201:sdm:per-cell",
        "pwp201:sdm (literature)",
        "pwp201:sdm (auto)",
    ]
