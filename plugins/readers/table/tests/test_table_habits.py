"""The habits of loggers, simulators and spreadsheets, each on a small file made here."""

import numpy as np
import pytest

import pvcore
from pvcore.toolkit.reading import Source

V = np.round(np.linspace(0, 0.62, 32), 2)
I = np.round(0.5 - 1e-9 * np.expm1(V / 0.0305) - V / 60, 6)  # noqa: E741
HEADER = "V (V),I (A)\n"


def each(form, *columns):
    return "".join(form.format(*row) for row in zip(*columns or (V, I)))


def read(text, encoding="utf-8"):
    return pvcore.read_curves(Source("iv.txt", text.encode(encoding)))


TABLE = HEADER + each("{},{}\n")
IN_MILLI = each("{};{}\n", V * 1e3, I * 1e3)
HABITS = {
    "fillers for readings": TABLE + "-9999,-9999\n0.64,-999\n",
    "closing statistics": "No,"
    + HEADER
    + each("{},{},{}\n", range(32), V, I)
    + "Mean,0.3,0.4\nMax,0.62,0.5\n",
    "a first line of settings": "25 1000\n" + each("{} {}\n"),
    "a first line of counts": "32 2\n" + each("{} {}\n"),
    "pages": "".join(
        f"Page {page}\n" + HEADER + each("{},{}\n", V[part], I[part])
        for page, part in enumerate((slice(16), slice(16, 32)))
    ),
    "two halves side by side": "V (V),I (A),"
    + HEADER
    + each("{},{},{},{}\n", V[:16], I[:16], V[16:], I[16:]),
    "parts of a total": "v(V),jtot(A/cm2),j_rec(A/cm2),jbulk(A/cm2)\n"
    + each("{},{},{},{}\n", V, I, 1 - I, 2 - I),
    "a source and its node": "v1\tV(out)\tI(R1)\tV(out)*I(R1)\n" + each("{0}\t{0}\t{1}\t{2}\n", V, I, V * I),
    "uncertainties": "V (V),dV (V),I (A),dI (A)\n" + each("{},{},{},{}\n", V, V / 99, I, I / 99),
    "LabVIEW's units": "Y_Unit_Label;mV;mA\nDelta_X;1;1\n***End***\nVoltage;Current\n" + IN_MILLI,
    "Chinese units": "电压(毫伏);电流(毫安)\n" + IN_MILLI,
    "a transposed data frame": each(",{}", range(32))
    + "\nvoltage"
    + each(",{0}")
    + "\ncurrent"
    + each(",{1}"),
    "rows quoted whole": each('"{}"\n', TABLE.splitlines()),
    "assigned lists": f"V = [{each('{0} ')}];\nI = [{each('{1} ')}];\n",
    "labelled lists": f"Voltage: {each('{0}, ')}\nCurrent: {each('{1}, ')}\n",
    "pairs in a cell": f'id,points\na,"{np.column_stack([V, I]).tolist()}"\n',
    "named pairs in a cell": "time,points\n10:00,I*V" + each("#{1}*{0}") + "\n",
}


@pytest.mark.parametrize("habit", HABITS)
def test_the_points_are_read(habit):
    (curve,) = read(HABITS[habit])
    np.testing.assert_allclose([curve.voltage, curve.current], [V, I])
    assert not curve.warnings


@pytest.mark.parametrize("habit", list(HABITS)[:4])
def test_what_is_left_out_is_named(habit):
    assert any(note.startswith("Left out") for note in read(HABITS[habit])[0].notes)


@pytest.mark.parametrize("mark", ".,")
def test_whole_numbers_with_thousands_separators(mark):
    points = np.round([V * 2e4, np.abs(I) * 1e4])[:, :-1]
    (curve,) = read("U [mV];I [mA]\n" + each("{:,.0f};{:,.0f}\n", *points).replace(",", mark))
    np.testing.assert_allclose([curve.voltage, curve.current], points / 1e3)


def test_a_reading_that_only_resembles_a_filler_is_kept():
    (curve,) = read("V (mV),I (mA)\n0,1000\n200,999\n400,990\n500,900\n600,0\n")
    assert curve.current[1] == pytest.approx(0.999)


def test_a_filler_does_not_lower_the_mean_temperature():
    (curve,) = read("T (°C)," + HEADER + each("{},{},{}\n", [40] * 31 + [-999], V, I))
    assert curve.temperature == 40


@pytest.mark.parametrize(
    ("preamble", "condition", "value"),
    [
        ("Temperature 1,45", "temperature", 45),
        ("Temperature 1 (C),45", "temperature", 45),
        ("Temp. (°C): 45.0 ± 0.2", "temperature", 45),
        ("Cell Temp used in Model (Deg C),45", "temperature", 45),
        ("Irraggiamento [W/m2],880", "irradiance", 880),
        ("Número de células,2", "cells", 2),
        ("Pixel size (mm2),10", "area", 0.1),
        ("A = 0.1 cm2", "area", 0.1),
        ("Total area (cm2),0.25\nActive area (cm2),0.1", "area", 0.1),
        ("Substrate size (cm2),4", "area", None),
    ],
)
def test_conditions(preamble, condition, value):
    assert getattr(read(f"{preamble}\n{TABLE}")[0], condition) == value


def test_rival_conditions_are_noted():
    (curve,) = read("Temperature 1: 45\nTemperature 2: 22\n" + TABLE)
    assert "'Temperature 1' is used" in " ".join(curve.notes)
    assert not read("# T = 300 K, lamp on\n# V(V) I(A)\n" + each("{} {}\n"))[0].notes


def test_russian_units_alone_give_the_code_page_away():
    np.testing.assert_allclose(read("U, мВ;I, мА\n" + IN_MILLI, "cp1251")[0].current, I)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("V (V),Current*1000 (A)\n" + each("{},{}\n"), "Give --units"),
        ('{"points": [{"v": 0, "i": 1}]}', "is JSON, XML or HTML"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(pvcore.InputError, match=message):
        read(text)
