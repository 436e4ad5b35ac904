import io
import zipfile

import numpy as np
import openpyxl
import pytest

import pvcore
from pvcore.toolkit.reading import ReadOptions, Source, read_tables
from pvcore.toolkit.reports import Report, Table

V = np.linspace(0, 0.6, 13).round(2).tolist()
AMPERES = (1.5 - 1e-9 * np.expm1(np.array(V) / 0.029)).round(3).tolist()
TABLE = [["U [V]", "I [A]"], *zip(V, AMPERES)]


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(content)
    return Source("book.dat", content.getvalue())


def archive(name, content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(name, content)
    return packed.getvalue()


def test_curves_in_the_rows_of_a_third_sheet():
    rows = [["module", *V], ["a", *AMPERES], ["b", *AMPERES]]
    curves = pvcore.read_curves(workbook(About=[["Flash test"]], Empty=[], Data=rows))
    assert [(curve.name, curve.voltage.tolist(), curve.current.tolist()) for curve in curves] == [
        ("a", V, AMPERES),
        ("b", V, AMPERES),
    ]
    assert "'About'" in " ".join(curves[0].notes)


def test_every_visible_sheet_or_the_chosen_one():
    source = workbook(First=TABLE, Second=[["Temperature", 50], *TABLE], hidden=TABLE)
    assert [curve.name for curve in pvcore.read_curves(source)] == ["First", "Second"]
    assert [pvcore.read_curves(source, sheet=sheet)[0].temperature for sheet in ("second", 2, "hidden")] == [
        50,
        50,
        None,
    ]
    with pytest.raises(pvcore.UsageError, match="1 'First', 2 'Second'"):
        pvcore.read_curves(source, sheet="Third")


def test_numbers_pasted_as_text():
    rows = [TABLE[0], *([volts, f"{amperes:.3f}".replace(".", ",")] for volts, amperes in TABLE[1:])]
    (curve,) = pvcore.read_curves(workbook(Data=rows))
    assert (curve.voltage.tolist(), curve.current.tolist()) == (V, AMPERES)


def test_a_message_names_the_sheet_and_the_row():
    with pytest.raises(pvcore.InputError, match="sheet 'Data', row 5, column 2: 'oops'"):
        pvcore.read_curves(workbook(Data=[*TABLE[:4], [0.15, "oops"], *TABLE[5:]]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(600), "old xls"),
        (archive("content.xml", "x"), "ods"),
        (archive("iv.csv", "1,2"), "Unpack"),
        (archive("xl/workbook.xml", "<"), "damaged"),
        (workbook(Data=TABLE).content[:900], "damaged"),
    ],
    ids=["xls", "ods", "zip", "malformed", "cut short"],
)
def test_other_containers_are_named(content, cause):
    with pytest.raises(pvcore.InputError, match=cause):
        pvcore.read_curves(Source("book.xlsx", content))


@pytest.mark.parametrize(
    ("limit", "cause"), [("MAX_UNPACKED", "unpacks to more"), ("MAX_CELLS", "limit of 20 cells")]
)
def test_limits(monkeypatch, limit, cause):
    monkeypatch.setattr(f"pvcore_excel.{limit}", 20)
    with pytest.raises(pvcore.InputError, match=cause):
        pvcore.read_curves(workbook(Data=TABLE))


def test_a_text_file_opened_into_one_column():
    (curve,) = pvcore.read_curves(workbook(data=[[f"{volts},{amperes}"] for volts, amperes in TABLE]))
    np.testing.assert_allclose([curve.voltage, curve.current], [V, AMPERES])


def test_a_sheet_of_settings_gives_the_conditions_that_a_curve_lacks():
    settings = [["Cells in series", 2], ["Temperature (°C)", 41], ["Area (cm2)", 3], ["Area (cm2)", 4]]
    (curve,) = pvcore.read_curves(workbook(settings=settings, data=[["Temperature (°C)", 30], *TABLE]))
    assert (curve.cells, curve.temperature, curve.area) == (2, 30, None)
    assert "Sheet 'settings' gives 'Cells in series'. --cells overrides it." in curve.notes


