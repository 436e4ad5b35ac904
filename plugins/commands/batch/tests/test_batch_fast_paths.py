"""The fast reader must give what the ordinary reader gives, and the fast writer what Python's csv module gives."""

import collections
import csv
import io

import numpy as np
import pytest

import pvcore
from pvcore.toolkit.reports import spreadsheet_text
from pvcore_batch.csv_text import csv_lines
from pvcore_batch.fast_reader import find_form, read_fast
from pvcore_batch.layout import find_layout
from pvcore_batch.pieces import Piece, read_piece
from pvcore_batch.scanning import scan

POINTS = 20
LEADS = [
    ("curve", lambda k: [str(k + 1)]),
    ("serial|time", lambda k: [f"SN{k:04}", f"2025-03-01 {k // 60:02}:{k % 60:02}:00"]),
    ("time", lambda k: [f"2025-03-01T{k // 60:02}:{k % 60:02}:00"]),
    ("serial|lot|comment", lambda k: [f'"Módulo; {k}"', "north" if k % 3 else "south", ""]),
]
AXES = [
    ("voltage|current", 1, 1),
    ("U [mV]|I [mA]", 1e3, 1e3),
    ("V|I", 1, -1),
    ("Volts (V)|Current (mA)", 1, -1e3),
]
ODD_CELLS = ["", "N/A", "nan", "oops", "-9999", "9.9e37", "0", "1e400", "12 V", "250", "150", "forward", "01"]


def spoil(rng, curve, first_number):
    """Does to the rows of one curve something that instruments and people do."""
    at, column = rng.integers(len(curve)), rng.integers(len(curve[0]))
    odd, voltage = ODD_CELLS[rng.integers(len(ODD_CELLS))], first_number + 2
    match rng.integers(10):
        case 0 | 1:
            curve[at][column] = odd
        case 2 | 3:
            for row in curve:
                row[column] = odd
        case 4:
            curve.reverse()
        case 5:
            rng.shuffle(curve)
        case 6:
            for row in curve[-3:]:
                row[voltage : voltage + 2] = "0", "0"
        case 7:
            for row in curve:
                row[voltage + 1] = f"-{row[voltage + 1]}".removeprefix("--")
        case 8:
            del curve[rng.integers(2, POINTS) :]
        case 9:
            for row in curve[-4:]:
                row[voltage + 1] = "0"


def made_table(seed, sweeps):
    """The text of a table's start, and of later lines with a few spoilt curves."""
    rng = np.random.default_rng(seed)
    (lead, cells), (axes, volt, ampere) = LEADS[rng.integers(4)], AXES[rng.integers(4)]
    separator, decimal = [(",", "."), (";", ","), ("\t", ".")][rng.integers(3)]
    spell = [repr, "{:.5f}".format, "{:+.6E}".format, "{:.18e}".format][rng.integers(4)]
    conditions = ["irradiance|temperature", "G [W/m²]|T [°C]"][rng.integers(2)]
    has_power, end = rng.random() < 0.3, ["\n", "\r\n"][rng.integers(2)]
    curves = [
        [
            [
                *cells(k),
                *(spell(x).replace(".", decimal) for x in (g / 1.01, t / 1.01, volt * v, ampere * i)),
                *[f"{v * i:.3f}".replace(".", decimal)] * has_power,
            ]
            for g, t, v, i in points
        ]
        for k, points in enumerate(sweeps(70, points=POINTS, seed=seed))
    ]
    for k in rng.choice(np.arange(12, 70), rng.integers(3), replace=False):
        spoil(rng, curves[k], len(cells(0)))
    between = end * (rng.random() < 0.2)
    texts = ["".join(separator.join(row) + end for row in curve) + between for curve in curves]
    head = f"{lead}|{conditions}|{axes}{'|Power (W)' * has_power}{end}".replace("|", separator)
    return (head + "".join(texts[:12])).encode(), "".join(texts[12:]).encode()


def described(curve):
    messages = [(getattr(each, "code", None), each) for each in (*curve.notes, *curve.warnings)]
    conditions = curve.cells, curve.strings, curve.temperature, curve.irradiance, curve.area
    points = curve.voltage.tobytes(), curve.current.tobytes()
    return curve.name, dict(curve.labels), len(curve.notes), messages, conditions, curve.oriented, points


