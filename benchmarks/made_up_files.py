"""Seeded files as instruments and people save them, each with the curves and conditions that went in."""

import io
import json
import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Rows = list[list[Any]]

SAMPLES = [
    "WAFER_A_b3",
    "MA_cell",
    "FA_MA_2",
    "UV_treated",
    "S1_V_2",
    "pA3",
    "Si_I",
    "K_doped",
    "m_A",
    "batch7",
]
NAMES = [("V", "I"), ("Voltage", "Current"), ("U", "I"), ("Spannung", "Strom"), ("Bias", "Current")]
KEYS = {
    "temperature": ["Temperature", "Cell temperature", "Module temp", "T", "Temperatur", "T_cell"],
    "irradiance": ["Irradiance", "Intensity", "G", "Einstrahlung", "Light intensity"],
    "area": ["Area", "Active area", "Cell area", "Mask area"],
}
UNITS = {
    "temperature": [("°C", 1, 0), ("C", 1, 0), ("degC", 1, 0), ("K", 1, 273.15), ("°F", 1.8, 32)],
    "irradiance": [("W/m2", 1, 0), ("W/m²", 1, 0), ("mW/cm2", 0.1, 0), ("suns", 1e-3, 0)],
    "area": [("cm2", 1, 0), ("cm²", 1, 0), ("mm2", 100, 0), ("m2", 1e-4, 0)],
}
DISTRACTIONS: list[Rows] = [
    [["Batch run", 1, "step", 3, "of", 140]],
    [["Sample 2 of 12"]],
    [["Date", "Sun 12 May 2024"]],
    [["Kelvin", 1]],
    [["Operator", "A. Volta"]],
    [["Ambient temperature (C)", 19.5]],
    [["Ambient", "Temperature (C)", 17.5]],
    [["Annealing temperature: 150 C"]],
    [["Dried at 70 °C before the test"]],
    [["Substrate area (cm2)", 6.25]],
    [["Lamp: temperature 61 C"]],
    [["Temperature coefficient (%/K)", -0.4]],
    [["Reference cell: T = 31.5 C"]],
    [["Operator", "Temp"], ["Points", 40]],
    [["Temp:", ""], ["Delay (ms)", 20]],
    [[], ["Ambient"], ["Temperature (C)", 12.5], ["Humidity (%)", 40], []],
    [[], ["[Reference cell]"], ["Temperature (C)", 33.5], ["Area (cm2)", 3.9], ["Isc (A)", 0.123], []],
    [[], ["Weather station"], ["Temperature: 8.5 °C"], ["Wind (m/s)", 2], []],
    [[], ["Nameplate"], ["Temperature (C)", 25.5], ["Irradiance (W/m2)", 999], ["Voc (V)", 77.7], []],
    [["Start (V)", -0.2], ["Stop (V)", 1.2], ["Step (mV)", 10]],
]


@dataclass
class Truth:
    voltage: np.ndarray
    current: np.ndarray
    conditions: dict[str, float]
    i_sc: float
    v_oc: float


