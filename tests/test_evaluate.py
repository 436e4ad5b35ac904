"""Scoring published parameters."""

import json

import numpy as np
import pvlib
import pytest

import pvcore
from pvcore.toolkit.references import published


def _arguments(row):
    currents, idealities = row["saturation_currents"].split(), row["idealities"].split()
    values = {name: row[name] for name in ("photocurrent", "resistance_series", "resistance_shunt")}
    for number, pair in enumerate(zip(currents, idealities), 1):
        suffix = f"_{number}" if len(currents) > 1 else ""
        values |= dict(zip((f"saturation_current{suffix}", f"ideality{suffix}"), pair))
    param = {name: float(value) for name, value in values.items()}
    return {"source": row["dataset"], "param": param, "model": ("sdm", "ddm", "tdm")[len(currents) - 1]}


def _row(source):
    return next(row for row in published() if row["source"] == source)


@pytest.mark.parametrize("row", published(), ids=lambda row: row["source"])
def test_reproduces_both_recomputed_errors(row):
    metrics = pvcore.evaluate(**_arguments(row)).metrics
    assert metrics["rmse"] == pytest.approx(float(row["rmse"]), rel=1e-6)
    assert metrics["rmse_residual"] == pytest.approx(float(row["rmse_residual"]), rel=1e-6)


def test_the_conventions_describe_one_device():
    terminal = pvcore.fit("stm6-40-36")
    values = terminal.parameters
    per_cell = values | {name: values[name] * 2 / 36 for name in ("resistance_series", "resistance_shunt")}
    per_cell |= {name: values[name] / 2 for name in ("photocurrent", "saturation_current")}
    for param, options in [
        (per_cell, {"convention": "per-cell", "strings": 2}),
        (values | {"ideality": values["ideality"] * 36}, {"convention": "lumped"}),
        (terminal.to_pvlib(), {}),
    ]:
        assert pvcore.evaluate("stm6-40-36", param, **options).parameters == pytest.approx(values)
    assert "--convention" in pvcore.evaluate("stm6-40-36", per_cell).messages[0]


@pytest.mark.parametrize(
    ("source", "remarks"),
    [
        ("Yesilbudak 2021 T4", []),
        ("Koc 2023 T3", []),
        ("Koc 2023 T4", []),
        ("Long 2020 T6", ["below the best known"]),
        ("Naeijian 2021 T4", ["does not follow"]),
        ("Naeijian 2021 T8", ["does not follow", "below the best known"]),
    ],
)
def test_remarks_on_a_claimed_error(source, remarks):
    row = _row(source)
    messages = pvcore.evaluate(**_arguments(row), claimed=float(row["claimed"])).messages
    found = [remark for remark in ("does not follow", "below the best known") if remark in " ".join(messages)]
    assert found == remarks


def test_point_by_point(cli):
    param = pvcore.fit("rtc-france").to_pvlib()
    flags = [f"--param={name}={value!r}" for name, value in param.items()]
    fit = json.loads(cli("evaluate", "rtc-france", *flags, "--points", "--json").stdout)["fits"][0]
    voltage, current, error = np.array(
        [[row[key] for row in fit["point_errors"]] for key in ("voltage", "current", "current_error")]
    )
    np.testing.assert_allclose(error, pvlib.pvsystem.i_from_v(voltage, **param) - current, atol=1e-12)
    assert fit["metrics"]["sum_iae"] == pytest.approx(np.abs(error).sum())
    assert fit["metrics"]["sum_iae_power"] == pytest.approx(np.abs(error * voltage).sum())


def test_a_missing_parameter_is_named(cli):
    outcome = cli("evaluate", "rtc-france", "--param", "photocurrent=0.76")
    assert outcome.exit_code == 2
    assert "also needs saturation_current" in outcome.stderr
