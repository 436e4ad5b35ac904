import io
import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pvcore
import pvcore.testing
from pvcore.toolkit.reading import Source

test_contract = pvcore.testing.contract_tests("reader", "datasheet-table")
test_contract_of_records = pvcore.testing.contract_tests("reader", "datasheet-record")

FIELDS = ("i_sc", "v_oc", "i_mp", "v_mp", "cells", "alpha_sc", "beta_voc", "gamma_pmp")
MODULES = {
    "Sönne": (8.21, 32.9, 7.61, 26.3, 54, 0.00318, -0.123, -0.45),
    "Beta-2": (3.45, 21.7, 3.15, 17.4, 36, 0.0014, -0.076, -0.5),
}
FIRST = MODULES["Sönne"]
HEADINGS = [
    FIELDS,
    ("Isc", "Voc", "Impp", "Vmpp", "Ns", "Alpha", "Beta", "Gamma"),
    ("I_sc_ref", "V_oc_ref", "I_mp_ref", "V_mp_ref", "N_s", "alpha_sc", "beta_oc", "gamma_r"),
    ("Kurzschlussstrom", "Uoc", "Impp", "Umpp", "Zellen", "TK Isc", "TK Uoc", "TK Pmpp"),
    (
        *("Short-circuit current (Isc)", "Open circuit voltage", "Current at Pmax", "Maximum power voltage"),
        *("No. of cells", "Temperature coefficient of Isc", "Voc temp. coeff.", "Temp. coefficient (Pmax)"),
    ),
]
UNITS = [
    [("A", 1), ("mA", 1e3)], [("V", 1), ("mV", 1e3)], [("A", 1), ("mA", 1e3)], [("V", 1)], [("", 1)],
    [("A/K", 1), ("mA/°C", 1e3)], [("V/°C", 1), ("mV/K", 1e3)], [("%/K", 1), ("1/K", 0.01)],
]  # fmt: skip
TABLE = "name,isc,voc,imp,vmp,cells\n"


def read(text, name="modules.csv", **options):
    return pvcore.read_datasheets(Source(name, text.encode() if isinstance(text, str) else text), **options)


def values(sheet):
    return tuple(getattr(sheet, field) for field in FIELDS)


def saved_in_some_way(chance):
    separator = chance.choice(",;\t|")
    mark = "." if separator == "," else chance.choice(".,")
    where, minus = chance.choice(["heading", "row", "cell"]), chance.choice("-−")
    case, shape = (
        chance.choice([str, str.upper, str.lower]),
        chance.choice(["{} ({})", "{} [{}]", "{} in {}"]),
    )
    columns = [["Name", *[""] * (where == "row"), *MODULES]]
    for index, (heading, units) in enumerate(zip(chance.choice(HEADINGS), UNITS)):
        unit, scale = chance.choice(units)
        cells = [
            f"{each[index] * scale:.10g}".replace(".", mark).replace("-", minus) for each in MODULES.values()
        ]
        heading = case(shape.format(heading, unit) if where == "heading" and unit else heading)
        cells = [f"{cell} {unit}" for cell in cells] if where == "cell" else cells
        columns.append([heading, *[unit] * (where == "row"), *cells])
    chance.shuffle(columns)
    rows = columns if chance.random() < 0.3 else list(zip(*columns))
    quote = chance.choice(["{}", '"{}"', " {} "])
    lines = [separator.join(map(quote.format, row)) + separator * chance.randrange(2) for row in rows]
    lines = [line for each in lines for line in [each, *[""] * (chance.random() < 0.2)]]
    lines = [*chance.choice([[], ["Module list 2026", ""], ["# exported"]]), *lines]
    encodings = ["utf-8", "utf-8-sig", "utf-16", *["cp1252"] * (minus == "-")]
    return chance.choice(["\n", "\r\n", "\r"]).join(lines).encode(chance.choice(encodings))


def test_any_ordinary_variation_gives_the_same_sheets():
    for seed in range(400):
        content = saved_in_some_way(random.Random(seed))
        sheets = read(content)
        assert [sheet.name for sheet in sheets] == list(MODULES), content
        for sheet, expected in zip(sheets, MODULES.values()):
            assert values(sheet) == pytest.approx(expected), (sheet.refusal, content)


SEEDS = [
    saved_in_some_way(random.Random(1)),
    saved_in_some_way(random.Random(4)),
    json.dumps({"modules": [dict(zip(FIELDS, FIRST))]}).encode(),
    "\n".join(f"{field} = {value}" for field, value in zip(FIELDS, FIRST)).encode(),
    b"PVObject_=pvModule\nNCelS=54\nIsc=8.21\nVoc=32.9\nImp=7.61\nVmp=26.3\nmuISC=3.18\n",
]
SPLICED = st.builds(
    lambda seed, at, cut, extra: seed[: at % len(seed)] + extra + seed[at % len(seed) + cut :],
    st.sampled_from(SEEDS),
    st.integers(0, 999),
    st.integers(0, 20),
    st.binary(max_size=6) | st.text('0e9-.,;"[]{}=\n\t ', max_size=6).map(str.encode),
)


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.binary(max_size=300) | SPLICED)
def test_arbitrary_bytes_end_in_sheets_or_a_message(content):
    try:
        results = pvcore.datasheet(read(content))
    except pvcore.InputError as error:
        assert "modules.csv" in str(error)  # noqa: PT017
    else:
        assert all(result.messages or result.parameters for result in results)


def test_a_workbook():
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Cover page"])
    sheet = book.create_sheet("Modules")
    for row in (["Model", *FIELDS], ["Sönne", *FIRST]):
        sheet.append(row)
    book.save(file)
    assert [values(each) for each in read(file.getvalue(), "a.xlsx")] == [FIRST]


