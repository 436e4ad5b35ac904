"""The ways in which files hold curves, each on a small file made here."""

import numpy as np
import pytest

import pvcore
from pvcore.toolkit.reading import Source

V = np.round(np.linspace(0, 0.62, 32), 2)
I = np.round(0.5 - 1e-9 * np.expm1(V / 0.0305) - V / 60, 6)  # noqa: E741
I2 = np.round(0.3 - 1e-9 * np.expm1(V / 0.0305) - V / 60, 6)


def lines(*columns, separator=","):
    columns = [[column] * len(V) if isinstance(column, str | int | float) else column for column in columns]
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns))


def along(*cells):
    return ",".join(",".join(map(str, np.atleast_1d(cell))) for cell in cells) + "\n"


def read(text, **options):
    return pvcore.read_curves(Source("lab/iv.txt", text.encode()), **options)


def assert_points(curves, *currents, voltage=V):
    assert len(curves) == len(currents)
    for curve, current in zip(curves, currents):
        np.testing.assert_allclose(curve.voltage, voltage, rtol=1e-12)
        np.testing.assert_allclose(curve.current, current, rtol=1e-9, atol=1e-15)
        assert curve.oriented
        assert not curve.warnings


ONE_CURVE = {
    "current first": "I (A),U (V)\n" + lines(I, V),
    "no header": lines(V, I),
    "no header, with the power": lines(V, I, np.round(V * I, 5)),
    "units in a sentence": "All currents in mA\nV,I\n" + lines(V, I * 1e3),
    "names of two words": "Bias voltage Cell current (mA)\n" + lines(V, I * 1e3, separator="  "),
    "header padded with tabs": "V\t\tI (mA)\n" + lines(V, I * 1e3, separator="\t"),
    "unknown names": "x,y\n" + lines(V, I),
    "only the current named": "Current,x\n" + lines(I, V),
    "only the voltage named": "Voltage,signal\n" + lines(V, I),
    "units row": "Voltage,Current\nmV,mA\n" + lines(V * 1e3, I * 1e3),
    "units row under unknown names": "a1,b1\n[mA],[mV]\n" + lines(I * 1e3, V * 1e3),
    "units row, a blank and a rule": "U\tI\n\n(V)\t(mA)\n----\t----\n" + lines(V, I * 1e3, separator="\t"),
    "units line": "Units: mV, mA\nV,I\n" + lines(V * 1e3, I * 1e3),
    "units in the cells": "V,I\n" + lines([f"{x * 1e3:g} mV" for x in V], [f"{x * 1e3:.3f}mA" for x in I]),
    "units in columns": "Reading,Unit,Value,Unit\n" + lines(I, "Amp DC", V, "Volt DC"),
    "label lines": "Label1: Current\nLabel2: Voltage\nUnit1: mA\nUnit2: V\n" + lines(I * 1e3, V),
    "header in a comment": "# made today\n# I (mA) U (V)\n" + lines(I * 1e3, V, separator=" "),
    "header spaced, data with commas": "# I/mA U/V\n" + lines(I * 1e3, V),
    "spaces within names": "Time (s) Current in mA Voltage (V)\n"
    + lines(range(32), I * 1e3, V, separator="   "),
    "name and unit as words": "Current mA Voltage V\n" + lines(I * 1e3, V, separator=" "),
    "quoted line break": '"Voltage\n(V)","Current\n(mA)"\n' + lines(V, I * 1e3),
    "row names without a heading": '"V" "I"\n' + lines([f'"{n}"' for n in range(1, 33)], V, I, separator=" "),
    "index column": ",voltage,current\n" + lines(range(32), V, I),
    "index called i": "i,V,I\n" + lines(range(32), V, I),
    "index called id": "id,sample,V,I\n" + lines(range(32), range(32), V, I),
    "clock": "time,V,I\n" + lines([f"10:00:{n // 8:02}" for n in range(32)], V, I),
    "set point": "V set (V),V meas (V),I (A)\n" + lines(V + 0.01, V, I),
    "power and density": "J (mA/cm2),P (W),V (V),I (A)\n" + lines(I * 7, V * I, V, I),
    "one current in two units": "V (V),I (A),I (mA)\n" + lines(V, I, I * 1e3),
    "reference cell": "V,I,Iref\n" + lines(V, I, 0.1),
    "modelled current": "V,I_measured,I_fit,I_err\n" + lines(V, I, I2, 0.01),
    "tagged rows": "Setup,Sweep,0,0.62\nDataName,V1,I1\n" + lines("DataValue", V, I),
    "trailing separators": "V;I\n" + lines(V, I, "", separator=";"),
    "margin": ",,\n,V,I\n" + lines("", V, I),
    "closing tag": "<data>\nV\tI\n" + lines(V, I, separator="\t") + "</data>\n",
    "footer": "V,I\n" + lines(V, I) + "\nIsc,Voc\n0.5,0.61\nEnd of file\n",
    "total row": "V,I\n" + lines(V, I) + "Mean,0.4\n",
    "summary above": "Voltage,Current\n0.5,0.47\n\nV,I\n" + lines(V, I),
    "numbers above no header": "Start,Stop,Points\n0,0.62,32\n\n" + lines(V, I),
    "settings above no header": "Start voltage,0\nMax current,1\n" + lines(V, I),
    "comments and blanks": "V,I\n" + lines(V[:9], I[:9]) + "# 0.17,9\n\n,\n" + lines(V[9:], I[9:]),
    "remark after a number": "V,I\n0,0.5 # first\n" + lines(V[1:], I[1:]),
    "page header": "V,I\n" + lines(V[:15], I[:15]) + "V,I\n" + lines(V[15:], I[15:]),
    "separator line": "sep=;\nV;I\n" + lines(V, I, separator=";"),
    "markdown": "| V | I |\n|---|---|\n" + lines("", V, I, "", separator="|"),
    "zero padding": "V,I\n" + lines(V, I) + "0,0\n" * 40,
    "one zero row": "V,I\n" + lines(V, I) + "0,0\n",
    "negative photocurrent": "V,I\n" + lines(V, -I),
    "swapped leads": "V,I\n" + lines(-V, -I),
    "negative voltage only": "V,I\n" + lines(-V, I),
    "in two rows": along("Voltage (mV)", V * 1e3) + along("Current (mA)", I * 1e3),
    "in two rows, current first": along("I", "mA", I * 1e3) + along("U", "V", V),
    "in two unnamed rows": along(V) + along(I),
}


