"""``pvcore compile``: fills the cache ahead, by giving each plugin a brief job."""

import time
from collections.abc import Iterable
from typing import Any

import click

import pvcore
from pvcore.toolkit.cli import deliver, output_options
from pvcore.toolkit.jobs import Lost, progress_bar, run_jobs
from pvcore.toolkit.reports import Report, Table
from pvcore.toolkit.terminal import show_message

PVCORE_API = 1

_CURVE = "rtc-france"  # it reaches into reverse bias, so every standard model takes it
_BRIEF = 200  # evaluations


def _use_model(name: str) -> None:
    pvcore.fit_table(_CURVE, model=name, objective=pvcore.Objective(solved=False), evaluations=_BRIEF)
    for fit in pvcore.fit_table(_CURVE, model=name, bootstrap=20, evaluations=_BRIEF):
        if fit.status != "failed":
            circuit = fit.circuit()
            circuit.derivatives(0.1, circuit.current(0.1))
            circuit.power_peaks()
            pvcore.fit_table(
                _CURVE, model=name, evaluations=_BRIEF, start=dict([*fit.parameters.items()][:1])
            )


def _use_objective(name: str) -> None:
    source: Any = _CURVE
    if pvcore.load("objective", name).takes == "datasheets":
        source = pvcore.Datasheet(i_sc=8.2, v_oc=33.0, i_mp=7.6, v_mp=26.0, cells=54)
    pvcore.fit_table(source, objective=name, evaluations=_BRIEF)


def _use_optimizer(name: str) -> None:
    pvcore.fit_table(_CURVE, optimizer=name, evaluations=_BRIEF)
    if pvcore.load("optimizer", name).finish:
        pvcore.fit_table(
            _CURVE, optimizer=name, objective=pvcore.Objective(reduce=_largest), evaluations=_BRIEF
        )


def _largest(errors: Any) -> Any:
    return abs(errors).max(axis=1)


def _use_the_core() -> None:
    """Also what an optimizer in plain Python calls."""
    pvcore.fit_table(_CURVE)
    pvcore.fit(pvcore.read_curves(_CURVE)[0])
    pvcore.as_function(_CURVE)([0.76, -7.0, 0.15, 0.03, 1.7])
    pvcore.minimize(_largest, [0.0], [1.0], optimizer=_sample, evaluations=2)


def _sample(problem: pvcore.Problem) -> None:
    while problem.next_iteration():
        problem.evaluate(problem.initial_points(1))


def _compile_one(plugin: tuple[str, str]) -> dict[str, Any]:
    (kind, name), began, fault = plugin, time.perf_counter(), ""
    try:
        if use := {"model": _use_model, "objective": _use_objective, "optimizer": _use_optimizer}.get(kind):
            use(name)
        elif warm_up := getattr(pvcore.load(kind, name), "warm_up", None):
            warm_up()
    except pvcore.PvcoreError as error:
        fault = error.message
    return {"kind": kind, "name": name, "seconds": round(time.perf_counter() - began, 2), "fault": fault}


def compile(names: str | Iterable[str] = (), *, jobs: int | None = None) -> list[dict[str, Any]]:
    """Compile the code of these plugins, or of all, into the cache.

    ``jobs`` counts processes. Each plugin gets a row with its ``kind``, ``name`` and ``seconds``, and with a
    ``fault`` that is empty unless it could not run.
    """
    wanted = [names] if isinstance(names, str) else list(names)
    every = dict.fromkeys((info.kind, info.name) for info in pvcore.plugins() if not info.problem)
    for name in set(wanted) - {name for _, name in every}:
        raise pvcore.UsageError(f"No plugin is named '{name}'. See: pvcore plugins list")
    plugins, rows = [plugin for plugin in every if plugin[1] in wanted or not wanted], []
    _use_the_core()
    with (
        progress_bar("Compiling", len(plugins)) as advance,
        run_jobs(_compile_one, plugins, workers=jobs, ordered=True) as outcomes,
    ):
        for (kind, name), outcome in outcomes:
            if isinstance(outcome, Lost):
                outcome = {"kind": kind, "name": name, "seconds": None, "fault": outcome.reason}
            rows.append(outcome)
            advance(1, name)
    return rows


@click.command("compile")
@click.argument("names", metavar="[NAME]...", nargs=-1)
@click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Work in N processes; one for each core by default.",
)
@output_options
def command(names: tuple[str, ...], jobs: int | None, as_json: bool, outputs: tuple[str, ...]) -> None:
    """Compile the code of every plugin, or of those named, so that no later command waits.

    It takes a few minutes. The code suits this kind of processor, and goes to the folder in PVCORE_CACHE_DIR if
    that is set.
    """
    rows = compile(names, jobs=jobs)
    table = Table(["kind", "name", "seconds", "fault"], [list(row.values()) for row in rows])
    report = Report(
        title="Compiled plugins",
        document=lambda: {"schema_version": 1, "compiled": rows},
        table=lambda: table,
        blocks=lambda: [table],
    )
    faults = [row for row in rows if row["fault"]]
    deliver(
        report,
        lambda: click.echo(f"Ready: {len(rows) - len(faults)} of {len(rows)} plugins."),
        as_json,
        outputs,
    )
    for row in faults:
        show_message(f"Error: {row['name']} was not compiled. {row['fault']}")
    if faults:
        raise SystemExit(1)


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=compile)
