"""The options that mean the same in every command, and the delivery of a report."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import click

from pvcore.io.output import check_output, strict_json, write
from pvcore.toolkit.overwriting import protect_inputs
from pvcore.types.errors import InputError, PvcoreError, UsageError, choose
from pvcore.types.report import Report

__all__ = [
    "choose",
    "coefficient_options",
    "condition_options",
    "deliver",
    "fit_options",
    "output_options",
    "protect_inputs",
    "reading_options",
]

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def assignments(flag: str, metavar: str, parse: Callable[[str], Any], help: str) -> Decorator:
    """A repeatable ``NAME=VALUE`` option, which reaches the command as a dict."""

    def collect(ctx: click.Context, parameter: click.Parameter, texts: Sequence[str]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for text in texts:
            name, equals, value = (part.strip() for part in text.partition("="))
            if name in found:
                raise UsageError(f"{flag} gives {name} twice. Keep one.")
            try:
                if not (name and equals):
                    raise ValueError(text)
                found[name] = parse(value)
            except ValueError:
                raise UsageError(f"{flag} takes {metavar}, not '{text}'.") from None
        return found

    return click.option(flag, multiple=True, metavar=metavar, callback=collect, help=help)


def _interval(text: str) -> tuple[float, float]:
    low, high = text.split(":")
    return float(low or "-inf"), float(high or "inf")


def _when_given(ctx: click.Context, parameter: click.Parameter, value: Any) -> None:
    """Hands an option on only if it was given, so that a command written before it existed still runs."""
    if value is not None and parameter.name:
        try:
            ctx.params[parameter.name] = _interval(value) if isinstance(value, str) else value
        except ValueError:
            raise UsageError(f"{parameter.opts[0]} takes {parameter.metavar}, not '{value}'.") from None


def _later_option(flag: str, metavar: str, help: str, **settings: Any) -> Decorator:
    return click.option(
        flag, metavar=metavar, help=help, expose_value=False, callback=_when_given, **settings
    )


def _writable(ctx: click.Context, parameter: click.Parameter, paths: Sequence[str]) -> Sequence[str]:
    for path in paths:
        check_output(path)
    return paths


condition_options = _together(
    click.option(
        "--cells",
        type=click.IntRange(min=1),
        metavar="N",
        help="Cells in series; 60 for a module of 120 half cells.",
    ),
    click.option("--strings", type=click.IntRange(min=1), metavar="N", help="Strings of cells in parallel."),
    click.option("--temperature", type=float, metavar="°C", help="Cell temperature."),
    click.option("--irradiance", type=float, metavar="W/m²", help="Irradiance during the sweep."),
    click.option(
        "--area",
        type=float,
        metavar="cm²",
        help="The device's area, for current densities and the efficiency.",
    ),
)

coefficient_options = _together(
    click.option("--alpha", metavar="RATE", help="Temperature coefficient of Isc: 0.05%/K, 3.18mA/K."),
    click.option("--beta", metavar="RATE", help="Temperature coefficient of Voc: -0.27%/K, -123mV/K."),
    click.option("--gamma", metavar="RATE", help="Temperature coefficient of maximum power: -0.35%/K."),
    click.option("--noct", type=float, metavar="°C", help="Nominal operating cell temperature."),
)

reading_options = _together(
    click.option("--columns", metavar="V,I", help="The voltage and current columns, by name or number."),
    click.option("--units", metavar="V,I", help="The units of those columns, such as mV,mA/cm2."),
    click.option("--sheet", metavar="NAME", help="The worksheet to read, by name or number."),
    click.option(
        "--sign",
        type=click.Choice(["positive", "negative"]),
        help="The sign of the photocurrent in the file.",
    ),
    click.option("--curve", metavar="NAME", help="One curve of many in the file, by name or number."),
)

_FIT_OPTIONS = {
    "model": click.option(
        "--model", metavar="NAME", help="sdm (the default), ddm, tdm, shaded or another plugin; auto chooses."
    ),
    "objective": click.option("--objective", metavar="NAME", help="What to minimise; rmse by default."),
    "optimizer": click.option(
        "--optimizer", metavar="NAME", help="The algorithm, or FILE.py:NAME; least-squares by default."
    ),
    "box": click.option(
        "--box", metavar="NAME", help="The bounds of the search: auto, or a named set such as literature."
    ),
    "bound": assignments("--bound", "NAME=LOW:HIGH", _interval, "Bound a parameter, in SI units."),
    "fix": assignments("--fix", "NAME=VALUE", float, "Hold a parameter at a value, in SI units."),
    "set": assignments("--set", "KEY=VALUE", str, "An option of the model, objective or optimizer."),
    "evaluations": click.option(
        "--evaluations",
        type=click.IntRange(min=1),
        metavar="N",
        help="How many evaluations the search may make.",
    ),
    "iterations": click.option(
        "--iterations",
        type=click.IntRange(min=1),
        metavar="N",
        help="A budget in iterations instead of evaluations.",
    ),
    "seed": click.option(
        "--seed", type=click.IntRange(min=0), metavar="N", help="Random seed; 0 by default."
    ),
    "polish": click.option("--polish", is_flag=True, help="Refine the result by least squares."),
    "voltage_range": _later_option(
        "--voltage-range", "LOW:HIGH", "Use only the points between these voltages; either may be left out."
    ),
    "lead_resistance": _later_option(
        "--lead-resistance", "OHMS", "Correct the voltages for this resistance of the leads.", type=float
    ),
}


def fit_options(*, without: Iterable[str] = ()) -> Decorator:
    """The options of ``fit`` that choose and steer the search. One not given arrives as None or empty."""
    return _together(*(option for name, option in _FIT_OPTIONS.items() if name not in without))


trimming_options = _together(_FIT_OPTIONS["voltage_range"], _FIT_OPTIONS["lead_resistance"])

output_options = _together(
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, and nothing else."),
    click.option(
        "-o",
        "--output",
        "outputs",
        multiple=True,
        metavar="FILE",
        callback=_writable,
        help="Write a file; repeatable. The extension picks the format: .json .csv .excel.csv .xlsx .parquet "
        ".html .tex .png .svg .pdf, and for a model .pan .sam .cir",
    ),
)


def deliver(
    report: Report,
    show: Callable[[], None],
    as_json: bool,
    outputs: Sequence[str],
    inputs: Iterable[str] = (),
) -> None:
    """Print the JSON or call ``show``, then write the files, none of which may be one of the ``inputs``."""
    protect_inputs(outputs, inputs, report)
    try:
        if as_json:
            click.echo(strict_json(report.document()), nl=False)
        else:
            show()
    finally:  # a closed pipe must not cost the files
        faults = []
        for path in outputs:  # nor one file the others
            try:
                write(report, path)
            except PvcoreError as fault:
                faults.append(fault)
        if faults:
            raise faults[0] if len(faults) == 1 else InputError(" ".join(map(str, faults)))