@pytest.mark.parametrize("text", ONE_CURVE.values(), ids=ONE_CURVE)
def test_one_curve(text):
    curves = read(text)
    assert_points(curves, I)
    assert curves[0].name == "iv"


@pytest.mark.parametrize(
    ("voltage", "current", "volts", "amperes"),
    [
        ("VOLTAGE (MV)", "CURRENT (MA)", 1e-3, 1e-3),
        ("U in V", "I in mA", 1, 1e-3),
        ("U/mV", "I/µA", 1e-3, 1e-6),
        ("Spannung [V]", "Stromstärke [nA]", 1, 1e-9),
        ("Tension (V)", "Intensité (mA)", 1, 1e-3),
        ("Tensión", "Corriente", 1, 1),
        ("Напряжение (мВ)", "Ток (мА)", 1e-3, 1e-3),
        ("电压(V)", "电流(mA)", 1, 1e-3),
        ("voltage_mV", "current_uA", 1e-3, 1e-6),
        ("VoltageV", "CurrentmA", 1, 1e-3),
        ("Volts", "Amps", 1, 1),
        ("mV", "mA", 1e-3, 1e-3),
        ("V", "A", 1, 1),
        ("Ewe/V", "<I>/mA", 1, 1e-3),
        ("E (V)", "j (A m-2)", 1, 4e-4),
        ("WE(1).Potential (V)", "WE(1).Current (A)", 1, 1),
        ("Smu1.V[1][1]", "Smu1.I[1][1]", 1, 1),
        ("Bias", "J (mA cm⁻²)", 1, 4e-3),
        ("V", "J_mA_cm2", 1, 4e-3),
        ("V", "Current density (A/m^2)", 1, 4e-4),
        ("V", "Stromdichte [mA/cm²]", 1, 4e-3),
        ("V_pv", "I(V)", 1, 1),
        ("Module voltage (V)", "Module current (A)", 1, 1),
        ("Cell Voltage", "Cell Current (milliamps)", 1, 1e-3),
    ],
)
def test_names_and_units(voltage, current, volts, amperes):
    assert_points(read(f"{current};{voltage}\n" + lines(I / amperes, V / volts, separator=";"), area=4), I)


