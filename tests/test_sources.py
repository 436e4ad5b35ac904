"""Opening files, choosing readers, and the reading toolkit."""

import os
import subprocess
import sys

import pytest

import pvcore
from pvcore.io import sources
from pvcore.plugin import registry
from pvcore.toolkit.reading import Source, decode, parse_number

TABLE = "curve,voltage,current\n" + "".join(
    f"{name},{volts},{amperes}\n"
    for name in ("north", "7", "south")
    for volts, amperes in enumerate((3, 3, 2, 0))
)
SOURCE = Source("iv.csv", TABLE.encode())


@pytest.fixture
def add_reader(monkeypatch):
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))
    monkeypatch.setattr(registry, "_loaded", dict(registry._loaded))
    monkeypatch.setattr(sources, "_warned", set())
    return lambda **fields: pvcore.register("mine", pvcore.Reader(**{"gives": "curves", **fields}))


@pytest.mark.parametrize(
    ("text", "decimal", "number"),
    [
        ("−1,5E−3", ".", -0.0015),
        ("1,234", ".", 1234),
        ("1,234", ",", 1.234),
        ("1.234", ",", 1234),
        ("0.234", ",", 0.234),
        ("1.234,5", ".", 1234.5),
        ("1,234,567.5", ",", 1234567.5),
        ("1\u202f234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("2.5D-3", ".", 0.0025),
        ("2×10^3", ".", 2000),
        *(
            (text, ".", None)
            for text in ("", ".", "nan", "1e999", "1_0", "1.2.3", "01.02.2024", "1 2", "5 V")
        ),
    ],
)
def test_parse_number(text, decimal, number):
    assert parse_number(text, decimal) == number


@pytest.mark.parametrize(
    ("header", "encodings"),
    [
        ("I [µA], 25 °C", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1", "cp850"]),
        ("Stromstärke", ["cp1252"]),
        ("Напряжение;Ток", ["cp1251"]),
        ("Результаты измерения солнечного элемента", ["cp1251"]),
        ("电压,电流", ["gb18030"]),
        ("電圧,電流", ["cp932"]),
    ],
)
def test_decode(header, encodings):
    for encoding in encodings:
        assert decode(f"{header}\r\n1,2\r3,4\n".encode(encoding)) == f"{header}\n1,2\n3,4\n"


def test_binary_files_are_not_text():
    with pytest.raises(pvcore.InputError, match=r"plot.png: no installed reader"):
        pvcore.read_curves(Source("plot.png", b"\x89PNG\r\n\x1a\n" + bytes(range(256))))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("rtc-frnace", "no such file. Did you mean 'rtc-france'?"),
        ("modul.csv", "Did you mean 'module.csv'?"),
        ("module", "Did you mean 'module.csv'?"),
        ("nowhere/x.csv", "Check the folder nowhere"),
        ("module.csv", "module.csv is empty"),
        (".", "is a folder"),
    ],
)
def test_what_cannot_be_opened(cli, tmp_path, name, message):
    (tmp_path / "module.csv").write_text("\n")
    result = cli("inspect", name)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr


def test_size_limit(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MAX_BYTES", 50)
    (tmp_path / "iv.csv").write_text(TABLE)
    for name in ("iv.csv", "-", *filter(os.path.exists, ["/dev/zero"])):
        assert "larger than the limit" in cli("inspect", name, stdin=TABLE).stderr


@pytest.mark.parametrize(("wanted", "name"), [("south", "south"), ("7", "7"), (1, "north"), ("SOU", "south")])
def test_one_curve_of_many(wanted, name):
    assert [curve.name for curve in pvcore.read_curves(SOURCE, curve=wanted)] == [name]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curve": "0"}, "matches no curves"),
        ({"curve": "th"}, "matches 2 curves"),
        ({"colums": "1,2"}, "Did you mean 'columns'"),
        ({"sign": "minus"}, "Unknown sign"),
        ({"area": -1}, "--area must be"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(pvcore.UsageError, match=message):
        pvcore.read_curves(SOURCE, **options)


@pytest.mark.parametrize(
    "fields",
    [
        {"claims": lambda source: 1 / 0, "read": lambda source, options: []},
        {"claims": lambda source: None, "read": lambda source, options: []},
        {"claims": lambda source: 99, "read": lambda source, options: 1 / 0},
        {"claims": lambda source: 99, "read": lambda source, options: ["not a curve"]},
    ],
)
def test_a_broken_reader_is_named_and_stops_no_other(add_reader, caplog, fields):
    add_reader(**fields)
    assert len(pvcore.read_curves(SOURCE)) == 3
    assert "The reader 'mine' raised" in caplog.text


def test_a_crash_is_reported_if_no_other_reader_succeeds(add_reader):
    add_reader(claims=lambda source: 99, read=lambda source, options: 1 / 0)
    with pytest.raises(pvcore.PluginError, match="'mine' raised ZeroDivisionError"):
        pvcore.read_curves(Source("own.bin", b"own format"))


def test_a_reader_can_serve_a_datasheet_by_name(add_reader):
    sheet = pvcore.Datasheet(i_sc=3, v_oc=20, i_mp=2.8, v_mp=17, cells=36)
    add_reader(
        gives="datasheets",
        claims=lambda source: 99 * (source == Source("XY-1/Z", b"")),
        read=lambda *_: [sheet],
    )
    assert pvcore.read_datasheets("XY-1/Z") == [sheet]
    with pytest.raises(pvcore.InputError, match="no such file"):
        pvcore.read_datasheets("unheard-of.csv")


def test_reading_imports_nothing_heavy(tmp_path):
    (tmp_path / "iv.csv").write_text(TABLE)
    script = "import sys, pvcore; pvcore.read_curves(sys.argv[1]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "iv.csv"], capture_output=True, text=True, check=True
    )
    assert not {"numba", "scipy", "openpyxl", "charset_normalizer", "pyarrow"} & set(done.stdout.split())
