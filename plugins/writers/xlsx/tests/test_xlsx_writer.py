import datetime
import io
import math
import zipfile

import numpy as np
import openpyxl
import pytest

import pvcore
from pvcore.toolkit.reports import Heading, Report, Table, render

test_contract = pvcore.testing.contract_tests("writer", "xlsx")


def content_of(table, blocks=()):
    return render(Report(title="a\x00b", document=dict, table=lambda: table, blocks=lambda: blocks), "xlsx")


def book_of(table, blocks=()):
    return openpyxl.load_workbook(io.BytesIO(content_of(table, blocks)))


def test_text_stays_text():
    texts = ["=1+1", "+A1", "-2", "@SUM(A1)", "#N/A", "0012", "1-2", "1e5", "TRUE", " Ω µ <&>\n", "'a"]
    table = Table(texts, [texts])
    for row in book_of(table).active.iter_rows():
        assert [(cell.value, cell.data_type) for cell in row] == [(text, "s") for text in texts]
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content_of(table))).read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize(
    ("value", "stored"),
    [
        (3.230208e-17, 3.230208e-17),
        (np.float32(0.5), 0.5),
        (np.int64(3), 3),
        (np.True_, True),
        (math.nan, None),
        (-math.inf, "-inf"),
        (2**63, "9223372036854775808"),
        (("i_sc", 2), "i_sc; 2"),
        ("a\x1bb\udc80", "a\ufffdb\ufffd"),
        ("x" * 40_000, "x" * 32_766 + "…"),
        (datetime.datetime(2026, 6, 2, 7), datetime.datetime(2026, 6, 2, 7)),
        (datetime.datetime(2026, 6, 2, 7, tzinfo=datetime.UTC), "2026-06-02 07:00:00+00:00"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_values_that_excel_can_hold(value, stored):
    assert book_of(Table(["value"], [[value]])).active["A2"].value == stored


def test_the_flat_table_comes_first_and_every_other_gets_a_legal_title():
    def titled(title):
        return Table(["title"], [[title]], title)

    blocks = [Heading("a/b"), titled("Parameters"), Heading("c"), titled("Parameters"), "A paragraph."]
    blocks += map(titled, ["results", "History", "'" + "x" * 40, "x" * 41, "x" * 42])
    book = book_of(titled("flat"), blocks)
    assert book.sheetnames == [
        *("Results", "Parameters, a b", "Parameters, c", "results 2", "History 2"),
        *("x" * 30, "x" * 31, "x" * 29 + " 2"),
    ]
    assert [sheet["A2"].value for sheet in book][:3] == ["flat", "Parameters", "Parameters"]


def test_more_rows_than_a_sheet_holds_are_refused():
    with pytest.raises(pvcore.InputError, match=r"FILE\.csv"):
        content_of(Table(["value"], [[1]] * 1_048_576))


def test_a_fit_is_written_with_the_numbers_of_its_result(cli):
    assert cli("fit", "pwp201", "-o", "fit.xlsx", "-o", "fit.json").exit_code == 0
    book = openpyxl.load_workbook("fit.xlsx")
    row = dict(zip(*book.active.values))
    for name, value in pvcore.read_results("fit.json")[0].parameters.items():
        assert row[name] == pytest.approx(value, rel=1e-15, abs=0)
    assert "Parameters" in book.sheetnames


def test_pvcores_readers_pass_over_the_summary_sheets(cli):
    cli("fit", "pwp201", "-o", "fit.xlsx")
    assert [sheet.name for sheet in pvcore.read_datasheets("fit.xlsx")] == ["pwp201"]
    with pytest.raises(pvcore.InputError):
        pvcore.read_curves("fit.xlsx")