MANY_CURVES = {
    "long form": ("curve,V,I\n" + lines("a", V, I) + lines("b", V, I2), ["a", "b"]),
    "long form, interleaved": (
        "V,I,Sample\n" + lines(V.repeat(2), np.c_[I, I2].ravel(), ["a", "b"] * 32),
        ["a", "b"],
    ),
    "named on the first row only": (
        "Module,V,I\n" + lines(["a"] + [""] * 31, V, I) + lines(["b"] + [""] * 31, V, I2),
        ["a", "b"],
    ),
    "two ids": ("cell,scan,V,I\n" + lines("a", 1, V, I) + lines("a", 2, V, I2), ["1", "2"]),
    "by time": ("when,V,I\n" + lines("9:00", V, I) + lines("9:05", V, I2), ["9:00", "9:05"]),
    "by irradiance": ("G,V,I\n" + lines(1000, V, I) + lines(600, V, I2), ["1000", "600"]),
    "sweeps that differ": ("V,I\n" + lines(V, I) + "\n" + lines(V, I2), ["iv sweep 1", "iv sweep 2"]),
    "pairs": ("a,,b,\nV,I,V,I\n" + lines(V, I, V, I2), ["a", "b"]),
    "pairs, current first": ("I_a,V_a,I_b,V_b\n" + lines(I, V, I2, V), ["a", "b"]),
    "voltages, then currents": ("V1,V2,I1,I2\n" + lines(V, V, I, I2), ["1", "2"]),
    "shared voltage": ("Voltage,Cell A,Cell B\n" + lines(V, I, I2), ["Cell A", "Cell B"]),
    "numbers for names": ("Voltage,1000,600\n" + lines(V, I, I2), ["1000", "600"]),
    "with their average": ("V,I up,I down,Mean current\n" + lines(V, I, I2, (I + I2) / 2), ["up", "down"]),
    "tables with headers": ("a\nV,I\n" + lines(V, I) + "\nb\nV,I\n" + lines(V, I2), ["a", "b"]),
    "tables with titles": ("V,I\n" + lines(V, I) + "Next\n" + lines(V, I2), ["table 1", "table 2"]),
    "tables with comments": ("# a\n" + lines(V, I) + "\n# b\n" + lines(V, I2), ["a", "b"]),
    "rows": (along("time", V) + along("9:00", I) + along("9:05", I2), ["9:00", "9:05"]),
    "numbered rows": (along("curve", V) + along(7, I) + along(8, I2), ["7", "8"]),
    "rows under a voltage": (along("Voltage", V) + along("a", I) + along("b", I2), ["a", "b"]),
    "pairs of rows": (
        along("a", "V", V) + along("a", "I", I) + along("b", "V", V) + along("b", "I", I2),
        ["a", "b"],
    ),
    "a column for each reading": (
        along("id", [f"V{n}" for n in range(32)], [f"I{n}" for n in range(32)])
        + along("a", V, I)
        + along("b", V, I2),
        ["a", "b"],
    ),
    "lists": (f'id,I,V\na,"{I.tolist()}","{V.tolist()}"\nb,"{I2.tolist()}","{V.tolist()}"\n', ["a", "b"]),
    "bare lists": (f"id;V;I\na;{V.tolist()};{I.tolist()}\nb;{V.tolist()};{I2.tolist()}\n", ["a", "b"]),
    "arrays": (f'id,V,I\na,"{V}","{I}"\nb,"{V}","{I2}"\n', ["a", "b"]),
}


