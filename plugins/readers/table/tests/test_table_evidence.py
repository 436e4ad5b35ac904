"""A unit, a pairing or a condition counts only with evidence, and whatever is left out is told."""

import numpy as np
import pytest

import pvcore
from pvcore.toolkit.reading import Source


def sweep(i_sc, v_oc):
    voltage = np.round(np.linspace(0, v_oc, 24), 4)
    return voltage, np.round(i_sc * (1 - np.expm1(voltage / 0.03) / np.expm1(v_oc / 0.03) - voltage / 99), 5)


FIRST, SECOND, THIRD = sweep(0.5, 0.62), sweep(0.3, 0.58), sweep(0.2, 0.55)
V, I = FIRST  # noqa: E741
HEADER = "V (V),I (A)\n"


def down(*columns, separator=","):
    columns = [[column] * len(V) if np.isscalar(column) else column for column in columns]
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns))


def along(*cells):
    return ",".join(",".join(map(str, np.atleast_1d(cell))) for cell in cells) + "\n"


def listed(values, mark=";"):
    return mark.join(map(str, values))


def read(text, **options):
    return pvcore.read_curves(Source("iv.txt", text.encode()), **options)


def codes(curve):
    return [message.code for message in (*curve.warnings, *curve.notes)]


def assert_sweeps(curves, *sweeps):
    assert len(curves) == len(sweeps)
    for curve, points in zip(curves, sweeps):
        np.testing.assert_allclose([curve.voltage, curve.current], points, atol=1e-12)


TABLE = HEADER + down(V, I)


@pytest.mark.parametrize(
    "header",
    [
        "MA_cell_V,MA_cell_I",
        "V_UV,I_UV",
        "UV_3_voltage,UV_3_current",
        "V_m_V,I_m_A",
        "pA_V,pA_I",
        "Si_I_2_V,Si_I_2_I",
        "VField,IField",
        "Vds,Ids",
        "V,Current NA sample",
    ],
)
def test_a_name_is_no_unit(header):
    assert_sweeps(read(f"{header}\n" + down(V, I)), FIRST)


def test_names_that_resemble_units_tell_curves_apart():
    curves = read("V,I_FA,I_MA\n" + down(V, I, I / 2))
    assert_sweeps(curves, FIRST, (V, I / 2))
    assert [curve.name for curve in curves] == ["FA", "MA"]
    assert_sweeps(read("V,J_A,J_B\n" + down(V, 1e3 * I, 500 * I)), FIRST, (V, I / 2))


@pytest.mark.parametrize(
    ("stated", "header", "volts", "amperes"),
    [
        ("Jsc (mA/cm2),125\nArea (cm2),4", "V,I", 1, 1e3),
        ("Isc (A),0.5\nArea (cm2),4", "V,J", 1, 0.25),
        ("Voc (V),0.62", "V,I (A)", 1e3, 1),
        (f"Pmax (W),{(V * I).max()}", "V,I", 1, 1e3),
    ],
)
def test_the_files_own_key_points_tell_the_units(stated, header, volts, amperes):
    curves = read(f"{stated}\n{header}\n" + down(V * volts, I * amperes))
    assert_sweeps(curves, FIRST)
    assert "inferred-units" in codes(curves[0])


def test_values_before_their_names_beside_the_points():
    values, names = (
        [0.62, 125, 4, 31, *[""] * 20],
        ["Voc (V)", "Jsc (mA/cm2)", "Area (cm2)", "Temp (C)", *[""] * 20],
    )
    (curve,) = read(
        "X_A_1__V,X_A_1__J,X_A_1__I,X_A_1__Value,X_A_1__What\n" + down(V, 250 * I, 1e3 * I, values, names)
    )
    assert_sweeps([curve], FIRST)
    assert (curve.area, curve.temperature) == (4, 31)


