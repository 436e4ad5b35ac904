"""Seeded properties: a curve survives any ordinary way of saving it, and no bytes end in a crash."""

import io
import random

import numpy as np
import openpyxl
import pvlib
import pytest

import pvcore
from pvcore.toolkit.reading import Source

SEEDS = 300


def device(rng):
    """A curve from 1 µA to 20 A with 12 to 300 points, by pvlib, perhaps noisy or rounded."""
    photocurrent, thermal = (
        10 ** rng.uniform(-6, 1.3),
        rng.uniform(1, 2) * rng.choice([1, 36, 72, 264]) * 0.0257,
    )
    v_oc = thermal * rng.uniform(12, 28)
    scale = v_oc / photocurrent
    circuit = (
        photocurrent,
        photocurrent / np.expm1(v_oc / thermal),
        scale * 10 ** rng.uniform(-3, -1),
        scale * rng.choice([10 ** rng.uniform(0.7, 3), 1e12]),
        thermal,
    )
    start, stop = rng.choice([0, 0, -0.3, 0.1]), rng.choice([1, 1, 0.9, 1.05])
    voltage = np.linspace(start, stop, int(12 * 25 ** rng.random())) * pvlib.pvsystem.v_from_i(0, *circuit)
    current = pvlib.pvsystem.i_from_v(voltage, *circuit)
    current = current + rng.choice([0, 10 ** rng.uniform(-5, -2)]) * photocurrent * rng.normal(
        size=len(voltage)
    )
    if rng.random() < 0.3:
        current = np.round(current, rng.integers(2, 5) - int(np.floor(np.log10(photocurrent))))
    return voltage, current


def saved(rng, voltage, current):
    """The curve as some program might save it."""
    pick = random.Random(int(rng.integers(2**32))).choice
    (volts, volt), (amperes, ampere) = (
        pick([(1, "V"), (1e3, "mV")]),
        pick([(1, "A"), (1e3, "mA"), (1e6, "µA")]),
    )
    names = pick([("Voltage", "Current"), ("U", "I"), ("Spannung", "Stromstärke"), ("V", "I")])
    style = pick(["{} ({})", "{} [{}]", "{}/{}", "{}_{}", "{} in {}", None])
    header = (
        [[style.format(*part) for part in zip(names, (volt, ampere))]] if style else [names, [volt, ampere]]
    )
    case = pick([str, str, str.lower, lambda text: text.upper().replace("Μ", "µ")])
    rows = [[case(text) for text in row] for row in header]
    rows += np.c_[voltage * volts, current * amperes * pick([1, -1])].tolist()
    if pick([True, False]):
        rows = [row[::-1] for row in rows]
    for _ in range(pick([0, 0, 1, 5])):
        rows.insert(pick(range(len(header), len(rows))), [])
    titles = [
        ["Flash test, line 2"],
        ["Date", "2024-05-01 10:00"],
        [],
        ["Operator: José"],
        ["Points", len(voltage)],
    ]
    rows = titles[: pick(range(6))] + rows + pick([[], [], [[], ["End of data"]]])
    if pick(range(10)) == 0:
        book, content = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(content)
        return content.getvalue()
    separator, quote = pick([",", ", ", ";", "\t", " ", "   "]), pick(["", "", '"'])
    decimal = pick([".", ","]) if quote or "," not in separator else "."
    encoding = pick(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850", "mac_roman"]
    )
    minus, digits = pick(["-", "−"]) if "utf" in encoding else "-", pick(["{!r}", "{:.14E}"])

    def cell(value):
        is_number = isinstance(value, float)
        text = digits.format(value).replace(".", decimal).replace("-", minus) if is_number else value
        return f"{quote}{text}{quote}"

    end = pick(["", "", separator]) + pick(["\n", "\r\n", "\r"])
    return "".join(separator.join(map(cell, row)) + end for row in rows).encode(encoding)


def read_plain(voltage, current, header="voltage,current"):
    text = "\n".join([header, *(f"{v!r},{i!r}" for v, i in np.c_[voltage, current].tolist())])
    return pvcore.read_curves(Source("iv.csv", text.encode()))


def test_any_ordinary_saving_gives_the_same_points():
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        voltage, current = device(rng)
        (curve,) = pvcore.read_curves(Source(f"{seed}.dat", saved(rng, voltage, current)))
        np.testing.assert_allclose(curve.voltage, voltage, rtol=1e-13, err_msg=curve.name)
        np.testing.assert_allclose(curve.current, current, rtol=1e-13, err_msg=curve.name)
        assert not curve.warnings


@pytest.mark.parametrize("order", ["rising", "falling", "shuffled", "repeated", "doubled"])
def test_ordinary_curves_keep_every_point(order):
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        voltage, current = device(rng)
        index = np.arange(len(voltage))
        index = {
            "rising": index,
            "falling": index[::-1],
            "shuffled": rng.permutation(index),
            "repeated": np.tile(index, 3),
            "doubled": index.repeat(2),
        }[order]
        (curve,) = read_plain(voltage[index], current[index])
        assert (curve.notes, curve.warnings) == ((), ()), seed
        np.testing.assert_array_equal(curve.voltage, voltage[index])
        np.testing.assert_array_equal(curve.current, current[index])


def test_without_a_header_voltage_first_is_read_and_current_first_is_questioned():
    for seed in range(SEEDS):
        voltage, current = device(np.random.default_rng(seed))
        np.testing.assert_array_equal(read_plain(voltage, current, "")[0].current, current)
        with pytest.raises(pvcore.InputError, match="--columns"):
            read_plain(current, voltage, "")


PIECES = [
    *(bytes([byte]) for byte in b'\n\n\r,,;\t "#[]()-.e0123456789\0\xff\xb5'),
    *(
        b"V,I\n",
        b"curve,",
        b"Voltage",
        b"J (mA/cm2)",
        b"0,0\n",
        b"1e308",
        b"1e-320",
        b"nan",
        b"Area,0\n",
        b" mA",
    ),
    *(
        b"Isc,1\n",
        b"T=1e99\n",
        b"Label1:V\n",
        b"0,1,2,3,4,5,6,7,8\n",
        b"[1,2,3,4]",
        b"\xff\xfe",
        b"PK\x03\x04",
    ),
]


def mangled(seed):
    rng, draw = np.random.default_rng(seed), random.Random(seed)
    if seed % 4 == 0:
        return draw.randbytes(draw.choice([1, 10, 1000]))
    if seed % 4 == 1:
        return b"".join(draw.choices(PIECES, k=draw.choice([5, 50, 500])))
    content = bytearray(saved(rng, *(values[:: len(values) // 12] for values in device(rng))))
    for _ in range(draw.choice([1, 3, 30])):
        start = draw.randrange(len(content) + 1)
        content[start : start + draw.choice([0, 1, 40])] = draw.choice(PIECES)
    return bytes(content)


def test_arbitrary_bytes_end_in_curves_or_a_message():
    refusals = []
    for seed in range(4 * SEEDS):
        try:
            pvcore.read_curves(Source(f"{seed}.bin", mangled(seed)))
        except pvcore.InputError as error:
            refusals.append((seed, str(error)))
    assert SEEDS < len(refusals) < 4 * SEEDS
    assert all(message.startswith(f"{seed}.bin") and len(message) < 1500 for seed, message in refusals)