@pytest.mark.parametrize(("text", "names"), MANY_CURVES.values(), ids=MANY_CURVES)
def test_many_curves(text, names):
    curves = read(text)
    assert_points(curves, I, I2)
    assert [curve.name for curve in curves] == names
    assert_points(read(text, curve=names[1]), I2)


def test_a_piece_of_a_long_table_keeps_its_name():
    assert read("curve,V,I\n" + lines(17, V, I))[0].name == "17"


def test_names_of_columns_that_are_no_quantities():
    assert_points(read("V,A,B,C,E,G\n" + lines(V, I, I2, I, I2, I)), I, I2, I, I2, I)
    assert_points(curves := read("V;1000 W/m² 25°C;600 W/m² 50°C\n" + lines(V, I, I2, separator=";")), I, I2)
    assert [(curve.irradiance, curve.temperature) for curve in curves] == [(1000, 25), (600, 50)]


def test_columns_become_conditions_and_labels():
    header = "curve,serial,time,Irradiance (mW/cm2),T_cell (K),Ambient temperature,V,I\n"
    first, second = read(
        header + lines(1, "007", "9:00", 100, 300, 5, V, I) + lines(2, "008", "9:05", 60, 310, 6, V, I2)
    )
    assert (first.irradiance, first.temperature, second.irradiance, second.temperature) == (
        1000,
        26.85,
        600,
        36.85,
    )
    assert second.labels == {"serial": "008", "time": "9:05", "Ambient temperature": "6"}


@pytest.mark.parametrize(
    "text",
    [
        "Area [mm2]:,400\nTemperature (°C),45\nIntensity,80,mW/cm2\nCells in series,36\nV,I\n" + lines(V, I),
        "# Area: 4 cm2, T = 318.15 K; Irradiance=0.8 suns\n# Ns: 36\nV,I\n" + lines(V, I),
        "Fläche: 4,0 cm²\nModultemperatur: 45,0 °C\nEinstrahlung: 800 W/m²\nZellen: 36\n"
        + lines(V, I, separator=" "),
        "Area (cm2),Temp (F),G (W/m2),Cells\n4,113,800,36\n\nV,I\n" + lines(V, I),
        "V,I\n" + lines(V, I) + "\nArea,4 cm2\nCell temperature,45 C\nIrradiance,800\nNumber of cells,36\n",
        "V,I,,Area (cm2),4\n"
        + lines(V[:3], I[:3], "", ["Temperature", "Irradiance", "Cells"], [45, 800, 36])
        + lines(V[3:], I[3:]),
        "V,I,area,temperature,irradiance,cells\n0,0.5,4,45,800,36\n" + lines(V[1:], I[1:]),
    ],
)
def test_stated_conditions_and_flags_that_win(text):
    (curve,) = curves = read(text)
    assert_points(curves, I)
    assert (curve.area, curve.temperature, curve.irradiance, curve.cells) == (4, 45, 800, 36)
    (curve,) = read(text, temperature=20, cells=1)
    assert (curve.area, curve.temperature, curve.cells) == (4, 20, 1)


@pytest.mark.parametrize(
    "line",
    [
        "Annealing temperature: 100 C",
        "Ambient temperature,21",
        "Temperature coefficient (%/K),-0.4",
        "Reference cell area (cm2),4",
        "Area: 4 x 4 mm",
        "Area (acres),4",
        "Cell: 3",
        "Intensity,100",
        "Temperature,-999",
        "Temperature,20,30,40",
    ],
)
def test_what_is_not_a_condition(line):
    (curve,) = read(f"{line}\nV,I\n" + lines(V, I))
    assert (curve.area, curve.temperature, curve.irradiance, curve.cells) == (None,) * 4


def test_each_table_has_its_own_conditions():
    for layout in (
        "Area (cm2),4\nTemperature,20\n{}Temperature,50\n{}",
        "Area (cm2),4\n{}Temperature,20\n{}Temperature,50\n",
    ):
        curves = read(layout.format("V,I\n" + lines(V, I), "V,I\n" + lines(V, I2)))
        assert [(curve.temperature, curve.area) for curve in curves] == [(20, 4), (50, 4)]


