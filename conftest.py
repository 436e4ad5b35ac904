"""Fixtures for the tests of the core and of every plugin."""

from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import pvcore
from pvcore.cli.launcher import launcher
from pvcore.jit.interpreter import always_compile
from pvcore.plugin import registry
from pvcore.toolkit.physics import thermal_voltage

always_compile()  # some tests compare results to the last bit, whatever the state of the cache


@pytest.fixture(scope="session")
def shared_data():
    """The folder of outside data, which is not part of the project."""
    folder = Path(__file__).parent.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data in ../shared/data is absent")
    return folder


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the launcher in this process, in a scratch folder: ``cli("fit", "rtc-france").stdout``."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments, stdin=None: CliRunner().invoke(
        launcher, [str(argument) for argument in arguments], input=stdin, catch_exceptions=False
    )


@pytest.fixture
def simulated():
    """Makes a curve at 25 °C from 0 to Voc with pvlib, and gives it with its true parameters.

    ``noise`` is a share of the photocurrent. Other keywords replace parameters of a 60-cell module.
    """
    from pvlib.pvsystem import i_from_v, v_from_i

    def simulate(rng=None, *, points=100, noise=0.0, cells=60, **changes):
        truth = {"photocurrent": 8.0, "saturation_current": 2e-8, "ideality": 1.25}
        truth |= {"resistance_series": 0.3, "resistance_shunt": 250.0} | changes
        arguments = {name: value for name, value in truth.items() if name != "ideality"}
        arguments["nNsVth"] = truth["ideality"] * thermal_voltage(cells, 25)
        voltage = np.linspace(0, v_from_i(0, **arguments), points)
        current = i_from_v(voltage, **arguments)
        if noise:
            current = current + noise * truth["photocurrent"] * rng.standard_normal(points)
        return pvcore.Curve(voltage, current, cells=cells, temperature=25), truth

    return simulate


@pytest.fixture(autouse=True)
def register(monkeypatch):
    """``pvcore.register``. What any test registers lasts only for that test."""
    for table in ("_registered", "_loaded"):
        monkeypatch.setattr(registry, table, dict(getattr(registry, table)))
    return pvcore.register
