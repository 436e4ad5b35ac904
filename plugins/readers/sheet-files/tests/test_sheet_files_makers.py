"""Datasheet tables as makers print them, in several languages."""

import json

import pytest

import pvcore
from pvcore.toolkit.reading import Source

KEY_VALUES = (13.9, 37.4, 13.1, 31.3)


def read(text, encoding="utf-8"):
    return pvcore.read_datasheets(Source("modules.csv", text.encode(encoding)))


def key_values(sheet):
    return sheet.i_sc, sheet.v_oc, sheet.i_mp, sheet.v_mp


def rows(form):
    return "".join(form.format(*row) + "\n" for row in zip(("Isc", "Voc", "Imp", "Vmp"), KEY_VALUES))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("隆基 乐叶", "gbk"),
        ("晶科", "gbk"),
        ("Хевел 410", "cp1251"),
        ("ФСМ-410", "cp1251"),
        ("한화", "cp949"),
        ("シャープ", "cp932"),
        ("Größe Été", "cp1252"),
    ],
)
def test_a_short_name_in_a_legacy_code_page(name, encoding):
    assert read(f"Name,Isc,Voc,Imp,Vmp,Ns\n{name},13.9,37.4,13.1,31.3,54\n", encoding)[0].name == name


@pytest.mark.parametrize(
    "headings",
    [
        "Icc (A),Vco (V),Courant à puissance maximale,Tension à Pmax,Nombre de cellules",
        "Corriente de cortocircuito,Tensión de circuito abierto,Imp,Tensión a máxima potencia,Número de células",
        "Isc,Uoc,Strom im MPP Impp [A],Spannung im MPP Umpp [V],Anzahl Zellen",
        "短路电流 Isc (A),开路电压 Voc (V),工作电流,峰值电压,电池片数",
        "Isc,Voc,Opt. Operating Current (Imp),Opt. Operating Voltage (Vmp),No. of cells",
    ],
)
def test_headings(headings):
    (sheet,) = read(f"{headings}\n13.9,37.4,13.1,31.3,54 (6 x 9)\n")
    assert (*key_values(sheet), sheet.cells) == (*KEY_VALUES, 54)


def test_a_column_of_remarks_is_no_module():
    sheets = read("Model,A,B,Remarks\n" + rows("{0},{1},{1},±3 %") + "Cells,54,54,half cut\n")
    assert [(sheet.name, key_values(sheet)) for sheet in sheets] == [("A", KEY_VALUES), ("B", KEY_VALUES)]


def test_a_merged_cell_holds_for_every_module():
    _, second = read("Model,A,B\n" + rows("{0},{1},{1}") + "Cells,54,\nGamma,-0.35%/K,\nNOCT,45,n/a\n")
    assert (second.cells, second.gamma_pmp, second.noct) == (54, -0.35, None)
    assert "one value of cells, gamma_pmp" in second.notes[0]


def test_a_column_at_noct_is_named_and_doubted():
    first, second = read("Model,A,\n,STC,NOCT\n" + rows("{0},{1},{1}") + "Cells,54,\n")
    assert (first.name, second.name) == ("A", "A NOCT")
    assert second.warnings
    assert not first.warnings


def test_values_at_noct_below_the_standard_ones_are_not_used():
    (sheet,) = read("Model,A\n" + rows("{},{}") + "Cells,54\nData at NOCT,\n" + rows("{},9"))
    assert key_values(sheet) == KEY_VALUES


@pytest.mark.parametrize("column", [list, lambda values: dict(enumerate(values))])
def test_json_stored_by_columns(column):
    names = ("Isc", "Voc", "Imp", "Vmp", "Ns")
    sheets = read(json.dumps({name: column([value] * 2) for name, value in zip(names, (*KEY_VALUES, 54))}))
    assert list(map(key_values, sheets)) == [KEY_VALUES] * 2