def test_density():
    text = "V,J (mA/cm2)\n" + lines(V, I * 100)
    assert_points(read("Area (cm2),10\n" + text), I)
    assert_points(read("Area (cm2),10\n" + text, area=20), 2 * I)
    assert_points(curves := read(text), I / 10)
    assert "1 cm²" in curves[0].notes[0]


def test_assumed_units_are_named_and_can_be_overridden():
    text = "V,J\n" + lines(V * 1e3, I)
    assert "mA/cm²" in read(text)[0].notes[0]
    assert_points(read(text, units="mV,A"), I)
    assert "--units" in read("voltage,current\n" + lines(V, I * 1e3))[0].warnings[0]
    assert read("voltage,current\n" + lines(V, I))[0].notes == ()


def test_a_stated_isc_reveals_the_unit():
    assert_points(read("Isc (A),0.5\nV,I\n" + lines(V, I * 1e3)), I)


@pytest.mark.parametrize(
    ("line", "wrong"), [("Isc (mA),{}", 500), ("Voc: {} V", 0.61), ("Pmax [W],{}", 0.24)]
)
def test_stated_key_points_are_checked(line, wrong):
    table = "\nV (V),I (A)\n" + lines(V, I)
    assert not read(line.format(wrong) + table)[0].warnings
    assert "the points give" in read(line.format(wrong * 1.2) + table)[0].warnings[0]


def test_out_and_back():
    forward, reverse = read("V,I\n" + lines(V, I) + lines(V[::-1], I[::-1] * 0.99))
    assert (forward.name, reverse.name) == ("iv forward", "iv reverse")
    assert_points([forward], I)
    assert_points([reverse], I[::-1] * 0.99, voltage=V[::-1])


def test_columns_stored_backwards():
    first, second = read("V,I fwd,I rev\n" + lines(V, I, I2[::-1]))
    assert not first.warnings
    assert "backwards" in second.warnings[0]
    np.testing.assert_array_equal(second.current, I2)


def test_dark_and_light_pairs_of_unequal_length():
    dark = np.round(1e-9 * np.expm1(V / 0.0305), 12)
    curves = read("Vdark,Idark,Vlight,Ilight\n" + lines(V[:20], dark, V, -I) + lines("", "", V[20:], -I[20:]))
    assert_points(curves[:1], -dark[:20], voltage=V[:20])
    assert_points(curves[1:], I)


@pytest.mark.parametrize(("level", "why"), [(-0.3, "clipped"), (0, "held at 0 A")])
def test_clipped_points(level, why):
    voltage = np.linspace(0.7, 0, 71)
    current = 0.5 - 1e-9 * np.expm1(voltage / 0.0305)
    (curve,) = read("V,I\n" + lines(voltage, np.maximum(current, level) * (1 + 1e-5 * np.sin(voltage * 999))))
    np.testing.assert_array_equal(curve.voltage, voltage[current > level])
    assert f"{(current <= level).sum()} points {why}" in curve.notes[-1]


def test_a_limit_found_on_the_way_out_holds_on_the_way_back():
    voltage = np.r_[np.arange(0, 65), np.arange(63, -1, -1)] / 100
    current = np.maximum(0.5 - 1e-9 * np.expm1(voltage / 0.0305), -0.3)
    forward, reverse = read("V,I\n" + lines(voltage, current))
    assert (forward.voltage.max(), reverse.voltage.max()) == (0.62, 0.62)


def test_a_stated_limit_finds_a_clipped_plateau():
    (curve,) = read("Compliance (mA),495\nV,I\n" + lines(V, np.minimum(I, 0.495)))
    assert curve.current.max() < 0.495


@pytest.mark.parametrize("mark", ["", "NaN", "#N/A", "-", "9.91e37", "inf"])
def test_a_missing_reading_costs_only_its_point(mark):
    (curve,) = read("V,I\n" + lines(V, [*I[:5], mark, *I[6:]]))
    np.testing.assert_array_equal(curve.current, np.delete(I, 5))
    assert "line 7" in curve.notes[0]