def old_workbook(rows, style=""):
    xlwt = pytest.importorskip("xlwt")
    book, content = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("About").write(0, 0, "Flash test")
    sheet = book.add_sheet("Data")
    for index, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(index, column, value, xlwt.easyxf(num_format_str=style or "General"))
    book.save(content)
    return Source("book.xls", content.getvalue())


def test_an_old_workbook():
    (curve,) = pvcore.read_curves(old_workbook([["Temperature (°C)", 41], [], *TABLE]))
    assert (curve.voltage.tolist(), curve.current.tolist(), curve.temperature) == (V, AMPERES, 41)


def rewritten(source, *replacements):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(source.content)) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for replacement in replacements:
                text = text.replace(*replacement)
            new.writestr(name, text)
    return Source(source.name, content.getvalue())


@pytest.mark.parametrize(
    ("style", "shown"), [("0.00%", "-0.27%"), ("0.000 %", "-0.27%"), ('0.0"%"', "-0.0027")]
)
def test_a_cell_is_a_percentage_where_it_is_shown_as_one(style, shown):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["beta", -0.0027])
    book.active["B1"].number_format = style
    book.save(content)
    for source in (Source("book.xlsx", content.getvalue()), old_workbook([["beta", -0.0027]], style)):
        assert list(read_tables(source)[-1].rows[0]) == ["beta", shown]


def test_percentages_in_a_datasheet():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Isc", "Voc", "Imp", "Vmp", "Cells", "alpha_sc (%/K)", "beta_voc (%/K)"])
    book.active.append([8, 40, 7.5, 32, 60, 0.0005, -0.0027])
    book.active["F2"].number_format = book.active["G2"].number_format = "0.00%"
    book.save(content)
    (sheet,) = pvcore.read_datasheets(Source("book.xlsx", content.getvalue()))
    assert (sheet.alpha_sc, sheet.beta_voc) == pytest.approx((0.004, -0.108))


def test_strict_open_xml():
    usual, strict = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"
    source = rewritten(
        workbook(Data=TABLE),
        (f"{usual}/spreadsheetml/2006/main", f"{strict}/spreadsheetml/main"),
        (f"{usual}/officeDocument/2006/relationships", f"{strict}/officeDocument/relationships"),
        ("<workbook ", '<workbook conformance="strict" '),
    )
    assert pvcore.read_curves(source)[0].current.tolist() == AMPERES


@pytest.mark.parametrize("more", [[], [7]], ids=["alone", "beside another number"])
def test_formulas_without_values_are_named(more):
    rows = [[*TABLE[0], "No"], *([volts, "=1-A2", *more] for volts in V)]
    with pytest.raises(pvcore.InputError, match=r"row 2, column 2.*formula whose value was never stored"):
        pvcore.read_curves(workbook(Data=rows))


def test_formulas_count_by_their_values_and_only_where_they_are_needed():
    rows = [[*TABLE[0], "P [W]"], *([*point, "=A2*B2"] for point in TABLE[1:])]
    rows[1][1] = "=3/2"
    source = rewritten(
        workbook(Data=rows),
        ("<f>3/2</f><v />", "<f>3/2</f><v>1.5</v>"),
        ("<f>3/2</f><v/>", "<f>3/2</f><v>1.5</v>"),
        ("<f>3/2</f><v></v>", "<f>3/2</f><v>1.5</v>"),
    )
    assert pvcore.read_curves(source)[0].current.tolist() == AMPERES


def test_the_summaries_in_our_own_workbooks_are_read_only_on_request():
    table = Table(*TABLE[:1], TABLE[1:])
    report = Report(
        title="Points", document=dict, table=lambda: table, blocks=lambda: [Table(["a", "b"], [[1, 2]])]
    )
    source = Source("own.xlsx", pvcore.load("writer", "xlsx").render(report))
    assert len(read_tables(source)) == 1
    assert list(read_tables(source, ReadOptions(sheet="2"))[0].rows[-1]) == ["1", "2"]
