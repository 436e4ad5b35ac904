"""The papers' further tables, checked against figures that the papers print and our files do not hold."""

import functools
import json
import math
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve

import pvcore
from pvcore.toolkit.references import published
from pvcore.toolkit.reports import Heading
from pvcore_reproduce import page, paper, parameters, points, verdicts

EXTENT = {  # the number of tables and of figures
    "long2020": (14, 11),
    "yesilbudak2021": (14, 11),
    "naeijian2021": (15, 17),
    "touabi2022": (6, 8),
    "koc2023": (7, 7),
}


@functools.cache
def rerun(name):
    """The result of a very short rerun, and the blocks that open its report."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(paper, "QUICK_DIVISOR", 500)
        result = pvcore.reproduce(name, quick=True, runs=2, jobs=1)
    return result, list(page.preface(paper.load(name), result.comparison, result.verdicts, True))


def title_of(block):
    return "" if isinstance(block, str) else block.text if isinstance(block, Heading) else block.title


def titled(name, words):
    return next(block for block in rerun(name)[1] if words in title_of(block))


def scored(name, table, method):
    return next(row for row in rerun(name)[0].parameters if (row["table"], row["method"]) == (table, method))


def with_printed_parameters(name, table, method, problem):
    """The comparison, as if the method's runs had ended at the parameters that the paper prints."""
    comparison, row = rerun(name)[0].comparison, scored(name, table, method)
    run = comparison.best_run(problem, method)
    return evolve(comparison, runs=(evolve(run, parameters={key: row[key] for key in run.parameters}),))


@pytest.mark.parametrize("name", EXTENT)
def test_every_table_and_figure_has_a_place_or_a_reason(name):
    contents, listed = paper.load(name).facts["contents"], {"T": [], "F": []}
    for place, _, _ in contents:
        numbers = [int(number) for number in re.findall(r"\d+", place)]
        listed[place[0]] += range(numbers[0], numbers[1] + 1) if " to " in place else numbers
    assert [sorted(each) for each in listed.values()] == [list(range(1, last + 1)) for last in EXTENT[name]]
    titles = [title_of(block) for block in rerun(name)[1]]
    manual = (Path(__file__).parents[4] / "docs" / "papers.md").read_text(encoding="utf-8")
    for row in contents:
        assert all(any(each.startswith(title) for each in titles) for title in re.findall("“(.*?)”", row[2]))
        assert f"| {' | '.join(row)} |" in manual


def test_the_printed_parameters_agree_with_those_on_record():
    names = {"Koc": "koc2023", "Long": "long2020", "Naeijian": "naeijian2021", "Yesilbudak": "yesilbudak2021"}
    for known in published():
        author, _, place = known["source"].split()
        table = place.replace("T", "Table ").replace("s", "Section ")
        (row,) = (
            row
            for row in rerun(names[author])[0].parameters
            if (row["table"], row["method"].upper()) == (table, known["algorithm"])
            and row["problem"].startswith(known["dataset"])
        )
        assert row["printed"] == float(known["claimed"])
        assert row["recomputed"] == pytest.approx(float(known["rmse_residual"]), rel=1e-5)


def test_the_rivals_currents_are_those_of_yesilbudaks_table_3():
    table = titled("yesilbudak2021", "as in Table 3")
    last_point = dict(zip(table.columns, table.rows[-2]))
    for method, current in (("ABC", -0.20951676), ("BFA", 0.38015838), ("PS", -0.25151582)):
        assert last_point[method] == pytest.approx(current, abs=3e-5)


def test_yesilbudaks_table_2_has_the_right_hand_side_and_the_power():
    comparison = with_printed_parameters("yesilbudak2021", "Table 4", "i-gwo", "rtc-france:sdm")
    style = paper.load("yesilbudak2021").facts["points"]
    row = points.point_table(style["shown"][0], style, "i-gwo", comparison).rows[24]
    printed = 0.5833, -0.123, -0.12550732, 0.00250732, -0.0717459, -0.07320842, 0.00146252
    assert row == pytest.approx(printed, abs=2e-5)


def test_naeijians_relative_error_is_that_of_equation_10():
    comparison = with_printed_parameters("naeijian2021", "Table 2", "whho", "rtc-france:sdm")
    style = paper.load("naeijian2021").facts["points"]
    rows = points.point_table(style["shown"][0], style, "whho", comparison).rows
    assert rows[2][3] == pytest.approx(-0.001109, abs=2e-5)
    assert all(error == pytest.approx(current / model - 1, rel=1e-4) for _, current, model, error in rows)