SWEEPS = FIRST, SECOND, THIRD
ROWS = {
    "an unknown suffix": "".join(along("Uxy", v) + along("Ixy", i) + along("Pxy", v * i) for v, i in SWEEPS),
    "the power between": "".join(along("V", v) + along("P", v * i) + along("I", i) for v, i in SWEEPS),
    "unknown labels": "".join(along("x", v) + along("y", i) for v, i in SWEEPS),
    "only the voltage labelled": "".join(along("Voltage", v) + along(f"s{i[0]}", i) for v, i in SWEEPS),
    "no labels": "".join(along(v) + along(i) for v, i in SWEEPS),
    "no labels, with powers": "".join(along(v) + along(i) + along(v * i) for v, i in SWEEPS),
    "no labels, negative": "".join(along(v) + along(-i) for v, i in SWEEPS),
    "no labels, currents first": "".join(along(i) + along(v) for v, i in SWEEPS),
    "under a count of points": along(range(24)) + "".join(along(v) + along(i) for v, i in SWEEPS),
    "no labels, padded": "".join(along(v, 0, 0) + along(i, 0, 0) for v, i in SWEEPS),
    "no labels, numbered": "".join(along(n, v) + along(n, i) for n, (v, i) in enumerate(SWEEPS, 1)),
    "unused rows": "".join(along("V", v) + along("I", i) for v, i in (*SWEEPS, (0 * V, 0 * V))),
    "lists between units and a total": "id,V,I\n,V,mA\n"
    + "".join(f"a,{listed(v)},{listed(1e3 * i)}\n" for v, i in SWEEPS)
    + "Total,,\n",
    "lists without a header": "".join(f"a,{listed(v)},{listed(i)}\n" for v, i in SWEEPS),
    "voltages, then currents": "".join(
        along(f"{'VI'[at]}{n}", SWEEPS[n][at]) for at in (0, 1) for n in range(3)
    ),
    "lists with semicolons": "t,V,I,w\n" + "".join(f"a,{listed(v)},{listed(i)},1\n" for v, i in SWEEPS),
    "lists with commas": "V\tI\n" + "".join(f"{listed(v, ',')}\t{listed(i, ',')}\n" for v, i in SWEEPS),
    "lists with decimal commas": "V|I\n"
    + "".join(f"{listed(v)}|{listed(i)}\n" for v, i in SWEEPS).replace(".", ","),
}


@pytest.mark.parametrize("text", ROWS.values(), ids=ROWS)
def test_each_row_of_currents_has_its_own_voltages(text):
    assert_sweeps(read(text), *SWEEPS)


def test_a_pairing_by_shape_is_told():
    assert "alternating-rows" in codes(read(ROWS["no labels"])[2])
    assert read(ROWS["no labels, currents first"])[0].warnings[0].code == "currents-first"


def test_the_advice_for_unnamed_lists_works():
    text = "t,xs,ys\n" + "".join(f"a,{listed(v)},{listed(i)}\n" for v, i in SWEEPS)
    with pytest.raises(pvcore.InputError, match=r"from: 2 'xs', 3 'ys'\."):
        read(text)
    assert_sweeps(read(text, columns="xs,3"), *SWEEPS)


def test_the_advice_names_the_columns_that_are_meant():
    text = down("a", I, V)
    with pytest.raises(pvcore.InputError, match="--columns 3,2"):
        read(text)
    assert_sweeps(read(text, columns="3,2"), FIRST)


def test_tabs_that_only_align():
    rows = [f"{v}{chr(9) * (1 + (v < 0.2))}{i}\n" for v, i in zip(V, I)]
    assert_sweeps(read("V\t\tI\n" + "".join(rows)), FIRST)


def test_tabs_that_stand_for_missing_values_stay():
    halves = [f"{v}\t{i}\t\n" if n % 2 else f"{v}\t\t{i}\n" for n, (v, i) in enumerate(zip(V, I))]
    assert_sweeps(read("V\tI1\tI2\n" + "".join(halves)), (V[1::2], I[1::2]), (V[::2], I[::2]))


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (TABLE + "0.7,\n0.8,\n0.9,\n", "missing-readings", "3 points"),
        (TABLE + "\n0.7\n", "stray-lines", "line 27"),
        (TABLE + "25,1000\n", "stray-lines", "line 26"),
        (TABLE + "0.62,0.5\n", "stray-lines", "line 26"),
        (TABLE + "24,2\n25,1000\n", "stray-lines", "1 more"),
        (TABLE + "\nSecond\n" + HEADER + "0,0.2\n0.3,0.1\n", "other-table", "only 2 rows"),
        ("id," + HEADER + down("a", V, I) + down("#b1", V, I), "stray-lines", "23 more"),
        (along("V", V, 0.7, 0.8) + along("I", I), "missing-readings", "2 points"),
        ("V,I,V dark,I dark\n" + down(V, I, 0, 0), "empty-columns", "'I dark'"),
        ("V,I,spare\n" + down(V, I, I - 0.2), "other-columns", "--columns 1,2,3"),
        (down(V, I, 0, 0), "empty-columns", "column 4"),
        ("V,I,V2,I2\n" + down(V, I, V, ""), "empty-columns", "'I2'"),
        ("V,I,Pump (A)\n" + down(V, I, 2 + np.sin(99 * V) / 50), "steady-columns", "'Pump (A)'"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_what_is_left_out_is_counted(text, code, words):
    (curve,) = read(text)
    assert_sweeps([curve], FIRST)
    assert any(note.code == code and words in note for note in curve.notes)


@pytest.mark.parametrize(
    "tail",
    [[(0.608, 0)], [(0, 0.5)], [(0.647, 0.4)], [(0.647, -0.7), (0.674, -0.4), (0.701, -0.1)], [(0.7, -5)]],
    ids=["Voc apart", "Isc apart", "a spike", "a ragged tail", "a long last step"],
)
def test_odd_last_points_are_left_for_the_fit_to_judge(tail):
    assert len(read(TABLE + down(*zip(*tail)))[0].voltage) == len(V) + len(tail)


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Rated current (A)", 9.1, 9.1),
        ("Fuse (A)", 15, 20),
        ("J-box", "ok", "wet"),
        ("Phase I", "x", "y"),
        ("Rated voltage", 40, 41),
    ],
)
def test_extra_columns_are_labels(heading, first, second):
    curves = read(f"curve,{heading},V,I\n,-,-,-\n" + down("a", first, *FIRST) + down("b", second, *SECOND))
    assert_sweeps(curves, FIRST, SECOND)
    assert [curve.labels for curve in curves] == [{heading: str(first)}, {heading: str(second)}]