@pytest.mark.parametrize("header", ["V,I\n", "voltage,current\n", ""])
@pytest.mark.parametrize(
    ("at", "row"),
    [
        (0, "0,O.5"),
        (1, "x,y"),
        (9, "0.18,abc"),
        (9, "oops"),
        (9, "O.18,0.4"),
        (31, "0.62,?"),
        (31, "O.62,-0.2"),
    ],
)
def test_text_among_the_numbers(header, at, row):
    rows = lines(V, I).splitlines()
    rows[at] = row
    with pytest.raises(
        pvcore.InputError, match=rf"iv.txt, line {at + 1 + bool(header)}, column \d: .* not a number"
    ):
        read(header + "\n".join(rows))


def test_an_unusable_curve_does_not_stop_the_rest():
    long = (
        "curve,V,I\n"
        + lines("a", V, I)
        + lines("b", V, [*I[:5], "oops", *I[6:]])
        + "c,,\n"
        + lines("d", V, I2)
    )
    wide = (
        along("curve", V)
        + along("a", I)
        + along("b", I[:5], "oops", I[6:])
        + along("c", [""] * 32)
        + along("d", I2)
    )
    for text in (long, wide):
        first, damaged, empty, last = read(text)
        assert_points([first, last], I, I2)
        assert len(damaged.voltage) == len(empty.voltage) == 0
        assert "'oops' is not a number" in damaged.warnings[0]
        assert "no readings" in empty.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause", "options"),
    [
        (lines(I, V, I * V), "--columns", {"columns": "2,1"}),
        (lines(I, V), "--columns 2,1", {"columns": "2,1"}),
        ("foo,bar,baz\n" + lines(I, V * I, V), "--columns", {"columns": "BAZ,foo"}),
        ("V a,V b,I\n" + lines(V, V * 2, I), "--columns", {"columns": "V a,I"}),
        ("V,foo,bar\n" + lines(V, V * I, I), "--columns", {"columns": "1,3"}),
        ("V,I (10^-3 A)\n" + lines(V, I * 1e3), "--units", {"units": "V,mA"}),
        ("first thing second thing in mA\n" + lines(V, I * 1e3, separator=" "), "line up", {"units": "V,mA"}),
        ("V,I (?A)\n" + lines(V, I * 1e6), "--units", {"units": "uA"}),
        ("V,I\n" + lines(V, I).replace(".", ","), "decimal", None),
        ("V,I\n" + lines(V, I).replace("0.18", "0,18"), "line 11: there are more numbers", None),
        (
            "t V I\n" + lines(range(32), [*V[:5], "", *V[6:]], I, separator=" "),
            "line 7: a value is missing",
            None,
        ),
        (
            "V\tI\n" + lines(V, I + 1, separator="\t").replace("1.498\n", "1,498\n"),
            "line 8, column 2: '1,498'",
            None,
        ),
        ("V,I\n", "no row has two numbers", None),
        ("0.1\n0.2\n0.3\n", "no row has two numbers", None),
    ],
)
def test_a_doubt_is_a_message_that_names_the_cure(text, cause, options):
    with pytest.raises(pvcore.InputError, match=cause):
        read(text)
    if options:
        assert_points(read(text, **options), I)


@pytest.mark.parametrize("text", ["1," * 20_001, "1,2\nx\n" * 20_001], ids=["columns", "tables"])
def test_limits(text):
    with pytest.raises(pvcore.InputError, match=r"limit of .*20,000"):
        read(text)


def test_sign_overrides_the_guess():
    assert_points(read("V,I\n" + lines(V, I), sign="negative"), -I)
    assert_points(read("V,I\n" + lines(V, -I), sign="positive"), -I)


@pytest.mark.parametrize(
    "options", [{"columns": "1"}, {"columns": "1,9"}, {"columns": "V,V"}, {"units": "V,kg"}, {"sheet": "2"}]
)
def test_wrong_options(options):
    with pytest.raises(pvcore.UsageError, match=f"--{next(iter(options))}"):
        read("V,I\n" + lines(V, I), **options)
