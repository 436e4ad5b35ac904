import io
import zipfile

import numpy as np
import openpyxl
import pytest

import pvcore
from pvcore.toolkit.reading import Source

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
