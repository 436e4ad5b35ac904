import csv
import json
import math
from decimal import Decimal
from html import unescape
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import pvcore
import pvcore.testing
from pvcore_reproduce import page, paper, verdicts

test_contract = pvcore.testing.contract_tests("command", "reproduce")

SPREAD = np.linspace(2e-3, 4e-3, 30).tolist()


def comparison_of(values, best_known=1e-3):
    row = SimpleNamespace(problem="p", optimizer="o", failed=sum(map(math.isnan, values)), sd=np.std(values))
    row.min, row.mean, row.max = np.nanmin(values), np.nanmean(values), np.nanmax(values)
    return SimpleNamespace(
        summary=[row],
        targets={
            "p": SimpleNamespace(
                origin="on record", best_known=best_known, threshold=best_known * 1.0001 or 1e-8
            )
        },
        runs_of=lambda problem, optimizer: [SimpleNamespace(value=value) for value in values],
    )


def printed(**figures):
    figures = {key: Decimal(text) for key, text in figures.items()}
    return paper.Printed(table="Table 1", problem="p", optimizer="o", figures=figures)


@pytest.mark.parametrize(
    ("figures", "values", "verdict"),
    [
        ({"min": "1.2345e-3", "mean": "1.2345e-3"}, [1.23458e-3] * 30, "reproduced"),
        ({"min": "2.1e-3", "mean": "3.2e-3"}, SPREAD, "reproduced within chance"),
        ({"min": "1.2340e-3"}, [1.23458e-3] * 30, "nearly reproduced"),
        ({"min": "3.00e-3", "mean": "5.0e-3"}, SPREAD, "better than printed"),
        ({"min": "2.00e-3", "mean": "2.10e-3"}, SPREAD, "partly reproduced"),
        ({"min": "1.00e-3", "mean": "1.10e-3"}, SPREAD, "not reproduced"),
        ({"min": "0.998e-3"}, [1e-3] * 30, "printed below the best known"),
        ({"min": "0.9999e-3"}, [0.99999e-3] * 30, "reproduced"),
        ({"single": "3.50e-3"}, SPREAD, "reproduced within chance"),
        ({"single": "1.50e-3"}, SPREAD, "not reproduced"),
        ({"min": "2.00e-3"}, [*SPREAD, math.nan], "could not be run"),
    ],
)
def test_the_verdict_follows_from_the_figures(figures, values, verdict):
    best_known = min(1e-3, np.nanmin(values))
    assert verdicts.judge(printed(**figures), comparison_of(values, best_known), True).verdict == verdict


def test_means_that_differ_by_decades_are_not_put_down_to_chance():
    values = (10.0 ** np.linspace(-39, -35, 30)).tolist()
    for mean, word in (("4.8e-44", "both solve it"), ("0", "both solve it"), ("9e-37", "within chance")):
        assert verdicts.judge(printed(mean=mean), comparison_of(values, 0), True).mean_is == word
    assert verdicts.judge(printed(mean="0"), comparison_of([0.0] * 30, 0), True).mean_is == "same"
    assert verdicts.judge(printed(mean="0"), comparison_of(SPREAD, 0), True).mean_is == "worse"


def test_samples_of_one_distribution_are_seldom_told_apart():
    samples = np.random.default_rng(0).lognormal(-5, 0.5, (100, 2, 30))
    words = [
        verdicts.judge(printed(mean=f"{theirs.mean():.6e}"), comparison_of(ours, 1e-6), True).mean_is
        for theirs, ours in samples
    ]
    assert words.count("within chance") >= 95


def test_a_deviation_is_impossible_only_beyond_what_real_values_give():
    def row(values):
        figures = np.min(values), np.mean(values), np.max(values), np.std(values, ddof=1)
        return printed(**{key: f"{value:.4e}" for key, value in zip(("min", "mean", "max", "sd"), figures)})

    assert not verdicts.deviation_is_impossible(row([1.0] * 23 + [7.0] * 7), 30)
    assert verdicts.deviation_is_impossible(row([1.0, 1.5, 7.0]), 30)


def test_koc_s_times_add_up_to_the_papers():
    read = paper.load("koc2023")
    assert read.plan["runs"] * sum(row.figures["seconds"] for row in read.printed) == pytest.approx(
        5352, abs=1
    )


@pytest.mark.parametrize("name", ["long2020", "yesilbudak2021", "naeijian2021", "touabi2022", "koc2023"])
def test_each_paper_runs_and_every_printed_row_meets_ours(name, monkeypatch):
    monkeypatch.setattr(paper, "QUICK_DIVISOR", 200)
    result, read = pvcore.reproduce(name, quick=True, runs=2, jobs=1), paper.load(name)
    assert not any(run.failed for run in result.comparison.runs)
    assert len(result.verdicts) == len(read.printed) > 0
    assert {each.verdict for each in result.verdicts} <= {"not judged", "printed below the best known"}
    too_low = {each.problem for each in result.verdicts if each.verdict != "not judged"}
    assert too_low == ({"pwp201:ddm", "pwp201:tdm"} if name == "naeijian2021" else set())
    titles = [
        getattr(block, "title", "") for block in page.preface(read, result.comparison, result.verdicts, True)
    ]
    expected = {
        "long2020": "Friedman ranks beside Table 14, each among its own methods",
        "yesilbudak2021": "Sums of the absolute imbalance, in current and in power",
        "naeijian2021": "P-V at 1000 W/m²",
        "touabi2022": "STP050D measured beside Tables 5 and 6",
        "koc2023": "Mean time of a run",
    }
    assert expected[name] in titles


def test_a_paper_at_full_budget_with_a_further_optimizer(cli):
    done = cli("reproduce", "touabi2022", "--optimizer", "de", "--jobs", 1, "--json", "-o", "out")
    assert done.exit_code == 0
    runs = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    ours = [row for row in runs if (row["problem"], row["optimizer"]) == ("KC200GT:sdm", "gwo")]
    assert (len(runs), [row["evaluations"] for row in ours]) == (120, ["30000"] * 30)
    (verdict,) = json.loads(done.stdout)["verdicts"]
    assert (verdict["printed_min"], verdict["min"]) == (1.305e-4, min(float(row["value"]) for row in ours))
    assert verdict["verdict"] in Path("out/verdicts.csv").read_text()
    report = unescape(Path("out/report.html").read_text())
    for text in (
        f"gwo: {verdict['verdict']} on KC200GT",
        "Cannot be run.",
        "peak at 26.77 V",
        "NRMSE of 0.002019 %",
    ):
        assert text in report


def test_a_papers_file_is_a_plan_for_compare(cli):
    Path("plan.toml").write_text(cli("reproduce", "touabi2022", "--plan").stdout, encoding="utf-8")
    compared = pvcore.compare(plan="plan.toml", runs=2, jobs=1)
    reproduced = pvcore.reproduce("touabi2022", runs=2, jobs=1)
    assert [run.value for run in compared.runs] == [run.value for run in reproduced.comparison.runs]
    assert reproduced.verdicts[0].verdict == "not judged"


def test_an_unknown_paper_is_explained(cli):
    done = cli("reproduce", "koc")
    assert done.exit_code == 2
    assert "Did you mean 'koc2023'" in done.stderr