@pytest.mark.parametrize(
    "preamble",
    [
        "T (C),20,,T (C),50\n",
        "T = 20 C,,,T = 50 C\n",
        "T (C),20,50\n",
        "T\u00a0(C),20,,T (C),50\n",
        "T (C),20,,,50\n",
        "Name,T (C),,Name,T (C)\na,20,,b,50\n",
    ],
)
def test_curves_side_by_side_have_their_own_conditions(preamble):
    curves = read(f"Area (cm2),4\n{preamble}V,I,,V,I\n" + down(*FIRST, "", *SECOND))
    assert [(curve.temperature, curve.area) for curve in curves] == [(20, 4), (50, 4)]


def test_a_curve_does_not_take_its_neighbours_condition():
    beside = "T (C),20,T (C),,T (C),50\nV,I,V,I,V,I\n" + down(*FIRST, *SECOND, *THIRD)
    below = f"T (C),20\n{TABLE}Next\n{TABLE}T (C),50\n{TABLE}"
    in_columns = "V,I,T (C),V,I,V,I,T (C)\n" + down(*FIRST, 20, *SECOND, *THIRD, 50)
    for text in (beside, below, in_columns):
        assert [curve.temperature for curve in read(text)] == [20, None, 50]


def test_padding_has_no_conditions_and_is_no_curve():
    for irradiance in (900, 900 + np.sin(99 * V)):
        (curve,) = read("V,I,G,Serial\n" + down(V, I, irradiance, 7) + "0,0,0,0\n" * 30)
        assert_sweeps([curve], FIRST)
        assert (curve.irradiance, curve.labels, curve.warnings) == (
            pytest.approx(900, abs=1),
            {"Serial": "7"},
            (),
        )


@pytest.mark.parametrize(
    "preamble",
    [
        "Step,3,of,140",
        "Temperature 3 of 5",
        "Kelvin,4",
        "OC,1",
        "Ambient\nTemperature (C),24",
        "# --- Weather data ---\n# Temperature: 24 C",
        "[Reference cell]\nCell temperature,31\nArea (cm2),4",
        "Reference cell: T = 31 C",
        "Ambient,Temperature,24",
        "Temperature: 24 C (ambient)",
        "Sensor,Temperature (C)\nAmbient,24",
        "Sun simulator temperature,35",
        "Operator,Temp\nPoints,40",
        "Name:,Temp:\nSteps:,40",
        "1,Operator\n2,Temperature (C)\n3,Remarks",
        "Annealed at 100 °C",
        "Measured on a film dried at 70 °C",
        "Measured at 24 °C ambient",
        "On a substrate with an area of 4 cm2",
    ],
)
def test_what_is_not_the_devices_condition(preamble):
    (curve,) = read(f"{preamble}\n\n{TABLE}")
    assert (curve.temperature, curve.area) == (None, None)


@pytest.mark.parametrize("line", ["Ambient temperature 24", "Annealing Temperature 100", "Substrate area 4"])
def test_a_key_between_spaces_is_read_whole(line):
    (curve,) = read(f"{line}\nV I\n" + down(V, I, separator=" "))
    assert (curve.temperature, curve.area) == (None, None)


