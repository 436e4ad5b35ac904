"""The page on a batch: diagnostics, shade, distributions, trends and outliers."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from pvcore.toolkit.cells import rounded
from pvcore.toolkit.jobs import plugin_versions
from pvcore.toolkit.reports import Block, Chart, Heading, Series, Table
from pvcore_batch.examples import example_fits
from pvcore_batch.results import Results
from pvcore_batch.summary import Floats, Summary, quantiles
from pvcore_batch.trends import OUTLYING, Outlier, find_outliers, timeline

_CONDITIONS = {"irradiance": "Irradiance (W/m²)", "temperature": "Temperature (°C)"}
_SHADING = {
    "mismatch_loss": "Loss to mismatch (%)",
    "shaded_share": "Cells in shade (%)",
    "lowest_light": "Lowest light (%)",
}
_MOST_LISTED = 30
_MOST_BANDS = 8
_LEAST_CHARTED = 5


def page(results: Results) -> Iterator[Block]:
    summary = Summary(results)
    names = [name for rows in results for name in rows.texts["name"]]
    yield summary.headline()
    yield from summary.spread()
    if summary.codes:
        listed = [[each.code, each.severity, each.curves, each.name, each.text] for each in summary.codes]
        yield Table(["Code", "Severity", "Curves", "First curve", "Its message"], listed, "Diagnostics")
    if len(summary.shaded):
        yield from _shading(summary, names)
    yield from example_fits(results, summary.values["nrmse"])
    if summary.units:
        yield from _findings(results, summary, names)
    options = {**results.settings.reading, **results.settings.fitting}
    yield (
        "Options: "
        + (", ".join(f"{name} {value}" for name, value in options.items()) or "the defaults")
        + "."
    )
    used = [
        (kind, name) for kind, name in results.settings.plugins if kind in ("model", "objective", "optimizer")
    ]
    yield (
        "Versions: " + ", ".join(f"{name} {version}" for name, version in plugin_versions(used).items()) + "."
    )


def _shading(summary: Summary, names: list[str]) -> Iterator[Block]:
    losses = 100 * summary.values["mismatch_loss"]
    yield Heading("Shade")
    yield summary.shading()
    yield from _histogram("Loss to mismatch", "Loss (%)", losses[summary.shaded], logarithmic=False)
    shown = {heading: summary.values[name] for name, heading in _SHADING.items() if name in summary.values}
    worst = sorted(summary.shaded.tolist(), key=lambda row: -losses[row])[:_MOST_LISTED]
    rows = [
        [names[row], row + 1, *(round(100 * each.item(row), 1) for each in shown.values())] for row in worst
    ]
    yield Table(["Curve", "Row", *shown], rows, "Greatest losses")


def _findings(results: Results, summary: Summary, names: list[str]) -> Iterator[Block]:
    logarithmic = results.settings.logarithmic | {"rmse"}
    fitted = ~np.isnan(summary.values["rmse"])
    values = {name: summary.values[name] for name in summary.units}
    conditions = {name: np.where(fitted, summary.values[name], np.nan) for name in _CONDITIONS}
    conditions = {
        name: each for name, each in conditions.items() if len(set(quantiles(each, 0, 1))) > 1 and _any(each)
    }
    outliers = find_outliers(values, conditions, logarithmic)
    labels = {name: f"{name} ({unit})" if unit else name for name, unit in summary.units.items()}
    least = min(_LEAST_CHARTED, summary.known("rmse"))  # a model that a few curves have would fill the page
    charted = [name for name in values if name != "rmse" and summary.known(name) >= least]
    yield Heading("Distributions")
    for name in charted:
        yield from _histogram(name, labels[name], values[name], name in logarithmic)
    axes = {name: (_CONDITIONS[name], each) for name, each in conditions.items()}
    axes["time"] = timeline(results, names)
    for against, (label, x) in axes.items():
        title = "input order" if label == "Curve number" else against
        shown = [name for name in charted if _any(x + values[name])]
        yield Heading(f"Against {title}")
        if against in conditions:
            yield _bands(label, x, {name: values[name] for name in (*shown, "rmse")}, labels)
        for name in shown:
            marked = [outlier.row for outlier in outliers if outlier.quantity == name]
            series = [
                Series(
                    "Curves" if marked else "",
                    np.delete(x, marked),
                    np.delete(values[name], marked),
                    "points",
                )
            ]
            series += [Series("Outliers", x[marked], values[name][marked], "points")] if marked else []
            yield Chart(f"{name} against {title}", label, labels[name], series, log_y=name in logarithmic)
    yield Heading("Outliers")
    yield from _outlier_blocks(outliers, names, summary, list(conditions))


def _any(values: Floats) -> bool:
    return bool(np.isfinite(values).any())


def _histogram(name: str, label: str, values: Floats, logarithmic: bool) -> Iterator[Chart]:
    values = values[np.isfinite(values) & ((values > 0) | (not logarithmic))]
    if not len(values):
        return
    scaled = np.log10(values) if logarithmic else values
    # A few wild values would leave all the others in one bar.
    low, first, third, high = quantiles(scaled, 0, 0.25, 0.75, 1)
    if third > first:
        low, high = max(low, first - 5 * (third - first)), min(high, third + 5 * (third - first))
    margin = 0.0 if high - low > 1e-9 * abs(high) else 0.01 * abs(high) or 0.5
    counts, edges = np.histogram(scaled, min(40, 10 + math.isqrt(len(scaled))), (low - margin, high + margin))
    beyond = len(scaled) - int(counts.sum())
    title = f"{name}, without {beyond:,} far out" if beyond else name
    series = Series("", 10**edges if logarithmic else edges, counts, "bars")
    yield Chart(title, label, "Curves", [series], log_x=logarithmic)


def _bands(label: str, x: Floats, values: dict[str, Floats], labels: dict[str, str]) -> Table:
    """Medians at each level of a condition, or in bands of a round width if it has many levels."""
    levels = np.unique(x[np.isfinite(x)])
    if len(levels) <= _MOST_BANDS:
        bands = [(f"{level:g}", x == level) for level in levels]
    else:
        least = (levels[-1] - levels[0]) / _MOST_BANDS
        decade = 10.0 ** math.floor(math.log10(least))
        width = next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= least)
        places = np.floor(x / width)
        steps = range(math.floor(levels[0] / width), math.floor(levels[-1] / width) + 2)
        bands = [
            (f"{low * width:g} to {high * width:g}", places == low) for low, high in itertools.pairwise(steps)
        ]
    rows = [
        [band, int(inside.sum()), *(rounded(quantiles(each[inside], 0.5)[0]) for each in values.values())]
        for band, inside in bands
        if inside.any()
    ]
    return Table([label, "Curves", *map(labels.__getitem__, values)], rows, "Medians")


def _outlier_blocks(
    outliers: list[Outlier], names: list[str], summary: Summary, trends: list[str]
) -> Iterator[Block]:
    worst: dict[int, Outlier] = {}
    for outlier in outliers:
        worst.setdefault(outlier.row, outlier)
    centre = f"its trend with {' and '.join(trends)}" if trends else "its median"
    yield (
        f"Curves with a quantity more than {OUTLYING} robust standard deviations from {centre}: {len(worst):,}."
        + f" These are the farthest {_MOST_LISTED}." * (len(worst) > _MOST_LISTED)
    )
    rows = [
        [
            names[each.row],
            each.row + 1,
            each.quantity,
            rounded(summary.values[each.quantity][each.row]),
            rounded(each.expected),
            summary.units[each.quantity],
            rounded(each.deviations, 3),
        ]
        for each in itertools.islice(worst.values(), _MOST_LISTED)
    ]
    if rows:
        yield Table(
            ["Curve", "Row", "Quantity", "Value", "Expected", "Unit", "Deviations"], rows, "Outlying curves"
        )