def test_both_readers_give_the_same_curves(sweeps):
    taken = collections.Counter()
    for seed in range(150):
        start, rest = made_table(seed, sweeps)
        reading = {"cells": 60, "temperature": 30.0} if seed % 5 == 0 else {}
        layout, text, curves = find_layout("made.csv", start, reading)
        form = find_form(Piece.of("made.csv", layout, text), curves, reading)
        piece = Piece.of("made.csv", layout, rest, skipped=text.count(b"\n"))
        found = form and read_fast(piece, form, reading)
        taken[bool(found)] += 1
        if found:
            slowly = read_piece(piece, reading)[0]
            assert list(map(described, found[0])) == list(map(described, slowly)), seed
    assert taken[True] > 110
    assert taken[False] > 3


def test_a_plain_table_is_mostly_kept_from_the_ordinary_reader(save, long_lines, monkeypatch):
    lines = long_lines(3000)
    lines[70_000] = lines[70_000].rpartition(",")[0] + ","
    save("line.csv", lines)
    read, counts = pvcore.read_curves, []
    monkeypatch.setattr(
        pvcore, "read_curves", lambda *a, **k: counts.append(len(got := read(*a, **k))) or got
    )
    found = pvcore.batch("line.csv", cells=60, jobs=1)
    assert (len(found), sum(counts) < 300) == (3000, True)
    assert "line 70001" in found["messages"][2333]


@pytest.mark.parametrize(
    "spell", [repr, "{:.18e}".format, "{:.16E}".format, "{:.19f}".format, "{:+.5f}".format]
)
def test_numbers_are_read_as_float_reads_them(spell):
    rng = np.random.default_rng(1)
    powers = 2.0 ** np.arange(-30, 30)
    numbers = rng.normal(size=20_000) * 10.0 ** rng.integers(-10, 3, 20_000)
    cells = list(
        map(spell, [*numbers.tolist(), *powers.tolist(), *np.nextafter(powers, 0).tolist(), -0.0, 1e300])
    )
    text = "".join(f"a,{cell},1\n" for cell in cells).encode()
    runs = scan(text, len(cells), 3, ",", ".", (1, 2), keys=1, most_runs=1)
    assert runs.voltage.tobytes() == np.array(list(map(float, cells))).tobytes()


def test_cells_are_written_as_the_csv_module_writes_them():
    rng = np.random.default_rng(2)
    edges = 10.0 ** np.arange(-12, 24)
    numbers = np.concatenate(
        [
            rng.normal(size=5000) * 10.0 ** rng.integers(-15, 20, 5000),
            rng.integers(2**63, size=1000).view(float),
            *(edges, np.nextafter(edges, 0), [0.0, -0.0, np.nan, np.inf, -np.inf, 5e-324]),
        ]
    )
    counts = np.where(numbers > 0, rng.integers(10**7, size=len(numbers)), np.nan)
    awkward = ["=1+1", "-3", "a,b", 'a"b', "two\nlines", " @x", "\ty", "é", "", None, "-"]
    texts = [[f"M{at}" for at in range(len(numbers))] for _ in awkward]
    for column, text in zip(texts, awkward):
        column[rng.integers(len(numbers))] = text
    ordinary = np.where(
        (abs(numbers) > 1e-4) & (abs(numbers) < 1e16) | (abs(numbers) < 1e-9), numbers, np.nan
    )
    expected = io.StringIO()
    csv.writer(expected).writerows(
        [
            *(None if each != each else each for each in (x, y, -y)),
            None if n != n else int(n),
            *(text and spreadsheet_text(text) for text in row),
        ]
        for x, y, n, *row in zip(numbers.tolist(), ordinary.tolist(), counts.tolist(), *texts)
    )
    columns = [numbers, ordinary, -ordinary, counts, *texts]
    found = csv_lines(columns, [each is counts for each in columns])
    assert found.decode().split("\r\n") == expected.getvalue().split("\r\n")
