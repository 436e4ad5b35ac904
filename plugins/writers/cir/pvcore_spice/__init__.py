"""Models as SPICE subcircuits, each with the pins ``plus`` and ``minus``."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

import pvcore
from pvcore.toolkit.exports import distinct, models_in, one_line
from pvcore.toolkit.reports import Report
from pvcore_spice.circuits import fixed_circuit, objection
from pvcore_spice.laws import circuit_under_law, law_of

PVCORE_API = 1


def render(report: Report) -> bytes:
    entries = models_in(report, "a SPICE file", lambda entry: "" if law_of(entry) else objection(entry))
    lines = [f"* Written by pvcore {pvcore.__version__}. The generated current leaves the pin plus."]
    lines.append(
        "* For currents within 1e-4 of Isc, put .options reltol=1e-6 in the circuit that includes this."
    )
    for name, entry in zip(distinct((_identifier(entry["name"]) for entry in entries), str.lower), entries):
        lines += ["", *_subcircuit(name, entry)]
    return "\n".join([*lines, ""]).encode()


def _identifier(name: str) -> str:
    letters = unicodedata.normalize("NFKD", str(name)).encode("ascii", "ignore").decode()
    word = re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_")[:60]
    return word if word[:1].isalpha() and word.lower() != "gnd" else f"pv_{word}".rstrip("_")


def _comment(text: str) -> Iterator[str]:
    # ngspice joins a line that ends in backslashes to the next.
    return (f"* {line}" for line in textwrap.wrap(one_line(text).replace("\\", "/"), 100))


def _subcircuit(name: str, entry: Mapping[str, Any]) -> Iterator[str]:
    conditions = entry.get("conditions", {})
    if law := law_of(entry):
        about = f"the law {law}, with irradiance in W/m2 and the cell temperature tcell in C."
        defaults, elements = circuit_under_law(law, entry[f"calcparams_{law}"])
    else:
        light = f" and {conditions['irradiance']:g} W/m2" if conditions.get("irradiance") is not None else ""
        about = f"the model {entry['model']}, fixed at {conditions['temperature']:g} C{light}."
        defaults, elements = "", fixed_circuit(entry)
    yield from _comment(f"{entry['name']}: {about}")
    for warning in entry.get("messages", ())[: entry.get("warnings", 0)]:
        yield from _comment(f"Warning: {warning}")
    yield from (f".subckt {name} plus minus{defaults}", *elements, f".ends {name}")


@pvcore.hookimpl
def pvcore_writer() -> pvcore.Writer:
    return pvcore.Writer(render=render, takes="models")