class Writer:
    """One file's habits, and the curves that it holds."""

    def __init__(self, seed: int) -> None:
        self.random = draw = random.Random(seed)
        self.pick = draw.choice
        self.layout = draw.choice(list(LAYOUTS))
        self.cells = draw.choice([1, 1, 36, 60])
        self.area = round(10 ** draw.uniform(-1, 2.3), 2)
        self.volt = draw.choice([("V", 1.0), ("V", 1.0), ("mV", 1e3)])
        self.ampere = draw.choice([("A", 1.0), ("mA", 1e3), ("µA", 1e6), ("mA/cm2", 1e3 / self.area)])
        self.is_density = "/" in self.ampere[0]
        self.sign, self.step = draw.choice([1, 1, -1]), draw.choice([1, 1, -1])
        self.points = draw.randint(12, 60)
        self.names = ("V", "J") if self.is_density else draw.choice(NAMES)
        self.style = draw.choice(["{} ({})", "{} [{}]", "{}_{}", "{} in {}", "{}/{}"])
        self.stated = [role for role in ("temperature", "irradiance") if draw.random() < 0.8]
        self.has_area = self.is_density or draw.random() < 0.4
        self.keys = {role: (draw.choice(KEYS[role]), *draw.choice(UNITS[role])) for role in KEYS}
        self.form = draw.choice(["in the key", "with the value", "in a cell", "written out"])
        self.curves: list[Truth] = []

    def curve(self, like: Truth | None = None) -> Truth:
        """A one-diode curve at its own conditions; on the voltages of ``like``, if given."""
        draw = self.random
        temperature, irradiance = float(draw.randint(10, 70)), 10.0 * draw.randint(25, 110)
        photocurrent = 0.035 * self.area * irradiance / 1000
        thermal = self.cells * 1.3 * 8.617e-5 * (temperature + 273.15)
        v_oc = self.cells * (0.68 - 0.0005 * (temperature - 25))
        voltage = np.linspace(0, 1.005 * v_oc, self.points) if like is None else like.voltage
        current = photocurrent * (1 - np.expm1(voltage / thermal) / math.expm1(v_oc / thermal))
        current += photocurrent * (
            0.01 * (1 - voltage / v_oc) + 2e-4 * np.array([draw.gauss(0, 1) for _ in voltage])
        )
        known = {"temperature": temperature, "irradiance": irradiance}
        conditions = {role: known[role] for role in self.stated} | (
            {"area": self.area} if self.has_area else {}
        )
        order = slice(None, None, self.step if like is None else 1)
        self.curves.append(Truth(voltage[order], current[order], conditions, 1.01 * photocurrent, v_oc))
        return self.curves[-1]

    def several(self, shared: bool = False) -> list[Truth]:
        first = self.curve()
        return [first, *(self.curve(first if shared else None) for _ in range(self.random.randint(1, 4)))]

    def headings(self, sample: str = "") -> list[str]:
        named = [self.style.format(name, unit[0]) for name, unit in zip(self.names, (self.volt, self.ampere))]
        return [f"{sample}_{name}" if sample else name for name in named]

    def series(self, curve: Truth) -> list[list[float]]:
        return [
            (curve.voltage * self.volt[1]).tolist(),
            (curve.current * self.ampere[1] * self.sign).tolist(),
        ]

    def table(self, curve: Truth, padding: int = 0) -> Rows:
        return [*map(list, zip(*self.series(curve))), *([0, 0] for _ in range(padding))]

    def key(self, role: str) -> str:
        return f"{self.keys[role][0]} ({self.keys[role][1]})"

    def value(self, role: str, curve: Truth) -> float:
        return round(curve.conditions[role] * self.keys[role][2] + self.keys[role][3], 9)

    def statement(self, role: str, curve: Truth, form: str = "") -> list[Any]:
        (name, unit, _, _), value = self.keys[role], self.value(role, curve)
        return {
            "in the key": [self.key(role), value],
            "with the value": [name, (value, f" {unit}")],
            "in a cell": [name, value, unit],
            "written out": [(f"{name}: ", value, f" {unit}")],
        }[form or self.form]

    def distractions(self) -> Rows:
        return [row for rows in self.random.sample(DISTRACTIONS, self.random.randint(0, 4)) for row in rows]

    def preamble(self, curve: Truth, roles: list[str] | None = None) -> Rows:
        """Distracting lines around the statements of these conditions; by default, of the area alone."""
        roles = ["area"] * self.has_area if roles is None else roles
        own = [self.statement(role, curve) for role in roles]
        if own and self.random.random() < 0.2:
            own = [[], [self.pick(["Module", "[Device]", "Device under test:"])], *own, []]
        elif roles == ["area"] and self.random.random() < 0.3:
            own = [[("# Measured through a mask with an area of ", self.area, " cm2")]]
        return self.distractions() + own + self.distractions() + self.pick([[], [[]]])

    def padding(self) -> int:
        return self.pick([0, 0, 1, 3, 40])


def one_curve(writer: Writer) -> Rows:
    curve, padding = writer.curve(), writer.padding()
    header, table = writer.headings(writer.pick(["", *SAMPLES[:5]])), writer.table(curve, padding)
    in_columns = writer.stated if writer.random.random() < 0.4 else []
    extras = [(writer.key(role), writer.value(role, curve)) for role in in_columns]
    extras += writer.random.sample(
        [("Rated current (A)", 9.1), ("J-box", "ok"), ("Dark current (A)", 0), ("Battery (V)", 12.6)],
        writer.pick([0, 0, 1, 2]),
    )
    header += [name for name, _ in extras]
    table = [
        row + [value if at < writer.points else 0 for _, value in extras] for at, row in enumerate(table)
    ]
    footer = writer.pick([[], [], [["End of data"]], [[25, 1000]]]) if len(header) == 2 else []
    if footer == [[25, 1000]] and (writer.volt[0], writer.ampere[0]) != ("V", "A"):
        footer = []  # in smaller units it could be a point
    roles = [role for role in curve.conditions if role not in in_columns]
    return [*writer.preamble(curve, roles), header, *table, *footer]