@pytest.mark.parametrize(
    "preamble",
    [
        "Reference cell\nTemperature,31\nIrradiance,900\n\nModule\nTemperature,52",
        "Ambient\nTemperature,24\nModule temperature,52\nIrradiance,900",
        "Ambient\nTemperature,24\n\nTemperature,52\nIrradiance,900",
        "Reference cell,,Module\nTemperature,31,Temperature,52\nIrradiance,900",
        ",Reference cell,Module\nTemperature,31,52\nIrradiance,900",
        "Where,Temperature\nAmbient,24\nModule,52\n\nIrradiance,900",
        "Temperature,31\nCell temperature,52\nIrradiance,900",
        "Reference cell: RC-1\nTemperature: 31\n\nModule: X\nTemperature: 52\nIrradiance: 900",
        "Temperature (ambient),24\nTemperature (module),52\nIrradiance,900",
        "Outdoor weather test of 2 May\nTemperature,52\nIrradiance,900",
        "# Measured at 52 °C and 900 W/m2",
        "# Test conditions: 90 mW/cm2, 52 °C",
    ],
)
def test_the_devices_own_condition_is_found(preamble):
    (curve,) = read(f"{preamble}\n\n{TABLE}")
    assert (curve.temperature, curve.irradiance) == (52, 900)


def test_a_temperature_beside_a_humidity_is_used_with_a_note():
    (curve,) = read(f"Temperature,24\nHumidity,40\n{TABLE}")
    assert (curve.temperature, codes(curve)) == (24, ["doubtful-condition"])


def test_conditions_below_and_beside_each_curve():
    first = ["Temp", *[""] * 23]
    below = "V,I,V,I\n" + down(*FIRST, *SECOND) + "Temp,20,Temp,50\n"
    beside = "V,I,,,V,I,,\n" + down(*FIRST, first, [20, *first[1:]], *SECOND, first, [50, *first[1:]])
    for text in (below, beside):
        assert [curve.temperature for curve in read(text)] == [20, 50]


def test_conditions_under_the_header():
    curves = read("Voltage,a,b\nTemperature,20,50\n" + down(V, I, I / 2))
    assert [curve.temperature for curve in curves] == [20, 50]


def test_a_corrected_curve_was_not_measured_at_the_stated_conditions():
    beside = read("Temperature,45\nV meas,I meas,V STC,I STC\n" + down(*SECOND, *FIRST))
    below = read(f"Temperature,45\n{TABLE}\nSTC\nTemperature,25\n{TABLE}")
    assert [curve.temperature for curve in (*beside, *below)] == [45, 25, 45, None]
    assert read(f",Measured,STC\nTemperature,45,25\n{TABLE}")[0].temperature == 45


@pytest.mark.parametrize("gap", ["", "\n"])
def test_a_list_of_axes_is_no_header(gap):
    assert_sweeps(read(f"X axis,Voltage (V)\nY axis,Current (A)\n{gap}x,y\n" + down(V, I)), FIRST)


def test_lines_with_another_separator_are_not_lost_in_silence():
    (curve,) = read(HEADER + down(V[:10], I[:10]) + down(V[10:], I[10:], separator=";"))
    assert "mixed-separators" in codes(curve)


def test_one_unused_pixel_costs_no_other():
    assert [curve.name for curve in read("V,A,B,C\n" + down(V, I, 0, I / 2))] == ["A", "C"]


def test_columns_of_the_air_and_of_the_device():
    for header in (",,Ambient,Module\nV,I,Temp,Temp\n", "V,I,Temperature,Module temperature\n"):
        (curve,) = read(header + down(V, I, 24, 52))
        assert curve.temperature == 52
        assert curve.origin["temperature from"].startswith("column 4")


@pytest.mark.parametrize("sentence", ["Through a mask with an area of 400 mm2", "On our 4 cm² cell"])
def test_an_area_in_a_sentence(sentence):
    (curve,) = read(f"# {sentence}\nV (V),J (mA/cm2)\n" + down(V, 250 * I))
    assert_sweeps([curve], FIRST)
    assert codes(curve) == ["condition-from-sentence"]


def test_a_doubtful_area_is_quoted_with_its_option():
    (curve,) = read("# Cut to 400 mm2\nV (V),J (mA/cm2)\n" + down(V, 250 * I))
    assert curve.area is None
    assert all(words in curve.notes[0] for words in ("'Cut to 400 mm2'", "--area 4."))