def test_sams_three_heading_rows():
    (sheet,) = read(
        "Name,STC,PTC,N_s,I_sc_ref,V_oc_ref,I_mp_ref,V_mp_ref,alpha_sc,beta_oc,T_NOCT,gamma_r\n"
        "Units,,,,A,V,A,V,A/K,V/K,C,%/K\n"
        "[0],,,cec_n_s,cec_i_sc_ref,cec_v_oc_ref,cec_i_mp_ref,cec_v_mp_ref,cec_a,cec_b,cec_t,cec_g\n"
        "One,200.1,180,54,8.21,32.9,7.61,26.3,0.00318,-0.123,47,-0.45\n"
    )
    assert (values(sheet), sheet.noct, sheet.doubts()) == (FIRST, 47, [])


def test_units_to_the_right_of_their_values():
    (sheet,) = read("Parameter,Value,Unit\nIsc,8210,mA\nVoc,32.9,V\nImp,7610,mA\nVmp,26.3,V\nCells,54,\n")
    assert values(sheet)[:5] == pytest.approx(FIRST[:5])


def test_bad_rows_keep_their_places_and_name_their_lines():
    rows = [
        "a,8.2,33,7.6,26,54",
        "b,8.2,33,x,26,54",
        "c,n/a,n/a,,,",
        "d,1,8.2,33,7.6,26,54",
        "e,8.2,33,7.6,26,54",
    ]
    sheets = read(TABLE + "\n".join([*rows, "Total,16.4,66,15.2,52,108", "Exported today"]))
    assert [sheet.name for sheet in sheets] == list("abcde")
    assert "line 3: i_mp is 'x'" in sheets[1].refusal
    assert "line 4: No value is given for i_sc" in sheets[2].refusal
    assert "line 5: It has 7 cells under 6 headings" in sheets[3].refusal
    assert not sheets[0].refusal + sheets[4].refusal


def test_a_second_table_brings_its_own_headings():
    first, second = read(TABLE + "a,8.2,33,7.6,26,54\n\nname,voc,isc,vmp,imp,cells\nb,33,8.2,26,7.6,54\n")
    assert values(first) == values(second)


def test_flags_fill_in_and_win():
    (sheet,) = read("isc,voc,imp,vmp\n8.2,33,7.6,26\n", cells=54, irradiance=800)
    assert (sheet.cells, sheet.irradiance, sheet.warnings) == (54, 800, ())


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Data at 800 W/m2\n" + TABLE + "a,8.2,33,7.6,26,54", "800 W/m²"),
        (TABLE + "a NOCT,8.2,33,7.6,26,54", "NOCT"),
        ("isc,voc,imp,vmp,cells,Voc drift (%/K)\n8.2,33,7.6,26,54,-0.3", "Voc drift"),
    ],
)
def test_what_may_have_been_misunderstood_draws_a_warning(text, warning):
    assert warning in read(text)[0].warnings[0]


RECORD = dict(zip(FIELDS, FIRST))
POINTS = "Isc = 8.21\nVoc = 32.9\nImp = 7.61\nVmp = 26.3\n"
RATES = 'alpha = "3.18 mA/K"\nbeta = "-123mV/°C"\ngamma = "-0.45%/K"\n'


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"name": "One"} | RECORD),
        json.dumps([{"name": "One"} | RECORD]),
        json.dumps({"One": RECORD}),
        json.dumps({"One": RECORD | {"i_sc": {"value": 8210, "unit": "mA"}, "noct": None}}),
        f'name = "One"\ncells = 54\n{POINTS}{RATES}',
        f'cells = 54\n[[module]]\nname = "One"\n{POINTS}{RATES}',
        f'name = "One"\ncells = 54\n[stc]\n{POINTS}[noct]\nIsc = 6.6\n[coefficients]\n{RATES}',
        f'[One]\ncells = 54\n{POINTS}[One.temperature_coefficients]\nIsc = "3.18mA/K"\nVoc = -123\nPmax = -0.45',
    ],
)
def test_records_in_their_usual_shapes(text):
    (sheet,) = read(text)
    assert (sheet.name, values(sheet)) == ("One", pytest.approx(FIRST))


def test_one_records_coefficients_do_not_reach_its_neighbour():
    _, second = read(f"cells = 54\n[a]\n{POINTS}{RATES}[b]\n{POINTS}bta = -0.123")
    assert (second.cells, second.beta_voc) == (54, None)
    assert "bta" in second.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("voltage,current\n0,8\n30,0\n", "use pvcore fit"),
        ("isc,voc,imp,cells\n8.2,33,7.6,54\n", "no heading was found for v_mp"),
        ("isc,voc,imp,vmp\n8.2,33,7.6,26\n", "give --cells"),
        ("isc,voc,imp,vmp,Isc (A)\n1,2,3,4,5\n", "both give i_sc"),
        ("isc,voc,imp,vmp\nkA,V,A,V\n1,2,3,4\n", "line 2: the unit 'kA'"),
        ("isc" + ",8.2" * 10_000 + "\nvoc,33\nimp,7.6\nvmp,26\n", "limit of 10,000 columns"),
        (POINTS + "beta = -0.27%/K", "not valid TOML.*line 5"),
        ('{"isc": 1, "isc": 2}', "twice"),
        ('{"schema_version": 1, "fits": []}', "pvcore simulate"),
        ('{"a":' * 5000, "not valid JSON"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_names_its_cause(text, message):
    with pytest.raises(pvcore.InputError, match=message):
        read(text)
