"""Matrices as laboratories save them."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pvcore

KEYS = "i_sc", "v_oc", "i_mp", "v_mp"


@pytest.fixture
def frame(matrix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return pd.DataFrame(matrix())


def check(source, frame, **options):
    result = pvcore.calibrate(source, law="desoto", **options)
    found = result.to_dataframe().sort_values(["temperature", "irradiance"])
    columns = ["irradiance", "temperature", *(f"measured_{key}" for key in KEYS)]
    np.testing.assert_allclose(found[columns], frame, rtol=1e-9)
    return result


def saved(text, encoding="utf-8"):
    Path("lab.txt").write_text(text, encoding=encoding)
    return "lab.txt"


@pytest.mark.parametrize(
    ("headings", "scales", "offset"),
    [
        ("effective_irradiance;temp_cell;I_sc;V_oc;I_mp;V_mp", 1, 0),
        ("G [kW/m²];Tmod [K];Isc [mA];Uoc [mV];Impp [mA];Umpp [mV]", [1e-3, 1, 1e3, 1e3, 1e3, 1e3], 273.15),
        (
            "E in W/m2;Module Temp. (°F);Short-circuit current (Isc);Open circuit voltage;Ipm;Vpm",
            [1, 1.8, 1, 1, 1, 1],
            32,
        ),
        ("Suns;T;Isc_A;Voc_V;Current at Pmax (A);MPP voltage", [1e-3, 1, -1, 1, -1, 1], 273.15),
    ],
)
def test_spellings_and_units(frame, headings, scales, offset):
    written = frame * scales + [0, offset, 0, 0, 0, 0]
    text = written.to_csv(sep=";", decimal=",", index=False, header=headings.split(";"))
    check(saved(text, "utf-16"), frame, cells=60)


def test_a_report_with_other_tables_and_raw_columns_beside_the_corrected(frame):
    raw = (frame * 1.01).add_suffix(" raw")
    both = pd.concat(
        [raw, frame.add_suffix(" corrected"), frame["temperature"].rename("Ambient temp") * 0], axis=1
    )
    text = (
        "Module: X-17\nTechnology:,Amorphous on crystalline silicon\nCells in series,60\n\n"
        "G,T,Isc,Voc,Imp,Vmp\n1000,25,9,39,8,31\n200,25,2,36,1.6,30\n\nalpha,beta,gamma,NOCT\n0.04,-0.3,-0.4,45\n\n"
        f"{both.to_csv(index=False)}Mean,1,1,1,1,1,1,1,1,1,1,1,1\nNotes:,flashed twice\n"
    )
    result = check(saved(text), frame)
    assert (result.name, result.cells, result.technology) == ("X-17", 60, "HIT")
    assert "line 5: a smaller table of key points, with 2 rows" in " ".join(result.messages)


def test_units_in_a_row_of_their_own_or_in_a_list_above(frame):
    body = (frame * [1, 1, 1e3, 1, 1e3, 1]).to_csv(index=False)
    heading, rows = body.split("\n", 1)
    check(saved(f"{heading}\nW/m2,°C,mA,V,mA,V\n{rows}"), frame, cells=60)
    check(saved(f"column,type,unit\ni_sc,float,mA\ni_mp,float,mA\n\n{body}"), frame, cells=60)


@pytest.mark.parametrize("turned", [False, True])
def test_a_block_for_each_key_point(frame, turned):
    blocks = []
    for key, title in zip(KEYS, ("Isc [A]", "Voc [V]", "Imp [A]", "Vmp [V]")):
        block = frame.pivot(index="irradiance", columns="temperature", values=key).add_suffix(" °C")
        blocks.append(f"{title}\n{(block.T if turned else block).to_csv(na_rep='NA')}")
    check(saved("\n".join(blocks)), frame, cells=60)


def test_a_sheet_or_a_file_for_each_temperature(frame):
    book = openpyxl.Workbook()
    for heat, part in frame.groupby("temperature"):
        part.to_csv(f"at-{heat:g}.csv", index=False)
        sheet = book.create_sheet(f"{heat:g} C")
        for row in [list(part), *part.to_numpy().tolist()]:
            sheet.append(row)
    book.save("lab.xlsx")
    check("lab.xlsx", frame, cells=60)
    check(sorted(Path().glob("at-*.csv")), frame, cells=60)


def test_unusable_rows_are_named_and_the_rest_are_used(frame):
    frame.loc[2, "v_mp"], frame.loc[5, "i_mp"], frame.loc[8, "temperature"] = np.nan, 99.0, np.nan
    frame["Pmax"] = frame.i_mp * frame.v_mp * np.where(frame.index == 11, 10, 1)
    result = pvcore.calibrate(saved(frame.to_csv(index=False)), cells=60)
    assert [each.code for each in result.diagnostics[:4]] == ["stated-power-differs", *["rows-unusable"] * 3]
    assert (
        "Row 3 (400 W/m², 15 °C) cannot be used, since a key point is missing. See lab.txt, line 4."
        in result.messages
    )
    assert (len(result.rows["row"]), result.errors["p_mp"]["rms"] < 1e-6) == (19, True)


@pytest.mark.parametrize(
    ("change", "arguments", "status", "message"),
    [
        (lambda text: text, (), 1, "Give --cells"),
        (
            lambda text: text.replace("temperature", "air temperature"),
            ("--cells", 60),
            1,
            "no heading was found for temperature",
        ),
        (lambda text: text.replace("v_mp", "v_mp,Vmpp"), ("--cells", 60), 1, "both give v_mp"),
        (
            lambda text: text.replace("400.0,15.0", "4oo1,15.0"),
            ("--cells", 60),
            1,
            "line 4, column 1: '4oo1'",
        ),
        (lambda text: "\n".join(text.split("\n")[:2]), ("--cells", 60), 1, "pvcore fit or pvcore datasheet"),
        (
            lambda text: "V,I\n0,8\n10,7.9\n20,7.8\n26,7.4\n30,4\n33,0\n",
            ("--cells", 60),
            1,
            "no curve states its irradiance",
        ),
        (lambda text: text, ("--cells", 60, "--law", "pvsist"), 2, "Did you mean 'pvsyst'"),
        (lambda text: text, ("--cells", 60, "--exclude", "23"), 2, "from 1 to 22"),
        (lambda text: text, ("--cells", 60, "--technology", "cheese"), 2, "Unknown technology"),
    ],
)
def test_a_refusal_names_the_cure(cli, frame, change, arguments, status, message):
    run = cli("calibrate", saved(change(frame.to_csv(index=False))), *arguments)
    assert (run.exit_code, message in run.stderr) == (status, True), run.stderr


def test_datasheet_points_to_calibrate(cli, frame):
    for arguments in (("--cells", 60), ()):
        assert "pvcore calibrate" in cli("datasheet", saved(frame.to_csv(index=False)), *arguments).stderr
    named = frame.assign(name=[f"module {number}" for number in range(22)], irradiance=1000, temperature=25)
    assert "calibrate" not in cli("datasheet", saved(named.to_csv(index=False))).stderr