def test_the_curves_are_of_the_papers_own_method_though_a_rival_is_better():
    comparison, problem = rerun("long2020")[0].comparison, "pwp201:sdm"
    rival = evolve(comparison.best_run(problem, "sca"), value=0.0)
    own = comparison.best_run(problem, "gwocs")
    rigged = evolve(comparison, runs=(*comparison.runs, rival))
    chart = next(
        block
        for block in points.blocks(paper.load("long2020"), rigged)
        if title_of(block) == "I-V of pwp201:sdm, as in Fig. 8"
    )
    line, expected = chart.series[1], pvcore.evaluate("pwp201", own.parameters).circuit()
    assert line.label == "gwocs (reconstruction)"
    np.testing.assert_allclose(line.y, expected.current(line.x), rtol=1e-9)


def test_naeijians_module_figures_on_the_26_point_curve():
    two_diodes = scored("naeijian2021", "Table 8, on the 26-point curve", "whho")
    assert (two_diodes["recomputed"], two_diodes["remark"]) == (pytest.approx(2.0405e-3, abs=1e-7), "")
    assert verdicts.IMPOSSIBLE in scored("naeijian2021", "Table 9, on the 26-point curve", "whho")["remark"]
    assert titled("naeijian2021", "pwp201-26:tdm beside").rows[-1][-1] == 2.039992e-3


def test_touabis_errors():
    own = scored("touabi2022", "Table 4", "gwo")
    assert own["within_rounding"] == pytest.approx(1.19e-3, rel=0.01)
    assert own["remark"] == parameters.UNSUPPORTED
    errors = {row[0]: row[1] for row in titled("touabi2022", "key points of STP050D measured").rows}
    printed = {"v_mp": 2.4501, "i_mp": 2.5766, "p_mp": 0.0611, "v_oc": 0.0307, "i_sc": 2.2806}
    assert errors == pytest.approx(printed, abs=1e-3)


def test_kocs_printed_ranks_follow_from_the_deviations():
    for words, ranks in (
        ("of the RMSE", [2, 1, 2, 1, 2, 1, 2, 1]),
        ("of the time", [1, 2, 1, 2, 2, 1, 1, 2]),
    ):
        table = titled("koc2023", words)
        assert [row[table.columns.index("Printed rank")] for row in table.rows] == ranks


@pytest.mark.parametrize(
    ("text", "below"), [("9.8237e-4", True), ("9.8248e-4", False), ("9.82e-4", False), ("9.820e-4", True)]
)
def test_a_value_is_below_a_bound_only_whatever_digits_followed(text, below):
    assert verdicts.is_below(Decimal(text), 9.824839e-4) == below
    assert not verdicts.is_below(Decimal(text), None)


def test_values_below_a_proven_bound_are_marked():
    marked = {
        (name, row["table"], row["method"])
        for name in ("long2020", "yesilbudak2021", "koc2023")
        for row in rerun(name)[0].parameters
        if verdicts.IMPOSSIBLE in row["remark"]
    }
    assert marked == {("long2020", "Table 6", "ISCA"), ("long2020", "Table 5, the HISA row", "HISA")}
    result = rerun("naeijian2021")[0]
    own = {each.problem: each for each in result.verdicts if each.optimizer == "whho"}
    assert [problem for problem in own if own[problem].below_proven_bound] == ["pwp201:ddm", "pwp201:tdm"]
    assert own["pwp201:ddm"].proven_bound == pytest.approx(2.425075e-3, rel=1e-5)
    assert any(text.startswith("Table 10, proved impossible") for text in result.findings)
    assert math.isnan(rerun("long2020")[0].verdicts[-1].proven_bound)


def test_a_reconstruction_is_called_one_beside_its_results():
    rebuilt = {each.optimizer for each in rerun("naeijian2021")[0].verdicts if each.reconstruction}
    assert rebuilt == {"whho", "ehho", "fpso", "bmo", "abso"}
    shown = {row[1] for row in titled("naeijian2021", "Beside Table 10").rows}
    assert {"whho (reconstruction)", "ehho (reconstruction)", "jaya"} <= shown


def test_yesilbudak_is_read_with_one_draw_for_each_wolf():
    (entry,) = rerun("yesilbudak2021")[0].comparison.settings["problems"][0]["optimizers"]
    assert entry["set"] == {"population": 15, "draws": "wolf"}


def test_the_result_is_at_home_in_a_notebook(tmp_path):
    result = rerun("koc2023")[0]
    assert result.to_dataframe()["printed_min"].tolist() == [each.printed_min for each in result.verdicts]
    assert "Beside Table 6" in result._repr_html_()
    result.save(tmp_path / "koc.json")
    assert len(json.loads((tmp_path / "koc.json").read_text())["parameters"]) == len(result.parameters) > 8
    assert repr(result) == "Reproduction(paper='koc2023')"