def without_units(writer: Writer) -> Rows:
    """Only the file's own key points tell the units."""
    curve, sample = writer.curve(), writer.pick(SAMPLES)
    header = [
        writer.pick([f"{sample}__{{}}", f"{{}}_{sample}"] if sample == "batch7" else [f"{sample}__{{}}"])
    ] * 2
    header = [form.format(name) for form, name in zip(header, writer.names)]
    results = [["Voc (V)", round(curve.v_oc, 4)], ["Isc (mA)", float(f"{1e3 * curve.i_sc:.4g}")]]
    if writer.has_area and writer.pick([True, False]):
        results[1] = ["Jsc (mA/cm2)", float(f"{1e3 * curve.i_sc / writer.area:.4g}")]
    results += [writer.statement(role, curve, "in the key") for role in curve.conditions]
    table = writer.table(curve)
    if writer.pick([True, False]):
        return [*writer.distractions(), *results, header, *table]
    order = writer.pick([1, -1])
    beside = [result[::order] for result in results] + [["", ""]] * len(table)
    return [header + ["Meaning", "Value"][::order], *(row + more for row, more in zip(table, beside))]


def long_table(writer: Writer) -> Rows:
    curves, padding, has_names = (
        writer.several(),
        writer.padding(),
        writer.pick([True, False]) or not writer.stated,
    )
    rows = [
        *writer.preamble(curves[0]),
        ["curve"] * has_names + [*map(writer.key, writer.stated), *writer.headings()],
    ]
    for number, curve in enumerate(curves):
        if not has_names and curve.conditions == curves[number - 1].conditions:
            return long_table(_afresh(writer))  # nothing would tell the two apart
        values = [writer.value(role, curve) for role in writer.stated]
        for at, point in enumerate(writer.table(curve, padding)):
            rows.append(
                [f"c{number}"] * has_names + [value * (at < writer.points) for value in values] + point
            )
    return rows


def _afresh(writer: Writer) -> Writer:
    writer.curves.clear()
    return writer


def side_by_side(writer: Writer) -> Rows:
    curves, width = writer.several(), writer.pick([2, 3])
    form = writer.pick(["in the key", "with the value", "written out"])
    samples = writer.random.sample(SAMPLES, len(curves)) if writer.pick([True, False]) else [""] * len(curves)
    blocks = [
        [
            ["Sample", f"s{number}"],
            *(writer.statement(role, curve, form) for role in writer.stated),
            writer.headings(sample),
            *writer.table(curve),
        ]
        for number, (curve, sample) in enumerate(zip(curves, samples))
    ]
    if writer.pick([True, False]):
        blocks.append(
            [[]] * (1 + len(writer.stated)) + [writer.headings("unused")] + [[0, 0]] * writer.points
        )
    joined = [[cell for row in rows for cell in (row + [""] * width)[:width]] for rows in zip(*blocks)]
    return writer.preamble(curves[0]) + joined


def one_voltage(writer: Writer) -> Rows:
    curves = writer.several(shared=True)
    header = [writer.headings()[0], *(writer.headings(f"px{number}")[1] for number in range(len(curves)))]
    stated = [[writer.key(role), *(writer.value(role, curve) for curve in curves)] for role in writer.stated]
    columns = [writer.series(curves[0])[0], *(writer.series(curve)[1] for curve in curves)]
    return [*writer.preamble(curves[0]), *stated, header, *map(list, zip(*columns))]


def stacked(writer: Writer) -> Rows:
    curves, padding = writer.several(), writer.padding()
    rows = writer.preamble(curves[0])
    for curve in curves:
        own = [writer.statement(role, curve) for role in writer.stated]
        rows += [[], *writer.distractions(), *own, writer.headings(), *writer.table(curve, padding)]
    return rows