@pytest.mark.parametrize(("preamble", "cure"), [("T: 150", -123.15), ("Cryostat run\nT: 60", -213.15)])
def test_a_temperature_that_may_be_kelvin(preamble, cure):
    assert f"--temperature {cure}." in read(f"{preamble}\n{TABLE}")[0].warnings[0]
    assert not read(f"{preamble}\n{TABLE}", temperature=cure)[0].warnings
    assert not read(f"{preamble} C\n{TABLE}")[0].warnings


@pytest.mark.parametrize(
    ("text", "command"),
    [
        ("G,T,Isc,Voc,Imp,Vmp\n" + down(1000 * V, 25, I, V, 0.9 * I, 0.8 * V), "Use pvcore calibrate"),
        (
            "G,Isc,Voc,Current at Pmax,Voltage at Pmax\n" + down(1000 * V, I, V, 0.9 * I, 0.8 * V),
            "Use pvcore calibrate",
        ),
        ("Irradiance,200,600,1000\nIsc,1.8,5.4,9\nVoc,36,38,39\nPmp,52,161,268\n", "Use pvcore calibrate"),
        ("Name,Isc,Voc,Imp,Vmp\nA,9,39,8.4,31\n", "Use pvcore datasheet"),
    ],
    ids=["matrix", "long names", "turned", "datasheet"],
)
def test_a_table_of_key_points_names_its_command(text, command):
    with pytest.raises(pvcore.InputError, match=f"table of key points.*{command}"):
        read(text)


def test_key_points_above_unnamed_points_are_no_such_table():
    assert_sweeps(read("Isc,Voc,Pmp\n0.5,0.62,0.24\n\n" + down(V, I)), FIRST)


BACK = V[::-1], 0.98 * I[::-1]
PAIRS = {
    "out and back": HEADER + down(V, I) + down(*BACK),
    "with swapped leads": HEADER + down(-V, -I) + down(-BACK[0], -BACK[1]),
    "named columns": "V,I_for,I_rev\n" + down(V, I, 0.98 * I),
    "letters": "V,If,Ir\n" + down(V, I, 0.98 * I),
    "unnamed pairs": "V,I,V,I\n" + down(V, I, *BACK),
    "named the other way round": "V rev,I rev,V fwd,I fwd\n" + down(V, I, *BACK),
    "a column": "Scan direction,V,I\n" + down("FW", V, I) + down("RV", V, 0.98 * I),
    "tables": f"Direction: forward\n{TABLE}Direction: reverse\n{TABLE}",
    "a hysteresis scan": "Hysteresis,1\nV,Current [1],Current [2]\n" + down(V, I, 0.98 * I),
}


@pytest.mark.parametrize("text", PAIRS.values(), ids=PAIRS)
def test_a_pair_of_sweeps(text):
    forward, reverse = read(text)
    assert (forward.labels["direction"], reverse.labels["direction"]) == ("forward", "reverse")
    assert forward.labels["pair"] == reverse.labels["pair"]


def test_each_device_has_its_own_pair():
    wide = "V,a_rev,f_rev,a_for,f_for\n" + down(V, I, I, I, I)
    long = "pixel,direction,V,I\n" + "".join(down(name, way, V, I) for way in ("rev", "fwd") for name in "af")
    for text in (wide, long):
        curves = read(text)
        assert [curve.labels["pair"] for curve in curves] == ["iv a", "iv f"] * 2
        assert [curve.labels["direction"] for curve in curves] == ["reverse"] * 2 + ["forward"] * 2


def test_sweeps_that_are_no_pair():
    assert read(TABLE)[0].labels == {}
    assert [curve.labels for curve in read("V,I rev 1,I rev 2\n" + down(V, I, I))] == [{}, {}]
    assert [curve.labels for curve in read("V,I,V,I\n" + down(V, I, BACK[0], BACK[1] / 5))] == [
        {"direction": "forward"},
        {"direction": "reverse"},
    ]


def test_numbered_currents_keep_their_headings():
    assert [curve.name for curve in read(PAIRS["a hysteresis scan"])] == ["Current [1]", "Current [2]"]


def test_the_origin_tells_programs_where_the_points_are():
    text = "# made today\nid,site,G (W/m2),T (K),V (mV),I (A)\n" + "".join(
        down(name, "roof", 900, 300, 1e3 * v, -i) for name, (v, i) in zip("abc", SWEEPS)
    )
    wanted = {"layout_kind": "down", "first_line": "3", "last_line": "74", "name_columns": "0"}
    wanted |= {
        "voltage_column": "4",
        "current_column": "5",
        "voltage_factor": "0.001",
        "current_factor": "-1.0",
    }
    wanted |= {"condition_columns": "irradiance:2", "label_columns": "1"}
    assert wanted.items() <= read(text)[1].origin.items()