def out_and_back(writer: Writer) -> Rows:
    out = writer.curve()
    writer.curves.append(
        Truth(out.voltage[-2::-1], 0.98 * out.current[-2::-1], out.conditions, out.i_sc, out.v_oc)
    )
    tables = writer.table(out) + writer.table(writer.curves[1], writer.padding())
    return [*writer.preamble(out, list(out.conditions)), writer.headings(), *tables]


def labelled_rows(writer: Writer) -> Rows:
    curves, has_power, suffix = (
        writer.several(),
        writer.pick([True, False]),
        writer.pick(["Field", "Trace", "xy", ""]),
    )
    labels = writer.headings()
    if suffix:
        labels = [f"V{suffix} ({writer.volt[0]})", f"{'IJ'[writer.is_density]}{suffix} ({writer.ampere[0]})"]
    rows = writer.preamble(curves[0])
    for curve in curves:
        voltage, current = writer.series(curve)
        rows += [writer.statement(role, curve) for role in writer.stated]
        rows += [[labels[0], *voltage], [labels[1], *current]]
        rows += [[f"P{suffix}", *np.multiply(voltage, current).tolist()]] * has_power + [[]]
    return rows


def alternating_rows(writer: Writer) -> Rows:
    writer.stated = []
    curves, has_power = writer.several(), writer.pick([True, False])
    rows = [*writer.preamble(curves[0]), [f"Units: {writer.volt[0]} {writer.ampere[0]}"]]
    for curve in curves:
        rows += writer.series(curve) + [np.multiply(*writer.series(curve)).tolist()] * has_power
    return rows


def lists_in_cells(writer: Writer) -> Rows:
    curves = writer.several()
    rows = [
        *writer.preamble(curves[0]),
        ["Time", "Module", *map(writer.key, writer.stated), *writer.headings()],
    ]
    for number, curve in enumerate(curves):
        values = [writer.value(role, curve) for role in writer.stated]
        rows.append([f"10:0{number}", "M1", *values, *writer.series(curve)])
    return rows


def in_json(writer: Writer) -> dict[str, Any]:
    entries, as_points = [], writer.pick([True, False])
    for curve in writer.several():
        conditions = {writer.key(role): writer.value(role, curve) for role in curve.conditions}
        entry = {"ambient": {"temperature": 9.5}} | writer.pick([conditions, {"conditions": conditions}])
        points = [dict(zip(writer.headings(), point)) for point in writer.table(curve)]
        entries.append(
            entry | ({"points": points} if as_points else dict(zip(writer.headings(), writer.series(curve))))
        )
    return {"reference_cell": {"area": 3.9, "temperature": 33.5}, "curves": entries}


LAYOUTS: dict[str, Callable[[Writer], Any]] = {
    layout.__name__: layout
    for layout in (
        *(one_curve, without_units, long_table, side_by_side, one_voltage, stacked, out_and_back),
        *(labelled_rows, alternating_rows, lists_in_cells, in_json),
    )
}


def saved(writer: Writer) -> bytes:
    """The file: JSON, a workbook, or text with some separator, decimal mark and encoding."""
    rows = LAYOUTS[writer.layout](writer)
    if isinstance(rows, dict):
        return json.dumps(rows, indent=writer.pick([None, 1])).encode()
    separator = writer.pick([",", ";", "\t", "\t", "xlsx" if writer.random.random() < 0.3 else ","])
    decimal = writer.pick([".", ","]) if separator in ";\t" else "."
    within = writer.pick([mark for mark in "; |" if mark != separator])

    def text(cell: Any) -> str:
        if isinstance(cell, list | tuple):
            return (within if isinstance(cell, list) else "").join(map(text, cell))
        return f"{cell:.9g}".replace(".", decimal) if isinstance(cell, float) else str(cell)

    if separator == "xlsx":
        import openpyxl

        book, content = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append([text(cell) if isinstance(cell, list | tuple) else cell for cell in row])
        book.save(content)
        return content.getvalue()
    is_aligned = (
        separator == "\t" and writer.layout in ("one_curve", "out_and_back") and writer.pick([True, False])
    )
    lines = [(separator * writer.pick([1, 2] if is_aligned else [1])).join(map(text, row)) for row in rows]
    return (
        writer.pick(["\n", "\r\n"])
        .join([*lines, ""])
        .encode(writer.pick(["utf-8", "utf-8-sig", "cp1252", "utf-16"]))
    )
